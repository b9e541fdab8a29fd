"""Chips with planted values, through the real drivers and the simulated reference bench."""

import random

import pytest

from instruments.sim.units import SimUnit, measurable, outside, true_values
from limits.errors import InputError
from tests.sequences.crowd import Tally, crowd, inner_chip
from tests.sequences.screening import FAMILIES, INVENTED, catalog, station

R5460_CODES = [entry.part().name for entry in catalog().entries if entry.part().family == "R5460"]
# The second level's delay shows only while it is the shorter of the two.
VISIBLE_WITH = {("RC01ST5N1A", "TDIP2", "high"): {"TDIP": 0.0135}}


def test_there_are_45_r5460_codes():
    assert len(R5460_CODES) == 45


@pytest.mark.parametrize("name", [*R5460_CODES, *FAMILIES[1:], *INVENTED])
def test_a_typical_chip_passes_every_row_with_no_rating_breached(name):
    with station(name) as bench:
        screened = bench.screen()
        assert not bench.tester.plan.partial
    assert screened.verdict == "pass", screened
    assert not screened.breaches and not screened.outputs_on
    assert screened.symbols("pass", "recorded") >= {row.symbol for row in measurable(screened.unit.part)}


@pytest.mark.parametrize("side", ["low", "high"])
@pytest.mark.parametrize("name", FAMILIES)
def test_a_value_a_fifth_of_its_window_outside_fails_on_that_symbol(name, side):
    planted = 0
    with station(name) as bench:
        for row in measurable(bench.part):
            try:
                values = outside(bench.part, row.symbol, side) | VISIBLE_WITH.get((name, row.symbol, side), {})
                true_values(SimUnit("", bench.part, values))
            except InputError:  # no such limit, or a value that no chip can have
                continue
            screened = bench.screen(values=values)
            assert screened.verdict == screened[row.symbol].verdict.value == "fail", screened
            assert abs(screened.errors()[row.symbol]) < 2, screened
            assert not screened.breaches
            planted += 1
    assert planted >= 10


@pytest.mark.parametrize("name", [*FAMILIES, *INVENTED])
def test_chips_spread_over_the_inner_70_percent_pass(name):
    tally = Tally()
    with station(name) as bench:
        for seed in range(6):
            tally.add(bench.screen(inner_chip(bench.part, random.Random(seed), 0.7)), inner=0.7)
    assert tally.counts["inner"] >= 3
    assert tally.turned_away == tally.unsound == []


@pytest.mark.parametrize(
    ("name", "method", "count"),
    [*((name, "fast", 16) for name in FAMILIES), *((name, "reference", 6) for name in FAMILIES)],
)
def test_chips_crowded_round_the_limits_are_judged_within_their_uncertainty(name, method, count):
    tally = Tally()
    with station(name, method=method, seed=5) as bench:
        for unit in crowd(bench.part, "sample", count):
            tally.add(bench.screen(unit))
    assert tally.counts["beyond"] and tally.counts["inner"]
    assert tally.false_passes == tally.turned_away == tally.unsound == []
    assert tally.coverage >= 0.95
    assert max(tally.widest.values()) <= 0.10


@pytest.mark.parametrize("name", INVENTED)
def test_a_part_from_a_file_alone_turns_its_bad_chips_away(name):
    with station(name, stop_on_fail=True) as bench:
        for row in measurable(bench.part)[::2]:
            values = outside(bench.part, row.symbol, "low" if row.max is None else "high")
            screened = bench.screen(values=values)
            assert screened.verdict == screened[row.symbol].verdict.value == "fail", screened
            assert not screened.breaches


@pytest.mark.parametrize(("label", "really"), [("R5460N208AF", "R5460N208AA"), ("R5460N208AA", "R5460N208AF")])
def test_another_version_fails_the_release_rule(label, really):
    with station(label, only=["RELEASE_RULE"]) as bench:
        assert bench.screen(SimUnit("x", catalog().part(really))).symbols("fail") == {"RELEASE_RULE"}


def test_a_chip_far_outside_gets_a_value_and_not_just_a_verdict():
    values = {"VDET1U": 4.6, "VREL1L": 3.7, "VDET2L": 1.9, "tVDET2": 0.4, "VDET3": 0.4}
    with station("R5460N208AA") as bench:
        screened = bench.screen(values=values)
    assert {symbol: screened[symbol].value for symbol in values} == pytest.approx(values, rel=0.02)


@pytest.mark.parametrize(
    ("name", "symbol", "value"),
    [
        ("CM1115-PC", "VOD", 3.53),
        ("CM1115-PC", "VOC", 3.3),
        ("R5460N208AA", "VDET1U", 3.0),
        ("RC01ST5N1A", "Ron", 0.18),
    ],
)
def test_a_grossly_bad_row_fails_even_if_it_is_the_only_one_selected(name, symbol, value):
    with station(name, only=[symbol]) as bench:
        screened = bench.screen(values={symbol: value})
    assert screened.verdict == "fail", screened


def test_a_value_on_its_limit_is_marginal():
    with station("R5460N208AA", only=["VDET1U"]) as bench:
        screened = bench.screen(values={"VDET1U": 4.275})
    assert screened.verdict == screened["VDET1U"].verdict.value == "marginal"


@pytest.mark.parametrize(("volts", "verdict"), [(3.505, "pass"), (3.495, "fail")])
def test_a_high_level_near_its_limit_is_read_more_finely(volts, verdict):
    for seed in range(3):
        with station("HM5410G", only=["VDH", "VCH"], seed=seed) as bench:
            screened = bench.screen(values={"VDH": volts, "VCH": volts})
        assert screened.symbols(verdict) >= {"VDH", "VCH"}
        assert max(map(abs, screened.errors().values())) < 1


def test_two_current_levels_with_equal_delays_cannot_be_told_apart_and_do_not_pass():
    with station("RC01ST5N1A") as bench:
        screened = bench.screen(values={"TDIP": 0.008, "TDIP2": 0.008})
    assert screened.verdict == "marginal"
    assert screened.symbols("marginal") == {"IDIP2", "TDIP2"}
    assert "cannot be told from outside" in screened["IDIP2"].note
