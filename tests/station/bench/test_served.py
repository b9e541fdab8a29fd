"""Whole runs through pyvisa-py and loopback sockets, on the real clock."""

import signal
import socket
from contextlib import contextmanager

import pytest

from instruments.benchfile import load_bench
from tests.station.bench.processes import finished, json_lines, started, tripbench, wait_until

# HM5410G: VCU is 4.24 to 4.32 V, and TOD 10 to 40 ms.
PLANTED = "serial,VCU,TOD,fault\ngood,4.27,0.025,\nbad,4.35,0.05,\nlifted,,,open:VDD\n"
QUICK = ("HM5410G", "--only", "VDH", "--count", 1, "--lot", "next", "--json")
posix = pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="sends POSIX signals")


def test_planted_chips_get_the_same_verdicts_over_tcp_and_again_from_the_trace(served, command, tmp_path):
    (tmp_path / "chips.csv").write_text(PLANTED, encoding="utf-8")
    run = ("run", "HM5410G", "--sim-units", "chips.csv", "--json")
    direct = json_lines(command(*run, "--lot", "direct", "--bench", "sim")[1])
    attempts = json_lines(command(*run, "--lot", "tcp", "--bench", served.path, "--trace", "tcp.trace")[1])
    last = {each["serial"]: each for each in attempts}  # a starved machine may cost a unit a second attempt
    assert [each["verdict"] for each in last.values()] == ["pass", "fail", "error"]
    assert {row["symbol"] for row in last["bad"]["measurements"] if row["verdict"] == "fail"} == {"VCU", "TOD"}
    for one, other in zip(direct, last.values(), strict=True):
        assert (other["simulated"], other["bin"]) == (True, one["bin"])
        for a, b in zip(one["measurements"], other["measurements"], strict=True):
            assert a["verdict"] == b["verdict"], (a, b)
            if a["value"] is not None:
                assert abs(a["value"] - b["value"]) <= a["uncertainty"] + b["uncertainty"], (a, b)
    assert served.is_safe()

    status, out, _ = command("replay", "tcp.trace", "--json")
    assert (status, [each["measurements"] for each in json_lines(out)]) == (0, [e["measurements"] for e in attempts])


@contextmanager
def in_mid_unit(served, folder):
    """A staircase against a delay of 1 s, which lasts far longer than any test waits."""
    trace = folder / "slow.trace"
    slow = ("R5460N208AA", "--only", "VDET1U", "--method", "reference", "--count", 2, "--lot", "slow", "--json")
    with started("run", *slow, "--bench", served.path, "--trace", trace, cwd=folder) as process:
        wait_until(lambda: trace.exists() and '"mark", "unit"' in trace.read_text(encoding="utf-8"), process)
        wait_until(lambda: float(served.ask("cells", ":SOUR2:VOLT?")) > 3.9, process)
        assert served.hands.outputs_on()  # not `is_safe`: some models take one client at a time
        yield process


@posix
@pytest.mark.parametrize("names", ["SIGINT", "SIGINT SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_in_mid_unit_leaves_the_outputs_off_and_the_attempt_stored(served, command, tmp_path, names):
    breaches = served.hands.breaches()
    with in_mid_unit(served, tmp_path) as process:
        for name in names.split():
            process.send_signal(getattr(signal, name))
            served.hands.outputs_on()  # a moment's pause, or two signals would merge into one
        assert finished(process).returncode == 3
    assert served.is_safe() and served.hands.breaches() == breaches
    command("report", "--lot", "slow", "-o", "lot.csv")
    assert "interrupted" in (tmp_path / "lot.csv").read_text(encoding="utf-8-sig").lower()
    status, out, _ = command("replay", "slow.trace", "--json")
    assert (status, [each["note"] for each in json_lines(out)]) == (0, ["The test was interrupted."])


def test_a_second_process_is_refused_and_after_a_kill_the_next_makes_the_bench_safe_first(served, command, tmp_path):
    breaches = served.hands.breaches()
    with in_mid_unit(served, tmp_path) as process:
        status, out, err = command("run", *QUICK, "--bench", served.path)
        assert (status, out) == (3, "") and "in use by another tripbench process" in err
        assert process.poll() is None
        process.kill()
        process.wait()
    assert not served.is_safe()
    status, _, err = command("run", *QUICK, "--bench", served.path)
    assert status == 0, err
    # A relay that moved, or a chip that was changed, with the killed run's outputs still on would be a breach.
    assert served.is_safe() and served.hands.breaches() == breaches


def edited(served, folder, old, new):
    path = folder / "edited.toml"
    path.write_text(served.bench.text.replace(old, new), encoding="utf-8")
    return path


def test_a_wrong_model_names_the_role_and_what_answered(served, tmp_path):
    ended = tripbench("run", *QUICK, "--bench", edited(served, tmp_path, "DSOX1204G", "DS1000Z"), cwd=tmp_path)
    assert (ended.returncode, ended.stdout) == (3, "")
    assert "error: scope (" in ended.stderr and "a DS1000Z, but 'KEYSIGHT TECHNOLOGIES,DSOX1204G," in ended.stderr


@pytest.mark.parametrize(("listens", "words"), [(False, "could not be reached"), (True, "did not answer '*IDN?'")])
def test_a_wrong_address_names_the_roles(served, command, tmp_path, listens, words):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if listens:
            ours.listen()
        address = f"TCPIP0::127.0.0.1::{ours.getsockname()[1]}::SOCKET"
        status, _, err = command("run", *QUICK, "--bench", edited(served, tmp_path, served.address("pins"), address))
    assert status == 3 and f"sense, probe: pins ({address}) {words}" in err


def test_a_served_bench_cannot_be_passed_off_as_real(served, command, tmp_path):
    status, _, err = command("bench", "check", "--bench", edited(served, tmp_path, "simulator =", "# simulator ="))
    assert status == 3 and "cells is simulated" in err


def test_init_writes_the_roles_of_the_reference_bench(served, command, tmp_path):
    addresses = [each.address for each in served.bench.instruments.values()]
    assert command("bench", "init", *addresses, "--simulator", served.bench.simulator)[0] == 0

    def channels(bench):
        return {role: (bench.instruments[it.instrument].address, it.channel) for role, it in bench.roles.items()}

    written = load_bench("bench.toml")
    assert (channels(written), written.wiring) == (channels(served.bench), served.bench.wiring)
    assert "# Keysight Technologies,34465A," in written.text

    status, _, err = command("bench", "init", *addresses)
    assert status == 2 and "--force" in err and load_bench("bench.toml") == written


def test_init_writes_nothing_for_simulated_instruments_that_are_not_declared(served, command, tmp_path):
    status, _, err = command("bench", "init", served.address("meter"))
    assert status == 2 and "--simulator" in err and not (tmp_path / "bench.toml").exists()


def test_init_says_what_a_bench_still_lacks(served, command):
    status, _, err = command("bench", "init", served.address("cells"), "--simulator", served.bench.simulator)
    assert status == 2 and "has no scope" in err


def test_serve_overwrites_no_file_but_its_own(command, tmp_path):
    (tmp_path / "mine.toml").write_text("format = 1\n", encoding="utf-8")
    status, _, err = command("sim", "serve", "--write-bench", "mine.toml")
    assert status == 2 and "did not write it" in err
    assert (tmp_path / "mine.toml").read_text(encoding="utf-8") == "format = 1\n"
