"""Wall time of `tripbench --help`, and of a simulated unit with every row measured, through the real command.

python -m benchmarks.startup [PART ...]
"""

import statistics
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

COMMAND = [sys.executable, "-c", "from station.cli import main; main()"]
PARTS = ("R5460N208AA", "CM1115-PC", "HM5410G", "RC01ST5N1A")
REPEATS = 10
HELP_TARGET_S = 0.4
UNIT_TARGET_S = 0.5


def help_s() -> float:
    start = time.perf_counter()
    subprocess.run([*COMMAND, "--help"], stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - start


def run_s(part: str, db: Path) -> list[float]:
    """Seconds to the first verdict, and from each verdict to the next."""
    command = [*COMMAND, "run", part, "--bench", "sim", "--lot", part, "--count", str(REPEATS + 1), "--db", str(db)]
    moments = [time.perf_counter()]
    with subprocess.Popen([*command, "--json"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        moments += [time.perf_counter() for _ in process.stdout or ()]
    if process.returncode not in (0, 1):
        sys.exit(f"The run of {part} ended with status {process.returncode}.")
    return [after - before for before, after in pairwise(moments)]


def show(what: str, seconds: list[float], target_s: float, more: str = "") -> bool:
    median = statistics.median(seconds)
    print(f"{what:<22}{median:>8.3f}{min(seconds):>8.3f}{max(seconds):>8.3f}{target_s:>8.1f}  {more}".rstrip())
    return median <= target_s


def main() -> None:
    print(f"{f'wall s, of {REPEATS}':<22}{'median':>8}{'least':>8}{'most':>8}{'target':>8}")
    help_s()  # compiles the modules
    met = [show("--help", [help_s() for _ in range(REPEATS)], HELP_TARGET_S)]
    with tempfile.TemporaryDirectory() as folder:
        for part in sys.argv[1:] or PARTS:
            first, *later = run_s(part, Path(folder, "startup.db"))
            met.append(show(f"a unit of {part}", later, UNIT_TARGET_S, f"(first verdict after {first:.1f} s)"))
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
