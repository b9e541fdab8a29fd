"""`tripbench plan`, held against the part data and against what `run` then does."""

import re
from importlib.resources import files

import pytest

from tests.sequences.screening import FAMILIES

CHECKS = {"CONTACT", "WAKES", "RELEASE_RULE"}


def steps_of(plan):
    return {step["symbol"]: step for step in plan["steps"]}


def edited_bench(folder, old, new):
    text = (files("instruments") / "benches" / "sim.toml").read_text(encoding="utf-8")
    assert old in text
    (folder / "bench.toml").write_text(text.replace(old, new), encoding="utf-8")


@pytest.mark.parametrize("part", FAMILIES)
def test_every_row_is_planned_and_a_run_keeps_to_the_estimates(tripbench, part):
    plan = tripbench(f"plan {part.lower()} --bench sim --json").json
    rows = [row["symbol"] for row in tripbench(f"parts show {part} --json").json["parameters"]]
    assert plan["part"] == part
    assert [step["symbol"] for step in plan["steps"] if step["symbol"] not in CHECKS] == rows
    assert all({"symbol", "circuit", "status", "reason", "uncertainty"} <= step.keys() for step in plan["steps"])
    assert {step["status"] for step in plan["steps"]} == {"measured", "not_testable"}
    assert all(step["reason"] for step in plan["steps"] if step["status"] == "not_testable")

    unit = tripbench(f"run {part} --bench sim --lot L --seed 3 --json", chips="serial\nA1\n").json
    measured = {each["symbol"]: each for each in unit["measurements"] if each["value"] is not None}
    assert measured.keys() == {step["symbol"] for step in plan["steps"] if step["status"] == "measured"}
    assert plan["estimate"]["unit_time_s"] == pytest.approx(unit["bench_time_s"], rel=0.1)
    assert plan["estimate"]["units_per_hour"] == pytest.approx(3600 / unit["bench_time_s"], rel=0.1)
    for symbol in measured.keys() - CHECKS:
        assert measured[symbol]["uncertainty"] < 2 * steps_of(plan)[symbol]["uncertainty"], symbol


def test_people_see_the_reasons_and_the_rate(tripbench, tmp_path):
    done = tripbench("plan CM1115-PC --bench sim --only VEC")
    assert done.status == 0
    assert "(SIMULATED)" in done.out
    assert "VGSth, IGSS: The gates are not pinned out." in done.out
    assert re.search(r"Time: [\d.]+ s a unit, at most [\d,]+ units an hour", done.out)
    assert not list(tmp_path.iterdir())


def test_a_budget_bench_is_told_which_instrument_would_add_each_row(tripbench):
    plan = tripbench("plan R5460N208AA --bench sim-budget --json").json
    lacking = {step["symbol"]: step["reason"] for step in plan["steps"] if step["status"] == "bench_lacks"}
    assert "needs an SMU as the probe" in lacking["VOL1"]
    assert "needs an SMU as upper_cell" in lacking["tVREL2"]
    assert all("needs an SMU" in reason for reason in lacking.values())
    assert plan["partial"]
    assert plan["estimate"]["problem"] == ""
    assert plan["estimate"]["rewirings"]["first_unit"]
    amperes = steps_of(tripbench("plan RC01ST5N1A --bench sim-budget --only ISIP --json").json)["ISIP"]
    assert "needs an electronic load" in amperes["reason"]


def test_the_skip_list_that_plan_prints_is_the_one_that_run_needs(tripbench):
    options = "HM5410G --bench sim-budget --only VDIP,VDH,VCL"
    (skip,) = re.findall(r"--skip (\S+), and its records say partial", tripbench(f"plan {options}").out)
    assert tripbench(f"run {options} --lot L --count 1").status == 2
    assert tripbench(f"run {options} --lot L --count 1 --skip {skip} --json").json["verdict"] == "pass"


@pytest.mark.parametrize(
    ("options", "method", "reason"),
    [
        ("--bench sim", "ramp", ""),
        ("--bench sim --method reference", "bisection", ""),
        ("--bench sim-budget", "bisection", "the DG1022Z cannot time a ramp, so the reference method is used"),
    ],
)
def test_it_says_when_the_reference_method_stands_in(tripbench, options, method, reason):
    step = steps_of(tripbench(f"plan HM5410G --only VDIP --json {options}").json)["VDIP"]
    assert (step["method"], step["reason"]) == (method, reason)


def test_a_real_bench_is_planned_without_being_opened(tripbench, tmp_path, monkeypatch):
    edited_bench(tmp_path, 'simulator = "in-process"\n', "")
    monkeypatch.setattr("station.bench_session.visa_manager", lambda library: pytest.fail("VISA was opened"))
    plan = tripbench("plan HM5410G --bench bench.toml --only VDIP --json").json
    assert not plan["simulated"]
    assert plan["estimate"]["unit_time_s"] > 0


def test_limits_that_a_typical_chip_misses_get_a_warning(tripbench, tmp_path):
    (tmp_path / "limits.csv").write_text("symbol,min,max,unit\nVDET3,202,215,mV\n", encoding="utf-8")
    plan = tripbench("plan R5460N208AA --bench sim --only VDET3 --limits limits.csv --json").json
    assert steps_of(plan)["VDET3"]["min"] == pytest.approx(0.202)
    assert "a typical chip did not pass VDET3" in plan["estimate"]["problem"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("HM5410 --bench sim", "Did you mean HM5410G?"),
        ("HM5410G --bench nowhere", "nowhere"),
        ("HM5410G --bench sim --only VDET3", "has no row 'VDET3'"),
        ("HM5410G --bench sim --method quick", "There is no method 'quick'"),
    ],
)
def test_bad_input_is_refused_with_its_cause(tripbench, options, cause):
    done = tripbench(f"plan {options} --json")
    assert (done.status, done.out, done.benches) == (2, "", [])
    assert cause in done.err
