"""A whole simulated bench: the fixture, with an emulator on it for each instrument of the bench file."""

import random

from pyvisa import ResourceManager

from instruments.bench import Bench
from instruments.sim.clock import VirtualClock
from instruments.sim.emulator import Emulator
from instruments.sim.emulators.catalog import emulators
from instruments.sim.faults import Injector
from instruments.sim.fixture import Fixture
from instruments.sim.units import SimUnit
from instruments.sim.visa import manager_for
from instruments.wiring import Route
from limits.part import Part


class Simulation:
    def __init__(self, bench: Bench, seed: int = 0, faults: Injector | None = None) -> None:
        self.clock = VirtualClock()
        self.fixture = Fixture(bench, random.Random(f"fixture {seed}"))
        self.emulators: dict[str, Emulator] = {}
        self._bench, self._faults = bench, faults
        if faults:
            faults.simulation = self
        for name, entry in bench.instruments.items():
            parts = (self.fixture.terminals(name), random.Random(f"{name} {seed}"))
            model = emulators()[entry.model]
            self.emulators[name] = faults.build(name, model, *parts) if faults else model(*parts)

    def manager(self) -> ResourceManager:
        by_address = {self._bench.instruments[name].address: each for name, each in self.emulators.items()}
        return manager_for(by_address, self.clock, self._faults)

    @property
    def breaches(self) -> list[str]:
        """Every breach of a pin's or a relay's rating so far."""
        return self.fixture.breaches

    def outputs_on(self) -> list[str]:
        """The roles whose terminals are driven. A supply that is off, and only holds its terminals at 0 V, is not."""
        self.fixture.circuit.solve(self.clock.now())
        return self.fixture.outputs_on()

    def load(self, socket: Part, unit: SimUnit | None) -> None:
        self.fixture.load(self.clock.now(), socket, unit)

    def place_leads(self, routes: frozenset[Route]) -> None:
        self.fixture.place_leads(self.clock.now(), routes)
