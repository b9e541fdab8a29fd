"""Simulated chips: their true values, and what is wrong with how they sit in the socket."""

import random
from collections.abc import Mapping
from dataclasses import dataclass, field

from limits.errors import InputError
from limits.functions import Function as F
from limits.functions import PinRole
from limits.part import RELEASES, Parameter, Part
from limits.soundness import NEGATIVE

FAULT_PINS = {"empty": 0, "reversed": 0, "dead": 0, "open": 1, "stuck_high": 1, "stuck_low": 1, "short": 2}
# A trip current is its threshold over the FETs' resistance at the same bias.
TIED = {
    F.OVERCURRENT_TRIP: F.OVERCURRENT_DETECT,
    F.SHORT_TRIP: F.SHORT_DETECT,
    F.CHARGE_CURRENT_TRIP: F.CHARGE_CURRENT_DETECT,
}
DEFAULT_DIODE_V = 0.7
# A body diode starts to conduct at this share of its drop at 1 A, through this resistance.
SOFT_KNEE, SOFT_OHM = 0.5, 5e3
PROCESS_SIGMAS = 12  # across a window, so that Cp is 2


@dataclass(frozen=True)
class SimUnit:
    serial: str
    part: Part  # what is really in the socket
    values: Mapping[str, float] = field(default_factory=dict)
    fault: str = ""
    shortening_masks: bool = True  # delay shortening switches the charge over-current detector off


def measurable(part: Part) -> list[Parameter]:
    return [row for row in part.parameters if row.function is not F.NOT_TESTABLE]


def ties(part: Part) -> list[tuple[Parameter, Parameter, Parameter]]:
    """Each (trip current, threshold, resistance) that Ohm's law binds."""
    if part.senses_at_pack:
        return []
    return [
        (row, part.need(threshold), min(part.rows(F.ON_RESISTANCE), key=lambda r: abs(r.at.cell_v - row.at.cell_v)))
        for current, threshold in TIED.items()
        for row in part.rows(current)
    ]


def true_values(unit: SimUnit) -> dict[str, float]:
    """Every row's true value: as given, as follows from what is given, or else typical."""
    part = unit.part
    values = {_row(unit, symbol, value).symbol: value for symbol, value in unit.values.items()}
    tied = ties(part)
    while True:
        before = len(values)
        for current, threshold, resistance in tied:
            amps, volts, ohm = (values.get(row.symbol) for row in (current, threshold, resistance))
            if amps and volts:
                values.setdefault(resistance.symbol, abs(volts) / amps)
            elif amps and ohm:
                values[threshold.symbol] = amps * ohm * (-1 if threshold.function in NEGATIVE else 1)
        if len(values) == before:
            loose = [threshold for row, threshold, _ in tied if row.symbol in values and threshold.symbol not in values]
            if not loose:
                break
            values[loose[0].symbol] = loose[0].band.nominal
    given = set(values)
    values = {row.symbol: row.band.nominal for row in measurable(part)} | values
    for current, threshold, resistance in tied:
        amps = abs(values[threshold.symbol]) / values[resistance.symbol]
        if current.symbol in given and abs(values[current.symbol] / amps - 1) > 0.01:
            raise InputError(
                f"{unit.serial}: {current.symbol} = {values[current.symbol]:g} A contradicts {threshold.symbol} and "
                f"{resistance.symbol}, which make it {amps:.4g} A. Leave one of them empty."
            )
        values[current.symbol] = amps
    for threshold, release, sign in _hystereses(part):
        crossed_v = sign * (values[threshold.symbol] - values[release.symbol])
        if crossed_v > threshold.band.width + release.band.width and threshold.symbol in given:
            if release.symbol in given:
                raise InputError(
                    f"{unit.serial}: {release.symbol} = {values[release.symbol]:g} V contradicts {threshold.symbol} = "
                    f"{values[threshold.symbol]:g} V, as no chip lets go so far beyond its threshold."
                )
            values[release.symbol] = values[threshold.symbol] + release.band.nominal - threshold.band.nominal
    return values


def _hystereses(part: Part) -> list[tuple[Parameter, Parameter, float]]:
    """Each threshold with its release level, which one comparator makes, and the side of it on which that lies."""
    return [
        (part.need(detect, cell), release, sign)
        for detect, (level, _, sign) in RELEASES.items()
        for cell in part.cell_names
        if (release := part.row(level, cell))
    ]


def observable_values(unit: SimUnit) -> dict[str, float]:
    """As `true_values`, except that no charge flows into a 0 V cell until the discharge FET's diode lets it."""
    values, part = true_values(unit), unit.part
    if part.integrated and (row := part.row(F.ZERO_VOLT_CHARGE)):
        diode = part.row(F.DIODE_VOLTAGE)
        knee_v = SOFT_KNEE * (values[diode.symbol] if diode else DEFAULT_DIODE_V)
        values[row.symbol] = max(values[row.symbol], knee_v + SOFT_OHM * (row.at.current_a or 10e-6))
    return values


def _row(unit: SimUnit, symbol: str, value: float) -> Parameter:
    row = unit.part.find(symbol)
    if row is None or row.function is F.NOT_TESTABLE:
        raise InputError(f"{unit.serial}: {unit.part.name} has no measurable row {symbol}.")
    size = -value if row.function in NEGATIVE else value
    may_be_zero = row.band.low == 0 and row.unit != "s"
    if not (0 < size < 1e9 or (size == 0 and may_be_zero)):
        sign = "negative" if row.function in NEGATIVE else "positive"
        raise InputError(f"{unit.serial}: {row.symbol} = {value:g} is not physical; it must be {sign}.")
    if (
        row.function in (F.CHARGE_HIGH, F.DISCHARGE_HIGH)
        and row.unit == "V"
        and value > row.at.cell_v * unit.part.cells
    ):
        raise InputError(f"{unit.serial}: {row.symbol} = {value:g} V is above the supply at which it is measured.")
    return row


def parse_fault(unit: SimUnit) -> tuple[str, tuple[str, ...]]:
    """The kind of fault, and the pins that it names."""
    kind, *typed = (each.strip() for each in unit.fault.split(":"))
    kind = kind.lower()
    if not unit.fault.strip():
        return "", ()
    if FAULT_PINS.get(kind) != len(typed):
        forms = ", ".join(name + ":PIN" * count for name, count in FAULT_PINS.items())
        raise InputError(f"{unit.serial}: unknown fault {unit.fault!r}. The faults are {forms}.")
    pins = {pin.name.casefold(): pin for pin in unit.part.pinout if pin.role is not PinRole.UNUSED}
    if unknown := [name for name in typed if name.casefold() not in pins]:
        names = ", ".join(pin.name for pin in pins.values())
        raise InputError(f"{unit.serial}: {unknown[0]!r} is not a working pin of {unit.part.name}. They are {names}.")
    named = [pins[name.casefold()] for name in typed]
    rail = {"stuck_high": [PinRole.VDD], "stuck_low": [PinRole.VSS]}.get(kind, [])
    nets = [PinRole.VSS if role is PinRole.SOURCE else role for role in (*(pin.role for pin in named), *rail)]
    if len(set(nets)) < len(nets):
        raise InputError(f"{unit.serial}: {unit.fault} is no fault, as the socket joins those two already.")
    return kind, tuple(pin.name for pin in named)


def check_unit(unit: SimUnit, socket: Part) -> None:
    if unit.part.package != socket.package or len(unit.part.pinout) != len(socket.pinout):
        raise InputError(
            f"{unit.serial}: a {unit.part.name} ({unit.part.package}) does not fit the socket of a {socket.name} "
            f"({socket.package})."
        )
    parse_fault(unit)
    true_values(unit)


def free_rows(part: Part) -> list[Parameter]:
    """The rows whose values do not follow from others."""
    follow = {current.symbol for current, _, _ in ties(part)}
    return [row for row in measurable(part) if row.symbol not in follow]


def draw_unit(part: Part, serial: str, rng: random.Random) -> SimUnit:
    """A chip from a capable process, centred on the typical values."""
    values = {}
    for row in free_rows(part):
        band = row.band
        sigma = 2 * min(band.nominal - band.low, band.high - band.nominal) / PROCESS_SIGMAS
        values[row.symbol] = band.nominal + sigma * max(-5.0, min(5.0, rng.gauss()))
    if (second := part.row(F.OVERCURRENT2_DELAY)) and (first := part.row(F.OVERCURRENT_DELAY)):
        # One oscillator times both, so they keep their ratio.
        values[second.symbol] = values[first.symbol] * second.band.nominal / first.band.nominal
    return SimUnit(serial, part, values)


def outside(part: Part, symbol: str, side: str) -> dict[str, float]:
    """Values that put one row beyond its "low" or "high" limit by a fifth of its window."""
    row = part.find(symbol)
    limit = None if row is None else row.min if side == "low" else row.max
    if row is None or limit is None:
        raise InputError(f"{part.name} has no {side} limit for {symbol}.")
    return {row.symbol: limit + (-0.2 if side == "low" else 0.2) * row.band.width}
