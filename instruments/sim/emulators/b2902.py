"""Keysight B2902A: two source-measure channels."""

from itertools import cycle, islice, zip_longest

from instruments.sim import charges
from instruments.sim.emulators.analogue import Band
from instruments.sim.emulators.scpi_smu import NOT_A_NUMBER, SENSE, SOURCE, ScpiSmu, function_named
from instruments.sim.emulators.smu_unit import CURR, VOLT, Figures, Unit
from instruments.sim.ports import Drive, Mean
from instruments.sim.scpi import command
from instruments.sim.settings import Boolean, Choice, Integer, Number, Setting
from instruments.sim.syntax import Call, ScpiError

_LIST_POINTS = 2500
_ELEMENTS = ("VOLTage", "CURRent", "RESistance", "TIME", "STATus", "SOURce")
_ORDER = ("VOLT", "CURR", "RES", "TIME", "STAT", "SOUR")
_LIST = "[SOURce#]:LIST:{VOLTage|CURRent}"
_LAYER = "{ALL|TRANsient|ACQuire}"
_WAIT_S = 0.001  # an automatic source wait
_FASTEST_S = 20e-6

# Full scale, percent, offset, settling.
_VOLTS = ((0.2, 0.015, 225e-6, 50e-6), (2, 0.02, 350e-6, 50e-6), (20, 0.015, 5e-3, 110e-6), (200, 0.015, 0.05, 7e-4))
_AMPS = (
    (1e-7, 0.06, 100e-12, 10e-3),
    (1e-6, 0.025, 500e-12, 500e-6),
    (1e-5, 0.025, 1.5e-9, 250e-6),
    (1e-4, 0.02, 25e-9, 250e-6),
    (1e-3, 0.02, 200e-9, 80e-6),
    (1e-2, 0.02, 2.5e-6, 80e-6),
    (0.1, 0.02, 20e-6, 80e-6),
    (1, 0.03, 1.5e-3, 80e-6),
    (1.5, 0.05, 3.5e-3, 80e-6),
    (3, 0.4, 7e-3, 80e-6),
)


def _bands(rows: tuple[tuple[float, float, float, float], ...], counts: float) -> tuple[Band, ...]:
    return tuple(Band(scale, percent, offset, scale / counts, settle_s) for scale, percent, offset, settle_s in rows)


def _added_percent(quantity: str, band: Band, nplc: float) -> float:
    percent = 0.0 if nplc >= 1 else 0.01 if nplc >= 0.1 else 0.02 if nplc >= 0.01 else 0.2
    return percent if quantity == VOLT and band.full_scale >= 2 else 3 * percent


class B2902(ScpiSmu):
    model = "B2902"
    identity = "Keysight Technologies,B2902A,{serial},3.4.2011.5100"
    max_suffix = 2
    source_is_implied = True
    nplc_span = (4e-4, 100)
    figures = Figures(
        source={VOLT: _bands(_VOLTS, 2e5), CURR: _bands(_AMPS, 1e5)},
        measure={VOLT: _bands(_VOLTS, 2e6), CURR: _bands(_AMPS, 1e6)},
        reset_limit={VOLT: 2.0, CURR: 100e-6},
        least_limit={VOLT: 0.02, CURR: 1e-9},
        reset_source_range={VOLT: 2.0, CURR: 100e-6},
        reset_nplc=0.1,
        over_source=1.05,
        over_measure=1.06,
        slew_v_per_s=0.36e6,
        glitch_v=0.25,
        added_percent=_added_percent,
        most_amps=lambda volts: 3.03 if volts <= 6 else 1.515 if volts <= 21 else 0.105,
        lowest_auto_a=1e-6,
        clock_error=50e-6,
    )

    off_mode = Setting("OUTPut#:OFF:MODE", Choice("NORMal", "HIZ", "ZERO"), "NORM", then="apply")
    low = Setting("OUTPut#:LOW", Choice("GROund", "FLOat"), "GRO", then="_move_low")
    auto_on = Setting("OUTPut#:ON:AUTO", Boolean(), True)
    remote = Setting("SENSe#:REMote", Boolean(), False)
    mode = Setting(SOURCE + ":MODE", Choice("FIXed", "LIST"), "FIX")
    holds = Setting("[SOURce#]:FUNCtion:TRIGgered:CONTinuous", Boolean(), False)
    source_wait = Setting("[SOURce#]:WAIT[:STATe]", Boolean(), True)
    sense_wait = Setting("SENSe#:WAIT[:STATe]", Boolean(), True)
    line_hz = Setting("SYSTem:LFRequency", Integer(50, 60), 50)
    pacing = Setting(f"TRIGger#[:{_LAYER}]:SOURce[:SIGNal]", Choice("AINT", "TIMer"), "AINT", then="_share_pacing")
    timer = Setting(f"TRIGger#[:{_LAYER}]:TIMer", Number(_FASTEST_S, 1e5), _FASTEST_S, then="_share_timer")
    count = Setting(f"TRIGger#[:{_LAYER}]:COUNt", Integer(1, 100_000), 1, then="_share_count")
    delay = Setting(f"TRIGger#[:{_LAYER}]:DELay", Number(0, 1e5), 0.0, then="_share_delay")

    def reset(self) -> None:
        super().reset()
        self._lists = {(channel, quantity): [0.0] for channel in self.units for quantity in (VOLT, CURR)}
        self._functions = {channel: {VOLT, CURR} for channel in self.units}
        self._elements = set(_ORDER)
        self._apertures: dict[int, list[float]] = {channel: [] for channel in self.units}
        for channel in self.units:
            self._move_low(channel)

    def odd_state(self) -> list[str]:
        return [
            ":ABOR (@1,2);:OUTP1 OFF;:OUTP2 OFF;*RST",
            ":SOUR2:FUNC:MODE CURR;:OUTP1:OFF:MODE ZERO;:FORM:ELEM:SENS TIME;:SENS1:FUNC:OFF:ALL;:SENS1:CURR:NPLC 100",
            ":SOUR1:VOLT:MODE LIST;:SOUR1:LIST:VOLT 0,0.01;:TRIG1:SOUR TIM;:TRIG1:TIM 1;:TRIG1:COUN 1000",
            ":INIT:TRAN (@1)",
        ]

    def when_off(self, channel: int) -> Drive | None:
        return Drive(True, -100e-6, 100e-6) if self.off_mode[channel] == "ZERO" else None

    def finish(self) -> bool:
        for channel in self.units:
            self._wait_idle(channel)
        return True

    def _wait_idle(self, channel: int) -> None:
        unit = self.units[channel]
        self.wait_until(unit.idle_s)
        if self._apertures[channel]:
            self.wait_until(self._apertures[channel][-1] + unit.nplc * charges.LINE_CYCLE_S)

    def _move_low(self, channel: int) -> None:
        if self.units[channel].on:
            raise ScpiError(-221)
        self.units[channel].stage.port.earth(self.now, self.low[channel] == "GRO")

    # A trigger setting with no layer named goes to both.

    def _share(self, name: str, channel: int, layer: str) -> None:
        values = getattr(self, name)
        if layer == "ALL":
            values[channel, "TRAN"] = values[channel, "ACQ"] = values[channel, "ALL"]

    def _share_pacing(self, channel: int, layer: str) -> None:
        self._share("pacing", channel, layer)

    def _share_timer(self, channel: int, layer: str) -> None:
        self._share("timer", channel, layer)

    def _share_count(self, channel: int, layer: str) -> None:
        self._share("count", channel, layer)

    def _share_delay(self, channel: int, layer: str) -> None:
        self._share("delay", channel, layer)

    # Lists and triggers

    @command(_LIST + " <level>...", _LIST + ":APPend <level>...")
    def _set_list(self, call: Call) -> None:
        most = self.units[call.suffix].most(call.word)
        kept = self._lists[call.suffix, call.word] if ":APP" in call.header else []
        if len(kept) + len(call.args) > _LIST_POINTS:
            raise ScpiError(-223)
        self._lists[call.suffix, call.word] = kept + call.numbers(-most, most)

    @command(_LIST + "?")
    def _get_list(self, call: Call) -> str:
        return ",".join(map(self.show_number, self._lists[call.suffix, call.word]))

    @command(_LIST + ":POINts?")
    def _count_list(self, call: Call) -> str:
        return self.show_integer(len(self._lists[call.suffix, call.word]))

    @command(f"INITiate[:IMMediate][:{_LAYER}] [(@)]")
    def _initiate(self, call: Call) -> None:
        channels = self.listed(call)
        if any(self.units[channel].running for channel in channels):
            raise ScpiError(-213)
        units = [self._switched_on(channel) for channel in channels]
        for channel, unit in zip(channels, units, strict=True):
            aperture_s = unit.nplc * charges.LINE_CYCLE_S if call.word != "TRAN" else 0.0
            if call.word != "ACQ" and self.mode[channel, unit.forces] == "LIST":
                levels = list(islice(cycle(self._lists[channel, unit.forces]), self.count[channel, "TRAN"]))
                period_s = self._period_s(channel, "TRAN", aperture_s)
                unit.run(levels, self.delay[channel, "TRAN"], period_s, self.holds[channel])
            if call.word != "TRAN":
                start_s = self.now + self.delay[channel, "ACQ"] + _WAIT_S * self.sense_wait[channel] / 2
                period_s = max(self._period_s(channel, "ACQ", aperture_s), aperture_s)
                self._apertures[channel] = [start_s + k * period_s for k in range(self.count[channel, "ACQ"])]

    def _period_s(self, channel: int, layer: str, aperture_s: float) -> float:
        wait_s = _WAIT_S * self.source_wait[channel]
        if self.pacing[channel, layer] == "TIM":
            return max(round(self.timer[channel, layer], 6), wait_s)
        return _FASTEST_S + wait_s + aperture_s

    @command(f"ABORt[:{_LAYER}] [(@)]")
    def _abort(self, call: Call) -> None:
        for channel in self.listed(call):
            if call.word != "ACQ":
                self.units[channel].abort()
            if call.word != "TRAN":
                self._apertures[channel] = [each for each in self._apertures[channel] if each < self.now]

    def _switched_on(self, channel: int) -> Unit:
        unit = self.units[channel]
        if self.auto_on[channel] and not unit.on:
            unit.switch(True)
        return unit

    # Readings

    @command("SENSe#:FUNCtion[:ON] <function>...")
    def _enable_functions(self, call: Call) -> None:
        self._functions[call.suffix] |= {function_named(call.string(index)) for index in range(len(call.args))}

    @command("SENSe#:FUNCtion:OFF:ALL")
    def _disable_functions(self, call: Call) -> None:
        self._functions[call.suffix] = set()

    @command(SENSE + ":APERture <seconds>")
    def _set_aperture(self, call: Call) -> None:
        self.units[call.suffix].nplc = call.number(0, 8e-6, 2) / charges.LINE_CYCLE_S

    @command("FORMat:ELEMents:SENSe <element>...")
    def _set_elements(self, call: Call) -> None:
        self._elements = {call.choice(index, *_ELEMENTS) for index in range(len(call.args))}

    @command("MEASure? [(@)]", "MEASure:{VOLTage|CURRent|RESistance}[:DC]? [(@)]")
    def _measure(self, call: Call) -> str:
        fields = []
        for channel in self.listed(call):
            self._functions[channel] |= {str(each) for each in call.key}
            fields += self._fields(channel, call, *self._switched_on(channel).integrate())
        return ",".join(fields)

    @command("FETCh:ARRay? [(@)]", "FETCh:ARRay:{VOLTage|CURRent|TIME}? [(@)]")
    def _fetch(self, call: Call) -> str:
        columns = []
        for channel in self.listed(call):
            self._wait_idle(channel)
            unit = self.units[channel]
            aperture_s = unit.nplc * charges.LINE_CYCLE_S
            means = [(unit.stage.port.mean(at_s, at_s + aperture_s), at_s) for at_s in self._apertures[channel]]
            columns.append([",".join(self._fields(channel, call, *each)) for each in means])
        missing = ",".join([self.show_number(NOT_A_NUMBER)] * (len(call.key) or len(self._elements)))
        return ",".join(point for row in zip_longest(*columns, fillvalue=missing) for point in row) or missing

    def _fields(self, channel: int, call: Call, mean: Mean, start_s: float) -> list[str]:
        unit = self.units[channel]
        wanted = [call.word] if call.key else [each for each in _ORDER if each in self._elements]
        values = {"TIME": start_s, "STAT": (unit.forces == CURR) + 2 * mean.limited, "SOUR": unit.level[unit.forces]}
        functions = self._functions[channel] if unit.on else set()
        for quantity in (VOLT, CURR):
            if quantity in functions and quantity in wanted:
                values[quantity] = unit.convert(quantity, mean, start_s)
        if "RES" in functions and (amps := unit.convert(CURR, mean, start_s)):
            values["RES"] = unit.convert(VOLT, mean, start_s) / amps
        return [self.show_number(values.get(each, NOT_A_NUMBER)) for each in wanted]

    @command("SYSTem:ERRor:ALL?")
    def _all_errors(self, call: Call) -> str:
        errors = list(self.errors) or [(0, "No error")]
        self.errors.clear()
        return ",".join(self.show_error(*each) for each in errors)
