import math
from dataclasses import replace

import pytest

from instruments.drivers.base import number_text
from instruments.errors import BenchError
from tests.instruments.toy import IDENTITY, MODEL, ToyDriver
from tests.instruments.transcript import Transcript

STATUS = "*ESR?;:SYST:ERR?"
CLEAN = '+0;+0,"No error"'


@pytest.fixture
def bench():
    return Transcript(MODEL, IDENTITY)


def dialect(**attributes):
    cls = type("Dialect", (ToyDriver,), attributes)
    return Transcript(replace(MODEL, build=lambda link: cls(link, MODEL)), IDENTITY)


def test_a_wrong_model_is_refused_by_what_answered():
    with pytest.raises(BenchError, match="should be a TOY1, but 'RIGOL TECHNOLOGIES,DP832,1,2' answered"):
        Transcript(MODEL, "RIGOL TECHNOLOGIES,DP832,1,2")


def test_settings_go_in_one_message_and_are_proven_in_one_exchange(bench):
    with bench.expect(":VOLT 4e-07;:OUTP ON,(@2);:OUTP:MODE NORMal"):
        bench.driver.put(":VOLT", 0.4e-6)
        bench.driver.put("OUTP", True, "(@2)")
        bench.driver.put(":OUTP:MODE", "NORMal")
        bench.driver.post()
    assert bench.driver.unproven
    with bench.expect((f":VOLT?;:OUTP? (@2);:OUTP:MODE?;{STATUS}", f"+4.000000E-07;1;NORM;{CLEAN}")):
        bench.driver.sync()
    assert not bench.driver.unproven


def test_a_setting_in_place_is_not_sent_again_until_it_is_forgotten(bench):
    with bench.expect(":VOLT 1", ":VOLT 1", ("*IDN?", IDENTITY), ":VOLT 1"):
        for forget in (bench.driver.post, lambda: bench.driver.forget(":VOLT"), bench.driver.connect):
            forget()
            for _ in range(2):
                bench.driver.put(":VOLT", 1.0)
                bench.driver.post()


def test_only_the_last_value_of_a_setting_is_read_back(bench):
    with bench.expect((f":VOLT 1;:VOLT 2;:VOLT?;{STATUS}", f"+2.000000E+00;{CLEAN}")):
        bench.driver.put(":VOLT", 1.0)
        bench.driver.put(":VOLT", 2.0)
        bench.driver.sync()


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (f"+4.249000E+00;{CLEAN}", "did not take"),
        (f"+9.900000E+37;{CLEAN}", "did not take"),
        (f"+4.25;{CLEAN}", "not a number"),
        ('+4.250000E+00;+128;+0,"No error"', "switched off and on"),
        ('+4.250000E+00;+16;-222,"Data out of range; too high"', "-222"),
        ('+4.250000E+00;+32;+0,"No error"', "flags an error"),
        ('+4.250000E+00;+0;+0,"No err', "not an entry"),
        ("+4.250000E+00;+0", "not 3 replies"),
    ],
)
def test_a_failed_proof_raises_and_nothing_stays_remembered(bench, reply, message):
    bench.driver.put(":VOLT", 4.25)
    with bench.expect((f":VOLT 4.25;:VOLT?;{STATUS}", reply)), pytest.raises(BenchError, match=message):
        bench.driver.sync()
    assert bench.driver.remembered(":VOLT") is None


@pytest.mark.parametrize(("value", "reply"), [(True, "0"), ("HIZ", "NORM"), (100, "+99"), (0.0, "+1.000000E-09")])
def test_each_kind_of_value_is_compared(bench, value, reply):
    bench.driver.expect(":A?", value)
    with bench.expect((f":A?;{STATUS}", f"{reply};{CLEAN}")), pytest.raises(BenchError, match="did not take"):
        bench.driver.sync()


def test_a_tolerance_allows_for_the_instruments_step(bench):
    bench.driver.expect(":A?", 4.2504, tolerance=0.0005)
    with bench.expect((f":B?;:A?;{STATUS}", f'"x;y";+4.250000E+00;{CLEAN}')):
        assert bench.driver.ask_proven(":B?") == ['"x;y"']


@pytest.mark.parametrize("empty", ['0,"No error"', '0,"No error;0;0 0"', "0 No Error", "+0, No error"])
def test_each_makers_empty_queue_is_known(bench, empty):
    with bench.expect((STATUS, f"0;{empty}")):
        bench.driver.sync()


def test_a_dialect_that_cannot_chain_queries_gets_them_singly():
    bench = dialect(chains_queries=False)
    bench.driver.stage(":A 1", ":B 2")
    with bench.expect(":A 1;:B 2", (":A?", "1"), (":B?", "2")):
        assert bench.driver.ask(":A?", ":B?") == ["1", "2"]


def test_a_dialect_that_cannot_chain_commands_gets_them_singly():
    bench = dialect(chains_commands=False)
    bench.driver.stage(":A 1", ":B 2")
    with bench.expect(":A 1", ":B 2", (":A?;:B?", "1;2")):
        assert bench.driver.ask(":A?", ":B?") == ["1", "2"]


def test_a_long_message_is_split_between_commands():
    bench = dialect(max_message=10)
    with bench.expect(":A 1;:B 2", ":C 3"):
        bench.driver.post(":A 1", ":B 2", ":C 3")


def test_a_role_that_the_model_lacks_is_refused(bench):
    for role in (lambda: bench.driver.source(1), bench.driver.meter, bench.driver.scope, bench.driver.switch):
        with pytest.raises(BenchError, match="is a TOY1"):
            role()


def test_numbers_keep_their_digits_and_must_be_finite():
    assert [number_text(each) for each in (4.2500001, 1.234567e-10, -0.0)] == ["4.2500001", "1.234567e-10", "0"]
    with pytest.raises(ValueError, match="nan"):
        number_text(math.nan)
