"""Gauge repeatability and reproducibility by crossed ANOVA."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from limits.errors import InputError
from limits.verdict import Verdict
from reports.json_format import finite
from reports.lot import Lot
from reports.statistics import Values

ALPHA = 0.25  # The interaction is kept, which is the cautious choice, unless its p-value is above this.


@dataclass(frozen=True, slots=True)
class Trial:
    part: str
    operator: str
    value: float


@dataclass(frozen=True, slots=True)
class Repeats:
    trials: tuple[Trial, ...]
    unit: str
    left_out: int = 0  # readings beyond the number that every part and operator has


@dataclass(frozen=True, slots=True)
class GaugeStudy:
    parts: int
    operators: int
    trials: int
    repeatability_sd: float
    reproducibility_sd: float  # operator and, where it is kept, interaction
    part_sd: float
    interaction_p: float | None  # None with one operator

    @property
    def grr_sd(self) -> float:
        return math.hypot(self.repeatability_sd, self.reproducibility_sd)

    @property
    def total_sd(self) -> float:
        return math.hypot(self.grr_sd, self.part_sd)

    @property
    def grr_percent(self) -> float:
        return 100 * self.grr_sd / self.total_sd

    @property
    def ndc(self) -> int:
        return int(1.41 * self.part_sd / self.grr_sd)

    @property
    def assessment(self) -> str:
        if self.grr_percent > 30 or self.ndc < 5:
            return "not acceptable (needs at most 30 %, and 5 categories)"
        return "acceptable (under 10 %)" if self.grr_percent < 10 else "conditionally acceptable (10 to 30 %)"


def gauge_study(trials: Sequence[Trial]) -> GaugeStudy:
    data = _balanced(trials)
    p, o, r = data.shape
    data = data - data.mean()
    cells = data.mean(axis=2)
    by_part, by_operator = cells.mean(axis=1, keepdims=True), cells.mean(axis=0, keepdims=True)
    ss_error, df_error = float(((data - cells[:, :, None]) ** 2).sum()), p * o * (r - 1)
    ss_interaction, df_interaction = r * float(((cells - by_part - by_operator) ** 2).sum()), (p - 1) * (o - 1)
    ms_part = o * r * float((by_part**2).sum()) / (p - 1)
    ms_operator = p * r * float((by_operator**2).sum()) / max(o - 1, 1)

    interaction_p = None
    ms_error = ms_interaction = (ss_error + ss_interaction) / (df_error + df_interaction)
    if o > 1:
        ratio = (ss_interaction / df_interaction) / (ss_error / df_error)
        interaction_p = float(fdtrc(df_interaction, df_error, ratio))
        if interaction_p <= ALPHA:
            ms_error, ms_interaction = ss_error / df_error, ss_interaction / df_interaction
    reproducibility = max(0, (ms_operator - ms_interaction) / (p * r)) + max(0, (ms_interaction - ms_error) / r)
    part = max(0, (ms_part - ms_interaction) / (o * r))
    return GaugeStudy(p, o, r, math.sqrt(ms_error), math.sqrt(reproducibility), math.sqrt(part), interaction_p)


def stored_repeats(lot: Lot, symbol: str) -> Repeats:
    """A serial is a part, and each attempt a trial. Every part and operator keeps the same number, its earliest."""
    operators = {run.id: run.operator for run in lot.runs}
    trials, unit, symbols = [], "", set()
    for attempt in lot.attempts:
        for each in attempt.measurements:
            value = finite(each.value)
            if value is not None and each.unit and Verdict.ERROR not in (attempt.verdict, each.verdict):
                symbols.add(each.symbol)
                if each.symbol.lower() == symbol.lower():
                    trials.append(Trial(attempt.serial, operators[attempt.run_id], value))
                    unit = each.unit
    if not trials:
        raise InputError(f"Lot {lot.name} has no readings of {symbol}. It has: {', '.join(sorted(symbols)) or 'none'}.")
    cells = _cells(trials)
    keep = max(2, min(map(len, cells.values())))
    kept = tuple(Trial(*cell, value) for cell, values in cells.items() for value in values[:keep])
    return Repeats(kept, unit, len(trials) - len(kept))


def _cells(trials: Iterable[Trial]) -> dict[tuple[str, str], list[float]]:
    cells = defaultdict(list)
    for trial in trials:
        cells[trial.part, trial.operator].append(trial.value)
    return cells


def _balanced(trials: Sequence[Trial]) -> Values:
    """The values by part, operator and trial."""
    cells = _cells(trials)
    parts, operators = dict.fromkeys(t.part for t in trials), dict.fromkeys(t.operator for t in trials)
    if len(parts) < 2:
        raise InputError(f"A gauge study needs at least 2 parts, and this has {len(parts)}. Ten is usual.")
    usual = max(2, Counter(map(len, cells.values())).most_common(1)[0][0])
    for part in parts:
        for operator in operators:
            if (count := len(cells[part, operator])) != usual:
                raise InputError(
                    f"Operator {operator!r} has {count} reading(s) of part {part!r}, not {usual}. "
                    "Every operator must measure every part the same number of times, and at least twice."
                )
    data = np.array([[cells[part, operator] for operator in operators] for part in parts], dtype=np.float64)
    if not np.ptp(data, axis=2).any():
        raise InputError("No repeat differs from another, so repeatability cannot be estimated. Record more digits.")
    return data
