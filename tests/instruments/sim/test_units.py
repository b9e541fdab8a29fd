"""Chips drawn from the process spread, and planted outside a limit."""

import random
import statistics

import pytest

from instruments.sim.units import SimUnit, draw_unit, outside, true_values
from limits.errors import InputError
from tests.instruments.sim.board import CM1115, FAMILIES, R5460, part_named


def drawn(number, count, seed=1):
    rng = random.Random(seed)
    return [true_values(draw_unit(part_named(number), "1", rng)) for _ in range(count)]


def test_a_seed_fixes_the_chips():
    assert drawn(R5460, 3) == drawn(R5460, 3) != drawn(R5460, 3, seed=2)


def test_the_process_is_centred_on_the_typical_value_with_a_cp_of_two():
    values = [chip["VDET1U"] for chip in drawn(R5460, 400)]
    assert statistics.mean(values) == pytest.approx(4.25, abs=0.001)
    assert 0.05 / (6 * statistics.stdev(values)) == pytest.approx(2.0, rel=0.1)


@pytest.mark.parametrize("number", FAMILIES)
def test_drawn_chips_are_inside_the_datasheets_limits(number):
    for chip in drawn(number, 100):
        for symbol, value in chip.items():
            row = part_named(number).find(symbol)
            assert (row.min is None or row.min <= value) and (row.max is None or value <= row.max), symbol


def test_a_drawn_chip_obeys_ohms_law():
    (chip,) = drawn(CM1115, 1)
    assert chip["ICHA3"] * chip["RSSON3"] == pytest.approx(-chip["VCHA"])


@pytest.mark.parametrize(
    ("symbol", "side", "value"), [("VDET1U", "high", 4.285), ("tVDET1", "low", 0.58), ("VDET4", "low", -0.242)]
)
def test_a_planted_value_is_a_fifth_of_the_window_outside(symbol, side, value):
    assert outside(part_named(R5460), symbol, side) == {symbol: pytest.approx(value)}


def test_nothing_can_be_planted_beyond_a_limit_that_is_not_there():
    with pytest.raises(InputError, match="no low limit for IDD"):
        outside(part_named(R5460), "IDD", "low")


def test_a_release_level_moves_with_a_threshold_that_is_planted_far_past_it():
    assert true_values(SimUnit("1", part_named(R5460), {"VDET1U": 4.1}))["VREL1U"] == pytest.approx(4.05)
    assert true_values(SimUnit("1", part_named(R5460), {"VDET1U": 3.5}))["VREL1U"] == pytest.approx(3.3)
    with pytest.raises(InputError, match=r"VREL1U = 4\.05 V contradicts VDET1U"):
        true_values(SimUnit("1", part_named(R5460), {"VDET1U": 3.5, "VREL1U": 4.05}))
