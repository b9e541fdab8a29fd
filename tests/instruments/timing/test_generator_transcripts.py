"""The exact text of a level and a pulse on each generator. Commands and replies are from the makers' guides."""

from instruments.drivers import dg1022z, keysight_33500b
from instruments.roles import Quantity
from tests.instruments.transcript import Transcript

RIGOL_CLEAR = (("*ESR?", "0"), (":SYST:ERR?", '0,"No error"'))
DONE = ("*OPC?", "1")
# Both hold the attenuators for ±2.04 V, and then rest at 0 V under a pulse of 4 mV.
HOLD = (
    *(":OUTP1:POL NORM", ":SOUR1:VOLT:RANG:AUTO ON", ":SOUR1:VOLT:HIGH 2.04", ":SOUR1:VOLT:LOW -2.04"),
    *(":SOUR1:VOLT:RANG:AUTO OFF", ":SOUR1:VOLT 0.004", ":SOUR1:VOLT:OFFS 0.002"),
)


def keysight(queries, *replies):
    shown = (each if isinstance(each, str) else f"{each:+.15E}" for each in replies)
    return f"{queries};*ESR?;:SYST:ERR?", ";".join([*shown, "+0", '+0,"No error"'])


def paced(first, *rest):
    return [first, *(step for command in rest for step in (DONE, command))]


def test_the_33500b_fires_one_pulse_into_an_open_load_from_the_bus():
    bench = Transcript(keysight_33500b.MODEL, "Agilent Technologies,33522B,MY1,5.00-1.19-2.00-58-00")
    source = bench.driver.source(1)
    with bench.expect(
        keysight(
            "*RST;*CLS;:OUTP1:LOAD INF;:SOUR1:FUNC PULS;:SOUR1:FUNC:PULS:HOLD DCYC;:SOUR1:BURS:MODE TRIG;"
            ":SOUR1:BURS:NCYC 1;:TRIG1:SOUR BUS;:SOUR1:BURS:STAT ON;:SOUR1:FUNC:PULS:DCYC 99;:OUTP1?;:OUTP1:LOAD?;"
            ":SOUR1:FUNC?;:SOUR1:FUNC:PULS:HOLD?;:SOUR1:BURS:MODE?;:SOUR1:BURS:NCYC?;:TRIG1:SOUR?;:SOUR1:BURS:STAT?;"
            ":SOUR1:FUNC:PULS:DCYC?",
            *("0", 9.9e37, "PULS", "DCYC", "TRIG", 1, "BUS", "1", 99),
        ),
        ";".join(HOLD),
    ):
        source.configure(Quantity.VOLTS, 2.0, 0.1)
    with bench.expect(
        ":SOUR1:VOLT:HIGH 1.5;:SOUR1:FUNC:PULS:PER 0.01",
        keysight(
            ":OUTP1:POL?;:SOUR1:VOLT:RANG:AUTO?;:SOUR1:VOLT:LOW?;:SOUR1:VOLT:HIGH?;:SOUR1:FUNC:PULS:PER?;"
            ":SOUR1:FUNC:PULS:WIDT?",
            *("NORM", "0", 0, 1.5, 0.01, 0.0099),
        ),
        ":OUTP1 ON",
        keysight(":OUTP1?", "1"),
        "*TRG",
    ):
        source.load_pulse(1.5, 0.0099)
        source.enable()
        source.fire()


def test_a_33500b_with_one_channel_is_not_asked_for_a_second():
    bench = Transcript(keysight_33500b.MODEL, "Agilent Technologies,33511B,MY1,5.00-1.19-2.00-58-00")
    with bench.expect(keysight("*CLS;:OUTP1 OFF;:OUTP1?", "0")):
        bench.driver.make_safe()


def test_the_dg1022z_turns_an_output_off_before_it_waits_for_anything():
    bench = Transcript(dg1022z.MODEL, "Rigol Technologies,DG1022Z,DG1,03.01.12")
    with bench.expect("*CLS", *paced(":OUTP1 OFF", ":OUTP2 OFF"), (":OUTP1?", "OFF"), (":OUTP2?", "OFF"), *RIGOL_CLEAR):
        bench.driver.make_safe()


def test_the_dg1022z_takes_one_command_at_a_time_for_a_negative_level_and_a_pulse():
    bench = Transcript(dg1022z.MODEL, "Rigol Technologies,DG1022Z,DG1,03.01.12")
    source = bench.driver.source(1)
    with bench.expect(
        *paced("*RST", "*CLS"),
        *paced(
            *(":OUTP1:IMP INF", ":SOUR1:FUNC PULS", ":SOUR1:BURS:MODE TRIG", ":SOUR1:BURS:NCYC 1"),
            *(":SOUR1:BURS:TRIG:SOUR MAN", ":SOUR1:BURS:IDLE BOTTOM", ":SOUR1:BURS ON", ":SOUR1:FUNC:PULS:DCYC 99"),
        ),
        *((":OUTP1?", "OFF"), (":OUTP1:IMP?", "9.900000E+37"), (":SOUR1:FUNC?", "PULSE")),
        *((":SOUR1:BURS:MODE?", "TRIG"), (":SOUR1:BURS:NCYC?", "1.000000E+00"), (":SOUR1:BURS:TRIG:SOUR?", "MAN")),
        *((":SOUR1:BURS:IDLE?", "BOTTOM"), (":SOUR1:BURS?", "ON"), (":SOUR1:FUNC:PULS:DCYC?", "9.900000E+01")),
        *RIGOL_CLEAR,
        *paced(*HOLD, ":SOUR1:VOLT:OFFS -0.998"),
    ):
        source.configure(Quantity.VOLTS, 2.0, 0.1)
        source.set(-1.0)
    with bench.expect(
        DONE,
        *paced(":SOUR1:VOLT:HIGH 1.5", ":SOUR1:FUNC:PULS:PER 0.01", ":SOUR1:FUNC:PULS:WIDT 0.0099"),
        *((":OUTP1:POL?", "NORMAL"), (":SOUR1:VOLT:RANG:AUTO?", "OFF"), (":SOUR1:VOLT:LOW?", "-1.000000E+00")),
        *((":SOUR1:VOLT:HIGH?", "1.500000E+00"), (":SOUR1:FUNC:PULS:PER?", "1.000000E-02")),
        *((":SOUR1:FUNC:PULS:WIDT?", "9.900000E-03"), *RIGOL_CLEAR),
        *(":OUTP1 ON", (":OUTP1?", "ON"), *RIGOL_CLEAR, ":SOUR1:BURS:TRIG", ":OUTP1 OFF"),
    ):
        source.load_pulse(1.5, 0.0099)
        source.enable()
        source.fire()
        source.disable()
