"""What function generators share: coupled levels behind 50 Ω, a burst, and attenuators that glitch.

Levels are kept as open-circuit volts. The load setting changes only the numbers that are sent and shown.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from instruments.sim import charges
from instruments.sim.emulators.acquisition import within
from instruments.sim.ports import Drive
from instruments.sim.scpi import ScpiEmulator, command
from instruments.sim.settings import Boolean, Choice, Kind, Number, Setting, T, Values
from instruments.sim.syntax import Call

CHANNELS = (1, 2)
SOURCE_OHM = 50.0
PEAK_V = 10.0
_LEAST_V = 0.002  # peak to peak
_STAGE = Drive(forces_volts=True, low=-0.4, high=0.4, ohm=SOURCE_OHM)
_ATTENUATORS = (0.1, 0.32, 1.0, 3.2, PEAK_V)  # the peak that each setting of the relays can give
_GLITCH_S = 0.002
_SETTLE_S = 5e-6
_LEAST_WIDTH_S = 16e-9
_CYCLES_DRAWN = 200  # of a waveform that runs freely; each further setting draws as many again
_SINE = [(step / 16, math.sin(math.tau * step / 16)) for step in range(16)]

Points = list[tuple[float, float]]


def knob(pattern: str, kind: Kind[T], default: T, then: str = "changed") -> Setting[T]:
    return Setting(pattern, kind, default, charges.GENERATOR_SETTING_S, then)


@dataclass(frozen=True)
class _Errors:
    offset_gain: float
    offset_v: float
    offset_of_amplitude: float
    amplitude_gain: float
    amplitude_v: float


class GeneratorEmulator(ScpiEmulator):
    max_suffix = len(CHANNELS)
    offset_error_v: ClassVar[float]  # into an open load
    offset_error_of_amplitude: ClassVar[float]
    dac_bits: ClassVar[int]
    reset_amplitude_v: ClassVar[float]  # peak to peak, into an open load
    reset_load_ohm: ClassVar[float]
    earthed: ClassVar[bool]

    output = Setting("OUTPut#[:STATe]", Boolean(), False, charges.OUTPUT_S, "_switched")
    polarity = knob("OUTPut#:POLarity", Choice("NORMal", "INVerted"), "NORM")
    sync_output = knob("OUTPut#:SYNC[:STATe]", Boolean(), True)
    shape = knob(
        "[SOURce#]:FUNCtion[:SHAPe]",
        Choice("SINusoid", "SQUare", "TRIangle", "RAMP", "PULSe", "PRBS", "NOISe", "ARB", "USER", "DC"),
        "SIN",
        "_mode_changed",
    )
    frequency = knob("[SOURce#]:FREQuency[:FIXed]", Number(1e-6, 25e6), 1e3, "_period_changed")
    phase = knob("[SOURce#]:PHASe[:ADJust]", Number(-360, 360), 0.0)
    unit = knob("[SOURce#]:VOLTage:UNIT", Choice("VPP", "VRMS", "DBM"), "VPP")
    auto_range = knob("[SOURce#]:VOLTage:RANGe:AUTO", Boolean(), True)
    square_duty = knob("[SOURce#]:FUNCtion:SQUare:DCYCle", Number(0.01, 99.99), 50.0)
    symmetry = knob("[SOURce#]:FUNCtion:RAMP:SYMMetry", Number(0, 100), 100.0)
    hold = knob("[SOURce#]:FUNCtion:PULSe:HOLD", Choice("WIDTh", "DCYCle"), "WIDT")
    width = knob("[SOURce#]:FUNCtion:PULSe:WIDTh", Number(_LEAST_WIDTH_S, 1e6), 1e-4, "_width_changed")
    duty = knob("[SOURce#]:FUNCtion:PULSe:DCYCle", Number(0.001, 99.999), 10.0, "_duty_changed")
    edge = knob("[SOURce#]:FUNCtion:PULSe:TRANsition[:BOTH]", Number(8.4e-9, 1e-6), 1e-8)
    burst = knob("[SOURce#]:BURSt[:STATe]", Boolean(), False, "_mode_changed")
    burst_mode = knob("[SOURce#]:BURSt:MODE", Choice("TRIGgered", "GATed"), "TRIG")
    cycles = knob("[SOURce#]:BURSt:NCYCles", Number(1, 1e8), 1.0)
    burst_period = knob("[SOURce#]:BURSt:INTernal:PERiod", Number(1e-6, 8000), 0.01)
    burst_phase = knob("[SOURce#]:BURSt:PHASe", Number(-360, 360), 0.0)
    gate_polarity = knob("[SOURce#]:BURSt:GATE:POLarity", Choice("NORMal", "INVerted"), "NORM")
    delay = knob("TRIGger#:DELay", Number(0, 1000), 0.0)

    def build(self) -> None:
        self.ports = {channel: self.terminals.port(channel) for channel in CHANNELS}
        self.terminals.join_lows(*CHANNELS)
        self.ports[1].earth(self.now, self.earthed)
        limits = (0.01, self.offset_error_v, self.offset_error_of_amplitude, 0.01, 0.002)
        self._errors = {each: _Errors(*(within(self.rng, limit) for limit in limits)) for each in CHANNELS}
        self._clock = 1 + within(self.rng, 2e-6)
        self.high = Values(self.reset_amplitude_v / 2)
        self.low = Values(-self.reset_amplitude_v / 2)
        self.load = Values(self.reset_load_ohm)
        self.burst_ends_s = Values(0.0)
        self._attenuator = Values(next(each for each in _ATTENUATORS if each >= self.reset_amplitude_v / 2))

    def reset(self) -> None:
        super().reset()
        for port in self.ports.values():
            port.drive(self.now, None)

    def finish(self) -> bool:
        self.wait_until(max(self.burst_ends_s[channel] for channel in CHANNELS))
        return True

    @abstractmethod
    def triggers_itself(self, channel: int) -> bool:
        """Whether bursts follow one another with no trigger from outside."""

    @abstractmethod
    def idle(self, channel: int) -> float:
        """Where the output rests between bursts, from -1 (the low level) to 1, before any inversion."""

    def conflict(self, detail: str) -> None:
        """A setting has been moved to fit another."""

    def bounds(self, channel: int) -> tuple[float, float]:
        return -PEAK_V, PEAK_V

    def shown_per_volt(self, channel: int) -> float:
        load = self.load[channel]
        return 1.0 if math.isinf(load) else load / (load + SOURCE_OHM)

    def fire(self, channel: int) -> bool:
        """Start one burst. False if it is not waiting for a trigger."""
        waiting = self.burst[channel] and self.burst_mode[channel] == "TRIG" and self.now >= self.burst_ends_s[channel]
        if waiting:
            start_s = self.now + self.delay[channel]
            self.burst_ends_s[channel] = start_s + self.cycles[channel] * self._period_s(channel)
            self._draw(channel, self._burst(channel, start_s))
        return waiting

    def changed(self, channel: int) -> None:
        """Any setting ends a burst, and starts the waveform again."""
        self.burst_ends_s[channel] = 0.0
        start_s = self.now + _SETTLE_S
        glitch: Points = []
        if self._move_attenuators(channel):
            glitch = [(start_s, 0.0), (start_s + _GLITCH_S, 0.0)]
            start_s += _GLITCH_S + _SETTLE_S
        if not self.output[channel]:
            return
        if self.shape[channel] == "DC":
            points = [(start_s, 0.0)]
        elif not self.burst[channel]:
            points = self._cycles(channel, start_s, _CYCLES_DRAWN)
        else:
            points = [(start_s, self.idle(channel))]
            if self.triggers_itself(channel):
                every_s = max(self.burst_period[channel], self.cycles[channel] * self._period_s(channel) + 2e-6)
                for index in range(max(_CYCLES_DRAWN // round(self.cycles[channel]), 1)):
                    points += self._burst(channel, start_s + index * every_s)
        self._draw(channel, points, glitch)

    # Levels

    @command("[SOURce#]:VOLTage[:LEVel][:IMMediate]:{HIGH|LOW|OFFSet} <volts>")
    def _set_level(self, call: Call) -> None:
        channel = call.suffix
        volts = call.number() / self.shown_per_volt(channel)
        low, high = self.low[channel], self.high[channel]
        if call.word == "OFFS":
            self.set_levels(channel, volts, high - low)
            return
        if call.word == "HIGH":
            low, high = min(low, volts - _LEAST_V), volts
        else:
            low, high = volts, max(high, volts + _LEAST_V)
        if low < self.low[channel] if call.word == "HIGH" else high > self.high[channel]:
            self.conflict("the other level has been moved")
        self.set_levels(channel, (low + high) / 2, high - low)

    @command("[SOURce#]:VOLTage[:LEVel][:IMMediate]:{HIGH|LOW|OFFSet}?")
    def _level(self, call: Call) -> str:
        low, high = self.low[call.suffix], self.high[call.suffix]
        volts = {"HIGH": high, "LOW": low, "OFFS": (low + high) / 2}[call.word]
        return self.show_number(round(volts * self.shown_per_volt(call.suffix), 12))

    @command("[SOURce#]:VOLTage[:LEVel][:IMMediate][:AMPLitude] <volts>")
    def _set_amplitude(self, call: Call) -> None:
        channel = call.suffix
        amplitude = call.number(0, 0) / self.shown_per_volt(channel)
        self.set_levels(channel, (self.low[channel] + self.high[channel]) / 2, amplitude)

    @command("[SOURce#]:VOLTage[:LEVel][:IMMediate][:AMPLitude]?")
    def _amplitude(self, call: Call) -> str:
        channel = call.suffix
        return self.show_number(round((self.high[channel] - self.low[channel]) * self.shown_per_volt(channel), 12))

    def set_levels(self, channel: int, offset: float, amplitude: float) -> None:
        self.spend(charges.GENERATOR_SETTING_S)
        least, most = self.bounds(channel)
        half = max(amplitude, _LEAST_V) / 2
        if self.shape[channel] == "DC":
            offset, asked = min(max(offset, least), most), offset
            half = min(half, max(min(most - offset, offset - least), _LEAST_V / 2))
            low, high, moved = offset - half, offset + half, offset != asked
        else:
            low = min(max(offset - half, least), most - _LEAST_V)
            high = min(max(offset + half, low + _LEAST_V), most)
            moved = max(abs(low - offset + half), abs(high - offset - half)) > 1e-9
        if moved:
            self.conflict("the level has been limited")
        self.low[channel], self.high[channel] = low, high
        self.changed(channel)

    def set_load(self, call: Call) -> None:
        infinite = call.text().upper() in ("INF", "INFINITY")
        self.load[call.suffix] = math.inf if infinite else call.number(0, 1, 1e4, SOURCE_OHM)
        self.spend(charges.GENERATOR_SETTING_S)

    @command("OUTPut#:LOAD?")
    def show_load(self, call: Call) -> str:
        return self.show_number(min(self.load[call.suffix], 9.9e37))

    def apply(self, call: Call, shape: str) -> None:
        """APPLy: a frequency, an amplitude and an offset, each of which may be left out."""
        channel, scale = call.suffix, self.shown_per_volt(call.suffix)
        given = [None if text.upper().startswith("DEF") else call.number(at) for at, text in enumerate(call.args)]
        frequency, amplitude, offset = [*given, None, None, None][:3]
        if frequency is not None and shape != "DC":
            self.frequency[channel] = call.number(0, 1e-6, 25e6)
        self.shape[channel], self.burst[channel], self.auto_range[channel] = shape, False, True
        self._period_changed(channel)
        amplitude = self.reset_amplitude_v if amplitude is None else amplitude / scale
        self.set_levels(channel, (offset or 0.0) / scale, amplitude)

    # Timing

    @command("[SOURce#]:FUNCtion:PULSe:PERiod <seconds>")
    def _set_period(self, call: Call) -> None:
        self.frequency[call.suffix] = 1 / call.number(0, 40e-9, 1e6)
        self.spend(charges.GENERATOR_SETTING_S)
        self._period_changed(call.suffix)

    @command("[SOURce#]:FUNCtion:PULSe:PERiod?")
    def _period(self, call: Call) -> str:
        return self.show_number(1 / self.frequency[call.suffix])

    @command("[SOURce#]:PHASe:SYNChronize")
    def _align(self, call: Call) -> None:
        for channel in CHANNELS:
            self.changed(channel)

    def _mode_changed(self, channel: int) -> None:
        if self.burst[channel] and self.shape[channel] == "DC":
            self.burst[channel] = False
            self.conflict("not able to burst DC, burst turned off")
        self.changed(channel)

    def _period_changed(self, channel: int) -> None:
        (self._width_changed if self.hold[channel] == "WIDT" else self._duty_changed)(channel)

    def _duty_changed(self, channel: int) -> None:
        self.width[channel] = self.duty[channel] / 100 / self.frequency[channel]
        self._width_changed(channel)

    def _width_changed(self, channel: int) -> None:
        most_s = 1 / self.frequency[channel] - _LEAST_WIDTH_S
        if self.width[channel] > most_s:
            self.width[channel] = most_s
            if self.shape[channel] == "PULS":
                self.conflict("pulse width decreased due to period")
        self.duty[channel] = 100 * self.width[channel] * self.frequency[channel]
        self.changed(channel)

    # The output

    def _switched(self, channel: int) -> None:
        port = self.ports[channel]
        if self.output[channel]:
            # The waveform is already there when the relay closes.
            resting = self.idle(channel) if self.burst[channel] else 0.0
            port.steer([self.now - _SETTLE_S, self.now], [port.level_at(self.now), self._volts(channel, resting)])
        port.drive(self.now, _STAGE if self.output[channel] else None)
        self.changed(channel)

    def _move_attenuators(self, channel: int) -> bool:
        low, high = self.low[channel], self.high[channel]
        peak = abs(low + high) / 2 if self.shape[channel] == "DC" else max(-low, high)
        needed = next((each for each in _ATTENUATORS if each >= peak - 1e-9), PEAK_V)
        before = self._attenuator[channel]
        self._attenuator[channel] = needed if self.auto_range[channel] else max(needed, before)
        return self._attenuator[channel] != before

    def _period_s(self, channel: int) -> float:
        return self._clock / self.frequency[channel]

    def _cycles(self, channel: int, start_s: float, count: int) -> Points:
        """From -1 to 1. Noise and arbitrary waveforms are drawn as a sine of the same size."""
        shape, period_s = self.shape[channel], self._period_s(channel)
        cycle = _SINE
        if shape in ("PULS", "SQU"):
            part = (self.duty if shape == "PULS" else self.square_duty)[channel] / 100
            edge = self.edge[channel] / period_s
            cycle = [(0.0, -1.0), (edge, 1.0), (part, 1.0), (part + edge, -1.0)]
        elif shape in ("RAMP", "TRI"):
            rise = min(max(self.symmetry[channel] / 100, 1e-4), 1 - 1e-4) if shape == "RAMP" else 0.5
            cycle = [(0.0, 0.0), (rise / 2, 1.0), (1 - rise / 2, -1.0)]
        points = [(start_s + (index + at) * period_s, value) for index in range(count) for at, value in cycle]
        return [*points, (start_s + count * period_s, cycle[0][1])]

    def _burst(self, channel: int, start_s: float) -> Points:
        edge_s, idle = self.edge[channel], self.idle(channel)
        points = self._cycles(channel, start_s + 2 * edge_s, min(round(self.cycles[channel]), _CYCLES_DRAWN))
        return [(start_s + edge_s, idle), *points, (points[-1][0] + edge_s, idle)]

    def _volts(self, channel: int, value: float) -> float:
        errors, low, high = self._errors[channel], self.low[channel], self.high[channel]
        amplitude = 0.0 if self.shape[channel] == "DC" else high - low
        offset = (low + high) / 2 * (1 + errors.offset_gain) + errors.offset_v + errors.offset_of_amplitude * amplitude
        swing = (amplitude * (1 + errors.amplitude_gain) + errors.amplitude_v) / 2 if amplitude else 0.0
        step = 2 * self._attenuator[channel] / (1 << self.dac_bits)
        return round((offset + swing * (-value if self.polarity[channel] == "INV" else value)) / step) * step

    def _draw(self, channel: int, points: Points, before: Points | None = None) -> None:
        port = self.ports[channel]
        volts = {value: self._volts(channel, value) for value in {value for _, value in points}}
        times, levels = [self.now], [port.level_at(self.now)]
        for at_s, level in [*(before or ()), *((at_s, volts[value]) for at_s, value in points)]:
            if at_s > times[-1]:
                times.append(at_s)
                levels.append(level)
        port.steer(times, levels)
