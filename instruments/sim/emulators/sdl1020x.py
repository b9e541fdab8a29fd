"""Siglent SDL1020X electronic load, in its constant-current modes."""

from instruments.sim import charges
from instruments.sim.emulator import Reply
from instruments.sim.emulators.analogue import Band, Calibration, Stage, band_for
from instruments.sim.ports import Drive
from instruments.sim.scpi import Handler, ScpiEmulator, command
from instruments.sim.settings import Boolean, Choice, Number, Setting
from instruments.sim.syntax import Call, ScpiError

_AMPS = (Band(5, 0.05, 2.5e-3, 1e-3), Band(30, 0.05, 15e-3, 1e-3))
_VOLTS = (Band(36, 0.05, 18e-3, 1e-3), Band(150, 0.05, 75e-3, 1e-3))
_KINDS = {"IRANG": _AMPS, "VRANG": _VOLTS}
_FASTEST = {5.0: 0.5, 30.0: 2.5}  # A/µs, by range
_SATURATED_OHM = 0.03
_INPUT_OHM = 1e6
_QUERY_S = 0.005  # beyond the transport's 5 ms
_PULSE_ERROR = 0.002
_STATIC, _DYNAMIC = "[SOURce]:CURRent", "[SOURce]:CURRent:TRANsient"
_LONG = {"CONT": "CONTINUOUS", "PULS": "PULSE", "TOGG": "TOGGLE"}


def _stored(pattern: str, low: float, high: float, default: float, then: str = "_apply") -> Setting[float]:
    return Setting(pattern, Number(low, high, clamps=True), default, then=then)


class SDL1020X(ScpiEmulator):
    model = "SDL1020X"
    identity = "Siglent Technologies,SDL1020X,{serial},1.1.1.23R4"
    one_client = True
    number_format = ".6f"
    integer_format = "d"
    separator = b""

    on = Setting("[SOURce]:INPut[:STATe]", Boolean(), False, then="_switch")
    level = _stored(_STATIC + "[:LEVel][:IMMediate]", 0, 30, 0.0)
    slew = _stored(_STATIC + ":SLEW:{POSitive|NEGative}", 0.001, 2.5, 0.5)
    ab_level = _stored(_DYNAMIC + ":{ALEVel|BLEVel}", 0, 30, 0.0)
    ab_width = _stored(_DYNAMIC + ":{AWIDth|BWIDth}", 20e-6, 999, 1.0)
    ab_slew = _stored(_DYNAMIC + ":SLEW:{POSitive|NEGative}", 0.001, 2.5, 0.5)
    ab_mode = Setting(_DYNAMIC + ":MODE", Choice("CONTinuous", "PULSe", "TOGGle"), "CONT")
    start_volts = _stored("[SOURce]:VOLTage[:LEVel]:ON", 0, 150, 0.0)
    trigger = Setting("TRIGger:SOURce", Choice("MANUal", "EXTernal", "BUS"), "MANU")
    remote = Setting("SYSTem:SENSe[:STATe]", Boolean(), False)

    def build(self) -> None:
        self._stage = Stage(self, self.terminals.port(1))
        self._stage.port.shunt(self.now, _INPUT_OHM)
        self._source = Calibration(self.rng, _AMPS)
        self._measure = Calibration(self.rng, (*_AMPS, *_VOLTS))
        self._pulse_gain = 1 + self.rng.uniform(-_PULSE_ERROR, _PULSE_ERROR)
        self._set_until_s = 0.0
        self._at_b = False

    def reset(self) -> None:
        super().reset()
        self._running: str | None = None  # the transient mode, as it was on entering it
        self._bands = {(dynamic, kind): bands[-1] for dynamic in (False, True) for kind, bands in _KINDS.items()}
        self._switch()

    def odd_state(self) -> list[str]:
        return [":CURR:TRAN:MODE TOGG;:FUNC:TRAN CURR;:TRIG:SOUR EXT;:VOLT:ON 20;:INP ON;:CURR:NOPE 1"]

    def handle(self, message: bytes, at_s: float) -> Reply | None:
        is_setting = b"?" not in message
        if is_setting and at_s < self._set_until_s:  # a burst overruns its input buffer
            message = message[len(message) // 2 :].lstrip(b":")
        reply = super().handle(message, at_s)
        self._set_until_s = self.now if is_setting else 0.0
        return reply

    def execute(self, handler: Handler, call: Call) -> str | bytes | None:
        if call.header.endswith("?") or call.header in ("*TRG", "*CLS"):
            self.spend(_QUERY_S)
        else:
            self.spend(charges.OUTPUT_S if "INP" in call.header else charges.LOAD_SETTING_S)
        return handler(self, call)

    def refuse(self, error: ScpiError, text: str) -> None:
        self.queue_error(error.code, f"{error.text},{text}")

    def show_error(self, code: int, text: str) -> str:
        return f"{code},{text}\n" if code else "+0, No error"

    @command("[SOURce]:FUNCtion <mode>", "[SOURce]:FUNCtion:TRANsient <mode>")
    def _set_function(self, call: Call) -> None:
        call.choice(0, "CURRent")
        self._running = self.ab_mode.value if "TRAN" in call.header else None
        self.on.value = False
        self._switch()

    @command("[SOURce]:FUNCtion?", "[SOURce]:FUNCtion:TRANsient?")
    def _get_function(self, call: Call) -> str:
        return "CURRENT"

    @command("[SOURce]:FUNCtion:MODE?")
    def _get_operation(self, call: Call) -> str:
        return "TRAN" if self._running else "BASIC"

    @command(_DYNAMIC + ":MODE?")
    def _get_mode(self, call: Call) -> str:
        return _LONG[self.ab_mode.value]

    @command(_STATIC + "[:TRANsient]:{IRANGe|VRANGe} <range>")
    def _set_range(self, call: Call) -> None:
        band = band_for(_KINDS[call.word], call.number())
        if not self.on.value:
            self._bands[":TRAN" in call.header, call.word] = band
            self._apply()

    @command(_STATIC + "[:TRANsient]:{IRANGe|VRANGe}?")
    def _get_range(self, call: Call) -> str:
        return f"{self._bands[':TRAN' in call.header, call.word].full_scale:.0f}"

    @command("*TRG")
    def _fire(self, call: Call) -> None:
        if self.trigger.value != "BUS" or not self.on.value:
            return
        if self._running == "PULS":
            self._pulses(1, 0.0)
        elif self._running == "TOGG":
            self._at_b = not self._at_b
            self._apply()

    @command("MEASure:{VOLTage|CURRent}[:DC]?")
    def _read(self, call: Call) -> str:
        mean = self._stage.port.mean(self.now - _QUERY_S / 2, self.now)
        kind, true = ("VRANG", mean.volts) if call.word == "VOLT" else ("IRANG", -mean.amps)
        return self.show_number(max(self._measure.shown(self._band(kind), true), 0.0))

    def _band(self, kind: str) -> Band:
        return self._bands[self._running is not None, kind]

    def _sunk(self, amps: float) -> float:
        return -max(self._source.forced(self._band("IRANG"), [amps])[0], 0.0)

    def _edge_s(self, start: float, end: float) -> float:
        slew = (self.ab_slew if self._running else self.slew)["POS" if end < start else "NEG"]
        return max(abs(end - start) / slew, 2.0) * 1e-6

    def _switch(self) -> None:
        self._at_b = False
        self._apply()

    def _apply(self, *index: str) -> None:
        for dynamic, levels, slews in ((False, self.level, self.slew), (True, self.ab_level, self.ab_slew)):
            most = self._bands[dynamic, "IRANG"].full_scale
            levels.update({key: min(amps, most) for key, amps in levels.items()})
            slews.update({key: min(slew, _FASTEST[most]) for key, slew in slews.items()})
        stage = self._stage
        stage.connect(Drive(False, self.start_volts.value, 1e3, _SATURATED_OHM) if self.on.value else None)
        if not self.on.value:
            return
        if self._running == "CONT":
            self._pulses(500, self.ab_width["AWID"])
            return
        level = self._sunk(self.ab_level["BLEV" if self._at_b else "ALEV"] if self._running else self.level.value)
        if level != stage.target:
            stage.trace((self._edge_s(stage.target, level),), (level,))

    def _pulses(self, count: int, gap_s: float) -> None:
        low, high = self._sunk(self.ab_level["ALEV"]), self._sunk(self.ab_level["BLEV"]) * self._pulse_gain
        width_s, rise_s = self.ab_width["BWID"], self._edge_s(low, high)
        if rise_s > 0.99 * width_s:
            high, rise_s = low + (high - low) * 0.99 * width_s / rise_s, 0.99 * width_s
        fall_s = self._edge_s(high, low)
        period_s = width_s + max(gap_s, 1.01 * fall_s)
        corners = ((0.0, low), (rise_s, high), (width_s, high), (width_s + fall_s, low))
        points = [(1e-6 + gap_s + k * period_s + at_s, level) for k in range(count) for at_s, level in corners]
        self._stage.trace([at_s for at_s, _ in points], [level for _, level in points])
