"""Capability, part-average limits and the shift between two sets of readings."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]

FEWEST_VALUES = 5
FEWEST_FOR_PAT = 20  # Below this the quartiles say too little about sigma.
PAT_SIGMAS = 6
SHIFT_SIGMAS = 1.5
_D2 = {2: 1.128, 3: 1.693, 4: 2.059, 5: 2.326}


@dataclass(frozen=True, slots=True)
class Capability:
    """An index is None where it does not exist: a limit is missing, or the values are too few or all alike."""

    n: int
    mean: float
    sd: float | None  # of all values, with divisor n - 1
    within_sd: float | None
    cp: float | None
    cpk: float | None
    pp: float | None
    ppk: float | None


@dataclass(frozen=True, slots=True)
class Shift:
    median: float
    baseline_median: float
    sigmas: float  # the difference, in robust sigmas of the baseline
    significant: bool


def capability(values: Values, low: float | None, high: float | None, subgroup: int = 1) -> Capability:
    """`values` are in test order. The within sigma is the mean range over d2: a moving range unless in subgroups."""
    mean = float(values.mean())
    if len(values) < 2:
        return Capability(len(values), mean, *[None] * 6)
    ranges = np.abs(np.diff(values)) if subgroup == 1 else np.ptp(values.reshape(-1, subgroup), axis=1)
    sd, within = float(values.std(ddof=1)), float(ranges.mean()) / _D2[max(subgroup, 2)]

    def indices(sigma: float) -> tuple[float | None, float | None]:
        margins = ([mean - low] if low is not None else []) + ([high - mean] if high is not None else [])
        if not margins or len(values) < FEWEST_VALUES or sigma <= 1e-12 * abs(mean):
            return None, None
        return sum(margins) / (6 * sigma) if len(margins) == 2 else None, min(margins) / (3 * sigma)

    return Capability(len(values), mean, sd, within, *indices(within), *indices(sd))


def robust(values: Values, floor: float) -> tuple[float, float]:
    """The median, and sigma from the quartiles. A stepped search can make those equal, hence the floor."""
    q1, median, q3 = np.quantile(values, (0.25, 0.5, 0.75))
    return float(median), max(float(q3 - q1) / 1.35, floor)


def pat_limits(values: Values, floor: float) -> tuple[float, float] | None:
    """Dynamic part-average limits after AEC-Q001, or None if the values cannot give any."""
    if len(values) < FEWEST_FOR_PAT:
        return None
    median, sigma = robust(values, floor)
    return (median - PAT_SIGMAS * sigma, median + PAT_SIGMAS * sigma) if sigma > 0 else None


def shift(values: Values, baseline: Values, floor: float) -> Shift | None:
    """A significant shift is both large and, for these sample sizes, over three standard errors of the medians."""
    if min(len(values), len(baseline)) < FEWEST_VALUES:
        return None
    median = float(np.median(values))
    baseline_median, sigma = robust(baseline, floor)
    if sigma <= 0:
        return None
    sigmas = (median - baseline_median) / sigma
    standard_error = math.sqrt(math.pi / 2 * (1 / len(values) + 1 / len(baseline)))
    return Shift(median, baseline_median, sigmas, abs(sigmas) >= max(SHIFT_SIGMAS, 3 * standard_error))
