"""The exact text for the supplies, the load and the meter. Commands and reply shapes are the manuals'."""

import pytest

from instruments.drivers.catalog import model_for_identity, models
from instruments.errors import BenchError
from instruments.roles import Quantity
from tests.instruments.transcript import Transcript

V, A = Quantity.VOLTS, Quantity.AMPS
IDENTITIES = {
    "E36312A": "Keysight Technologies,E36312A,MY59001234,2.1.0-1.0.4-1.12",
    "DP832": "RIGOL TECHNOLOGIES,DP832,DP8C123456789,00.01.14",
    "SPD3303X": "Siglent Technologies,SPD3303X,SPD3XIDD4R0001,1.01.01.02.07R2,V3.0",
    "SDL1020X": "Siglent Technologies,SDL1020X,SDL13GCX4R0001,1.1.1.23R4",
    "34465A": "Keysight Technologies,34465A,MY57500001,A.03.00-02.40-03.00-00.52-02-01",
}
RIGOL_WELL = ("*ESR?", "0"), (":SYST:ERR?", '0,"No error"')
LOAD_WELL = ("*ESR?", "0"), (":SYST:ERR?", "+0, No error")
DONE = "*OPC?", "1"


def connected(model):
    return Transcript(models()[model], IDENTITIES[model])


def keysight(message, replies):
    return f"{message};*ESR?;:SYST:ERR?", f'{replies};+0;+0,"No error"'


def siglent(status):
    return ("SYST:STAT?", status), ("SYST:ERR?", "0 No Error")


@pytest.mark.parametrize(
    ("identity", "model"),
    [
        *((identity, model) for model, identity in IDENTITIES.items()),
        ("Agilent Technologies,B2902A,MY51140001,2.0.1225.1717", "B2902"),
        ("Keysight Technologies,B2902B,MY61390001,5.0.2029.1911", "B2902"),
        ("RIGOL TECHNOLOGIES,DP832A,DP8B123456789,00.01.14", "DP832"),
        ("Siglent Technologies, SPD3303X, SPD00001130025, 1.01.01.01.02, V3.0", "SPD3303X"),
        ("Siglent Technologies,SPD3303X-E,SPD3XIDD4R0001,1.01.01.02.07R2,V3.0", None),  # its steps are 10 mV
        ("Keysight Technologies,34461A,MY57500001,A.03.00", None),
        ("KEITHLEY INSTRUMENTS INC.,MODEL 2401,1234567,A01", None),
    ],
)
def test_a_model_is_known_by_its_identity_and_a_sister_with_other_figures_is_not(identity, model):
    found = model_for_identity(identity)
    assert (found and found.name) == model


def test_the_e36312a_is_limited_and_proven_before_it_goes_on_and_reports_constant_current():
    bench = connected("E36312A")
    source = bench.driver.source(2)
    with bench.expect(
        ":OUTP OFF,(@2);:VOLT 0,(@2);:CURR 0.1,(@2)",
        keysight(":OUTP? (@2);:VOLT? (@2);:CURR? (@2)", "0;+0.00000000E+00;+1.00000000E-01"),
        ":OUTP ON,(@2)",
        ":VOLT 4.2,(@2)",
        keysight(":OUTP? (@2);:VOLT? (@2)", "1;+4.20000000E+00"),
    ):
        source.configure(V, 5.0, 0.1)
        source.enable()
        source.set(4.2)
        bench.driver.sync()
    reading = ":MEAS:VOLT? (@2);:STAT:QUES:INST:ISUM2:COND?;:VOLT? (@2);:OUTP? (@2)"
    for state, limited in (("+2", False), ("+1", True), ("+0", True)):
        with bench.expect(keysight(reading, f"+4.19900000E+00;{state};+4.20000000E+00;1")):
            sample = source.read(V, 5.0, 0.02)
        assert (sample.value, sample.bound, sample.limited) == (4.199, pytest.approx(4.199 * 4e-4 + 5e-3), limited)


def test_the_e36312a_is_not_safe_while_an_output_stays_on():
    bench = connected("E36312A")
    message = "*CLS;:OUTP OFF,(@1);:OUTP OFF,(@2);:OUTP OFF,(@3);:OUTP? (@1);:OUTP? (@2);:OUTP? (@3)"
    with bench.expect(keysight(message, "0;0;0")):
        bench.driver.make_safe()
    with bench.expect(keysight(message, "0;0;1")), pytest.raises(BenchError, match=r"\(@3\) gives 1"):
        bench.driver.make_safe()


def dp832_on():
    bench = connected("DP832")
    source = bench.driver.source(3)
    with bench.expect(
        *(":OUTP CH3,OFF", ":SOUR3:VOLT 0", ":SOUR3:CURR 0.1"),
        *((":OUTP? CH3", "OFF"), (":SOUR3:VOLT?", "0.000"), (":SOUR3:CURR?", "0.100"), *RIGOL_WELL),
        *(":OUTP CH3,ON", ":SOUR3:VOLT 2"),
        *((":OUTP? CH3", "ON"), (":SOUR3:VOLT?", "2.000"), *RIGOL_WELL),
    ):
        source.configure(V, 5.0, 0.1)
        source.enable()
        source.set(2.003)  # without its option it has steps of 10 mV
        bench.driver.sync()
    return bench, source


def dp832_reading(values, mode):
    return (":MEAS:ALL? CH3", values), (":OUTP:MODE? CH3", mode), (":SOUR3:VOLT?", "2.000"), (":OUTP? CH3", "ON")


@pytest.mark.parametrize(("mode", "limited"), [("CV", False), ("CC", True), ("UR", True)])
def test_the_dp832_gets_one_command_a_message_and_says_when_it_has_lost_its_voltage(mode, limited):
    bench, source = dp832_on()
    with bench.expect(*dp832_reading("2.0000,0.0500,0.100", mode), *RIGOL_WELL):
        sample = source.read(A, 0.1, 0.02)
    assert (sample.value, sample.limited) == (0.05, limited)


def test_the_dp832s_text_in_place_of_a_reading_is_an_error():
    bench, source = dp832_on()
    with bench.expect(*dp832_reading("Command error", "CV"), *RIGOL_WELL), pytest.raises(BenchError, match="Command"):
        source.read(A, 0.1, 0.02)


def test_the_dp832_has_all_three_outputs_turned_off():
    bench = connected("DP832")
    off = [f":OUTP CH{n},OFF" for n in (1, 2, 3)]
    with bench.expect(*off, "*CLS", *((f":OUTP? CH{n}", "OFF") for n in (1, 2, 3)), *RIGOL_WELL):
        bench.driver.make_safe()


def test_the_spd3303x_is_made_safe_with_pauses_and_no_common_command():
    bench = connected("SPD3303X")
    start_s = bench.clock.now()
    with bench.expect(
        *("OUTP CH1,OFF", "OUTP CH2,OFF", "OUTP CH3,OFF"),
        *(("SYST:ERR?", "-113 Undefined header"), ("SYST:ERR?", "0 No Error"), *siglent("0x0004")),
    ):
        bench.driver.make_safe()
    assert bench.clock.now() - start_s >= 3 * 0.1


def test_the_spd3303x_shows_its_state_only_in_its_status_word():
    bench = connected("SPD3303X")
    source = bench.driver.source(2)
    with bench.expect(
        *("OUTP CH2,OFF", "CH2:VOLT 0", "CH2:CURR 0.1", ("CH2:VOLT?", "0.000"), ("CH2:CURR?", "0.100")),
        *(*siglent("0x0204"), "OUTP CH2,ON", "CH2:VOLT 30", ("CH2:VOLT?", "30.000"), *siglent("0x0224")),
    ):
        source.configure(V, 30.0, 0.1)
        source.enable()
        source.set(30.0)
        bench.driver.sync()
    reading = ("MEAS:VOLT? CH2", "30.000"), ("CH2:VOLT?", "30.000")
    for status, limited in (("0x0224", False), ("0x0225", False), ("0x0226", True)):
        with bench.expect(*reading, *siglent(status)):
            sample = source.read(V, 30.0, 0.02)
        assert (sample.value, sample.limited) == (30.0, limited)
    with bench.expect(*reading, *siglent("0x0204")), pytest.raises(BenchError, match="output 2 off"):
        source.read(V, 30.0, 0.02)


def test_an_spd3303x_that_stays_in_series_is_refused():
    bench = connected("SPD3303X")
    with bench.expect("OUTP:TRACK 0", *siglent("0x000C")), pytest.raises(BenchError, match="series"):
        bench.driver.reset()


def load_on():
    bench = connected("SDL1020X")
    load = bench.driver.source(1)
    with bench.expect(
        *(":INP:STAT OFF", DONE, ":CURR:TRAN:IRANG 30", DONE, ":CURR:TRAN:ALEV 0", DONE),
        *(":CURR:TRAN:SLEW:POS 2.5", DONE, ":CURR:TRAN:SLEW:NEG 2.5"),
        *((":INP:STAT?", "0"), (":CURR:TRAN:IRANG?", "30"), (":CURR:TRAN:ALEV?", "0.000000")),
        *((":CURR:TRAN:SLEW:POS?", "2.500000"), (":CURR:TRAN:SLEW:NEG?", "2.500000"), *LOAD_WELL),
        *(":INP:STAT ON", DONE, ":CURR:TRAN:BLEV 13", DONE, ":CURR:TRAN:BWID 0.0005"),
    ):
        load.configure(A, 15.0, 0.0)
        load.enable()
        load.load_pulse(13.0, 500e-6)
    return bench, load


def test_the_load_finishes_each_setting_before_the_next_and_fires_on_the_bus_trigger():
    bench, load = load_on()
    proofs = (":INP:STAT?", "1"), (":CURR:TRAN:BLEV?", "13.000000"), (":CURR:TRAN:BWID?", "0.000500")
    with bench.expect(*proofs, *LOAD_WELL, "*TRG", DONE):
        bench.driver.sync()
        load.fire()


def test_a_level_that_the_load_clamped_in_silence_is_caught():
    bench, _ = load_on()
    proofs = (":INP:STAT?", "1"), (":CURR:TRAN:BLEV?", "5.000000"), (":CURR:TRAN:BWID?", "0.000500")
    with bench.expect(*proofs, *LOAD_WELL), pytest.raises(BenchError, match=r"gives 5\.000000, where 13"):
        bench.driver.sync()


def test_the_second_line_feed_of_the_loads_error_is_not_taken_for_the_next_reply():
    bench = connected("SDL1020X")
    error = ":SYST:ERR?", b"-113,Undefined header,:CURR:NOPE\n\n"
    with bench.expect(("*ESR?", "32"), error), pytest.raises(BenchError, match="Undefined header"):
        bench.driver.sync()
    with bench.expect(":INP:STAT OFF", DONE, "*CLS", (":INP:STAT?", "0"), *LOAD_WELL):
        bench.driver.make_safe()


def meter_reading(reply):
    bench = connected("34465A")
    meter = bench.driver.meter()
    with bench.expect(
        ':SENS:FUNC "VOLT";:SENS:VOLT:DC:RANG 1;:SENS:VOLT:DC:NPLC 10;:SENS:VOLT:DC:ZERO:AUTO ON;'
        ":SENS:VOLT:DC:IMP:AUTO ON"
    ):
        meter.prepare(V, 0.5, 0.2)
    queries = ":READ?;:SENS:FUNC?;:SENS:VOLT:DC:RANG?;:SENS:VOLT:DC:NPLC?;:SENS:VOLT:DC:ZERO:AUTO?"
    return (
        bench,
        meter,
        keysight(f"{queries};:SENS:VOLT:DC:IMP:AUTO?", f'{reply};"VOLT";+1.00000000E+00;+1.00000000E+01;1;1'),
    )


def test_the_meter_goes_up_a_range_on_an_overload_and_gives_that_ranges_bound():
    bench, meter, overload = meter_reading("+9.90000000E+37")
    again = keysight(":SENS:VOLT:DC:RANG 10;:READ?;:SENS:VOLT:DC:RANG?", "+4.27150000E+00;+1.00000000E+01")
    with bench.expect(overload, again):
        sample = meter.read()
    assert (sample.value, sample.bound) == (4.2715, pytest.approx(30e-6 * 4.2715 + 4e-6 * 10))


@pytest.mark.parametrize("reply", ["+9.91000000E+37", "+4.2715", "+4.27150000E+00,+4.27150000E+00"])
def test_the_meters_missing_cut_or_doubled_reading_is_an_error(reply):
    bench, meter, reading = meter_reading(reply)
    with bench.expect(reading), pytest.raises(BenchError):
        meter.read()
