"""`tripbench correlate`, and the rule by which it says that two methods agree."""

from dataclasses import replace
from statistics import fmean

import pytest

from instruments.benchfile import load_bench
from instruments.errors import BenchError
from limits.verdict import Verdict
from reports.correlation import agreement
from reports.record import Measurement
from sequences import sweep
from station.screen import Screen
from station.study import Prompts
from station.tester import Tester

CORRELATE = "correlate R5460N208AA --bench sim --only VDET3"


def test_both_methods_measure_the_same_chips_and_nothing_is_stored(tripbench, tmp_path):
    planted = {"A": 0.19, "B": 0.2, "C": 0.208}
    text = "serial,VDET3\n" + "".join(f"{serial},{volts}\n" for serial, volts in planted.items())
    done = tripbench(f"{CORRELATE} --json", chips=text)
    differences = []
    for unit in done.json["units"]:
        fast, reference = (
            next(each for each in unit[method]["measurements"] if each["symbol"] == "VDET3")
            for method in ("fast", "reference")
        )
        assert (fast["method"], reference["method"]) == ("ramp", "bisection")
        assert [fast["value"], reference["value"]] == pytest.approx([planted[unit["serial"]]] * 2, abs=0.002)
        differences.append(fast["value"] - reference["value"])
    (row,) = done.json["parameters"]
    assert (row["symbol"], row["n"], row["bias"]) == ("VDET3", 3, pytest.approx(fmean(differences)))
    assert (done.status, done.json["agrees"], done.json["complete"], done.json["simulated"]) == (0, True, True, True)
    assert [each.name for each in tmp_path.iterdir()] == ["chips.csv"]


def test_every_row_of_a_part_agrees(tripbench):
    done = tripbench("correlate HM5410G --bench sim --count 2")
    assert done.status == 0
    assert "On 2 units, the methods agree for every row." in done.out
    assert "at least 10 units" in done.out


def test_a_fast_method_that_reads_high_is_found_out(tripbench, monkeypatch):
    honest = sweep.at_the_pin
    monkeypatch.setattr(sweep, "at_the_pin", lambda *given: replace(it := honest(*given), value=it.value + 0.005))
    done = tripbench(f"{CORRELATE} --json", chips="serial\nA\nB\n")
    (row,) = done.json["parameters"]
    assert (done.status, row["problem"], row["bias"]) == (1, "biased", pytest.approx(0.005, abs=0.002))


def test_a_bench_that_cannot_ramp_does_not_qualify_the_fast_method(tripbench):
    done = tripbench("correlate HM5410G --bench sim-budget --only VDIP --count 1")
    assert done.status == 1
    assert "fast method not used" in done.out


def test_a_bad_contact_is_set_aside_and_the_study_is_incomplete(tripbench):
    done = tripbench(f"{CORRELATE} --json", chips="serial,fault\nA,open:VDD\nB,\n")
    assert "Poor contact at VDD" in done.json["set_aside"]["A"]
    assert [unit["serial"] for unit in done.json["units"]] == ["B"]
    assert (done.status, done.json["complete"]) == (3, False)


def test_a_bench_error_keeps_the_units_before_it(tripbench, monkeypatch):
    load = Tester.load

    def fails_at_b(tester, unit):
        if unit and unit.serial == "B":
            raise BenchError("The scope is gone.")
        load(tester, unit)

    monkeypatch.setattr(Tester, "load", fails_at_b)
    done = tripbench(f"{CORRELATE} --json", chips="serial\nA\nB\n")
    assert (done.status, [unit["serial"] for unit in done.json["units"]]) == (3, ["A"])
    assert "stopped: The scope is gone." in done.err


@pytest.mark.parametrize(
    ("typed", "answer"), [([""], ""), (["S"], "s"), (["x", "s"], "s"), (["q"], None), ([None], None)]
)
def test_at_a_real_bench_a_prompt_waits_for_an_answer_that_it_knows(monkeypatch, typed, answer):
    lines = iter(typed)
    monkeypatch.setattr("station.keyboard.read_line", lambda should_stop: next(lines))
    prompts = Prompts(replace(load_bench("sim"), simulator=None), Screen(False, bool), bool)
    assert prompts.choose("Reseat it", "s") == answer
    assert not list(lines)


@pytest.mark.parametrize(
    ("options", "cause"),
    [("--bench sim", "Say which units"), ("--bench sim-budget --count 1", "cannot judge every row")],
)
def test_bad_input_is_refused_before_the_bench_is_opened(tripbench, options, cause):
    done = tripbench(f"correlate HM5410G {options}")
    assert (done.status, done.out, done.benches) == (2, "", [])
    assert cause in done.err


def pair(difference, verdict=Verdict.PASS, method="ramp"):
    """The uncertainty of the difference is 5."""
    value = None if difference is None else 100 + difference
    return (
        Measurement("V", value, "V", 0, 200, 4.0, verdict, method=method),
        Measurement("V", 100, "V", 0, 200, 3.0, Verdict.PASS, method="bisection"),
    )


def test_bias_and_spread_are_of_fast_minus_reference():
    found = agreement([pair(1), pair(3), pair(5), pair(0, method="bisection")], has_fast_method=True)
    assert (found.n, found.bias, found.sd, found.uncertainty, found.within) == (3, 3, 2, 5, 3)


@pytest.mark.parametrize(
    ("pairs", "problem"),
    [
        ([pair(0)] * 19 + [pair(6)], ""),
        ([pair(-6)] * 3, "biased"),
        ([pair(-9), pair(9)] * 5, "too scattered"),
        ([pair(0), pair(1, Verdict.FAIL)], "verdicts conflict"),
        ([pair(0), pair(None, Verdict.FAIL)], "verdicts conflict"),
        ([pair(1, Verdict.MARGINAL)], ""),
        ([(pair(None, Verdict.FAIL)[0],) * 2], "no values"),
    ],
)
def test_each_way_to_disagree_is_named(pairs, problem):
    assert agreement(pairs).problem == problem
