"""Time and memory of `tripbench report` in each format, for a lot and for one ten times as long.

Run from the checkout: python -m benchmarks.report_formats [UNITS]
"""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from station.store import open_store
from tests.reports import lots

MEASUREMENTS = 36
TARGETS_S = {"csv": 10, "json": 10, "xlsx": 10, "html": 10, "stdf": 25}


def fill(db: Path, units: int) -> None:
    """Every fiftieth unit fails a delay, with a waveform."""
    rows = tuple(replace(lots.ROWS[n % 4], symbol=f"P{n}") for n in range(MEASUREMENTS))
    run = lots.run(rows=rows)
    with open_store(str(db), create=True) as store:
        store.add_run(run)
        with store.database.write():
            for index, attempt in enumerate(lots.scattered(units, run)):
                store.add_attempt(attempt if index % 50 else lots.attempt(attempt.serial, of=run, at=index, P1=1.5))


def measure(db: Path, output: Path) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds and peak MB of the whole command. The last two are NaN on Windows."""
    command = [sys.executable, "-c", "from station.cli import main; main()", "report", "--lot", "L1"]
    start = time.perf_counter()
    process = subprocess.Popen([*command, "--db", str(db), "-o", str(output)], stdout=subprocess.DEVNULL)
    if sys.platform == "win32":
        status, cpu_s, peak_mb = process.wait(), float("nan"), float("nan")
    else:
        _, status, usage = os.wait4(process.pid, 0)
        cpu_s, peak_mb = usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    if status:
        sys.exit(f"The {output.suffix} report failed.")
    return time.perf_counter() - start, cpu_s, peak_mb


def main() -> None:
    units = int(sys.argv[1]) if len(sys.argv) > 1 else 3000
    print(f"Targets at 3,000 units: {TARGETS_S} s. At ten times the units: 11 times as long, and 500 MB.")
    print(f"{'format':<7}{'units':>8}{'wall s':>9}{'CPU s':>8}{'peak MB':>9}{'file MB':>9}{'wall x':>8}{'CPU x':>7}")
    first: dict[str, tuple[float, float]] = {}
    with tempfile.TemporaryDirectory() as folder:
        for count in (units, 10 * units):
            db = Path(folder, f"{count}.db")
            fill(db, count)
            for extension in TARGETS_S:
                output = Path(folder, f"report.{extension}")
                wall_s, cpu_s, peak_mb = measure(db, output)
                first_wall_s, first_cpu_s = first.setdefault(extension, (wall_s, cpu_s))
                figures = f"{wall_s:>9.1f}{cpu_s:>8.1f}{peak_mb:>9.0f}{output.stat().st_size / 1e6:>9.1f}"
                ratios = f"{wall_s / first_wall_s:>8.1f}{cpu_s / first_cpu_s:>7.1f}"
                print(f"{extension:<7}{count:>8}{figures}{ratios}", flush=True)
                output.unlink()


if __name__ == "__main__":
    main()
