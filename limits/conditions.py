"""Test conditions for one code: the printed ones wherever they work, and otherwise ones derived from its limits."""

from dataclasses import replace

from limits.functions import Function as F
from limits.part import RELEASES, Condition, Parameter, Part
from limits.units import engineering

# A printed level works if it clears the limit that matters by this much.
CLEARANCE_V = 0.02
NORMAL_CLEARANCE_V = 0.05

CELL_STEPS = (F.OVERCHARGE_DELAY, F.OVERCHARGE_RELEASE_DELAY, F.OVERDISCHARGE_DELAY, F.OVERDISCHARGE_RELEASE_DELAY)
CELL_RELEASES = (
    *(each for level, hysteresis, _ in RELEASES.values() for each in (level, hysteresis)),
    F.OVERCHARGE_RELEASE_DELAY,
    F.OVERDISCHARGE_RELEASE_DELAY,
)
OVERCHARGED = (F.CHARGE_LOW,)
OVERDISCHARGED = (F.DISCHARGE_LOW, F.STANDBY_CURRENT, F.PULLUP)
DEFAULT_CURRENTS_A = {
    F.CHARGE_HIGH: 10e-6,
    F.CHARGE_LOW: 10e-6,
    F.DISCHARGE_HIGH: 10e-6,
    F.DISCHARGE_LOW: 10e-6,
    F.ON_RESISTANCE: 0.4,
    F.DIODE_VOLTAGE: 1.0,
}


def _round(volts: float) -> float:
    return round(round(volts / 0.05) * 0.05, 2)


def _released_span(part: Part) -> tuple[float, float]:
    """The cell voltages between which every good chip lets go of both protections."""
    lowest = max(part.release_band(F.OVERDISCHARGE_DETECT, cell).high for cell in part.cell_names)
    return lowest, min(part.release_band(F.OVERCHARGE_DETECT, cell).low for cell in part.cell_names)


def _released(part: Part, printed_v: float | None) -> float:
    lowest, highest = _released_span(part)
    if printed_v is not None and lowest + CLEARANCE_V <= printed_v <= highest - CLEARANCE_V:
        return printed_v
    return part.idle_v


def idle_bias(part: Part) -> float:
    """The printed idle bias, unless a protection could hold there."""
    lowest, highest = _released_span(part)
    if lowest + CLEARANCE_V <= part.idle_v <= highest - CLEARANCE_V:
        return part.idle_v
    if highest - lowest < 0.1:
        raise ValueError("no cell voltage lies between the over-discharge and over-charge release levels")
    return _round(min(lowest + 0.2, (lowest + highest) / 2))


def overcharged(part: Part, printed_v: float | None = None) -> float:
    """A cell voltage that over-charges every good chip."""
    limit = max(row.band.high for row in part.rows(F.OVERCHARGE_DETECT))
    return printed_v if printed_v is not None and printed_v >= limit + 2 * CLEARANCE_V else _round(limit + 0.1)


def overdischarged(part: Part, printed_v: float | None = None) -> float:
    limit = min(row.band.low for row in part.rows(F.OVERDISCHARGE_DETECT))
    return printed_v if printed_v is not None and printed_v <= limit - 2 * CLEARANCE_V else _round(limit - 0.15)


def _normal(part: Part, printed_v: float | None, printed_idle_v: float) -> float:
    if printed_v is None or printed_v == printed_idle_v:
        return part.idle_v
    highest = min(row.band.low for row in part.rows(F.OVERCHARGE_DETECT))
    lowest = max(row.band.high for row in part.rows(F.OVERDISCHARGE_DETECT))
    if printed_v > highest - NORMAL_CLEARANCE_V:
        return _round(highest - 0.2)
    return printed_v if printed_v >= lowest + NORMAL_CLEARANCE_V else part.idle_v


def cell_bias(part: Part, function: F, printed_v: float | None, printed_idle_v: float) -> float:
    if function in OVERCHARGED:
        return overcharged(part, printed_v)
    if function in OVERDISCHARGED:
        return overdischarged(part, printed_v)
    if function in (F.ZERO_VOLT_CHARGE, F.ZERO_VOLT_INHIBIT):
        return 0.0
    if function in CELL_RELEASES:
        return _released(part, printed_v)
    return _normal(part, printed_v, printed_idle_v)


def release_sense(part: Part) -> float | None:
    """The sense pin's state in which an over-discharge lets go at its release level."""
    if part.behaviour.releases_alone:
        return None
    return part.behaviour.charger_v if part.behaviour.wakes_below_v is None else part.behaviour.rest_v


def default_sense(part: Part, function: F, vdd_v: float) -> float | None:
    if function in (F.OVERDISCHARGE_RELEASE, F.OVERDISCHARGE_HYSTERESIS, F.OVERDISCHARGE_RELEASE_DELAY):
        return release_sense(part)
    if function is F.STANDBY_CURRENT:
        return None  # Grounding it would add the pull-up's current.
    if function is F.PULLDOWN:
        return vdd_v
    if function is F.ZERO_VOLT_INHIBIT:
        return -2.0
    return 0.0


def complete(part: Part, function: F, at: Condition, printed_idle_v: float) -> Condition:
    """Fill in and correct a row's step and load."""
    at = replace(at, current_a=at.current_a or DEFAULT_CURRENTS_A.get(function))
    if function in CELL_STEPS:
        releasing = function in (F.OVERCHARGE_RELEASE_DELAY, F.OVERDISCHARGE_RELEASE_DELAY)
        normal_v, beyond_v = (at.to_v, at.from_v) if releasing else (at.from_v, at.to_v)
        normal_v = _released(part, normal_v) if releasing else _normal(part, normal_v, printed_idle_v)
        beyond_v = (overcharged if function in CELL_STEPS[:2] else overdischarged)(part, beyond_v)
        from_v, to_v = (beyond_v, normal_v) if releasing else (normal_v, beyond_v)
        return replace(at, from_v=from_v, to_v=to_v)
    if part.senses_at_pack:
        return at
    level_v = _sense_step(part, function, at.cell_v * part.cells)
    if level_v is None:
        return at
    if function in (F.OVERCURRENT_RELEASE_DELAY, F.CHARGE_CURRENT_RELEASE_DELAY):
        return replace(at, from_v=at.from_v or level_v, to_v=at.to_v or part.behaviour.rest_v)
    return replace(at, from_v=at.from_v or 0.0, to_v=at.to_v or level_v)


def _sense_step(part: Part, function: F, vdd_v: float) -> float | None:
    """A level that trips the detector which this delay belongs to, and no quicker one."""
    if function in (F.OVERCURRENT_DELAY, F.OVERCURRENT_RELEASE_DELAY):
        high = part.need(F.OVERCURRENT_DETECT).band.high
        short = part.row(F.SHORT_DETECT)
        return round(min(2 * high, (high + short.band.low) / 2) if short else 2 * high, 3)
    if function is F.SHORT_DELAY:
        return round(min(vdd_v, 1.5 * part.need(F.SHORT_DETECT).band.high), 3)
    if function in (F.CHARGE_CURRENT_DELAY, F.CHARGE_CURRENT_RELEASE_DELAY):
        return round(2 * part.need(F.CHARGE_CURRENT_DETECT).band.low, 3)
    return None


def describe(part: Part, row: Parameter, sense_pin: str) -> str:
    at = row.at
    if row.function is F.NOT_TESTABLE:
        return ""
    cell = "VDD" if part.cells == 1 else f"{row.cell} cell"
    moves_cell = row.function in CELL_STEPS or row.function.startswith(("overcharge_", "overdischarge_"))
    words = []
    if at.from_v is not None and at.to_v is not None:
        words.append(f"{cell if moves_cell else sense_pin} {at.from_v:g} V to {at.to_v:g} V")
    elif at.to_v is not None:
        words.append(f"{at.to_v:g} V across the FET")
    if part.cells == 2:
        words.append(f"other cell {at.cell_v:g} V" if moves_cell else f"{at.cell_v:g} V a cell")
    elif not moves_cell and row.function is not F.ZERO_VOLT_INHIBIT:
        words.append(f"VDD {at.cell_v:g} V")
    if at.sense_v is None:
        words.append(f"{sense_pin} floating")
    elif at.sense_v or row.function in (F.SUPPLY_CURRENT, F.PULLUP):
        words.append(f"{sense_pin} {at.sense_v:g} V")
    if moves_cell and not words:
        words.append(f"VDD moved from {at.cell_v:g} V")
    if at.current_a:
        words.append(engineering(at.current_a, "A"))
    if at.series_ohm:
        words.append(f"{engineering(at.series_ohm, 'Ohm')} in series")
    return ", ".join(words)
