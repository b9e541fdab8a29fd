"""Keysight 33500B series."""

import math
import re

from instruments.drivers.base import Model
from instruments.drivers.generator import Generator, generator_spec


class Keysight33500b(Generator):
    number_shape = r"[+-]\d\.\d{12,16}E[+-]\d\d"
    fire_command = "*TRG"

    def has_second_output(self) -> bool:
        return re.search(r",335\d[02]B,", self.identity) is not None

    def put_burst_mode(self) -> None:
        # Left at 50 Ω, an open load gets twice what is asked.
        self.put(":OUTP1:LOAD", "INF", reads=math.inf)
        self.put(":SOUR1:FUNC", "PULS")
        self.put(":SOUR1:FUNC:PULS:HOLD", "DCYC")
        self.put(":SOUR1:BURS:MODE", "TRIG")
        self.put(":SOUR1:BURS:NCYC", 1)
        self.put(":TRIG1:SOUR", "BUS")
        self.put(":SOUR1:BURS:STAT", True)


MODEL: Model = Model(
    "33500B",
    r"(Agilent|Keysight) Technologies,335\d\dB,",
    {1: generator_spec(offset_v=0.006, pulse_gain=0.0125, floats=True)},
    lambda link: Keysight33500b(link, MODEL),
    (
        ":OUTP1:POL INV (a burst then rests at the high level)",
        ":SOUR1:VOLT:HIGH, :LOW and :OFFS between bursts (the resting level moves cleanly, or not at all)",
        ":SOUR1:VOLT:RANG:AUTO OFF (keeps its accuracy at 4 mV of amplitude)",
    ),
)
