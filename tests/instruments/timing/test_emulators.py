"""The scope and generator emulators, with no driver: each has its real model's traps."""

import numpy as np
import pytest

from tests.instruments.timing.bench import Bench

# At 200 ms a division with the trigger at mid-screen: how to arm, what to ask, its answers, and the fill time.
SINGLE = {
    "DSOX1204G": (":TRIG:SWE NORM;LEV 0.2;:TIM:SCAL 0.2;:STOP;:SING", ":OPER:COND?", ("+8", "+40", "+0"), 1.0),
    "DS1000Z": (":TRIG:EDGE:LEV 2;:TIM:SCAL 0.2;:STOP;:SING", ":TRIG:STAT?", ("RUN", "WAIT", "STOP"), 1.2),
    "MSO": (
        "HEAD 0;:TRIG:A:MOD NORM;LEV:CH1 0.2;:HOR:SCA 0.2;:ACQ:STOPA SEQ;STATE ON",
        "TRIG:STATE?",
        ("ARMED", "READY", "SAVE"),
        1.0,
    ),
}


def generator(model):
    bench = Bench(model)
    bench.circuit.resistor("a", "earth", 1e6)
    return bench


def captured(model, set_up):
    """A step from 0 V to 0.3 V at the input."""
    bench = Bench(model)
    bench.step("a", 0.0)
    bench.say(set_up)
    bench.say(SINGLE[model][0])
    bench.step("a", 0.3, 1.5)
    bench.wait(3.0)
    return bench


@pytest.mark.parametrize("model", SINGLE)
def test_an_edge_is_lost_until_the_pre_trigger_memory_is_full(model):
    arm, query, (filling, waiting, done), fill_s = SINGLE[model]
    bench = Bench(model)
    bench.step("a", -1.0)
    bench.say(arm)
    bench.wait(fill_s - 0.1)
    bench.step("a", 1.0)
    bench.step("a", -1.0, 0.01)
    assert bench.say(query) == filling
    bench.wait(5.0)
    assert bench.say(query) == waiting
    bench.step("a", 1.0)
    bench.wait(fill_s - 0.01)
    assert bench.say(query) != done
    bench.wait(0.02)
    assert bench.say(query) == done


def test_a_second_single_does_not_set_the_keysights_arm_event_again():
    bench, events = Bench("DSOX1204G"), []
    bench.say(":TRIG:SWE NORM;LEV 9")
    for message in (":STOP;:SING", ":SING", ":STOP;:SING"):
        bench.say(message)
        bench.wait(0.2)
        events.append(bench.say(":AER?;:AER?"))
    assert events == ["+1;+0", "+0;+0", "+1;+0"]


def test_the_rigol_still_says_stop_just_after_single():
    bench = Bench("DS1000Z")
    bench.say(":TRIG:EDGE:LEV 2;:STOP")
    assert bench.say(":SING;*OPC?;:TRIG:STAT?;:TRIG:POS?") == "1;STOP;-2"
    bench.wait(0.1)
    assert bench.say(":TRIG:STAT?") == "WAIT"


def test_the_rigols_depth_is_set_only_while_it_runs_and_is_shared_by_its_channels():
    bench = Bench("DS1000Z")
    assert bench.say(":STOP;:ACQ:MDEP 12000;MDEP?") == "AUTO"
    assert bench.say(":RUN;:ACQ:MDEP 12000;MDEP?") == "12000"
    assert bench.say(":CHAN2:DISP ON;:ACQ:MDEP?") == "6000"
    assert bench.say(":CHAN3:DISP ON;:ACQ:MDEP?") == "3000"
    assert bench.say(":ACQ:MDEP 12000;:SYST:ERR?") == '-220,"Parameter error"'


def test_the_rigols_scales_go_in_steps_of_1_2_5():
    assert Bench("DS1000Z").say(":TIM:SCAL 0.0018;SCAL?;:CHAN1:SCAL 0.45;SCAL?") == "2.000000e-03;5.000000e-01"


def test_the_rigol_gives_no_reply_for_a_channel_that_it_lacks():
    bench = Bench("DS1000Z")
    assert bench.say(":CHAN5:SCAL?") is None
    assert (bench.say(":SYST:ERR?"), bench.say(":SYST:ERR?")) == ('-220,"Parameter error"', '0,"No error"')


def test_with_no_record_the_rigol_sends_an_empty_block():
    bench = Bench("DS1000Z")
    assert bench.say(":STOP;:WAV:PRE?").split(",")[2:5] == ["0", "1", "0.000000e+00"]
    assert bench.say(":WAV:DATA?") == "#9000000000"


def test_the_rigols_screen_is_1200_points_around_minus_its_offset():
    bench = captured("DS1000Z", ":CHAN1:OFFS -2")
    _, _, points, _, step_s, start_s, _, lsb_v, origin, zero = map(float, bench.say(":WAV:PRE?").split(","))
    assert (points, step_s, start_s, lsb_v, origin, zero) == (1200, 0.2 / 100, -1.2, 1 / 25, -50, 127)
    data = bench.say(":WAV:DATA?").encode("latin-1")
    assert data.startswith(b"#9000001200")
    volts = (np.frombuffer(data[11:], np.uint8) - origin - zero) * lsb_v
    assert (volts[:590].mean(), volts[610:].mean()) == pytest.approx((0, 3), abs=0.2)  # it assumes a 10:1 probe


def test_the_rigol_sends_at_most_250000_bytes_a_read():
    bench = captured("DS1000Z", ":ACQ:MDEP 1200000;:WAV:MODE RAW")
    assert bench.say(":WAV:STOP 250000;DATA?").startswith("#9000250000")
    assert bench.say(":WAV:STOP 250001;DATA?") == "#9000000000"


def test_the_tektronix_echoes_headers_until_told_not_to_even_after_a_reset():
    bench = Bench("MSO")
    assert bench.say("ACQ:STATE OFF;:TRIG:STATE?") == ":TRIGGER:STATE SAVE"
    assert bench.say("VERBose OFF;:TRIGger:STATE?") == ":TRIG:STATE SAV"
    assert bench.say("HEADer 0;*RST;:CH1:SCAle 78.125e-3;SCAle?") == "78.1250E-3"


def test_the_tektronix_has_no_error_query_and_holds_events_until_esr_is_read():
    bench = Bench("MSO")
    assert bench.say("HEAD 0;*CLS;:SYST:ERR?") is None
    assert bench.say("ALLEV?").startswith('1,"No events to report')
    assert bench.say("*ESR?;:ALLEV?") == '32;113,"Undefined header"'
    assert bench.say("ALLEV?") == '0,"No events to report - queue empty"'


def test_opc_gets_no_answer_from_a_tektronix_that_awaits_its_trigger():
    bench = Bench("MSO")
    bench.say(SINGLE["MSO"][0])
    assert bench.say("*OPC?") is None
    assert bench.say("ACQ:STATE OFF;*OPC?") == "1"


def test_the_tektronixs_last_point_does_not_follow_its_record_length():
    bench = Bench("MSO")
    assert bench.say("HEAD 0;:HOR:MOD MAN;RECO 5000;:DAT:STOP?") == "1250"
    assert bench.say("DAT:STOP 1000000;STOP?") == "5000"


@pytest.mark.parametrize(("encoding", "width", "kind"), [("RIB", 1, "i1"), ("RIB", 2, ">i2"), ("SRI", 2, "<i2")])
def test_the_tektronixs_curve_decodes_by_its_own_preamble(encoding, width, kind):
    bench = captured("MSO", f"CH1:POS -1;:DAT:ENC {encoding};WID {width};STAR 251")
    trigger_at, lsb_v, zero_v = map(float, bench.say("WFMO:PT_OFF?;YMULT?;YZERO?").split(";"))
    data = bench.say("CURV?").encode("latin-1")
    assert data.startswith(f"#4{1000 * width}".encode())
    volts = np.frombuffer(data[6:], kind) * lsb_v + zero_v
    assert (volts[:300].mean(), volts[-300:].mean()) == pytest.approx((0, 0.3), abs=0.02)
    assert np.argmax(volts > 0.15) == pytest.approx(trigger_at, abs=1)


@pytest.mark.parametrize(("model", "volts"), [("33500B", 2.0), ("DG1022Z", 1.0)])
def test_after_a_reset_only_the_keysight_doubles_its_level_into_an_open_load(model, volts):
    bench = generator(model)
    bench.say(":FUNC DC;:VOLT:OFFS 1;:OUTP ON")
    assert bench.volts() == pytest.approx(volts, abs=0.03)


def test_a_high_level_under_the_low_drags_it_with_an_error_on_the_keysight():
    reply = generator("33500B").say(":VOLT:HIGH -1;LOW?;:SYST:ERR?")
    assert reply.startswith('-1.001000000000000E+00;-221,"Settings conflict')


def test_the_rigol_bursts_by_itself_until_its_trigger_is_manual():
    bench = generator("DG1022Z")
    bench.say(":SOUR1:FUNC PULS;VOLT:LOW 0;HIGH 1;:SOUR1:BURS:IDLE BOTTOM;:SOUR1:BURS ON;:OUTP1 ON")
    start_s = bench.now
    bench.wait(0.03)
    assert bench.since(start_s)[1].max() == pytest.approx(1, abs=0.04)
    assert bench.say(":SOUR1:BURS:TRIG:SOUR BUS;SOUR?;SOUR MAN;SOUR?") == "INT;MAN"
    start_s = bench.now + 0.001
    bench.wait(0.03)
    assert bench.since(start_s)[1].max() == pytest.approx(0, abs=0.02)


@pytest.mark.parametrize(("idle", "volts"), [("TOP", 2), ("CENTER", 1), ("BOTTOM", 0), ("16383", 2)])
def test_the_rigol_rests_at_its_idle_level(idle, volts):
    bench = generator("DG1022Z")
    bench.say(f":FUNC PULS;:VOLT:LOW 0;HIGH 2;:BURS:TRIG:SOUR MAN;:BURS:IDLE {idle};:BURS ON;:OUTP ON")
    assert bench.volts() == pytest.approx(volts, abs=0.05)


def test_the_rigol_loses_commands_that_come_in_a_rush():
    bench = generator("DG1022Z")
    for hertz in range(1, 31):
        bench.emulator.handle(f":FREQ {hertz}".encode(), 0.002 * hertz)
    assert float(bench.say(":FREQ?")) < 30
    assert bench.say(":SYST:ERR?") == '0,"No error"'
