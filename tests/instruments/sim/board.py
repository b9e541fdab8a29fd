"""A simulated chip with ideal sources on its pins and nothing else. Its state is read from the pins alone."""

import random
from functools import cache

from instruments.sim.chip import Chip
from instruments.sim.circuit import EARTH, Circuit
from instruments.sim.die import pin_node
from instruments.sim.elements import CircuitPort
from instruments.sim.ports import Drive
from instruments.sim.units import SimUnit
from limits.catalog import Catalog
from limits.functions import PinRole

R5460, HM5410G, CM1115, RC01 = FAMILIES = ("R5460N208AA", "HM5410G", "CM1115-PC", "RC01ST5N1A")
ON, CHARGE_OFF, DISCHARGE_OFF, BOTH_OFF, OFF = "on", "charge off", "discharge off", "both off", "off"
EDGE_S = 1e-6


@cache
def part_named(number):
    return Catalog().part(number)


class Board:
    def __init__(self, number, values=None, *, seed=0, awake=True, dead=False, **unit):
        self.part, self.circuit, self.breaches = part_named(number), Circuit(), []
        self.now = 0.0
        self._ports = {}
        for pin in dict.fromkeys(self.part.pinout):
            if pin.role in (PinRole.VSS, PinRole.SOURCE):
                self.circuit.resistor(pin_node(pin.name), EARTH, 1e-4)
            elif pin.role is not PinRole.UNUSED:
                self._ports[pin.name] = CircuitPort(self.circuit, pin_node(pin.name))
                self.circuit.capacitor(pin_node(pin.name), EARTH, 10e-12)
        self._sense = (self.part.pin(PinRole.SENSE) or self.part.pin(PinRole.PACK)).name
        chip = SimUnit("1", self.part, values or {}, **unit)
        self.chip = Chip(self.circuit, chip, random.Random(seed), self.breaches.append, dead)
        self.force("VDD", 0.0)
        if "S1" in self._ports:  # The datasheet's test circuit shows the FETs' state by a pull-up on S1.
            self.force("S1", 3.0, ohm=100e3)
        if awake:
            self.cells(3.4).sense(-0.6).wait(0.003).rest().wait(0.05)

    def _steer(self, pin, drive, level):
        port = self._ports[pin]
        alike = port.driven is not None and port.driven.forces_volts == drive.forces_volts
        start = port.level_at(self.now) if alike else self.circuit.volts(pin_node(pin)) * drive.forces_volts
        port.drive(self.now, drive)
        port.steer([self.now, self.now + EDGE_S], [start, level])
        self.circuit.solve(self.now)
        return self

    def force(self, pin, volts, ohm=0.01, limit_a=100.0):
        return self._steer(pin, Drive(True, -limit_a, limit_a, ohm), volts)

    def inject(self, pin, amps, limit_v=3.0):
        """A current into the pin, from a source that cannot pass `limit_v` either way."""
        return self._steer(pin, Drive(False, -limit_v, limit_v), amps)

    def release(self, pin):
        self._ports[pin].drive(self.now, None)
        return self

    def cells(self, upper, lower=None):
        """One value sets every cell."""
        if self.part.cells == 1:
            return self.force("VDD", upper)
        lower = upper if lower is None else lower
        return self.force("VC", lower).force("VDD", upper + lower)

    def sense(self, volts):
        """None leaves it floating. Where the FETs are on this pin, 1 mA is all that they get."""
        if volts is None:
            return self.release(self._sense)
        return self.force(self._sense, volts, limit_a=1e-3 if self.part.senses_at_pack else 1.0)

    def rest(self):
        return self.sense(0.01 if self.part.integrated else 0.0)

    def wait(self, seconds):
        self.now += seconds
        self.circuit.solve(self.now)
        return self

    def volts(self, pin):
        return self.wait(1e-3).circuit.volts(pin_node(pin))

    def amps(self, pin):
        self.wait(1e-3)
        return self._ports[pin].mean(self.now - 1e-4, self.now).amps

    def time_of_edge(self, pin, level_v, rising, within_s):
        start = self.now
        at_s = self._ports[pin].crossing(level_v, rising, start, self.wait(within_s).now)
        return None if at_s is None else at_s - start

    @property
    def state(self):
        """A chip that senses at its FETs shows only ON or OFF, and only while something drives that pin."""

        def at(role):
            return self.circuit.volts(pin_node(self.part.pin(role).name))

        if self.part.senses_at_pack:
            return ON if abs(at(PinRole.PACK)) < 1e-3 else OFF
        if self.part.integrated:
            return ON if at(PinRole.PACK) < 0.05 else CHARGE_OFF if at(PinRole.PACK) < 1.0 else DISCHARGE_OFF
        charge, discharge = (at(PinRole.VDD) - at(role) < 0.05 for role in (PinRole.CHARGE, PinRole.DISCHARGE))
        return (ON if discharge else DISCHARGE_OFF) if charge else CHARGE_OFF if discharge else BOTH_OFF

    def shows(self, state):
        return self.state == (OFF if self.part.senses_at_pack and state != ON else state)

    def becomes(self, state, after_s):
        """Not yet in that state a tenth before the time, and in it a tenth after."""
        return not self.wait(0.9 * after_s).shows(state) and self.wait(0.2 * after_s).shows(state)

    def stays(self, state, for_s=2.0):
        return all(self.wait(for_s / 50).shows(state) for _ in range(50))
