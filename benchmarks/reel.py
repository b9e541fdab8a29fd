"""Time for a unit, and memory, along a whole reel through `tripbench run` with every row measured.

python -m benchmarks.reel [UNITS]      (memory and CPU time need Linux)

The first tenth is shown and not judged: it holds the start-up, and caches fill in it. CPU time is judged where there
is one, since other work on the machine moves wall time.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

COMMAND = [sys.executable, "-c", "from station.cli import main; main()"]
STRETCHES = 10
FLAT = 1.10  # the last stretches over the early ones


def usage(pid: int) -> tuple[float, float]:
    """CPU seconds so far, and resident MB."""
    try:
        fields = Path(f"/proc/{pid}/stat").read_text(encoding="utf-8").rpartition(")")[2].split()
    except OSError:
        return math.nan, math.nan
    ticks, pages = int(fields[11]) + int(fields[12]), int(fields[21])
    return ticks / os.sysconf("SC_CLK_TCK"), pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def main() -> None:
    size = (int(sys.argv[1]) if sys.argv[1:] else 3000) // STRETCHES
    # One unit more, so that the process is still at work when the last stretch is read.
    job = ["run", "R5460N208AA", "--bench", "sim", "--lot", "REEL", "--count", str(size * STRETCHES + 1), "--json"]
    verdicts: Counter[str] = Counter()
    rows: list[tuple[float, float, float, float]] = []
    print(f"{'units':>7}{'wall s/unit':>13}{'CPU s/unit':>12}{'bench s/unit':>14}{'memory MB':>11}")
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(
            [*COMMAND, *job, "--db", str(Path(folder, "reel.db"))], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as process,
    ):
        began_s, used_s, bench_s = time.perf_counter(), 0.0, 0.0
        for done, line in enumerate(process.stdout or (), 1):
            attempt = json.loads(line)
            verdicts[attempt["verdict"]] += 1
            bench_s += attempt["bench_time_s"]
            if done % size == 0 and len(rows) < STRETCHES:
                now_s, (cpu_s, memory_mb) = time.perf_counter(), usage(process.pid)
                rows.append(((now_s - began_s) / size, (cpu_s - used_s) / size, bench_s / size, memory_mb))
                print("{:>7}{:>13.3f}{:>12.3f}{:>14.2f}{:>11.1f}".format(done, *rows[-1]), flush=True)
                began_s, used_s, bench_s = now_s, cpu_s, 0.0
    print("Attempts: " + ", ".join(f"{count} {verdict}" for verdict, count in verdicts.most_common()))
    if process.returncode not in (0, 1):
        sys.exit(f"The run ended with status {process.returncode}.")
    wall, cpu, bench, memory = (sum(column[-3:]) / sum(column[1:4]) for column in zip(*rows, strict=True))
    ratios = f"wall {wall:.2f}, CPU {cpu:.2f}, bench {bench:.2f}, memory {memory:.2f}"
    print(f"The last three stretches over the second to fourth: {ratios}. Flat is at most {FLAT:.2f}.")
    sys.exit(any(each > FLAT for each in (wall if math.isnan(cpu) else cpu, bench, memory)))


if __name__ == "__main__":
    main()
