import sys
from dataclasses import dataclass
from json import loads

import pytest

from instruments.sim.simulation import Simulation
from station.cli import main


@dataclass
class Done:
    status: int
    out: str
    err: str
    benches: list  # each simulation that the command opened

    @property
    def lines(self):
        return [loads(line) for line in self.out.splitlines()]

    @property
    def json(self):
        (only,) = self.lines
        return only


@pytest.fixture
def tripbench(tmp_path, monkeypatch, capsys):
    """Runs a command in an empty folder. Whatever it does, it must breach no rating and leave no output on."""
    monkeypatch.chdir(tmp_path)
    benches = []

    def watched(*arguments):
        benches.append(Simulation(*arguments))
        return benches[-1]

    monkeypatch.setattr("station.bench_session.Simulation", watched)

    def call(line, *more, chips=None):
        if chips:
            (tmp_path / "chips.csv").write_text(chips, encoding="utf-8")
            more += ("--sim-units", "chips.csv")
        benches.clear()
        monkeypatch.setattr(sys, "argv", ["tripbench", *line.split(), *map(str, more)])
        with pytest.raises(SystemExit) as stop:
            main()
        for bench in benches:
            bench.clock.sleep(2.0)  # A supply that has been turned off takes time to fall.
        assert [each for bench in benches for each in (*bench.breaches, *bench.outputs_on())] == []
        return Done(stop.value.code, *capsys.readouterr(), list(benches))

    return call
