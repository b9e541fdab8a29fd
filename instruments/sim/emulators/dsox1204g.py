"""Keysight InfiniiVision DSOX1204G."""

import math

import numpy as np

from instruments.sim import charges
from instruments.sim.emulators.acquisition import AUTO_TRIGGER_S, Capture, Phase, Setup
from instruments.sim.emulators.scope import CHANNELS, ScopeEmulator, Source, knob, option
from instruments.sim.scpi import Handler, block, command
from instruments.sim.settings import Boolean, Choice, Number, Values
from instruments.sim.syntax import Call, ScpiError

_MEMORY = 1_000_000  # a channel, with all four on
_MEASUREMENT_RECORD = 62_500
_RUN_BIT = 0x08
_WAIT_BIT = 0x20
_REFERENCES = {"LEFT": 0.1, "CENT": 0.5, "RIGH": 0.9}
_SLOPES = {"POS": (True,), "NEG": (False,), "EITH": (True, False), "ALT": (True, False)}
_FORMATS = {"BYTE": 0, "WORD": 1, "ASC": 4}
_TYPES = {"NORM": 0, "PEAK": 1, "AVER": 2, "HRES": 3}
_CHANNEL = Source("CHANnel", "CHAN")


class Dsox1204g(ScopeEmulator):
    model = "DSOX1204G"
    identity = "KEYSIGHT TECHNOLOGIES,DSOX1204G,{serial},02.12.2021071625"
    error_depth = 30
    gain_error = 0.03
    clock_error = 50e-6
    scales = (500e-6, 10.0)
    offsets = ((0.2001, 2.0), (math.inf, 100.0))
    level_divisions = 6.0

    scale = knob("CHANnel#:SCALe", Number(1e-9), 5.0, "vertical_changed")
    coupling = knob("CHANnel#:COUPling", Choice("AC", "DC"), "DC")
    band_limit = knob("CHANnel#:BWLimit", Boolean(), False)
    time_mode = knob("TIMebase:MODE", Choice("MAIN", "WINDow", "XY", "ROLL"), "MAIN")
    time_scale = knob("TIMebase[:MAIN]:SCALe", Number(5e-9, 50), 100e-6)
    reference = knob("TIMebase:REFerence", Choice("LEFT", "CENTer", "RIGHt"), "CENT")
    position = knob("TIMebase[:MAIN]:POSition", Number(-500, 500), 0.0)
    trigger_mode = knob("TRIGger:MODE", Choice("EDGE", "GLITch", "PATTern", "TV"), "EDGE")
    sweep = knob("TRIGger:SWEep", Choice("AUTO", "NORMal"), "AUTO")
    source = knob("TRIGger[:EDGE]:SOURce", Source("CHANnel", "CHAN", "EXTernal"), 1)
    slope = knob("TRIGger[:EDGE]:SLOPe", Choice("POSitive", "NEGative", "EITHer", "ALTernate"), "POS")
    acquire_type = knob("ACQuire:TYPE", Choice("NORMal", "AVERage", "HRESolution", "PEAK"), "NORM")
    acquire_mode = knob("ACQuire:MODE", Choice("RTIMe", "SEGMented"), "RTIM")
    read_source = option("WAVeform:SOURce", _CHANNEL, 1)
    read_format = option("WAVeform:FORMat", Choice("BYTE", "WORD", "ASCii"), "BYTE")
    points_mode = option("WAVeform:POINts:MODE", Choice("NORMal", "MAXimum", "RAW"), "NORM")
    unsigned = option("WAVeform:UNSigned", Boolean(), True)
    byte_order = option("WAVeform:BYTeorder", Choice("MSBFirst", "LSBFirst"), "MSBF")

    def build(self) -> None:
        super().build()
        self._points = Values(1000)
        self._labels: Values[str] = Values(str)

    def reset(self) -> None:
        super().reset()
        self._armings_read = self.acquisition.armings
        self._edges_read = self.acquisition.edges
        self._digitizing = False

    def odd_state(self) -> list[str]:
        return [
            ":CHAN1:PROB 1;COUP AC;INV ON;:CHAN2:DISP ON;OFFS 3",
            ":TIM:MODE ROLL;SCAL 0.5;REF RIGH;:TRIG:SOUR EXT;SLOP NEG",
            ":WAV:FORM WORD;UNS OFF;BYT LSBF;POIN 100;:RUN;:NOSUCH",
        ]

    def setup(self) -> Setup:
        length_s = 10 * self.time_scale.value
        triggers = self.time_mode.value in ("MAIN", "WIND")
        source = self.source.value if triggers and self.trigger_mode.value == "EDGE" else 0
        return Setup(
            start_s=self.position.value - _REFERENCES[self.reference.value] * length_s,
            length_s=length_s,
            depth=_MEMORY,
            verticals=self.verticals(),
            shown=self.shown_channels(),
            source=source or None,
            level=self.level[source],
            slopes=_SLOPES[self.slope.value],
            auto=self.sweep.value == "AUTO" or not triggers,
        )

    def out_of_range(self) -> None:
        self.queue_error(-222, "Data out of range")

    def execute(self, handler: Handler, call: Call) -> str | bytes | None:
        # :DIGitize blocks everything until it has a record. A real one takes a device clear; here *RST stands for that.
        self._digitizing = self._digitizing and call.header != "*RST" and self.phase() != Phase.STOPPED
        return None if self._digitizing else handler(self, call)

    # Set-up

    @command("CHANnel#:RANGe <volts>")
    def _set_range(self, call: Call) -> None:
        self.scale[call.suffix] = call.number(0, 1e-9) / 8
        self.spend(charges.SCOPE_SETTING_S)
        self.vertical_changed(call.suffix)

    @command("CHANnel#:RANGe?")
    def _range(self, call: Call) -> str:
        return self.show_number(8 * self.scale[call.suffix])

    @command("CHANnel#:LABel <text>")
    def _set_label(self, call: Call) -> None:
        self._labels[call.suffix] = call.string()[:10].upper()
        self.spend(charges.SCOPE_SETTING_S)

    @command("CHANnel#:LABel?")
    def _label(self, call: Call) -> str:
        return f'"{self._labels[call.suffix]}"'

    @command("CHANnel#?")
    def _channel_summary(self, call: Call) -> str:
        n = call.suffix
        return (
            f":CHAN{n}:RANG {self._range(call)};OFFS {self.offset[n]:+.5E};COUP {self.coupling[n]};IMP ONEM;"
            f"DISP {self.shown[n]:d};BWL {self.band_limit[n]:d};INV {self.inverted[n]:d};LAB {self._label(call)};"
            f"UNIT VOLT;PROB {self.probe[n]:+.5E};PROB:SKEW +0.00E+00;STYP SING"
        )

    @command("TIMebase[:MAIN]:RANGe <seconds>")
    def _set_time_range(self, call: Call) -> None:
        self.time_scale.value = call.number(0, 50e-9, 500) / 10
        self.spend(charges.SCOPE_SETTING_S)
        self.changed()

    @command("TIMebase[:MAIN]:RANGe?")
    def _time_range(self, call: Call) -> str:
        return self.show_number(10 * self.time_scale.value)

    @command("TIMebase?")
    def _time_summary(self, call: Call) -> str:
        return (
            f":TIM:MODE {self.time_mode.value};REF {self.reference.value};MAIN:RANG {self._time_range(call)};"
            f"POS {self.show_number(self.position.value)}"
        )

    @command("TRIGger[:EDGE]:LEVel <volts>[,<source>]")
    def _set_trigger_level(self, call: Call) -> None:
        self.set_level(_CHANNEL.at(call, 1) if len(call.args) > 1 else self.source.value, call.number())

    @command("TRIGger[:EDGE]:LEVel? [<source>]")
    def _trigger_level(self, call: Call) -> str:
        return self.show_number(self.level[_CHANNEL.at(call, 0) if call.args else self.source.value])

    @command("SYSTem:PRESet")
    def _preset(self, call: Call) -> None:
        self.reset()

    @command("AUToscale")
    def _autoscale(self, call: Call) -> None:
        self.spend(1.0)
        for channel in self.shown_channels():
            volts = self.ports[channel].voltage(np.linspace(self.now - 0.1, self.now, 1000))
            volts = volts * self.probe[channel] / self.ports[channel].probe
            self.scale[channel] = max(float(np.ptp(volts)) / 6, 0.02 * self.probe[channel])
            self.level[channel] = self.offset[channel] = float(volts.max() + volts.min()) / 2
        self.sweep.value = "AUTO"
        self._run(call)

    # Running

    @command("RUN")
    def _run(self, call: Call) -> None:
        self.acquisition.arm(self.now, self.setup(), single=False)

    @command("STOP")
    def _stop(self, call: Call) -> None:
        self.acquisition.stop(self.now)

    @command("SINGle")
    def _single(self, call: Call) -> None:
        # One that is already waiting just goes on waiting, and so does not set the arm event again.
        if self.acquisition.running or self.phase() != Phase.WAITING:
            self.acquisition.arm(self.now, self.setup(), single=True)

    @command("DIGitize [<source>...]")
    def _digitize(self, call: Call) -> None:
        listed = {_CHANNEL.at(call, index) for index in range(len(call.args))}
        if listed:
            self.shown.update({channel: channel in listed for channel in CHANNELS})
        setup = self.setup()
        self.acquisition.arm(self.now, setup, single=True)
        self.spend(charges.ARM_S + setup.fill_s + AUTO_TRIGGER_S + 1.001 * setup.tail_s)
        self._digitizing = True

    @command("TRIGger:FORCe")
    def _force(self, call: Call) -> None:
        self.acquisition.force(self.now)

    @command("AER?")
    def _arm_event(self, call: Call) -> str:
        self.phase()
        before, self._armings_read = self._armings_read, self.acquisition.armings
        return self.show_integer(self._armings_read > before)

    @command("TER?")
    def _trigger_event(self, call: Call) -> str:
        self.phase()
        before, self._edges_read = self._edges_read, self.acquisition.edges
        return self.show_integer(self._edges_read > before)

    @command("OPERegister:CONDition?")
    def _condition(self, call: Call) -> str:
        phase = self.phase()
        return self.show_integer(_RUN_BIT * (phase != Phase.STOPPED) | _WAIT_BIT * (phase == Phase.WAITING))

    # Transfer

    @command("WAVeform:POINts <count>")
    def _set_points(self, call: Call) -> None:
        self._points.value = call.integer(0, 100, 2 * _MEMORY)
        self.spend(charges.SCOPE_SETTING_S)

    @command("WAVeform:POINts?")
    def _count_points(self, call: Call) -> str:
        return self.show_integer(len(self._chosen()))

    @command("WAVeform:PREamble?")
    def _preamble(self, call: Call) -> str:
        capture = self.record(self.read_source.value)
        setup = capture.setup if capture else self.setup()
        vertical, points = setup.verticals[self.read_source.value], self._chosen()
        steps = 256 if self.read_format.value == "WORD" else 1
        return (
            f"{_FORMATS[self.read_format.value]:+d},{_TYPES[self.acquire_type.value]:+d},"
            f"{len(points) if capture else 0:+d},+1,{setup.length_s / _MEMORY * points.step:+.8E},"
            f"{setup.start_s:+.8E},+0,{vertical.lsb / steps:+.8E},{vertical.centre:+.8E},"
            f"{128 * steps * self.unsigned.value:+d}"
        )

    @command("WAVeform:DATA?")
    def _data(self, call: Call) -> bytes:
        capture = self.record(self.read_source.value)
        if capture is None:
            raise ScpiError(109, "No Data For Operation")
        payload = self._encode(capture)
        self.spend(charges.WAVEFORM_S)
        return block(payload, 8)

    def _chosen(self) -> range:
        """Whole steps through the record, so there may be fewer points than were asked for."""
        raw = self.points_mode.value != "NORM" and self.phase() == Phase.STOPPED
        record = _MEMORY if raw else _MEASUREMENT_RECORD
        if record < self._points.value or self._points.value <= 1000:
            count = min(self._points.value, record)
            return range(0, _MEMORY // count * count, _MEMORY // count)
        return range(0, _MEMORY, _MEMORY // record * math.ceil(record / self._points.value))

    def _encode(self, capture: Capture) -> bytes:
        channel = self.read_source.value
        # Code 0 is kept for a hole in the data; 1 and 255 mean clipped.
        codes = self.acquisition.codes(capture, channel, self._chosen()).clip(-127, 127)
        if self.read_format.value == "ASC":
            vertical = capture.setup.verticals[channel]
            return ",".join(f"{volts: .5e}" for volts in codes * vertical.lsb + vertical.centre).encode()
        if self.read_format.value == "BYTE":
            return bytes((codes + 128 * self.unsigned.value).astype(np.uint8))
        words = codes.astype(np.int32) * 256 + 32768 * self.unsigned.value
        return words.astype(">u2" if self.byte_order.value == "MSBF" else "<u2").tobytes()
