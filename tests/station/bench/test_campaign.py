"""A seeded sample of the fault campaign, and the faults that once got through. benchmarks/faults.py runs all of it."""

import random

import pytest

from instruments.sim.faults import Fault, Injector, Kind
from limits.verdict import Bin
from station.events import Ending
from tests.sequences.screening import station
from tests.station.bench.campaign import Campaign, Case, holes

GOOD, BAD = Case("sim", "HM5410G", True), Case("sim", "HM5410G", False)
TWO_CELLS = Case("sim", "R5460N208AA", True)
FETS, FETS_AND_SENSE_PIN = Case("sim", "RC01ST5N1A", True), Case("sim", "CM1115-PC", True)
SAMPLED = (GOOD, BAD, Case("sim-keithley", "HM5410G", False), Case("sim-budget", "RC01ST5N1A", True))


@pytest.fixture(scope="module")
def campaign(tmp_path_factory):
    return Campaign(tmp_path_factory.mktemp("campaign"))


def sound_lot(campaign, case, fault):
    lot = campaign.strike(case, fault)
    assert holes(case, fault, lot) == {}, (case, fault)
    return lot


def bins(lot):
    return [each.bin for each in lot.attempts]


@pytest.mark.parametrize("kind", list(Kind))
def test_a_sample_of_each_kind_of_fault_finds_no_hole(campaign, kind):
    faults = [
        (case, fault)
        for case in SAMPLED
        for fault in (*campaign.command_faults(case).values(), *campaign.hardware_faults(case))
        if fault.kind is kind
    ]
    for case, fault in random.Random(kind).sample(faults, 2):
        sound_lot(campaign, case, fault)


def test_without_the_audit_the_campaign_finds_a_false_pass(campaign, monkeypatch):
    drifts = (each for each in campaign.hardware_faults(BAD) if each.kind is Kind.DRIFTED_SOURCE)
    fault = [each for each in drifts if each.instrument == "cells" and each.drift > 0][1]  # early in the unit
    assert Bin.PASS not in bins(sound_lot(campaign, BAD, fault))
    monkeypatch.setattr("sequences.program.audit", lambda dut: None)
    assert {"false pass", "wrong value"} <= holes(BAD, fault, campaign.strike(BAD, fault)).keys()


@pytest.mark.parametrize(("case", "last"), [(GOOD, Bin.PASS), (BAD, Bin.OVERCHARGE)])
def test_after_a_passing_fault_the_unit_gets_a_fresh_attempt_and_both_are_stored(campaign, case, last):
    lot = sound_lot(campaign, case, Fault(Kind.TIMEOUT, "scope", "WAV:DATA?", nth=3))
    spoilt, fresh = lot.attempts
    assert (spoilt.bin, spoilt.attempt, fresh.bin, fresh.attempt) == (Bin.BENCH_ERROR, 1, last, 2)
    assert "scope (" in spoilt.note and {each.value for each in spoilt.measurements} == {None}
    assert lot.stopped.ending is Ending.FINISHED


def test_a_reset_that_fails_once_does_not_keep_the_lot_from_starting(campaign):
    assert bins(sound_lot(campaign, GOOD, Fault(Kind.REJECTED_SETTING, "scope", "TIM:MODE"))) == [Bin.PASS]


def test_a_dead_instrument_stops_the_lot_and_is_named(campaign):
    lot = sound_lot(campaign, GOOD, Fault(Kind.DEAD, "pins", "INIT:TRAN"))
    assert (bins(lot), lot.stopped.ending) == ([Bin.BENCH_ERROR], Ending.BENCH_ERROR)
    assert "sense, probe: pins (" in lot.stopped.message


@pytest.mark.parametrize(("instrument", "nth"), [("cells", 45), ("pins", 60)])
def test_an_instrument_whose_link_was_closed_is_still_powered_down_in_order(campaign, instrument, nth):
    lot = sound_lot(campaign, TWO_CELLS, Fault(Kind.TIMEOUT, instrument, nth=nth))
    assert (bins(lot), lot.faults.simulation.breaches) == ([Bin.BENCH_ERROR, Bin.PASS], [])


@pytest.mark.parametrize(
    ("case", "relay", "closed", "words"),
    [
        (GOOD, 104, False, "relay 104 or 210 does not close"),
        (GOOD, 111, False, "relay 111 does not close"),
        (GOOD, 205, True, "Current flows from probe"),
        (FETS, 106, True, "does not float"),
        (FETS, 117, False, "The meter does not follow"),
        (FETS, 118, False, "meter"),
        (FETS_AND_SENSE_PIN, 109, True, "still on the vdd line"),
        (FETS_AND_SENSE_PIN, 111, True, "still on the charge line"),
    ],
    ids=str,
)
def test_a_stuck_relay_fails_no_chip_and_its_errors_stop_the_lot(campaign, case, relay, closed, words):
    moves = [each for each in campaign.hardware_faults(case) if each.channel == relay]
    lot = sound_lot(campaign, case, moves[-1] if closed else moves[-2])
    assert bins(lot)[-3:] == [Bin.BENCH_ERROR] * 3 and words in lot.attempts[-1].note
    assert (lot.stopped.ending is Ending.BENCH_ERROR) == (Bin.PASS not in bins(lot))


def test_a_probe_smu_that_has_drifted_down_gives_no_output_level(campaign):
    faults = (each for each in campaign.hardware_faults(GOOD) if (each.instrument, each.channel) == ("pins", 2))
    assert Bin.PASS not in bins(sound_lot(campaign, GOOD, [each for each in faults if each.drift < 0][1]))


def test_a_scope_probe_stuck_on_the_thermistor_pin_gives_no_supply_current():
    faults = Injector()
    with station("RC01ST5N1A", only=("IDD",), faults=faults) as bench:
        bench.tester.switch.connect_only(frozenset({112}))
        faults.arm(Fault(Kind.STUCK_RELAY, "switch", channel=112))
        assert "still on the discharge line" in bench.screen().result.note
