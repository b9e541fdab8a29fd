"""What is known of the chip in the socket. It starts afresh with every attempt."""

from dataclasses import dataclass, field

from instruments.wiring import Line
from limits.functions import Cell, Function
from limits.part import Band, Parameter
from sequences.reading import Estimate, Reading

Protection = tuple[Function, Cell] | tuple[()]
NORMAL: Protection = ()

# The method's assumptions about any protector. `tripbench correlate` tests them on real chips.
JITTER = 0.0075  # of a delay; 2.5 times its rms, since it is all but the whole of a long delay's U
DELAY_PER_VOLT = 0.03  # of a delay, for each volt of supply, at most
THRESHOLD_NOISE_V = 2e-4  # k = 2


@dataclass(frozen=True)
class Timing:
    """A delay of this chip, and the supply voltage at which it was timed."""

    delay: Estimate
    vdd_v: float


@dataclass
class UnitState:
    selected: frozenset[str] = frozenset()
    fast: bool = False
    guard_band: float = 1.0
    protection: Protection | None = None  # the one that holds; None if that is not known
    shortens: bool = True  # until delay shortening is seen not to work
    unprobed: set[Line] = field(default_factory=set)  # lines that were seen to draw less than a scope probe would
    readings: dict[str, Reading] = field(default_factory=dict)
    timings: dict[str, Timing] = field(default_factory=dict)

    def wants(self, row: Parameter | None) -> bool:
        return row is not None and row.symbol in self.selected and row.symbol not in self.readings

    def found(self, row: Parameter | None) -> Estimate | None:
        reading = self.readings.get(row.symbol) if row else None
        return reading.estimate if reading else None

    def dwell_s(self, key: str, delay: Band) -> float:
        """Long enough for this chip's delay or, if that is not known, for one well outside its limits."""
        if timing := self.timings.get(key):
            return 1.12 * timing.delay.value + 2 * timing.delay.uncertainty
        return 1.05 * delay.high + 0.25 * delay.width
