"""Scopes, generators and switch units on one real circuit, each behind its driver."""

import random

import numpy as np

from instruments.drivers.catalog import models
from instruments.link import Link
from instruments.sim.circuit import Circuit
from instruments.sim.clock import VirtualClock
from instruments.sim.elements import CircuitPort, CircuitTerminals
from instruments.sim.emulators.catalog import emulators
from instruments.sim.ports import Drive
from instruments.sim.visa import manager_for

ADDRESS = "TCPIP0::127.0.0.1::5025::SOCKET"


class Sent(list):
    """A trace that keeps the messages."""

    def log(self, name, event, data):
        if event.name == "SENT":
            self.append(data.decode().strip())


class Bench:
    """One instrument, with its channels 1 and 2 on the nodes `a` and `b`."""

    def __init__(self, model, *, probe=1.0, seed=1):
        self.circuit, self.clock, self.sent, self.moves = Circuit(), VirtualClock(), Sent(), []
        self.ports = {1: CircuitPort(self.circuit, "a", probe=probe), 2: CircuitPort(self.circuit, "b", probe=probe)}
        terminals = CircuitTerminals(self.circuit, self.ports, lambda *move: self.moves.append(move))
        self.emulator = emulators()[model](terminals, random.Random(seed))
        manager = manager_for({ADDRESS: self.emulator}, self.clock)
        self.driver = models()[model].build(Link("unit", ADDRESS, manager, self.clock, timeout_s=5.0, trace=self.sent))
        self._signals = {}

    def ready(self):
        self.driver.connect()
        self.driver.make_safe()
        self.driver.reset()
        return self

    @property
    def now(self):
        return max(self.clock.now(), self.emulator.now)

    def wait(self, seconds):
        self.clock.sleep(self.now + seconds - self.clock.now())

    def say(self, message):
        """Straight to the emulator. Returns its reply without the last line feed."""
        reply = self.emulator.handle(message.encode(), self.now)
        return reply and reply.data.decode("latin-1").removesuffix("\n")

    def step(self, node, volts, after_s=0.0):
        """Move an ideal source on this node."""
        if node not in self._signals:
            self._signals[node] = CircuitPort(self.circuit, node)
            self._signals[node].drive(self.now, Drive(True, -1e3, 1e3, 1.0))
        at_s, port = self.now + after_s, self._signals[node]
        port.steer([at_s, at_s + 1e-7], [port.level_at(at_s), volts])

    def volts(self):
        """The true voltage on `a`, a moment from now."""
        self.wait(0.005)
        return float(self.ports[1].voltage(np.array([self.now]))[0])

    def since(self, start_s, points=20_000):
        self.wait(0.001)
        times = np.linspace(start_s, self.now, points)
        return times, self.ports[1].voltage(times)
