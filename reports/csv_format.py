"""A row for each measurement of each attempt, so that every value stands beside the limits that judged it."""

import csv
from pathlib import Path

from reports.json_format import finite
from reports.lot import Lot

COLUMNS = (
    *("serial", "part", "lot", "attempt", "unit_verdict", "bin", "bin_name", "simulated", "partial"),
    *("started", "bench_time_s", "station", "operator", "guard_band"),
    *("symbol", "value", "unit", "min", "max", "uncertainty", "verdict", "basis", "condition", "method", "note"),
)


def _text(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula, quoted or not. An apostrophe keeps it text."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def write(lot: Lot, path: Path) -> None:
    runs = {run.id: run for run in lot.runs}
    bases = {(run.id, row.symbol): row.basis for run in lot.runs for row in run.rows}
    # Without a byte-order mark, Excel reads the file in the local code page.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(COLUMNS)
        for attempt in lot.attempts:
            run = runs[attempt.run_id]
            unit = (
                *(_text(attempt.serial), _text(attempt.part), _text(attempt.lot), attempt.attempt),
                *(attempt.verdict.value, attempt.bin.value, attempt.bin.label),
                *(str(attempt.simulated).lower(), str(attempt.partial).lower()),
                *(attempt.started.isoformat(timespec="milliseconds"), f"{attempt.bench_time_s:.3f}"),
                *(_text(run.station), _text(run.operator), f"{run.guard_band:g}"),
            )
            for each in attempt.measurements:
                reading = (each.symbol, finite(each.value), each.unit, each.min, each.max, finite(each.uncertainty))
                how = (bases.get((run.id, each.symbol), ""), _text(each.condition), _text(each.method))
                writer.writerow((*unit, *reading, each.verdict.value, *how, _text(each.note or attempt.note)))
            if not attempt.measurements:
                writer.writerow((*unit, *[""] * (len(COLUMNS) - len(unit) - 1), _text(attempt.note)))
