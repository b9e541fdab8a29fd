"""The emulators alone, against their manuals: what they refuse, how they start, and the traps that they keep."""

import re

import pytest

from tests.instruments.sources.rig import Rig

SCPI = ["B2902", "2450", "2400", "E36312A", "DP832", "34465A"]
SUPPLY_ON = {
    "E36312A": ["VOLT 2,(@1)", "OUTP 1,(@1)"],
    "DP832": [":SOUR1:VOLT 2", ":OUTP CH1,ON"],
    "SPD3303X": ["CH1:VOLT 2", "OUTP CH1,ON"],
}
SMU_ON = {
    "B2902": ":SOUR:VOLT:RANG 2;:SENS:CURR:PROT 0.01;:SOUR:VOLT 2;:OUTP ON",
    "2450": ":SOUR:VOLT:RANG 2;:SOUR:VOLT:ILIM 0.01;:SOUR:VOLT 2;:OUTP ON",
    "2400": ":SOUR:VOLT:RANG 2;:SENS:CURR:PROT 0.01;:SOUR:VOLT 2;:OUTP ON",
    "2602B": "smua.source.rangev=6 smua.source.limiti=0.01 smua.source.levelv=2 smua.source.output=1",
}


def told(model, *messages, ohm=None):
    rig = Rig(model, ohm)
    for message in messages:
        rig.say(message)
    return rig


def codes(rig):
    return [code for code, _ in rig.emulator.errors]


@pytest.mark.parametrize("model", [*SCPI, "SPD3303X", "SDL1020X"])
def test_an_unknown_query_gets_no_reply_and_queues_an_error(model):
    rig = Rig(model)
    assert rig.say(":NOPE?") is None
    assert rig.say("SYST:ERR?").startswith("-113")


@pytest.mark.parametrize(
    ("model", "reply"),
    [
        ("B2902", '+0,"No error"'),
        ("2450", '0,"No error;0;0 0"'),
        ("2400", '0,"No error"'),
        ("E36312A", '+0,"No error"'),
        ("DP832", '0,"No error"'),
        ("SPD3303X", "0 No Error"),
        ("SDL1020X", "+0, No error"),
        ("34465A", '+0,"No error"'),
    ],
)
def test_each_model_words_its_empty_queue_in_its_own_way(model, reply):
    assert Rig(model).say("SYST:ERR?") == reply


@pytest.mark.parametrize(
    ("model", "message", "code"),
    [
        ("B2902", ":SOUR:VOLT:ILIM 0.01", -113),
        ("B2902", ":SOUR3:VOLT 1", -114),
        ("B2902", ":SOUR:VOLT:RANG 2;:SOUR:VOLT 3", -222),
        ("B2902", ":OUTP ON;:OUTP:LOW FLO", -221),
        ("B2902", ":TRIG:TIM 1e-5", -222),
        ("B2902", ":SOUR:LIST:VOLT " + ",".join("0" * 2501), -223),
        ("2450", ":SENS:CURR:PROT 0.01", -113),
        ("2450", ":VOLT 1", -113),
        ("2450", ":SENS:CURR:NPLC 0.001", -222),
        ("2450", ":SOUR:LIST:VOLT " + ",".join("0" * 101), -223),
        ("2450", ':TRIG:BLOC:CONF:REC 1,"VoltCustomSweepList"', -224),
        ("2400", ":SOUR:VOLT:ILIM 0.01", -113),
        ("2400", ":SOUR:CURR 1.1", -222),
        ("2400", ":READ?", 803),
        ("2602B", ":SOUR:VOLT 1", -285),
        ("2602B", "smuc.source.levelv=1", -286),
        ("2602B", "smua.nope()", -286),
        ("E36312A", "VOLT 6.2,(@1)", -222),
        ("DP832", ":SOUR3:VOLT 6", -222),
        ("DP832", ":SOUR1:VOLT -1", -222),
        ("SPD3303X", "*RST", -113),
        ("SPD3303X", "OUTP? CH1", -113),
        ("34465A", ":TRIG:SOUR BUS;:READ?", -214),
    ],
    ids=lambda each: str(each)[:40],
)
def test_another_models_command_or_a_bad_value_is_refused_with_no_reply(model, message, code):
    rig = Rig(model)
    assert rig.say(message) is None
    assert codes(rig) == [code]


@pytest.mark.parametrize(
    ("model", "query", "reply"),
    [
        ("B2902", ":OUTP?;:OUTP:ON:AUTO?;:OUTP:LOW?;:OUTP:OFF:MODE?;:SOUR:WAIT?;:SENS:WAIT?", "0;1;GRO;NORM;1;1"),
        ("B2902", ":SENS:CURR:PROT?;:SENS:VOLT:PROT?", "+1.000000E-04;+2.000000E+00"),
        ("2450", ":OUTP?;:OUTP:VOLT:SMOD?;:SOUR:VOLT:RANG?;:SOUR:CURR:VLIM?", "0;NORM;2.000000E-02;2.100000E+01"),
        (
            "2400",
            ":SOUR:VOLT:RANG?;:SENS:CURR:PROT?;:FORM:ELEM?",
            "+2.100000E+01;+1.050000E-04;VOLT,CURR,RES,TIME,STAT",
        ),
        ("2602B", "print(smua.source.limiti, smua.source.offmode)", "1.00000e-01\t0.00000e+00"),
        ("E36312A", "CURR? (@1,2)", "+5.00000000E+00,+1.00000000E+00"),
        ("DP832", ":SOUR3:CURR?;:OUTP? CH3", "3.000;OFF"),
        ("34465A", ":VOLT:NPLC?;:VOLT:IMP:AUTO?", "+1.00000000E+01;0"),
    ],
)
def test_each_model_starts_in_its_real_reset_state(model, query, reply):
    assert Rig(model).say(query) == reply


@pytest.mark.parametrize(("model", "message"), [("B2902", ":INIT"), ("B2902", ":MEAS?"), ("2400", ":MEAS:CURR?")])
def test_a_reading_or_a_trigger_switches_the_output_on_unasked(model, message):
    assert told(model, ":SOUR:VOLT 1.5", message, ohm=1e6).true().volts == pytest.approx(1.5, abs=0.002)


def test_the_b2902_earths_its_low_terminal_until_told_to_float():
    rig = Rig("B2902", low="middle")
    rig.battery(3.5, 1e3, "middle")
    rig.true()
    assert rig.circuit.volts("middle") == pytest.approx(0, abs=0.01)
    rig.say(":OUTP:LOW FLO")
    rig.true()
    assert rig.circuit.volts("middle") == pytest.approx(3.5, abs=0.01)


def test_the_b2902_orders_its_elements_itself_and_has_no_data_for_a_function_that_is_off():
    rig = told("B2902", SMU_ON["B2902"], ':SENS:FUNC:OFF:ALL;:SENS:FUNC "CURR";:FORM:ELEM:SENS CURR,VOLT', ohm=1e3)
    rig.true()
    volts, amps = rig.say(":MEAS? (@1)").split(",")
    assert (volts, float(amps)) == ("+9.910000E+37", pytest.approx(2e-3, rel=0.01))


def test_the_b2902_runs_as_many_steps_as_its_count_and_then_goes_back():
    listing = ":SOUR:VOLT:MODE LIST;:SOUR:LIST:VOLT 1,0.5;:TRIG:SOUR TIM;:TRIG:TIM 0.01;:INIT:TRAN"
    rig = told("B2902", SMU_ON["B2902"], ohm=1e6)
    rig.true()
    rig.say(listing)
    volts = rig.volts_between(rig.now, rig.now + 0.05)
    assert (volts.min(), volts[-1]) == pytest.approx((1.0, 2.0), abs=0.002)


@pytest.mark.parametrize("model", ["2450", "2400", "2602B"])
def test_a_keithley_that_is_off_still_forces_zero_volts(model):
    rig = Rig(model)
    rig.battery(3.0, 10e6)
    assert rig.true().volts == pytest.approx(0, abs=0.001)


@pytest.mark.parametrize("model", ["2450", "2400"])
def test_a_low_fixed_current_range_collapses_the_supply(model):
    rig = told(model, SMU_ON[model], ":SENS:CURR:RANG 1e-6", ohm=100e3)
    assert rig.true().volts == pytest.approx(1.05e-6 * 100e3, rel=0.01)


@pytest.mark.parametrize(
    ("model", "change", "overshoot_v"),
    [
        ("B2902", ":SOUR:VOLT:RANG 20", 0.25),
        ("2450", ":SOUR:VOLT:RANG 20", 0.25),
        ("2602B", "smua.source.rangev=40", 0.3),
    ],
)
def test_a_change_of_source_range_overshoots(model, change, overshoot_v):
    rig = told(model, SMU_ON[model], ohm=1e6)
    rig.true()
    rig.say(change)
    assert rig.volts_between(rig.now, rig.now + 0.001).max() == pytest.approx(2 + overshoot_v, abs=0.02)


def test_a_current_read_before_its_range_has_settled_is_wrong():
    rig = told("B2902", SMU_ON["B2902"], ohm=40e6)
    rig.true()
    assert float(rig.say(":SENS:CURR:RANG 1e-7;:MEAS:CURR?")) > 55e-9
    rig.wait(0.01)
    assert float(rig.say(":MEAS:CURR?")) == pytest.approx(50e-9, abs=0.3e-9)


def test_the_2400_shows_the_setting_for_what_it_does_not_measure():
    rig = told("2400", SMU_ON["2400"], ohm=10)
    volts, amps, ohms, _, status = rig.say(":READ?").split(",")
    assert (volts, ohms) == ("+2.000000E+00", "+9.910000E+37")  # though 10 mA gives only 0.1 V
    assert float(amps) == pytest.approx(0.01, rel=0.002)
    assert int(float(status)) & 1 << 3


def test_the_2400_drops_its_output_when_its_function_changes():
    assert told("2400", SMU_ON["2400"]).say(":SOUR:FUNC CURR;:OUTP?") == "0"


def stepping_2450(timer):
    rig = told("2450", SMU_ON["2450"], ohm=1e6)
    rig.true()
    rig.say(':SOUR:LIST:VOLT 1.5,1,0.5;:TRIG:BLOC:NOT 1,1;:TRIG:BLOC:CONF:REC 2,"VoltCustomSweepList"')
    rig.say(':TRIG:BLOC:WAIT 3,TIM1;:TRIG:BLOC:CONF:NEXT 4,"VoltCustomSweepList";:TRIG:BLOC:BRAN:COUN 5,2,3')
    rig.say(f":TRIG:TIM1:STAR:STIM NOT1;:TRIG:TIM1:{timer}")
    return rig


@pytest.mark.parametrize(
    ("timer", "last_v"), [("COUN 2", 1.5), ("DEL 0.01;STAT ON", 1.0), ("DEL 0.01;COUN 2;STAT ON", 0.5)]
)
def test_the_2450_steps_only_as_far_as_an_enabled_timer_counts(timer, last_v):
    rig = stepping_2450(timer)
    rig.say(":INIT")
    rig.wait(1.0)
    assert (rig.true().volts, codes(rig)) == (pytest.approx(last_v, abs=0.001), [])


def test_the_2450_cannot_step_faster_than_it_recalls_and_brings_back_the_limit_stored_with_its_list():
    rig = stepping_2450("DEL 1e-4;COUN 0;STAT ON")
    rig.say(":SOUR:VOLT:ILIM 0.001;:INIT")
    start_s = rig.now
    rig.wait(0.01)
    first, second = (rig.port.crossing(level, False, start_s, rig.now) for level in (1.25, 0.75))
    assert second - first == pytest.approx(1.2e-3, rel=0.01)
    assert float(rig.say(":SOUR:VOLT:ILIM?")) == 0.01


def test_the_2602b_speaks_only_when_it_prints_and_gives_current_first():
    rig = told("2602B", SMU_ON["2602B"], ohm=1e3)
    assert rig.say("smua.measure.iv()") is None
    reply = rig.say("print(smua.measure.iv())")
    assert re.fullmatch(r"\d\.\d{5}e-03\t\d\.\d{5}e\+00", reply)
    assert list(map(float, reply.split())) == pytest.approx([2e-3, 2.0], rel=0.003)
    assert rig.say("smua.measure.rangei=1e-6 print(smua.measure.i(), smua.source.compliance)") == "9.91000e+37\tfalse"


def test_a_lua_syntax_error_runs_nothing_and_a_run_time_error_stops_the_rest():
    rig = told("2602B", "a=1 b=", "c=1 nope() d=1")
    assert rig.say("print(a, c, d)") == "nil\t1.00000e+00\tnil"
    assert codes(rig) == [-285, -286]


@pytest.mark.parametrize("model", SUPPLY_ON)
def test_a_supply_cannot_sink(model):
    rig = told(model, *SUPPLY_ON[model])
    rig.battery(4.0, 10)
    rig.wait(0.5)
    true = rig.true()
    assert true.volts > 3.98
    assert true.amps >= -1.001e-3  # its bleeder; holding 2 V would take 200 mA


@pytest.mark.parametrize("model", SMU_ON)
def test_an_smu_sinks(model):
    rig = told(model, SMU_ON[model])
    rig.battery(4.0, 1e3)
    true = rig.true()
    assert (true.volts, true.amps) == pytest.approx((2.0, -2e-3), rel=0.003)


@pytest.mark.parametrize("model", SUPPLY_ON)
def test_a_supply_falls_slowly_and_is_no_open_circuit_when_off(model):
    rig = told(model, *SUPPLY_ON[model])
    rig.wait(0.1)
    rig.say(SUPPLY_ON[model][0].replace(" 2", " 0"))
    rig.wait(0.02)
    assert rig.true().volts > 1.0
    off = Rig(model)
    off.battery(3.0, 100e3)
    assert off.true().volts < 0.01


def test_clearing_the_dp832s_protection_by_its_source_command_turns_the_output_back_on():
    trip = ":SOUR1:VOLT:PROT 1;:SOUR1:VOLT:PROT:STAT ON;:SOUR1:VOLT 0.5"
    for clear, state in ((":SOUR1:VOLT:PROT:CLE", "ON"), (":OUTP:OVP:CLEAR", "OFF")):
        rig = told("DP832", *SUPPLY_ON["DP832"], trip)
        assert rig.say(":SOUR1:VOLT:PROT:TRIP?;:OUTP? CH1") == "YES;OFF"
        assert rig.say(f"{clear};:OUTP? CH1") == state


def test_the_spd3303x_loses_a_command_that_comes_too_soon_or_ends_in_a_carriage_return():
    rig = Rig("SPD3303X")
    rig.emulator.handle(b"CH1:VOLT 1", 0.0)
    rig.emulator.handle(b"CH1:VOLT 2", 0.01)
    rig.say("CH1:VOLT 3\r\n")
    assert rig.say("CH1:VOLT?") == "1.000"


def test_the_load_clamps_in_silence_and_joins_chained_replies():
    rig = told("SDL1020X", ":CURR:IRANG 5", ":CURR 13", ":CURR:SLEW:POS 2.5")
    assert (rig.say(":CURR?;:CURR:SLEW:POS?"), codes(rig)) == ("5.0000000.500000", [])


def test_the_load_garbles_a_burst_and_ends_an_error_in_two_line_feeds():
    rig = Rig("SDL1020X")
    rig.emulator.handle(b":CURR 1", 0.0)
    rig.emulator.handle(b":CURR:SLEW:POS 1", 0.002)
    assert re.fullmatch(r"-113,Undefined header,.+\n", rig.say("SYST:ERR?"))


def test_the_load_keeps_its_range_while_on_and_goes_off_when_its_mode_is_set():
    rig = told("SDL1020X", ":INP 1", ":CURR:IRANG 5")
    assert rig.say(":CURR:IRANG?") == "30"
    rig.say(":FUNC CURR")
    assert rig.say(":INP?") == "0"


@pytest.mark.parametrize(("trigger", "lowest_v"), [("MANU", 4.0), ("BUS", 3.0)])
def test_the_load_takes_a_bus_trigger_only_from_that_source(trigger, lowest_v):
    pulse = ":CURR:TRAN:MODE PULS", ":FUNC:TRAN CURR", ":CURR:TRAN:BLEV 10", ":CURR:TRAN:BWID 0.01"
    rig = told("SDL1020X", *pulse, f":TRIG:SOUR {trigger}", ":INP 1")
    rig.battery(4.0, 0.1)
    rig.say("*TRG")
    assert rig.volts_between(rig.now, rig.now + 0.02).min() == pytest.approx(lowest_v, abs=0.01)


def test_the_meter_loads_its_input_with_ten_megohms_again_after_each_configure():
    rig = Rig("34465A")
    rig.battery(4.0, 10e6)
    assert float(rig.say(":VOLT:IMP:AUTO ON;:READ?")) == pytest.approx(4.0, abs=0.004)
    start_s = rig.now
    assert float(rig.say(":MEAS:VOLT:DC? 10")) == pytest.approx(2.0, abs=0.001)
    assert rig.now - start_s == pytest.approx(0.4, abs=0.001)  # ten cycles, doubled by auto-zero


def test_the_meter_reads_over_the_aperture_or_the_cycles_whichever_was_set_last():
    rig = Rig("34465A")
    for setting, reading_s in ((":VOLT:APER 0.05", 0.1), (":VOLT:NPLC 1", 0.04)):
        start_s = rig.now
        rig.say(f":VOLT:RANG 10;{setting};:READ?")
        assert rig.now - start_s == pytest.approx(reading_s, abs=0.001)
