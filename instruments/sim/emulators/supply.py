"""What bench supplies have in common: outputs that cannot sink, fall slowly, and are not open when off."""

from dataclasses import dataclass
from typing import ClassVar

from instruments.sim import charges
from instruments.sim.emulator import Emulator
from instruments.sim.emulators.analogue import Band, Calibration, Stage
from instruments.sim.ports import Drive
from instruments.sim.scpi import ScpiEmulator
from instruments.sim.syntax import Call

_BLEED_A = 1e-3
_OUTPUT_OHM = 0.001


@dataclass(frozen=True)
class RailFigures:
    set_v: Band  # whose full scale is the highest setting
    set_a: Band
    read_v: Band
    read_a: Band
    rise_s: float
    fall_s: float
    reset_a: float
    least_a: float = 0.0


class Rail:
    """One output. Change its attributes and then call `apply`."""

    def __init__(self, box: Emulator, channel: int, figures: RailFigures) -> None:
        self.figures = figures
        self._box = box
        self._stage = Stage(box, box.terminals.port(channel))
        self._errors = Calibration(box.rng, (figures.set_v, figures.set_a, figures.read_v, figures.read_a))
        self.reset()

    def reset(self) -> None:
        self.on = False
        self.setting = {"VOLT": 0.0, "CURR": self.figures.reset_a}
        self.trip_v: float | None = None
        self.tripped = False
        self.apply()

    def program(self, quantity: str, call: Call, charge_s: float) -> None:
        figures = self.figures
        band, least = (figures.set_v, 0.0) if quantity == "VOLT" else (figures.set_a, figures.least_a)
        value = call.number(0, least, band.full_scale)
        self._box.spend(charge_s)
        self.setting[quantity] = round(value / band.step) * band.step
        self.apply()

    def switch(self, on: bool) -> None:
        self._box.spend(charges.OUTPUT_S)
        self.on = on
        self.apply()

    def apply(self) -> None:
        figures = self.figures
        (volts,) = self._errors.forced(figures.set_v, [self.setting["VOLT"]])
        (amps,) = self._errors.forced(figures.set_a, [self.setting["CURR"]])
        self.tripped |= self.on and self.trip_v is not None and volts > self.trip_v
        self.on &= not self.tripped
        volts, amps = (max(volts, 0.0), max(amps, 1e-4)) if self.on else (0.0, _BLEED_A)
        self._stage.connect(Drive(True, -_BLEED_A, amps, _OUTPUT_OHM))
        falls = volts < self._stage.port.level_at(self._box.now)
        self._stage.settle(volts, figures.fall_s if falls else figures.rise_s)

    def read(self) -> dict[str, float]:
        """Volts, amps and watts, over one mains cycle."""
        start_s = self._box.now
        self._box.spend(charges.LINE_CYCLE_S)
        mean = self._stage.port.mean(start_s, self._box.now)
        volts = self._errors.shown(self.figures.read_v, mean.volts)
        amps = self._errors.shown(self.figures.read_a, max(mean.amps, 0.0))
        return {"VOLT": volts, "CURR": amps, "POW": volts * amps}

    def regulation(self) -> str:
        """CV, CC, or UR while something else holds it above its setting."""
        now = self._box.now
        mean = self._stage.port.mean(max(now - 1e-6, 0.0), now)
        return "CV" if not (self.on and mean.limited) else "CC" if mean.amps > 0 else "UR"


class Supply(ScpiEmulator):
    rail_figures: ClassVar[tuple[RailFigures, ...]]

    def build(self) -> None:
        self.rails = {channel: Rail(self, channel, figures) for channel, figures in enumerate(self.rail_figures, 1)}
        self.selected = 1

    def reset(self) -> None:
        super().reset()
        self.selected = 1
        for rail in self.rails.values():
            rail.reset()

    def named(self, call: Call, index: int = 0) -> int:
        """The channel that a parameter such as CH2 names, or without it the selected one."""
        if not 0 <= index < len(call.args):
            return self.selected
        return int(call.choice(index, *(f"CH{channel}" for channel in self.rails))[2:])
