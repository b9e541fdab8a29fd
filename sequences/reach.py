"""How far each source goes for a part, and the ratings that nothing may pass."""

from collections.abc import Mapping
from dataclasses import dataclass

from instruments.errors import BenchError
from instruments.wiring import Line
from limits.functions import Function as F
from limits.functions import PinRole
from limits.part import Part, Pin

LEAST_SPAN_V = 5.0
RATING_MARGIN_V = 0.1  # for a source's own error and overshoot
# A part that senses at its FETs shows their state only to a source that is held to a small current.
PACK_BIAS_V = 1.0
TRIP_CURRENTS = (F.OVERCURRENT_TRIP, F.OVERCURRENT2_TRIP, F.SHORT_TRIP, F.CHARGE_CURRENT_TRIP)
_CELL_STEPS = (F.OVERCHARGE_DELAY, F.OVERDISCHARGE_DELAY)
_SENSE_STEPS = (F.OVERCURRENT_DELAY, F.CHARGE_CURRENT_DELAY)
_ROLES_OF_LINE = {
    Line.VDD: (PinRole.VDD,),
    Line.MID: (PinRole.MID,),
    Line.SENSE: (PinRole.SENSE, PinRole.PACK),
    Line.CHARGE: (PinRole.CHARGE, PinRole.PACK),
    Line.DISCHARGE: (PinRole.DISCHARGE, PinRole.TEMPERATURE),
}


def pin_on(part: Part, line: Line) -> Pin | None:
    return next((pin for role in _ROLES_OF_LINE[line] if (pin := part.pin(role))), None)


def pin_name(part: Part, line: Line) -> str:
    pin = pin_on(part, line)
    return pin.name if pin else line.value


def allowed(part: Part, line: Line, vdd_v: float) -> tuple[float, float]:
    """The lowest and highest level for a pin."""
    pin = pin_on(part, line)
    if pin is None or pin.lowest is None or pin.highest is None:
        return 0.0, 0.0
    return pin.lowest.at(vdd_v) + RATING_MARGIN_V, pin.highest.at(vdd_v) - RATING_MARGIN_V


def check_ratings(part: Part, levels: Mapping[Line, float]) -> None:
    """Zero, and VDD itself, are where the pins rest, and need no margin."""
    vdd_v = levels[Line.VDD]
    for line, volts in levels.items():
        low, high = allowed(part, line, vdd_v)
        at_rest = abs(volts) < 0.02 or (line is not Line.VDD and abs(volts - vdd_v) < 0.02 and volts <= high + 0.1)
        if not (low - 1e-9 <= volts <= high + 1e-9 or at_rest):
            raise BenchError(
                f"{volts:.3g} V on {pin_name(part, line)} was not applied: with VDD at {vdd_v:.3g} V it is within "
                f"{RATING_MARGIN_V:g} V of the pin's absolute maximum rating, or beyond. Check the part file."
            )


@dataclass(frozen=True)
class Reach:
    """The fixed range that each source stays on."""

    cell_v: float
    sense_v: float
    pulse_v: float
    load_a: float
    cell_swing: tuple[float, float]  # the lowest and highest level of the usual steps
    sense_swing: tuple[float, float]


def reach_of(part: Part, has_generator: bool) -> Reach:
    cell, sense, pulse = [LEAST_SPAN_V], [LEAST_SPAN_V], [LEAST_SPAN_V]
    for row in part.parameters:
        steps = [abs(each) for each in (row.at.from_v, row.at.to_v) if each is not None and row.unit == "s"]
        on_cell = row.function.startswith(("overcharge_", "overdischarge_"))
        (cell if on_cell else pulse if row.function is F.SHORT_DELAY and has_generator else sense).extend(steps)
        cell.append(row.at.cell_v)
        sense.append(abs(row.at.sense_v or 0.0))

    def with_headroom(levels: list[float]) -> float:
        return max(levels) if max(levels) == LEAST_SPAN_V else 1.03 * max(levels)

    load_a = max((row.band.high + row.band.width / 2 for each in TRIP_CURRENTS for row in part.rows(each)), default=0.0)
    return Reach(
        with_headroom(cell),
        with_headroom(sense),
        with_headroom(pulse),
        load_a,
        _swing(part, _CELL_STEPS),
        _swing(part, _SENSE_STEPS),
    )


def _swing(part: Part, delays: tuple[F, ...]) -> tuple[float, float]:
    steps = [row.at for each in delays for row in part.rows(each)]
    levels = [each for at in steps for each in (at.from_v, at.to_v) if each is not None]
    return min(levels, default=0.0), max(levels, default=0.0)
