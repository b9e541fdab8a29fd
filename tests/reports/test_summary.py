from dataclasses import replace
from datetime import date

import pytest

from limits.verdict import Bin, Verdict
from reports import headline
from reports.summary import Yield, summarise
from reports.table import share
from tests.reports.lots import ROWS, SCOPE, attempt, inspection, interrupted, lot, mixed_attempts, run, scattered


def notices(summary):
    return {notice.title: notice.text for notice in headline.notices(summary)}


def test_yield_counts_units_and_bins_count_last_attempts():
    summary = summarise(lot(mixed_attempts()))
    assert summary.total == Yield(units=7, first_pass=1, final=2, recovered=1, attempts=8, errors=2)
    assert summary.bins[0] == (Bin.PASS, 2)
    assert sum(count for _, count in summary.bins) == 7


def test_a_reseat_keeps_a_first_pass_but_an_interrupted_retest_is_no_final_pass():
    attempts = [attempt("a", IDD=Verdict.ERROR), attempt("a", 2), attempt("b"), interrupted("b", 2)]
    total = summarise(lot(attempts)).total
    assert (total.first_pass, total.final, total.recovered) == (2, 1, 0)


def test_one_bad_unit_never_rounds_to_full_yield():
    assert all(not str(share(size - 1, size)).startswith("100") for size in (999, 1999, 2001, 9999, 30_000, 99_999))


def test_the_pareto_puts_the_commonest_failure_first():
    attempts = [attempt("a", VDET1U=5), attempt("b", tVDET1=2), attempt("c", tVDET1=2), attempt("d")]
    assert summarise(lot(attempts)).bins == [(Bin.PASS, 1), (Bin.DELAY, 2), (Bin.OVERCHARGE, 1)]


def test_statistics_keep_failures_and_drop_errors_and_superseded_attempts():
    attempts = [attempt("a", VDET1U=4.0), attempt("a", 2, VDET1U=4.24), attempt("b", VDET1U=4.3)]
    attempts += [attempt("c", VDET1U=9.0, IDD=Verdict.ERROR)]
    voltage = summarise(lot(attempts)).parameters[0]
    assert (list(voltage.values), voltage.failed) == ([4.24, 4.3], 1)


def test_a_passing_unit_far_from_the_rest_is_named_as_an_outlier():
    summary = summarise(lot([*scattered(40), attempt("odd", IDD=7e-6), attempt("bad", IDD=9e-6)]))
    found = [(each.series.symbol, outlier.serial) for each in summary.parameters for outlier in each.outliers]
    assert found == [("IDD", "odd")]


def test_runs_with_other_limits_are_never_pooled():
    first = run()
    tighter = run(id="run-2", rows=(replace(ROWS[0], max=4.26), *ROWS[1:]))
    attempts = [attempt("a", of=first, VDET1U=4.27), attempt("b", of=tighter, VDET1U=4.27)]
    summary = summarise(lot(attempts, first, tighter, run(id="resumed")))
    labelled = [(each.series.label, each.series.max, each.failed) for each in summary.parameters[:3]]
    assert labelled == [("VDET1U (set-up 1)", 4.275, 0), ("VDET1U (set-up 2)", 4.26, 1), ("tVDET1", 1.3, 0)]
    assert "2 set-ups" in notices(summary)


@pytest.mark.parametrize(("offset", "flagged"), [(0, False), (9, True)])
def test_a_lot_that_moved_from_the_suppliers_earlier_lots_is_flagged(offset, flagged):
    earlier = [lot(scattered(60, seed=2), run(lot="L0"))]
    summary = summarise(lot(scattered(60, offset=offset), inspections=[inspection()], earlier=earlier))
    assert ("Shift" in notices(summary)) == flagged


@pytest.mark.parametrize(("offset", "flagged"), [(0, False), (9, True)])
def test_a_station_that_reads_differently_is_flagged(offset, flagged):
    one, two = run(), run(id="run-2", station="station-2")
    attempts = [*scattered(40, one), *scattered(40, two, seed=2, offset=offset, prefix="B")]
    assert ("Stations differ" in notices(summarise(lot(attempts, one, two)))) == flagged


def test_one_stations_pass_does_not_hide_anothers_failure_under_the_same_serial():
    one, two = run(), run(id="run-2", station="station-2")
    summary = summarise(lot([attempt("1", of=one, VDET1U=5), attempt("1", of=two)], one, two))
    assert (summary.total.units, summary.total.final) == (2, 1)
    assert "Shared serials" in notices(summary)


def test_an_overdue_calibration_and_an_earlier_rejection_stand_beside_the_decision():
    late = run(instruments=(replace(SCOPE, calibration_due=date(2025, 3, 3)),))
    inspections = [inspection(decision="rejected", nonconforming=4), inspection(id="i2")]
    summary = summarise(lot([attempt("a")], late, inspections=inspections))
    assert headline.decision(summary).title == "Lot accepted"
    assert "scope" in notices(summary)["Calibration overdue"]
    assert "rejected" in notices(summary)["Inspected before"]


def test_an_unfinished_inspection_is_not_shown_as_accepted():
    found = headline.decision(summarise(lot([attempt("a")], inspections=[inspection(decision="incomplete", tested=1)])))
    assert (found.title, found.tone) == ("Inspection incomplete", "marginal")
