"""The exact response of a linear RC network to inputs made of straight lines.

With C v' = -G v + i(t), the modes z = X⁻¹ v obey τ z' = f(t) - z one by one. On a stretch where f is straight,
z(t) = z₀ + f' t + d (1 - exp(-t/τ)) with d = f₀ - z₀ - τ f'. Written so, it stays accurate from picoseconds to hours.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# Whatever is over sooner than this counts as a jump.
INSTANT_S = 20e-9
FOREVER_S = 1e7
_OFFSETS_S = INSTANT_S * 4.0 ** np.arange(25)
_FINELY_SEARCHED = 6
_QUICK_S = 20e-6


@dataclass(frozen=True)
class Modes:
    tau: Array
    to_volts: Array
    from_volts: Array


def decompose(conductance: Array, capacitance: Array) -> Modes:
    """Solves for time constants and not for rates, so that rounding spoils only the modes too quick to matter."""
    lower = np.linalg.cholesky(conductance)
    inverse = np.linalg.inv(lower)
    tau, vectors = np.linalg.eigh(inverse @ capacitance @ inverse.T)
    return Modes(np.maximum(tau, 1e-15), inverse.T @ vectors, (lower @ vectors).T)


class Span:
    """The network from `times[0]` on, while no element changes. `inputs` and `forcing` have a row for each time."""

    def __init__(self, modes: Modes, times: Array, inputs: Array, forcing: Array, volts: Array) -> None:
        self.modes = modes
        self.times = times
        self.start: float = float(times[0])
        self.end: float = float(times[-1])
        self.lengths = times[1:] - times[:-1]
        column = self.lengths[:, None]
        self.inputs = inputs[:-1]
        self.input_slopes = (inputs[1:] - self.inputs) / column
        self.slopes = (forcing[1:] - forcing[:-1]) / column
        target = forcing[:-1] - self.slopes * modes.tau
        self.z = np.empty_like(target)
        self.z[0] = z = modes.from_volts @ volts
        if len(target) > 1:
            gone = -np.expm1(-column / modes.tau)
            kept, added = 1 - gone, target * gone + self.slopes * column
            for index in range(1, len(target)):
                self.z[index] = z = z * kept[index - 1] + added[index - 1]
        self.d = target - self.z

        # Where to look for a crossing: a ladder of times after each of the first corners, and every corner.
        fine = min(len(target), _FINELY_SEARCHED)
        ladder = _OFFSETS_S[None, :] < column[:fine]
        ladder[1:, :2] = False
        pieces, rungs = ladder.nonzero()
        pieces = np.concatenate((pieces, np.arange(len(target))))
        offsets = np.concatenate((_OFFSETS_S[rungs], self.lengths))
        order = np.lexsort((offsets, pieces))
        self.grid_pieces, self.grid_offsets = pieces[order], offsets[order]
        self.grid: Array = times[self.grid_pieces] + self.grid_offsets

    def _piece(self, at_s: float) -> int:
        return max(0, min(int(self.times.searchsorted(at_s, "right")), len(self.lengths)) - 1)

    def volts(self, at_s: float) -> Array:
        piece = self._piece(at_s)
        elapsed = max(0.0, at_s - self.times[piece])
        z = self.z[piece] + self.slopes[piece] * elapsed - self.d[piece] * np.expm1(-elapsed / self.modes.tau)
        return np.asarray(self.modes.to_volts @ z)

    def on_grid(self, by_mode: Array, by_input: Array) -> Array:
        """Weighted sums of modes and inputs: a row for each grid time, and a column for each column of weights."""
        pieces, elapsed = self.grid_pieces, self.grid_offsets[:, None]
        z = self.z[pieces] + self.slopes[pieces] * elapsed - self.d[pieces] * np.expm1(-elapsed / self.modes.tau)
        return np.asarray(z @ by_mode + (self.inputs[pieces] + self.input_slopes[pieces] * elapsed) @ by_input)

    def sample(self, by_mode: Array, by_input: Array, times: Array) -> Array:
        """One weighted sum at any number of times."""
        pieces = np.maximum(self.times[:-1].searchsorted(times, "right") - 1, 0)
        elapsed = np.maximum(times - self.times[pieces], 0.0)
        tau, sizes = self.modes.tau, self.d * by_mode
        values = (self.z @ by_mode + self.inputs @ by_input)[pieces]
        values += (self.slopes @ by_mode + self.input_slopes @ by_input)[pieces] * elapsed
        if len(times) < 64:
            return np.asarray(values - (sizes[pieces] * np.expm1(-elapsed[:, None] / tau)).sum(axis=1))
        # A scope record: skip modes too small to see, and work out quick ones only just after a corner.
        seen = np.abs(sizes).max(axis=0) > 1e-7
        slow, quick = seen & (tau > _QUICK_S), seen & (tau <= _QUICK_S) & (tau > INSTANT_S)
        values += sizes[:, ~slow].sum(axis=1)[pieces]
        for mode in slow.nonzero()[0]:
            values -= sizes[pieces, mode] * np.expm1(elapsed * (-1 / tau[mode]))
        if quick.any():
            near = (elapsed < 12 * tau[quick].max()).nonzero()[0]
            values[near] -= (sizes[:, quick][pieces[near]] * np.exp(-elapsed[near, None] / tau[quick])).sum(axis=1)
        return np.asarray(values)

    def root(self, by_mode: Array, by_input: Array, level: float, rising: bool, index: int, from_s: float) -> float:
        """When a weighted sum, which is past `level` at grid point `index`, got there. No earlier than `from_s`."""
        piece = self.grid_pieces[index]
        origin = float(self.times[piece])
        early = max(from_s, float(self.grid[index - 1]) if index else origin) - origin
        late = float(self.grid_offsets[index])
        sign = 1.0 if rising else -1.0
        tau, sizes = self.modes.tau, self.d[piece] * by_mode
        alive = (tau > max(early, INSTANT_S) / 30) & (np.abs(sizes) > 1e-12)
        base = float(self.z[piece] @ by_mode + self.inputs[piece] @ by_input + sizes[~alive].sum()) - level
        slope = float(self.slopes[piece] @ by_mode + self.input_slopes[piece] @ by_input)
        terms = list(zip(sizes[alive].tolist(), tau[alive].tolist(), strict=True))

        def beyond(elapsed: float) -> float:
            return sign * (base + slope * elapsed - sum(size * math.expm1(-elapsed / each) for size, each in terms))

        short, past = beyond(early), beyond(late)
        if short >= 0:
            return origin + early
        for _ in range(60):  # False position, halving the weight of the end that stays, so that both ends move in.
            if late - early < 1e-9 + 1e-7 * early or past <= 0:
                break
            margin = min(4e-10, (late - early) / 4)
            middle = min(max(early + (late - early) * short / (short - past), early + margin), late - margin)
            value = beyond(middle)
            if value > 0:
                late, past, short = middle, value, short / 2
            else:
                early, short, past = middle, value, past / 2
        return origin + late
