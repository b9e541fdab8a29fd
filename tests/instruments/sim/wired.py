"""A built-in bench's fixture, with ideal sources in place of its instruments."""

import random
from functools import cache

from instruments.benchfile import load_bench
from instruments.sim.fixture import Fixture
from instruments.sim.ports import Drive
from instruments.sim.simulation import Simulation
from instruments.sim.units import SimUnit
from instruments.wiring import Role, Route
from tests.instruments.sim.board import part_named

bench_named = cache(load_bench)


class Wired:
    def __init__(self, name="sim", routes=(), number=None, fault="", emulated=False):
        """`emulated` leaves the instruments on, as they start, so that their inputs load the circuit."""
        self.bench = bench_named(name)
        self.fixture = Simulation(self.bench).fixture if emulated else Fixture(self.bench, random.Random(0))
        for channel in () if emulated else range(1, 5):
            self.fixture.terminals(self.bench.roles[Role.SCOPE].instrument).port(channel).shunt(0.0, 10e6)
        self.circuit, self.now = self.fixture.circuit, 0.0
        if number:
            self.fixture.load(0.0, part_named(number), SimUnit("1", part_named(number), fault=fault))
        self.wait(1.0).connect(*routes)

    def relay(self, channel, closed):
        self.fixture.terminals(self.bench.roles[Role.SWITCH].instrument).relay(self.now, channel, closed)
        return self.wait(0.01)

    def connect(self, *routes):
        routes = frozenset(map(Route, routes))
        self.fixture.place_leads(self.now, routes)
        for channel in {each.relay for each in self.bench.wiring.made_by(routes)} - {None}:
            self.relay(channel, True)
        return self.wait(0.01)

    def force(self, role, level, ohm=0.01, limit=1e3, volts=True, edge_s=1e-4):
        port = self.fixture.sources[Role(role)]
        port.drive(self.now, Drive(volts, -limit, limit, ohm))
        port.steer([self.now, self.now + edge_s], [port.level_at(self.now), level])
        return self

    def wait(self, seconds):
        self.now += seconds
        self.circuit.solve(self.now)
        return self

    def volts(self, net):
        return self.circuit.volts(self.fixture.node(net))

    def read(self, role):
        self.wait(0.02)
        return self.fixture.sources[Role(role)].mean(self.now - 1e-3, self.now)
