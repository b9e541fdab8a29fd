"""An emulator on a real circuit, with its driver in front of it."""

import random

import numpy as np

from instruments.drivers.catalog import models
from instruments.link import Link
from instruments.sim.circuit import EARTH, Circuit
from instruments.sim.clock import VirtualClock
from instruments.sim.elements import CircuitPort, CircuitTerminals
from instruments.sim.emulators.catalog import emulators
from instruments.sim.ports import Drive
from instruments.sim.visa import manager_for

ADDRESS = "TCPIP0::127.0.0.1::5025::SOCKET"


class Rig:
    """One channel between the nodes `high` and `low`, with `ohm` across it."""

    def __init__(self, model, ohm=None, *, channel=1, low=EARTH, seed=1):
        self.circuit, self.clock, self.channel = Circuit(), VirtualClock(), channel
        self.port = CircuitPort(self.circuit, "high", low)
        self.resistor = ohm and self.circuit.resistor("high", low, ohm)
        self.emulator = emulators()[model](CircuitTerminals(self.circuit, {channel: self.port}), random.Random(seed))
        manager = manager_for({ADDRESS: self.emulator}, self.clock)
        self.driver = models()[model].build(Link("unit", ADDRESS, manager, self.clock, timeout_s=5.0))

    def ready(self):
        self.driver.connect()
        self.driver.make_safe()
        self.driver.reset()
        return self

    def source(self):
        return self.ready().driver.source(self.channel)

    def battery(self, volts, ohm, node="high"):
        """An ideal source behind a resistor, from earth to that node."""
        port = CircuitPort(self.circuit, node)
        port.drive(self.now, Drive(True, -1e3, 1e3, ohm))
        port.steer([self.now, self.now + 1e-6], [0.0, volts])
        self.wait(0.001)
        return port

    @property
    def now(self):
        return max(self.clock.now(), self.emulator.now)

    def wait(self, seconds):
        self.clock.sleep(self.now + seconds - self.clock.now())

    def say(self, message):
        """Straight to the emulator. Returns its reply without the last line feed."""
        reply = self.emulator.handle(message.encode(), self.now)
        return reply and reply.data.decode().removesuffix("\n")

    def true(self):
        """The true state of the terminals, a moment from now."""
        self.wait(0.001)
        return self.port.mean(self.now - 1e-5, self.now)

    def volts_between(self, start_s, end_s, points=2000):
        self.wait(max(end_s - self.now, 0))
        return self.port.voltage(np.linspace(start_s, end_s, points))
