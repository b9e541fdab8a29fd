"""Keysight 34465A multimeter: DC volts on port 1 and DC amps on port 2."""

from instruments.sim import charges
from instruments.sim.emulators.analogue import Band, Calibration, band_for
from instruments.sim.emulators.scpi_smu import function_named
from instruments.sim.emulators.smu_unit import CURR, VOLT
from instruments.sim.scpi import ScpiEmulator, command
from instruments.sim.settings import Boolean, Choice, Integer, Number, Setting
from instruments.sim.syntax import Call, ScpiError

_FUNCTION = "[SENSe]:{VOLTage|CURRent}[:DC]"
_OVER_RANGE = 1.2
_PORTS = {VOLT: 1, CURR: 2}
_AUTO_DELAY_S = {VOLT: 0.2e-3, CURR: 1.5e-3}
# Full scale, percent of reading, percent of range, and for amps the shunt.
_VOLTS = ((0.1, 0.005, 0.0035), (1, 0.0035, 0.0004), (10, 0.003, 0.0004), (100, 0.004, 0.0006), (1000, 0.004, 0.0006))
_AMPS = (
    (1e-6, 0.05, 0.005, 1000),
    (1e-5, 0.05, 0.002, 1000),
    (1e-4, 0.05, 0.001, 1000),
    (1e-3, 0.05, 0.005, 100),
    (1e-2, 0.05, 0.02, 2),
    (0.1, 0.05, 0.005, 2),
    (1, 0.08, 0.01, 0.5),
    (3, 0.2, 0.02, 0.5),
)
_BANDS = {
    quantity: tuple(Band(row[0], row[1], row[0] * row[2] / 100, row[0] * 1e-8) for row in rows)
    for quantity, rows in ((VOLT, _VOLTS), (CURR, _AMPS))
}
_SHUNT_OHM = {row[0]: row[3] for row in _AMPS}
# By power-line cycles: rms noise as a fraction of the range, and in volts at the converter.
_NOISE = {0.02: (3e-6, 3e-6), 0.06: (2e-6, 2e-6), 0.2: (1e-6, 1.5e-6), 1: (0.3e-6, 0.2e-6), 10: (0, 0), 100: (0, 0)}


class Keysight34465A(ScpiEmulator):
    model = "34465A"
    identity = "Keysight Technologies,34465A,{serial},A.03.00-02.40-03.00-00.52-02-01"

    auto_range = Setting(_FUNCTION + ":RANGe:AUTO", Boolean(), True)
    auto_zero = Setting(_FUNCTION + ":ZERO:AUTO", Boolean(), True)
    nplc = Setting(_FUNCTION + ":NPLCycles", Number(0.02, 100), 10.0, then="_round_nplc")
    aperture = Setting(_FUNCTION + ":APERture", Number(200e-6, 1), 0.1, then="_use_aperture")
    uses_aperture = Setting(_FUNCTION + ":APERture:ENABled", Boolean(), False)
    high_impedance = Setting("[SENSe]:VOLTage[:DC]:IMPedance:AUTO", Boolean(), False, then="_load_inputs")
    trigger = Setting("TRIGger:SOURce", Choice("IMMediate", "BUS", "EXTernal"), "IMM")
    triggers = Setting("TRIGger:COUNt", Integer(1, 1000), 1)
    samples = Setting("SAMPle:COUNt", Integer(1, 1000), 1)
    auto_delay = Setting("TRIGger:DELay:AUTO", Boolean(), True)
    delay = Setting("TRIGger:DELay", Number(0, 3600), 0.0, then="_fix_delay")
    display = Setting("DISPlay[:STATe]", Boolean(), True)

    def build(self) -> None:
        self._calibration = Calibration(self.rng, (*_BANDS[VOLT], *_BANDS[CURR]))
        self._drift = self.rng.uniform(-0.8, 0.8)
        self._ohms: dict[int, float] = {}

    def reset(self) -> None:
        super().reset()
        self._function = VOLT
        self._band = {VOLT: band_for(_BANDS[VOLT], 10), CURR: band_for(_BANDS[CURR], 1)}
        self._readings: list[float] = []
        self._awaited = 0
        self._load_inputs()

    def odd_state(self) -> list[str]:
        return [":ABOR;:CONF:CURR 1;:VOLT:IMP:AUTO OFF;:VOLT:NPLC 100;:SAMP:COUN 5;:TRIG:SOUR BUS;:INIT"]

    def finish(self) -> bool:
        return not self._awaited

    def _load_inputs(self) -> None:
        high = self.high_impedance.value and self._band[VOLT].full_scale <= 10
        for port, ohm in ((1, 2e10 if high else 10e6), (2, _SHUNT_OHM[self._band[CURR].full_scale])):
            if self._ohms.get(port) != ohm:
                self._ohms[port] = ohm
                self.terminals.port(port).shunt(self.now, ohm)

    def _round_nplc(self, quantity: str) -> None:
        self.nplc[quantity] = min(each for each in _NOISE if each >= self.nplc[quantity])
        self.uses_aperture[quantity] = False

    def _use_aperture(self, quantity: str) -> None:
        self.uses_aperture[quantity] = True

    def _cycles(self, quantity: str) -> float:
        return self.aperture[quantity] / charges.LINE_CYCLE_S if self.uses_aperture[quantity] else self.nplc[quantity]

    def _fix_delay(self) -> None:
        self.auto_delay.value = False

    @command("[SENSe]:FUNCtion[:ON] <function>")
    def _set_function(self, call: Call) -> None:
        function = function_named(call.string())
        if function not in _PORTS:
            raise ScpiError(-224)
        self._function = function

    @command("[SENSe]:FUNCtion[:ON]?")
    def _get_function(self, call: Call) -> str:
        return f'"{self._function}"'

    @command(_FUNCTION + ":RANGe <range>")
    def _set_range(self, call: Call) -> None:
        bands = _BANDS[call.word]
        self._band[call.word] = band_for(bands, call.number(0, 0, bands[-1].full_scale))
        self.auto_range[call.word] = False
        self._load_inputs()

    @command(_FUNCTION + ":RANGe?")
    def _get_range(self, call: Call) -> str:
        return self.show_number(self._band[call.word].full_scale)

    @command(_FUNCTION + ":RESolution?")
    def _get_resolution(self, call: Call) -> str:
        return self.show_number(self._band[call.word].full_scale * max(_NOISE[self.nplc[call.word]][0], 1e-7))

    @command("CONFigure[:{VOLTage|CURRent}][:DC] [<range>]")
    def _configure(self, call: Call) -> None:
        quantity = call.word
        if call.args and call.text().upper() not in ("AUTO", "DEF"):
            self._set_range(call)
        else:
            self.auto_range[quantity] = True
        self._function, self.nplc[quantity], self.auto_zero[quantity] = quantity, 10.0, True
        for setting in (
            self.uses_aperture,
            self.high_impedance,
            self.trigger,
            self.triggers,
            self.samples,
            self.auto_delay,
        ):
            setting.clear()
        self._load_inputs()

    @command("MEASure[:{VOLTage|CURRent}][:DC]? [<range>]")
    def _measure(self, call: Call) -> str | None:
        self._configure(call)
        return self._read(call)

    @command("INITiate[:IMMediate]")
    def _initiate(self, call: Call) -> None:
        if self._awaited:
            raise ScpiError(-213)
        self._readings, self._awaited = [], self.triggers.value
        while self._awaited and self.trigger.value == "IMM":
            self._sample()

    @command("*TRG")
    def _trigger(self, call: Call) -> None:
        if not self._awaited or self.trigger.value != "BUS":
            raise ScpiError(-211)
        self._sample()

    @command("ABORt")
    def _abort(self, call: Call) -> None:
        self._awaited = 0

    @command("FETCh?")
    def _fetch(self, call: Call) -> str | None:
        if self._awaited:
            return None
        if not self._readings:
            raise ScpiError(-230)
        return ",".join(map(self.show_number, self._readings))

    @command("READ?")
    def _read(self, call: Call) -> str | None:
        if self.trigger.value == "BUS":
            raise ScpiError(-214, "Trigger deadlock")
        self._initiate(call)
        return self._fetch(call)

    @command("DISPlay:TEXT[:DATA] <text>")
    def _show_text(self, call: Call) -> None:
        """There is no screen to show it on."""
        call.string()

    @command("*OPT?")
    def _options(self, call: Call) -> str:
        return "0,0,0"

    @command("SYSTem:LICense:CATalog?")
    def _licences(self, call: Call) -> str:
        return '""'

    @command("SYSTem:LFRequency?")
    def _line_frequency(self, call: Call) -> str:
        return "+50"

    def _sample(self) -> None:
        self._awaited -= 1
        self._readings += [self._convert(self._function) for _ in range(self.samples.value)]

    def _convert(self, quantity: str) -> float:
        true = self._integrate(quantity)
        if self.auto_range[quantity] and (best := band_for(_BANDS[quantity], true)) is not self._band[quantity]:
            self._band[quantity] = best
            self._load_inputs()
            true = self._integrate(quantity)
        band = self._band[quantity]
        per_volt = 1 / self._ohms[2] if quantity == CURR else 1.0
        if not self.auto_zero[quantity]:
            true += self._drift * (2e-6 * band.full_scale + 5e-6 * per_volt)
        of_range, volts = _NOISE[max((each for each in _NOISE if each <= self._cycles(quantity)), default=min(_NOISE))]
        return self._calibration.shown(band, true, of_range * band.full_scale + volts * per_volt, _OVER_RANGE)

    def _integrate(self, quantity: str) -> float:
        self.spend(_AUTO_DELAY_S[quantity] if self.auto_delay.value else self.delay.value)
        start_s, aperture_s = self.now, self._cycles(quantity) * charges.LINE_CYCLE_S
        self.spend(charges.reading_s(aperture_s, self.auto_zero[quantity]))
        volts = self.terminals.port(_PORTS[quantity]).mean(start_s, start_s + aperture_s).volts
        return volts / self._ohms[2] if quantity == CURR else volts
