import json
import sys

import pytest

from limits.verdict import Verdict
from station.cli import main
from station.store import open_store
from tests.station.store.records import make_attempt, make_inspection, make_run


@pytest.fixture
def tripbench(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    one, two, other = make_run(), make_run(station="ST2"), make_run("[red]L2", part="HM5410G", simulated=False)
    with open_store("tripbench.db", create=True) as store:
        for run in (one, two, other):
            store.add_run(run)
        store.add_attempt(make_attempt(one, "007", Verdict.FAIL))
        store.add_attempt(make_attempt(one, "007", attempt=2))
        store.add_attempt(make_attempt(two, "008", Verdict.FAIL))
        store.save_inspection(make_inspection(other, decision="rejected"))

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["tripbench", *arguments])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, "".join(capsys.readouterr())

    return call


def test_lots_compares_the_stations_of_a_lot(tripbench):
    status, text = tripbench("lots")
    lines = [" ".join(line.split()) for line in text.splitlines()]
    assert status == 0
    assert "ST1 1 1 0 0 0 100.0 %" in lines
    assert "ST2 1 0 0 1 0 0.0 %" in lines
    assert "R5460N208AA (simulated)" in text
    assert "[red]L2" in text


@pytest.mark.parametrize(
    ("option", "value", "expected"),
    [
        ("--part", "r5460n208aa-tr-fe", ["L1"]),
        ("--station", "ST2", ["L1"]),
        ("--supplier", "acme", ["[red]L2"]),
        ("--decision", "Rejected", ["[red]L2"]),
        ("--since", "2026-03-01", ["L1", "[red]L2"]),
        ("--since", "2026-03-02T09:00Z", []),
    ],
)
def test_lots_filters(tripbench, option, value, expected):
    assert [lot["lot"] for lot in json.loads(tripbench("lots", option, value, "--json")[1])] == expected


def test_lots_json_gives_totals_and_each_station(tripbench):
    lot = json.loads(tripbench("lots", "--json")[1])[0]
    assert (lot["simulated"], lot["units"], lot["attempts"], lot["passed"], lot["failed"]) == (True, 2, 3, 1, 1)
    assert [(each["station"], each["passed"]) for each in lot["stations"]] == [("ST1", 1), ("ST2", 0)]


def test_show_gives_each_attempt_and_why_it_failed(tripbench):
    text = " ".join(tripbench("show", "007")[1].split())
    assert text.index("attempt 1: FAIL") < text.index("tVDET1 fail 1.42 s 4 ms 700 ms 1.3 s") < text.index("2: PASS")
    assert "4.2513 V" not in text
    assert "4.2513 V" in tripbench("show", "007", "--all")[1]
    attempts = json.loads(tripbench("show", "007", "--json")[1])
    assert [(each["verdict"], each["station"]) for each in attempts] == [("fail", "ST1"), ("pass", "ST1")]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("show 7", "no serial '7'"),
        ("show 007 --lot L9", "lot 'L9'"),
        ("lots --since 01/02/2026", "not a date"),
        ("lots --decision maybe", "must be one of"),
        ("lots --db absent.db", "no database"),
        ("lots postgresql://line:hunter2@127.0.0.1/x", "too many arguments"),
        ("show postgresql://line:hunter2@127.0.0.1/x", "serial first"),
        ("sync --to x postgresql://line:hunter2@127.0.0.1/x", "only options"),
        ("sync --to other.db", "not a PostgreSQL URL"),
    ],
)
def test_bad_usage_is_explained_without_repeating_a_password(tripbench, arguments, cause):
    status, text = tripbench(*arguments.split())
    assert status == 2
    assert cause in text
    assert "hunter2" not in text
