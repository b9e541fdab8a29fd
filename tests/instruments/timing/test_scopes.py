"""Every scope driver against its emulator, on a real circuit."""

import random

import numpy as np
import pytest

from instruments.errors import BenchError
from instruments.roles import Trigger, View
from tests.instruments.timing.bench import Bench

VIEWS = (View(1, 3.5, 4.5), View(2, 0.0, 8.0))
RISE = Trigger(1, 4.0, rising=True)


@pytest.fixture(params=["DSOX1204G", "DS1000Z", "MSO"])
def model(request):
    return request.param


@pytest.fixture
def bench(model):
    return Bench(model, probe=10).ready()


def arm(bench, window_s=0.01, points=1000, views=VIEWS, trigger=RISE):
    bench.step("a", 3.5)
    bench.step("b", 8.0)
    scope = bench.driver.scope()
    scope.prepare(views, trigger, 0.02 * window_s, window_s, window_s / points)
    scope.start()
    scope.wait_armed()
    return scope


def capture(bench, window_s=0.01, points=1000, channels=(1, 2), views=VIEWS, trigger=RISE):
    """`a` rises, and `b` falls 0.8 of the window later."""
    scope = arm(bench, window_s, points, views, trigger)
    bench.step("a", 4.5)
    bench.step("b", 0.0, 0.8 * window_s)
    bench.wait(window_s)
    return scope.fetch(channels, 0.1)


def edge_s(record, level):
    above = record.volts > level
    return record.start_s + record.step_s * int(np.argmax(above != above[0]))


@pytest.mark.parametrize(("window_s", "points"), [(0.0005, 1000), (0.013, 3000), (1.3, 30_000), (4.0, 5000)])
def test_a_delay_is_right_to_a_sample_and_the_clock_error(bench, window_s, points):
    cause, effect = capture(bench, window_s, points)
    allowed_s = cause.step_s + bench.driver.spec.clock_error * window_s
    assert edge_s(effect, 4.0) - edge_s(cause, 4.0) == pytest.approx(0.8 * window_s, abs=allowed_s)
    assert edge_s(cause, 4.0) == pytest.approx(0, abs=1.5 * cause.step_s)
    assert cause.step_s <= 1.0001 * window_s / points
    assert cause.start_s <= -0.0199 * window_s
    assert cause.start_s + len(cause.volts) * cause.step_s >= 0.9999 * window_s


def test_the_longest_record_that_it_declares_is_whole(bench):
    points = bench.driver.spec.max_points
    for window_s in (0.0117, 0.0239):
        cause, effect = capture(bench, window_s, points)
        assert cause.step_s <= 1.12 * window_s / points  # a tenth of a record may lie before the trigger
        assert edge_s(effect, 4.0) - edge_s(cause, 4.0) == pytest.approx(0.8 * window_s, rel=2e-4)
        assert effect.volts[-1000:].max() < 1


def test_any_run_of_windows_gives_the_right_delays(bench):
    rng = random.Random(1)
    for _ in range(40):
        window_s, points = 10 ** rng.uniform(-4.5, 0.7), rng.choice([200, 1000, 4000])
        for _ in range(rng.choice([1, 2])):
            cause, effect = capture(bench, window_s, points)
            assert edge_s(effect, 4.0) - edge_s(cause, 4.0) == pytest.approx(0.8 * window_s, rel=2 / points, abs=1e-7)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("low", "high"), [(-0.1, 0.1), (0.0, 12.0), (4.2, 4.4)])
def test_the_ends_of_a_view_never_clip_and_read_within_specification(model, seed, low, high):
    bench = Bench(model, probe=10, seed=seed).ready()
    bench.step("a", low)
    bench.step("b", high)
    scope = bench.driver.scope()
    scope.prepare([View(1, low, high), View(2, low, high)], Trigger(1, high, True), 1e-5, 1e-3, 1e-6)
    scope.start()
    scope.wait_armed()
    scope.force()
    for record, volts in zip(scope.fetch([1, 2], 0.1), (low, high), strict=True):
        allowed_v = scope.spec.gain_error * 200 * record.lsb_v + 0.02 + 0.01 * abs(volts)
        assert record.volts.mean() == pytest.approx(volts, abs=allowed_v)
        assert 0.5 < record.volts.std() / record.lsb_v < 1.5


def test_a_falling_trigger_on_another_channel_is_time_zero(bench):
    scope = arm(bench, trigger=Trigger(2, 4.0, rising=False))
    bench.step("b", 0.0, 0.05)
    (record,) = scope.fetch([2], 0.1)
    assert edge_s(record, 4.0) == pytest.approx(0, abs=1.5 * record.step_s)


def test_no_trigger_is_an_error_and_the_next_capture_works(bench):
    capture(bench)
    with pytest.raises(BenchError, match="did not trigger"):
        arm(bench).fetch([1], 0.2)
    assert edge_s(capture(bench)[1], 4.0) == pytest.approx(0.008, rel=0.01)


def test_an_edge_before_the_stimulus_makes_it_arm_again(bench):
    scope = bench.driver.scope()
    bench.step("a", 3.5)
    scope.prepare(VIEWS, RISE, 1e-4, 0.01, 1e-5)
    scope.start()
    bench.wait(0.5)
    bench.step("a", 4.5)
    bench.step("a", 3.5, 0.001)
    bench.wait(0.1)
    scope.wait_armed()
    bench.step("a", 4.5)
    assert scope.fetch([1], 0.1)[0].volts[-100:].mean() == pytest.approx(4.5, abs=0.1)


def test_a_signal_off_the_screen_is_refused(bench):
    with pytest.raises(BenchError, match="clipped record on channel 2"):
        capture(bench, views=(VIEWS[0], View(2, 0.0, 1.0)))


def test_a_scope_that_never_arms_is_reported(bench):
    bench.emulator.never_arms = True
    with pytest.raises(BenchError, match="did not arm"):
        arm(bench)


@pytest.mark.parametrize(
    "second",
    [
        {},
        {"window_s": 0.02},
        {"window_s": 0.00999},
        {"points": 20_000},
        {"channels": (2,)},
        {"channels": (2,), "views": (VIEWS[1],), "trigger": Trigger(2, 4.0, False)},
    ],
)
def test_an_old_record_is_refused_whatever_has_changed(bench, second):
    capture(bench, channels=(1,))
    bench.emulator.returns_old_record = True
    with pytest.raises(BenchError, match="old record"):
        capture(bench, **second)


def test_an_old_record_is_refused_when_less_of_it_is_read(bench):
    def take(after_s):
        bench.driver.prepare(VIEWS, RISE, 0.001, after_s, 1e-6)
        bench.driver.start()
        bench.driver.wait_armed()
        bench.driver.force()
        bench.driver.fetch([1], 0.1)

    bench.step("a", 3.5)
    take(0.022)
    bench.emulator.returns_old_record = True
    with pytest.raises(BenchError, match="old record"):
        take(0.015)


def test_a_scope_that_someone_stops_by_hand_gives_no_record(bench, model):
    capture(bench)
    scope = arm(bench)
    bench.say("ACQ:STATE STOP" if model == "MSO" else ":STOP")
    with pytest.raises(BenchError, match="stopped without a trigger"):
        scope.fetch([1], 0.1)


def test_an_old_record_that_was_never_read_is_refused(bench):
    arm(bench)
    bench.step("a", 4.5)
    bench.wait(0.1)
    bench.driver.make_safe()
    bench.emulator.returns_old_record = True
    with pytest.raises(BenchError, match="old record"):
        capture(bench)


def test_the_same_capture_again_sets_only_the_channel_to_read(bench):
    capture(bench)
    bench.sent.clear()
    capture(bench)
    settings = [each for message in bench.sent for each in message.split(";") if " " in each and "?" not in each]
    assert len([each for each in settings if "ACQ:STATE" not in each]) == 1


def test_the_declared_cost_of_a_capture_is_honest(bench):
    capture(bench, 0.002)
    start_s = bench.now
    capture(bench, 0.001)
    assert 0.5 < (bench.now - start_s) / bench.driver.spec.capture_s <= 1


def test_it_works_from_an_odd_state(model):
    bench = Bench(model, probe=10)
    bench.emulator.disturb(0.0)
    assert edge_s(capture(bench.ready())[1], 4.0) == pytest.approx(0.008, rel=0.01)


def test_a_power_cycle_is_noticed(bench):
    capture(bench)
    bench.emulator.power_cycle(bench.now)
    with pytest.raises(BenchError):
        capture(bench)
    assert edge_s(capture(bench.ready())[1], 4.0) == pytest.approx(0.008, rel=0.01)


def test_posted_commands_do_not_solve_the_circuit_ahead_of_the_host(bench):
    capture(bench)
    bench.driver.prepare([View(1, 0, 1), View(3, 0, 1)], Trigger(3, 0.5, False), 0.01, 1.0, 1e-4)
    bench.driver.start()
    assert bench.circuit.now <= bench.clock.now()


@pytest.mark.parametrize(
    ("views", "trigger"), [([View(5, 0, 1)], Trigger(5, 0, True)), ([View(2, 0, 1)], RISE), ([View(1, 0, 2000)], RISE)]
)
def test_a_view_that_it_cannot_give_is_refused(bench, views, trigger):
    with pytest.raises(BenchError, match="cannot show"):
        bench.driver.prepare(views, trigger, 0.001, 0.1, 1e-4)
