"""Rigol DS1054Z."""

import math

import numpy as np

from instruments.sim import charges
from instruments.sim.emulators.acquisition import Capture, Phase, Setup
from instruments.sim.emulators.scope import ScopeEmulator, Source, knob, nearest_step, option
from instruments.sim.scpi import block, command
from instruments.sim.settings import Boolean, Choice, Integer, Number, Values
from instruments.sim.syntax import Call, ScpiError

_DIVISIONS = 12
_SCREEN_POINTS = 1200
_DEPTHS = (12_000, 120_000, 1_200_000, 12_000_000, 24_000_000)  # shared among the channels that are on
_SAMPLES_PER_S = 1e9  # likewise
_GRID = 2  # steps of an acquisition to each sample, so that the screen's points fall on whole steps too
_STEPS = (1, 2, 5)
_MID_SCREEN = 127
_FORMATS = {"BYTE": (0, 250_000), "WORD": (1, 125_000), "ASC": (2, 15_625)}  # its number, and the points in a read
_MODES = {"NORM": 0, "MAX": 1, "RAW": 2}
_SLOPES = {"POS": (True,), "NEG": (False,), "RFAL": (True, False)}
_FIELDS = ("XINC", "XOR", "XREF", "YINC", "YOR", "YREF")


class Ds1000z(ScopeEmulator):
    model = "DS1000Z"
    identity = "RIGOL TECHNOLOGIES,DS1054Z,{serial},00.04.04.SP4"
    number_format = ".6e"
    integer_format = "d"
    error_format = '{code:d},"{text}"'
    gain_error = 0.03
    clock_error = 25e-6
    scales = (0.001, 10.0)
    offsets = ((0.4999, 2.0), (math.inf, 100.0))

    band_limit = knob("CHANnel#:BWLimit", Choice("20M", "OFF"), "OFF")
    vernier = option("CHANnel#:VERNier", Boolean(), False)
    time_mode = knob("TIMebase:MODE", Choice("MAIN", "XY", "ROLL"), "MAIN")
    time_scale = knob("TIMebase[:MAIN]:SCALe", Number(5e-9, 50), 1e-6, "_time_changed")
    time_offset = knob("TIMebase[:MAIN]:OFFSet", Number(), 0.0, "_time_changed")
    trigger_mode = knob("TRIGger:MODE", Choice("EDGE", "PULSe", "SLOPe", "VIDeo", "PATTern"), "EDGE")
    sweep = knob("TRIGger:SWEep", Choice("AUTO", "NORMal", "SINGle"), "AUTO", "_sweep_changed")
    source = knob("TRIGger:EDGe:SOURce", Source("CHANnel", "CHAN", "AC"), 1)
    slope = knob("TRIGger:EDGe:SLOPe", Choice("POSitive", "NEGative", "RFALl"), "POS")
    acquire_type = knob("ACQuire:TYPE", Choice("NORMal", "AVERages", "PEAK", "HRESolution"), "NORM")
    read_source = option("WAVeform:SOURce", Source("CHANnel", "CHAN"), 1)
    read_mode = option("WAVeform:MODE", Choice("NORMal", "MAXimum", "RAW"), "NORM")
    read_format = option("WAVeform:FORMat", Choice("BYTE", "WORD", "ASCii"), "BYTE")
    first = option("WAVeform:STARt", Integer(1, _DEPTHS[-1]), 1)
    last = option("WAVeform:STOP", Integer(1, _DEPTHS[-1]), _SCREEN_POINTS)

    def build(self) -> None:
        super().build()
        self._depth = Values(0)  # one of _DEPTHS, or 0 for AUTO
        self._edges_at_arming = Values(0)
        self._was_stopped = Values(False)

    def odd_state(self) -> list[str]:
        return [
            ":CHAN1:PROB 1;COUP AC;INV ON;:CHAN2:DISP ON;OFFS 3",
            ":TIM:MODE ROLL;SCAL 0.5;:TRIG:EDGE:SOUR AC;SLOP NEG",
            ":WAV:FORM WORD;STAR 100;STOP 200;:RUN;:NOSUCH",
        ]

    def refuse(self, error: ScpiError, text: str) -> None:
        super().refuse(ScpiError(-220) if error.code in (-114, -222, -224) else error, text)

    def centre(self, channel: int) -> float:
        return -self.offset[channel]

    def vertical_changed(self, channel: int) -> None:
        if not self.vernier[channel]:
            self.scale[channel] = self.probe[channel] * nearest_step(self.scale[channel] / self.probe[channel], _STEPS)
        super().vertical_changed(channel)

    def setup(self) -> Setup:
        points, length_s = self._memory()
        triggers = self.time_mode.value == "MAIN"
        source = self.source.value if triggers and self.trigger_mode.value == "EDGE" else 0
        return Setup(
            start_s=self.time_offset.value - length_s / 2,
            length_s=length_s,
            depth=_GRID * points,
            verticals=self.verticals(),
            shown=self.shown_channels(),
            source=source or None,
            level=self.level[source],
            slopes=_SLOPES[self.slope.value],
            auto=self.sweep.value == "AUTO" or not triggers,
        )

    # Set-up

    def _sharers(self) -> int:
        return (1, 1, 2, 4, 4)[len(self.shown_channels())]

    def _memory(self) -> tuple[int, float]:
        """A channel's points, and how long they last: longer than the screen once it can sample no faster."""
        rate, screen_s = _SAMPLES_PER_S / self._sharers(), _DIVISIONS * self.time_scale.value
        points = self._depth.value // self._sharers()
        points = points or min(max(round(rate * screen_s), _SCREEN_POINTS), _DEPTHS[3] // self._sharers())
        return points, max(screen_s, points / rate)

    def _time_changed(self) -> None:
        self.time_scale.value = nearest_step(self.time_scale.value, _STEPS)
        latest_s = max(1.0, 10 * self.time_scale.value)
        self.time_offset.value = min(max(self.time_offset.value, -self._memory()[1] / 2), latest_s)
        self.changed()

    @command("ACQuire:MDEPth <points>")
    def _set_depth(self, call: Call) -> None:
        depth = 0 if call.text().upper() == "AUTO" else call.integer(0, 1) * self._sharers()
        if depth and depth not in _DEPTHS:
            raise ScpiError(-220)
        self.spend(charges.SCOPE_SETTING_S)
        if self.acquisition.running:  # otherwise it is ignored, with no error
            self._depth.value = depth
            self.changed()

    @command("ACQuire:MDEPth?")
    def _show_depth(self, call: Call) -> str:
        return str(self._depth.value // self._sharers() or "AUTO")

    @command("ACQuire:SRATe?")
    def _sample_rate(self, call: Call) -> str:
        points, length_s = self._memory()
        return self.show_number(points / length_s)

    @command("TRIGger:EDGe:LEVel <volts>")
    def _set_trigger_level(self, call: Call) -> None:
        self.set_level(self.source.value or 1, call.number())

    @command("TRIGger:EDGe:LEVel?")
    def _trigger_level(self, call: Call) -> str:
        return self.show_number(self.level[self.source.value or 1])

    # Running

    def _sweep_changed(self) -> None:
        if self.sweep.value == "SING":
            self._begin()
        else:
            self.changed()

    def _begin(self) -> None:
        self._was_stopped.value = not self.acquisition.running and self.phase() == Phase.STOPPED
        self.acquisition.arm(self.now, self.setup(), single=self.sweep.value == "SING")
        self._edges_at_arming.value = self.acquisition.edges

    @command("RUN")
    def _run(self, call: Call) -> None:
        self._begin()

    @command("SINGle")
    def _single(self, call: Call) -> None:
        self.sweep.value = "SING"
        self._begin()

    @command("STOP")
    def _stop(self, call: Call) -> None:
        self.acquisition.stop(self.now)

    @command("TFORce")
    def _force(self, call: Call) -> None:
        self.acquisition.force(self.now)

    @command("TRIGger:STATus?")
    def _status(self, call: Call) -> str:
        """The old STOP outlives :SINGle, and *OPC? does not wait for it to go."""
        return {
            Phase.STOPPED: "STOP",
            Phase.ARMING: "STOP" if self._was_stopped.value else "RUN",
            Phase.FILLING: "RUN",
            Phase.WAITING: "AUTO" if self.sweep.value == "AUTO" else "WAIT",
            Phase.TRIGGERED: "TD",
        }[self.phase()]

    @command("TRIGger:POSition?")
    def _trigger_position(self, call: Call) -> str:
        self.phase()
        if self.acquisition.edges == self._edges_at_arming.value:
            return "-2"
        points, length_s = self._memory()
        index = round(points * (0.5 - self.time_offset.value / length_s))
        return str(index if 0 <= index < points else -1)

    # Transfer

    def _chosen(self, setup: Setup) -> range:
        """The memory, which only a stopped scope gives, or else the screen."""
        if self.read_mode.value != "NORM" and self.phase() == Phase.STOPPED:
            return range(0, setup.depth, _GRID)
        on_screen = setup.depth * _DIVISIONS * self.time_scale.value / setup.length_s
        step = max(round(on_screen / _SCREEN_POINTS), 1)
        reach = min(_SCREEN_POINTS // 2, setup.depth // 2 // step) * step
        return range(setup.depth // 2 - reach, setup.depth // 2 + reach, step)

    def _described(self) -> list[str]:
        head = [str(_FORMATS[self.read_format.value][0]), str(_MODES[self.read_mode.value])]
        capture, show = self.record(self.read_source.value), self.show_number
        if capture is None:
            return [*head, "0", "1", show(0), show(0), "0", show(0), "0", str(_MID_SCREEN)]
        setup = capture.setup
        vertical, points, grid_s = setup.verticals[self.read_source.value], self._chosen(setup), setup.step_s
        across = [show(grid_s * points.step), show(setup.start_s + grid_s * points.start), "0"]
        upward = [show(vertical.lsb), str(round(-vertical.centre / vertical.lsb)), str(_MID_SCREEN)]
        return [*head, str(len(points)), "1", *across, *upward]

    @command("WAVeform:PREamble?")
    def _preamble(self, call: Call) -> str:
        return ",".join(self._described())

    @command("WAVeform:POINts?")
    def _count_points(self, call: Call) -> str:
        capture = self.record(self.read_source.value)
        return str(len(self._chosen(capture.setup if capture else self.setup())))

    @command("WAVeform:{XINCrement|XORigin|XREFerence|YINCrement|YORigin|YREFerence}?")
    def _field(self, call: Call) -> str:
        return self._described()[4 + _FIELDS.index(call.word)]

    @command("WAVeform:DATA?")
    def _data(self, call: Call) -> bytes:
        capture = self.record(self.read_source.value)
        payload = b"" if capture is None else self._encode(capture)
        self.spend(charges.WAVEFORM_S)
        return block(payload, 9)

    def _encode(self, capture: Capture) -> bytes:
        channel, points = self.read_source.value, self._chosen(capture.setup)[self.first.value - 1 : self.last.value]
        if not 0 < len(points) <= _FORMATS[self.read_format.value][1]:
            self.queue_error(-220, "Parameter error")
            return b""
        codes = self.acquisition.codes(capture, channel, points).clip(-_MID_SCREEN, 255 - _MID_SCREEN)
        if self.read_format.value == "ASC":
            vertical = capture.setup.verticals[channel]
            return ",".join(map(self.show_number, codes * vertical.lsb + vertical.centre)).encode()
        return bytes((codes + _MID_SCREEN).astype(np.uint8 if self.read_format.value == "BYTE" else "<u2"))
