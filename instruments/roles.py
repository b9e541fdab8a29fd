"""What a sequence may ask of an instrument, whoever made it.

A method that *posts* sends its commands and returns without waiting, so that one instrument works while another is set
up. What was posted is proven by the instrument's `sync`. A setting that is already in place is not sent again. Anything
untrustworthy raises `BenchError`; nothing is clipped, and no error is only logged.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from instruments.specs import MeterSpec, ScopeSpec, SourceSpec, SwitchSpec


class Quantity(StrEnum):
    VOLTS = "V"
    AMPS = "A"


@dataclass(frozen=True)
class Sample:
    value: float  # a source's current is positive out of its high terminal; a load's is what it sinks
    bound: float  # the instrument's worst error on the range and aperture used
    limited: bool = False  # the source was in compliance


class Instrument(Protocol):
    """A whole box. Its roles come from its channels."""

    @property
    def name(self) -> str: ...

    @property
    def identity(self) -> str: ...

    def connect(self) -> None:
        """Open (or close and reopen) the link, check the model by *IDN?, and forget every remembered setting."""

    def make_safe(self) -> None:
        """From any state, trusting nothing remembered: stop what runs, turn outputs off, open relays, and prove it."""

    def reset(self) -> None:
        """After `make_safe`: bring it from any state to the one that this driver assumes, error queue empty."""

    def sync(self) -> None:
        """Wait for what was posted, read those settings back, and raise on a difference, a queued error or a power
        cycle. One exchange where the model allows."""

    def gather(self) -> None:
        """Keep what is posted from now on, and send it with the next `sync`, which saves a message."""

    def close(self) -> None: ...


class Source(Protocol):
    """One channel of a supply, an SMU, a generator or a load. `spec` says which of the methods it supports."""

    @property
    def spec(self) -> SourceSpec: ...

    @property
    def instrument(self) -> Instrument: ...

    def configure(self, force: Quantity, span: float, limit: float, *, floating: bool = False) -> None:
        """Posts. With the output off: force zero on a fixed range that holds ±`span`, limit the other quantity to
        `limit`, and make "off" an open circuit where the model can. A load has no limit, and a generator none but its
        output resistance."""

    def enable(self) -> None:
        """Posts, after a `sync` if anything that `configure` posted is still unproven."""

    def disable(self) -> None:
        """Posts."""

    def set(self, level: float) -> None:
        """Posts. The level has settled `spec.rise_s` or `spec.fall_s` after the next `sync` returns."""

    def wind_down(self) -> None:
        """Posts. From any state, configured or not: stop what runs, and go to 0 V with the output left as it is. A
        generator or a load goes off instead. It must be configured again afterwards."""

    def set_limit(self, limit: float) -> None:
        """Posts. The output may be on."""

    def read(self, quantity: Quantity, up_to: float, aperture_s: float) -> Sample:
        """Read on a fixed range that holds `up_to`, or on a higher one if that overloads, after waiting out the
        range's settling. Proves the level and that the output is on. Leaves the limit as it was."""

    def load_steps(self, levels: Sequence[float], step_s: float) -> None:
        """Posts. Prepare to hold each level for `step_s` on the instrument's timer, and then to stay at the last."""

    def load_pulse(self, level: float, width_s: float) -> None:
        """Posts. Prepare one pulse from the present level to `level` and back. The output may be on or off, and is
        afterwards as it was; `set` brings back a steady level."""

    def fire(self) -> None:
        """Start what was loaded, with one message where the model allows. The caller has called `sync` since loading,
        and waits out the whole length before its next call."""


class Meter(Protocol):
    @property
    def spec(self) -> MeterSpec: ...

    @property
    def instrument(self) -> Instrument: ...

    def prepare(self, quantity: Quantity, up_to: float, aperture_s: float) -> None:
        """Posts. A fixed range, with the high input resistance where there is one."""

    def read(self) -> Sample:
        """On a higher range if the prepared one overloads."""


@dataclass(frozen=True)
class View:
    """A scope channel, and the probe-tip voltages that must fit on its screen."""

    channel: int
    low_v: float
    high_v: float
    probe: float = 10.0


@dataclass(frozen=True)
class Trigger:
    channel: int
    level_v: float
    rising: bool


@dataclass(frozen=True)
class Record:
    """One channel of one capture. Time zero is the trigger."""

    start_s: float
    step_s: float
    volts: NDArray[np.float64]
    lsb_v: float


class Scope(Protocol):
    @property
    def spec(self) -> ScopeSpec: ...

    @property
    def instrument(self) -> Instrument: ...

    def prepare(self, views: Sequence[View], trigger: Trigger, before_s: float, after_s: float, step_s: float) -> None:
        """Posts. A record from `before_s` ahead of the trigger to at least `after_s` past it, no longer than the model
        needs, with samples at most `step_s` apart as far as `spec.max_points` allows."""

    def start(self) -> None:
        """Posts. Begin to arm."""

    def wait_armed(self) -> None:
        """Return once an edge would be caught, with what `prepare` posted proven."""

    def force(self) -> None:
        """Posts. Trigger now, to look at steady levels."""

    def fetch(self, channels: Sequence[int], timeout_s: float) -> list[Record]:
        """Wait up to `timeout_s` for the capture to end, and read it. Raises if nothing triggered, or if a record is
        old, short or clipped."""


class Switch(Protocol):
    @property
    def spec(self) -> SwitchSpec: ...

    @property
    def instrument(self) -> Instrument: ...

    def connect_only(self, channels: frozenset[int]) -> None:
        """Open every other relay, then close these, wait for the contacts, and read the state back."""

    def write_port(self, channel: int, byte: int) -> None:
        """Set a digital port's eight lines, and read them back."""

    def read_port(self, channel: int) -> int: ...

    def read_count(self, channel: int) -> int:
        """The totalizer's count of edges."""
