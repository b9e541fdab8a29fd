import math

import pytest

from instruments.errors import BenchError
from tests.instruments.toy import IDENTITY
from tests.instruments.transcript import ADDRESS, Script

SHAPE = r"[+-]\d\.\d{6}E[+-]\d\d"


@pytest.fixture
def script():
    script = Script()
    with script.expect(("*IDN?", IDENTITY)):
        script.link.open()
    return script


@pytest.mark.parametrize("address", ["ASRL3::INSTR", "GPIB0::9::INSTR", "USB0::0x2A8D::0x0101::MY1::INSTR", ADDRESS])
def test_every_kind_of_address_works_with_cr_lf(address):
    script = Script(address)  # served in this process: no port is opened
    with script.expect(("*IDN?", b"HEWLETT-PACKARD,34970A,0,13-2-2\r\n"), ("A?", b"+1\r\n"), ("B?", b"#12\n\r\r\n")):
        assert script.link.open() == "HEWLETT-PACKARD,34970A,0,13-2-2"
        assert script.link.query("A?") == "+1"
        assert script.link.query_block("B?") == b"\n\r"


def test_replies_left_from_an_earlier_connection_are_passed_over():
    script = Script()
    with script.expect(("*IDN?", f"+1.0E+00,+2.0E+00,+3.0E+00,+4.0E+00\n{IDENTITY}"), ("A?", "1")):
        assert script.link.open() == IDENTITY
        assert script.link.query("A?") == "1"


def test_something_that_is_no_instrument_is_quoted():
    script = Script()
    with script.expect(("*IDN?", "SSH-2.0-OpenSSH_9")), pytest.raises(BenchError, match=r"SSH-2\.0"):
        script.link.open()
    assert not script.link.is_open


def test_a_silent_address_costs_two_seconds_whatever_the_timeout():
    script = Script()
    with script.expect(("*IDN?", None)), pytest.raises(BenchError):
        script.link.open()
    assert script.clock.now() == 2.0


def test_a_timeout_names_the_instrument_and_ends_all_sending(script):
    with script.expect(("A?", None)), pytest.raises(BenchError, match=rf"instrument \({ADDRESS}\).*'A\?' within 7 s"):
        script.link.query("A?", timeout_s=7)
    with script.expect(), pytest.raises(BenchError, match="not connected"):
        script.link.write("B")


def test_a_longer_timeout_holds_for_one_query(script):
    with script.expect(("A?", "1"), ("B?", None)), pytest.raises(BenchError):
        script.link.query("A?", timeout_s=60)
        script.link.query("B?")
    assert script.clock.now() == 5.0


def test_an_interrupted_query_closes_the_link(script, monkeypatch):
    def interrupt(timeout_s):
        raise KeyboardInterrupt

    monkeypatch.setattr(script, "receive", interrupt)
    with script.expect(("A?", "1")), pytest.raises(KeyboardInterrupt):
        script.link.query("A?")
    assert not script.link.is_open


@pytest.mark.parametrize("reply", [b"+4.2\xff\n", b"+4\x00.2\n"])
def test_bytes_that_are_not_text_close_the_link(script, reply):
    with script.expect(("A?", reply)), pytest.raises(BenchError, match="not text"):
        script.link.query("A?")
    assert not script.link.is_open


@pytest.mark.parametrize(("reply", "payload"), [(b"#800000003\n#\n\n", b"\n#\n"), (b"#9000000000\n", b"")])
def test_a_block_is_read_by_its_length(script, reply, payload):
    with script.expect(("A?", reply), ("B?", "1")):
        assert script.link.query_block("A?") == payload
        assert script.link.query("B?") == "1"


@pytest.mark.parametrize("reply", [b"#14abc\n", b"#12abc\n", b"#0abc\n", b"#2x3abc\n", b"+0\n", b"#13abc"])
def test_a_damaged_block_closes_the_link(script, reply):
    with script.expect(("A?", reply)), pytest.raises(BenchError):
        script.link.query_block("A?")
    assert not script.link.is_open


@pytest.mark.parametrize(("text", "value"), [("+280E-03", 0.28), ("78.1250E-6", 78.125e-6), ("-5.00000e+00", -5)])
def test_numbers_are_read_in_each_makers_notation(script, text, value):
    assert script.link.number(text) == value


@pytest.mark.parametrize(
    "text", ["", "nan", "inf", "1_0", "+4.2E", "4.2V", "1,2", " 1", "1E999", "+9.91E+37", "9.9E37"]
)
def test_what_is_not_a_plain_number_raises(script, text):
    with pytest.raises(BenchError):
        script.link.number(text)


def test_the_shape_reveals_every_truncation(script):
    whole = "+4.250000E-03"
    assert script.link.number(whole, SHAPE) == 0.00425
    for length in range(len(whole)):
        with pytest.raises(BenchError):
            script.link.number(whole[:length], SHAPE)


def test_an_overloaded_reading_is_infinite_and_leaves_the_link_open(script):
    assert script.link.reading("-9.900000E+37", SHAPE) == -math.inf
    assert script.link.is_open


def test_lists_integers_and_flags_are_exact(script):
    link = script.link
    assert (link.numbers("1, 2.5", 2), link.integer("+2.550000000E+02"), link.flag("ON")) == ([1, 2.5], 255, True)
    for bad in (lambda: link.numbers("1,2", 3), lambda: link.integer("1.5"), lambda: link.flag("O")):
        with pytest.raises(BenchError):
            bad()
