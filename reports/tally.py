"""A lot's stream of attempts, packed small enough to hold a long lot in memory."""

import math
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from limits.units import scale_for
from limits.verdict import Verdict
from reports.lot import Lot
from reports.record import Attempt, Measurement, PlannedRow, Run
from reports.statistics import Values

MOST_WAVEFORMS = 200
VERDICTS = tuple(Verdict)
_CODES = {verdict: code for code, verdict in enumerate(VERDICTS)}
NOT_PASSING = (Verdict.FAIL, Verdict.MARGINAL, Verdict.ERROR)


@dataclass(frozen=True, slots=True)
class Scale:
    """How one parameter is shown to people."""

    divisor: float
    unit: str
    decimals: int


@dataclass(eq=False, slots=True)
class Series:
    """The readings of one symbol that were judged alike. Other limits, or another guard band, make another series."""

    symbol: str
    unit: str
    min: float | None
    max: float | None
    guard_band: float
    row: PlannedRow | None
    label: str = ""
    setups: set[int] = field(default_factory=set)
    # These four run in step. NaN stands for a value that is missing or cannot be trusted.
    entries: "array[int]" = field(default_factory=lambda: array("q"))
    values: "array[float]" = field(default_factory=lambda: array("d"))
    uncertainties: "array[float]" = field(default_factory=lambda: array("d"))
    verdicts: bytearray = field(default_factory=bytearray)

    def readings(self, chosen: NDArray[np.bool_]) -> tuple[NDArray[np.int64], Values]:
        """The entry numbers and values of the chosen entries that have a value."""
        entries, values = np.asarray(self.entries), np.asarray(self.values)
        keep = chosen[entries] & np.isfinite(values)
        return entries[keep], values[keep]

    def count(self, verdict: Verdict, chosen: NDArray[np.bool_]) -> int:
        return int((chosen[np.asarray(self.entries)] & (np.asarray(self.verdicts) == _CODES[verdict])).sum())

    def uncertainty(self) -> float:
        """The median expanded uncertainty, or 0 without any."""
        known = np.asarray(self.uncertainties)[np.isfinite(self.uncertainties)]
        return float(np.median(known)) if len(known) else 0.0

    def scale(self) -> Scale:
        sizes = [abs(limit) for limit in (self.min, self.max) if limit]
        values = np.asarray(self.values)[np.isfinite(self.values)]
        size = max(sizes) if sizes else float(np.median(np.abs(values))) if len(values) else 0.0
        divisor, unit = scale_for(size, self.unit)
        finest = min(self.uncertainty() or math.inf, (size or 1.0) / 100) / divisor
        return Scale(divisor, unit, max(0, min(6, 1 - math.floor(math.log10(finest) + 1e-9))) if self.unit else 0)


@dataclass(frozen=True, slots=True)
class Entry:
    attempt: Attempt  # without its measurements
    run: Run
    setup: int
    causes: tuple[str, ...]  # the symbols that did not pass
    name: str  # the serial, and its station if the lot has several

    @property
    def unit(self) -> tuple[str, str]:
        """Stations that number their own units reuse serials, and one's pass must not hide another's failure."""
        return self.run.station, self.attempt.serial


@dataclass(frozen=True, slots=True)
class Finding:
    """A measurement that did not pass."""

    entry: int
    measurement: Measurement


@dataclass(frozen=True, slots=True)
class Tally:
    entries: list[Entry]
    series: list[Series]
    setups: list[Run]  # the first run of each; set-up 1 is the first
    setup_of: dict[str, int]  # by run id
    findings: list[Finding]  # the first `most_findings`
    finding_count: int
    waveforms: list[Finding]  # the first MOST_WAVEFORMS, failures before marginal readings
    waveform_count: int

    def last(self) -> set[int]:
        """The entry numbers of the units' last attempts."""
        return set({entry.unit: number for number, entry in enumerate(self.entries)}.values())

    def judged(self) -> NDArray[np.bool_]:
        """Which entries the statistics use: each unit's last attempt, unless that was an error."""
        chosen = np.zeros(len(self.entries), dtype=np.bool_)
        chosen[[n for n in self.last() if self.entries[n].attempt.verdict != Verdict.ERROR]] = True
        return chosen

    def rows(self) -> Iterator[list[tuple[float, Verdict] | None]]:
        """For each entry, its reading in each series."""
        positions = [0] * len(self.series)
        for number in range(len(self.entries)):
            row: list[tuple[float, Verdict] | None] = [None] * len(self.series)
            for column, series in enumerate(self.series):
                while (at := positions[column]) < len(series.entries) and series.entries[at] == number:
                    row[column] = series.values[at], VERDICTS[series.verdicts[at]]
                    positions[column] += 1
            yield row


def tally(lot: Lot, most_findings: int = 0) -> Tally:
    setups, setup_of = _setups(lot.runs)
    runs = {run.id: run for run in lot.runs}
    several_stations = len({run.station for run in lot.runs}) > 1
    series: dict[tuple[object, ...], Series] = {}
    entries: list[Entry] = []
    findings: list[Finding] = []
    waveforms: dict[Verdict, list[Finding]] = {verdict: [] for verdict in NOT_PASSING}
    waveform_count = 0
    for number, attempt in enumerate(lot.attempts):
        run, setup, causes = runs[attempt.run_id], setup_of[attempt.run_id], []
        for each in attempt.measurements:
            key = (each.symbol, each.unit, each.min, each.max, run.guard_band)
            if key not in series:
                row = next((row for row in run.rows if row.symbol == each.symbol), None)
                series[key] = Series(each.symbol, each.unit, each.min, each.max, run.guard_band, row)
            _add(series[key], number, setup, each)
            if each.verdict in NOT_PASSING:
                causes.append(series[key].symbol)
                if len(findings) < most_findings:
                    findings.append(Finding(number, replace(each, waveform=None, condition="", method="")))
                if each.waveform:
                    waveform_count += 1
                    if len(waveforms[each.verdict]) < MOST_WAVEFORMS:
                        waveforms[each.verdict].append(Finding(number, each))
        name = f"{attempt.serial} ({run.station})" if several_stations else attempt.serial
        entries.append(Entry(replace(attempt, measurements=()), run, setup, tuple(causes), name))
    kept = [finding for group in waveforms.values() for finding in group][:MOST_WAVEFORMS]
    finding_count = sum(len(entry.causes) for entry in entries)
    ordered = _labelled(list(series.values()), setups)
    return Tally(entries, ordered, setups, setup_of, findings, finding_count, kept, waveform_count)


def _add(series: Series, entry: int, setup: int, reading: Measurement) -> None:
    value = math.nan if reading.value is None or reading.verdict == Verdict.ERROR else reading.value
    series.entries.append(entry)
    series.values.append(value)
    series.uncertainties.append(math.nan if reading.uncertainty is None or value != value else reading.uncertainty)
    series.verdicts.append(_CODES[reading.verdict])
    if reading.verdict != Verdict.SKIPPED:
        series.setups.add(setup)


def _setups(runs: tuple[Run, ...]) -> tuple[list[Run], dict[str, int]]:
    """Runs share a set-up if they planned and judged alike, wherever they ran and whoever ran them."""
    numbers: dict[tuple[object, ...], int] = {}
    firsts, setup_of = [], {}
    for run in runs:
        key = (run.grade, run.bench, run.method, run.guard_band, run.rows, run.assumptions)
        if key not in numbers:
            firsts.append(run)
            numbers[key] = len(firsts)
        setup_of[run.id] = numbers[key]
    return firsts, setup_of


def _labelled(found: list[Series], setups: list[Run]) -> list[Series]:
    """In the order of the plan, leaving out what was never run."""
    order = list(dict.fromkeys([*(row.symbol for run in setups for row in run.rows), *(s.symbol for s in found)]))
    kept = sorted((series for series in found if series.setups), key=lambda series: order.index(series.symbol))
    symbols = [series.symbol for series in kept]
    for series in kept:
        series.label = series.symbol
        if symbols.count(series.symbol) > 1:
            series.label += f" (set-up {', '.join(map(str, sorted(series.setups)))})"
    return kept
