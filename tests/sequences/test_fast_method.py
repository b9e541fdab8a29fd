import pytest

from tests.sequences.screening import station

SHORTENED = ("VDET1U", "VDET1L", "VDET2U", "VDET2L")


def test_thresholds_are_ramped_with_shortened_delays_and_one_delay_is_timed_in_full():
    with station("R5460N208AA") as bench:
        screened = bench.screen(values={"tVDET1": 1.2})
    assert {screened[symbol].method for symbol in SHORTENED} == {"shortened ramp"}
    assert "shortened" in screened["VDET1U"].condition
    assert screened["tVDET1"].method == "step"
    assert screened["tVDET1"].value == pytest.approx(1.2, rel=0.02)


@pytest.mark.parametrize("values", [{}, {"VDET1U": 4.285}, {"VDET1L": 4.215}])
def test_a_chip_whose_charge_detector_defeats_shortening_is_ramped_at_full_length(values):
    with station("R5460N208AA") as bench:
        screened = bench.screen(values=values, shortening_masks=False)
    assert not any("shortened" in screened[symbol].method for symbol in SHORTENED[:2])
    assert screened.symbols("fail", "marginal") == set(values)
    assert max(map(abs, screened.errors().values())) < 2


def test_a_reading_near_a_limit_is_measured_again_by_the_reference_method():
    with station("HM5410G", only=["VCU"]) as bench:
        row = bench.part.find("VCU")
        clear, near = (bench.screen(values={"VCU": each})["VCU"] for each in (row.typ, row.max - 0.002))
    assert (clear.method, near.method) == ("ramp", "bisection")
    assert near.uncertainty < clear.uncertainty


def test_a_source_that_cannot_time_a_ramp_uses_the_reference_method():
    with station("HM5410G", "sim-budget", only=["VCU"]) as bench:
        assert "reference method" in bench.tester.plan.measured[-1].reason
        assert bench.screen()["VCU"].method == "bisection"


def test_stop_on_fail_ends_the_unit_at_its_first_failure():
    with station("R5460N208AA", stop_on_fail=True) as bench:
        good, bad = bench.screen(), bench.screen(values={"VOH2": 6.0, "VDET1U": 4.4})
    assert (bad.verdict, bad.symbols("fail")) == ("fail", {"VOH2"})
    assert bad["VDET1U"].verdict.value == "skipped"
    assert bad.result.bench_time_s < good.result.bench_time_s / 2
    assert not bad.outputs_on


def test_a_weak_output_beside_a_strong_one_stays_within_its_rating_and_is_timed_truly():
    with station("R5460N208AA") as bench:
        screened = bench.screen(values={"VOH1": 7.75, "VOL1": 0.02, "VOH2": 6.85, "VOL2": 0.48})
    assert screened.verdict == "pass" and not screened.breaches
    assert abs(screened.errors()["tshort"]) < 1.3
