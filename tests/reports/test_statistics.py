import numpy as np
import pytest

from reports.statistics import capability, pat_limits, shift
from tests.reports.reference import published_rows


def test_capability_matches_the_piston_ring_study():
    values = np.array([float(row["value"]) for row in published_rows("capability.csv")])
    found = capability(values, 73.95, 74.05, subgroup=5)
    assert (found.mean, found.within_sd) == pytest.approx((74.00118, 0.009785), abs=5e-6)
    assert (found.cp, found.cpk) == pytest.approx((1.703, 1.663), abs=5e-4)
    assert (found.pp, found.ppk) == pytest.approx((1.6551, 1.6162), abs=5e-5)


def test_a_drift_lowers_ppk_but_not_cpk():
    found = capability(np.array([1.0, 2, 3, 4, 5]), -6, 9)  # Every moving range is 1, and the variance 2.5.
    assert (found.cp, found.cpk) == pytest.approx((2.5 * 1.128, 2 * 1.128))
    assert found.ppk == pytest.approx(2 / 2.5**0.5)


@pytest.mark.parametrize(("low", "high", "cpk"), [(None, 6, 1.128), (0, None, 1.128), (None, 0, -1.128)])
def test_one_limit_gives_cpk_but_no_cp(low, high, cpk):
    found = capability(np.array([1.0, 2, 3, 4, 5]), low, high)
    assert (found.cp, found.pp, found.cpk) == (None, None, pytest.approx(cpk))


@pytest.mark.parametrize("values", [[4.25], [4.24, 4.26], [0.1] * 30])
def test_too_few_values_or_no_spread_give_no_index(values):
    found = capability(np.array(values), 0, 5)
    assert (found.cp, found.cpk, found.pp, found.ppk) == (None,) * 4


def test_part_average_limits_are_six_robust_sigma_from_the_median():
    values = np.arange(21.0)  # The quartiles are 5, 10 and 15.
    assert pat_limits(values, 0) == pytest.approx((10 - 60 / 1.35, 10 + 60 / 1.35))
    assert pat_limits(values[:19], 0) is None


def test_one_step_of_a_stepped_search_is_not_an_outlier():
    values = np.array([4.250] * 29 + [4.251])
    assert pat_limits(values, 0.0005) == pytest.approx((4.247, 4.253))
    assert pat_limits(values, 0) is None


@pytest.mark.parametrize(("count", "offset", "significant"), [(500, 2, True), (500, 0.5, False), (5, 1.6, False)])
def test_a_shift_must_be_both_large_and_beyond_chance(count, offset, significant):
    found = shift(np.full(count, offset), np.linspace(-1.35, 1.35, 101), 0)
    assert (found.sigmas, found.significant) == (pytest.approx(offset), significant)
