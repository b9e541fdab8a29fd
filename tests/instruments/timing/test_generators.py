"""Every generator driver against its emulator, on a real circuit."""

import random

import pytest

from instruments.errors import BenchError
from instruments.roles import Quantity
from tests.instruments.timing.bench import Bench


@pytest.fixture(params=["33500B", "DG1022Z"])
def model(request):
    return request.param


def configured(model, seed=1):
    bench = Bench(model, seed=seed)
    bench.circuit.resistor("a", "earth", 1e6)
    source = bench.ready().driver.source(1)
    source.configure(Quantity.VOLTS, 7.0, 0.1)
    return bench, source


def allowed_v(source, level, height=0.0):
    return source.spec.force_v[0].bound(level) + source.spec.pulse_gain * abs(height)


@pytest.mark.parametrize(("rest", "level", "width_s"), [(0, 0.02, 50e-6), (0, -1, 0.02), (3.5, 7, 2.0), (3.5, 2, 0.3)])
def test_one_pulse_has_its_height_and_width(model, rest, level, width_s):
    bench, source = configured(model)
    source.enable()
    source.set(rest)
    source.load_pulse(level, width_s)
    source.instrument.sync()
    start_s = bench.now
    source.fire()
    bench.wait(3 * width_s + 0.05)
    port, before = bench.ports[1], bench.volts()
    middle = before + (level - rest) / 2
    first_s = port.crossing(middle, level > rest, start_s, bench.now)
    last_s = port.crossing(middle, level < rest, first_s + 1e-6, bench.now)
    assert last_s - first_s == pytest.approx(width_s, rel=1e-3)
    assert port.crossing(middle, level > rest, last_s + 1e-7, bench.now) is None
    top = port.mean(first_s + 0.1 * width_s, last_s - 0.1 * width_s).volts
    assert top == pytest.approx(level, abs=allowed_v(source, level, level - rest))
    assert before == pytest.approx(rest, abs=allowed_v(source, rest, level - rest))


@pytest.mark.parametrize("seed", range(4))
def test_the_pin_never_leaves_the_span_between_the_present_level_and_the_asked(model, seed):
    bench, source = configured(model, seed)
    rng, level, height = random.Random(seed), 0.0, 0.0
    source.enable()
    source.instrument.sync()
    for _ in range(25):
        start_s, asked = bench.now, round(rng.uniform(-7, 7) * rng.choice([1, 0.02]), 3)
        low, high = sorted((level, asked))
        pulses = rng.random() < 0.5 and high - low > 0.01
        slack = allowed_v(source, max(-low, high), max(height, pulses * (high - low)))
        if pulses:
            source.load_pulse(asked, rng.choice([1e-4, 0.01]))
            source.instrument.sync()
            assert bench.volts() == pytest.approx(level, abs=slack)
            source.fire()
            bench.wait(0.01)
            height = high - low
        else:
            source.set(asked)
            source.instrument.sync()
            assert bench.volts() == pytest.approx(asked, abs=allowed_v(source, asked))
            level, height = asked, 0.0
        _, volts = bench.since(start_s, 5000)
        assert low - slack <= volts.min() <= volts.max() <= high + slack


def test_the_same_pulse_for_the_next_unit_costs_no_settings(model):
    bench, source = configured(model)
    for _ in range(2):
        bench.sent.clear()
        source.configure(Quantity.VOLTS, 7.0, 0.1)
        source.set(0.0)
        source.load_pulse(2.0, 0.001)
        assert abs(bench.volts()) < 1e-3
        source.enable()
        source.instrument.sync()
        source.fire()
        source.disable()
    commands = [each for message in bench.sent for each in message.split(";") if "?" not in each]
    assert commands == [":OUTP1 ON", bench.driver.fire_command, ":OUTP1 OFF"]


def test_a_pulse_left_from_before_does_not_spoil_a_steady_zero(model):
    bench, source = configured(model)
    source.load_pulse(7.0, 0.001)
    source.configure(Quantity.VOLTS, 7.0, 0.1)
    source.enable()
    assert abs(bench.volts()) <= allowed_v(source, 0)
    with pytest.raises(BenchError, match="no pulse loaded"):
        source.fire()


def test_a_second_pulse_straight_after_the_first_is_not_lost(model):
    bench, source = configured(model)
    source.load_pulse(1.0, 2.0)
    source.enable()
    for _ in range(2):
        source.fire()
        assert bench.volts() == pytest.approx(1.0, abs=0.05)
        bench.wait(1.995)


def test_make_safe_turns_off_a_waveform_that_someone_left_running(model):
    bench = Bench(model)
    bench.circuit.resistor("a", "earth", 1e6)
    bench.emulator.disturb(0.0)
    bench.wait(0.0)
    assert bench.since(0.0)[1].max() > 0.005
    bench.driver.connect()
    bench.driver.make_safe()
    assert abs(bench.volts()) < 1e-6


def test_after_a_power_cycle_it_is_set_up_again_before_any_level(model):
    bench, source = configured(model)
    bench.emulator.power_cycle(bench.now)
    with pytest.raises(BenchError, match="off and on"):
        source.enable()
    with pytest.raises(BenchError, match="not been configured"):
        source.set(3.0)
    source.configure(Quantity.VOLTS, 7.0, 0.1)
    source.enable()
    source.set(3.0)
    assert bench.volts() == pytest.approx(3.0, abs=allowed_v(source, 3.0))


def test_a_power_cycle_while_idle_cannot_put_a_sine_on_the_pin(model):
    bench, source = configured(model)
    source.instrument.sync()
    bench.emulator.power_cycle(start_s := bench.now)
    with pytest.raises(BenchError, match="off and on"):
        source.enable()
    assert abs(bench.since(start_s)[1]).max() < 1e-6


@pytest.mark.parametrize(
    "call",
    [
        lambda source: source.set(7.5),
        lambda source: source.set(float("nan")),
        lambda source: source.load_pulse(0.001, 0.01),
        lambda source: source.load_pulse(1.0, 1e-9),
        lambda source: source.configure(Quantity.AMPS, 0.01, 1.0),
        lambda source: source.configure(Quantity.VOLTS, 12.0, 0.1),
        lambda source: source.read(Quantity.VOLTS, 1.0, 0.02),
    ],
)
def test_what_it_cannot_do_is_refused_before_anything_is_sent(model, call):
    bench, source = configured(model)
    bench.sent.clear()
    with pytest.raises(BenchError):
        call(source)
    assert not bench.sent
