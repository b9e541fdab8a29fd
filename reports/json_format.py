"""An attempt as JSON: a line of `run --json`, and an element of a JSON report."""

import json
import math
from pathlib import Path

from reports.lot import Lot
from reports.record import Attempt


def finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


def attempt_json(attempt: Attempt) -> dict[str, object]:
    return {
        "serial": attempt.serial,
        "part": attempt.part,
        "lot": attempt.lot,
        "attempt": attempt.attempt,
        "verdict": attempt.verdict.value,
        "bin": attempt.bin.value,
        "bin_name": attempt.bin.label,
        "simulated": attempt.simulated,
        "partial": attempt.partial,
        "bench_time_s": finite(attempt.bench_time_s),
        "started": attempt.started.isoformat(timespec="milliseconds"),
        "note": attempt.note,
        "measurements": [
            {
                "symbol": each.symbol,
                "value": finite(each.value),
                "unit": each.unit,
                "min": finite(each.min),
                "max": finite(each.max),
                "uncertainty": finite(each.uncertainty),
                "verdict": each.verdict.value,
                "condition": each.condition,
                "method": each.method,
                "note": each.note,
            }
            for each in attempt.measurements
        ],
    }


def write(lot: Lot, path: Path) -> None:
    """An array with an attempt on each line. It is ASCII, so a reader's default encoding cannot spoil it."""
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.write("[")
        for index, attempt in enumerate(lot.attempts):
            file.write((",\n" if index else "\n") + json.dumps(attempt_json(attempt), allow_nan=False))
        file.write("\n]\n")
