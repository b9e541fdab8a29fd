"""PyMeasure and QCoDeS, written against real instruments by other people, drive the emulators over TCP.

Expected values are Ohm's law, within each model's published accuracy. No client may leave an error in the queue.
"""

import random
import time
from contextlib import ExitStack

import numpy as np
import pytest
from pymeasure.instruments import agilent, keithley, keysight
from qcodes.instrument_drivers import Keithley, Keysight, rigol

from instruments.sim.circuit import EARTH, Circuit
from instruments.sim.elements import CircuitPort, CircuitTerminals
from instruments.sim.emulators.catalog import emulators
from instruments.sim.ports import Drive
from instruments.sim.tcp import Server

pytestmark = pytest.mark.filterwarnings("ignore:It is not known whether this device support SCPI")


class Served:
    """One channel of one emulator across a resistor, and a source that can feed that resistor through an equal one."""

    def __init__(self, stack, model, ohm, channel=1, probe=1.0):
        circuit = Circuit()
        circuit.resistor("high", EARTH, ohm)
        self._stack, self._ohm = stack, ohm
        self._port = CircuitPort(circuit, "high", probe=probe)
        self._feed = CircuitPort(circuit, "high")
        self.emulator = emulators()[model](CircuitTerminals(circuit, {channel: self._port}), random.Random(1))
        self._server = stack.enter_context(Server({"unit": self.emulator}))

    def pymeasure(self, cls):
        address = self._server.address("unit")
        client = cls(address, visa_library="@py", read_termination="\n", write_termination="\n")
        self._stack.callback(client.adapter.close)
        return client

    def qcodes(self, cls):
        client = cls("unit", self._server.address("unit"), visalib="@py", terminator="\n", device_clear=False)
        self._stack.callback(client.close)
        return client

    def feed(self, volts):
        with self._server.lock:
            now = self._server.now()
            self._feed.drive(now, Drive(True, -10, 10, self._ohm))
            self._feed.steer([now, now + 1e-6], [self._feed.level_at(now), volts])

    def true_volts(self, seconds=0.01):
        """What is on the resistor for that long from now."""
        start_s = self._server.now()
        time.sleep(seconds)
        with self._server.lock:
            return self._port.voltage(np.linspace(start_s, start_s + seconds, 500))


@pytest.fixture
def serve():
    benches = []

    def start(*details, **named):
        benches.append(Served(stack, *details, **named))
        return benches[-1]

    with ExitStack() as stack:
        yield start
    assert [error for bench in benches for error in bench.emulator.errors] == []


def wait_for(condition):
    deadline_s = time.monotonic() + 10
    while not condition():
        assert time.monotonic() < deadline_s, "the instrument never got there"
        time.sleep(0.01)


def assert_is_a_step_at_time_zero(times_s, volts, high_v, tolerance_v):
    margin_s = (times_s[-1] - times_s[0]) / 100
    assert np.mean(volts[times_s < -margin_s]) == pytest.approx(0, abs=tolerance_v)
    assert np.mean(volts[times_s > margin_s]) == pytest.approx(high_v, abs=tolerance_v)
    assert times_s[np.argmax(volts > high_v / 2)] == pytest.approx(0, abs=margin_s)


def test_qcodes_b2962a_sources_and_measures_on_the_b2902(serve):
    channel = serve("B2902", 1000, channel=2).qcodes(Keysight.KeysightB2962A).ch2
    channel.source_mode("voltage")
    channel.current_limit(0.01)
    channel.source_voltage(4.2)
    channel.enable(True)
    assert (channel.enable(), channel.source_voltage()) == (True, 4.2)
    assert channel.voltage() == pytest.approx(4.2, abs=0.015)
    assert channel.current() == pytest.approx(4.2e-3, rel=0.005)
    channel.current_limit(0.001)
    assert channel.voltage() == pytest.approx(1.0, abs=0.015)


def test_pymeasure_sources_and_measures_on_the_2450(serve):
    smu = serve("2450", 1000).pymeasure(keithley.Keithley2450)
    smu.apply_voltage(voltage_range=20, compliance_current=0.01)
    smu.measure_current()
    smu.source_voltage = 4.2
    smu.enable_source()
    assert smu.source_enabled  # an exchange, in which the current settles
    assert smu.current == pytest.approx(4.2e-3, rel=0.002)
    smu.measure_voltage()
    assert smu.voltage == pytest.approx(4.2, abs=0.005)


def test_qcodes_sources_and_measures_on_the_2450(serve):
    smu = serve("2450", 1000).qcodes(Keithley.Keithley2450)
    smu.source.function("current")
    smu.source.range(0.01)
    smu.source.limit(10)
    smu.source.current(0.003)
    smu.sense.function("voltage")
    smu.output_enabled(True)
    assert (smu.sense.voltage(), smu.source.limit_tripped()) == (pytest.approx(3.0, abs=0.005), False)
    smu.source.limit(2.5)
    assert (smu.sense.voltage(), smu.source.limit_tripped()) == (pytest.approx(2.5, abs=0.01), True)


def test_pymeasure_sources_and_measures_on_the_2400(serve):
    smu = serve("2400", 1000).pymeasure(keithley.Keithley2400)
    smu.source_mode = "voltage"
    smu.compliance_current = 0.01
    smu.source_voltage = 4.2
    smu.enable_source()
    assert smu.current == pytest.approx(4.2e-3, rel=0.002)
    assert smu.voltage == pytest.approx(4.2, abs=0.006)


def test_qcodes_sources_and_measures_on_the_2400(serve):
    smu = serve("2400", 1000).qcodes(Keithley.Keithley2400)
    smu.reset()
    smu.mode("VOLT")
    smu.compliancei(0.01)
    smu.volt(4.2)
    smu.output(True)
    assert smu.curr() == pytest.approx(4.2e-3, rel=0.002)
    assert smu.resistance() == pytest.approx(1000, rel=0.002)


def test_pymeasure_sources_and_measures_on_the_2602b(serve):
    channel = serve("2602B", 1000, channel=2).pymeasure(keithley.Keithley2600).ChB
    channel.apply_voltage(voltage_range=6, compliance_current=0.01)
    channel.source_voltage = 4.2
    channel.source_output = "ON"
    assert channel.current == pytest.approx(4.2e-3, rel=0.002)
    assert channel.voltage == pytest.approx(4.2, abs=0.005)


def test_qcodes_sources_and_measures_on_the_2602b(serve):
    channel = serve("2602B", 1000).qcodes(Keithley.Keithley2602B).smua
    channel.mode("current")
    channel.limitv(10)
    channel.curr(0.003)
    channel.output("on")
    assert channel.volt() == pytest.approx(3.0, abs=0.006)
    assert channel.curr() == pytest.approx(0.003, rel=0.003)


def test_qcodes_takes_the_dp832_from_constant_voltage_to_constant_current(serve):
    channel = serve("DP832", 10, channel=3).qcodes(rigol.RigolDP832).ch3
    channel.set_voltage(4.2)
    channel.set_current(1.0)
    channel.state("on")
    wait_for(lambda: channel.voltage() > 4.17)
    assert (channel.voltage(), channel.mode()) == (pytest.approx(4.2, abs=0.03), "ConstantVoltage")
    assert channel.current() == pytest.approx(0.42, abs=0.01)
    channel.set_current(0.2)
    wait_for(lambda: channel.mode() == "ConstantCurrent")
    assert channel.voltage() == pytest.approx(2.0, abs=0.07)


def test_pymeasure_sets_and_measures_the_e36312a(serve):
    channel = serve("E36312A", 10, channel=2).pymeasure(keysight.KeysightE36312A).ch_2
    channel.voltage_setpoint = 4.2
    channel.current_limit = 0.8
    channel.output_enabled = True
    wait_for(lambda: channel.voltage > 4.17)
    assert (channel.output_enabled, channel.voltage_setpoint) == (True, 4.2)
    assert channel.voltage == pytest.approx(4.2, abs=0.03)
    assert channel.current == pytest.approx(0.42, abs=0.006)


def test_qcodes_reads_a_divider_on_the_34465a(serve):
    bench = serve("34465A", 1000)
    bench.feed(8.0)
    meter = bench.qcodes(Keysight.Keysight34465A)
    meter.range(10)
    meter.NPLC(1)
    assert meter.volt() == pytest.approx(8.0 / (2 + 1000 / 10e6), abs=170e-6)  # loaded by its own 10 MΩ
    meter.range(1)
    assert meter.volt() == np.inf


def test_pymeasure_puts_a_level_on_the_33500b(serve):
    bench = serve("33500B", 50)
    generator = bench.pymeasure(agilent.Agilent33500)
    generator.shape = "DC"
    generator.offset = 1.5
    generator.output = True
    assert (generator.shape, generator.offset, generator.output) == ("DC", 1.5, True)
    assert bench.true_volts() == pytest.approx(1.5, abs=0.02)


def test_qcodes_gets_twice_the_level_from_an_unloaded_33500b(serve):
    bench = serve("33500B", 1e6, channel=2)
    channel = bench.qcodes(Keysight.Keysight33522B).ch2
    channel.function_type("DC")
    channel.offset(1.5)
    channel.output("ON")
    assert (channel.offset(), channel.output()) == (1.5, "ON")
    assert bench.true_volts() == pytest.approx(3.0, abs=0.04)


def test_qcodes_dg1062_makes_a_square_wave_on_the_dg1022z(serve):
    bench = serve("DG1022Z", 50)
    channel = bench.qcodes(rigol.RigolDG1062).ch1
    channel.impedance("HighZ")
    channel.apply(waveform="SQU", freq=100, ampl=2.0, offset=2.0, phase=0)
    channel.state("ON")
    assert (channel.waveform(), channel.freq(), channel.impedance()) == ("SQU", 100, "HighZ")
    volts = bench.true_volts(0.03)
    assert (volts.min(), volts.max()) == pytest.approx((0.5, 1.5), abs=0.03)  # halved by its own 50 Ω


def test_pymeasure_dsox1102g_captures_a_step_on_the_dsox1204g(serve):
    bench = serve("DSOX1204G", 1000, probe=10.0)
    scope = bench.pymeasure(keysight.KeysightDSOX1102G)
    scope.ch1.setup(probe_attenuation=10, coupling="dc", display=True, offset=2.0, vertical_range=8.0)
    scope.timebase_setup(mode="main", offset=0, horizontal_range=0.01)
    assert (scope.ch1.current_configuration["RANG"], scope.timebase["MAIN:RANG"]) == (8.0, 0.01)
    scope.write(":TRIGger:SOURce CHANnel1;SLOPe POS;LEVel 2.0")
    scope.stop()
    scope.ask(":AER?")
    scope.single()
    wait_for(lambda: int(scope.ask(":AER?")))
    bench.feed(8.0)
    wait_for(lambda: not int(scope.ask(":OPERegister:CONDition?")) & 8)
    volts, preamble = scope.download_data("channel1", points=1000)
    times_s = preamble["xorigin"] + preamble["xincrement"] * np.arange(preamble["points"])
    assert_is_a_step_at_time_zero(times_s, volts, 4.0, tolerance_v=0.3)


def test_qcodes_ds1074z_captures_a_step_on_the_ds1000z(serve):
    bench = serve("DS1000Z", 1000, probe=10.0)
    scope = bench.qcodes(rigol.RigolDS1074Z)
    scope.channels.ch1.vertical_scale(1.0)
    scope.trigger_mode("edge")
    scope.trigger_edge_source("ch1")
    scope.trigger_edge_slope("positive")
    scope.trigger_level(1.5)
    scope.write(":TIMebase:MAIN:SCALe 0.001")
    scope.write(":SINGle")
    wait_for(lambda: scope.ask(":TRIGger:STATus?") == "WAIT")
    bench.feed(6.0)
    wait_for(lambda: scope.ask(":TRIGger:STATus?") == "STOP")
    times_s = scope.time_axis()
    assert_is_a_step_at_time_zero(times_s, scope.channels.ch1.trace(), 3.0, tolerance_v=0.35)
