"""Where a protection shows, and what "off" looks like there."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from instruments.wiring import Line
from limits.part import Part
from sequences.reach import PACK_BIAS_V, Reach

_LOWEST_SENSE_V = -3.0


@dataclass(frozen=True)
class Output:
    name: str
    line: Line
    level_v: float
    off_above: bool
    low_v: float  # what the scope must show
    high_v: float

    def is_off(self, volts: float) -> bool:
        return (volts > self.level_v) == self.off_above

    def where_off(self, volts: NDArray[np.float64]) -> NDArray[np.bool_]:
        return volts > self.level_v if self.off_above else volts <= self.level_v


def outputs_of(part: Part, reach: Reach) -> tuple[Output, Output]:
    """The charge path's, and the discharge path's."""
    top_v = reach.cell_v * part.cells
    if not part.integrated:
        return (
            Output("the charge output", Line.CHARGE, 1.0 * part.cells, False, _LOWEST_SENSE_V, top_v),
            Output("the discharge output", Line.DISCHARGE, 0.8 * part.cells, False, _LOWEST_SENSE_V, top_v),
        )
    if part.senses_at_pack:
        charge = Output("the charge FET", Line.CHARGE, -PACK_BIAS_V / 2, False, -1.2 * PACK_BIAS_V, top_v)
        return charge, Output("the discharge FET", Line.CHARGE, PACK_BIAS_V / 2, True, charge.low_v, top_v)
    # Under a pull-up, the pack terminal rises by a body diode's drop if the charge FET is off, and fully for the other.
    return (
        Output("the charge FET", Line.CHARGE, 0.12, True, -0.1, 1.5),
        Output("the discharge FET", Line.CHARGE, 0.75 * PACK_BIAS_V, True, -0.2, top_v),
    )
