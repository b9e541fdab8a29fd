import json
import sys
from datetime import timedelta

import pytest

from station.cli import main
from station.reporting import read_lot
from station.store import open_store
from tests.reports.lots import START, attempt, inspection, mixed_attempts, run, scattered
from tests.reports.stdf_reader import of_kind, read_stdf
from tests.station.store.postgres import Postgres, find_programs


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with open_store("tripbench.db", create=True) as opened:
        add(opened, run(), mixed_attempts())
        yield opened


@pytest.fixture
def tripbench(monkeypatch, capsys):
    def call(line):
        monkeypatch.setattr(sys, "argv", ["tripbench", *line.split()])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return call


def add(store, of, attempts):
    store.add_run(of)
    for each in attempts:
        store.add_attempt(each)


def test_an_independent_reader_finds_the_stores_values_limits_and_bins_in_stdf(store, tripbench, tmp_path):
    assert tripbench("report --lot L1 -o out/L1.STDF")[0] == 0
    records, stored = read_stdf(tmp_path / "out/L1.STDF"), list(store.attempts("L1"))
    parts = [(each.PART_ID, each.HARD_BIN, each.SOFT_BIN, each.TEST_T) for each in of_kind(records, "PRR")]
    assert parts == [(each.serial, each.bin, each.bin, 12500) for each in stored]
    readings = [reading for each in stored for reading in each.measurements]
    for result, reading in zip(of_kind(records, "PTR"), readings, strict=True):
        value = None if result.TEST_FLG & 0x02 else result.RESULT
        low = None if result.OPT_FLAG & 0x40 else result.LO_LIMIT
        high = None if result.OPT_FLAG & 0x80 else result.HI_LIMIT
        assert (value, low, high) == pytest.approx((reading.value, reading.min, reading.max))
        assert (reading.symbol, reading.unit) == (result.TEST_TXT, result.UNITS)
        assert bool(result.TEST_FLG & 0x80) == (reading.verdict in ("fail", "marginal"))


def test_an_unknown_lot_gets_a_suggestion_and_no_file(store, tripbench, tmp_path):
    status, _, error = tripbench("report --lot l1 -o x.csv")
    assert (status, "Did you mean 'L1'?" in error, (tmp_path / "x.csv").exists()) == (2, True, False)


def test_a_report_never_overwrites_its_database(store, tripbench):
    with open_store("results.json", create=True) as oddly_named:
        add(oddly_named, run(), mixed_attempts())
    status, _, error = tripbench("report --lot L1 --db results.json -o ./results.json")
    assert (status, "is the database itself" in error) == (2, True)


def test_a_lot_name_never_steers_the_file_name(store, tripbench, tmp_path):
    add(store, of := run(id="r2", lot="../x"), [attempt("../y", of=of)])
    assert tripbench("report --lot ../x -o out/lot.html")[0] == 0
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["lot.html"]
    assert not list(tmp_path.glob("[xy]*"))


def test_a_password_stays_out_of_the_message(tripbench, tmp_path):
    missing_socket = f"postgresql://qa:hunter2@/lots?host={tmp_path}"
    status, out, error = tripbench(f"report --lot L1 --db {missing_socket} -o {tmp_path / 'x.csv'}")
    assert (status, "hunter2" in out + error) == (3, False)


@pytest.mark.skipif(find_programs() is None, reason="needs PostgreSQL")
def test_a_report_from_postgresql_compares_stations_and_holds_no_password(tripbench, tmp_path):
    with Postgres() as server:
        url = server.new_database()
        with open_store(url, create=True) as central:
            add(central, of := run(), scattered(10, of))
            add(central, of := run(id="r2", station="station-2"), scattered(10, of, offset=15, prefix="B"))
        status, *printed = tripbench(f"report --lot L1 --db {url} -o {tmp_path / 'x.html'}")
    page = (tmp_path / "x.html").read_text(encoding="utf-8")
    assert (status, "Stations differ" in page, "s3cr3t" in "".join([page, *printed])) == (0, True, False)


def test_units_stored_while_a_report_is_written_are_left_for_the_next(store):
    with open_store("tripbench.db") as reader:
        snapshot = read_lot(reader, "L1")
        add(store, of := run(id="r2"), [attempt("late", of=of)])
        assert (len(snapshot.runs), len(list(snapshot.attempts))) == (1, 8)


def test_the_baseline_is_the_same_suppliers_earlier_accepted_lots(store):
    lots = {
        "same": {},
        "rejected": {"decision": "rejected"},
        "other supplier": {"supplier": "Bolt"},
        "real": {"simulated": False},
        "later": {"started": START + timedelta(days=1)},
        "L1": {"started": START},
    }
    for name, changes in lots.items():
        store.save_inspection(inspection(id=name, lot=name, **{"started": START - timedelta(days=1)} | changes))
    assert [each.name for each in read_lot(store, "L1").earlier] == ["same"]


def test_sampling_prints_the_plan_as_json(tripbench):
    status, out, _ = tripbench("sampling --lot-size 3000 --aql 0.25 --json")
    assert (status, json.loads(out)) == (0, {"code_letter": "K", "n": 200, "ac": 1, "re": 2})
    assert json.loads(tripbench("sampling --lot-size 3000 --aql 1 --scheme c0 --json")[1])["n"] == 42


def test_sampling_shows_the_plans_risks(tripbench):
    out = tripbench("sampling --lot-size 3000 --aql 1.0")[1]
    assert "3.7 % are rejected" in out and "5.27 % nonconforming" in out


def test_gauge_reads_a_file(tripbench, tmp_path):
    path = tmp_path / "study.csv"
    path.write_text("Part;Appraiser;Trial;Value (mV)\n1;A;1;1,0\n1;A;2;3,0\n2;A;1;21,0\n2;A;2;23,0\n", encoding="utf-8")
    found = json.loads(tripbench(f"gauge {path} --json")[1])
    expected = {"repeatability_sd": 2e-6**0.5, "reproducibility_sd": 0, "part_sd": 199e-6**0.5, "ndc": 14}
    assert found == pytest.approx(expected | {"grr_percent": 100 * (2 / 201) ** 0.5})


def test_gauge_reads_stored_repeats_and_says_that_they_are_simulated(store, tripbench):
    for seed, operator in enumerate(["Ada", "Ada", "Bo", "Bo"]):
        add(store, of := run(id=f"g{seed}", lot="GRR", operator=operator), scattered(5, of, seed))
    status, out, _ = tripbench("gauge --lot GRR --symbol IDD")
    assert (status, "SIMULATED" in out, "5 parts, 2 operators and 2 trials" in out) == (0, True, True)
    assert "It has: IDD, Rshort" in tripbench("gauge --lot GRR --symbol ICC")[2]
    assert tripbench("gauge --lot GRR")[0] == 2
