from itertools import combinations

import pytest

from instruments.sim.units import SimUnit, parse_fault
from limits.errors import InputError
from limits.functions import PinRole
from limits.verdict import Bin
from tests.sequences.screening import FAMILIES, station


def faults_of(part):
    pins = list(dict.fromkeys(pin.name for pin in part.pinout if pin.role is not PinRole.UNUSED))
    faults = ["empty", "reversed", "dead"]
    faults += [f"{kind}:{pin}" for kind in ("open", "stuck_high", "stuck_low") for pin in pins]
    for fault in [*faults, *(f"short:{a}:{b}" for a, b in combinations(pins, 2))]:
        try:
            parse_fault(SimUnit("", part, fault=fault))
        except InputError:  # the socket joins those pins anyway
            continue
        yield fault


@pytest.mark.parametrize("name", [*FAMILIES, "R5460K208AA"])
def test_no_socket_fault_passes_or_breaches_a_rating_or_spoils_the_next_chip(name):
    with station(name, stop_on_fail=True) as bench:
        for fault in faults_of(bench.part):
            screened = bench.screen(fault=fault)
            assert screened.verdict in ("error", "fail"), screened
            assert not screened.breaches and not screened.outputs_on, screened
            if fault.startswith(("empty", "open")):
                assert screened.result.bin is Bin.CONTACT, screened
                assert fault.removeprefix("open:") in screened.result.note
        assert bench.screen().verdict == "pass"


@pytest.mark.parametrize("name", FAMILIES[:2])
def test_no_socket_fault_passes_on_a_bench_with_no_contact_check(name):
    with station(name, "sim-budget", stop_on_fail=True) as bench:
        for fault in faults_of(bench.part):
            screened = bench.screen(fault=fault)
            assert screened.verdict in ("error", "fail"), screened
            assert not screened.outputs_on
