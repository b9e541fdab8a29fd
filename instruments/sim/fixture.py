"""The bench file's wiring as a circuit, with a socket in it."""

import math
import random
from collections.abc import Iterator

from instruments.bench import Bench
from instruments.sim.chip import Chip
from instruments.sim.circuit import Branch, Circuit, Watch
from instruments.sim.die import pin_node
from instruments.sim.elements import CircuitPort, CircuitTerminals
from instruments.sim.units import SimUnit, parse_fault
from instruments.wiring import (
    EARTH,
    PROBE_RATIO,
    SCOPE_CHANNELS,
    SOURCE_ROLES,
    Connection,
    Line,
    Role,
    Route,
    lines_of,
)
from limits.functions import PinRole
from limits.part import Part, Pin

RELAY_OHM, POWER_RELAY_OHM, SUPPLY_OHM = 0.25, 0.012, 0.01  # each with its leads
OPEN_SIEMENS = 1e-11
OPEN_FARAD, RELAY_TO_EARTH_FARAD, LINE_FARAD, PROBE_FARAD = 3e-12, 40e-12, 30e-12, 15e-12
LINE_LEAK_SIEMENS = 2e-9  # a socket card that has been handled
SIGNAL_RELAY_A, POWER_RELAY_A = 1.0, 30.0
INRUSH_S = 5e-6
CONTACT_OHM = (0.015, 0.030)
FAULT_OHM = 1.0
COLD = 0.05  # volts or amps, below which a contact may move


class Fixture:
    def __init__(self, bench: Bench, rng: random.Random) -> None:
        self.circuit = Circuit()
        self.breaches: list[str] = []
        self.chip: Chip | None = None
        self._bench, self._rng = bench, rng
        self._in_socket: list[Branch] = []
        self._joined = {line.value: EARTH for line in (Line.VSS, Line.SOURCE)}
        self._contacts: dict[Connection, Branch] = {}
        self._ratings: dict[Connection, Watch] = {}
        connections = bench.wiring.connections
        for each in connections:
            if not (each.routes or each.ohm or each.farad or each.volts):
                first, second = sorted((self.node(each.a), self.node(each.b)), key=lambda node: node == EARTH)
                self._joined |= {first: second} if first != second else {}
        for each in connections:
            self._connect(each)
        for line in Line:
            if self.node(line) != EARTH:
                self.circuit.add(
                    Branch(self.node(line), EARTH, LINE_LEAK_SIEMENS * rng.uniform(0.3, 1), farad=LINE_FARAD)
                )
        self.sources: dict[Role, CircuitPort] = {}
        self._ports: dict[str, dict[int, CircuitPort]] = {name: {} for name in bench.instruments}
        for role, assignment in bench.roles.items():
            self._ports[assignment.instrument] |= self._attach(role, assignment.channel)

    def node(self, net: str) -> str:
        while net in self._joined:
            net = self._joined[net]
        return str(net)

    def terminals(self, instrument: str) -> CircuitTerminals:
        return CircuitTerminals(self.circuit, self._ports[instrument], self._relay)

    def breach(self, what: str) -> None:
        self.breaches.append(f"{what}, at {self.circuit.now:.6f} s")

    def outputs_on(self) -> list[str]:
        """A supply that is off still pulls its terminals to exactly 0 V, which no output that is on does."""
        heading_for = {role: port.level_at(math.inf) for role, port in self.sources.items() if port.driven}
        return [role for role, level in heading_for.items() if level != 0]

    def _live(self, at_s: float) -> list[Role]:
        return [role for role, port in self.sources.items() if port.driven and abs(port.level_at(at_s)) > COLD]

    def _connect(self, connection: Connection) -> None:
        a, b = self.node(connection.a), self.node(connection.b)
        if connection.routes:
            self._contacts[connection] = branch = Branch(a, b)
            if connection.relay:
                branch.siemens, branch.farad = OPEN_SIEMENS, OPEN_FARAD
                self.circuit.add(*(Branch(each, EARTH, farad=RELAY_TO_EARTH_FARAD) for each in (a, b)))
                if not connection.ohm:
                    self._watch_rating(connection, branch)
            self.circuit.add(branch)
        elif connection.volts:
            self.circuit.add(Branch(a, b, 1 / SUPPLY_OHM, -connection.volts / SUPPLY_OHM))
        elif connection.ohm or connection.farad:
            self.circuit.add(Branch(a, b, 1 / connection.ohm if connection.ohm else 0.0, farad=connection.farad))

    def _attach(self, role: Role, channel: int) -> dict[int, CircuitPort]:
        def port(high: str, low: str, probe: float = 1.0) -> CircuitPort:
            return CircuitPort(self.circuit, self.node(high), self.node(low), probe)

        if role in SOURCE_ROLES:
            self.sources[role] = port(f"{role}.hi", f"{role}.lo")
            return {channel: self.sources[role]}
        if role is Role.METER:
            return {1: port("meter.hi", "meter.lo"), 2: port("meter.amps", "meter.lo")}
        if role is Role.SCOPE:
            tips = {number: f"scope.{number}" for number in SCOPE_CHANNELS.values()}
            # The emulator adds each probe's resistance, which depends on the input that is chosen.
            self.circuit.add(*(Branch(self.node(tip), EARTH, farad=PROBE_FARAD) for tip in tips.values()))
            return {number: port(tip, EARTH, PROBE_RATIO) for number, tip in tips.items()}
        return {}

    def _relay(self, at_s: float, channel: int, closed: bool) -> None:
        if connections := [each for each in self._contacts if each.relay == channel]:
            self.circuit.at(at_s, lambda: self._move(connections, closed))

    def place_leads(self, at_s: float, routes: frozenset[Route]) -> None:
        """The operator makes these routes, and takes every other lead off."""

        def move() -> None:
            for connection in self._contacts:
                if connection.by_hand:
                    self._move([connection], bool(connection.routes & routes))

        self.circuit.at(at_s, move)

    def _move(self, connections: list[Connection], closed: bool) -> None:
        for connection in connections:
            branch = self._contacts[connection]
            ohm = connection.ohm + (POWER_RELAY_OHM if connection.power else RELAY_OHM)
            siemens = 1 / ohm if closed else OPEN_SIEMENS if connection.relay else 0.0
            if siemens != branch.siemens:
                if live := self._live(self.circuit.now):
                    self.breach(f"{connection} switched with {live[0]} live")
                self.circuit.change(branch, siemens)
                if connection in self._ratings:
                    self._arm_rating(connection)

    def _watch_rating(self, connection: Connection, branch: Branch) -> None:
        """Watches the drop across the contact, which counts only while it is closed and outlasts the inrush."""
        rated_a = POWER_RELAY_A if connection.power else SIGNAL_RELAY_A

        def left(_: bool) -> None:
            self.circuit.band(watch, -math.inf, math.inf)
            self.circuit.at(self.circuit.now + INRUSH_S, again)

        def again() -> None:
            amps = abs(self.circuit.volts(branch.a, branch.b)) * branch.siemens
            if amps >= rated_a:
                self.breach(f"{connection} carried {amps:.1f} A")
            else:
                self._arm_rating(connection)

        self._ratings[connection] = watch = Watch({branch.a: 1.0, branch.b: -1.0}, left)
        self.circuit.add(watch)

    def _arm_rating(self, connection: Connection) -> None:
        siemens = self._contacts[connection].siemens
        drop_v = (POWER_RELAY_A if connection.power else SIGNAL_RELAY_A) / siemens if siemens else math.inf
        self.circuit.band(self._ratings[connection], -drop_v, drop_v)

    def load(self, at_s: float, socket: Part, unit: SimUnit | None) -> None:
        """Change the chip. `socket` is the part whose socket card is fitted."""
        circuit = self.circuit
        circuit.solve(at_s)
        if live := self._live(at_s):
            self.breach(f"the chip was changed with {live[0]} live")
        if self.chip:
            self.chip.remove()
        circuit.remove(*self._in_socket)
        circuit.solve(at_s)
        circuit.forget()
        self.chip, self._in_socket = None, []
        kind, pins = parse_fault(unit) if unit else ("empty", ())
        if unit is None or kind == "empty":
            return
        self._in_socket = list(self._seat(socket, unit.part, kind == "reversed", pins if kind == "open" else ()))
        rails = {"stuck_high": PinRole.VDD, "stuck_low": PinRole.VSS}
        if kind in ("short", *rails):
            rail = unit.part.pin(rails[kind]) if kind in rails else None
            self._in_socket.append(Branch(pin_node(pins[0]), pin_node(rail.name if rail else pins[1]), 1 / FAULT_OHM))
        circuit.add(*self._in_socket)
        self.chip = Chip(circuit, unit, self._rng, self.breach, dead=kind == "dead")

    def _seat(self, socket: Part, chip: Part, turned: bool, lifted: tuple[str, ...]) -> Iterator[Branch]:
        places, pins = _footprint(socket), _footprint(chip)
        if turned:
            pins = pins[len(pins) // 2 :] + pins[: len(pins) // 2]
        roles = frozenset(pin.role for pin in socket.pinout)
        for place, pin in zip(places, pins, strict=True):
            if place and pin and pin.name not in lifted:
                for line in lines_of(place.role, roles):
                    for contact in (line, f"{line}.2"):
                        yield Branch(self.node(contact), pin_node(pin.name), 1 / self._rng.uniform(*CONTACT_OHM))


def _footprint(part: Part) -> list[Pin | None]:
    """Pins round the package. One with an odd number lacks the middle pin of its second side."""
    pins: list[Pin | None] = list(part.pinout)
    if len(pins) % 2:
        pins.insert(len(pins) - (len(pins) + 1) // 4, None)
    return pins
