"""Rigol DG1022Z, DG1032Z and DG1062Z."""

import math
from dataclasses import replace

from instruments.drivers.base import Model
from instruments.drivers.generator import Generator, generator_spec


class Dg1022z(Generator):
    number_shape = r"-?\d\.\d{6}E[+-]\d\d"
    chains_commands = False
    chains_queries = False
    fire_command = ":SOUR1:BURS:TRIG"
    _working = False

    def put_burst_mode(self) -> None:
        self.put(":OUTP1:IMP", "INF", reads=math.inf)
        self.put(":SOUR1:FUNC", "PULS", reads="PULSe")
        self.put(":SOUR1:BURS:MODE", "TRIG")
        self.put(":SOUR1:BURS:NCYC", 1)
        self.put(":SOUR1:BURS:TRIG:SOUR", "MAN")  # left at INT, it fires by itself
        self.put(":SOUR1:BURS:IDLE", "BOTTOM")
        self.put(":SOUR1:BURS", True)

    def follow_period(self, width_s: float) -> None:
        """Whether a new period keeps the width or the duty cycle is not documented, so set the width too."""
        self.forget(":SOUR1:FUNC:PULS:WIDT")
        self.put(":SOUR1:FUNC:PULS:WIDT", width_s, tolerance=1e-4 * width_s)

    def write(self, message: str) -> None:
        """Rapid commands can be lost, so each waits for the setting before it."""
        if self._working and (reply := self.query("*OPC?", None)) != "1":
            raise self.link.garbled(reply, "1")
        super().write(message)
        # After these two a burst may be running, and turning the output off must not wait for its end.
        self._working = message not in (self.fire_command, "*CLS")

    def query(self, message: str, timeout_s: float | None) -> str:
        self._working = False
        return super().query(message, timeout_s)

    def connect(self) -> None:
        self._working = False
        super().connect()


MODEL: Model = Model(
    "DG1022Z",
    r"Rigol Technologies,DG10[236]2Z,",
    {1: replace(generator_spec(offset_v=0.012, pulse_gain=0.015, floats=False), setting_s=0.035)},
    lambda link: Dg1022z(link, MODEL),
    (
        ":SOUR1:BURS:IDLE BOTTOM (old firmware may lack it)",
        ":OUTP1:POL INV (mirrors the idle level too, so that a burst rests at the high level)",
        ":SOUR1:VOLT:HIGH, :LOW and :OFFS between bursts (the resting level moves cleanly, or not at all)",
        ":SOUR1:VOLT:RANG:AUTO OFF (keeps its accuracy at 4 mV of amplitude)",
        "*ESR? (sets its power-on bit)",
    ),
)
