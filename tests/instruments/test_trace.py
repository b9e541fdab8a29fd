import json
from pathlib import Path

import pytest

from instruments.errors import BenchError, BenchFileError
from instruments.link import Link
from instruments.sim.faults import Fault, Injector, Kind
from instruments.trace import Trace, replay
from tests.instruments.toy import EVERY_BYTE, IDENTITY, MODEL, ToyBench
from tests.instruments.transcript import ADDRESS


def work(manager, clock, trace=None, level=4.25):
    """What a caller sees, errors and times included."""
    driver = MODEL.build(Link("toy", ADDRESS, manager, clock, timeout_s=5.0, trace=trace))
    seen = []
    for _ in range(2):
        try:
            driver.connect()
            driver.make_safe()
            driver.reset()
            driver.post(":TRIG:COUN 2")
            seen.append(clock.now())
            clock.sleep(0.5)
            seen += [driver.set_and_read(level), driver.link.query_block("DATA?")]
        except BenchError as error:
            seen.append(str(error))
    return [*seen, clock.now()]


def record(path, fault=None):
    bench = ToyBench(Injector(fault))
    with Trace(path, bench.clock, {"lot": "批1"}) as trace:
        return work(bench.manager, bench.clock, trace)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.trace"


def test_a_replay_gives_the_same_values_at_the_same_times(path):
    seen = record(path)
    manager, clock, metadata = replay(path)
    assert seen[1:3] == [4.25, EVERY_BYTE]
    assert (work(manager, clock), metadata) == (seen, {"lot": "批1"})


@pytest.mark.parametrize(
    ("kind", "header"),
    [(Kind.TIMEOUT, "VOLT?"), (Kind.DROPPED_CONNECTION, "*RST"), (Kind.GARBLED_REPLY, "DATA?"), (Kind.DEAD, "VOLT")],
)
def test_a_replay_meets_the_same_faults(path, kind, header):
    seen = record(path, Fault(kind, "toy", header))
    assert any(isinstance(each, str) for each in seen)
    assert work(*replay(path)[:2]) == seen


def test_a_failure_to_open_is_replayed(path):
    def failure(manager, clock, trace=None):
        with pytest.raises(BenchError) as caught:
            Link("toy", "TCPIP::127.0.0.1::1::SOCKET", manager, clock, timeout_s=1, trace=trace).open()
        return str(caught.value)

    bench = ToyBench()
    with Trace(path, bench.clock) as trace:
        message = failure(bench.manager, bench.clock, trace)
    assert failure(*replay(path)[:2]) == message


def test_the_first_command_that_differs_is_reported_from_then_on(path):
    record(path)
    _, first, second, _ = work(*replay(path)[:2], level=4.3)
    assert ":VOLT 4.3;" in first and "line 9" in first and ":VOLT 4.25;" in first
    assert second == first


def test_lines_are_on_disk_before_the_trace_is_closed(path):
    bench = ToyBench()
    with Trace(path, bench.clock) as trace:
        Link("toy", ADDRESS, bench.manager, bench.clock, timeout_s=1, trace=trace).open()
        header, *events = map(json.loads, path.read_text(encoding="utf-8").splitlines())
    assert header == {"format": "tripbench-trace", "version": 1, "start_s": 0.0, "metadata": {}}
    assert events == [
        [0.0, "toy", "open", ADDRESS],
        [pytest.approx(0.002006), "toy", ">", "*IDN?\n"],
        [pytest.approx(0.005027), "toy", "<", IDENTITY + "\n"],
    ]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_does_not_keep_commands_from_the_instrument():
    bench = ToyBench()
    with Trace(Path("/dev/full"), bench.clock) as trace:
        assert work(bench.manager, bench.clock, trace)[1] == 4.25
    assert isinstance(trace.failure, OSError)


def test_a_trace_cut_short_by_a_crash_plays_up_to_the_cut(path):
    seen = record(path)
    path.write_bytes(path.read_bytes()[:-4])
    *same, error, _ = work(*replay(path)[:2])
    assert same == seen[:4] and "has ended" in error


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_trace_saved_again_on_windows_still_plays(path, encoding):
    seen = record(path)
    path.write_text(path.read_text(encoding="utf-8"), encoding=encoding, newline="\r\n")
    assert work(*replay(path)[:2]) == seen


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "version 2"),
        ("tripbench-trace", "other", "not a trace"),
        ('"open"', '"opne"', "line 2"),
        ("[0.0,", "[NaN,", "line 2"),
    ],
)
def test_a_damaged_trace_is_refused_with_its_cause(path, old, new, message):
    record(path)
    path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    with pytest.raises(BenchFileError, match=message):
        replay(path)


def test_a_missing_trace_is_refused(path):
    with pytest.raises(BenchFileError, match="Cannot read"):
        replay(path)
