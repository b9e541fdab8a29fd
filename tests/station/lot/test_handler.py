"""The lines are those of docs/screening.md: the bin in bits 0 to 3, end of test in bit 4, ready in bit 5."""

import pytest

from instruments.sim.faults import Fault, Kind
from instruments.sim.handler import REJECT, SimHandler
from station import runner
from station.errors import StoreError
from tests.station.lot.desk import RUN, before_storing, chips, fault_after, outcomes, press_ctrl_c, stored


@pytest.fixture
def handler(monkeypatch):
    class Spy(SimHandler):
        tubes = None  # units, or no end of them
        bounces = False

        def __init__(self, switch, *ports):
            super().__init__(switch, *ports, units=self.tubes)
            Spy.made, Spy.passes_stored = self, []

        def _watch(self, at_s, port, byte):
            if byte is not None and byte & 0x0F == 1:
                self.passes_stored.append([each.serial for each in stored() if each.verdict == "pass"])
            super()._watch(at_s, port, byte)
            if self.bounces and byte == 0x20:
                self._switch.pulse_totalizer()

    monkeypatch.setattr(runner, "SimHandler", Spy)
    return Spy


def test_each_unit_lands_in_its_bin_and_the_pass_bin_waits_for_the_store(tripbench, handler):
    tripbench(f"{RUN} {chips('PFMCP')} --handler")
    assert handler.made.trays == [1, 5, 2, 10, 1]
    assert handler.passes_stored == [["S1"], ["S1"], ["S1", "S5"], ["S1", "S5"]]  # at the bin, and at its pulse


def test_a_good_unit_that_cannot_be_stored_is_rejected(tripbench, handler, monkeypatch):
    def fail(_):
        raise StoreError("The disk is full.")

    before_storing(monkeypatch, "S2", fail)
    assert tripbench(f"{RUN} {chips('PPP')} --handler").status == 3
    assert handler.made.trays == [1, REJECT]


@pytest.mark.parametrize("instrument", ["scope", "switch"])
def test_a_good_unit_is_rejected_when_an_instrument_dies_under_it(tripbench, handler, monkeypatch, instrument):
    header = {"scope": None, "switch": "ROUT:CLOS"}[instrument]
    fault_after(monkeypatch, "S1", Fault(Kind.DEAD, instrument, header))
    assert tripbench(f"{RUN} {chips('PPP')} --handler").status == 3
    assert handler.made.trays == [1, REJECT]


def test_a_unit_stays_in_the_socket_for_a_fresh_attempt_after_a_bench_error(tripbench, handler, monkeypatch):
    fault_after(monkeypatch, "S1", Fault(Kind.POWER_CYCLE, "cells", nth=3))
    assert tripbench(f"{RUN} {chips('PPF')} --handler").status == 1
    assert (handler.made.trays, len(stored())) == ([1, 1, 5], 4)


def test_a_stop_sorts_the_stored_unit_and_takes_no_other(tripbench, handler, monkeypatch):
    before_storing(monkeypatch, "S1", press_ctrl_c)
    assert (tripbench(f"{RUN} {chips('PP')} --handler").status, handler.made.trays) == (3, [1])


def test_an_empty_handler_interrupts_the_lot(tripbench, handler):
    handler.tubes = 1
    done = tripbench(f"{RUN} --count 3 --handler")
    assert (done.status, outcomes()) == (3, [("U0001", 1, "pass")])
    assert "ran out of units before U0002" in done.err


def test_a_start_line_that_bounces_tests_nothing(tripbench, handler):
    handler.bounces = True
    done = tripbench(f"{RUN} --count 1 --handler")
    assert (done.status, stored(), handler.made.trays) == (3, [], [REJECT])
    assert "bounce" in done.err


class Lines:
    def pulse_totalizer(self):
        pass


@pytest.mark.parametrize(
    ("steps", "tray"),
    [
        ([(1, 0x01), (2, 0x11), (3, 0x00)], 1),
        ([(1, 0x11), (2, 0x00)], REJECT),  # no set-up time
        ([(1, 0x01), (2, 0x11), (2.001, 0x00)], REJECT),  # a glitch
        ([(1, 0x01), (2, 0x11), (3, None)], REJECT),  # the switch unit was reset in the pulse
        ([(1, 0x01)], REJECT),
        ([(1, 0x00), (2, 0x10), (3, 0x00)], REJECT),
        ([(1, 0xFF), (2, 0x00)], REJECT),
    ],
)
def test_the_simulated_handler_passes_only_a_settled_bin_1_under_a_whole_pulse(steps, tray):
    lines = Lines()
    handler = SimHandler(lines, 301, 302)
    for at_s, byte in [(0, 0x20), (0.5, 0x00), *steps]:
        lines.on_output(at_s, 301, byte)
    assert handler.trays == [tray]
