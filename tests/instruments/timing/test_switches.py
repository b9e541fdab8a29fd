"""Both switch units: their drivers against their emulators, and the emulators' traps."""

import pytest

from instruments.errors import BenchError
from tests.instruments.timing.bench import Bench


@pytest.fixture(params=["DAQ970A", "34970A"])
def bench(request):
    return Bench(request.param).ready()


def closed(bench):
    states = {channel: state for _, channel, state in bench.moves}
    return {channel for channel, state in states.items() if state}


def test_it_breaks_before_it_makes_and_leaves_shared_relays_alone(bench):
    switch = bench.driver.switch()
    switch.connect_only(frozenset({101, 102, 220}))
    bench.moves.clear()
    switch.connect_only(frozenset({102, 205}))
    assert [move[1:] for move in bench.moves] == [(101, False), (220, False), (205, True)]
    assert bench.moves[1][0] + 0.005 < bench.moves[2][0] < bench.clock.now()


def test_a_relay_that_someone_else_closed_is_noticed_and_then_opened(bench):
    bench.say("ROUT:CLOS (@110)")
    with pytest.raises(BenchError, match="did not open relay 110"):
        bench.driver.connect_only(frozenset({101}))
    bench.driver.connect_only(frozenset({101}))
    assert closed(bench) == {101}


def test_relays_hold_through_a_power_cycle_until_it_is_made_safe(bench):
    bench.driver.connect_only(frozenset({103}))
    bench.emulator.power_cycle(bench.now)
    assert closed(bench) == {103}
    with pytest.raises(BenchError, match="off and on"):
        bench.driver.sync()
    bench.driver.make_safe()
    assert closed(bench) == set()


def test_make_safe_releases_the_digital_outputs_from_an_odd_state(bench):
    bench.emulator.disturb(bench.now)
    assert closed(bench) and bench.emulator.output_byte(302) is not None
    bench.driver.make_safe()
    assert not closed(bench) and bench.emulator.output_byte(302) is None


def test_a_handler_sees_outputs_and_is_seen(bench):
    seen = []
    bench.emulator.on_output = lambda at_s, channel, byte: seen.append((channel, byte))
    bench.driver.write_port(301, 0x5A)
    bench.emulator.set_input(302, 0x81)
    bench.emulator.pulse_totalizer()
    assert (bench.driver.read_port(302), bench.driver.read_count(303), seen) == (0x81, 1, [(301, 0x5A)])


def test_reading_a_port_turns_it_into_an_input(bench):
    bench.driver.write_port(301, 0)
    assert bench.say("SENS:DIG:DATA:BYTE? (@301)").strip() == "+2.550000000E+02"
    assert bench.emulator.output_byte(301) is None


@pytest.mark.parametrize(("channels", "code"), [("101,121", "+112"), ("101,401", "+111"), ("301", "+112")])
def test_a_bad_channel_refuses_the_whole_list(bench, channels, code):
    assert bench.say(f"ROUT:CLOS (@{channels});:SYST:ERR?").startswith(code)
    assert not closed(bench)


def test_an_exclusive_close_opens_only_that_card(bench):
    bench.say("ROUT:CLOS (@101,201);:ROUT:CLOS:EXCL (@102)")
    assert closed(bench) == {102, 201}


@pytest.mark.parametrize(
    "call",
    [
        lambda switch: switch.connect_only(frozenset({121})),
        lambda switch: switch.write_port(101, 1),
        lambda switch: switch.write_port(301, 256),
        lambda switch: switch.read_count(301),
    ],
)
def test_a_channel_that_is_not_fitted_is_refused_before_anything_is_sent(bench, call):
    bench.sent.clear()
    with pytest.raises(BenchError, match="bench file"):
        call(bench.driver)
    assert not bench.sent
