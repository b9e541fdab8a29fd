from datetime import date, timedelta

import pytest

from tests.station.lot.desk import PART, RUN, before_storing, bench_file, chips, outcomes, stored


def test_units_in_a_row_that_do_not_pass_stop_the_lot(tripbench):
    command = f"{RUN} {chips('FFPFMCPP')} --max-consecutive-failures 3"
    done = tripbench(command)
    assert (done.status, len(stored())) == (3, 6)
    assert "3 units in a row did not pass" in done.err
    tripbench(f"{command} --resume")
    assert [each.serial for each in stored()][6:] == ["S6", "S7", "S8"]


def test_a_low_yield_stops_the_lot_once_enough_units_have_a_verdict(tripbench):
    done = tripbench(f"{RUN} {chips('FCPPPFPP')} --min-yield 75 --yield-after 4")
    assert (done.status, len(stored())) == (3, 6)
    assert "The yield is 60.0 % after 5 units, below 75 %" in done.err


def calibrated_until(day):
    bench = bench_file('5105::SOCKET"', f'5105::SOCKET", calibration_due = {day}')
    return f"run {PART} --bench {bench} --lot L --only VDET3 --count 1"


def test_an_overdue_calibration_powers_nothing_unless_it_is_allowed(tripbench, benches):
    day = date.today() - timedelta(days=1)
    refused = tripbench(calibrated_until(day))
    assert (refused.status, benches) == (3, [])
    allowed = tripbench(f"{calibrated_until(day)} --allow-overdue")
    assert allowed.status == 0
    assert all(f"meter (34465A) was due on {day}" in each.err for each in (refused, allowed))


def test_a_calibration_that_runs_out_at_midnight_stops_the_lot(tripbench, monkeypatch):
    class Calendar:
        @staticmethod
        def today():
            return date(2030, 1, 2 if tested else 1)

    tested = []
    monkeypatch.setattr("station.guards.date", Calendar)
    before_storing(monkeypatch, "U0001", tested.append)
    done = tripbench(f"{calibrated_until('2030-01-01')} --count 3")
    assert (done.status, outcomes()) == (3, [("U0001", 1, "pass")])
    assert "Calibration is overdue" in done.err


def test_a_retest_is_announced_and_kept_and_may_be_limited(tripbench):
    command = f"{RUN} {chips('F')} --max-retests 1"
    first, second, third = (tripbench(command) for _ in range(3))
    assert (first.status, first.err) == (1, "")
    assert "S1 was already tested in this lot (overcurrent)" in second.err
    assert (third.status, outcomes()) == (2, [("S1", 1, "overcurrent"), ("S1", 2, "overcurrent")])
    assert "allows no further test of S1" in third.err


def test_a_bad_contact_uses_up_no_retest(tripbench):
    tripbench(f"{RUN} {chips('C')} --max-retests 0")
    assert tripbench(f"{RUN} {chips('P')} --max-retests 0").status == 0


def test_the_golden_unit_goes_first_and_is_not_one_of_the_lot(tripbench, answers):
    answers += [""] * 3
    done = tripbench(f"{RUN} {chips('PP')} --golden S2 --json --prompt")
    assert (done.status, done.verdicts) == (0, [("S1", "pass")])
    assert (
        done.err.index("Put the golden unit S2") < done.err.index("Take the golden unit out") < done.err.index("Put S1")
    )
    assert (outcomes(), outcomes("L~golden")) == ([("S1", 1, "pass")], [("S2", 1, "pass")])


@pytest.mark.parametrize("golden", "FMC")
def test_no_unit_is_tested_after_a_golden_unit_that_does_not_pass(tripbench, golden):
    done = tripbench(f"{RUN} {chips('P' + golden)} --golden S2")
    assert (done.status, stored()) == (3, [])
    assert "The golden unit S2 did not pass" in done.err
