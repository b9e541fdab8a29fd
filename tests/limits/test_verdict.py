import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from limits.verdict import Bin, judge, unit_verdict
from limits.verdict import Verdict as V


@pytest.mark.parametrize(
    ("value", "verdict"),
    [
        *[(value, V.PASS) for value in (11, 15, 19)],
        *[(value, V.MARGINAL) for value in (9, 10, 10.9, 19.1, 20, 21)],
        *[(value, V.FAIL) for value in (8.9, 21.1, -15)],
    ],
)
def test_a_pass_is_inside_by_the_uncertainty_and_a_fail_outside_by_more(value, verdict):
    assert judge(value, 1, 10, 20) is verdict


def test_an_open_side_never_fails_and_no_limits_only_record():
    assert [judge(-1e9, 1, None, 20), judge(1e9, 1, 10, None), judge(5, 1, None, None)] == [V.PASS, V.PASS, V.RECORDED]
    assert [judge(22, 1, None, 20), judge(-2, 1, 0, None)] == [V.FAIL, V.FAIL]


def test_an_uncertainty_wider_than_half_the_window_never_passes():
    assert judge(15, 5.1, 10, 20) is V.MARGINAL


def test_the_guard_band_scales_and_zero_is_simple_acceptance():
    assert [judge(value, 1, 10, 20, guard_band=0) for value in (20, 20.001)] == [V.PASS, V.FAIL]
    assert [judge(value, 1, 10, 20, guard_band=2) for value in (18, 18.5, 22.5)] == [V.PASS, V.MARGINAL, V.FAIL]


@pytest.mark.parametrize(
    "arguments",
    [
        (9.9e37, 1, 10, None),
        (-9.9e37, 1, None, 20),
        (math.nan, 1, None, None),
        (math.inf, 1, 10, None),
        (15, math.nan, 10, 20),
        (15, -1, 10, 20),
        (25, 1, 10, math.nan),
        (20.5, 1, 10, 20, -1),
        (15, 1, 10, 20, math.nan),
    ],
)
def test_an_overload_or_a_meaningless_number_is_an_error(arguments):
    assert judge(*arguments) is V.ERROR


@settings(derandomize=True, database=None, deadline=None)
@given(true=st.integers(0, 300), uncertainty=st.integers(0, 60), share=st.sampled_from([-1, -0.5, 0, 0.5, 1]))
def test_a_reading_within_its_uncertainty_never_passes_a_bad_chip_or_fails_a_good_one(true, uncertainty, share):
    assert judge(true + share * uncertainty, uncertainty, 100, 200) is not (V.FAIL if 100 <= true <= 200 else V.PASS)


@pytest.mark.parametrize(
    ("measurements", "unit"),
    [
        ([V.PASS, V.RECORDED], V.PASS),
        ([V.PASS, V.MARGINAL], V.MARGINAL),
        ([V.MARGINAL, V.FAIL, V.SKIPPED], V.FAIL),
        ([V.FAIL, V.ERROR], V.ERROR),
        ([V.PASS, V.SKIPPED], V.ERROR),
        ([], V.ERROR),
    ],
)
def test_a_unit_passes_only_if_all_that_was_planned_ran_and_passed(measurements, unit):
    assert unit_verdict(iter(measurements)) is unit


def test_bin_numbers_never_change():
    assert ", ".join(f"{each.value} {each.label}" for each in list(Bin)[:12]) == (
        "1 pass, 2 marginal, 3 overcharge, 4 overdischarge, 5 overcurrent, 6 delay, 7 supply current, 8 output, "
        "9 function, 10 contact, 11 bench error, 12 interrupted"
    )
