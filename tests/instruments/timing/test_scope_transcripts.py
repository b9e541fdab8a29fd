"""The exact text of a capture on each scope. Commands, replies and formulae are from the makers' guides."""

import pytest

from instruments.drivers import ds1000z, dsox1204g, tektronix_mso
from instruments.drivers.catalog import model_for_identity
from instruments.errors import BenchError
from instruments.roles import Trigger, View
from tests.instruments.transcript import Transcript

KEYSIGHT = "KEYSIGHT TECHNOLOGIES,DSOX1204G,CN1,02.12.2021071625"
RIGOL = "RIGOL TECHNOLOGIES,DS1074Z Plus,DS1,00.04.04.SP4"
TEKTRONIX = "TEKTRONIX,MSO44B,C1,CF:91.1CT FV:2.6.38.1348"
RIGOL_CLEAR = (("*ESR?", "0"), (":SYST:ERR?", '0,"No error"'))
TEK_CLEAR = '0;0,"No events to report - queue empty"'


def prepare(bench):
    """0 to 6.7 V over ±3.6 divisions, with the errors allowed for, is 0.983 V a division."""
    bench.driver.prepare([View(2, 0.0, 6.7)], Trigger(2, 2.5, rising=False), 0.001, 0.009, 1e-5)


def keysight(queries, replies):
    return f"{queries};*ESR?;:SYST:ERR?", f'{replies};+0;+0,"No error"'


def tek(queries, replies):
    return f"{queries};*ESR?;:ALLEV?", f"{replies};{TEK_CLEAR}"


@pytest.mark.parametrize(
    ("identity", "name"),
    [
        (KEYSIGHT, "DSOX1204G"),
        (RIGOL, "DS1000Z"),
        ("RIGOL TECHNOLOGIES,DS1054Z,DS1,00.04.04.SP4", "DS1000Z"),
        (TEKTRONIX, "MSO"),
        ("TEKTRONIX,MSO56,C1,CF:91.1CT FV:2.6.38.1348", "MSO"),
        ("TEKTRONIX,MSO22,C1,CF:91.1CT FV:2.6.38.1348", None),  # two channels
        ("TEKTRONIX,MSO4104,C1,CF:91.1CT FV:v2.68", None),
        ("RIGOL TECHNOLOGIES,DHO804,DHO1,00.01.03", None),
    ],
)
def test_an_identity_finds_its_driver_and_no_other(identity, name):
    assert getattr(model_for_identity(identity), "name", None) == name


def test_the_dsox1204g_resets_to_a_normal_sweep_and_raw_bytes():
    bench = Transcript(dsox1204g.MODEL, KEYSIGHT)
    with bench.expect(
        ("*RST;*OPC?", "1"),
        keysight("*CLS;:STOP;*OPC?;:AER?;:TER?", "1;+1;+0"),
        keysight(
            ":TIM:MODE MAIN;:TIM:REF LEFT;:TRIG:MODE EDGE;:TRIG:SWE NORM;:WAV:FORM BYTE;:WAV:POIN:MODE RAW;"
            ":TIM:MODE?;:TIM:REF?;:TRIG:MODE?;:TRIG:SWE?;:WAV:FORM?;:WAV:POIN:MODE?;:WAV:UNS?",
            "MAIN;LEFT;EDGE;NORM;BYTE;RAW;1",
        ),
    ):
        bench.driver.reset()


def test_the_dsox1204g_waits_for_its_arm_event_and_then_for_its_run_bit():
    bench = Transcript(dsox1204g.MODEL, KEYSIGHT)
    with bench.expect(keysight("*CLS;:STOP;*OPC?;:AER?;:TER?", "1;+0;+0")):
        bench.driver.make_safe()
    with bench.expect(
        ":CHAN2:DISP ON;:CHAN2:PROB 10;:CHAN2:SCAL 0.983;:CHAN2:OFFS 3.35;:TRIG:SOUR CHAN2;:TRIG:LEV 2.5,CHAN2;"
        ":TRIG:SLOP NEG;:TIM:RANG 0.01;:TIM:POS 0",
        ":SING;:WAV:POIN 1000;:WAV:SOUR CHAN2",
        keysight(
            ":AER?;:TER?;:CHAN2:DISP?;:CHAN2:PROB?;:CHAN2:SCAL?;:CHAN2:OFFS?;:TRIG:SOUR?;:TRIG:LEV? CHAN2;"
            ":TRIG:SLOP?;:TIM:RANG?;:TIM:POS?;:WAV:SOUR?",
            "+0;+0;1;+10E+00;+983E-03;+3.35E+00;CHAN2;+2.5E+00;NEG;+10.0E-03;+0.0E+00;CHAN2",
        ),
        (":AER?;:TER?", "+1;+0"),
    ):
        prepare(bench)
        bench.driver.start()
        bench.driver.wait_armed()
    preamble = "+0,+0,+1000,+1,+1.00000000E-005,-1.00000000E-003,+0,+4.00000000E-002,+3.35000000E+000,+128"
    with bench.expect(
        (":OPER:COND?;:TER?", "+8;+1"),
        (":OPER:COND?;:TER?", "+0;+0"),
        keysight(":WAV:PRE?;:WAV:PRE?", f"{preamble};{preamble}"),
        (":WAV:DATA?", b"#800001000" + bytes([178] * 100 + [10] * 900) + b"\n"),
    ):
        (record,) = bench.driver.fetch([2], 1.0)
    assert (record.start_s, record.step_s) == pytest.approx((-0.001, 1e-5))
    assert record.volts[[0, -1]] == pytest.approx([(178 - 128) * 0.04 + 3.35, (10 - 128) * 0.04 + 3.35])


def test_the_ds1000z_resets_to_four_channels_and_raw_bytes():
    bench = Transcript(ds1000z.MODEL, RIGOL)
    modes = {":TIM:MODE": "MAIN", ":TRIG:MODE": "EDGE", ":WAV:MODE": "RAW", ":WAV:FORM": "BYTE"}
    with bench.expect(
        *("*RST", ("*OPC?", "1"), "*CLS", ":STOP", (":TRIG:STAT?", "AUTO"), *RIGOL_CLEAR, (":TRIG:STAT?", "STOP")),
        *(f":CHAN{channel}:DISP ON" for channel in "1234"),
        *(f"{header} {word}" for header, word in modes.items()),
        *((f":CHAN{channel}:DISP?", "1") for channel in "1234"),
        *((f"{header}?", word) for header, word in modes.items()),
        *RIGOL_CLEAR,
    ):
        bench.driver.reset()


def test_the_ds1000z_sets_its_depth_while_running_and_sits_out_the_old_stop():
    bench = Transcript(ds1000z.MODEL, RIGOL)
    with bench.expect(
        *(":CHAN2:DISP ON", ":CHAN2:PROB 10", ":CHAN2:SCAL 1", ":CHAN2:OFFS -3.35"),
        *(":TRIG:EDGE:SOUR CHAN2", ":TRIG:EDGE:LEV 2.5", ":TRIG:EDGE:SLOP NEG"),
        *(":TIM:MAIN:SCAL 0.001", ":TIM:MAIN:OFFS 0.005", ":TRIG:SWE NORM", ":RUN", ":ACQ:MDEP 3000"),
    ):
        prepare(bench)
    with bench.expect(
        *(":STOP", (":TRIG:STAT?", "STOP"), (":CHAN2:DISP?", "1"), (":CHAN2:PROB?", "1.000000e+01")),
        *((":CHAN2:SCAL?", "1.000000e+00"), (":CHAN2:OFFS?", "-3.360000e+00"), (":TRIG:EDGE:SOUR?", "CHAN2")),
        *((":TRIG:EDGE:LEV?", "2.500000e+00"), (":TRIG:EDGE:SLOP?", "NEG"), (":TIM:MAIN:SCAL?", "1.000000e-03")),
        *((":TIM:MAIN:OFFS?", "5.000000e-03"), (":ACQ:MDEP?", "3000"), *RIGOL_CLEAR),
        *(":SING", (":TRIG:STAT?", "STOP"), *RIGOL_CLEAR, (":TRIG:STAT?", "RUN"), (":TRIG:STAT?", "WAIT")),
    ):
        bench.driver.start()
        bench.driver.wait_armed()
    preamble = (":WAV:PRE?", "0,2,3000,1,4.000000e-06,-1.000000e-03,0,4.000000e-02,-84,127")
    with bench.expect(
        *((":TRIG:STAT?", "TD"), (":TRIG:STAT?", "STOP"), (":TRIG:POS?", "250")),
        *(":WAV:SOUR CHAN2", preamble, preamble, (":WAV:SOUR?", "CHAN2"), *RIGOL_CLEAR),
        *(":WAV:STAR 1", ":WAV:STOP 3000", (":WAV:STAR?", "1"), (":WAV:STOP?", "3000"), *RIGOL_CLEAR),
        (":WAV:DATA?", b"#9000003000" + bytes([178] * 250 + [10] * 2750) + b"\n"),
    ):
        (record,) = bench.driver.fetch([2], 1.0)
    assert (record.start_s, record.step_s) == pytest.approx((-0.001, 4e-6))
    assert record.volts[[0, -1]] == pytest.approx([(178 + 84 - 127) * 0.04, (10 + 84 - 127) * 0.04])


def test_the_mso_turns_headers_off_before_it_trusts_a_reply():
    bench = Transcript(tektronix_mso.MODEL, TEKTRONIX)
    with bench.expect(
        ("*RST;*OPC?", "1"),
        tek("*CLS;:HEAD OFF;:VERB ON;:ACQ:STATE OFF;:HEAD?;:VERB?;:ACQ:STATE?", "0;1;0"),
        tek(
            ":ACQ:STOPA SEQ;:HOR:MODE MAN;:HOR:DEL:MODE OFF;:TRIG:A:TYPE EDGE;:TRIG:A:MODE NORM;:DAT:ENC RIB;"
            ":DAT:WID 1;:DAT:STAR 1;:ACQ:STOPA?;:HOR:MODE?;:HOR:DEL:MODE?;:TRIG:A:TYPE?;:TRIG:A:MODE?;:DAT:ENC?;"
            ":DAT:WID?;:DAT:STAR?",
            "SEQUENCE;MANUAL;0;EDGE;NORMAL;RIBINARY;1;1",
        ),
    ):
        bench.driver.reset()


@pytest.mark.parametrize(("gain", "external"), [("1.0000", "10"), ("100.0000E-3", "1")])
def test_the_mso_counts_a_probe_once_and_waits_past_armed_for_ready(gain, external):
    bench = Transcript(tektronix_mso.MODEL, TEKTRONIX)
    with bench.expect(tek("*CLS;:HEAD OFF;:VERB ON;:ACQ:STATE OFF;:HEAD?;:VERB?;:ACQ:STATE?", "0;1;0")):
        bench.driver.make_safe()
    with bench.expect(
        (":DIS:GLO:CH2:STATE ON;:CH2:PROBE:GAIN?", gain),
        f":CH2:PROBEF:EXTA {external};:CH2:SCA 0.983;:CH2:OFFS 3.35;:TRIG:A:EDGE:SOU CH2;:TRIG:A:LEV:CH2 2.5;"
        ":TRIG:A:EDGE:SLO FALL;:HOR:SAMPLER 125000;:HOR:RECO 1300;:DAT:STOP 1300;:HOR:POS 10",
        ":ACQ:STATE ON;:DAT:SOU CH2",
        tek(
            ":TRIG:STATE?;:ACQ:STATE?;:DIS:GLO:CH2:STATE?;:CH2:PROBE:GAIN?;:CH2:PROBEF:EXTA?;:CH2:SCA?;:CH2:OFFS?;"
            ":TRIG:A:EDGE:SOU?;:TRIG:A:LEV:CH2?;:TRIG:A:EDGE:SLO?;:HOR:SAMPLER?;:HOR:RECO?;:DAT:STOP?;:HOR:POS?;"
            ":DAT:SOU?",
            f"ARMED;1;1;{gain};{external}.0000;983.0000E-3;3.3500;CH2;2.5000;FALL;125.0000E+3;1300;1300;10.0000;CH2",
        ),
        (":TRIG:STATE?;:ACQ:STATE?", "READY;1"),
    ):
        prepare(bench)
        bench.driver.start()
        bench.driver.wait_armed()
    fields = ":WFMO:NR_PT?;:WFMO:XINCR?;:WFMO:XZERO?;:WFMO:PT_OFF?;:WFMO:YMULT?;:WFMO:YOFF?;:WFMO:YZERO?"
    scaling = "1300;8.0000E-6;2.5000E-6;130;40.0000E-3;0.0E+0;3.3500"
    with bench.expect(
        (":ACQ:STATE?;:ACQ:NUMAC?", "1;0"),
        (":ACQ:STATE?;:ACQ:NUMAC?", "0;1"),
        tek(f"{fields};{fields}", f"{scaling};{scaling}"),
        (":CURV?", b"#41300" + bytes([10] * 130 + [256 - 80] * 1170) + b"\n"),
    ):
        (record,) = bench.driver.fetch([2], 1.0)
    assert (record.start_s, record.step_s) == pytest.approx((2.5e-6 - 130 * 8e-6, 8e-6))
    assert record.volts[[0, -1]] == pytest.approx([10 * 0.04 + 3.35, -80 * 0.04 + 3.35])


def test_an_event_on_the_mso_is_raised_in_its_own_words():
    bench = Transcript(tektronix_mso.MODEL, TEKTRONIX)
    with (
        bench.expect(("*ESR?;:ALLEV?", '32;113,"Undefined header; Command not found"')),
        pytest.raises(BenchError, match="Undefined header; Command not found"),
    ):
        bench.driver.sync()
