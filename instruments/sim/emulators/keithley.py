"""What the Keithley 2400 and 2450 have in common."""

from instruments.sim.emulators.analogue import Band
from instruments.sim.emulators.scpi_smu import ScpiSmu
from instruments.sim.emulators.smu_unit import CURR, VOLT
from instruments.sim.ports import Drive
from instruments.sim.scpi import command
from instruments.sim.settings import Choice, Setting
from instruments.sim.syntax import Call

OFF_MODES = Choice("NORMal", "HIMPedance", "ZERO", "GUARd")


def added_percent(quantity: str, band: Band, nplc: float) -> float:
    percent = 0.0 if nplc >= 1 else 0.01 if nplc >= 0.1 else 0.05
    return 10 * percent if band.full_scale == (0.2 if quantity == VOLT else 1) else percent


def most_amps(volts: float) -> float:
    return 1.05 if volts <= 21 else 0.105


class KeithleySmu(ScpiSmu):
    nplc_span = (0.01, 10)
    integer_format = "d"
    error_format = '{code},"{text}"'

    panel = Setting("ROUTe:TERMinals", Choice("FRONt", "REAR"), "FRON", then="_move_terminals")

    def build(self) -> None:
        super().build()
        self.unit = self.units[1]

    def off_drive(self, mode: str, share: float) -> Drive | None:
        """Unless its relay opens, an output that is off forces 0 V, with a share of the current range as its limit."""
        if mode == "HIMP":
            return None
        unit = self.unit
        full_scale = (unit.source_band[CURR] if unit.forces == CURR else unit.limit_band(CURR)).full_scale
        limit = unit.limit[CURR] if mode == "ZERO" else share * full_scale
        return Drive(True, -limit, limit)

    def _move_terminals(self) -> None:
        self.unit.wired = self.panel.value == "FRON"
        self.unit.switch(False)

    @command("ABORt")
    def _abort(self, call: Call) -> None:
        self.unit.abort()

    @command("SYSTem:LFRequency?")
    def _line_frequency(self, call: Call) -> str:
        return "50"
