"""The R5460's operating description. The 208 codes detect at 4.25 and 2.4 V, and release at 4.05 and 3.0 V."""

import pytest

from tests.instruments.sim.board import CHARGE_OFF, DISCHARGE_OFF, ON, R5460, Board

CHARGER_V = -0.8
VERSIONS = ("R5460N208AA", "R5460N201AC", "R5460N208AE", "R5460N208AF")


@pytest.mark.parametrize(
    ("lower_v", "state", "delay_s"), [(4.254, CHARGE_OFF, 1.0), (2.396, DISCHARGE_OFF, 0.128)], ids=["high", "low"]
)
def test_the_lower_cell_has_detectors_of_its_own(lower_v, state, delay_s):
    upper_only = {"VDET1U": 4.4, "VDET2U": 2.2}
    assert Board(R5460, upper_only).cells(lower_v, 3.4).stays(ON)
    assert Board(R5460, upper_only).cells(3.4, lower_v).becomes(state, delay_s)


def test_overcharge_ends_only_when_both_cells_are_down():
    board = Board(R5460).cells(4.4, 4.1).wait(1.5)
    assert board.cells(3.2, 4.1).stays(CHARGE_OFF)
    assert board.cells(3.2, 4.0).becomes(ON, 16e-3)


def test_overcharge_ends_below_the_release_level_with_the_charger_still_on():
    board = Board(R5460).cells(4.4, 3.2).wait(1.5).sense(CHARGER_V)
    assert board.cells(4.1, 3.2).stays(CHARGE_OFF)
    assert board.cells(4.0, 3.2).becomes(ON, 16e-3)


def test_a_release_delay_starts_afresh_when_the_cell_recovers():
    board = Board(R5460).cells(4.4, 3.2).wait(1.5)
    for _ in range(3):
        assert board.cells(3.2).wait(0.013).shows(CHARGE_OFF)
        board.cells(4.4, 3.2).wait(1e-4)
    assert board.cells(3.2).becomes(ON, 16e-3)


@pytest.mark.parametrize(
    ("number", "sense_v", "wakes_at_v"),
    [
        ("R5460N208AA", None, 3.0),
        ("R5460N208AA", CHARGER_V, 2.4),
        ("R5460N209AD", None, 3.0),
        ("R5460N209AD", CHARGER_V, 2.5),
        ("R5460N201AC", CHARGER_V, 2.3),
        ("R5460N208AE", None, 3.0),
        ("R5460N208AE", CHARGER_V, 3.0),
        ("R5460N208AF", CHARGER_V, 3.0),
    ],
)
def test_each_version_leaves_overdischarge_by_its_own_rule(number, sense_v, wakes_at_v):
    board = Board(number).cells(1.9, 3.2).wait(0.2).sense(sense_v)
    assert board.cells(wakes_at_v - 0.005, 3.2).stays(DISCHARGE_OFF)
    rise_s = board.cells(wakes_at_v + 0.005, 3.2).time_of_edge("DOUT", 2.0, True, 0.003)
    assert rise_s == pytest.approx(1.2e-3, rel=0.05)


@pytest.mark.parametrize("number", ["R5460N201AC", "R5460N208AF"])
@pytest.mark.parametrize("sense_v", [None, 0.0])
def test_versions_c_and_f_stay_latched_without_a_charger(number, sense_v):
    board = Board(number).cells(1.9, 3.2).wait(0.2).sense(sense_v)
    assert board.cells(4.0).stays(DISCHARGE_OFF)


def test_overdischarge_ends_only_when_both_cells_are_up():
    board = Board(R5460).cells(1.9, 2.8).wait(0.2)
    assert board.cells(3.4, 2.8).stays(DISCHARGE_OFF)
    assert board.cells(3.4, 3.1).becomes(ON, 1.2e-3)


@pytest.mark.parametrize("number", VERSIONS)
def test_an_overcharge_outranks_an_overdischarge_and_a_short(number):
    board = Board(number).cells(4.5, 3.2).wait(1.5)
    assert board.cells(4.5, 1.9).stays(CHARGE_OFF)
    assert board.sense(3.0).stays(CHARGE_OFF)


def test_the_other_cells_overdischarge_is_timed_from_the_end_of_the_overcharge():
    board = Board(R5460).cells(4.5, 3.2).wait(1.5).cells(4.5, 1.9).wait(1.0)
    assert board.cells(3.6, 1.9).becomes(ON, 16e-3)
    assert board.becomes(DISCHARGE_OFF, 0.128)


@pytest.mark.parametrize("number", VERSIONS)
def test_one_step_to_both_faults_trips_only_the_overcharge(number):
    board = Board(number).cells(4.5, 1.9)
    assert board.stays(ON, 0.9)
    assert board.wait(0.2).stays(CHARGE_OFF)


@pytest.mark.parametrize("number", VERSIONS)
def test_standby_halts_the_overcharge_detector(number):
    board = Board(number).cells(3.2, 1.9).wait(0.2).sense(None)
    assert board.cells(4.5, 1.9).stays(DISCHARGE_OFF)


@pytest.mark.parametrize("number", ["R5460N201AC", "R5460N208AF"])
def test_charging_unbalanced_cells_raises_dout_and_then_drops_cout(number):
    board = Board(number).cells(3.2, 1.9).wait(0.2).sense(CHARGER_V).wait(0.01)
    assert board.cells(4.5, 1.9).becomes(ON, 1.2e-3)
    assert board.rest().stays(ON, 0.9)  # The FET is on again, so the charger no longer pulls V- down.
    assert board.wait(0.2).stays(CHARGE_OFF)


def test_a_cell_that_sags_under_an_overcurrent_does_not_latch_the_chip():
    board = Board("R5460N208AF").cells(2.0).sense(0.5)
    assert board.becomes(DISCHARGE_OFF, 12e-3)
    assert board.cells(3.2).wait(0.5).sense(None).wait(0.002).shows(ON)


def test_the_charge_current_detector_is_off_in_overdischarge():
    assert Board(R5460).cells(1.9).wait(0.2).sense(CHARGER_V).stays(DISCHARGE_OFF)


def test_a_charge_overcurrent_keeps_an_overdischarge_from_turning_both_off():
    assert Board(R5460).cells(1.9).sense(CHARGER_V).wait(0.01).stays(CHARGE_OFF)


@pytest.mark.parametrize(("sense_v", "state"), [(3.0, DISCHARGE_OFF), (CHARGER_V, CHARGE_OFF)])
def test_both_current_protections_let_go_after_1_2_ms(sense_v, state):
    board = Board(R5460).cells(3.2).sense(sense_v).wait(0.01)
    assert board.stays(state)
    assert board.rest().becomes(ON, 1.2e-3)


def test_the_reset_resistor_is_connected_only_after_a_trip():
    board = Board(R5460).cells(3.2)
    assert abs(board.sense(0.1).amps("V-")) < 1e-9
    assert board.sense(1.0).wait(0.02).amps("V-") == pytest.approx(1.0 / 40e3, rel=0.001)


@pytest.mark.parametrize(("upper_v", "pin", "delay_s"), [(4.5, "COUT", 1.0), (1.9, "DOUT", 0.128)])
def test_delay_shortening_makes_the_cell_delays_a_sixtieth(upper_v, pin, delay_s):
    board = Board(R5460).cells(3.2).sense(-1.62).wait(0.1)
    assert board.cells(upper_v, 3.2).time_of_edge(pin, 2.0, False, delay_s) == pytest.approx(delay_s / 60, rel=0.02)


def test_just_short_of_vds_the_charge_current_detector_acts():
    assert Board(R5460).sense(-1.58).becomes(CHARGE_OFF, 8e-3)


def test_by_default_shortening_masks_the_charge_current_detector():
    assert Board(R5460).sense(-2.0).stays(ON)


def test_unmasked_the_charge_current_detector_beats_a_shortened_overcharge():
    board = Board(R5460, shortening_masks=False).cells(4.5, 3.2).sense(-2.0)
    assert board.becomes(CHARGE_OFF, 8e-3)
    # Shortening needs COUT high, so it has ended, and the over-charge has not been reached.
    assert board.wait(0.1).rest().wait(0.002).shows(ON)


def test_unmasked_a_shortened_overdischarge_still_comes_first():
    assert Board(R5460, shortening_masks=False).cells(1.9, 3.2).sense(-2.0).becomes(DISCHARGE_OFF, 0.128 / 60)


def test_shortening_leaves_the_release_delay_alone():
    board = Board(R5460).cells(4.5, 3.2).sense(-2.0).wait(0.1)
    assert board.cells(3.2).becomes(ON, 16e-3)


@pytest.mark.parametrize(
    ("pin", "cell_v", "amps", "volts"),
    [("COUT", 4.5, 50e-6, 0.4), ("COUT", 3.9, -50e-6, 7.4), ("DOUT", 1.9, 50e-6, 0.2), ("DOUT", 3.9, -50e-6, 7.4)],
    ids=["VOL1", "VOH1", "VOL2", "VOH2"],
)
def test_an_output_is_a_resistance_to_its_rail(pin, cell_v, amps, volts):
    board = Board(R5460).cells(cell_v).wait(1.5)
    unloaded_v = board.volts(pin)
    assert board.inject(pin, amps, 9.0).volts(pin) == pytest.approx(volts, abs=1e-3)
    assert board.inject(pin, amps / 2, 9.0).volts(pin) == pytest.approx((volts + unloaded_v) / 2, abs=1e-3)


def test_cout_low_is_v_minus_and_dout_low_is_vss():
    assert Board(R5460).cells(4.5).wait(1.5).sense(-3.0).volts("COUT") == pytest.approx(-3.0, abs=1e-3)
    assert Board(R5460).cells(1.9).wait(0.2).sense(-3.0).volts("DOUT") == pytest.approx(0.0, abs=1e-3)


def test_the_overcharge_threshold_holds_ahead_of_330_ohms():
    board = Board(R5460).cells(3.2)
    assert board.force("VDD", 3.2 + 4.2495, ohm=330).stays(ON)
    assert board.force("VDD", 3.2 + 4.2505, ohm=330).becomes(CHARGE_OFF, 1.0)
