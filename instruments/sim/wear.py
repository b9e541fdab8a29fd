"""Faults of the hardware itself, a stuck relay and a drifted source. They lie between an emulator and the circuit."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from instruments.sim.ports import Drive, Mean, Port, Terminals


class WornTerminals:
    """`Terminals` that pass everything on until they are told to fail. The emulator cannot tell."""

    def __init__(self, inner: Terminals) -> None:
        self.moved: set[int] = set()  # relays that have been told to move, and
        self.steered: set[int] = set()  # sources set to other than zero, since the owner last emptied these
        self.closed: set[int] = set()  # relays, as they really are
        self.failed = False  # whether a fault has changed anything yet
        self._inner = inner
        self._ports: dict[int, _WornPort] = {}
        self._stuck: int | None = None
        self._stick_next = False
        self._gain = 1.0
        self._drifting: int | None = None

    def stick(self, channel: int | None) -> None:
        """This relay, or with None the next that is told to move, stays as it is for good."""
        self._stuck, self._stick_next = channel, channel is None

    def drift(self, channel: int | None, fraction: float) -> None:
        """From its next change on, this channel (None: each) gives too much. Its own readings drift with it."""
        self._drifting, self._gain = channel, 1 + fraction

    def gain_of(self, channel: int) -> float:
        return self._gain if self._drifting in (None, channel) else 1.0

    def port(self, channel: int) -> Port:
        if channel not in self._ports:
            self._ports[channel] = _WornPort(self, channel, self._inner.port(channel))
        return self._ports[channel]

    def join_lows(self, first: int, second: int) -> None:
        self._inner.join_lows(first, second)

    def relay(self, at_s: float, channel: int, closed: bool) -> None:
        if closed != (channel in self.closed):
            self.moved.add(channel)
            if self._stick_next:
                self._stuck, self._stick_next = channel, False
            if channel == self._stuck:
                self.failed = True
                return
            self.closed ^= {channel}
        self._inner.relay(at_s, channel, closed)


class _WornPort:
    def __init__(self, owner: WornTerminals, channel: int, inner: Port) -> None:
        self._owner = owner
        self._channel = channel
        self._inner = inner
        self._gain = 1.0
        self._forces_volts = True

    @property
    def probe(self) -> float:
        return self._inner.probe

    def drive(self, at_s: float, drive: Drive | None) -> None:
        if drive is not None:
            self._forces_volts = drive.forces_volts
        self._inner.drive(at_s, drive)

    def shunt(self, at_s: float, ohm: float | None) -> None:
        self._inner.shunt(at_s, ohm)

    def earth(self, at_s: float, earthed: bool) -> None:
        self._inner.earth(at_s, earthed)

    def steer(self, times_s: Sequence[float], levels: Sequence[float]) -> None:
        start = levels[0] * self._gain  # where the output really is, so that it does not jump
        self._gain = self._owner.gain_of(self._channel)
        if any(levels[1:]):
            self._owner.steered.add(self._channel)
            self._owner.failed |= self._gain != 1.0
        self._inner.steer(times_s, [start, *(level * self._gain for level in levels[1:])])

    def level_at(self, at_s: float) -> float:
        return self._inner.level_at(at_s) / self._gain

    def mean(self, start_s: float, end_s: float) -> Mean:
        true = self._inner.mean(start_s, end_s)
        if self._forces_volts:
            return replace(true, volts=true.volts / self._gain)
        return replace(true, amps=true.amps / self._gain)

    def voltage(self, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
        return self._inner.voltage(times_s)

    def crossing(self, level_v: float, rising: bool, start_s: float, end_s: float) -> float | None:
        return self._inner.crossing(level_v, rising, start_s, end_s)
