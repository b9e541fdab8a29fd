"""Every driver against its emulator, on a circuit whose true values are known."""

import math

import pytest

from instruments.errors import BenchError
from instruments.roles import Quantity
from instruments.specs import range_for
from tests.instruments.sources.rig import Rig

V, A = Quantity.VOLTS, Quantity.AMPS
PAIRS = ["B2902", "2602B"]
TIMED = [*PAIRS, "2450"]
SMUS = [*TIMED, "2400"]
SUPPLIES = ["E36312A", "DP832", "SPD3303X"]
CHANNELS = [(model, 1) for model in SMUS + SUPPLIES] + [(model, 2) for model in PAIRS + SUPPLIES]
CHANNELS += [("E36312A", 3), ("DP832", 3)]


def drive(source, force, level, limit, span=None, **options):
    source.configure(force, level if span is None else span, limit, **options)
    source.enable()
    move(source, level)
    return source


def move(source, level):
    source.set(level)
    source.instrument.sync()
    source.instrument.clock.sleep(source.spec.rise_s)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("model", "channel"), CHANNELS)
def test_levels_and_readings_lie_within_the_declared_error(model, channel, seed):
    rig = Rig(model, 100, channel=channel, seed=seed)
    source = drive(rig.source(), V, 4.237, 0.1)
    true = rig.true()
    assert true.volts == pytest.approx(4.237, abs=range_for(source.spec.force_v, 4.237).bound(4.237))
    for aperture_s in (0.02, 0.002, 0.0002):
        for quantity, up_to, value in ((V, 5, true.volts), (A, 0.1, true.volts / 100)):
            sample = source.read(quantity, up_to, aperture_s)
            assert sample.value == pytest.approx(value, abs=sample.bound)
            assert not sample.limited


@pytest.mark.parametrize(("model", "channel"), CHANNELS)
def test_compliance_is_reported_and_ends_when_the_limit_is_raised(model, channel):
    rig = Rig(model, 20, channel=channel)
    source = drive(rig.source(), V, 4.0, 0.1)
    assert source.read(A, 0.1, 0.02).limited
    assert rig.true().volts == pytest.approx(2.0, abs=0.25)
    source.set_limit(0.5)
    sample = source.read(A, 0.5, 0.02)
    assert not sample.limited
    assert sample.value == pytest.approx(0.2, abs=0.015)


@pytest.mark.parametrize("model", SMUS + SUPPLIES)
def test_make_safe_works_with_nothing_remembered(model):
    rig = Rig(model, 100)
    drive(rig.source(), V, 4.0, 0.1)
    rig.driver.connect()
    rig.driver.make_safe()
    rig.wait(0.5)
    assert abs(rig.true().volts) < 0.001


@pytest.mark.parametrize("model", SMUS + SUPPLIES)
def test_an_instrument_left_in_an_odd_state_is_brought_back(model):
    rig = Rig(model, 100)
    rig.emulator.disturb(0.0)
    rig.wait(0.2)
    assert drive(rig.source(), V, 4.0, 0.1).read(A, 0.1, 0.02).value == pytest.approx(0.04, abs=0.012)


@pytest.mark.parametrize("model", SMUS + SUPPLIES)
def test_a_power_cycle_is_noticed(model):
    rig = Rig(model, 100)
    source = drive(rig.source(), V, 4.0, 0.1)
    rig.emulator.power_cycle(rig.now)
    with pytest.raises(BenchError):
        rig.driver.sync()
    with pytest.raises(BenchError, match="not been configured"):
        source.enable()


@pytest.mark.parametrize("model", SMUS + SUPPLIES)
@pytest.mark.parametrize("level", [50.0, math.nan])
def test_a_level_outside_the_range_is_refused_and_not_clipped(model, level):
    rig = Rig(model, 100)
    source = drive(rig.source(), V, 1.0, 0.1)
    with pytest.raises(BenchError, match="cannot take a level"):
        source.set(level)
    assert rig.true().volts == pytest.approx(1.0, abs=0.03)


@pytest.mark.parametrize("model", SMUS)
def test_an_smu_that_is_off_is_an_open_circuit(model):
    rig = Rig(model)
    source = rig.source()
    rig.battery(3.0, 1e6)
    assert rig.true().volts == pytest.approx(3.0, abs=0.001)
    for force, level, limit in ((V, 1.0, 1e-3), (A, 1e-6, 10.0)):
        drive(source, force, level, limit).disable()
        assert rig.true().volts == pytest.approx(3.0, abs=0.001)


@pytest.mark.parametrize("model", SMUS)
def test_a_floating_channel_stacks_on_another_cell(model):
    rig = Rig(model, 1e6, low="middle")
    source = rig.source()
    rig.battery(3.5, 100, "middle")
    drive(source, V, 4.0, 1e-3, floating=True)
    rig.true()
    assert rig.circuit.volts("high") == pytest.approx(7.5, abs=0.01)


@pytest.mark.parametrize("model", SMUS)
def test_one_channel_serves_as_each_kind_of_probe_in_turn(model):
    rig = Rig(model)
    source = rig.source()
    rig.battery(3.0, 10e3)
    for _ in range(2):
        for force, level, limit, up_to, expected in (
            (A, 0.0, 10.0, 1.0, 3.0),
            (A, -50e-6, 10.0, 10.0, 2.5),
            (V, 12.0, 1e-3, 1e-7, 0.9e-3),
            (V, 0.1, 1e-3, 1e-3, -0.29e-3),
            (A, 0.4, 5.0, 5.0, 5.0),
        ):
            sample = drive(source, force, level, limit).read(V if force is A else A, up_to, 0.02)
            assert sample.value == pytest.approx(expected, rel=0.003)
            assert sample.limited == (level == 0.4)
            source.disable()


@pytest.mark.parametrize("model", SMUS)
def test_fifty_nanoamps_are_read_to_half_a_nanoamp_and_the_limit_stays(model):
    rig = Rig(model, 80e6)
    source = drive(rig.source(), V, 4.0, 1e-3)
    sample = source.read(A, 1e-7, 0.02)
    assert sample.bound < 0.5e-9
    assert sample.value == pytest.approx(rig.true().amps, abs=sample.bound)
    rig.circuit.change(rig.resistor, 1 / 5e3)
    assert rig.true().volts == pytest.approx(4.0, abs=0.01)


@pytest.mark.parametrize("model", SMUS)
def test_a_range_that_is_too_low_never_starves_the_chip(model):
    rig = Rig(model, 10e3)
    source = drive(rig.source(), V, 4.0, 1e-3)
    start_s = rig.now
    assert source.read(A, 1e-7, 0.02).value == pytest.approx(400e-6, rel=0.003)
    assert rig.volts_between(start_s, rig.now).min() > 3.99


@pytest.mark.parametrize("model", SMUS)
def test_configuring_again_with_the_same_arguments_sends_nothing(model):
    rig = Rig(model, 1e6)
    source = drive(rig.source(), V, 0.0, 1e-3, span=5.0)
    source.read(A, 1e-5, 0.02)
    source.disable()
    before_s = rig.clock.now()
    source.configure(V, 5.0, 1e-3)
    assert rig.clock.now() == before_s


@pytest.mark.parametrize("model", TIMED)
def test_a_list_keeps_time_and_holds_its_last_level_until_the_next_set(model):
    rig = Rig(model, 1e6)
    source = drive(rig.source(), V, 3.5, 1e-3, span=5.0)
    for _ in range(2):
        source.load_steps([4.0 + 0.0002 * step for step in range(2499)] + [4.8], 0.002)
        rig.driver.sync()
        source.fire()
        start_s = rig.now
        rig.wait(5.0)
        first, last = (rig.port.crossing(level, True, start_s, rig.now) for level in (3.75, 4.65))
        assert last - first == pytest.approx(4.998, rel=1e-4)
        assert source.read(V, 5.0, 0.02).value == pytest.approx(4.8, abs=0.012)
        start_s = rig.now
        move(source, 3.5)
        volts = rig.volts_between(start_s, rig.now)
        assert volts.min() == pytest.approx(3.5, abs=0.006) == volts[-1]
        assert volts.max() == pytest.approx(4.8, abs=0.006)


@pytest.mark.parametrize("model", TIMED)
def test_a_pulse_has_its_width_and_returns_to_the_present_level(model):
    rig = Rig(model, 0.3)
    source = drive(rig.source(), A, 0.1, 2.0, span=1.0)
    source.load_pulse(1.0, 0.002)
    rig.driver.sync()
    source.fire()
    start_s = rig.now
    rig.wait(0.01)
    rise, fall = (rig.port.crossing(0.165, rising, start_s, rig.now) for rising in (True, False))
    assert fall - rise == pytest.approx(0.002, abs=2e-6)
    assert rig.true().amps == pytest.approx(0.1, abs=0.008)


@pytest.mark.parametrize("model", TIMED)
@pytest.mark.parametrize("stop", ["set", "make_safe"])
def test_a_running_list_can_be_stopped(model, stop):
    rig = Rig(model, 1e3)
    source = drive(rig.source(), V, 1.0, 0.01, span=5.0)
    source.load_steps([2.0, 3.0, 4.0], 1.0)
    rig.driver.sync()
    source.fire()
    rig.wait(0.5)
    move(source, 0.0) if stop == "set" else rig.driver.make_safe()
    assert abs(rig.volts_between(rig.now, rig.now + 3)).max() < 0.006


@pytest.mark.parametrize("model", TIMED)
@pytest.mark.parametrize("levels", [[4.0], [3.0, 4.0]])
def test_a_list_runs_under_the_limit_that_was_set_last(model, levels):
    rig = Rig(model, 100)
    source = drive(rig.source(), V, 0.5, 0.1, span=5.0)
    source.load_steps(levels, 0.01)
    source.set_limit(0.02)
    rig.driver.sync()
    source.fire()
    rig.wait(0.02)
    assert rig.true().amps == pytest.approx(0.02, rel=0.01)


@pytest.mark.parametrize("model", SMUS + SUPPLIES)
def test_a_channel_times_lists_and_pulses_exactly_if_its_spec_says_so(model):
    source = drive(Rig(model, 1e3).source(), V, 1.0, 0.1, span=5.0)
    assert (source.spec.min_step_s is not None) == (source.spec.min_pulse_s is not None) == (model in TIMED)
    with pytest.raises(BenchError, match="step time" if model in TIMED else "cannot time a list"):
        source.load_steps([2.0, 3.0], 1e-6)
    with pytest.raises(BenchError, match="pulse width" if model in TIMED else "cannot time a pulse"):
        source.load_pulse(2.0, 1e-6)
    with pytest.raises(BenchError, match="nothing loaded"):
        source.fire()


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("aperture_s", [0.0004, 0.004, 0.02])
@pytest.mark.parametrize(("volts", "up_to"), [(0.045, 0.1), (-0.7, 1.0), (4.6, 10.0), (4.6, 0.1)])
def test_the_meter_reads_through_a_high_resistance_within_its_bound(volts, up_to, aperture_s, seed):
    rig = Rig("34465A", seed=seed)
    rig.emulator.disturb(0.0)
    meter = rig.ready().driver.meter()
    rig.battery(volts, 10e3)
    meter.prepare(V, up_to, aperture_s)
    sample = meter.read()
    assert sample.value == pytest.approx(volts, abs=sample.bound)
    assert sample.bound < 0.4e-3


def test_the_meter_reads_amps_through_its_shunt():
    rig = Rig("34465A", channel=2)
    meter = rig.ready().driver.meter()
    rig.battery(4.0, 999e3)
    meter.prepare(A, 1e-6, 0.02)
    sample = meter.read()
    assert sample.value == pytest.approx(4e-6, abs=sample.bound)


def test_an_overload_on_the_meters_top_range_is_an_error():
    rig = Rig("34465A")
    meter = rig.ready().driver.meter()
    rig.battery(13.0, 1.0)
    meter.prepare(V, 1.0, 0.02)
    with pytest.raises(BenchError, match="overloaded on its 10 V range"):
        meter.read()


def loaded(span):
    """A load on 4 V behind 0.1 Ω."""
    rig = Rig("SDL1020X")
    rig.emulator.disturb(0.0)
    load = rig.source()
    rig.battery(4.0, 0.1)
    load.configure(A, span, 0.0)
    load.enable()
    return rig, load


@pytest.mark.parametrize(("amps", "width_s"), [(17.0, 150e-6), (2.5, 0.05)])
def test_the_load_sinks_one_pulse_of_the_height_and_width_asked(amps, width_s):
    rig, load = loaded(amps)
    for _ in range(2):
        load.load_pulse(amps, width_s)
        rig.driver.sync()
        start_s = rig.now
        load.fire()
        rig.wait(width_s + 1.5)
        fall, rise = (rig.port.crossing(4 - amps / 20, rising, start_s, rig.now) for rising in (False, True))
        assert rise - fall == pytest.approx(width_s, abs=1e-6)
        error = range_for(load.spec.force_a, amps).bound(amps) + load.spec.pulse_gain * amps
        assert -rig.port.mean(fall + load.spec.rise_s, rise - load.spec.fall_s).amps == pytest.approx(amps, abs=error)
        assert rig.volts_between(rise + load.spec.fall_s, rig.now).min() > 3.99


def test_the_load_reads_a_steady_current_and_says_when_it_cannot_sink_it():
    rig, load = loaded(30.0)
    move(load, 10.0)
    for quantity, value in ((A, 10.0), (V, 3.0)):
        sample = load.read(quantity, 30.0, 0.02)
        assert sample.value == pytest.approx(value, abs=2 * sample.bound)
        assert not sample.limited
    rig.battery(0.0, 0.001)
    assert load.read(A, 30.0, 0.02).limited
    rig.driver.connect()
    rig.driver.make_safe()
    assert rig.true().amps == 0


def test_an_error_of_the_load_leaves_its_replies_in_step():
    rig, _ = loaded(5.0)
    rig.say(":CURR:NOPE 1")
    with pytest.raises(BenchError, match="Undefined header"):
        rig.driver.sync()
    rig.driver.make_safe()
    assert rig.say(":INP?") == "0"
