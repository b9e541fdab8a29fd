"""The decision rule, and the bins that follow from it."""

import math
from collections.abc import Iterable
from enum import IntEnum, StrEnum


class Verdict(StrEnum):
    PASS = "pass"
    MARGINAL = "marginal"
    FAIL = "fail"
    RECORDED = "recorded"
    ERROR = "error"
    SKIPPED = "skipped"


class Bin(IntEnum):
    """Where a unit goes. The numbers are stored and sent to handlers, so they never change."""

    PASS = 1
    MARGINAL = 2
    OVERCHARGE = 3
    OVERDISCHARGE = 4
    OVERCURRENT = 5
    DELAY = 6
    SUPPLY_CURRENT = 7
    OUTPUT = 8
    FUNCTION = 9
    CONTACT = 10
    BENCH_ERROR = 11
    INTERRUPTED = 12

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


def judge(value: float, uncertainty: float, low: float | None, high: float | None, guard_band: float = 1.0) -> Verdict:
    """Judge a reading whose expanded uncertainty is `uncertainty`, with a guard band of that many times it."""
    if not (math.isfinite(value) and math.isfinite(uncertainty) and abs(value) < 1e30 and uncertainty >= 0):
        return Verdict.ERROR
    if not guard_band >= 0 or any(math.isnan(limit) for limit in (low, high) if limit is not None):
        return Verdict.ERROR  # Either could let a bad value through.
    margins = [value - low] if low is not None else []
    margins += [high - value] if high is not None else []
    if not margins:
        return Verdict.RECORDED
    band = guard_band * uncertainty
    if min(margins) >= band:
        return Verdict.PASS
    return Verdict.FAIL if min(margins) < -band else Verdict.MARGINAL


def unit_verdict(planned: Iterable[Verdict]) -> Verdict:
    """The unit's verdict from those of its planned measurements. One that never ran cannot pass."""
    seen = set(planned)
    for verdict in (Verdict.ERROR, Verdict.FAIL):
        if verdict in seen:
            return verdict
    if Verdict.SKIPPED in seen or not seen:
        return Verdict.ERROR
    return Verdict.MARGINAL if Verdict.MARGINAL in seen else Verdict.PASS
