"""What an emulator sees of the circuit: its own terminals, and nothing of the chip.

Instruments work at the same time, each a little ahead of the host, so every change carries the time at which it takes
effect. The circuit is solved only when it is asked for a value, and only up to the time asked. Ask for no time later
than that at which the reply leaves the instrument: a change dated before the time already solved takes effect late.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Drive:
    """An output stage behind `ohm`. It forces its level until the other quantity would leave `low` to `high`.

    Current is positive out of the high terminal. A supply that cannot sink has `low` near zero. A load forces a
    negative current with `low` = 0 V, so that it saturates to `ohm`.
    """

    forces_volts: bool
    low: float
    high: float
    ohm: float = 0.01


@dataclass(frozen=True)
class Mean:
    volts: float
    amps: float
    limited: bool


class Port(Protocol):
    """One pair of terminals. It starts open, floating, and with a level of zero."""

    @property
    def probe(self) -> float:
        """The true ratio of the scope probe on it. `voltage` and `crossing` are at the probe's tip."""

    def drive(self, at_s: float, drive: Drive | None) -> None:
        """Connect an output stage, or with None open the terminals."""

    def shunt(self, at_s: float, ohm: float | None) -> None:
        """Put a resistance across the terminals: a meter's input or shunt, or an output that is off but not open."""

    def earth(self, at_s: float, earthed: bool) -> None:
        """Tie the low terminal to earth, or let it float."""

    def steer(self, times_s: Sequence[float], levels: Sequence[float]) -> None:
        """From `times_s[0]` on, replace the forced level by straight lines through these points; the last one holds.
        Times rise strictly. Begin with `level_at(times_s[0])`, since no real output jumps."""

    def level_at(self, at_s: float) -> float:
        """The forced level, as steered. Solves nothing."""

    def mean(self, start_s: float, end_s: float) -> Mean:
        """True terminal voltage and output-stage current over an aperture."""

    def voltage(self, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
        """True terminal voltage at rising times."""

    def crossing(self, level_v: float, rising: bool, start_s: float, end_s: float) -> float | None:
        """When the terminal voltage first passes through `level_v` in that direction."""


class Terminals(Protocol):
    """One instrument's share of the fixture."""

    def port(self, channel: int) -> Port:
        """Channels count from 1. A meter has its voltage input on 1 and its current input on 2. One that the wiring
        leaves out is an open pair of terminals."""

    def join_lows(self, first: int, second: int) -> None:
        """Two channels share their low terminal inside the instrument."""

    def relay(self, at_s: float, channel: int, closed: bool) -> None:
        """Move a switch unit's relay."""
