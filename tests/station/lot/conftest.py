import signal
import sys

import pytest

from station import bench_session, keyboard
from station.cli import main
from station.console import console
from tests.station.lot.desk import Done


@pytest.fixture
def benches(monkeypatch):
    """Every simulated bench that the test opens. Each must end unpowered, with no rating breached."""
    opened = []

    class Watched(bench_session.Simulation):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            opened.append(self)

    monkeypatch.setattr(bench_session, "Simulation", Watched)
    yield opened
    for bench in opened:
        bench.clock.sleep(1)
        assert (bench.outputs_on(), bench.breaches) == ([], [])


@pytest.fixture
def tripbench(monkeypatch, capsys, tmp_path, benches):
    """Runs a command line in this process, in an empty folder. Further arguments are not split at their spaces."""
    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    handlers = {each: signal.getsignal(each) for each in signal.Signals if each.name in names}

    def call(line, *more):
        console.cache_clear()
        monkeypatch.setattr(sys, "argv", ["tripbench", *line.split(), *more])
        with pytest.raises(SystemExit) as ended:
            main()
        for number, handler in handlers.items():
            signal.signal(number, handler)
        done = Done(ended.value.code, *capsys.readouterr())
        assert "Traceback" not in done.err, done.err
        return done

    monkeypatch.chdir(tmp_path)
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE"):
        monkeypatch.delenv(name, raising=False)
    return call


@pytest.fixture
def answers(monkeypatch, benches):
    """What the operator types, a line for each prompt, before input ends. The bench must be off at every prompt."""
    lines = []

    def read_line(should_stop):
        for bench in benches:
            # A supply that has just been switched off takes a moment over its last millivolts.
            assert all(
                abs(bench.fixture.sources[role].level_at(bench.clock.now())) < 0.01 for role in bench.outputs_on()
            )
            bench.clock.sleep(1)
            assert bench.outputs_on() == []
        return lines.pop(0) if lines else None

    monkeypatch.setattr(keyboard, "read_line", read_line)
    return lines
