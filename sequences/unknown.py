"""How to test a chip whose code is not known: what to take it for, in which order, and within which ratings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from instruments.errors import BenchError
from instruments.wiring import Line
from limits.errors import InputError
from limits.functions import Function as F
from limits.part import Band, Bound, Parameter, Part, Pin
from sequences.calibration import AUDIT_SENSE_V
from sequences.checks import RELEASE_RULE
from sequences.identify import TELLING, Measured, card_of, fitting_codes
from sequences.reach import check_ratings

# Each of these lets go again at the bias that wakes every code. An over-charge need not, so it is left for later.
SURVEYED = (F.OVERDISCHARGE_DETECT, F.OVERCURRENT_DETECT, F.CHARGE_CURRENT_DETECT)
LEAST_ROOM_V = 0.05


@dataclass(frozen=True)
class Trial:
    part: Part
    symbols: tuple[str, ...]
    method: str


def card_name(parts: Sequence[Part]) -> str:
    return f"{'/'.join(dict.fromkeys(part.family for part in parts))} in {parts[0].package}"


def guarded(candidates: Sequence[Part]) -> list[Part]:
    """Each candidate with the tightest ratings of them all. Raises InputError if no test is safe for them all.

    No test spans two pin-outs, even in one package: where one card only watches an output, the other chip has an
    input, which the line's capacitance would leave above a falling VDD.
    """
    by_card: dict[object, list[Part]] = {}
    for part in candidates:
        by_card.setdefault(card_of(part), []).append(part)
    if len(by_card) > 1:
        raise InputError(
            f"No test is safe for all of {', '.join(map(card_name, by_card.values()))}: their pins differ. "
            "Say which the chip can be with --family and, if that has several, --package."
        )
    return [_guarded(part, candidates) for part in candidates]


def _guarded(part: Part, candidates: Sequence[Part]) -> Part:
    steps = [row.at.to_v or 0.0 for row in part.rows(F.OVERCHARGE_DELAY)]
    top_v = max(steps) + part.idle_v * (part.cells - 1)
    lowest_v = min(
        AUDIT_SENSE_V, part.behaviour.charger_v, *(row.at.to_v or 0.0 for row in part.rows(F.CHARGE_CURRENT_DELAY))
    )
    for other in candidates:
        try:
            pins = (_tighter(ours, theirs, top_v) for ours, theirs in zip(part.pinout, other.pinout, strict=True))
            part = replace(part, pinout=tuple(pins))
            check_ratings(part, {Line.VDD: top_v, Line.SENSE: lowest_v})
        except (ValueError, BenchError) as error:
            why = error if isinstance(error, ValueError) else f"the first needs {top_v:.3g} V and {lowest_v:g} V"
            raise InputError(
                f"No test is safe for both {part.name} and {other.name}: {why}. Say which it can be with --family."
            ) from None
    return part


def _tighter(ours: Pin, theirs: Pin, top_v: float) -> Pin:
    def choose(first: Bound | None, second: Bound | None, sign: float) -> Bound | None:
        if first is None or second is None:
            return first or second
        for bound, rival in ((first, second), (second, first)):
            if all(sign * bound.at(vdd_v) <= sign * rival.at(vdd_v) for vdd_v in (0.0, top_v)):
                return bound
        raise ValueError(f"the ratings of {ours.name} and {theirs.name} cross")

    return replace(ours, lowest=choose(ours.lowest, theirs.lowest, -1), highest=choose(ours.highest, theirs.highest, 1))


def trial_as(part: Part) -> Trial:
    """An unknown chip gets no ampere test: its FETs may be smaller than those of the code that it is taken for."""
    rows = [row for function in TELLING for row in part.rows(function) if row.unit == "V"]
    return Trial(part, (*(row.symbol for row in rows), RELEASE_RULE.symbol), "fast")


def survey_of(candidates: Sequence[Part]) -> Trial | None:
    """A first look, as a part whose windows span every candidate's, at a bias at which each of them is on."""
    awake_v = max(part.release_band(F.OVERDISCHARGE_DETECT).high for part in candidates)
    charged_v = min(row.band.low for part in candidates for row in part.rows(F.OVERCHARGE_DETECT))
    if len(candidates) < 3 or charged_v - awake_v < LEAST_ROOM_V:
        return None
    first, bias_v = candidates[0], round((awake_v + charged_v) / 2, 2)

    def spanning(row: Parameter) -> Parameter:
        if row.function not in SURVEYED and row.unit != "s":
            return row
        bands = [each.band for part in candidates for each in part.rows(row.function)]
        low, high = min(band.low for band in bands), max(band.high for band in bands)
        at = replace(row.at, cell_v=bias_v)
        return replace(row, min=low, typ=None, max=high, band=Band(low, (low + high) / 2, high), at=at, condition="")

    stand_in = replace(
        first,
        idle_v=bias_v,
        behaviour=replace(first.behaviour, charger_v=min(part.behaviour.charger_v for part in candidates)),
        parameters=tuple(map(spanning, first.parameters)),
    )
    shared = [function for function in SURVEYED if all(part.rows(function) for part in candidates)]
    return Trial(stand_in, tuple(first.need(function).symbol for function in shared), "reference")


def narrow(candidates: Sequence[Part], measure: Callable[[Trial], Sequence[Measured]]) -> list[Part]:
    """Those that fit. Each has been tried under its own conditions, and the trial of no other has ruled it out."""
    left, tried = list(candidates), set()
    trial, taken_for = survey_of(left), None
    while True:
        if trial:
            found = measure(trial)
            silent = any(each.value is None for each in found)
            left = [
                part for part in left if not (silent and part is taken_for) and _may_be(part, trial, found, taken_for)
            ]
        taken_for = next((part for part in left if part not in tried), None)
        if taken_for is None:
            return left
        tried.add(taken_for)
        trial = trial_as(taken_for)


def _may_be(part: Part, trial: Trial, found: Sequence[Measured], taken_for: Part | None) -> bool:
    """A chip that gives no value under one code's conditions may still answer to another's, but not after a survey."""
    valued = any(each.value is not None and trial.part.find(each.symbol) for each in found)
    return bool(fitting_codes([part], trial.part, found)) if valued else taken_for is not None
