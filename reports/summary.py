"""The figures of a lot, worked out once for the workbook and the HTML report."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from limits.verdict import Bin, Verdict
from reports.lot import Lot
from reports.statistics import Capability, Shift, Values, capability, pat_limits, shift
from reports.tally import Entry, Scale, Series, Tally, tally


@dataclass(frozen=True, slots=True)
class Yield:
    """Counts of units, but for `attempts` and `errors`."""

    units: int
    first_pass: int  # passed on the first attempt that gave a verdict
    final: int  # passed on the last attempt
    recovered: int  # passed on the last attempt, after a fail or a marginal
    attempts: int
    errors: int


@dataclass(frozen=True, slots=True)
class Outlier:
    serial: str
    value: float


@dataclass(frozen=True, slots=True)
class Parameter:
    series: Series
    scale: Scale
    uncertainty: float
    values: Values  # in test order, and never empty if there is a capability
    failed: int
    marginal: int
    capability: Capability | None
    pat: tuple[float, float] | None
    outliers: tuple[Outlier, ...]
    shift: Shift | None  # against the supplier's earlier lots
    stations: tuple[tuple[str, Shift], ...]  # each against all the others


@dataclass(frozen=True, slots=True)
class Summary:
    lot: Lot
    tally: Tally
    total: Yield
    finals: list[Entry]  # each unit's last attempt, in test order
    bins: list[tuple[Bin, int]]  # of the finals: the pass bin, then the others from most to fewest
    parameters: list[Parameter]
    earlier_lots: list[str]


def count_yield(entries: Sequence[Entry]) -> Yield:
    first: dict[tuple[str, str], Verdict] = {}
    last: dict[tuple[str, str], Verdict] = {}
    refused = set()
    for entry in entries:
        last[entry.unit] = verdict = entry.attempt.verdict
        if verdict != Verdict.ERROR:
            first.setdefault(entry.unit, verdict)
        if verdict in (Verdict.FAIL, Verdict.MARGINAL):
            refused.add(entry.unit)
    passed = {unit for unit, verdict in last.items() if verdict == Verdict.PASS}
    first_pass = sum(verdict == Verdict.PASS for verdict in first.values())
    errors = sum(entry.attempt.verdict == Verdict.ERROR for entry in entries)
    return Yield(len(last), first_pass, len(passed), len(passed & refused), len(entries), errors)


def summarise(lot: Lot, most_findings: int = 0) -> Summary:
    packed = tally(lot, most_findings)
    judged = packed.judged()
    passed = judged & np.array([entry.attempt.verdict == Verdict.PASS for entry in packed.entries], dtype=np.bool_)
    stations = np.array([entry.run.station for entry in packed.entries], dtype=np.object_)
    earlier_lots, baselines = _baselines(lot)
    parameters = [
        _parameter(series, packed, judged, passed, stations, baselines.get(series.symbol)) for series in packed.series
    ]
    finals = [packed.entries[number] for number in sorted(packed.last())]
    counts = Counter(entry.attempt.bin for entry in finals)
    bins = sorted(counts.items(), key=lambda item: (item[0] != Bin.PASS, -item[1], item[0]))
    return Summary(lot, packed, count_yield(packed.entries), finals, bins, parameters, earlier_lots)


def _baselines(lot: Lot) -> tuple[list[str], dict[str, Values]]:
    names, pieces = [], defaultdict(list)
    for earlier in lot.earlier:
        packed = tally(earlier)
        names.append(earlier.name)
        judged = packed.judged()
        for series in packed.series:
            pieces[series.symbol].append(series.readings(judged)[1])
    return names, {symbol: np.concatenate(values) for symbol, values in pieces.items()}


def _parameter(
    series: Series,
    packed: Tally,
    judged: NDArray[np.bool_],
    passed: NDArray[np.bool_],
    stations: NDArray[np.object_],
    baseline: Values | None,
) -> Parameter:
    entries, values = series.readings(judged)
    uncertainty = series.uncertainty()
    counts = series.count(Verdict.FAIL, judged), series.count(Verdict.MARGINAL, judged)
    common = (series, series.scale(), uncertainty, values, *counts)
    if not series.unit or not len(values):  # A functional check is a yes or a no, which has no spread.
        return Parameter(*common, None, None, (), None, ())

    floor = uncertainty / 2  # A spread below the standard uncertainty tells of the bench, not of the chips.
    good_entries, good = series.readings(passed)
    pat, outliers = pat_limits(good, floor), []
    if pat:
        low, high = (-np.inf if series.min is None else series.min), (np.inf if series.max is None else series.max)
        pat = max(pat[0], low), min(pat[1], high)
        for at in np.flatnonzero((good < pat[0]) | (good > pat[1])):
            outliers.append(Outlier(packed.entries[good_entries[at]].name, float(good[at])))
    where = stations[entries]
    offsets = [(name, shift(values[where == name], values[where != name], floor)) for name in sorted(set(where))]
    return Parameter(
        *common,
        capability(values, series.min, series.max),
        pat,
        tuple(outliers),
        None if baseline is None else shift(values, baseline, floor),
        tuple((name, offset) for name, offset in offsets if offset),
    )
