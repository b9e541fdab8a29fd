"""Keithley 2400 source-measure unit."""

from instruments.sim.emulators.analogue import Band, band_for
from instruments.sim.emulators.keithley import OFF_MODES, KeithleySmu, added_percent, most_amps
from instruments.sim.emulators.scpi_smu import NOT_A_NUMBER, function_named
from instruments.sim.emulators.smu_unit import CURR, OTHER, VOLT, Figures
from instruments.sim.ports import Drive
from instruments.sim.scpi import command
from instruments.sim.settings import Boolean, Integer, Setting
from instruments.sim.syntax import Call, ScpiError

_ELEMENTS = {"VOLT": "VOLTage", "CURR": "CURRent", "RES": "RESistance", "TIME": "TIME", "STAT": "STATus"}
_SOURCE_DELAY_S = 0.001
_OVERFLOW, _FRONT, _COMPLIANCE, _RANGE_COMPLIANCE = 1, 1 << 2, 1 << 3, 1 << 16
_MEASURED = {VOLT: 1 << 11, CURR: 1 << 12, "RES": 1 << 13}
_SOURCED = {VOLT: 1 << 14, CURR: 1 << 15}
# Full scale; percent and offset for the source, and for the reading; settling.
_VOLTS = (
    (0.2, 0.02, 600e-6, 0.012, 300e-6, 100e-6),
    (2, 0.02, 600e-6, 0.012, 300e-6, 100e-6),
    (20, 0.02, 2.4e-3, 0.015, 1.5e-3, 100e-6),
    (200, 0.02, 24e-3, 0.015, 10e-3, 1e-3),
)
_AMPS = (
    (1e-6, 0.035, 600e-12, 0.029, 300e-12, 3e-3),
    (1e-5, 0.033, 2e-9, 0.027, 700e-12, 2e-3),
    (1e-4, 0.031, 20e-9, 0.025, 6e-9, 500e-6),
    (1e-3, 0.034, 200e-9, 0.027, 60e-9, 100e-6),
    (1e-2, 0.045, 2e-6, 0.035, 600e-9, 100e-6),
    (0.1, 0.066, 20e-6, 0.055, 6e-6, 100e-6),
    (1, 0.27, 900e-6, 0.22, 570e-6, 100e-6),
)


class Keithley2400(KeithleySmu):
    model = "2400"
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2400,{serial},C30 Mar 17 2006 09:29:29/A02 /K/J"
    error_depth = 10
    figures = Figures(
        source={
            VOLT: tuple(Band(row[0], row[1], row[2], row[0] / 4e4, row[5]) for row in _VOLTS),
            CURR: tuple(Band(row[0], row[1], row[2], row[0] / 2e4, row[5]) for row in _AMPS),
        },
        measure={
            VOLT: tuple(Band(row[0], *row[3:5], row[0] / 2e5, row[5]) for row in _VOLTS),
            CURR: tuple(Band(row[0], *row[3:5], row[0] / 1e5, row[5]) for row in _AMPS),
        },
        reset_limit={VOLT: 21.0, CURR: 105e-6},
        least_limit={VOLT: 200e-6, CURR: 1e-9},
        reset_source_range={VOLT: 20.0, CURR: 100e-6},
        reset_nplc=1.0,
        over_source=1.05,
        over_measure=1.06,
        slew_v_per_s=0.08e6,
        glitch_v=0.1,
        added_percent=added_percent,
        most_amps=most_amps,
        range_clamps=True,
    )

    off_mode = Setting("OUTPut:SMODe", OFF_MODES, "NORM", then="apply")
    auto_zero = Setting("SYSTem:AZERo[:STATe]", Boolean(), True)
    remote = Setting("SYSTem:RSENse", Boolean(), False)
    concurrent = Setting("SENSe:FUNCtion:CONCurrent", Boolean(), True, then="_keep_one_function")
    auto_off = Setting("SOURce:CLEar:AUTO", Boolean(), False)
    count = Setting("TRIGger:COUNt", Integer(1, 2500), 1)
    display = Setting("DISPlay:ENABle", Boolean(), True)

    def reset(self) -> None:
        self._functions = {CURR}
        self._elements = list(_ELEMENTS)
        super().reset()

    def odd_state(self) -> list[str]:
        return ["*RST;:ROUT:TERM REAR;:SENS:CURR:RANG 1e-6;:FORM:ELEM TIME;:TRIG:COUN 50;:SOUR:CLE:AUTO ON;:OUTP ON"]

    def when_off(self, channel: int) -> Drive | None:
        return self.off_drive(self.off_mode.value, 0.005)

    def show_range(self, full_scale: float) -> str:
        return self.show_number(1.05 * full_scale)

    def _keep_one_function(self) -> None:
        if not self.concurrent.value:
            self._functions = {VOLT}

    def _set_function(self, call: Call) -> None:
        if self.unit.on and call.choice(0, "VOLTage", "CURRent") != self.unit.forces:
            self.unit.switch(False)
        super()._set_function(call)

    def _set_measure_range(self, call: Call) -> None:
        wanted = band_for(self.figures.measure[call.word], self._value(call, -1), self.figures.over_source)
        if call.word != self.unit.forces and wanted.full_scale > self.unit.limit_band(call.word).full_scale:
            raise ScpiError(824, "Cannot exceed compliance range")
        super()._set_measure_range(call)

    def _set_limit(self, call: Call) -> None:
        unit = self.unit
        least = 0.0 if unit.measure_auto[call.word] else 0.001 * unit.measure_band[call.word].full_scale
        if abs(self._value(call, -1, self.figures.reset_limit[call.word])) < least:
            raise ScpiError(822, "Too small for sense range")
        super()._set_limit(call)

    @command("SENSe:FUNCtion[:ON] <function>...")
    def _enable_functions(self, call: Call) -> None:
        named = {function_named(call.string(index)) for index in range(len(call.args))}
        self._functions = named | self._functions if self.concurrent.value else named

    @command("SENSe:FUNCtion[:ON]:ALL")
    def _enable_all(self, call: Call) -> None:
        self._functions = set(_MEASURED)

    @command("SENSe:FUNCtion[:ON]?")
    def _get_functions(self, call: Call) -> str:
        return ",".join(
            f'"{each}:DC"' if each in OTHER else f'"{each}"' for each in _MEASURED if each in self._functions
        )

    @command("FORMat:ELEMents[:SENSe] <element>...")
    def _set_elements(self, call: Call) -> None:
        named = {call.choice(index, *_ELEMENTS.values()) for index in range(len(call.args))}
        self._elements = [each for each in _ELEMENTS if each in named]

    @command("FORMat:ELEMents[:SENSe]?")
    def _get_elements(self, call: Call) -> str:
        return ",".join(self._elements)

    @command("MEASure:{VOLTage|CURRent}[:DC]?")
    def _measure(self, call: Call) -> str:
        self._functions, self.count.value, self.unit.nplc = {call.word}, 1, self.figures.reset_nplc
        self.unit.measure_auto[call.word] = True
        self.unit.switch(True)
        return self._read(call)

    @command("READ?")
    def _read(self, call: Call) -> str:
        if self.auto_off.value:
            self.unit.switch(True)
        if not self.unit.on:
            raise ScpiError(803, "Not permitted with OUTPUT off")
        readings = [self._reading() for _ in range(self.count.value)]
        if self.auto_off.value:
            self.unit.switch(False)
        return ",".join(
            self.show_number(values.get(each, NOT_A_NUMBER)) for values in readings for each in self._elements
        )

    def _reading(self) -> dict[str, float]:
        unit, measured = self.unit, self._functions & set(OTHER)
        self.spend(_SOURCE_DELAY_S)
        mean, start_s = unit.integrate(len(measured) * (1 + self.auto_zero.value))
        values = {unit.forces: unit.level[unit.forces]} | {
            quantity: unit.convert(quantity, mean, start_s) for quantity in OTHER if quantity in measured
        }
        status = _SOURCED[unit.forces] + sum(_MEASURED[each] for each in self._functions) + _FRONT * unit.wired
        status += _OVERFLOW * any(abs(each) > 1e37 for each in values.values())
        if mean.limited:
            status += _RANGE_COMPLIANCE if unit.working_limit() < unit.limit[OTHER[unit.forces]] else _COMPLIANCE
        if "RES" in self._functions and values.get(CURR) and VOLT in values:
            values["RES"] = values[VOLT] / values[CURR]
        return values | {"TIME": start_s % 100_000, "STAT": status}
