"""The wiring as a DC network: what a reading should be, with the bench sound or with one thing wrong in it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from instruments.bench import Bench
from instruments.specs import range_for
from instruments.wiring import EARTH, PROBE_OHM, SCOPE_CHANNELS, SOURCE_ROLES, Connection, Line, Role, Route
from sequences.calibration import MAX_LEAK_SIEMENS
from sequences.circuits.contact import CHECK_V

LIMIT_A = 0.05
ITSELF, VOLTMETER, AMMETER = "source", "meter.hi", "meter.amps"  # what takes a reading; or else a scope's tip
LEAKY_LINES = tuple(line for line in Line if line not in (Line.VSS, Line.SOURCE))  # those two are earth

Ohms = tuple[float, float]  # the least and the most
_CONTACT: Ohms = (0.05, 1.5)
_WIRE: Ohms = (0.05, 0.3)
_OPEN: Ohms = (math.inf, math.inf)
_PROBE: Ohms = (0.45 * PROBE_OHM, 1.1 * PROBE_OHM)  # wide, since no small current is read with a probe on
_SHUNT: Ohms = (0.5, 1e3)
_IDLE_SUPPLY: Ohms = (0.05, 1e6)  # it may hold its terminals together, or hardly at all
_IDLE_LOAD: Ohms = (5e5, math.inf)
_LEAK: Ohms = (1 / MAX_LEAK_SIEMENS, math.inf)
_BAD_LEAK: Ohms = (1e4, 1 / MAX_LEAK_SIEMENS)
_RESISTOR_TOLERANCE = 0.02
_STRAY_SIEMENS = 1e-10
_FLOATING_OHM = 5e8

Switch = int | Route  # a relay, or the leads of a route


@dataclass(frozen=True, eq=False)
class Edge:
    name: str
    a: str
    b: str
    ohms: Ohms
    connection: Connection | None = None
    reader: str = ""
    role: Role | None = None  # of the source whose terminals these are
    leak: Line | None = None

    @property
    def switches(self) -> tuple[Switch, ...]:
        """Any one of them makes it. With none, it is always there."""
        made = self.connection
        return () if made is None else (made.relay,) if made.relay else tuple(sorted(made.routes))


@dataclass(frozen=True)
class Trial:
    """One source gives CHECK_V, and one reading is taken."""

    source: Role
    closed: frozenset[Switch]
    reader: str

    @property
    def in_amps(self) -> bool:
        return self.reader in (ITSELF, AMMETER)


@dataclass(frozen=True)
class Suspect:
    """One thing that may be wrong. With no field but `claim`, nothing is."""

    claim: str
    broken: frozenset[Edge] = frozenset()
    welded: int | None = None
    leaky: Line | None = None


SOUND = Suspect("nothing is wrong")


@dataclass(frozen=True)
class Expected:
    low: float
    high: float
    floats: bool = False  # the meter has no DC path, and could read anything


def node(net: str) -> str:
    return EARTH if net in (Line.VSS, Line.SOURCE) else net


class Network:
    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.edges = [*self._wires(), *self._terminals()]
        self.edges += [Edge(f"the leakage of {line}", line, EARTH, _LEAK, leak=line) for line in LEAKY_LINES]
        self.outputs = {edge.role: edge for edge in self.edges if edge.role}
        names = dict.fromkeys([EARTH, *(end for edge in self.edges for end in (edge.a, edge.b))])
        self._rows = np.array([[(n == edge.a) - (n == edge.b) for n in names][1:] for edge in self.edges], float)
        self._index = {edge: index for index, edge in enumerate(self.edges)}
        self._readers = {edge.reader: edge for edge in self.edges if edge.reader}
        self._switches = {edge: frozenset(edge.switches) for edge in self.edges}

    def expected(self, trial: Trial, suspect: Suspect = SOUND) -> Expected:
        (strong, _), (weak, floats) = (self._solve(trial, suspect, corner) for corner in (0, 1))
        return Expected(min(strong, weak), max(strong, weak), floats)

    def reaches_socket(self, role: Role, closed: frozenset[Switch]) -> bool:
        """Whether any wire leads from that source to a contact of the socket, other than through earth."""
        wires = [edge for edge in self.edges if edge.connection and self._is_made(edge, closed)]
        reached = {self.outputs[role].a, self.outputs[role].b} - {EARTH}
        while more := {end for e in wires if {e.a, e.b} & reached for end in (e.a, e.b)} - reached - {EARTH}:
            reached |= more
        return any(net.removesuffix(".2") in list(Line) for net in reached)

    def _wires(self) -> Iterator[Edge]:
        for each in self.bench.wiring.connections:
            if each.farad and not each.ohm:
                continue
            low, high = _CONTACT if each.routes else _WIRE
            ohms = (low + each.ohm * (1 - _RESISTOR_TOLERANCE), high + each.ohm * (1 + _RESISTOR_TOLERANCE))
            yield Edge(str(each), node(each.a), node(each.b), ohms, each)

    def _terminals(self) -> Iterator[Edge]:
        for role in SOURCE_ROLES:
            if spec := self.bench.source(role):
                idle = _OPEN if spec.opens_when_off else _IDLE_LOAD if role is Role.LOAD else _IDLE_SUPPLY
                yield Edge(f"a lead of {role}", f"{role}.hi", f"{role}.lo", idle, role=role)
                if not spec.floats:
                    yield Edge(f"the earth inside {role}", f"{role}.lo", EARTH, _WIRE)
        nets = {net for each in self.bench.wiring.connections for net in (each.a, each.b)}
        inputs = {f"scope.{n}": (f"the probe on scope channel {n}", EARTH, _PROBE) for n in SCOPE_CHANNELS.values()}
        if self.bench.meter:
            inputs[VOLTMETER] = ("a voltage lead of the meter", "meter.lo", _OPEN)
            inputs[AMMETER] = ("the meter's current lead or fuse", "meter.lo", _SHUNT)
        for net, (name, low, ohms) in inputs.items():
            if net in nets:
                yield Edge(name, net, low, ohms, reader=net)

    def _is_made(self, edge: Edge, closed: frozenset[Switch]) -> bool:
        return not self._switches[edge] or not self._switches[edge].isdisjoint(closed)

    def _siemens(self, edge: Edge, trial: Trial, suspect: Suspect, closed: frozenset[Switch], corner: int) -> float:
        if edge in suspect.broken or not self._is_made(edge, closed):
            return 0.0
        if edge.reader == AMMETER != trial.reader and corner:  # a meter on volts may open its shunt
            return 0.0
        return 1 / (_BAD_LEAK if edge.leak and edge.leak is suspect.leaky else edge.ohms)[corner]

    def _solve(self, trial: Trial, suspect: Suspect, corner: int) -> tuple[float, bool]:
        """Corner 0 has the highest level and the least resistances, and corner 1 the opposite."""
        spec, output = self.bench.source(trial.source), self.outputs[trial.source]
        assert spec is not None
        error_v = (range_for(spec.force_v, CHECK_V) or spec.force_v[0]).bound(CHECK_V)
        level_v = CHECK_V + (-error_v if corner else error_v)
        closed = trial.closed | {suspect.welded} if suspect.welded else trial.closed
        siemens = np.array([self._siemens(edge, trial, suspect, closed, corner) for edge in self.edges])
        behind_v = np.array([edge.connection.volts if edge.connection else 0.0 for edge in self.edges])
        at = self._index[output]
        siemens[at], behind_v[at] = 0.0 if output in suspect.broken else 1 / max(spec.output_ohm, _WIRE[0]), level_v
        read = self._readers.get(trial.reader, output)
        rows, row = self._rows, self._rows[self._index[read]]
        conductance = (rows.T * siemens) @ rows + _STRAY_SIEMENS * np.eye(rows.shape[1])
        volts, impedance = np.linalg.solve(conductance, np.stack([(siemens * behind_v) @ rows, row], axis=1)).T
        amps = float((level_v - rows[at] @ volts) * siemens[at])
        most_a = math.inf if spec.min_limit_a is None else LIMIT_A * (0.7 if corner else 1.3)
        share = most_a / abs(amps) if abs(amps) > most_a else 1.0
        if trial.reader == ITSELF:
            return amps * share, False
        if read in suspect.broken:
            return 0.0, trial.reader == VOLTMETER
        value = float(row @ volts) * share * (float(siemens[self._index[read]]) if trial.in_amps else 1.0)
        return value, trial.reader == VOLTMETER and float(row @ impedance) > _FLOATING_OHM
