"""How well the fast method agrees with the reference method, on units that were measured by both."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from scipy.special import bdtrc

from limits.verdict import Verdict
from reports.record import Measurement

OUTSIDE_SHARE = 0.05  # of honest readings, beyond an uncertainty with k = 2
CHANCE = 0.001  # below this, a row's count of differences beyond it is not luck

Pair = tuple[Measurement, Measurement]  # fast, reference


@dataclass(frozen=True)
class Agreement:
    symbol: str
    unit: str
    n: int  # units that count, with a value by both methods
    bias: float | None  # the mean of fast minus reference
    sd: float | None  # of those differences
    uncertainty: float | None  # of one difference: both methods' in quadrature, averaged over the units
    within: int  # differences inside their own uncertainty
    conflicts: int  # units that one method passes and the other fails, or to which only one gives a value
    problem: str  # empty if the methods agree


def agreement(pairs: Sequence[Pair], has_fast_method: bool = False) -> Agreement:
    """For one row, with a pair from each unit.

    If the row has a fast method of its own, a unit on which the reference method stood in for it proves nothing.
    """
    differences, bounds, stood_in = [], [], False
    for fast, reference in pairs:
        if fast.value is None or reference.value is None:
            continue
        if has_fast_method and fast.method == reference.method:
            stood_in = True
        else:
            differences.append(fast.value - reference.value)
            bounds.append(math.hypot(fast.uncertainty or 0.0, reference.uncertainty or 0.0))
    n = len(differences)
    bias, bound = (statistics.fmean(differences), statistics.fmean(bounds)) if n else (None, None)
    within = sum(abs(difference) <= each for difference, each in zip(differences, bounds, strict=True))
    conflicts = sum(
        {fast.verdict, reference.verdict} == {Verdict.PASS, Verdict.FAIL}
        or (fast.value is None) != (reference.value is None)
        for fast, reference in pairs
    )
    if conflicts:
        problem = "verdicts conflict"
    elif bias is None or bound is None:
        problem = "fast method not used" if stood_in else "no values"
    elif abs(bias) > bound:
        problem = "biased"
    else:
        problem = "too scattered" if within < n and bdtrc(n - within - 1, n, OUTSIDE_SHARE) < CHANCE else ""
    sd = statistics.stdev(differences) if n > 1 else None
    return Agreement(pairs[0][0].symbol, pairs[0][0].unit, n, bias, sd, bound, within, conflicts, problem)
