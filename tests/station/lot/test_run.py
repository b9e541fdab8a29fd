import re
from pathlib import Path

import pytest

from instruments.sim.faults import Fault, Kind
from station import terminal
from station.store import open_store
from tests.station.lot.desk import PART, QUICK, RUN, bench_file, chips, fault_after, outcomes, stored, write
from tests.station.store.records import make_run


def row(line, symbol):
    return next(each for each in line["measurements"] if each["symbol"] == symbol)


@pytest.mark.parametrize(("kinds", "status"), [("PP", 0), ("PF", 1), ("MP", 1), ("FC", 3)])
def test_the_exit_status_is_that_of_the_worst_unit(tripbench, kinds, status):
    assert tripbench(f"{RUN} {chips(kinds)}").status == status


def test_json_is_alone_on_standard_output_and_equals_the_report(tripbench):
    done = tripbench(f"run r5460n208aa-tr-fe --bench sim --lot L --only vdet3 --json --timing {chips('PF')}")
    good, bad = done.lines
    header = {"serial": "S1", "part": PART, "lot": "L", "attempt": 1, "verdict": "pass", "bin": 1}
    assert good.items() >= (header | {"simulated": True, "partial": True}).items()
    assert good["bench_time_s"] > 0
    found = row(bad, "VDET3")
    assert (found["unit"], found["min"], found["max"], found["verdict"]) == ("V", 0.185, 0.215, "fail")
    assert found["value"] == pytest.approx(0.23, abs=2 * found["uncertainty"])
    assert (bad["verdict"], bad["bin"], row(bad, "IDD")["verdict"]) == ("fail", 5, "skipped")
    tripbench("report --lot L -o lot.json")
    assert re.sub(r"\s", "", Path("lot.json").read_text("ascii")) == re.sub(
        r"\s", "", f"[{','.join(done.out.splitlines())}]"
    )


def test_a_failure_shows_symbol_value_and_limits_and_a_pipe_gets_no_bar(tripbench):
    done = tripbench(f"{RUN} {chips('PF')}")
    assert re.search(r"S2 +FAIL .*bin 5.*\n +VDET3 = 2(29|30)[.\d]* mV ± .* \(limits 185 mV to 215 mV\)", done.out)
    assert "Lot L (simulated, partial): 2 units: 1 pass, 1 fail; yield 50.0 %" in done.out
    assert done.err == ""


def test_a_long_lot_logs_its_running_yield(tripbench, monkeypatch):
    monkeypatch.setattr(terminal, "_LOG_EVERY", 2)
    assert tripbench(f"{RUN} {chips('PFPP')}").err == "progress: 2 of 4 units, yield 50.0 %\n"


def test_count_numbers_on_from_the_lot_and_a_seed_repeats_its_chips(tripbench):
    def values(options):
        return {each["serial"]: row(each, "VDET3")["value"] for each in tripbench(f"{RUN} --json {options}").lines}

    first = values("--count 2 --seed 7")
    assert list(first | values("--count 1")) == ["U0001", "U0002", "U0003"]
    assert values("--count 2 --seed 7 --db again.db") == first != values("--count 2 --seed 8 --db other.db")


def test_serials_are_tested_as_written_and_in_order(tripbench):
    serials = write("serials.txt", "007\n[red]2\n批次3\n")
    done = tripbench(f"{RUN} --serials {serials}")
    assert [each.serial for each in stored()] == re.findall(r"(\S+) +PASS", done.out) == ["007", "[red]2", "批次3"]


def test_a_customers_limits_fail_a_chip_that_the_datasheet_passes(tripbench):
    limits = write("limits.csv", "symbol,min,max,unit\nVDET3,205,210,mV\n")
    done = tripbench(f"{RUN} {chips('P')} --limits {limits} --json")
    found = row(done.lines[0], "VDET3")
    assert (done.status, found["min"], found["max"], found["verdict"]) == (1, 0.205, 0.210, "fail")


def test_without_a_guard_band_a_chip_just_inside_passes(tripbench):
    near = write("near.csv", "serial,VDET3\nS1,0.2135\n")
    assert tripbench(f"{RUN} --sim-units {near} --guard-band 10 --json").verdicts == [("S1", "marginal")]
    assert tripbench(f"{RUN} --sim-units {near} --guard-band 0 --json").verdicts == [("S1", "pass")]


def test_only_a_run_of_every_row_is_not_partial(tripbench):
    whole, less = (tripbench(f"run HM5410G --bench sim --lot L --count 1 --json {more}") for more in ("", "--skip VCU"))
    assert (whole.status, whole.lines[0]["partial"], row(whole.lines[0], "VCU")["verdict"]) == (0, False, "pass")
    assert (less.status, less.lines[0]["partial"], row(less.lines[0], "VCU")["verdict"]) == (0, True, "skipped")


def test_stop_on_fail_leaves_out_the_rows_after_a_failure(tripbench):
    bad = write("bad.csv", "serial,IDD\nS1,12e-6\n")
    command = f"run {PART} --bench sim --lot L --only IDD,VDET3 --sim-units {bad} --json"
    (whole,), (short,) = tripbench(command).lines, tripbench(f"{command} --stop-on-fail").lines
    assert (row(whole, "VDET3")["verdict"], row(short, "VDET3")["verdict"]) == ("pass", "skipped")
    assert (short["verdict"], short["bin"]) == ("fail", 7)
    assert short["bench_time_s"] < whole["bench_time_s"]


def test_timing_accounts_for_all_of_the_bench_time(tripbench):
    done = tripbench(f"{RUN} --count 2 --timing")
    seconds = {name: float(s) for name, s in re.findall(r"(?m)^(\S.*?) +(\d+\.\d{3}) +[\d.]+$", done.out)}
    assert seconds.pop("total") == pytest.approx(sum(each.bench_time_s for each in stored()) / 2, abs=0.001)
    assert sum(seconds.values()) == pytest.approx(sum(each.bench_time_s for each in stored()) / 2, abs=0.01)
    assert "over-current" in seconds


def test_the_record_names_operator_station_and_instruments(tripbench):
    tripbench(f"{RUN} --count 1 --station ST4 --operator", "Night shift")
    with open_store("tripbench.db") as store:
        (run,) = store.runs("L")
    assert (run.operator, run.station, run.simulated) == ("Night shift", "ST4", True)
    assert any("B2902" in each.identity for each in run.instruments)


def test_real_units_cannot_join_a_simulated_lot(tripbench, benches):
    tripbench(f"{RUN} --count 1")
    real = bench_file('simulator = "in-process"', "")
    done = tripbench(f"run {PART} --bench {real} --lot L --count 1")
    assert (done.status, len(benches), len(stored())) == (2, 1, 1)
    assert "holds simulated units, and real ones cannot join them" in done.err


@pytest.mark.parametrize(("held", "cause"), [({"simulated": False}, "real units"), ({"part": "HM5410G"}, "HM5410G")])
def test_a_lot_of_real_units_or_of_another_part_is_closed_to_the_run(tripbench, benches, held, cause):
    with open_store("tripbench.db", create=True) as store:
        store.add_run(make_run("L", **held))
    done = tripbench(f"{RUN} --count 1")
    assert (done.status, benches) == (2, [])
    assert f"holds {cause}" in done.err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (RUN, "Say which units"),
        (f"run {PART} --lot L --count 1", "--bench"),
        ("run R5460N208XX --bench sim --lot L --count 1", PART),
        (f"run {PART} --bench nothing --lot L --count 1", "built-in benches"),
        (f"run {QUICK} --lot= --count 1", "lot name is empty"),
        (f"{RUN} --count 0", "--count must be"),
        (f"{RUN} --count 1 --serials wide.csv", "only one of"),
        (f"{RUN} --serials absent.txt", "absent.txt"),
        (f"{RUN} --count 1 --skip VDET9", "no row 'VDET9'"),
        (f"{RUN} --count 1 --skip VDET3", "No row"),
        (f"{RUN} --count 1 --limits wide.csv", "VDET3"),
        (f"{RUN} --count 1 --method quick", "no method"),
        (f"{RUN} --count 1 --guard-band nan", "--guard-band"),
        (f"{RUN} --count 1 --min-yield 0.95", "per cent"),
        (f"{RUN} --count 1 --max-retests -1", "--max-retests"),
        (f"{RUN} --count 1 --db absent/x.db", "does not exist"),
        (f"{RUN} --count 1 --db postgresql://127.0.0.1/x", "sync"),
        (f"{RUN} --count 1 --trace tripbench.db", "would overwrite"),
        (f"run {PART} --bench sim-budget --lot L --count 1 --handler", "no handler"),
    ],
)
def test_bad_input_names_its_cause_and_powers_and_creates_nothing(tripbench, benches, arguments, cause):
    write("wide.csv", "symbol,min,max,unit\nVDET3,100,300,mV\n")
    done = tripbench(f"{arguments} --json")
    assert (done.status, done.out, benches) == (2, "", [])
    assert cause in done.err
    assert [each.name for each in Path().iterdir()] == ["wide.csv"]


def test_a_passing_bench_fault_costs_an_attempt_and_not_the_unit(tripbench, monkeypatch):
    fault_after(monkeypatch, "S1", Fault(Kind.POWER_CYCLE, "cells", nth=3))
    assert tripbench(f"{RUN} {chips('PP')}").status == 0
    assert outcomes() == [("S1", 1, "pass"), ("S2", 1, "bench error"), ("S2", 2, "pass")]


def test_a_dead_instrument_ends_the_lot_and_is_named(tripbench, monkeypatch):
    fault_after(monkeypatch, "S1", Fault(Kind.DEAD, "scope"))
    done = tripbench(f"{RUN} {chips('PPP')}")
    assert (done.status, outcomes()) == (3, [("S1", 1, "pass"), ("S2", 1, "bench error")])
    assert re.search("error: .*scope", done.err)


def test_a_stray_space_does_not_make_another_lot(tripbench):
    done = tripbench(f"run {QUICK} --count 1 --lot", "L ")
    assert done.status == 2
    assert "ends with a space" in done.err


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="uses Linux's full device")
def test_json_that_could_not_be_written_is_an_error_although_every_unit_passed(tripbench, monkeypatch):
    with Path("/dev/full").open("w", encoding="utf-8") as full, monkeypatch.context() as patch:
        patch.setattr("sys.stdout", full)
        done = tripbench(f"{RUN} --count 1 --json")
    assert (done.status, outcomes()) == (3, [("U0001", 1, "pass")])
    assert "Cannot write standard output" in done.err


def test_a_lot_runs_with_no_standard_output_at_all(tripbench, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("sys.stdout", None)
        assert tripbench(f"{RUN} --count 1").status == 0
