import gc
import weakref

import pytest
from pyvisa import VisaIOError

from instruments.errors import BenchError
from instruments.link import Link
from instruments.sim.clock import VirtualClock
from instruments.sim.visa import manager_for
from tests.instruments.toy import ToyBench, toy
from tests.instruments.transcript import ADDRESS


def cost_s(clock, action):
    start_s = clock.now()
    action()
    return clock.now() - start_s


def resource_of(bench):
    return bench.manager.open_resource(ADDRESS, read_termination="\n", write_termination="\n")


def test_messages_cost_the_stated_charges():
    bench = ToyBench().start()
    assert cost_s(bench.clock, lambda: bench.link.write("VOLT 1")) == pytest.approx(2e-3 + 7e-6)
    assert cost_s(bench.clock, lambda: bench.link.write("*CLS;*CLS;*CLS")) == pytest.approx(3e-3 + 15e-6)
    assert cost_s(bench.clock, lambda: bench.link.query("*OPC?")) == pytest.approx(5e-3 + 8e-6)


def test_instruments_work_at_the_same_time():
    clock = VirtualClock()
    emulators = {f"TCPIP::127.0.0.1::{port}::SOCKET": toy() for port in (5025, 5026)}
    manager = manager_for(emulators, clock)
    links = [Link("toy", address, manager, clock, timeout_s=1) for address in emulators]
    for link in links:
        link.open()
    start_s = clock.now()
    for link in links:
        link.write("OUTP ON")
    for link in links:
        link.query("*OPC?")
    assert clock.now() - start_s == pytest.approx(0.002 + 0.015 + 0.003 + 0.005, abs=1e-4)


def test_a_missing_reply_costs_the_timeout():
    bench = ToyBench().start()
    start_s = bench.clock.now()
    with pytest.raises(BenchError, match="did not answer"):
        bench.link.query("NOPE?")
    assert bench.clock.now() - start_s == pytest.approx(5.002, abs=1e-4)


def test_an_unread_reply_is_lost_with_error_410():
    resource = resource_of(ToyBench())
    resource.write("*IDN?")
    assert resource.query("SYST:ERR?") == '-410,"Query INTERRUPTED"'


def test_a_reply_that_missed_its_read_answers_the_next_query():
    resource = resource_of(ToyBench())
    with pytest.raises(VisaIOError):
        resource.query("MEAS:VOLT? 3")
    assert [resource.query("*OPC?"), resource.query("*IDN?")] == ["+0.000000E+00", "1"]


def test_an_address_with_no_emulator_is_refused():
    bench = ToyBench()
    with pytest.raises(BenchError, match="no simulated instrument"):
        Link("toy", "TCPIP0::127.0.0.1::1::SOCKET", bench.manager, bench.clock, timeout_s=1).open()


def test_a_bench_that_is_dropped_unclosed_is_freed():
    bench = ToyBench().start()
    parts = [weakref.ref(each) for each in (bench.emulator, bench.manager, bench.manager.visalib)]
    del bench
    gc.collect()
    assert [each() for each in parts] == [None] * 3
