import random

import pytest

from instruments.errors import BenchError
from instruments.sim import damage
from instruments.sim.faults import Command, Fault, Injector, Kind
from tests.instruments.toy import Toy, ToyBench


def bench_with(kind, header=None, cls=Toy, **details):
    injector = Injector(Fault(kind, "toy", header, **details))
    return injector, ToyBench(injector, cls).start()


@pytest.mark.parametrize(
    ("kind", "header", "message"),
    [
        (Kind.TIMEOUT, "MEAS:VOLT?", "did not answer"),
        (Kind.LATE_REPLY, "MEAS:VOLT?", "did not answer"),
        (Kind.DROPPED_CONNECTION, "VOLT", "closed the connection"),
        (Kind.GARBLED_REPLY, "MEAS:VOLT?", "which is not"),
        (Kind.TRUNCATED_REPLY, "MEAS:VOLT?", "which is not"),
        (Kind.OVERLOAD, "MEAS:VOLT?", r"overloaded \(\+9.900000E\+37\)"),
        (Kind.NAN, "MEAS:VOLT?", r"no reading to give \(\+9.910000E\+37\)"),
        (Kind.REJECTED_SETTING, ":volt", "-224"),
        (Kind.CLAMPED_SETTING, "VOLT", r"gives \+3.600000E\+00"),
        (Kind.POWER_CYCLE, "VOLT", "switched off and on"),
    ],
)
def test_a_passing_fault_is_caught_and_recovered_from(kind, header, message):
    injector, bench = bench_with(kind, header)
    assert not injector.fired
    with pytest.raises(BenchError, match=message):
        bench.driver.set_and_read(4.0)
    assert injector.fired
    assert bench.start().driver.set_and_read(4.0) == 4.0


def test_no_fault_at_any_command_gives_a_wrong_reading():
    def work(bench):
        return bench.start().driver.set_and_read(4.25), len(bench.link.query_block("DATA?"))

    clean = Injector()
    assert work(ToyBench(clean)) == (4.25, 256)
    for command in clean.seen:
        for kind, seed in ((kind, seed) for kind in Kind for seed in range(4) if clean.applies(kind, command)):
            injector = Injector(Fault(kind, command.instrument, command.header, seed=seed))
            try:
                result = work(ToyBench(injector))
            except BenchError:
                result = None
            assert result in (None, (4.25, 256)), (kind, command)
            assert injector.fired, (kind, command)


def test_commands_are_listed_once_with_the_faults_that_suit_them():
    injector = Injector()
    bench = ToyBench(injector)
    bench.link.open()
    for message in ("VOLT 1", ":VOLT 2", "ROUT:CLOS (@101)"):
        bench.link.write(message)
    anywhere = {Kind.DROPPED_CONNECTION, Kind.POWER_CYCLE, Kind.DEAD}
    assert {each: {kind for kind in Kind if injector.applies(kind, each)} - anywhere for each in injector.seen} == {
        Command("toy", "*IDN?"): {"timeout", "late_reply", "garbled_reply", "truncated_reply", "odd_state"},
        Command("toy", "VOLT"): {"rejected_setting", "clamped_setting", "drifted_source"},
        Command("toy", "ROUT:CLOS"): {"stuck_relay"},
    }


def test_a_fault_armed_later_counts_messages_from_then():
    injector = Injector()
    bench = ToyBench(injector).start()
    injector.arm(Fault(Kind.TIMEOUT, "toy", nth=2))
    assert bench.link.query("*OPC?") == "1"
    with pytest.raises(BenchError):
        bench.link.query("*OPC?")


def test_a_dropped_connection_loses_one_message_silently():
    _, bench = bench_with(Kind.DROPPED_CONNECTION, "VOLT")
    bench.link.write("VOLT 1")
    with pytest.raises(BenchError, match="reset"):
        bench.link.write("VOLT 2")
    assert bench.emulator.level[1] == 0


def test_a_dead_instrument_stays_dead_with_its_output_on():
    _, bench = bench_with(Kind.DEAD, "VOLT")
    bench.link.write("OUTP ON")
    for attempt in (lambda: bench.driver.set_and_read(1.0), bench.start):
        with pytest.raises(BenchError, match="did not answer"):
            attempt()
    assert bench.emulator.output[1]


def test_an_odd_state_is_there_when_the_station_connects():
    _, bench = bench_with(Kind.ODD_STATE)
    assert bench.link.query("TRIG:COUN?") == "+7"


@pytest.mark.parametrize(("kind", "flag"), [(Kind.NEVER_ARMS, "never_arms"), (Kind.OLD_RECORD, "returns_old_record")])
def test_a_scope_fault_lasts_until_the_next_connection(kind, flag):
    _, bench = bench_with(kind, "OUTP", type("Scope", (Toy,), {flag: False}))
    assert getattr(bench.emulator, flag)
    bench.start()
    assert not getattr(bench.emulator, flag)


def test_a_relay_sticks_open_or_closed_for_good():
    _, bench = bench_with(Kind.STUCK_RELAY, "ROUT:CLOS")
    bench.link.write("ROUT:CLOS (@101,102);CLOS (@101)")
    assert bench.terminals.closed == {102}

    injector, bench = bench_with(Kind.STUCK_RELAY, "ROUT:OPEN", channel=102)
    bench.link.write("ROUT:CLOS (@101,102)")
    bench.link.write("ROUT:OPEN (@101)")
    assert not injector.fired
    bench.link.write("ROUT:OPEN (@102)")
    assert (bench.terminals.closed, injector.fired) == ({102}, True)


def test_a_drifted_source_is_wrong_at_its_terminals_and_right_by_its_own_account():
    _, bench = bench_with(Kind.DRIFTED_SOURCE, "VOLT", drift=0.005)
    assert bench.driver.set_and_read(4.0) == 4.0
    assert bench.terminals.port(1).level_at(bench.clock.now()) == pytest.approx(4.02)


@pytest.mark.parametrize(
    ("command", "header", "rejected", "clamped"),
    [
        (":VOLT 5,(@1)", "VOLT", ":VOLT REFUSED,(@1)", ":VOLT 4.5,(@1)"),
        (":OUTP CH1,ON", "OUTP", ":OUTP REFUSED,ON", None),
        (":LIST:VOLT 1,-2,0", "LIST:VOLT", ":LIST:VOLT REFUSED,-2,0", ":LIST:VOLT 1,-1.8,0"),
        (":INIT (@1)", "INIT", None, None),
        ("smua.source.levelv = 2", "smua.source.levelv", "smua.source.levelv = nil", "smua.source.levelv = 1.8"),
        ("smua.trigger.source.listv({1, 2.5})", "smua.trigger.source.listv({#})", None, None),
    ],
)
def test_settings_are_spoilt_in_either_language(command, header, rejected, clamped):
    assert (damage.header_of(command), damage.rejected(command), damage.clamped(command)) == (header, rejected, clamped)


def test_an_overload_lands_in_the_reply_to_the_chosen_query():
    data = b'1;-5.00000e+00;0,"No error;0;0 0"\n'
    spoilt = damage.with_code(data, damage.field_of(data, 1, 3), b"9", random.Random(0))
    assert spoilt == b'1;-9.90000e+37;0,"No error;0;0 0"\n'
