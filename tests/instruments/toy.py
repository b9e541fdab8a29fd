"""A small made-up instrument with its driver, for tests of the layers that every model shares."""

import random
from collections import defaultdict

import numpy as np

from instruments.drivers.base import Driver, Model
from instruments.link import Link
from instruments.sim.clock import VirtualClock
from instruments.sim.ports import Mean
from instruments.sim.scpi import ScpiEmulator, block, command
from instruments.sim.settings import Boolean, Choice, Integer, Number, Setting
from instruments.sim.syntax import ScpiError
from instruments.sim.visa import manager_for
from tests.instruments.transcript import ADDRESS

IDENTITY = "Toy Works,TOY1,0,1.0"
EVERY_BYTE = bytes(range(256))


class OpenPort:
    def __init__(self):
        self.points = [0.0], [0.0]

    def steer(self, times_s, levels):
        self.points = times_s, levels

    def level_at(self, at_s):
        return float(np.interp(at_s, *self.points))

    def mean(self, start_s, end_s):
        return Mean(self.level_at(end_s), 0.0, False)


class OpenTerminals:
    def __init__(self):
        self.ports = defaultdict(OpenPort)
        self.closed = set()

    def port(self, channel):
        return self.ports[channel]

    def relay(self, at_s, channel, closed):
        (self.closed.add if closed else self.closed.discard)(channel)


class Toy(ScpiEmulator):
    model = "TOY1"
    identity = IDENTITY
    max_suffix = 2
    error_depth = 3
    number_format = "+.6E"

    level = Setting("[SOURce#]:VOLTage[:LEVel]", Number(-20, 20), 0.0, then="_steer")
    span = Setting("SENSe#:{VOLTage|CURRent}[:DC]:RANGe", Number(0, 200), 2.0)
    output = Setting("OUTPut[:STATe] [(@)]", Boolean(), False, charge_s=0.015)
    mode = Setting("OUTPut:MODE", Choice("NORMal", "HIZ"), "NORM")
    count = Setting("TRIGger:COUNt", Integer(1, 100), 1)

    def build(self):
        self.text = ""

    def odd_state(self):
        return ["TRIG:COUN 7"]

    def _steer(self, channel):
        if self.level[channel] == 13:
            raise ScpiError(-221)
        port = self.terminals.port(channel)
        port.steer([self.now, self.now + 1e-4], [port.level_at(self.now), self.level[channel]])

    @command("MEASure:VOLTage? [<seconds>]")
    def _measure(self, call):
        start_s = self.now
        self.spend(call.number() if call.args else 0.02)
        return self.show_number(self.terminals.port(1).mean(start_s, self.now).volts)

    @command("ROUTe:{CLOSe|OPEN} (@)")
    def _route(self, call):
        for channel in call.channels:
            self.terminals.relay(self.now, channel, call.word == "CLOS")

    @command("DISPlay:TEXT <text>")
    def _show(self, call):
        self.text = call.string()

    @command("DATA?")
    def _data(self, call):
        return block(EVERY_BYTE, 8)


class ToyDriver(Driver):
    number_shape = r"[+-]\d\.\d{6}E[+-]\d\d"

    def make_safe(self):
        self.forget()
        self.stage("*CLS")
        self.put(":OUTP", False, "(@1)")
        self.sync()

    def reset(self):
        self.forget()
        self.post("*RST")

    def set_and_read(self, level):
        self.put(":VOLT", level)
        return self.link.number(self.ask_proven(":MEAS:VOLT?")[0], self.number_shape)


MODEL = Model("TOY1", "Toy Works,TOY1,", {}, lambda link: ToyDriver(link, MODEL))


def toy(cls=Toy):
    return cls(OpenTerminals(), random.Random(0))


class ToyBench:
    """One toy behind PyVISA, with its driver not yet connected."""

    def __init__(self, injector=None, cls=Toy):
        self.clock = VirtualClock()
        self.terminals = OpenTerminals()
        parts = self.terminals, random.Random(0)
        self.emulator = injector.build("toy", cls, *parts) if injector else cls(*parts)
        self.manager = manager_for({ADDRESS: self.emulator}, self.clock, injector)
        self.link = Link("toy", ADDRESS, self.manager, self.clock, timeout_s=5.0)
        self.driver = MODEL.build(self.link)

    def start(self):
        self.driver.connect()
        self.driver.make_safe()
        return self
