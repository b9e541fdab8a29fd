"""What every scope does behind its commands: arm, trigger, and sample to 8 bits.

Nothing here touches the circuit until a reply needs it. A scope runs ahead of the host while it works through posted
commands, and solving that far would make the other instruments' changes late.
"""

import math
import random
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cache

import numpy as np
from numpy.typing import NDArray

from instruments.sim import charges
from instruments.sim.ports import Port

CODES_PER_DIVISION = 25
AUTO_TRIGGER_S = 0.04  # how long an auto sweep waits for an edge
_NOISE_CODES = 0.8  # rms
_NOISE_POOL = 1 << 18


def within(rng: random.Random, limit: float) -> float:
    """One unit's error, where the specification is ±`limit` and lies at three standard deviations."""
    return min(max(rng.gauss(0, limit / 3), -limit), limit)


class Phase(Enum):
    STOPPED = auto()
    ARMING = auto()
    FILLING = auto()
    WAITING = auto()
    TRIGGERED = auto()


@dataclass(frozen=True)
class Vertical:
    """A channel's settings, in the volts that the screen shows."""

    scale: float
    centre: float
    probe: float
    coupling: str = "DC"
    inverted: bool = False

    @property
    def lsb(self) -> float:
        return self.scale / CODES_PER_DIVISION


@dataclass(frozen=True)
class Setup:
    start_s: float  # of the record, from the trigger
    length_s: float
    depth: int
    verticals: Mapping[int, Vertical]
    shown: frozenset[int]
    source: int | None  # None: a trigger that no edge on a channel satisfies
    level: float
    slopes: tuple[bool, ...]  # True is rising
    auto: bool

    @property
    def step_s(self) -> float:
        return self.length_s / self.depth

    @property
    def fill_s(self) -> float:
        return max(-self.start_s, 0.0)

    @property
    def tail_s(self) -> float:
        return max(self.start_s + self.length_s, 0.0)


@dataclass(frozen=True)
class Capture:
    setup: Setup
    trigger_s: float
    seed: int
    served: dict[tuple[int, range], NDArray[np.int16]] = field(default_factory=dict)


@dataclass
class _Run:
    setup: Setup
    single: bool
    filling_s: float
    ready_s: float
    searched_s: float
    forced_s: float = math.inf
    stopped_s: float = math.inf
    edge_s: float | None = None


class _Input:
    """One channel's probe and amplifier, with their errors."""

    def __init__(self, port: Port, rng: random.Random, gain_error: float) -> None:
        self.port = port
        self._gain = 1 + within(rng, gain_error)
        self._divisions = within(rng, 0.1)
        self._input_v = within(rng, 0.002)
        self._of_centre = within(rng, 0.01)

    def line(self, vertical: Vertical) -> tuple[float, float]:
        """The slope and intercept from volts at the tip to volts shown."""
        slope = self._gain * vertical.probe / self.port.probe * (-1 if vertical.inverted else 1)
        centre_error = (1 + self._of_centre - self._gain) * vertical.centre
        intercept = self._divisions * vertical.scale + self._input_v * vertical.probe + centre_error
        return (0.0 if vertical.coupling == "GND" else slope), intercept


class Acquisition:
    def __init__(self, ports: Mapping[int, Port], rng: random.Random, gain_error: float, clock_error: float) -> None:
        self.never_arms = False
        self.keeps_old_record = False
        self.capture: Capture | None = None
        self.armings = 0  # how many times it has become ready for an edge
        self.edges = 0  # how many triggers it has had, those of an auto sweep left out
        self._inputs = {channel: _Input(port, rng, gain_error) for channel, port in ports.items()}
        self._clock = 1 + within(rng, clock_error)
        self._rng = rng
        self._run: _Run | None = None
        self._counted = Phase.STOPPED

    @property
    def running(self) -> bool:
        """Whether it acquires again and again, as after RUN."""
        return self._run is not None and not self._run.single and self._run.stopped_s == math.inf

    def arm(self, now: float, setup: Setup, *, single: bool) -> None:
        if self._run is not None and self._run.single:
            self.phase(now)
        filling_s = now + charges.ARM_S
        ready_s = math.inf if self.never_arms else filling_s + setup.fill_s
        self._run = _Run(setup, single, filling_s, ready_s, ready_s)
        self._counted = Phase.ARMING

    def restart(self, now: float, setup: Setup) -> None:
        """A setting has changed, and whatever was being acquired begins again."""
        run = self._run
        if run is not None and run.stopped_s == math.inf and (not run.single or self.phase(now) != Phase.STOPPED):
            self.arm(now, setup, single=run.single)

    def stop(self, now: float) -> None:
        if self._run is not None:
            self._run.stopped_s = min(self._run.stopped_s, now)

    def clear(self) -> None:
        self._run = self.capture = None

    def force(self, now: float) -> None:
        """Like an edge, this is lost until the pre-trigger memory is full."""
        if self._run is not None and now >= self._run.ready_s:
            self._run.forced_s = min(self._run.forced_s, now)

    def phase(self, now: float) -> Phase:
        """Catch up with `now`. A capture whose window has ended becomes `capture`."""
        run = self._run
        if run is None:
            return Phase.STOPPED
        until_s = min(now, run.stopped_s)
        if until_s < run.ready_s:
            phase = Phase.ARMING if until_s < run.filling_s else Phase.FILLING
        else:
            if self._counted == Phase.ARMING:
                self.armings += 1
                self._counted = Phase.WAITING
            phase = self._single(run, until_s) if run.single else self._repeating(run, until_s)
        if phase == Phase.STOPPED or now >= run.stopped_s:
            self._run = None
            return Phase.STOPPED
        return phase

    def codes(self, capture: Capture, channel: int, points: range) -> NDArray[np.int16]:
        """These points of the memory, in codes from mid-screen up to ±128. Reading again gives the same codes."""
        if (channel, points) not in capture.served:
            setup = capture.setup
            vertical, source = setup.verticals[channel], self._inputs[channel]
            times = np.arange(points.start, points.stop, points.step, dtype=np.float64)
            times *= setup.step_s * self._clock
            times += capture.trigger_s + setup.start_s * self._clock
            volts = source.port.voltage(times)
            if vertical.coupling == "AC":
                volts = volts - volts.mean()
            slope, intercept = source.line(vertical)
            codes = (volts * (slope / vertical.lsb) + (intercept - vertical.centre) / vertical.lsb).astype(np.float32)
            codes += _noise(capture.seed + channel, points.start, len(points))
            capture.served[channel, points] = np.rint(codes).clip(-128, 128).astype(np.int16)
        return capture.served[channel, points]

    def _single(self, run: _Run, until_s: float) -> Phase:
        anyway_s = min(run.forced_s, run.ready_s + AUTO_TRIGGER_S if run.setup.auto else math.inf)
        if run.edge_s is None and run.searched_s < min(until_s, anyway_s):
            run.edge_s = self._edge(run.setup, run.searched_s, min(until_s, anyway_s))
            run.searched_s = min(until_s, anyway_s)
        trigger_s = anyway_s if run.edge_s is None else run.edge_s
        if until_s < trigger_s:
            return Phase.WAITING
        if self._counted == Phase.WAITING:
            self.edges += run.edge_s is not None or trigger_s == run.forced_s
            self._counted = Phase.TRIGGERED
        if until_s < trigger_s + run.setup.tail_s * self._clock:
            return Phase.TRIGGERED
        self._keep(run.setup, trigger_s)
        return Phase.STOPPED

    def _repeating(self, run: _Run, until_s: float) -> Phase:
        """Only a recent sweep can still be on the screen, so the search goes back no further."""
        last_s = until_s - run.setup.tail_s * self._clock
        first_s = max(run.searched_s, last_s - max(run.setup.length_s, AUTO_TRIGGER_S))
        if first_s < last_s:
            edge_s = self._edge(run.setup, first_s if run.setup.auto else run.searched_s, last_s)
            run.searched_s = last_s
            self.edges += edge_s is not None
            if edge_s is not None or run.setup.auto:
                self._keep(run.setup, last_s if edge_s is None else edge_s)
        return Phase.WAITING

    def _edge(self, setup: Setup, start_s: float, end_s: float) -> float | None:
        if setup.source is None:
            return None
        source = self._inputs[setup.source]
        slope, intercept = source.line(setup.verticals[setup.source])
        if slope == 0:
            return None
        level_v = (setup.level - intercept) / slope
        edges = (source.port.crossing(level_v, rising == (slope > 0), start_s, end_s) for rising in setup.slopes)
        return min((edge for edge in edges if edge is not None), default=None)

    def _keep(self, setup: Setup, trigger_s: float) -> None:
        if not self.keeps_old_record:
            self.capture = Capture(setup, trigger_s, self._rng.getrandbits(48))


@cache
def _pool() -> NDArray[np.float32]:
    return np.random.default_rng(0).standard_normal(_NOISE_POOL, np.float32) * np.float32(_NOISE_CODES / math.sqrt(2))


def _noise(seed: int, first: int, count: int) -> NDArray[np.float32]:
    """The sum of two stretches of one pool: far quicker than drawing, and in practice never the same twice."""
    half = _NOISE_POOL // 2
    rng = random.Random(seed + (first << 48))
    one, other = rng.randrange(half), rng.randrange(half)
    size = min(count, half)
    noise = _pool()[one : one + size] + _pool()[::-1][other : other + size]
    return noise if size == count else np.resize(noise, count)
