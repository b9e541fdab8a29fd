import os
import re
import select
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from tests.station.lot.desk import PART, RUN, chips, outcomes, stored

BUDGET = f"run {PART} --bench sim-budget --lot L --count 1"
ENTER = ""


def test_each_unit_waits_for_enter_with_the_socket_unpowered(tripbench, answers):
    answers += [ENTER, ENTER]
    done = tripbench(f"{RUN} {chips('PF')} --prompt --json")
    assert (done.status, done.verdicts, answers) == (1, [("S1", "pass"), ("S2", "fail")], [])
    assert "Socket unpowered. Take out S1, put S2 in the socket" in done.err


def test_a_scanned_label_starts_the_test_only_if_it_is_the_right_one(tripbench, answers):
    answers += ["s1", "S1", "q"]
    done = tripbench(f"{RUN} {chips('PP')} --prompt")
    assert (done.status, outcomes()) == (3, [("S1", 1, "pass")])
    assert "'S1' is not S2" in done.err


def test_the_end_of_input_tests_nothing(tripbench, answers):
    assert (tripbench(f"{RUN} --count 2 --prompt").status, stored()) == (3, [])


def test_a_bad_contact_is_reseated_or_set_aside(tripbench, answers):
    answers += [ENTER, ENTER, "s", ENTER]
    assert tripbench(f"{RUN} {chips('CP')} --prompt").status == 3
    assert outcomes() == [("S1", 1, "contact"), ("S1", 2, "contact"), ("S2", 1, "pass")]


def test_a_budget_bench_refuses_until_the_rows_that_it_lacks_are_skipped(tripbench, benches, answers):
    refused = tripbench(BUDGET)
    assert (refused.status, benches) == (2, [])
    assert re.search("VOL1: needs an SMU", refused.err)
    advice = re.search(r"--skip \S+", refused.err)[0]
    assert tripbench(f"{BUDGET} {advice.rpartition(',')[0]}").status == 2

    answers += [ENTER] * 20
    done = tripbench(f"{BUDGET} {advice} --prompt --json")
    assert (done.status, done.lines[0]["verdict"], done.lines[0]["partial"]) == (0, "pass", True)
    assert re.search(r"Connect: .*upper_cell.hi to meter.amps.* press Enter", done.err)
    assert 20 - len(answers) == done.err.count("Socket unpowered.") > 2


def test_a_rewiring_that_is_declined_ends_the_unit_without_a_verdict(tripbench, answers):
    command = f"{BUDGET} --only IDD,VDET3 --prompt"
    answers += [ENTER] * 20
    tripbench(command)
    answers[:] = [ENTER] * (19 - len(answers)) + ["q"]
    assert tripbench(f"{command} --lot Q").status == 3
    assert outcomes("Q") == [("U0001", 1, "interrupted")]


@contextmanager
def on_a_terminal(line):
    """The real process on a pseudo-terminal. Gives it, a way to type, and a way to read up to some text."""
    ours, theirs = os.openpty()
    command = [sys.executable, "-c", "from station.cli import main; main()", *line.split()]
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[3]), "TERM": "xterm"}
    unread = b""

    def read_to(text):
        nonlocal unread
        while text.encode() not in unread:
            assert select.select([ours], [], [], 120)[0], unread
            unread += os.read(ours, 4096)
        before, _, unread = unread.partition(text.encode())
        return before.decode()

    with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, env=environment) as process:
        os.close(theirs)
        try:
            yield process, lambda keys: os.write(ours, keys), read_to
        finally:
            process.kill()
            with suppress(OSError):
                os.close(ours)


@pytest.mark.skipif(os.name != "posix", reason="uses a pseudo-terminal")
def test_a_terminal_gets_a_bar_and_a_second_enter_starts_nothing(tripbench):
    with on_a_terminal(f"{RUN} {chips('PPP')} --prompt") as (process, press, read_to):
        read_to("Put S1")
        press(b"\n\n")
        read_to("put S2")
        press(b"\n")
        assert "1 of 3 units, yield 100.0 %" in read_to("put S3")
        process.send_signal(signal.SIGINT)
        read_to("--resume")
        assert process.wait(120) == 3
    assert outcomes() == [("S1", 1, "pass"), ("S2", 1, "pass")]
