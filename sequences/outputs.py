"""Where a protection shows, and what "off" looks like there."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from instruments.wiring import Line, Wiring
from limits.functions import Function as F
from limits.part import Part
from sequences.reach import PACK_BIAS_V, Reach

LINE_FARAD, RELAY_FARAD = 100e-12, 50e-12  # assumed, at most: a line with its scope probe, and each relay on it
_USUAL_OHM = 20e3  # of an output for which the datasheet gives no level
_MOST_LAG_V, _MOST_V_PER_S = 0.2, 15e3  # the lag leaves room for a chip that fails its output level
_LEAST_LIMIT_A = 0.1e-3
_PULLUP_LIMIT_A = 2e-3  # for a part with no such outputs, whose cell also feeds a pull-up
_LOWEST_SENSE_V = -3.0
_BELOW_A_DIODE_V = 0.2
_LEVELS = {Line.CHARGE: (F.CHARGE_LOW, F.CHARGE_HIGH), Line.DISCHARGE: (F.DISCHARGE_LOW, F.DISCHARGE_HIGH)}


@dataclass(frozen=True)
class Output:
    name: str
    line: Line
    level_v: float
    off_above: bool
    low_v: float  # what the scope must show
    high_v: float
    lag_s: float = 4e-6  # the longest that a good chip takes to bring its line to `level_v`

    def is_off(self, volts: float) -> bool:
        return (volts > self.level_v) == self.off_above

    def where_off(self, volts: NDArray[np.float64]) -> NDArray[np.bool_]:
        return volts > self.level_v if self.off_above else volts <= self.level_v


def time_constant_s(part: Part, wiring: Wiring, line: Line, high: bool) -> float:
    """Of the weakest good output on its line."""
    ohm = _USUAL_OHM
    if row := part.row(_LEVELS[line][high]):
        drop = row.at.cell_v * part.cells - row.band.low if high and row.unit == "V" else row.band.high
        ohm = drop / (row.at.current_a if row.unit == "V" and row.at.current_a else 1.0)
    nets = {line, f"{line}.2", *(["probe.hi"] if line is Line.CHARGE else [])}
    relays = sum(bool(each.relay and nets & {each.a, each.b}) for each in wiring.connections)
    return ohm * (LINE_FARAD + RELAY_FARAD * relays + wiring.filter_farad(line))


def cell_limit_a(part: Part, wiring: Wiring) -> float:
    """With the filter capacitor, this sets how fast VDD can fall.

    A weak output must keep up with that, or the capacitance of its line would leave it above its rating.
    """
    if part.integrated:
        return _PULLUP_LIMIT_A
    slowest_s = max(time_constant_s(part, wiring, line, high=True) for line in _LEVELS)
    slewing_a = wiring.filter_farad(Line.VDD) * min(_MOST_LAG_V / slowest_s, _MOST_V_PER_S)
    loads = [row.at.current_a or 0.0 for _, high in _LEVELS.values() for row in part.rows(high)]
    return round(max(min(slewing_a, _PULLUP_LIMIT_A), _LEAST_LIMIT_A, *(3 * each for each in loads)), 5)


def _driver(part: Part, wiring: Wiring, line: Line, level_v: float, top_v: float) -> Output:
    lag_s = time_constant_s(part, wiring, line, high=False) * math.log(part.idle_v * part.cells / level_v)
    return Output(f"the {line} output", line, level_v, False, _LOWEST_SENSE_V, top_v, lag_s)


def outputs_of(part: Part, reach: Reach, wiring: Wiring) -> tuple[Output, Output]:
    """The charge path's, and the discharge path's."""
    top_v = reach.cell_v * part.cells
    if not part.integrated:
        return (
            _driver(part, wiring, Line.CHARGE, 1.0 * part.cells, top_v),
            _driver(part, wiring, Line.DISCHARGE, 0.8 * part.cells, top_v),
        )
    if part.senses_at_pack:
        charge = Output("the charge FET", Line.CHARGE, -PACK_BIAS_V / 2, False, -1.2 * PACK_BIAS_V, top_v)
        return charge, Output("the discharge FET", Line.CHARGE, PACK_BIAS_V / 2, True, charge.low_v, top_v)
    # Under a pull-up, the pack terminal rises by a body diode's drop if the charge FET is off, and fully for the other.
    return (
        Output("the charge FET", Line.CHARGE, _BELOW_A_DIODE_V, True, -0.1, 1.5),
        Output("the discharge FET", Line.CHARGE, 0.75 * PACK_BIAS_V, True, -0.2, top_v),
    )
