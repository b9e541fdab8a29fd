"""What all four datasheets describe alike. Every figure is a typical value from their tables."""

import statistics
from typing import NamedTuple

import pytest

from tests.instruments.sim.board import (
    CHARGE_OFF,
    CM1115,
    DISCHARGE_OFF,
    FAMILIES,
    HM5410G,
    ON,
    R5460,
    RC01,
    Board,
)


class Detector(NamedTuple):
    detect_v: float
    release_v: float | None
    delay_s: float


OVERCHARGE = {
    R5460: Detector(4.25, 4.05, 1.0),
    HM5410G: Detector(4.28, 4.08, 0.1),
    CM1115: Detector(4.555, 4.355, 1.0),
    RC01: Detector(4.3, 4.1, 0.1),
}
OVERDISCHARGE = {
    R5460: Detector(2.4, 3.0, 0.128),
    HM5410G: Detector(2.5, 3.0, 0.025),
    CM1115: Detector(2.52, 2.52, 0.032),
    RC01: Detector(2.4, 3.0, 0.05),
}
AT_THE_SENSE_PIN = [
    pytest.param(R5460, 0.2, 12e-3, DISCHARGE_OFF, id="VDET3"),
    pytest.param(R5460, -0.2, 8e-3, CHARGE_OFF, id="VDET4"),
    pytest.param(HM5410G, 0.15, 10e-3, DISCHARGE_OFF, id="VDIP"),
    pytest.param(HM5410G, -0.15, 12e-3, CHARGE_OFF, id="VCIP"),
    pytest.param(CM1115, 0.045, 32e-3, DISCHARGE_OFF, id="VEC"),
    pytest.param(CM1115, -0.06, 32e-3, CHARGE_OFF, id="VCHA"),
]
every_family = pytest.mark.parametrize("number", FAMILIES)


def overcharged(number):
    board = Board(number).cells(OVERCHARGE[number].detect_v + 0.1, 3.4).wait(1.5)
    assert board.shows(CHARGE_OFF)
    return board


@every_family
def test_overcharge_stops_charging_at_its_threshold_after_its_delay(number):
    level_v, _, delay_s = OVERCHARGE[number]
    board = Board(number)
    assert board.cells(level_v - 0.004, 3.4).stays(ON)
    assert board.cells(level_v + 0.004, 3.4).becomes(CHARGE_OFF, delay_s)
    assert not board.breaches


@every_family
def test_overdischarge_stops_discharging_at_its_threshold_after_its_delay(number):
    level_v, _, delay_s = OVERDISCHARGE[number]
    board = Board(number)
    assert board.cells(level_v + 0.004, 3.4).stays(ON)
    assert board.cells(level_v - 0.004, 3.4).becomes(DISCHARGE_OFF, delay_s)


@every_family
@pytest.mark.parametrize(
    ("table", "by_v", "state"), [(OVERCHARGE, 0.1, CHARGE_OFF), (OVERDISCHARGE, -0.1, DISCHARGE_OFF)]
)
def test_a_cell_delay_starts_afresh_when_its_condition_lapses(number, table, by_v, state):
    level_v, _, delay_s = table[number]
    board = Board(number)
    for _ in range(3):
        assert board.cells(level_v + by_v, 3.4).wait(0.85 * delay_s).shows(ON)
        board.cells(level_v - by_v, 3.4).wait(20e-6)
    assert board.cells(level_v + by_v, 3.4).becomes(state, delay_s)


@every_family
def test_overcharge_holds_through_its_hysteresis(number):
    board, release_v = overcharged(number), OVERCHARGE[number].release_v
    assert board.cells(release_v + 0.004, 3.4).stays(CHARGE_OFF)
    assert board.cells(release_v - 0.004, 3.4).wait(0.021).shows(ON)


@every_family
def test_a_load_ends_an_overcharge_as_soon_as_the_cell_is_under_the_threshold(number):
    board, level_v = overcharged(number), OVERCHARGE[number].detect_v
    load_v = 0.1 if number == CM1115 else 0.3  # above the over-current threshold, and under the short threshold
    assert board.sense(load_v).stays(CHARGE_OFF)
    board.cells(level_v - 0.01, 3.4)
    assert any(board.wait(1e-3).shows(ON) for _ in range(21))


@pytest.mark.parametrize(("number", "level_v", "delay_s", "state"), AT_THE_SENSE_PIN)
def test_a_current_detector_trips_at_its_threshold_and_lets_go_at_rest(number, level_v, delay_s, state):
    board = Board(number)
    assert board.sense(0.98 * level_v).stays(ON)
    board.sense(1.02 * level_v)
    assert board.wait(0.9 * delay_s).shows(ON)
    assert any(board.wait(delay_s / 100).shows(state) for _ in range(20))
    assert board.rest().wait(0.002).shows(ON)


@pytest.mark.parametrize(("number", "level_v", "delay_s", "state"), AT_THE_SENSE_PIN)
def test_a_current_delay_starts_afresh_when_its_condition_lapses(number, level_v, delay_s, state):
    board = Board(number)
    for _ in range(4):
        board.sense(1.5 * level_v)
        assert board.stays(ON, 0.85 * delay_s)
        board.rest().wait(20e-6)


@pytest.mark.parametrize(
    ("number", "level_v", "delay_s"), [(R5460, 1.1, 300e-6), (HM5410G, 0.85, 500e-6), (CM1115, 0.135, 280e-6)]
)
def test_a_short_trips_long_before_an_overcurrent_would(number, level_v, delay_s):
    board = Board(number)
    assert board.sense(0.98 * level_v).stays(ON, 4e-3)
    assert board.rest().wait(1e-3).sense(1.02 * level_v).becomes(DISCHARGE_OFF, delay_s)


@pytest.mark.parametrize("number", [R5460, HM5410G, CM1115])
def test_taking_the_load_away_ends_a_short(number):
    board = Board(number)
    assert board.sense(3.4).wait(1e-3).stays(DISCHARGE_OFF)
    assert board.sense(None).wait(0.002).stays(ON)


@every_family
def test_the_sense_pin_is_pulled_up_to_vdd_in_overdischarge(number):
    board = Board(number).cells(2.0).wait(0.2).sense(None)
    sense = {R5460: "V-", HM5410G: "CS"}.get(number, "VM")
    assert board.volts(sense) == pytest.approx(board.volts("VDD"), abs=0.01)


@pytest.mark.parametrize(
    ("number", "cell_v", "amps"),
    [(R5460, 3.2, 4e-6), (HM5410G, 3.9, 3e-6), (CM1115, 3.5, 1.5e-6), (CM1115, 4.4, 1.5e-6), (RC01, 3.6, 0.75e-6)],
)
def test_supply_current_is_the_tables(number, cell_v, amps):
    assert Board(number).cells(cell_v).sense(0.0).amps("VDD") == pytest.approx(amps, rel=0.01)


@pytest.mark.parametrize(
    ("number", "cell_v", "least_a", "most_a"),
    [
        (R5460, 1.9, 1.19e-6, 1.21e-6),
        ("R5460N214AC", 1.9, 1e-9, 0.1e-6),
        ("R5460N208AF", 1.9, 1e-9, 0.1e-6),
        (HM5410G, 2.0, 1e-9, 0.1e-6),
        (CM1115, 1.5, 1e-9, 0.05e-6),
        (CM1115, 2.4, 1e-9, 0.05e-6),
        (RC01, 2.0, 0.44e-6, 0.46e-6),
    ],
)
def test_standby_needs_a_floating_sense_pin(number, cell_v, least_a, most_a):
    board = Board(number).cells(cell_v).wait(0.2)
    assert board.amps("VDD") > most_a + 1e-6
    assert least_a < board.sense(None).wait(0.01).amps("VDD") < most_a


@pytest.mark.parametrize(
    ("number", "values", "pin", "sense", "start_v"),
    [(R5460, {"Vst": 1.5}, "COUT", "V-", 1.5), (HM5410G, {}, "OC", "CS", 0.7), (HM5410G, {"V0CH": 0.0}, "OC", "CS", 0)],
)
def test_a_charger_on_a_flat_cell_ties_the_charge_output_to_vdd(number, values, pin, sense, start_v):
    board = Board(number, values, awake=False).cells(0.0)
    assert board.force(sense, 0.05 - start_v).volts(pin) == pytest.approx(0.05 - start_v, abs=1e-3)
    assert board.force(sense, -0.05 - start_v).volts(pin) == pytest.approx(0.0, abs=1e-3)


@every_family
def test_losing_power_forgets_an_overcharge(number):
    board = overcharged(number).cells(0.0).wait(0.01)
    assert board.cells(OVERCHARGE[number].detect_v - 0.05, 3.4).wait(0.01).shows(ON)


def test_a_dead_chip_drives_nothing():
    board = Board(R5460, dead=True)
    assert [abs(board.force(pin, 3.0).amps(pin)) < 1e-9 for pin in ("COUT", "DOUT")] == [True, True]


def overcurrent_delay_s(board):
    delay_s = board.sense(0.5).time_of_edge("DOUT", 2.0, False, 0.02)
    board.rest().wait(0.003)
    return delay_s


def test_delays_jitter_by_three_parts_in_a_thousand():
    board = Board(R5460).cells(3.2).wait(0.01)
    delays = [overcurrent_delay_s(board) for _ in range(200)]
    assert statistics.mean(delays) == pytest.approx(12e-3, rel=0.001)
    assert statistics.stdev(delays) / 12e-3 == pytest.approx(0.003, rel=0.15)


def test_delays_vary_with_the_supply_by_up_to_three_percent_a_volt_and_chips_differ():
    slopes = []
    for seed in range(24):
        board = Board(R5460, seed=seed).cells(4.2).wait(0.01)  # 2 V above the table's 6.4 V
        slopes.append((statistics.mean(overcurrent_delay_s(board) for _ in range(4)) / 12e-3 - 1) / 2)
    assert -0.033 < min(slopes) < -0.02
    assert 0.02 < max(slopes) < 0.033


def test_thresholds_have_a_tenth_of_a_millivolt_of_noise():
    def trip_v(board):
        levels = (0.1995 + step * 4e-5 for step in range(26))
        return next(level_v for level_v in levels if board.sense(level_v).wait(0.015).shows(DISCHARGE_OFF))

    found = [trip_v(Board(R5460, seed=seed)) for seed in range(80)]
    assert statistics.mean(found) == pytest.approx(0.2, abs=6e-5)
    assert statistics.stdev(found) == pytest.approx(1e-4, rel=0.2)


@pytest.mark.parametrize(
    ("number", "pin", "rating_v"),
    [
        (R5460, "VDD", 12),
        (R5460, "VC", -0.3),
        (R5460, "VC", 7.1),
        (R5460, "V-", 7.1),
        (R5460, "V-", -23.2),
        (R5460, "COUT", 7.1),
        (R5460, "DOUT", -0.3),
        (HM5410G, "VDD", 10),
        (HM5410G, "CS", 3.7),
        (HM5410G, "CS", -16.6),
        (HM5410G, "OD", 3.7),
        (CM1115, "VDD", 8),
        (CM1115, "VM", 3.7),
        (CM1115, "VM", -24.6),
        (RC01, "VDD", 6),
        (RC01, "TS", 6),
        (RC01, "TS", -0.3),
    ],
)
def test_even_microseconds_beyond_an_absolute_maximum_are_logged(number, pin, rating_v):
    board, outwards_v = Board(number), 0.01 if rating_v > 0 else -0.01  # 3.4 V a cell
    assert not board.force(pin, rating_v - outwards_v).wait(0.01).breaches
    board.force(pin, rating_v + outwards_v).wait(5e-6).force(pin, rating_v - outwards_v).wait(0.01)
    assert sum(each.startswith(f"{pin} went {'above' if rating_v > 0 else 'below'}") for each in board.breaches) == 1


def test_dropping_vdd_before_the_sense_pin_is_a_breach():
    board = Board(HM5410G).sense(3.0).wait(0.01)
    assert not board.breaches
    assert "CS went above its rating of VDD+0.3 V" in board.cells(0.0).wait(0.01).breaches


def test_a_pin_driven_above_vdd_conducts_through_its_clamp():
    board = Board(R5460)
    assert abs(board.force("VC", 7.0).amps("VC")) < 1e-8
    assert board.force("VC", 7.8).amps("VC") > 1e-3
