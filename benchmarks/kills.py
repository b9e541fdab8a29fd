"""Kills `tripbench run` at random moments, resumes it each time, and audits the store against what was shown.

python -m benchmarks.kills [KILLS]      (POSIX only)

A kill ends the process, and not the computer: that a commit also outlives a power cut rests on SQLite and the disk.
"""

import json
import random
import re
import signal
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from limits.verdict import Verdict
from station.lot_state import numbered
from station.store import open_store

COMMAND = [sys.executable, "-c", "from station.cli import main; main()"]
JOB = ["run", "R5460N208AA", "--bench", "sim", "--lot", "L", "--only", "VDET3", "--json"]
LIMITS = "symbol,min,max,unit\nVDET3,197,203,mV\n"  # tight, so that every verdict occurs
AT_START = 0.25  # the share of kills that may land anywhere from the launch on; the rest wait for a first verdict


@dataclass
class Findings:
    kills: int = 0
    before_a_verdict: int = 0  # kills of a process that had shown none yet
    lots: int = 0
    serials: int = 0
    completed: int = 0  # attempts that ended in a verdict
    shown: int = 0
    problems: list[str] = field(default_factory=list)


def campaign(folder: Path, kills: int, units: int = 30, seed: int = 0) -> Findings:
    """Runs lots of `units`, each into a new database, until that many kills have hit a live process."""
    found, rng = Findings(), random.Random(seed)
    (folder / "limits.csv").write_text(LIMITS, encoding="utf-8")
    start_s = 1.0  # from the launch to the first verdict, as last seen
    while found.kills < kills:
        found.lots += 1
        db, log = folder / f"{found.lots}.db", folder / f"{found.lots}.log"
        options = ["--db", str(db), "--count", str(units), "--limits", str(folder / "limits.csv")]
        log.touch()
        while True:
            command = [*COMMAND, *JOB, *options, "--seed", str(found.lots)]
            before, launched = _verdicts(log), time.monotonic()
            with log.open("ab") as file, subprocess.Popen(command, stdout=file, stderr=file) as process:
                if found.kills < kills:
                    if rng.random() < AT_START:
                        time.sleep(rng.uniform(0, start_s))
                    else:
                        while _verdicts(log) == before and process.poll() is None:
                            time.sleep(0.005)
                        start_s = time.monotonic() - launched
                        time.sleep(rng.uniform(0, start_s / 5))  # some units' time, on a slow machine too
                    process.kill()
            if process.returncode != -signal.SIGKILL:
                break
            found.kills += 1
            found.before_a_verdict += _verdicts(log) == before
            options += ["--resume"] * ("--resume" not in options)
        if process.returncode not in (0, 1):
            found.problems.append(f"{db.name}: a run ended with status {process.returncode}: {_text(log)[-300:]}")
            break
        _audit(db, _text(log), units, found)
    return found


def _text(log: Path) -> str:
    return log.read_text(encoding="utf-8", errors="replace")


def _verdicts(log: Path) -> int:
    return log.read_bytes().count(b'{"serial"')


def _audit(db: Path, log: str, units: int, found: Findings) -> None:
    with open_store(str(db)) as store:
        attempts, (run, *_) = list(store.attempts("L")), store.runs("L")
    with closing(sqlite3.connect(db)) as connection:
        problems = [text for (text,) in connection.execute("PRAGMA integrity_check") if text != "ok"]
    completed = Counter(each.serial for each in attempts if each.verdict is not Verdict.ERROR)
    serials = [numbered(number) for number in range(1, units + 1)]
    problems += [f"{each} has {completed[each]} completed attempts" for each in serials if completed[each] != 1]
    problems += [f"{each} is not of the lot" for each in completed.keys() - serials]
    rows = sum(row.status != "not_testable" for row in run.rows)
    problems += [f"{each.serial} is stored in part" for each in attempts if len(each.measurements) != rows]

    lines = [json.loads(line) for line in re.findall(r'(?m)^\{"serial".*\]\}$', log)]
    times = {(each.serial, each.verdict.value, each.bench_time_s) for each in attempts}
    lost = [each["serial"] for each in lines if (each["serial"], each["verdict"], each["bench_time_s"]) not in times]
    shown = set(re.findall(r'\{"serial": "(\w+)".*?"verdict": "(\w+)"', log))
    shown |= {(serial, verdict.lower()) for serial, verdict in re.findall(r"(U\d+) +(PASS|FAIL|MARGINAL)", log)}
    lost += [serial for serial, _ in shown - {each[:2] for each in times}]
    problems += [f"{serial} was shown with a verdict that is not stored" for serial in lost]

    found.serials += units
    found.completed += completed.total()
    found.shown += len(shown)
    found.problems += [f"{db.name}: {each}" for each in problems]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        found = campaign(Path(folder), int(sys.argv[1]) if len(sys.argv) > 1 else 200)
    print(
        f"{found.kills} kills over {found.lots} lots, {found.before_a_verdict} of them before the run's first verdict"
    )
    print(f"{found.serials} serials, {found.completed} completed attempts, {found.shown} verdicts shown")
    print("\n".join(found.problems) or "Every serial has one completed attempt, and every verdict shown is stored.")
    sys.exit(bool(found.problems))


if __name__ == "__main__":
    main()
