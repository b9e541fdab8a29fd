"""The same chips on other makers' instruments."""

import math
import random

import pytest

from instruments.sim.units import SimUnit, draw_unit, outside
from tests.sequences.screening import FAMILIES, catalog, station

PLANTED = {
    "R5460N208AA": (("VDET1L", "high"), ("tVDET3", "low")),
    "HM5410G": (("VCU", "high"), ("VDIP", "low")),
    "CM1115-PC": (("VOD", "low"), ("TCHA", "high")),
    "RC01ST5N1A": (("VCU", "high"), ("VDL", "low")),
}


@pytest.mark.parametrize("name", FAMILIES)
def test_every_bench_gives_the_same_verdicts_and_values(name):
    part = catalog().part(name)
    bad = {symbol: value for each in PLANTED[name] for symbol, value in outside(part, *each).items()}
    units = [draw_unit(part, "good", random.Random(3)), SimUnit("bad", part, bad)]
    results = {}
    for bench in ("sim", "sim-keithley", "sim-budget"):
        with station(part, bench) as opened:
            assert opened.tester.plan.partial == (bench == "sim-budget")
            results[bench] = [opened.screen(unit) for unit in units]
    apart = []
    for good, failed in results.values():
        assert (good.verdict, failed.verdict) == ("pass", "fail"), (good, failed)
        assert failed.symbols("fail") == set(bad)
        for ours, reference in zip((good, failed), results["sim"], strict=True):
            assert not ours.breaches and not ours.outputs_on
            for each in (each for each in ours.result.measurements if each.uncertainty):
                other = reference[each.symbol]
                assert each.verdict is other.verdict
                apart.append(abs(each.value - other.value) / math.hypot(each.uncertainty, other.uncertainty))
    assert max(apart) < 1.5
    assert sum(each <= 1 for each in apart) >= 0.95 * len(apart)


def test_leads_are_moved_once_a_unit_on_a_bench_with_no_switch():
    with station("HM5410G", "sim-budget") as bench:
        bench.screen()
        bench.operator.asked.clear()
        assert [bench.screen().verdict for _ in range(2)] == ["pass", "pass"]
        assert len(bench.operator.asked) == 2


def test_a_noisy_scope_does_not_make_a_switch_of_a_small_output_swing():
    values = {"TCHA": 0.03, "VSD": 0.45}
    for seed in range(4):
        with station("CM1115-PC", "sim-budget", only=["TCHA"], seed=seed) as bench:
            assert bench.screen(values=values)["TCHA"].value == pytest.approx(0.03, rel=0.02)
