"""Lots that are cut short, and databases that fail."""

import json
import os
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import ExitStack, closing
from importlib import metadata
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from benchmarks.kills import campaign
from station.lot_lock import lot_lock
from station.reporting import write_lot_report
from station.store import database, open_store
from station.tester import Tester
from tests.station.lot.desk import PART, RUN, before_storing, chips, outcomes, press_ctrl_c, stored, write

ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(__file__).parents[3]), "PYTHONUTF8": "1"}
MAIN = "from station.cli import main; main()"
posix = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals, limits, permissions or pipes")


def passes(text):
    return re.findall(r"(\S+) +PASS", text)


def test_resume_tests_only_what_is_left_and_answers_for_the_whole_lot(tripbench, monkeypatch, benches):
    before_storing(monkeypatch, "S2", press_ctrl_c)
    command = f"{RUN} {chips('FPPP')} --json"
    assert tripbench(command).status == 3
    resumed = tripbench(f"{command} --resume")
    assert (resumed.status, resumed.verdicts) == (1, [("S3", "pass"), ("S4", "pass")])
    assert "2 of 4 left to test" in resumed.err
    again = tripbench(f"{command} --resume")
    assert (again.status, again.out, len(benches), len(stored())) == (1, "", 2, 4)


def test_a_unit_that_was_interrupted_has_no_verdict_until_the_resume(tripbench, monkeypatch):
    test = Tester.test
    with monkeypatch.context() as patch:
        patch.setattr(Tester, "test", lambda tester, progress: test(tester, press_ctrl_c))
        assert tripbench(f"{RUN} --count 2").status == 3
    assert tripbench(f"{RUN} --count 2 --resume").status == 0
    assert outcomes() == [("U0001", 1, "interrupted"), ("U0001", 2, "pass"), ("U0002", 1, "pass")]


def test_resume_goes_on_with_the_lots_last_count_and_not_its_first(tripbench, monkeypatch):
    before_storing(monkeypatch, "U0003", press_ctrl_c)
    for more in ("", "", "--resume"):
        tripbench(f"{RUN} --count 2 {more}")
    assert [each.serial for each in stored()] == ["U0001", "U0002", "U0003", "U0004"]


def test_resume_finishes_a_retest_of_units_that_had_verdicts_before(tripbench, monkeypatch):
    command = f"{RUN} {chips('PP')} --json"
    tripbench(command)
    before_storing(monkeypatch, "S1", press_ctrl_c)
    tripbench(command)
    assert [(each["serial"], each["attempt"]) for each in tripbench(f"{command} --resume").lines] == [("S2", 2)]


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (RUN.replace(PART, "R5460N208AF"), "cannot join"),
        (f"{RUN} --limits limits.csv", "the limits or the guard band changed"),
        (f"{RUN} --guard-band 0", "the limits or the guard band changed"),
        (f"{RUN} --only IDD", "the plan (rows or method) changed"),
        (f"{RUN} --method reference", "the plan (rows or method) changed"),
    ],
)
def test_resume_refuses_another_part_limits_or_plan(tripbench, benches, command, cause):
    write("limits.csv", "symbol,min,max,unit\nVDET3,190,210,mV\n")
    tripbench(f"{RUN} --count 1")
    done = tripbench(f"{command} --count 2 --resume")
    assert (done.status, len(benches)) == (2, 1)
    assert cause in done.err


def test_resume_refuses_a_part_file_that_was_edited(tripbench):
    family = (Path(__file__).parents[3] / "limits/families/hm5410g.toml").read_text("utf-8").replace("HM5410G", "XY1")
    command = f"run XY1 --parts {write('own.toml', family)} --bench sim --lot L --only VCU --count 1"
    assert tripbench(command).status == 0
    write("own.toml", re.sub(r"(?m)^(charger_v = )\S+", r"\g<1>-0.123", family))
    done = tripbench(f"{command} --resume")
    assert done.status == 2
    assert "the part changed" in done.err


@posix
def test_kills_at_random_moments_lose_and_repeat_nothing(tmp_path):
    found = campaign(tmp_path, kills=4, units=12, seed=1)
    assert (found.kills, found.problems) == (4, [])
    assert 0 < found.shown <= found.completed == found.serials


def test_a_full_disk_shows_no_pass_for_the_unit_that_it_lost(tripbench, monkeypatch):
    before_storing(monkeypatch, "U0002", lambda store: store.database.pragma("max_page_count = 1"))
    done = tripbench(f"{RUN} --count 20")
    assert done.status == 3
    assert re.search(r"the disk is full.* The test of U00\d\d was not stored", done.err)
    assert passes(done.out) == [each.serial for each in stored()] != []
    assert tripbench(f"{RUN} --count {len(stored()) + 1} --resume").status == 0


@posix
def test_a_write_that_the_system_refuses_shows_no_pass(tripbench):
    script = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000)); {MAIN}"
    command = [sys.executable, "-c", script, *f"{RUN} --count 99".split()]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", env=ENVIRONMENT, timeout=120)
    assert done.returncode == 3
    assert re.search(r"error: .*disk.*full.*was not stored", done.stderr)
    assert passes(done.stdout) == [each.serial for each in stored()] != []


def test_a_database_locked_in_mid_lot_shows_no_pass(tripbench, monkeypatch):
    monkeypatch.setattr(database, "LOCK_WAIT_S", 0.05)
    with ExitStack() as stack:

        def lock(_):
            stack.enter_context(closing(sqlite3.connect("tripbench.db"))).execute("BEGIN IMMEDIATE")

        before_storing(monkeypatch, "S2", lock)
        done = tripbench(f"{RUN} {chips('PPP')} --json")
    assert (done.status, done.verdicts, passes(done.err)) == (3, [("S1", "pass")], ["S1"])
    assert "locked by another program" in done.err


@posix
@pytest.mark.parametrize("folder_mode", [0o555, 0o777])
def test_a_read_only_database_tests_nothing(tripbench, folder_mode):
    tripbench(f"{RUN} --count 1")
    with TemporaryDirectory() as folder:  # Unlike tmp_path, anybody can reach it.
        db = Path(shutil.copy("tripbench.db", folder))
        db.chmod(0o444)
        Path(folder).chmod(folder_mode)
        # Root may write anywhere, so the child becomes nobody, once a first run has imported all that it needs.
        script = f"""
import contextlib, io, os, sys
with contextlib.suppress(SystemExit), contextlib.redirect_stdout(io.StringIO()):
    {MAIN}
os.chdir({folder!r})
if os.geteuid() == 0:
    os.setuid(65534)
main()
"""
        command = [sys.executable, "-c", script, *f"{RUN} --count 1".split()]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", env=ENVIRONMENT, timeout=120)
    assert (done.returncode, done.stdout) == (3, "")
    assert re.match("error: .*read-only", done.stderr)


def test_a_process_that_outlives_an_upgrade_records_the_version_that_it_runs(tripbench, monkeypatch):
    running = f"tripbench {metadata.version('tripbench')}"
    tripbench(f"{RUN} --count 1")
    monkeypatch.setattr(metadata.Distribution, "version", "99.0")
    tripbench(f"{RUN} --count 2 --resume")
    with open_store("tripbench.db") as store:
        assert [run.software for run in store.runs("L")] == [running, running]


def test_a_damaged_database_powers_nothing_and_is_left_alone(tripbench, benches):
    tripbench(f"{RUN} --count 1")
    broken = Path("tripbench.db").read_bytes()[:-4096] + b"x" * 4096
    Path("tripbench.db").write_bytes(broken)
    done = tripbench(f"{RUN} --count 1")
    assert (done.status, done.out, len(benches), Path("tripbench.db").read_bytes()) == (3, "", 1, broken)
    assert "damaged" in done.err


def test_two_processes_cannot_run_one_lot(tripbench, benches):
    with lot_lock("tripbench.db", "L"):
        done = tripbench(f"{RUN} --count 1")
        assert (done.status, benches) == (3, [])
        assert "Another process is running lot 'L'" in done.err
        assert tripbench(f"{RUN} --count 1 --lot other").status == 0


def test_a_report_in_mid_lot_holds_the_units_so_far(tripbench, monkeypatch):
    before_storing(monkeypatch, "S3", lambda _: write_lot_report("tripbench.db", "L", Path("so-far.json")))
    assert tripbench(f"{RUN} {chips('PPPP')}").status == 0
    assert [each["serial"] for each in json.loads(Path("so-far.json").read_bytes())] == ["S1", "S2"]


@posix
def test_a_reader_that_goes_away_stops_the_lot(tripbench):
    command = [sys.executable, "-c", MAIN, *f"{RUN} --count 5000 --json".split()]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, env=ENVIRONMENT) as process:
        first = json.loads(process.stdout.readline())
        assert tripbench("report --lot L -o so-far.csv").status == 0
        process.stdout.close()
        assert b"interrupted" in process.stderr.read()
    assert (process.returncode, stored()[0].serial) == (3, first["serial"])
