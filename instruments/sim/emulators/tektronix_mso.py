"""Tektronix 4 Series MSO, with passive probes that do not tell it their ratio."""

import math
import re
from functools import cache

from instruments.sim import charges
from instruments.sim.emulators.acquisition import Capture, Phase, Setup
from instruments.sim.emulators.scope import INPUT_OHM, ScopeEmulator, Source, knob, nearest_step, option
from instruments.sim.scpi import Handler, block, command
from instruments.sim.settings import Boolean, Choice, Integer, Number, Setting, Values
from instruments.sim.syntax import Call, ScpiError, forms

_DIVISIONS = 10
_RECORDS = (1000, 31_250_000)
_RATES = (1, 1.25, 2.5, 3.125, 5, 6.25)
_ROLLS_FROM_S = 0.04
_SLOPES = {"RIS": (True,), "FALL": (False,), "EIT": (True, False)}
_STATES = {Phase.STOPPED: "SAV", Phase.WAITING: "REA", Phase.TRIGGERED: "TRIG"}


class TektronixMso(ScopeEmulator):
    model = "MSO"
    identity = "TEKTRONIX,MSO44B,{serial},CF:91.1CT FV:2.6.38.1348"
    lacks = ("SYSTem:ERRor[:NEXT]?",)
    integer_format = "d"
    error_depth = 32
    gain_error = 0.02
    clock_error = 2.5e-6
    scales = (500e-6, 10.0)
    offsets = ((0.0635, 1.0), (0.9995, 10.0), (math.inf, 100.0))

    shown = Setting("DISplay:GLObal:CH#:STATE", Boolean(), lambda n: n == 1, charges.SCOPE_SETTING_S, "changed")
    probe = knob("CH#:PROBEFunc:EXTAtten", Number(1e-10, 1e10), 1.0, "probe_changed")
    scale = knob("CH#:SCAle", Number(1e-9), 0.1, "vertical_changed")
    offset = knob("CH#:OFFSet", Number(), 0.0, "vertical_changed")
    position = knob("CH#:POSition", Number(-5, 5, clamps=True), 0.0, "vertical_changed")
    coupling = knob("CH#:COUPling", Choice("AC", "DC"), "DC")
    inverted = knob("CH#:INVert", Boolean(), False)
    termination = knob("CH#:TERmination", Number(50, INPUT_OHM), INPUT_OHM, "_terminated")
    time_mode = knob("HORizontal:MODe", Choice("AUTO", "MANual"), "AUTO")
    delayed = knob("HORizontal:DELay:MODe", Boolean(), False)
    delay = knob("HORizontal:DELay:TIMe", Number(-10, 5000, clamps=True), 0.0)
    percent = knob("HORizontal:POSition", Number(0, 100, clamps=True), 50.0)
    trigger_type = knob("TRIGger:A:TYPe", Choice("EDGE", "WIDth", "TIMEOut", "RUNt", "LOGIc"), "EDGE")
    trigger_mode = knob("TRIGger:A:MODe", Choice("AUTO", "NORMal"), "AUTO")
    source = knob("TRIGger:A:EDGE:SOUrce", Source("CH", "CH", "LINE"), 1)
    slope = knob("TRIGger:A:EDGE:SLOpe", Choice("RISe", "FALL", "EITher"), "RIS")
    acquire_mode = knob("ACQuire:MODe", Choice("SAMple", "PEAKdetect", "HIRes", "AVErage"), "SAM")
    stop_after = knob("ACQuire:STOPAfter", Choice("RUNSTop", "SEQuence"), "RUNST", "_stop_after_changed")
    read_source = option("DATa:SOUrce", Source("CH", "CH"), 1)
    encoding = option("DATa:ENCdg", Choice("ASCIi", "RIBinary", "RPBinary", "SRIbinary", "SRPbinary"), "RIB")
    width = option("DATa:WIDth", Integer(1, 2), 1)
    first = option("DATa:STARt", Integer(1, _RECORDS[1]), 1)
    last = Setting("DATa:STOP", Integer(1), 1250, charges.SCOPE_SETTING_S, "_clamp_last")

    def build(self) -> None:
        super().build()
        self._rate = Values(3.125e9)
        self._points = Values(1250)
        self._edges_at_start = Values(0)
        self._released: list[tuple[int, str]] = []

    def power_on(self) -> None:
        self._style = {"HEAD": True, "VERB": True}  # *RST leaves these alone
        self._released = []
        super().power_on()

    def odd_state(self) -> list[str]:
        return [
            ":HEAD ON;:VERB OFF;:CH1:COUP AC;POS 3;PROBEF:EXTA 100;:HOR:DEL:MOD ON;:HOR:SCA 0.1",
            ":TRIG:A:EDGE:SOU LINE;:DAT:ENC ASCI;WID 2;STAR 50;:ACQ:STATE ON;:NOSUCH",
        ]

    def centre(self, channel: int) -> float:
        return self.offset[channel] - self.position[channel] * self.scale[channel]

    def setup(self) -> Setup:
        length_s, auto = self._points.value / self._rate.value, self.trigger_mode.value == "AUTO"
        rolls = auto and length_s / _DIVISIONS >= _ROLLS_FROM_S
        source = self.source.value if self.trigger_type.value == "EDGE" and not rolls else 0
        return Setup(
            start_s=self.delay.value - length_s / 2 if self.delayed.value else -self.percent.value / 100 * length_s,
            length_s=length_s,
            depth=self._points.value,
            verticals=self.verticals(),
            shown=self.shown_channels(),
            source=source or None,
            level=self.level[source],
            slopes=_SLOPES[self.slope.value],
            auto=auto,
        )

    # Replies and events

    def show_number(self, value: float) -> str:
        power = 3 * math.floor(math.log10(abs(value)) / 3 + 1e-9) if value else 0
        return f"{value / 10**power:.4f}" + (f"E{power:+d}" if power else "") if value else "0.0E+0"

    def execute(self, handler: Handler, call: Call) -> str | bytes | None:
        reply = handler(self, call)
        if reply is None or call.header.startswith("*"):
            return reply
        data = self._spelt(reply).encode() if isinstance(reply, str) else reply
        header = ":".join(map(self._spelt, call.header.removesuffix("?").split(":")))
        return f":{header} ".encode() + data if self._style["HEAD"] else data

    def _spelt(self, word: str) -> str:
        return _spellings().get(word, (word, word))[self._style["VERB"]]

    @command("{HEADer|VERBose} <state>")
    def _set_style(self, call: Call) -> None:
        self._style[call.word] = call.boolean()

    @command("{HEADer|VERBose}?")
    def _show_style(self, call: Call) -> str:
        return self.show_boolean(self._style[call.word])

    def _read_events(self, call: Call) -> str:
        """*ESR? releases the events so far, and drops those released before and not read."""
        self._released = list(self.errors)
        self.errors.clear()
        return super()._read_events(call)

    def _clear_status(self, call: Call) -> None:
        self._released = []
        super()._clear_status(call)

    @command("ALLEv?")
    def _all_events(self, call: Call) -> str:
        events, self._released = self._released, []
        none = (1, "new events pending *ESR?") if self.errors else (0, "queue empty")
        listed = events or [(none[0], f"No events to report - {none[1]}")]
        return ",".join(f'{abs(code)},"{text}"' for code, text in listed)

    # Set-up

    def _terminated(self, channel: int) -> None:
        self.termination[channel] = 50.0 if self.termination[channel] < 1e3 else INPUT_OHM
        port = self.ports[channel]
        port.shunt(self.now, self.termination[channel] + (port.probe - 1) * INPUT_OHM)

    @command("CH#:PRObe:GAIN?")
    def _probe_gain(self, call: Call) -> str:
        return self.show_number(1.0)

    @command("HORizontal[:MODe]:{SCAle|SAMPLERate|RECOrdlength} <value>")
    def _set_time(self, call: Call) -> None:
        """A new scale or rate changes the record's length, and a new length changes the scale."""
        value, rate, manual = call.number(0, 1e-12), self._rate.value, self.time_mode.value == "MAN"
        length_s = self._points.value / rate
        if call.word == "SCA":
            length_s = _DIVISIONS * (value if manual else nearest_step(value, (1, 2, 4)))
            rate = rate if manual else 1250 / length_s
        elif not manual:
            raise ScpiError(-221)
        elif call.word == "RECO":
            length_s = value / rate
        else:
            rate = nearest_step(value, _RATES)
        self._rate.value = min(max(rate, 1.0), 6.25e9)
        self._points.value = min(max(round(length_s * self._rate.value), _RECORDS[0]), _RECORDS[1])
        self.spend(charges.SCOPE_SETTING_S)
        self.changed()

    @command("HORizontal[:MODe]:{SCAle|SAMPLERate|RECOrdlength}?")
    def _time(self, call: Call) -> str:
        rate, points = self._rate.value, self._points.value
        if call.word == "RECO":
            return str(points)
        return self.show_number(points / rate / _DIVISIONS if call.word == "SCA" else rate)

    @command("TRIGger:A:LEVel:CH# <volts>")
    def _set_trigger_level(self, call: Call) -> None:
        self.set_level(call.suffix, call.number())

    @command("TRIGger:A:LEVel:CH#?")
    def _trigger_level(self, call: Call) -> str:
        return self.show_number(self.level[call.suffix])

    # Running

    def _start(self) -> None:
        self.acquisition.arm(self.now, self.setup(), single=self.stop_after.value == "SEQ")
        self._edges_at_start.value = self.acquisition.edges

    def _stop_after_changed(self) -> None:
        if self.acquisition.running or self.phase() != Phase.STOPPED:
            self._start()

    def finish(self) -> bool:
        """A single sequence is an operation, so *OPC? before its trigger gets no answer."""
        if self.acquisition.running:
            return True
        while self.phase() != Phase.STOPPED:
            if self.never_arms or (self.phase() == Phase.WAITING and self.trigger_mode.value != "AUTO"):
                return False
            self.spend(max(self.setup().length_s / 20, 0.005))
        return True

    @command("ACQuire:STATE <state>")
    def _set_running(self, call: Call) -> None:
        word = call.text().upper()
        if word == "RUN" or (word != "STOP" and call.boolean()):
            self._start()
        else:
            self.acquisition.stop(self.now)

    @command("ACQuire:STATE?")
    def _running(self, call: Call) -> str:
        return self.show_boolean(self.phase() != Phase.STOPPED)

    @command("ACQuire:NUMACq?")
    def _acquisitions(self, call: Call) -> str:
        self.phase()
        return str(self.acquisition.edges - self._edges_at_start.value)

    @command("TRIGger <action>")
    def _force(self, call: Call) -> None:
        call.choice(0, "FORCe")
        self.acquisition.force(self.now)

    @command("TRIGger:STATE?")
    def _trigger_state(self, call: Call) -> str:
        phase = self.phase()
        return "AUTO" if phase == Phase.WAITING and self.trigger_mode.value == "AUTO" else _STATES.get(phase, "ARM")

    # Transfer

    def _clamp_last(self) -> None:
        self.last.value = min(self.last.value, self._points.value)

    def _selection(self) -> tuple[Capture, range]:
        capture = self.record(self.read_source.value)
        if capture is None:
            raise ScpiError(2244, "Source waveform is not active")
        first, last = sorted((self.first.value, self.last.value))
        return capture, range(min(first, capture.setup.depth) - 1, min(last, capture.setup.depth))

    def _steps(self) -> tuple[int, int]:
        """What one code of the converter is sent as, and what mid-screen is sent as."""
        step = 256 ** (self.width.value - 1)
        return step, 128 * step * (self.encoding.value in ("RPB", "SRP"))

    @command("WFMOutpre:{BYT_Nr|NR_Pt|PT_Off|XINcr|XZEro|YMUlt|YOFf|YZEro}?")
    def _field(self, call: Call) -> str:
        capture, points = self._selection()
        setup, (step, middle) = capture.setup, self._steps()
        vertical = setup.verticals[self.read_source.value]
        trigger_at = math.ceil(round(-setup.start_s / setup.step_s, 6))
        counts = {"BYT_N": self.width.value, "NR_P": len(points), "PT_O": trigger_at - points.start}
        numbers = {
            "XIN": setup.step_s,
            "XZE": round(setup.start_s + trigger_at * setup.step_s, 14),
            "YMU": vertical.lsb / step,
            "YOF": middle,
            "YZE": vertical.centre,
        }
        return str(counts[call.word]) if call.word in counts else self.show_number(numbers[call.word])

    @command("CURVe?")
    def _curve(self, call: Call) -> bytes:
        capture, points = self._selection()
        step, middle = self._steps()
        codes = self.acquisition.codes(capture, self.read_source.value, points).clip(-127, 127).astype("i4")
        codes = codes * step + middle
        self.spend(charges.WAVEFORM_S)
        if self.encoding.value == "ASCI":
            return ",".join(map(str, codes)).encode()
        return block(codes.astype(f"{'<' if self.encoding.value[0] == 'S' else '>'}u{self.width.value}").tobytes())


@cache
def _spellings() -> dict[str, tuple[str, str]]:
    """The short and the long form of each keyword, by either of them."""
    words = ["ARMed", "REAdy", "SAVe"]
    for member in vars(TektronixMso).values():
        for pattern in [member.pattern] if isinstance(member, Setting) else getattr(member, "patterns", ()):
            words += re.findall(r"\w+", pattern.partition(" ")[0])
        if isinstance(member, Setting) and isinstance(member.kind, Choice):
            words += member.kind.mnemonics
    return {form: forms(word) for word in words for form in forms(word)}
