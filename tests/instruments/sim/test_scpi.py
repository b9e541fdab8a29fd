import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.instruments.toy import IDENTITY, Toy, toy


def ask(emulator, message, at_s=0.0):
    reply = emulator.handle(message.encode("latin-1"), at_s)
    return reply and reply.data.decode("latin-1").removesuffix("\n")


def codes(emulator):
    return [code for code, _ in emulator.errors]


@pytest.mark.parametrize(
    "message",
    ["VOLT 1.5", ":sour:volt 1.5;", "SOURce1:VOLTage:LEVel +15E-1", "volt\t1500 mV\r\n", "*CLS; :VOLT 1.5V"],
)
def test_every_legal_spelling_is_the_same_command(message):
    emulator = toy()
    ask(emulator, message)
    assert (emulator.level[1], codes(emulator)) == (1.5, [])


@pytest.mark.parametrize(
    ("message", "code"),
    [
        ("VOLTA 1", -113),
        ("VOLT2 1", -113),
        ("MEAS:VOLT", -113),
        ("SOUR3:VOLT 1", -114),
        ("VOLT", -109),
        ("VOLT 1,2", -108),
        ("VOLT 1,(@1)", -108),
        ("VOLT 1,", -102),
        ("VOLT 1.2.3", -104),
        ("VOLT 1 FEET", -131),
        ("VOLT 21", -222),
        ("VOLT nan", -224),
        ("VOLT 13", -221),
        ("OUTP ON,(@3)", -222),
        ("OUTP:MODE NORMA", -224),
        ("ROUT:CLOS", -109),
        ("ROUT:CLOS (@1,)", -102),
        ("DISP:TEXT bare", -104),
    ],
)
def test_a_bad_command_queues_its_standard_error_and_changes_nothing(message, code):
    emulator = toy()
    assert ask(emulator, message) is None
    assert (codes(emulator), emulator.level[1]) == ([code], 0.0)


def test_a_header_after_a_semicolon_is_relative_unless_it_has_a_colon():
    emulator = toy()
    ask(emulator, "SOUR2:VOLT 1;*CLS;VOLT 2;:VOLT 3")
    assert (emulator.level[2], emulator.level[1]) == (2, 3)
    ask(emulator, "SOUR2:VOLT 1;TRIG:COUN 2")
    assert codes(emulator) == [-113]


def test_a_command_error_ends_the_message_and_an_execution_error_does_not():
    assert ask(toy(), "*OPC?;:NOPE;*OPC?") == "1"
    assert ask(toy(), "*OPC?;:VOLT 99;*OPC?") == "1;1"


def test_suffixes_choices_and_channels_index_a_setting():
    emulator = toy()
    ask(emulator, "SENS2:CURRENT:DC:RANG 0.1;:OUTP 1, (@2)")
    assert ask(emulator, "SENS2:CURR:RANG?;:SENS2:VOLT:RANG?;:OUTP? (@1:2)") == "+1.000000E-01;+2.000000E+00;0,1"


def test_named_values_are_the_bounds_and_the_default():
    emulator = toy()
    assert ask(emulator, "TRIG:COUN MAX;COUN?;COUN? minimum;COUN DEF;COUN?") == "+100;+1;+1"


@pytest.mark.parametrize(("sent", "text"), [("'a;b,c'", "a;b,c"), ('"say ""hi"""', 'say "hi"')])
def test_quotes_protect_separators(sent, text):
    emulator = toy()
    assert ask(emulator, f"DISP:TEXT {sent};*OPC?") == "1"
    assert emulator.text == text


def test_a_channel_list_may_hold_ranges():
    emulator = toy()
    ask(emulator, "ROUT:CLOS (@101,105:107)")
    assert emulator.terminals.closed == {101, 105, 106, 107}


def test_a_full_error_queue_ends_in_an_overflow():
    emulator = toy()
    ask(emulator, "VOLT 99;VOLT 99;VOLT 99;VOLT 99")
    assert [ask(emulator, "SYST:ERR?") for _ in range(4)][1:] == [
        '-222,"Data out of range"',
        '-350,"Queue overflow"',
        '+0,"No error"',
    ]


def test_the_event_register_shows_power_on_and_each_class_of_error_once():
    emulator = toy()
    assert ask(emulator, "*RST;*ESR?;*ESR?;:VOLT 99;*ESR?") == "+128;+0;+16"
    ask(emulator, "VOLT 2;NOPE")
    assert ask(emulator, "*ESR?") == "+32"
    emulator.power_cycle(1.0)
    assert ask(emulator, "*ESR?;:VOLT?;:SYST:ERR?") == '+128;+0.000000E+00;+0,"No error"'


def test_a_model_may_lack_common_commands_and_word_its_own_errors():
    class Plain(Toy):
        lacks = ("*RST",)
        error_format = "{code} {text}"
        error_texts = {-113: "Unknown"}  # noqa: RUF012

    emulator = toy(Plain)
    ask(emulator, ":*RST")
    assert ask(emulator, "SYST:ERR?") == "-113 Unknown"


def test_a_message_waits_for_the_work_before_it():
    emulator = toy()
    emulator.handle(b"OUTP ON", 1.0)
    assert emulator.handle(b"*OPC?", 1.001).ready_s == pytest.approx(1.015)
    assert emulator.handle(b"*OPC?", 2.0).ready_s == 2.0


PIECES = ["VOLT", "OUTP", "TRIG:COUN", "SOUR", "*RST", "MAX", "1e999", "(@", *"?;:, '\"()019-.\xb2\xff\x00"]


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(st.lists(st.sampled_from(PIECES), max_size=8).map("".join))
def test_no_text_stops_the_parser(message):
    emulator = toy()
    ask(emulator, message)
    assert ask(emulator, "*IDN?") == IDENTITY
