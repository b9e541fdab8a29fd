"""A piecewise-linear circuit, solved from event to event.

Everything that is not linear (a diode's knee, a source's compliance, a comparator) is a `Watch` on a weighted sum of
node voltages, which changes some `Branch` when that sum leaves its band. An instrument is attached by
`elements.CircuitTerminals(circuit, {1: elements.CircuitPort(circuit, "node")})`.
"""

import heapq
import itertools
import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from instruments.sim.span import FOREVER_S, Array, Modes, Span, decompose

EARTH = "earth"
# Every node has this much to earth, so that none is undefined.
STRAY_SIEMENS = 1e-11
STRAY_FARAD = 1e-12
_CORNERS_IN_A_SPAN = 96
_SPANS_KEPT = 4000


@dataclass(eq=False)
class Branch:
    """Carries `siemens` × (Va - Vb) + `amps` from a to b, less `gain` times its input if it has one."""

    a: str
    b: str
    siemens: float = 0.0
    amps: float = 0.0
    farad: float = 0.0
    gain: float = 0.0
    limited: bool = False
    times: list[float] = field(default_factory=list)  # the input's corners; empty if it has none
    levels: list[float] = field(default_factory=list)
    index: int = -1

    def level_at(self, at_s: float) -> float:
        after = bisect_right(self.times, at_s)
        if after in (0, len(self.times)):
            return self.levels[after - 1 if after else 0]
        start, end = self.times[after - 1 : after + 1]
        return self.levels[after - 1] + (self.levels[after] - self.levels[after - 1]) * (at_s - start) / (end - start)


@dataclass(eq=False)
class Watch:
    """Calls `left(upwards)` when the sum leaves `low` to `high`. The call must move the band."""

    weights: Mapping[str, float]
    left: Callable[[bool], None]
    low: float = -math.inf
    high: float = math.inf
    source: Branch | None = None  # whose input is in the sum too
    source_weight: float = 0.0
    passive: bool = False  # part of the network's own law, so settled before anything observes it
    index: int = -1


@dataclass(frozen=True)
class Solved:
    """A span, with the state of the sources during it."""

    span: Span
    nodes: Mapping[str, int]
    sources: Mapping[Branch, tuple[int, float, float, float, bool]]  # column, siemens, amps, gain, limited

    def across(self, branch: Branch) -> Array:
        """Weights by mode for the voltage across a branch."""
        rows = self.span.modes.to_volts
        a, b = self.nodes.get(branch.a), self.nodes.get(branch.b)
        return np.asarray((0 * rows[0] if a is None else rows[a]) - (0.0 if b is None else rows[b]))


class Circuit:
    def __init__(self) -> None:
        self.now = 0.0
        self._branches: list[Branch] = []
        self._watches: list[Watch] = []
        self._events: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()
        self._nodes: dict[str, int] = {}
        self._volts: Array | None = np.zeros(0)
        self._compiled = False
        self._changed = True
        self._history: list[Solved] = []
        self._starts: list[float] = []
        self._valid_to = 0.0
        self._crowded = 0
        self._last_event_s = -1.0

    def add(self, *elements: Branch | Watch) -> None:
        self._restructure()
        self._branches += [each for each in elements if isinstance(each, Branch)]
        self._watches += [each for each in elements if isinstance(each, Watch)]

    def remove(self, *elements: Branch | Watch) -> None:
        self._restructure()
        gone = set(elements)
        for each in gone:
            each.index = -1
        self._branches = [each for each in self._branches if each not in gone]
        self._watches = [each for each in self._watches if each not in gone]

    def resistor(self, a: str, b: str, ohm: float) -> Branch:
        self.add(branch := Branch(a, b, 1 / ohm))
        return branch

    def capacitor(self, a: str, b: str, farad: float) -> Branch:
        self.add(branch := Branch(a, b, farad=farad))
        return branch

    def change(self, branch: Branch, siemens: float, amps: float = 0.0, gain: float = 0.0) -> None:
        if (siemens, amps, gain) != (branch.siemens, branch.amps, branch.gain):
            branch.siemens, branch.amps, branch.gain = siemens, amps, gain
            self._changed = True
            if self._compiled and branch.index >= 0:
                self._siemens[branch.index], self._amps[branch.index] = siemens, amps

    def band(self, watch: Watch, low: float, high: float, source_weight: float = 0.0) -> None:
        self._changed |= source_weight != watch.source_weight
        watch.low, watch.high, watch.source_weight = low, high, source_weight
        if self._compiled and watch.index >= 0:
            self._low[watch.index], self._high[watch.index] = low, high
            if watch.source:
                self._watch_inputs[self._sources.index(watch.source), watch.index] = source_weight

    def at(self, at_s: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._events, (max(at_s, self.now), next(self._order), action))

    def input_moves(self, at_s: float) -> None:
        self._valid_to = min(self._valid_to, max(at_s, self.now))

    def volts(self, a: str, b: str = EARTH) -> float:
        """At the time solved so far."""
        volts = self._present()
        high, low = (float(volts[self._nodes[each]]) if each in self._nodes else 0.0 for each in (a, b))
        return high - low

    def spans(self, start_s: float, end_s: float) -> Iterator[tuple[Solved, float, float]]:
        """Each span that overlaps these times, with the part of them that it covers."""
        self.solve(end_s)
        first = max(bisect_right(self._starts, start_s) - 1, 0)
        last = max(bisect_right(self._starts, end_s) - 1, 0)
        for index in range(first, last + 1):
            begin = start_s if index == first else self._starts[index]
            yield self._history[index], begin, end_s if index == last else self._starts[index + 1]

    def forget(self) -> None:
        """Drop the past."""
        del self._history[:-1], self._starts[:-1]

    def solve(self, until_s: float) -> None:
        while True:
            while self._events and self._events[0][0] <= self.now:
                heapq.heappop(self._events)[2]()
            if self._changed or self.now >= self._valid_to:
                self._begin_span()
            if self.now >= until_s:
                return
            horizon = min(until_s, self._valid_to, self._events[0][0] if self._events else math.inf)
            crossing = self._next_crossing(horizon)
            self.now, self._volts = crossing[0] if crossing else horizon, None
            if crossing:
                crossing[1].left(crossing[2])

    def _present(self) -> Array:
        if self._volts is None:
            self._volts = self._history[-1].span.volts(self.now)
        return self._volts

    def _restructure(self) -> None:
        self._present()
        self._compiled, self._changed = False, True

    def _compile(self) -> None:
        before = dict(zip(self._nodes, self._present().tolist(), strict=True))
        names = dict.fromkeys(node for each in self._branches for node in (each.a, each.b) if node != EARTH)
        self._nodes = nodes = {name: index for index, name in enumerate(names)}
        self._volts = np.array([before.get(name, 0.0) for name in nodes])
        incidence = np.zeros((len(self._branches), len(nodes) + 1))
        for index, branch in enumerate(self._branches):
            branch.index = index
            incidence[index, nodes.get(branch.a, -1)] += 1
            incidence[index, nodes.get(branch.b, -1)] -= 1
        self._incidence = incidence[:, :-1].copy()
        self._siemens = np.array([each.siemens for each in self._branches])
        self._amps = np.array([each.amps for each in self._branches])
        farads = np.array([each.farad for each in self._branches])
        self._stray = np.eye(len(nodes)) * STRAY_SIEMENS
        self._capacitance = (self._incidence.T * farads) @ self._incidence + np.eye(len(nodes)) * STRAY_FARAD
        self._sources = [each for each in self._branches if each.times]
        self._source_rows = self._incidence[[each.index for each in self._sources]]
        self._watches.sort(key=lambda each: not each.passive)
        self._passive = sum(each.passive for each in self._watches)
        weights = np.zeros((len(nodes) + 1, len(self._watches)))
        self._watch_inputs = np.zeros((len(self._sources), len(self._watches)))
        for index, watch in enumerate(self._watches):
            watch.index = index
            for node, weight in watch.weights.items():
                weights[nodes.get(node, -1), index] += weight
            if watch.source:
                self._watch_inputs[self._sources.index(watch.source), index] = watch.source_weight
        self._weights = weights[:-1]
        self._low = np.array([each.low for each in self._watches])
        self._high = np.array([each.high for each in self._watches])
        self._modes: dict[bytes, tuple[Modes, Array, Array, Array]] = {}
        self._compiled = True

    def _topology(self) -> tuple[Modes, Array, Array, Array]:
        key = self._siemens.tobytes()
        if key not in self._modes:
            if len(self._modes) > 500:
                self._modes.clear()
            conductance = (self._incidence.T * self._siemens) @ self._incidence + self._stray
            modes = decompose(conductance, self._capacitance)
            to_volts = modes.to_volts
            watched = to_volts.T @ self._weights
            self._modes[key] = modes, -self._incidence @ to_volts, self._source_rows @ to_volts, watched
        return self._modes[key]

    def _inputs(self) -> tuple[Array, Array]:
        """The coming corners of all inputs, and each input's level at them."""
        moving = [(column, each) for column, each in enumerate(self._sources) if each.times[-1] > self.now]
        corners: set[float] = set()
        for _, source in moving:
            first = bisect_right(source.times, self.now + 1e-10)
            corners.update(source.times[first : first + _CORNERS_IN_A_SPAN])
        last = [self.now + FOREVER_S] if len(corners) < _CORNERS_IN_A_SPAN else []
        times = np.array([self.now, *sorted(corners)[:_CORNERS_IN_A_SPAN], *last])
        inputs = np.empty((len(times), len(self._sources)))
        inputs[:] = [each.levels[-1] for each in self._sources]
        for column, source in moving:
            first = max(bisect_right(source.times, self.now) - 1, 0)
            near = slice(first, first + _CORNERS_IN_A_SPAN + 3)
            inputs[:, column] = np.interp(times, source.times[near], source.levels[near])
        return times, inputs

    def _begin_span(self) -> None:
        if not self._compiled:
            self._compile()
        volts = self._present()
        times, inputs = self._inputs()
        # Diodes and compliances that flip at once are tried again from the same start, lowest first, until all agree.
        # A state that comes round again holds for less than an instant; it is kept, and its end found as a crossing.
        tried: Counter[bytes] = Counter()
        while True:
            modes, by_branch, by_source, self._watched = self._topology()
            gains = np.array([each.gain for each in self._sources])
            span = Span(modes, times, inputs, (inputs * gains) @ by_source + self._amps @ by_branch, volts)
            self._values = span.on_grid(self._watched, self._watch_inputs)
            first = self._values[0, : self._passive]
            over = first > self._high[: self._passive]
            wrong = (over | (first < self._low[: self._passive])).nonzero()[0]
            if not len(wrong):
                break
            tried[state := self._siemens.tobytes() + self._amps.tobytes()] += 1
            if tried[state] > 2:
                break
            self._watches[wrong[0]].left(bool(over[wrong[0]]))
        states = {s: (column, s.siemens, s.amps, s.gain, s.limited) for column, s in enumerate(self._sources)}
        if len(self._history) > _SPANS_KEPT:
            del self._history[: _SPANS_KEPT // 4], self._starts[: _SPANS_KEPT // 4]
        self._history.append(Solved(span, self._nodes, states))
        self._starts.append(self.now)
        self._changed, self._valid_to = False, span.end

    def _next_crossing(self, horizon_s: float) -> tuple[float, Watch, bool] | None:
        span = self._history[-1].span
        first, last = span.grid.searchsorted((self.now, horizon_s), "right").tolist()
        values = self._values[first : last + 1]
        over = values > self._high
        rows, columns = (over | (values < self._low)).nonzero()
        if not len(rows):
            return None
        found = []
        for column in columns[rows == rows[0]].tolist():
            rising = bool(over[rows[0], column])
            level = (self._high if rising else self._low)[column]
            by_mode, by_input = self._watched[:, column], self._watch_inputs[:, column]
            found.append((span.root(by_mode, by_input, level, rising, first + rows[0], self.now), column, rising))
        at_s, column, rising = min(found)
        if at_s > horizon_s:
            return None
        # A sum that sits on its limit could flip for ever on rounding alone, so a crowd of events is thinned out.
        self._crowded = self._crowded + 1 if at_s - self._last_event_s < 1e-8 else 0
        at_s = min(horizon_s, at_s + 1e-9 * 2.0 ** min(max(self._crowded - 30, 0), 30))
        self._last_event_s = at_s
        return at_s, self._watches[column], rising
