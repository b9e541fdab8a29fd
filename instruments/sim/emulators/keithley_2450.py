"""Keithley 2450 source-measure unit, with its SCPI command set."""

from instruments.sim.emulators import trigger_model as blocks
from instruments.sim.emulators.analogue import Band
from instruments.sim.emulators.keithley import OFF_MODES, KeithleySmu, added_percent, most_amps
from instruments.sim.emulators.scpi_smu import PROTECTION, SENSE, SOURCE, function_named
from instruments.sim.emulators.smu_unit import CURR, OTHER, VOLT, Figures
from instruments.sim.ports import Drive
from instruments.sim.scpi import command
from instruments.sim.settings import Boolean, Choice, Integer, Number, Setting
from instruments.sim.syntax import Call, ScpiError

_LIMITS = ("SOURce:{VOLTage}:ILIMit[:LEVel]", "SOURce:{CURRent}:VLIMit[:LEVel]")
_LIST = "SOURce:LIST:{VOLTage|CURRent}"
_LIST_NAMES = {"VoltCustomSweepList": VOLT, "CurrCustomSweepList": CURR}
_LIST_POINTS, _POINTS_IN_A_COMMAND = 2500, 100
_BLOCK = "TRIGger:BLOCk:"
_LEAST_SHARE = 0.001  # of a fixed measure range, for the limit
# Full scale; percent and offset for the source, and for the reading; settling.
_VOLTS = (
    (0.02, 0.1, 200e-6, 0.1, 150e-6, 200e-6),
    (0.2, 0.015, 200e-6, 0.012, 200e-6, 200e-6),
    (2, 0.02, 300e-6, 0.012, 300e-6, 200e-6),
    (20, 0.015, 2.4e-3, 0.015, 1e-3, 200e-6),
    (200, 0.015, 24e-3, 0.015, 10e-3, 1e-3),
)
_AMPS = (
    (1e-7, 0.06, 150e-12, 0.06, 100e-12, 20e-3),
    (1e-6, 0.025, 400e-12, 0.025, 300e-12, 2e-3),
    (1e-5, 0.025, 1.5e-9, 0.025, 700e-12, 500e-6),
    (1e-4, 0.02, 15e-9, 0.02, 6e-9, 200e-6),
    (1e-3, 0.02, 150e-9, 0.02, 60e-9, 200e-6),
    (1e-2, 0.02, 1.5e-6, 0.02, 600e-9, 200e-6),
    (0.1, 0.025, 15e-6, 0.025, 6e-6, 200e-6),
    (1, 0.067, 900e-6, 0.03, 500e-6, 200e-6),
)
_TABLES = ((VOLT, _VOLTS, 4e4), (CURR, _AMPS, 2e4))


class Keithley2450(KeithleySmu):
    model = "2450"
    identity = "KEITHLEY INSTRUMENTS,MODEL 2450,{serial},1.7.12b"
    number_format = ".6E"
    lacks = (PROTECTION + "[:LEVel]", PROTECTION + "[:LEVel]?", PROTECTION + ":TRIPped?")
    figures = Figures(
        source={q: tuple(Band(r[0], r[1], r[2], r[0] / counts, r[5]) for r in rows) for q, rows, counts in _TABLES},
        measure={q: tuple(Band(r[0], r[3], r[4], r[0] / 2e6, r[5]) for r in rows) for q, rows, _ in _TABLES},
        reset_limit={VOLT: 21.0, CURR: 105e-6},
        least_limit={VOLT: 0.02, CURR: 1e-9},
        reset_source_range={VOLT: 0.02, CURR: 1e-7},
        reset_nplc=1.0,
        over_source=1.05,
        over_measure=1.06,
        slew_v_per_s=0.2e6,
        glitch_v=0.25,
        added_percent=added_percent,
        most_amps=most_amps,
        range_clamps=True,
        clock_error=100e-6,
    )

    off_mode = Setting("OUTPut:{VOLTage|CURRent}:SMODe", OFF_MODES, "NORM", then="apply")
    read_back = Setting(SOURCE + ":READ:BACK", Boolean(), True)
    auto_zero = Setting(SENSE + ":AZERo[:STATe]", Boolean(), True)
    remote = Setting(SENSE + ":RSENse", Boolean(), False)
    cycles = Setting(SENSE + ":NPLCycles", Number(0.01, 10), 1.0)
    count = Setting("SENSe:COUNt", Integer(1, 1000), 1)
    timer_on = Setting("TRIGger:TIMer#:STATe", Boolean(), False)
    timer_delay = Setting("TRIGger:TIMer#:DELay", Number(8e-6, 1e5), 10e-6)
    timer_count = Setting("TRIGger:TIMer#:COUNt", Integer(0, 1_048_575), 1)
    timer_stimulus = Setting("TRIGger:TIMer#:STARt:STIMulus", Choice("NONE", "NOTify#"), "NONE")

    def reset(self) -> None:
        self._function = CURR
        self._lists: dict[str, list[float]] = {VOLT: [], CURR: []}
        self._stored_limits: dict[str, float] = {}  # a list holds every source setting, as it was when it was made
        self._blocks: dict[int, blocks.Block] = {}
        self._recalled = VOLT
        super().reset()

    def odd_state(self) -> list[str]:
        return [
            "*RST;:ROUT:TERM REAR;:SOUR:FUNC CURR;:SENS:CURR:RANG 1e-7;:SENS:COUN 100;:OUTP:CURR:SMOD ZERO;:OUTP ON"
        ]

    def when_off(self, channel: int) -> Drive | None:
        return self.off_drive(self.off_mode[self.unit.forces], 0.1)

    def finish(self) -> bool:
        self.wait_until(self.unit.idle_s)
        return True

    def show_error(self, code: int, text: str) -> str:
        return f'{code},"{text};1;2000/01/01 00:00:00.000"' if code else '0,"No error;0;0 0"'

    @command("*LANG?")
    def _language(self, call: Call) -> str:
        return "SCPI"

    @command("STATus:CLEar", "SYSTem:CLEar")
    def _clear(self, call: Call) -> None:
        self._clear_status(call)

    @command(*(each + " <limit>" for each in _LIMITS))
    def _limit(self, call: Call) -> None:
        unit, limited = self.unit, OTHER[call.word]
        least = 0.0 if unit.measure_auto[limited] else _LEAST_SHARE * unit.measure_band[limited].full_scale
        unit.set_limit(limited, call.number(0, least, unit.most(limited)))

    @command(*(each + "?" for each in _LIMITS))
    def _recall_limit(self, call: Call) -> str:
        return self.show_number(self.unit.limit[OTHER[call.word]])

    @command(*(each + ":TRIPped?" for each in _LIMITS))
    def _limit_reached(self, call: Call) -> str:
        return self.show_boolean(call.word == self.unit.forces and self.unit.limited())

    def _set_measure_range(self, call: Call) -> None:
        """The limit moves to suit the range, with a warning that is no error."""
        super()._set_measure_range(call)
        unit = self.unit
        full_scale = unit.measure_band[call.word].full_scale
        unit.set_limit(call.word, min(max(unit.limit[call.word], _LEAST_SHARE * full_scale), 1.05 * full_scale))

    @command("SENSe:FUNCtion[:ON] <function>")
    def _set_measured(self, call: Call) -> None:
        function = function_named(call.string())
        if function not in OTHER:
            raise ScpiError(-224)
        self._function = function

    @command("SENSe:FUNCtion[:ON]?")
    def _get_measured(self, call: Call) -> str:
        return f'"{self._function}:DC"'

    @command("{READ|MEASure}? [<buffer>,<element>...]")
    def _read(self, call: Call) -> str:
        if call.args and call.string() not in ("defbuffer1", "defbuffer2"):
            raise ScpiError(-224)
        elements = [call.choice(index, "READing", "SOURce") for index in range(1, len(call.args))] or ["READ"]
        unit, index = self.unit, (1, self._function)
        unit.nplc = self.cycles[index]
        reads_back = self.read_back[1, unit.forces]
        for _ in range(self.count.value):
            taken = unit.integrate((1 + self.auto_zero[index]) * (1 + reads_back))
        source = unit.convert(unit.forces, *taken) if reads_back else unit.level[unit.forces]
        values = {"READ": unit.convert(self._function, *taken), "SOUR": source}
        return ",".join(self.show_number(values[each]) for each in elements)

    # Lists and the trigger model

    @command(_LIST + " <level>...", _LIST + ":APPend <level>...")
    def _set_list(self, call: Call) -> None:
        most = self.unit.most(call.word)
        kept = self._lists[call.word] if ":APP" in call.header else []
        if len(call.args) > _POINTS_IN_A_COMMAND or len(kept) + len(call.args) > _LIST_POINTS:
            raise ScpiError(-223)
        self._lists[call.word] = kept + call.numbers(-most, most)
        self._stored_limits[call.word] = self.unit.limit[OTHER[call.word]]

    @command(_LIST + "?")
    def _get_list(self, call: Call) -> str:
        return ",".join(map(self.show_number, self._lists[call.word]))

    @command("TRIGger:LOAD <template>")
    def _load_template(self, call: Call) -> None:
        if call.string().upper() != "EMPTY":
            raise ScpiError(-224)
        self._blocks = {}

    @command(_BLOCK + "NOTify <block>,<number>")
    def _add_notify(self, call: Call) -> None:
        self._add(call, blocks.Notify(f"NOT{call.integer(1, 1, 8)}"))

    @command(_BLOCK + "WAIT <block>,<event>")
    def _add_wait(self, call: Call) -> None:
        self._add(call, blocks.Wait(call.choice(1, "TIMer#")))

    @command(_BLOCK + "BRANch:COUNter <block>,<count>,<to>")
    def _add_counter(self, call: Call) -> None:
        self._add(call, blocks.Counter(call.integer(1, 1), call.integer(2, 1)))

    @command(_BLOCK + "CONFig:RECall <block>,<list>[,<index>]", _BLOCK + "CONFig:NEXT <block>,<list>")
    def _add_recall(self, call: Call) -> None:
        quantity = _LIST_NAMES.get(call.string(1))
        if quantity is None or not self._lists[quantity]:
            raise ScpiError(-224)
        index = call.integer(2, 1) if len(call.args) > 2 else 1
        self._add(call, blocks.Recall(None if call.header.endswith("NEXT") else index))
        self._recalled = quantity

    def _add(self, call: Call, block: blocks.Block) -> None:
        self._blocks[call.integer(0, 1, len(self._blocks) + 1)] = block

    @command("INITiate[:IMMediate]")
    def _initiate(self, call: Call) -> None:
        unit, quantity = self.unit, self._recalled
        if unit.running:
            raise ScpiError(-213)
        timer = blocks.Timer(
            self.timer_stimulus[1] if self.timer_on[1] else None, self.timer_delay[1], self.timer_count[1]
        )
        if steps := blocks.steps(self._blocks, self._lists[quantity], timer):
            unit.set_function(quantity)
            unit.set_limit(OTHER[quantity], self._stored_limits[quantity])
            unit.run_at([at_s for at_s, _ in steps], [level for _, level in steps])
