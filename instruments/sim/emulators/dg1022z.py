"""Rigol DG1022Z."""

import math

from instruments.sim import charges
from instruments.sim.emulator import Reply
from instruments.sim.emulators.generator import CHANNELS, GeneratorEmulator, knob
from instruments.sim.scpi import command
from instruments.sim.settings import Choice, Number, Values
from instruments.sim.syntax import Call

_BACKLOG_S = 0.1  # assumed: the fact sheet says only that rapid commands can be lost
_TOP_CODE = 16383
_IDLE_LEVELS = {"TOP": 1.0, "CENTER": 0.0, "BOTTOM": -1.0}
_SHAPE_NAMES = {"PULS": "PULSE", "NOIS": "NOISE"}


class Dg1022z(GeneratorEmulator):
    model = "DG1022Z"
    identity = "Rigol Technologies,DG1022Z,{serial},03.01.12"
    number_format = ".6E"
    integer_format = "d"
    boolean_words = ("OFF", "ON")
    error_format = '{code:d},"{text}"'
    lacks = ("[SOURce#]:FUNCtion:PULSe:HOLD", "[SOURce#]:FUNCtion:PULSe:HOLD?")
    offset_error_v = 0.010
    offset_error_of_amplitude = 0.005
    dac_bits = 14
    reset_amplitude_v = 5.0
    reset_load_ohm = math.inf
    earthed = True

    width = knob("[SOURce#]:FUNCtion:PULSe:WIDTh", Number(16e-9, 1e6), 5e-4, "_width_changed")
    duty = knob("[SOURce#]:FUNCtion:PULSe:DCYCle", Number(0.001, 99.999), 50.0, "_duty_changed")
    symmetry = knob("[SOURce#]:FUNCtion:RAMP:SYMMetry", Number(0, 100), 50.0)
    burst_mode = knob("[SOURce#]:BURSt:MODE", Choice("TRIGgered", "INFinity", "GATed"), "TRIG")
    burst_period = knob("[SOURce#]:BURSt:INTernal:PERiod", Number(2.0166e-6, 500), 0.01)
    delay = knob("[SOURce#]:BURSt:TDELay", Number(0, 100), 0.0)
    trigger_source = knob("[SOURce#]:BURSt:TRIGger:SOURce", Choice("INTernal", "EXTernal", "MANual"), "INT")
    trigger_slope = knob("[SOURce#]:BURSt:TRIGger:SLOPe", Choice("POSitive", "NEGative"), "POS")

    def build(self) -> None:
        super().build()
        self._idle = Values("FPT")

    def odd_state(self) -> list[str]:
        return [
            ":OUTP1 OFF;:OUTP1:IMP 50;:SOUR1:APPL:SQU 50,0.02,0;:OUTP1:POL INV;:SOUR1:BURS:IDLE TOP;:OUTP1 ON;:NOSUCH"
        ]

    def handle(self, message: bytes, at_s: float) -> Reply | None:
        if self.now - at_s > _BACKLOG_S and b"?" not in message:
            return None
        return super().handle(message, at_s)

    def triggers_itself(self, channel: int) -> bool:
        return self.trigger_source[channel] == "INT" and self.burst_mode[channel] == "TRIG"

    def idle(self, channel: int) -> float:
        idle = self._idle[channel]
        if idle == "FPT":  # a pulse is taken to begin at its top, which is the less kind reading
            return 1.0 if self.shape[channel] in ("PULS", "SQU") else math.sin(math.radians(self.burst_phase[channel]))
        return _IDLE_LEVELS[idle] if idle in _IDLE_LEVELS else 2 * int(idle) / _TOP_CODE - 1

    @command("[SOURce#]:BURSt:IDLE <level>")
    def _set_idle(self, call: Call) -> None:
        named = call.text().isalpha()
        self._idle[call.suffix] = call.choice(0, "FPT", *_IDLE_LEVELS) if named else str(call.integer(0, 0, _TOP_CODE))
        self.spend(charges.GENERATOR_SETTING_S)
        self.changed(call.suffix)

    @command("[SOURce#]:BURSt:IDLE?")
    def _show_idle(self, call: Call) -> str:
        return self._idle[call.suffix]

    @command("OUTPut#:{IMPedance|LOAD} <ohms>")
    def _set_impedance(self, call: Call) -> None:
        self.set_load(call)

    @command("OUTPut#:IMPedance?")
    def _impedance(self, call: Call) -> str:
        return self.show_load(call)

    @command("[SOURce#]:FUNCtion[:SHAPe]?")
    def _shape(self, call: Call) -> str:
        return _SHAPE_NAMES.get(self.shape[call.suffix], self.shape[call.suffix])

    @command("[SOURce#]:APPLy:{SINusoid|SQUare|TRIangle|RAMP|PULSe|USER|DC} [<hertz>[,<volts>[,<offset>[,<phase>]]]]")
    def _apply(self, call: Call) -> None:
        """Unlike a Keysight's, it leaves the output switch alone."""
        self.phase[call.suffix] = call.number(3, 0, 360, 0.0) if len(call.args) > 3 else 0.0
        self.apply(call, call.word)

    @command("[SOURce#]:APPLy?")
    def _applied(self, call: Call) -> str:
        n, scale = call.suffix, self.shown_per_volt(call.suffix)
        low, high = self.low[n] * scale, self.high[n] * scale
        fields = [self.show_number(each) for each in (self.frequency[n], high - low, (low + high) / 2, self.phase[n])]
        if self.shape[n] == "DC":
            fields = ["DEF", "DEF", fields[2], "DEF"]
        return f'"{self._shape(call)},{",".join(fields)}"'

    @command("[SOURce#]:BURSt:TRIGger[:IMMediate]")
    def _trigger(self, call: Call) -> None:
        self._fire_by_hand(call.suffix)

    @command("*TRG")
    def _trigger_both(self, call: Call) -> None:
        for channel in CHANNELS:
            self._fire_by_hand(channel)

    def _fire_by_hand(self, channel: int) -> None:
        """A trigger that cannot act is dropped without an error."""
        if self.trigger_source[channel] == "MAN" and self.output[channel]:
            self.fire(channel)
