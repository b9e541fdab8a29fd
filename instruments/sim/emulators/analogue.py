"""The analogue side that sources, loads and meters share: ranges, one unit's errors, and an output stage."""

import math
import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from instruments.sim.emulator import Emulator
from instruments.sim.ports import Drive, Port

_USED = 0.8  # of a specified error, by gain and offset; noise and resolution take the rest
_NOISE = 0.04  # rms, as a fraction of the specified offset
_CHANGE_OVER_S = 1e-6


@dataclass(frozen=True, eq=False)
class Band:
    """A range as a data sheet prints it: ±(percent of the value + offset)."""

    full_scale: float
    percent: float
    offset: float
    step: float
    settle_s: float = 0.0


def band_for(bands: Sequence[Band], magnitude: float, over_range: float = 1.0) -> Band:
    """The smallest that holds `magnitude`, or else the largest."""
    return next((band for band in bands if abs(magnitude) <= band.full_scale * over_range * (1 + 1e-9)), bands[-1])


class Calibration:
    """One unit's gain and offset error on each of these ranges."""

    def __init__(self, rng: random.Random, bands: Iterable[Band]) -> None:
        self._rng = rng
        self._errors = {
            band: (1 + rng.uniform(-_USED, _USED) * band.percent / 100, rng.uniform(-_USED, _USED) * band.offset)
            for band in bands
        }

    def forced(self, band: Band, levels: Iterable[float]) -> list[float]:
        """What really comes out for these settings."""
        gain, offset = self._errors[band]
        step = band.step
        return [round(level / step) * step * gain + offset for level in levels]

    def shown(self, band: Band, true: float, noise: float = 0.0, over_range: float = math.inf) -> float:
        """The reading of a true value, with `noise` rms beyond the range's own. An overload is ±9.9E37."""
        gain, offset = self._errors[band]
        value = true * gain + offset + self._rng.gauss(0.0, math.hypot(noise, _NOISE * band.offset))
        if abs(value) > band.full_scale * over_range:
            return math.copysign(9.9e37, value)
        return round(value / band.step) * band.step


class Stage:
    """An output stage on a port. It acts at its instrument's present time, and takes true levels."""

    def __init__(self, box: Emulator, port: Port) -> None:
        self.port = port
        self.target = 0.0
        self._box = box
        self._drive: Drive | None = None

    def connect(self, drive: Drive | None) -> None:
        """Opening the output, or changing what it forces, takes the level back to zero."""
        old, self._drive = self._drive, drive
        if drive == old:
            return
        if old is not None and (drive is None or drive.forces_volts != old.forces_volts):
            self.port.drive(self._box.now, None)
            self.trace((_CHANGE_OVER_S,), (0.0,))
            self._box.spend(_CHANGE_OVER_S)
        if drive is not None:
            self.port.drive(self._box.now, drive)

    def trace(self, after_s: Sequence[float], levels: Sequence[float]) -> None:
        """Straight lines from the present level through these points."""
        now = self._box.now
        self.port.steer([now, *(now + each for each in after_s)], [self.port.level_at(now), *levels])
        self.target = levels[-1]

    def settle(self, level: float, settle_s: float, slew: float = math.inf) -> None:
        """Nine tenths of the way quickly, and the rest slowly."""
        if level == self.target:
            return
        change = level - self.port.level_at(self._box.now)
        slewing_s = abs(change) / slew
        self.trace((max(0.4 * settle_s, 0.9 * slewing_s), max(settle_s, 1.5 * slewing_s)), (level - change / 10, level))

    def run(self, starts_s: Sequence[float], levels: Sequence[float], settle_s: float, slew: float) -> None:
        """Each level from its time. One that has no time to settle is not reached, unless it is the last."""
        times: list[float] = []
        points: list[float] = []
        start_s = starts_s[0]
        level = self.port.level_at(start_s)
        for at_s, next_s, wanted in zip(starts_s, (*starts_s[1:], math.inf), levels, strict=True):
            if wanted == level:
                continue
            room_s = 0.98 * (next_s - at_s)
            edge_s = max(settle_s, abs(wanted - level) / slew)
            reached = wanted
            if edge_s > room_s:
                reached, edge_s = level + (wanted - level) * room_s / edge_s, room_s
            times += (at_s, at_s + edge_s)
            points += (level, reached)
            level = reached
        if times and times[0] > start_s:
            times.insert(0, start_s)
            points.insert(0, points[0])
        self.port.steer(times or [start_s], points or [level])
        self.target = level
