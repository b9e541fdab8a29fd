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
_LOWEST_SENSE_V = -3.0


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


def _driver(part: Part, wiring: Wiring, line: Line, level_v: float, top_v: float) -> Output:
    row = part.row(F.CHARGE_LOW if line is Line.CHARGE else F.DISCHARGE_LOW)
    ohm = row.band.high / (row.at.current_a if row.unit == "V" and row.at.current_a else 1.0) if row else _USUAL_OHM
    nets = {line, f"{line}.2", *(["probe.hi"] if line is Line.CHARGE else [])}
    relays = sum(bool(each.relay and nets & {each.a, each.b}) for each in wiring.connections)
    farad = LINE_FARAD + RELAY_FARAD * relays + wiring.filter_farad(line)
    lag_s = ohm * farad * math.log(part.idle_v * part.cells / level_v)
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
        Output("the charge FET", Line.CHARGE, 0.12, True, -0.1, 1.5),
        Output("the discharge FET", Line.CHARGE, 0.75 * PACK_BIAS_V, True, -0.2, top_v),
    )
