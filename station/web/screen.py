"""What the page is told: one immutable state, with readings already in the units that people read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from limits.units import engineering, scale_for
from limits.verdict import Verdict
from reports.record import Attempt, Measurement, Trace, Waveform
from station.lot_state import LotState
from station.store import Outcome

Phase = Literal["setup", "starting", "prompt", "ready", "testing", "stopping"]

# What the operator does with the unit. An error says nothing about the chip, so it is tested again.
_WORDS = {Verdict.PASS: "pass", Verdict.FAIL: "fail", Verdict.MARGINAL: "marginal", Verdict.ERROR: "retest"}
_WORST_FIRST = (Verdict.ERROR, Verdict.FAIL, Verdict.MARGINAL)


@dataclass(frozen=True)
class Plot:
    start: float  # in `unit`, as are the step and the limits
    step: float
    unit: str
    traces: tuple[Trace, ...]
    limits: tuple[float, ...]  # of a delay


@dataclass(frozen=True)
class Reason:
    """A row that did not pass."""

    symbol: str
    description: str
    verdict: str
    value: str
    uncertainty: str
    limits: str
    note: str
    waveform: Plot | None


@dataclass(frozen=True)
class Unit:
    """A stored attempt."""

    id: str
    serial: str
    attempt: int
    verdict: str
    bin: int
    note: str = ""
    reasons: tuple[Reason, ...] = ()


@dataclass(frozen=True)
class LotHeading:
    name: str
    part: str
    operator: str
    left_out: tuple[str, ...]


@dataclass(frozen=True)
class Testing:
    serial: str
    symbol: str = ""  # the row last measured
    done: int = 0
    total: int = 0


@dataclass(frozen=True)
class Figures:
    units: int = 0
    counts: Mapping[str, int] = field(default_factory=lambda: dict.fromkeys(_WORDS.values(), 0))
    yield_percent: float | None = None
    per_hour: int | None = None


@dataclass(frozen=True)
class Screen:
    bench: str
    simulated: bool
    turn: str = ""  # an action quotes it, and uses it up
    revision: str = ""  # changes whenever anything here does
    phase: Phase = "setup"
    lot: LotHeading | None = None  # stays after the lot stops, for its figures and reports
    prompt: str = ""
    progress: Testing | None = None
    result: Unit | None = None  # of the unit in the socket
    refusal: str = ""  # why the last unit offered was not tested
    problem: str = ""  # why the lot stopped by itself
    warnings: tuple[str, ...] = ()
    tally: Figures = field(default_factory=Figures)
    recent: tuple[Unit, ...] = ()  # newest first


def brief(attempt: Attempt | Outcome) -> Unit:
    return Unit(attempt.id, attempt.serial, attempt.attempt, _WORDS[attempt.verdict], int(attempt.bin))


def explained(attempt: Attempt, descriptions: Mapping[str, str]) -> Unit:
    rows = [row for verdict in _WORST_FIRST for row in attempt.measurements if row.verdict is verdict]
    reasons = tuple(_reason(row, descriptions.get(row.symbol, "")) for row in rows)
    note = "" if any(row.note == attempt.note for row in rows) else attempt.note
    return Unit(attempt.id, attempt.serial, attempt.attempt, _WORDS[attempt.verdict], int(attempt.bin), note, reasons)


def figures(lot: LotState, finished_s: Sequence[float]) -> Figures:
    """`finished_s` holds the wall-clock times at which the latest units were first stored."""
    span_s = finished_s[-1] - finished_s[0] if finished_s else 0
    per_hour = round(3600 * (len(finished_s) - 1) / span_s) if span_s else None
    counts = {word: lot.verdicts[verdict] for verdict, word in _WORDS.items()}
    return Figures(len(lot.units), counts, lot.yield_percent, per_hour)


def _reason(row: Measurement, description: str) -> Reason:
    if not row.unit:  # A check's description says what should have held, and would read as what was found.
        return Reason(row.symbol, "", _WORDS[row.verdict], "", "", "", row.note, None)
    return Reason(
        row.symbol,
        description,
        _WORDS[row.verdict],
        engineering(row.value, row.unit),
        engineering(row.uncertainty, row.unit, 2) if row.uncertainty and row.value is not None else "",
        _limits(row),
        row.note,
        _plot(row.waveform, row.limits_on_waveform_s) if row.waveform else None,
    )


def _limits(row: Measurement) -> str:
    low, high = engineering(row.min, row.unit), engineering(row.max, row.unit)
    if row.min is None:
        return "" if row.max is None else f"≤ {high}"
    return f"≥ {low}" if row.max is None else f"{low} … {high}"


def _plot(waveform: Waveform, limits_s: Sequence[float]) -> Plot | None:
    points = max((len(trace.volts) for trace in waveform.traces), default=0)
    if points < 2:
        return None
    divisor, unit = scale_for(waveform.step_s * (points - 1), "s")
    limits = tuple(limit / divisor for limit in limits_s)
    return Plot(waveform.start_s / divisor, waveform.step_s / divisor, unit, waveform.traces, limits)
