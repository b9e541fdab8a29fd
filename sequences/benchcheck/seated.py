"""Proves the relays with a chip in the socket, before a failure is blamed on the chip.

No chip, however bad, can fail these readings. Each socket line is earthed while its path must conduct, and a chip can
only add to a current.
"""

from instruments.bench import Bench
from instruments.errors import BenchError
from instruments.wiring import EARTH, SCOPE_CHANNELS, Connection, Line, Role, Route
from limits.part import Part
from sequences.benchcheck.network import ITSELF, Switch, Trial
from sequences.benchcheck.taking import Taker
from sequences.circuits.contact import CHECK_V
from sequences.lead import reads_microamps
from sequences.reach import pin_on

_FLOWS_A = 50e-6  # a quarter of what CHECK_V drives through the largest series resistor
_USUAL_A = 1e-3  # a reading above it moves to a higher range
_HOLDS_A = 5e-3  # below this the probe SMU has its line at CHECK_V
_OUTPUTS = {
    Line.CHARGE: (Route.PROBE_CHARGE, Route.SCOPE_CHARGE),
    Line.DISCHARGE: (Route.PROBE_DISCHARGE, Route.SCOPE_DISCHARGE),
}


def can_prove(bench: Bench) -> bool:
    connections = bench.wiring.connections
    return Role.PROBE in bench.roles and bool(_earthing(bench)) and not any(each.by_hand for each in connections)


def prove_paths(taker: Taker, bench: Bench, part: Part) -> None:
    """Raises BenchError, naming the relays in doubt. It starts with every output off, and leaves relays closed."""
    earthing, wiring = _earthing(bench), bench.wiring

    def relays(*routes: Route) -> frozenset[Switch]:
        return taker.switches_of(*routes)

    def amps(role: Role, closed: frozenset[Switch]) -> float:
        return taker.take(Trial(role, closed, ITSELF), _USUAL_A).value

    def must_conduct(role: Role, lines: set[Line], *routes: Route) -> None:
        closed = relays(*routes).union(earthing.get(line, 0) for line in lines)
        possible = wiring.routes.issuperset(routes) and lines <= earthing.keys() and reads_microamps(bench.source(role))
        if possible and amps(role, closed) < _FLOWS_A:
            raise _blame(f"No current flows from {role}", closed, "does not close")

    def must_block(role: Role, closed: frozenset[Switch], net: str, most_a: float = _FLOWS_A) -> None:
        if reads_microamps(bench.source(role)) and amps(role, closed) > most_a:
            its = frozenset(each.relay for each in wiring.connections if each.relay and net in (each.a, each.b))
            raise _blame(f"Current flows from {role} by way of {net}", its - closed, "is stuck closed")

    def joining(*ends: str) -> frozenset[Switch]:
        return frozenset(each.relay for each in wiring.connections if each.relay and {each.a, each.b} == set(ends))

    earthed = frozenset[Switch](earthing.values())
    must_block(Role.PROBE, relays(Route.PROBE_EARTH) | earthed, "probe.hi")
    must_block(Role.SENSE, joining("meter.lo", "sense.hi"), "meter.lo")
    if part.cells == 2:
        must_conduct(Role.UPPER_CELL, {Line.VDD, Line.MID}, Route.TWO_CELLS)
    else:
        must_conduct(Role.LOWER_CELL, {Line.VDD}, Route.ONE_CELL)
    must_conduct(Role.SENSE, {Line.SENSE}, Route.SENSE)
    if part.integrated and wiring.routes.issuperset((Route.METER_PACK, Route.PROBE_CHARGE, Route.ONE_CELL)):
        pack = relays(Route.METER_PACK)
        must_block(Role.SENSE, pack, "meter.lo")
        must_block(Role.LOWER_CELL, pack | earthed | relays(Route.ONE_CELL), "meter.hi", _HOLDS_A)
        must_conduct(Role.PROBE, {Line.CHARGE}, Route.POWER_PROBE)
    pullup, closed = relays(Route.PULLUP), earthed | relays(Route.ONE_CELL)
    if pullup and Line.CHARGE in earthing and reads_microamps(bench.source(Role.LOWER_CELL)):
        added_a = amps(Role.LOWER_CELL, closed | pullup) - amps(Role.LOWER_CELL, closed)
        if added_a < CHECK_V / wiring.route_ohm(Route.PULLUP) / 2:
            raise _blame("The pull-up changes no current", pullup, "does not move")
    for line, (probe, scope) in _OUTPUTS.items():
        if pin_on(part, line) and wiring.routes.issuperset((Route.PROBE_EARTH, probe, scope)):
            must_conduct(Role.PROBE, {line}, Route.PROBE_EARTH, probe)
            seen = Trial(Role.PROBE, relays(Route.PROBE_EARTH, probe, scope), f"scope.{SCOPE_CHANNELS[line]}")
            if taker.take(seen, _USUAL_A).value < CHECK_V / 2 and amps(Role.PROBE, seen.closed) < _HOLDS_A:
                raise _blame(f"The scope does not see the {line} line", relays(scope), "does not close")


def _earthing(bench: Bench) -> dict[Line, int]:
    def earths(connection: Connection, line: Line) -> bool:
        return {connection.a, connection.b} == {line, EARTH} and not connection.ohm

    connections = bench.wiring.connections
    return {line: each.relay for line in Line for each in connections if each.relay and earths(each, line)}


def _blame(symptom: str, relays: frozenset[Switch], how: str) -> BenchError:
    *others, last = sorted(map(str, relays))
    named = f"{', '.join(others)} or {last}" if others else last
    return BenchError(f"{symptom}, so the chip is not to blame: relay {named} {how}, or a wire has failed.")
