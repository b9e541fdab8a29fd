"""Keysight 33500B series, as a two-channel 33522B."""

import math

from instruments.sim import charges
from instruments.sim.emulators.generator import CHANNELS, PEAK_V, GeneratorEmulator, knob
from instruments.sim.scpi import command
from instruments.sim.settings import Boolean, Choice, Integer, Number, Setting, Values
from instruments.sim.syntax import Call, ScpiError


class Keysight33500b(GeneratorEmulator):
    model = "33500B"
    identity = "Agilent Technologies,33522B,{serial},5.00-1.19-2.00-58-00"
    number_format = "+.15E"
    offset_error_v = 0.004
    offset_error_of_amplitude = 0.0025
    dac_bits = 16
    reset_amplitude_v = 0.2
    reset_load_ohm = 50.0
    earthed = False

    trigger_source = knob("TRIGger#:SOURce", Choice("IMMediate", "EXTernal", "TIMer", "BUS"), "IMM")
    trigger_slope = knob("TRIGger#:SLOPe", Choice("POSitive", "NEGative"), "POS")
    trigger_count = knob("TRIGger#:COUNt", Integer(1, 1_000_000), 1)
    trigger_timer = knob("TRIGger#:TIMer", Number(1e-6, 8000), 1.0)
    frequency_mode = knob("[SOURce#]:FREQuency:MODE", Choice("CW", "LIST", "SWEep", "FIXed"), "CW")
    limited = knob("[SOURce#]:VOLTage:LIMit:STATe", Boolean(), False)
    arb_advance = knob("[SOURce#]:FUNCtion:ARBitrary:ADVance", Choice("TRIGger", "SRATe"), "SRAT")
    arb_filter = knob("[SOURce#]:FUNCtion:ARBitrary:FILTer", Choice("NORMal", "STEP", "OFF"), "STEP")
    arb_rate = knob("[SOURce#]:FUNCtion:ARBitrary:SRATe", Number(1e-6, 250e6), 40e3)
    trigger_output = Setting("OUTPut:TRIGger[:STATe]", Boolean(), False, charges.GENERATOR_SETTING_S)
    sync_source = Setting("OUTPut:SYNC:SOURce", Choice("CH1", "CH2"), "CH1", charges.GENERATOR_SETTING_S)

    def build(self) -> None:
        super().build()
        self._limits: Values[float] = Values(lambda index: PEAK_V if index[1] == "HIGH" else -PEAK_V)

    def odd_state(self) -> list[str]:
        return [":OUTP OFF;:OUTP:LOAD 50;:FUNC SQU;:FREQ 50;:VOLT 0.02;:VOLT:OFFS 0;:OUTP:POL INV;:OUTP ON;:NOSUCH"]

    def triggers_itself(self, channel: int) -> bool:
        return self.trigger_source[channel] in ("IMM", "TIM") and self.burst_mode[channel] == "TRIG"

    def idle(self, channel: int) -> float:
        return -1.0 if self.shape[channel] in ("PULS", "SQU") else math.sin(math.radians(self.burst_phase[channel]))

    def conflict(self, detail: str) -> None:
        self.queue_error(-221, f"Settings conflict; {detail}")

    def bounds(self, channel: int) -> tuple[float, float]:
        if self.limited[channel]:
            return self._limits[channel, "LOW"], self._limits[channel, "HIGH"]
        return super().bounds(channel)

    @command("OUTPut#:LOAD <ohms>")
    def _set_load(self, call: Call) -> None:
        if self.limited[call.suffix]:
            raise ScpiError(-221, "Settings conflict; cannot change the load with voltage limits on")
        self.set_load(call)

    @command("[SOURce#]:VOLTage:LIMit:{HIGH|LOW} <volts>")
    def _set_limit(self, call: Call) -> None:
        scale = self.shown_per_volt(call.suffix)
        self._limits[call.key] = call.number(0, -PEAK_V * scale, PEAK_V * scale) / scale
        self.spend(charges.GENERATOR_SETTING_S)

    @command("[SOURce#]:VOLTage:LIMit:{HIGH|LOW}?")
    def _limit(self, call: Call) -> str:
        return self.show_number(self._limits[call.key] * self.shown_per_volt(call.suffix))

    @command("[SOURce#]:APPLy:{SINusoid|SQUare|TRIangle|RAMP|PULSe|NOISe|DC} [<hertz>[,<amplitude>[,<offset>]]]")
    def _apply(self, call: Call) -> None:
        self.trigger_source[call.suffix] = "IMM"
        self.apply(call, call.word)
        self.spend(charges.OUTPUT_S)
        self.output[call.suffix] = True
        self._switched(call.suffix)

    @command("*TRG")
    def _bus_trigger(self, call: Call) -> None:
        fired = [self.fire(channel) for channel in CHANNELS if self.trigger_source[channel] == "BUS"]
        if not any(fired):
            raise ScpiError(-211)

    @command("TRIGger#")
    def _trigger(self, call: Call) -> None:
        if not self.fire(call.suffix):
            raise ScpiError(-211)

    @command("ABORt")
    def _abort(self, call: Call) -> None:
        for channel in CHANNELS:
            self.changed(channel)

    @command("SYSTem:BEEPer[:IMMediate]", "DISPlay:TEXT <text>", "DISPlay:TEXT:CLEar", "[SOURce#]:DATA:VOLatile:CLEar")
    def _leave_the_output_alone(self, call: Call) -> None:
        return None
