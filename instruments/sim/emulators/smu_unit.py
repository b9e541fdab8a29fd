"""One channel of a source-measure unit, whatever language its instrument speaks."""

import math
from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from instruments.sim import charges
from instruments.sim.emulator import Emulator
from instruments.sim.emulators.analogue import Band, Calibration, Stage, band_for
from instruments.sim.ports import Drive, Mean
from instruments.sim.syntax import ScpiError

VOLT, CURR = "VOLT", "CURR"
OTHER = {VOLT: CURR, CURR: VOLT}
_TIME_CONSTANTS = 9  # in a range's settling time


@dataclass(frozen=True)
class Figures:
    """One model's data sheet. Mappings are by VOLT and CURR."""

    source: Mapping[str, tuple[Band, ...]]
    measure: Mapping[str, tuple[Band, ...]]
    reset_limit: Mapping[str, float]
    least_limit: Mapping[str, float]
    reset_source_range: Mapping[str, float]
    reset_nplc: float
    over_source: float
    over_measure: float
    slew_v_per_s: float
    glitch_v: float  # when the source range changes with the output on
    added_percent: Callable[[str, Band, float], float]  # of a range, at this many power-line cycles
    most_amps: Callable[[float], float]  # at this voltage
    lowest_auto_a: float = 0.0
    range_clamps: bool = False  # a fixed measure range lowers the limit
    clock_error: float = 0.0


@dataclass(frozen=True)
class _Run:
    starts_s: Sequence[float]
    levels: Sequence[float]


class Unit:
    """Change the attributes and then call `apply`, or use the methods, which check their values."""

    def __init__(self, box: Emulator, channel: int, figures: Figures, when_off: Callable[[], Drive | None]) -> None:
        self.figures = figures
        self.stage = Stage(box, box.terminals.port(channel))
        self._box = box
        self._when_off = when_off
        self._source = Calibration(box.rng, (*figures.source[VOLT], *figures.source[CURR]))
        self._measure = Calibration(box.rng, (*figures.measure[VOLT], *figures.measure[CURR]))
        self._pace = 1 + box.rng.uniform(-0.8, 0.8) * figures.clock_error
        self.on = False

    def reset(self) -> None:
        figures = self.figures
        self.on = False
        self.wired = True  # False once its other terminals are selected
        self.forces = VOLT
        self.level = {VOLT: 0.0, CURR: 0.0}
        self.limit = dict(figures.reset_limit)
        self.source_band = {q: band_for(figures.source[q], figures.reset_source_range[q]) for q in OTHER}
        self.source_auto = {VOLT: True, CURR: True}
        self.measure_band = {q: self.limit_band(q) for q in OTHER}
        self.measure_auto = {VOLT: True, CURR: True}
        self.nplc = figures.reset_nplc
        self._live_band: Band | None = None
        self._run: _Run | None = None
        self._stirred_s = -math.inf
        self.apply()

    # Settings

    def most(self, quantity: str) -> float:
        return self.figures.source[quantity][-1].full_scale * self.figures.over_source

    def limit_band(self, quantity: str) -> Band:
        return band_for(self.figures.measure[quantity], self.limit[quantity], self.figures.over_source)

    def check_levels(self, quantity: str, magnitude: float) -> None:
        fixed = self.source_band[quantity].full_scale * self.figures.over_source
        if magnitude > (self.most(quantity) if self.source_auto[quantity] else fixed) * (1 + 1e-9):
            raise ScpiError(-222)

    def set_level(self, quantity: str, level: float) -> None:
        self.check_levels(quantity, abs(level))
        self._refuse_while_running()
        self.level[quantity] = level
        if self.source_auto[quantity]:
            self.source_band[quantity] = band_for(self.figures.source[quantity], level, self.figures.over_source)
        self.apply()

    def set_source_range(self, quantity: str, magnitude: float) -> None:
        band = self._band(self.figures.source[quantity], magnitude)
        self._refuse_while_running()
        if abs(self.level[quantity]) > band.full_scale * self.figures.over_source:
            raise ScpiError(-221)
        self.source_band[quantity], self.source_auto[quantity] = band, False
        self.apply()

    def set_measure_range(self, quantity: str, magnitude: float) -> None:
        band = self._band(self.figures.measure[quantity], magnitude)
        if quantity == CURR and band is not self.measure_band[CURR]:
            self._stirred_s = self._box.now
        self.measure_band[quantity], self.measure_auto[quantity] = band, False
        self.apply()

    def set_limit(self, quantity: str, limit: float) -> None:
        if not self.figures.least_limit[quantity] <= abs(limit) <= self.most(quantity):
            raise ScpiError(-222)
        self.limit[quantity] = abs(limit)
        self.apply()

    def set_function(self, quantity: str) -> None:
        self._refuse_while_running()
        self.forces = quantity
        self.apply()

    def switch(self, on: bool) -> None:
        if not on:
            self.abort()
        self._box.spend(charges.OUTPUT_S)
        self.on = on
        self.apply()

    def working_limit(self) -> float:
        """The limit that holds, which a fixed measure range or the power envelope may have lowered."""
        limited = OTHER[self.forces]
        limit = self.limit[limited]
        if self.figures.range_clamps and not self.measure_auto[limited]:
            limit = min(limit, self.measure_band[limited].full_scale * self.figures.over_source)
        return min(limit, self.figures.most_amps(abs(self.level[VOLT]))) if limited == CURR else limit

    def apply(self) -> None:
        """Bring the terminals into line with the settings."""
        if not (self.on and self.wired):
            self._live_band = None
            self.stage.connect(self._when_off() if self.wired else None)
            self.stage.settle(0.0, self.figures.source[VOLT][-1].settle_s, self.figures.slew_v_per_s)
            return
        limit = self.working_limit()
        volts = self.forces == VOLT
        self.stage.connect(Drive(volts, -limit, limit, 0.01 if volts and limit <= 0.01 else 0.001))
        if self.running:
            return
        band, before = self.source_band[self.forces], self.stage.target
        (level,) = self._true_levels([self.level[self.forces]])
        if volts and self._live_band not in (None, band):
            peak = max(level, before) + self.figures.glitch_v
            self.stage.trace((band.settle_s, 3 * band.settle_s), (peak, level))
        else:
            self.stage.settle(level, band.settle_s, self._slew)
        if level != before:
            self._stirred_s = self._box.now
        self._live_band = band

    # Lists

    @property
    def running(self) -> bool:
        return self._box.now < self.idle_s

    @property
    def idle_s(self) -> float:
        return self._run.starts_s[-1] if self._run else 0.0

    def run(self, levels: Sequence[float], delay_s: float, period_s: float, hold: bool) -> None:
        """A level every period. At the end keep the last as the setting, or go back to the one before."""
        levels = levels if hold else [*levels, self.level[self.forces]]
        self.run_at([delay_s + index * period_s for index in range(len(levels))], levels)

    def run_at(self, after_s: Sequence[float], levels: Sequence[float]) -> None:
        """Each level so long from now, by the unit's own clock. The last stays as the setting."""
        quantity = self.forces
        peak = max(map(abs, levels))
        self.check_levels(quantity, peak)
        if self.source_auto[quantity]:
            peak = max(peak, abs(self.level[quantity]))
            self.source_band[quantity] = band_for(self.figures.source[quantity], peak, self.figures.over_source)
            self.apply()
        run = self._run = _Run([self._box.now + each * self._pace for each in after_s], levels)
        self.level[quantity] = levels[-1]
        if self.on:
            settle_s = self.source_band[quantity].settle_s
            self.stage.run(run.starts_s, self._true_levels(levels), settle_s, self._slew)
            self._stirred_s = self.idle_s

    def abort(self) -> None:
        """Stay at the step that has been reached."""
        run, running, self._run = self._run, self.running, None
        if run and running:
            self.level[self.forces] = run.levels[max(0, bisect_right(run.starts_s, self._box.now) - 1)]
            self.stage.target = math.nan
            self._stirred_s = self._box.now
            self.apply()

    # Readings

    def integrate(self, apertures: int = 1) -> tuple[Mean, float]:
        """Spend a reading's time. Returns the true values, and when its aperture began."""
        start_s, aperture_s = self._box.now, self.nplc * charges.LINE_CYCLE_S
        self._box.spend(aperture_s * apertures)
        return self.stage.port.mean(start_s, start_s + aperture_s), start_s

    def convert(self, quantity: str, mean: Mean, start_s: float) -> float:
        """The reading of one quantity, ±9.9E37 for an overload."""
        figures = self.figures
        true = mean.volts if quantity == VOLT else mean.amps
        band = self._reading_band(quantity, true)
        if quantity == CURR and start_s >= self._stirred_s:
            tau_s, aperture_s = band.settle_s / _TIME_CONSTANTS, self.nplc * charges.LINE_CYCLE_S
            left = math.exp((self._stirred_s - start_s) / tau_s)
            true += band.full_scale * left * -math.expm1(-aperture_s / tau_s) * tau_s / aperture_s
        noise = band.full_scale * figures.added_percent(quantity, band, self.nplc) / 100 / 4
        return self._measure.shown(band, true, noise, figures.over_measure)

    def limited(self) -> bool:
        now = self._box.now
        return self.on and self.stage.port.mean(now - 1e-6, now).limited

    def _reading_band(self, quantity: str, true: float) -> Band:
        bands = self.figures.measure[quantity]
        if quantity == self.forces:
            return band_for(bands, self.source_band[quantity].full_scale)
        if self.measure_auto[quantity]:
            least = self.figures.lowest_auto_a if quantity == CURR else 0.0
            self.measure_band[quantity] = band_for(bands, max(abs(true), least))
        return min(self.measure_band[quantity], self.limit_band(quantity), key=lambda band: band.full_scale)

    @property
    def _slew(self) -> float:
        return self.figures.slew_v_per_s if self.forces == VOLT else math.inf

    def _true_levels(self, levels: Sequence[float]) -> list[float]:
        if self.forces == CURR:
            most = self.figures.most_amps(self.limit[VOLT])
            levels = [min(max(level, -most), most) for level in levels]
        return self._source.forced(self.source_band[self.forces], levels)

    def _band(self, bands: Sequence[Band], magnitude: float) -> Band:
        if abs(magnitude) > bands[-1].full_scale * self.figures.over_source:
            raise ScpiError(-222)
        return band_for(bands, magnitude, self.figures.over_source)

    def _refuse_while_running(self) -> None:
        if self.running:
            raise ScpiError(-221)
