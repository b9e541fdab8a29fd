"""What is not linear in the circuit: instrument ports, diodes and comparators."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from instruments.sim.circuit import EARTH, Branch, Circuit, Watch
from instruments.sim.ports import Drive, Mean
from instruments.sim.span import Array

BOND_OHM = 0.01
# A comparator whose own output pushes its input back would flip at the solver's pace. It is held to a slower one.
_CHATTER_FLIPS, _CHATTER_S, _SLOWEST_S = 8, 20e-6, 1e-3
_APERTURE_POINTS = (np.arange(8) + 0.5) / 8


class CircuitPort:
    """An instrument's pair of terminals on two nodes. It implements `ports.Port`."""

    def __init__(self, circuit: Circuit, high: str, low: str = EARTH, probe: float = 1.0) -> None:
        self.probe = probe
        self.driven: Drive | None = None
        self._circuit = circuit
        self._limit = 0  # +1 or -1 while the sum that is watched lies above or below its band
        self._limited_s = -1.0
        self.stage = Branch(high, low, times=[0.0], levels=[0.0])
        self._shunt = Branch(high, low)
        self._earth = Branch(low, EARTH)
        self._watch = Watch({high: 1.0, low: -1.0}, self._left, source=self.stage, passive=True)
        circuit.add(self.stage, self._shunt, self._earth, self._watch)

    def drive(self, at_s: float, drive: Drive | None) -> None:
        def connect() -> None:
            if drive != self.driven:
                self.driven, self._limit = drive, 0
                self._apply()

        self._circuit.at(at_s, connect)

    def shunt(self, at_s: float, ohm: float | None) -> None:
        self._circuit.at(at_s, lambda: self._circuit.change(self._shunt, 1 / ohm if ohm else 0.0))

    def earth(self, at_s: float, earthed: bool) -> None:
        if self._earth.a != EARTH:
            self._circuit.at(at_s, lambda: self._circuit.change(self._earth, 1 / BOND_OHM if earthed else 0.0))

    def steer(self, times_s: Sequence[float], levels: Sequence[float]) -> None:
        stage, start = self.stage, times_s[0]
        first, last = max(bisect_right(stage.times, self._circuit.now) - 1, 0), bisect_left(stage.times, start)
        held = stage.level_at(start)
        corner = [] if held == levels[0] else [start - 1e-9]  # Keeps a jump from tilting the line before it.
        stage.times = [*stage.times[first:last], *corner, *times_s]
        stage.levels = [*stage.levels[first:last], *[held] * len(corner), *levels]
        self._circuit.input_moves(start)

    def level_at(self, at_s: float) -> float:
        return self.stage.level_at(at_s)

    def mean(self, start_s: float, end_s: float) -> Mean:
        volts = amps = 0.0
        limited = False
        for solved, begin, end in self._circuit.spans(start_s, end_s):
            share = (end - begin) / (end_s - start_s) if end_s > start_s else 1.0
            if share == 0 or self.stage not in solved.sources:
                continue
            column, siemens, offset, gain, was_limited = solved.sources[self.stage]
            span, times = solved.span, begin + (end - begin) * _APERTURE_POINTS
            across = float(span.sample(solved.across(self.stage), np.zeros(len(solved.sources)), times).mean())
            level = float(np.interp(times, span.times[:-1], span.inputs[:, column]).mean())
            volts += share * across
            amps += share * (gain * level - siemens * across - offset)
            limited |= was_limited
        return Mean(volts, amps, limited)

    def voltage(self, times_s: Array) -> Array:
        volts = np.zeros(len(times_s))
        for solved, begin, end in self._circuit.spans(float(times_s[0]), float(times_s[-1])):
            part = slice(times_s.searchsorted(begin), times_s.searchsorted(end, "right"))
            if part.stop > part.start:
                volts[part] = solved.span.sample(
                    solved.across(self.stage), np.zeros(len(solved.sources)), times_s[part]
                )
        return volts

    def crossing(self, level_v: float, rising: bool, start_s: float, end_s: float) -> float | None:
        if end_s <= start_s:
            return None
        sign = 1.0 if rising else -1.0
        was_past = sign * (self.voltage(np.array([start_s]))[0] - level_v) > 0
        for solved, begin, end in self._circuit.spans(start_s, end_s):
            span, by_mode, by_input = solved.span, solved.across(self.stage), np.zeros(len(solved.sources))
            first, last = span.grid.searchsorted((begin, end), "right").tolist()
            past = sign * (span.sample(by_mode, by_input, np.append(span.grid[first:last], end)) - level_v) > 0
            entered = (past & ~np.append(was_past, past[:-1])).nonzero()[0]
            if len(entered):
                index = min(first + int(entered[0]), len(span.grid) - 1)
                return min(end, span.root(by_mode, by_input, level_v, rising, index, begin))
            was_past = past[-1]
        return None

    def _left(self, upwards: bool) -> None:
        # Unlimited, a capacitor's charge moves in an instant, which can hide the limit that really holds. So a limit
        # that fails at the moment it was entered gives way to the other one first.
        at_once = self._limit != 0 and self._limited_s == self._circuit.now
        self._limited_s = -1.0 if self._limit else self._circuit.now
        self._limit = -self._limit if at_once else self._limit + (1 if upwards else -1)
        self._apply()

    def _apply(self) -> None:
        drive, limit, circuit = self.driven, self._limit, self._circuit
        self.stage.limited = limit != 0
        if drive is None:
            circuit.change(self.stage, 0.0)
            circuit.band(self._watch, -math.inf, math.inf)
            return
        siemens = 1 / drive.ohm
        if drive.forces_volts:  # The sum is terminal voltage less level: the current, as a drop across `ohm`.
            low, high, weight = -drive.high * drive.ohm, -drive.low * drive.ohm, -1.0
            slack = 1e-3 * min(high - low, 1e-4)
            law = (0.0, -(drive.low if limit > 0 else drive.high), 0.0) if limit else (siemens, 0.0, siemens)
        else:  # The sum is the voltage behind `ohm`.
            low, high, weight, slack = drive.low, drive.high, drive.ohm, 1e-7
            law = (siemens, -siemens * (high if limit > 0 else low), 0.0) if limit else (0.0, 0.0, 1.0)
        band = {-1: (-math.inf, low + slack), 0: (low - slack, high + slack), 1: (high - slack, math.inf)}[limit]
        circuit.change(self.stage, *law)
        circuit.band(self._watch, *band, weight)


class Diode:
    """No current below its knee, and a resistance above it."""

    def __init__(self, circuit: Circuit, anode: str, cathode: str, knee_v: float, ohm: float) -> None:
        self._circuit, self._knee_v, self._ohm = circuit, knee_v, ohm
        self.branch = Branch(anode, cathode)
        self.watch = Watch({anode: 1.0, cathode: -1.0}, self._left, high=knee_v + 1e-6, passive=True)

    def _left(self, conducts: bool) -> None:
        siemens = 1 / self._ohm if conducts else 0.0
        self._circuit.change(self.branch, siemens, -siemens * self._knee_v)
        band = (self._knee_v - 1e-8, math.inf) if conducts else (-math.inf, self._knee_v + 1e-6)
        self._circuit.band(self.watch, *band)


class Comparator:
    """Says whether a sum of node voltages is above a threshold, on which new noise is drawn after each flip."""

    def __init__(
        self,
        circuit: Circuit,
        weights: Mapping[str, float],
        threshold: float,
        flipped: Callable[[], None],
        noise: Callable[[], float] = float,
    ) -> None:
        self._circuit, self.threshold, self._flipped, self._noise = circuit, threshold, flipped, noise
        self.above = threshold < 0  # Every node starts at 0 V.
        self._flipped_s, self._flips, self._rest_s = -1.0, 0, 0.0
        self.watch = Watch(weights, self._left)
        self.watch.low, self.watch.high = self._band(threshold + noise())

    def move(self, threshold: float) -> None:
        if threshold != self.threshold:
            self.threshold = threshold
            self._circuit.band(self.watch, *self._band(threshold + self._noise()))

    def _band(self, level: float) -> tuple[float, float]:
        return (level, math.inf) if self.above else (-math.inf, level)

    def _left(self, upwards: bool) -> None:
        level = self.threshold + self._noise()
        # The new level stays behind the signal, or the flip would undo itself.
        level = min(level, self.watch.high - 1e-6) if upwards else max(level, self.watch.low + 1e-6)
        self.above = upwards
        circuit = self._circuit
        self._flips = self._flips + 1 if circuit.now - self._flipped_s < _CHATTER_S + self._rest_s else 0
        self._flipped_s = circuit.now
        self._rest_s = min(2 * self._rest_s + _CHATTER_S, _SLOWEST_S) if self._flips > _CHATTER_FLIPS else 0.0
        if self._rest_s:
            circuit.band(self.watch, -math.inf, math.inf)
            circuit.at(circuit.now + self._rest_s, lambda: circuit.band(self.watch, *self._band(level)))
        else:
            circuit.band(self.watch, *self._band(level))
        self._flipped()


class CircuitTerminals:
    """One instrument's ports on a circuit. It implements `ports.Terminals`."""

    def __init__(
        self,
        circuit: Circuit,
        ports: Mapping[int, CircuitPort],
        relay: Callable[[float, int, bool], None] = lambda at_s, channel, closed: None,
    ) -> None:
        self._circuit, self._ports, self._relay = circuit, dict(ports), relay
        self._wired = frozenset(ports)

    def port(self, channel: int) -> CircuitPort:
        if channel not in self._ports:
            self._ports[channel] = CircuitPort(self._circuit, f"unwired {id(self)}.{channel}")
        return self._ports[channel]

    def join_lows(self, first: int, second: int) -> None:
        if {first, second} <= self._wired:
            lows = self._ports[first].stage.b, self._ports[second].stage.b
            if lows[0] != lows[1]:
                self._circuit.resistor(*lows, BOND_OHM)

    def relay(self, at_s: float, channel: int, closed: bool) -> None:
        self._relay(at_s, channel, closed)
