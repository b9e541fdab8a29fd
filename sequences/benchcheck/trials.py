"""Chooses the readings that would expose each possible fault, and works back from readings to the fault.

Every trial is a loop from one source's high terminal to its low one. Closing all of a loop shows a break in it, and
closing all but one relay shows that relay stuck closed. What lies on no loop cannot be proved with an empty socket.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from instruments.roles import Sample
from instruments.wiring import EARTH, Line, Role, Route
from sequences.benchcheck.network import (
    AMMETER,
    ITSELF,
    LEAKY_LINES,
    SOUND,
    VOLTMETER,
    Edge,
    Expected,
    Network,
    Suspect,
    Switch,
    Trial,
)
from sequences.lead import reads_microamps

MOST_SWITCHES = 4
_SLACK = 0.1
_FLOOR_A, _FLOOR_V = 1e-9, 0.02


@dataclass(frozen=True)
class Loop:
    trial: Trial
    edges: tuple[Edge, ...]


def by_hand(trial: Trial) -> frozenset[Route]:
    return frozenset(each for each in trial.closed if isinstance(each, Route))


def _widened(trial: Trial, expected: Expected, more: float = 0.0) -> tuple[float, float]:
    floor = more + (_FLOOR_A if trial.in_amps else _FLOOR_V)
    return expected.low - _SLACK * abs(expected.low) - floor, expected.high + _SLACK * abs(expected.high) + floor


class Trials:
    def __init__(self, network: Network) -> None:
        self.network = network
        self._from: dict[str, list[tuple[Edge, str]]] = defaultdict(list)
        for edge in filter(self._may_carry, network.edges):
            self._from[edge.a].append((edge, edge.b))
            self._from[edge.b].append((edge, edge.a))
        found = (loop for role in network.outputs if role is not Role.LOAD for loop in self._loops(role))
        self.loops = sorted(found, key=lambda loop: (len(loop.trial.closed), loop.trial.reader != ITSELF))
        self.suspects = list(self._suspects())
        self.chosen: dict[Trial, None] = {}
        self.leakage = self._leakage_trials()
        self.chosen |= dict.fromkeys(self.leakage.values())
        self.unproved = [each for each in self.suspects if not each.leaky and not self._cover(each)]

    def fits(self, trial: Trial, sample: Sample, suspect: Suspect = SOUND) -> bool:
        expected = self.network.expected(trial, suspect)
        low, high = _widened(trial, expected, sample.bound)
        return expected.floats or low <= sample.value <= high

    def diagnose(self, seen: Mapping[Trial, Sample], take: Callable[[Trial], Sample]) -> list[Suspect]:
        """The single faults that explain every reading, after any further readings that can tell them apart."""
        readings = sorted(seen.items(), key=lambda each: self.fits(*each))  # the wrong ones rule out the most
        left = [suspect for suspect in self.suspects if all(self.fits(*each, suspect) for each in readings)]
        tried = set(seen)
        for trial in (trial for suspect in list(left) for trial in self._aimed_at(suspect)):
            if len(left) < 2:
                break
            if trial not in tried and any(self._tells(trial, left[0], other) for other in left[1:]):
                sample = take(trial)
                left = [suspect for suspect in left if self.fits(trial, sample, suspect)]
            tried.add(trial)
        # A relay that does not move already accounts for each of its poles.
        return [each for each in left if not any(each.broken and each.broken < other.broken for other in left)]

    def to_meter(self, role: Role) -> Trial | None:
        """The simplest way to put that source across the meter."""
        ways = [loop for loop in self.loops if (loop.trial.source, loop.trial.reader) == (role, VOLTMETER)]
        direct = (loop.trial for loop in ways if not any(edge.role or edge.leak for edge in loop.edges[1:]))
        return next((trial for trial in direct if self.network.expected(trial).low > 0.1), None)

    def _may_carry(self, edge: Edge) -> bool:
        """A loop may pass through an idle supply, but not through an open output, the load or the load's supply."""
        if edge.role:
            spec = self.network.bench.source(edge.role)
            return spec is not None and not spec.opens_when_off and edge.role is not Role.LOAD
        return not (edge.connection and edge.connection.volts)

    def _loops(self, role: Role) -> Iterator[Loop]:
        output = self.network.outputs[role]
        own = [ITSELF] if reads_microamps(self.network.bench.source(role)) else []

        def walk(at: str, been: set[str], path: tuple[Edge, ...], closed: frozenset[Switch]) -> Iterator[Loop]:
            if at == output.b:
                readers = [edge.reader for edge in path if edge.reader]
                for reader in [VOLTMETER] if VOLTMETER in readers else [*readers, *own]:
                    yield Loop(Trial(role, closed, reader), (output, *path))
                return
            for edge, to in self._from[at]:
                # Nothing would flow back up through a leak or a scope probe.
                if to in been or edge is output or (at == EARTH and (edge.leak or edge.reader)):
                    continue
                made = not edge.switches or not closed.isdisjoint(edge.switches)
                for now in [closed] if made else [closed | {each} for each in edge.switches]:
                    if len(now) <= MOST_SWITCHES:
                        yield from walk(to, been | {to}, (*path, edge), now)

        return walk(output.a, {output.a}, (), frozenset())

    def _suspects(self) -> Iterator[Suspect]:
        edges, bench = self.network.edges, self.network.bench
        poles: dict[int, list[Edge]] = defaultdict(list)
        for edge in edges:
            if edge.connection and edge.connection.relay:
                poles[edge.connection.relay].append(edge)
        for relay, its in poles.items():
            joins = ", ".join(edge.name.removesuffix(f" (relay {relay})") for edge in its)
            yield Suspect(f"relay {relay} ({joins}) does not close, or its wire is broken", frozenset(its))
            yield Suspect(f"relay {relay} ({joins}) is stuck closed", welded=relay)
        # The load's check covers its own wires, and a wire beside an earth inside an instrument does nothing.
        earthed = [{f"{role}.lo", EARTH} for role in bench.roles if (spec := bench.source(role)) and not spec.floats]
        for edge in edges:
            made = edge.connection
            if made and (made.volts or {edge.a, edge.b} & {"load.hi", "load.lo"} or {edge.a, edge.b} in earthed):
                continue
            if made and len(poles.get(made.relay or 0, ())) != 1:
                yield Suspect(f"the {'lead' if made.by_hand else 'wire'} {edge.name} is broken", frozenset({edge}))
            elif edge.reader or edge.role not in (None, Role.LOAD):
                yield Suspect(f"{edge.name} is broken", frozenset({edge}))
        yield from (Suspect(f"the {line} line leaks to earth", leaky=line) for line in LEAKY_LINES)

    def _aimed_at(self, suspect: Suspect) -> Iterator[Trial]:
        for loop in self.loops:
            if suspect.welded in loop.trial.closed:
                yield replace(loop.trial, closed=loop.trial.closed - {suspect.welded})
            elif any(edge in suspect.broken or (edge.leak and edge.leak is suspect.leaky) for edge in loop.edges):
                yield loop.trial

    def _tells(self, trial: Trial, one: Suspect, other: Suspect) -> bool:
        """Whether no reading could suit both. A meter that floats counts only if it has lost its high side."""
        first, second = (self.network.expected(trial, each) for each in (one, other))
        if first.floats or (second.floats and (one is not SOUND or max(-second.low, second.high) > _FLOOR_V / 2)):
            return False
        (low, high), (other_low, other_high) = _widened(trial, first), _widened(trial, second)
        return high < other_low or other_high < low

    def _cover(self, suspect: Suspect) -> bool:
        """Choose a trial that would expose it: one already chosen if possible, and else one that moves no lead."""
        setups = {by_hand(trial) for trial in self.chosen}
        aimed = sorted(self._aimed_at(suspect), key=lambda each: (each not in self.chosen, by_hand(each) not in setups))
        found = next((trial for trial in aimed if self._tells(trial, SOUND, suspect)), None)
        if found:
            self.chosen[found] = None
        return found is not None

    def _leakage_trials(self) -> dict[Line, Trial]:
        found: dict[Line, Trial] = {}
        for loop in self.loops:
            leaks = [edge.leak for edge in loop.edges if edge.leak]
            alone = not any(edge.role or edge.reader not in ("", AMMETER) for edge in loop.edges[1:])
            if leaks and leaks[0] not in found and alone and loop.trial.in_amps:
                found[leaks[0]] = loop.trial
        return {line: trial for line, trial in found.items() if self.network.expected(trial).high < 10 * _FLOOR_A}


def in_working_order(trials: Sequence[Trial]) -> list[Trial]:
    """Those that need the same leads come together."""
    return sorted(trials, key=lambda trial: (sorted(by_hand(trial)), trial.source))
