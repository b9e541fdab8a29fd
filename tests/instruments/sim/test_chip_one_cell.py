"""The operating descriptions of HM5410G, CM1115-PC and RC01ST5N1A, and their FETs."""

import pytest

from tests.instruments.sim.board import CHARGE_OFF, CM1115, DISCHARGE_OFF, HM5410G, OFF, ON, RC01, Board


def overdischarged(number, values=None):
    board = Board(number, values).cells(2.0).wait(0.1)
    assert board.shows(DISCHARGE_OFF)
    return board


@pytest.mark.parametrize(("number", "sense_v"), [(HM5410G, None), (CM1115, None), (CM1115, 0.72)])
def test_a_sleeping_chip_wakes_only_for_a_charger(number, sense_v):
    assert overdischarged(number).sense(sense_v).cells(4.0).stays(DISCHARGE_OFF)


@pytest.mark.parametrize(
    ("number", "values", "sense_v", "wakes_at_v"),
    [
        (HM5410G, {}, -0.16, 2.5),
        (HM5410G, {}, -0.14, 3.0),
        (CM1115, {"VODR": 2.56}, -0.01, 2.52),
        (CM1115, {"VODR": 2.56}, 0.03, 2.56),
        (RC01, {}, -0.13, 2.4),
        (RC01, {}, -0.11, 3.0),
    ],
)
def test_only_a_strong_charger_cancels_the_overdischarge_hysteresis(number, values, sense_v, wakes_at_v):
    board = overdischarged(number, values).sense(sense_v)
    assert board.cells(wakes_at_v - 0.005).stays(DISCHARGE_OFF)
    assert board.cells(wakes_at_v + 0.005).wait(0.002).shows(ON)


def test_rc01_wakes_by_itself_when_the_cell_recovers():
    board = overdischarged(RC01).sense(None)
    assert board.cells(2.99).wait(1.0).volts("VM") == pytest.approx(2.99, abs=0.01)
    assert board.cells(3.01).wait(0.002).volts("VM") == pytest.approx(0.0, abs=1e-3)


@pytest.mark.parametrize("number", [HM5410G, CM1115])
def test_at_first_power_up_discharge_is_off_until_the_sense_pin_is_grounded(number):
    board = Board(number, awake=False).cells(3.6)
    assert board.stays(DISCHARGE_OFF)
    assert board.sense(0.0).wait(0.002).shows(ON)


def test_hm5410g_cannot_detect_a_charge_overcurrent_under_its_overdischarge_threshold():
    board = Board(HM5410G).cells(2.0).sense(-0.5)
    assert board.stays(ON, 0.022)  # past TCIP, and short of TOD
    assert board.wait(0.006).stays(DISCHARGE_OFF)


def test_rc01_goes_on_charging_a_flat_cell_at_any_current():
    board = Board(RC01).cells(2.0).inject("VM", -3.5)
    assert board.wait(0.04).volts("VM") == pytest.approx(-3.5 * 0.06, rel=0.15)


def test_hm5410g_holds_an_overcurrent_until_cs_is_under_vdip():
    board = Board(HM5410G).sense(1.5).wait(0.001)
    assert board.sense(0.16).stays(DISCHARGE_OFF)
    assert board.sense(0.14).wait(0.002).shows(ON)


@pytest.mark.parametrize(
    ("pin", "cell_v", "amps", "volts"),
    [("OD", 3.6, -10e-6, 3.58), ("OC", 3.6, -10e-6, 3.58), ("OD", 2.0, 10e-6, 0.1), ("OC", 4.5, 10e-6, 0.1)],
)
def test_hm5410g_outputs_have_the_tables_levels(pin, cell_v, amps, volts):
    board = Board(HM5410G).cells(cell_v).wait(0.2)
    assert board.inject(pin, amps, 5.0).volts(pin) == pytest.approx(volts, abs=1e-3)


@pytest.mark.parametrize("cell_v", [3.0, 4.2])
def test_cm1115_ends_an_overcurrent_one_volt_under_vdd(cell_v):
    board = Board(CM1115).cells(cell_v).sense(cell_v).wait(0.001)
    assert board.sense(cell_v - 0.99).stays(DISCHARGE_OFF)
    assert board.sense(cell_v - 1.01).time_of_edge("S1", 1.5, False, 0.002) is not None


def test_cm1115_cycles_while_a_stiff_source_holds_an_overcurrent():
    board = Board(CM1115).sense(0.06)
    edges = [board.time_of_edge("S1", 1.5, True, 0.034) for _ in range(3)]
    assert None not in edges


def test_cm1115_ends_a_charge_overcurrent_near_zero_and_not_at_vcha():
    board = Board(CM1115).sense(-0.3).wait(0.05)
    assert board.sense(-0.005).stays(CHARGE_OFF)
    assert board.sense(0.01).wait(0.002).shows(ON)


def test_cm1115_pulls_vm_up_through_rvmc_to_end_a_charge_overcurrent():
    board = Board(CM1115).cells(3.5).sense(-0.3).wait(0.05)
    assert board.amps("VM") == pytest.approx(-3.8 / 1.5e6, rel=0.01)
    assert board.sense(None).time_of_edge("S1", 0.2, False, 0.002) is not None


@pytest.mark.parametrize(("number", "cell_v", "sense_v", "ohm"), [(CM1115, 1.8, 0.0, 1.5e6), (RC01, 2.0, 1.0, 300e3)])
def test_the_pull_up_is_the_tables(number, cell_v, sense_v, ohm):
    board = overdischarged(number).cells(cell_v).sense(sense_v)
    assert board.amps("VM") == pytest.approx((sense_v - cell_v) / ohm, rel=0.01)


def test_both_pull_downs_are_20_kilohms_after_a_trip():
    assert Board(CM1115).sense(3.2).wait(0.001).amps("VM") == pytest.approx(3.2 / 20e3, rel=0.01)
    assert Board(RC01).force("VM", 1.0).wait(0.001).amps("VM") == pytest.approx(1.0 / 20e3, rel=0.01)


@pytest.mark.parametrize(
    ("number", "pin", "cell_v", "amps", "ohm"),
    [
        (CM1115, "S1", 3.0, 0.4, 0.070),
        (CM1115, "S1", 3.8, -0.4, 0.060),
        (CM1115, "S1", 4.2, 0.4, 0.058),
        (RC01, "VM", 3.6, 1.0, 0.060),
    ],
)
def test_on_resistance_follows_the_gate_voltage(number, pin, cell_v, amps, ohm):
    assert Board(number).cells(cell_v).wait(0.01).inject(pin, amps).volts(pin) / amps == pytest.approx(ohm, rel=0.005)


@pytest.mark.parametrize(("number", "pin"), [(CM1115, "S1"), (RC01, "VM")])
@pytest.mark.parametrize(("cell_v", "passes"), [(4.8, 1.0), (2.0, -1.0)], ids=["overcharged", "overdischarged"])
def test_a_fet_that_is_off_blocks_one_way_and_is_a_diode_the_other(number, pin, cell_v, passes):
    board = Board(number).cells(cell_v).wait(1.5)
    assert board.inject(pin, passes * 1.0).volts(pin) == pytest.approx(passes * (0.7 + 0.03), abs=0.02)
    assert abs(board.force(pin, -passes * 1.5).amps(pin)) < 5e-6


def test_cm1115_leaks_its_idss_at_12_volts():
    board = overdischarged(CM1115, {"IDSS": 0.8e-6})
    assert board.force("S1", 12.0).amps("S1") == pytest.approx(0.8e-6, rel=0.01)
    assert not board.breaches
    assert board.force("S1", 15.1).wait(1e-3).breaches == ["S1 went above its rating of 15 V"]


@pytest.mark.parametrize(("charger_v", "flows"), [(0.68, False), (0.72, True)])
def test_cm1115_charges_a_flat_cell_once_the_charger_passes_v0ch(charger_v, flows):
    board = Board(CM1115, awake=False).sense(-charger_v).force("S1", -charger_v)
    assert (board.amps("S1") < -10e-6) == flows


def test_rc01_charges_a_flat_cell_through_the_body_diode():
    assert Board(RC01, awake=False).force("VM", -3.0, ohm=100).amps("VM") == pytest.approx(-2.4 / 100, rel=0.05)


def rc01_trip_s(amps, within_s, cell_v=3.6, values=None):
    board = Board(RC01, values).cells(cell_v).wait(1e-3).inject("VM", amps)
    return board.time_of_edge("VM", 2.0 if amps > 0 else -2.0, amps > 0, within_s)


@pytest.mark.parametrize(
    ("amps", "delay_s"), [(3.05, 8e-3), (4.95, 8e-3), (5.05, 7e-3), (10.9, 7e-3), (11.1, 60e-6), (-3.05, 6.25e-3)]
)
def test_each_rc01_current_level_has_its_own_delay(amps, delay_s):
    assert rc01_trip_s(amps, 0.02) == pytest.approx(delay_s, rel=0.03)


@pytest.mark.parametrize("amps", [2.95, -2.95])
def test_rc01_carries_a_pulse_just_under_its_trip_current(amps):
    assert rc01_trip_s(amps, 0.08) is None


def test_rc01_trips_on_current_whatever_its_resistance():
    assert rc01_trip_s(2.95, 0.02, values={"Ron": 0.075}) is None
    assert rc01_trip_s(3.05, 0.02, values={"Ron": 0.05}) is not None


def test_rc01_stops_a_charge_that_holds_vm_under_vcha_for_tcu():
    assert rc01_trip_s(-2.3, 0.2) == pytest.approx(0.1, rel=0.05)  # 138 mV across 60 mOhm
    assert rc01_trip_s(-1.5, 0.2) is None


def test_rc01_ignores_an_overcurrent_above_vcu():
    assert rc01_trip_s(12.0, 0.002, cell_v=4.35) is None
    assert rc01_trip_s(12.0, 0.002, cell_v=4.25) is not None


@pytest.mark.parametrize("amps", [4.0, -4.0])
def test_rc01_holds_a_current_trip_until_the_load_or_charger_goes(amps):
    board = Board(RC01).inject("VM", amps).wait(0.01)
    assert board.stays(OFF)
    assert board.rest().wait(0.002).shows(ON)


def test_rc01_powers_down_if_the_cell_stays_low_after_an_overcurrent():
    board = Board(RC01).cells(2.2).inject("VM", 4.0, 2.0).wait(0.1)
    assert board.sense(None).wait(0.01).volts("VM") == pytest.approx(2.2, abs=0.01)


def test_rc01_trips_at_2840_ohms_on_ts_and_never_while_it_floats():
    board = Board(RC01)
    assert board.stays(ON)
    assert board.force("TS", 0.0, ohm=2870).stays(ON)
    assert board.force("TS", 0.0, ohm=2810).wait(0.002).shows(OFF)
    assert board.force("TS", 0.0, ohm=2870).stays(OFF)
    assert board.release("TS").wait(0.002).shows(ON)


@pytest.mark.parametrize(("rating_v", "cell_v"), [(10, 2.0), (-6, 4.5)])
def test_rc01_logs_vm_beyond_its_rating(rating_v, cell_v):
    board = Board(RC01).cells(cell_v).wait(0.2)
    assert not board.sense(0.99 * rating_v).wait(0.01).breaches
    assert [each.split()[0] for each in board.sense(1.01 * rating_v).wait(0.01).breaches] == ["VM"]


def test_a_held_ampere_warms_the_die_by_11_kelvin_and_raises_its_resistance():
    board = Board(RC01).cells(3.6).inject("VM", 1.0)
    cold_v = board.volts("VM")
    assert board.wait(40.0).volts("VM") / cold_v > 1.03
    assert board.chip.stage.hottest_c - 25 == pytest.approx(0.06 * 180, rel=0.1)
    assert board.inject("VM", 0.0).wait(60.0).inject("VM", 1.0).volts("VM") == pytest.approx(cold_v, rel=0.003)


def test_a_short_circuit_pulse_that_the_chip_ends_leaves_it_cool():
    board = Board(RC01).inject("VM", 13.0).wait(0.01)
    assert board.chip.stage.hottest_c < 30
    assert not board.breaches


def test_a_careless_pulse_into_a_chip_that_does_not_trip_overheats_it():
    board = Board(RC01).cells(4.35).inject("VM", 13.0).wait(0.02)
    assert [each.split()[:3] for each in board.breaches] == [["the", "die", "reached"]]


@pytest.mark.parametrize("start_v", [0.0, 0.3])
def test_amperes_held_in_a_body_diode_overheat_the_die(start_v):
    board = Board(CM1115).cells(4.8).wait(1.5).force("S1", start_v).wait(1.0)
    assert board.inject("S1", 3.0).wait(5.0).breaches
