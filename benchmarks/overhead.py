"""The station's own cost for a unit of 30 measurements, beside OpenHTF's for 30 empty phases with JSON output.

python -m benchmarks.overhead [FOLDER]      (needs the `benchmark` extra; FOLDER chooses the disk)

Ours is `run --json` whole, with the circuits replaced by readings that one simulated unit gave beforehand: the runner,
judging, the commit with its flush to the disk, and both lines of output. OpenHTF's file is written and not flushed.
The two take turns, so that a busy moment of the machine falls on both.
"""

import os
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from itertools import pairwise
from pathlib import Path
from unittest.mock import patch

from sequences.program import Program
from sequences.reading import Reading
from station.job import Job, prepare
from station.screen import Screen
from station.stopping import StopFlag
from station.store import open_store
from station.terminal import screen_lot
from station.tester import Tester

MEASUREMENTS = 30
ROUNDS = 5
UNITS = 40  # a round
TARGET = 1 / 3


@contextmanager
def without_instruments(starts: list[float]) -> Iterator[None]:
    """The first unit is really measured, and the later ones hand its readings to the tester again."""
    readings: list[Reading] = []
    measure, power_down = Program.run, Tester._power_down

    def run(program: Program) -> None:
        starts.append(time.perf_counter())
        if readings:
            for reading in readings:
                program._keep(reading)
        else:
            measure(program)
            readings.extend(program._dut.unit.readings.values())

    with (
        patch.object(Program, "run", run),
        patch.object(Tester, "_power_down", lambda tester, **how: "" if starts[1:] else power_down(tester, **how)),
        patch.object(Tester, "load", lambda tester, unit, load=Tester.load: None if starts else load(tester, unit)),
    ):
        yield


def ours(folder: Path, lot: str) -> list[float]:
    """Seconds from each unit's start to the next one's."""
    db, starts = str(folder / "ours.db"), list[float]()
    prepared = prepare(Job("R5460N208AA", "sim", lot, db, count=UNITS + 2, skip=("VOL1", "VOL2")))
    with (folder / "ours.log").open("a", encoding="utf-8") as log, redirect_stdout(log), redirect_stderr(log):
        stop = StopFlag()
        with without_instruments(starts):
            screen_lot(prepared, Screen(True, stop.set), stop)
    with open_store(db) as store:
        judged = [sum(row.verdict in ("pass", "recorded") for row in each.measurements) for each in store.attempts(lot)]
    if judged != [MEASUREMENTS] * (UNITS + 2):
        sys.exit(f"Each stored unit should have {MEASUREMENTS} good measurements, and they have {set(judged)}.")
    return [after - before for before, after in pairwise(starts[1:])]


def openhtf_runner(folder: Path) -> Callable[[str], float]:
    try:
        import openhtf
        from openhtf.output.callbacks.json_factory import OutputToJSON
        from openhtf.util import console_output
    except ImportError:
        sys.exit("This benchmark needs OpenHTF: pip install -e '.[benchmark]'")

    del sys.argv[1:]  # OpenHTF reads them
    console_output.CLI_QUIET = True
    test = openhtf.Test(*(openhtf.PhaseOptions(name=f"phase {n}")(lambda test: None) for n in range(MEASUREMENTS)))
    test.add_output_callbacks(OutputToJSON(str(folder / "{dut_id}.json")))

    def unit(serial: str) -> float:
        start = time.perf_counter()
        passed = test.execute(test_start=lambda: serial)
        seconds = time.perf_counter() - start
        if not (passed and (folder / f"{serial}.json").exists()):
            sys.exit("OpenHTF did not pass and store its unit.")
        return seconds

    return unit


def flush_s(folder: Path) -> float:
    with (folder / "flush").open("ab", buffering=0) as file:
        start = time.perf_counter()
        file.write(bytes(4096))
        os.fsync(file.fileno())
        return time.perf_counter() - start


def main() -> None:
    times: dict[str, list[float]] = {"tripbench": [], "OpenHTF": [], "a bare flush": []}
    with tempfile.TemporaryDirectory(dir=sys.argv[1] if sys.argv[1:] else None) as name:
        folder = Path(name)
        theirs = openhtf_runner(folder)
        theirs("warm-up")
        for lot in range(ROUNDS):
            times["tripbench"] += ours(folder, f"L{lot}")
            times["OpenHTF"] += [theirs(f"L{lot}-{number}") for number in range(UNITS)]
            times["a bare flush"] += [flush_s(folder) for _ in range(UNITS)]
    print(f"{'ms a unit':<14}{'mean':>8}{'median':>8}{'95 %':>8}")
    for what, seconds in times.items():
        figures = (statistics.mean(seconds), statistics.median(seconds), statistics.quantiles(seconds, n=20)[-1])
        print(f"{what:<14}" + "".join(f"{1000 * each:>8.2f}" for each in figures))
    ratio = statistics.mean(times["tripbench"]) / statistics.mean(times["OpenHTF"])
    print(f"Ratio of the means over {ROUNDS * UNITS} units each: {ratio:.2f}. The target is at most {TARGET:.2f}.")
    sys.exit(ratio > TARGET)


if __name__ == "__main__":
    main()
