"""The exact text between each SMU's driver and its instrument. Commands and reply shapes are the manuals'."""

import pytest

from instruments.drivers.catalog import models
from instruments.errors import BenchError
from instruments.roles import Quantity
from tests.instruments.transcript import Transcript

V, A = Quantity.VOLTS, Quantity.AMPS


class Smu(Transcript):
    """A step is one message. Its parts are commands, and pairs of a query and its reply."""

    connecting = ()

    def __init__(self, channel=1):
        super().__init__(models()[self.model], self.identity, *self.connecting)
        self.source = self.driver.source(channel)

    def posts(self, *commands):
        return ";".join(commands)

    def proves(self, *parts, status=None):
        commands = [part for part in parts if isinstance(part, str)]
        queries, replies = zip(
            *(part for part in parts if not isinstance(part, str)), *self.status(status), strict=True
        )
        return self.exchange(commands, queries, replies)

    def status(self, replies):
        return zip(("*ESR?", ":SYST:ERR?"), replies or self.all_well, strict=True)

    def exchange(self, commands, queries, replies):
        return ";".join((*commands, *queries)), ";".join(replies)


class B2902(Smu):
    model, identity = "B2902", "Keysight Technologies,B2902A,MY51140001,3.4.2011.5100"
    all_well = "+0", '+0,"No error"'
    proofs = (":SOUR2:VOLT?", "+0.000000E+00"), (":OUTP2?", "1")

    def __init__(self):
        super().__init__(channel=2)

    def switch_on(self, range_reply="+2.000000E+01"):
        configure = self.posts(
            ":OUTP2 OFF;:SOUR2:FUNC:MODE VOLT;:OUTP2:LOW FLO;:SOUR2:VOLT 0;:SOUR2:VOLT:RANG 20",
            ":SENS2:CURR:PROT 0.001;:SENS2:CURR:RANG 0.001",
        )
        proof = self.proves(
            (":OUTP2?", "0"),
            (":SOUR2:FUNC:MODE?", "VOLT"),
            (":OUTP2:LOW?", "FLO"),
            (":SOUR2:VOLT?", "+0.000000E+00"),
            (":SOUR2:VOLT:RANG?", range_reply),
            (":SENS2:CURR:PROT?", "+1.000000E-03"),
            (":SENS2:CURR:RANG?", "+1.000000E-03"),
        )
        with self.expect(configure, proof, ":OUTP2 ON", self.proves((":OUTP2?", "1"))):
            switch_on(self.source, floating=True)
        return self

    def reading(self, reply, tripped="0", status=None):
        return self.proves(
            ":SENS2:CURR:NPLC 1",
            (":MEAS:CURR? (@2)", reply),
            (":SENS2:CURR:PROT:TRIP?", tripped),
            (":SENS2:CURR:NPLC?", "+1.000000E+00"),
            *self.proofs,
            status=status,
        )


class K2450(Smu):
    model, identity = "2450", "KEITHLEY INSTRUMENTS,MODEL 2450,04096331,1.7.12b"
    connecting = (("*LANG?", "SCPI"),)
    all_well = "0", '0,"No error;0;0 0"'

    def switch_on(self):
        configure = self.posts(
            ':OUTP OFF;:SOUR:FUNC VOLT;:SENS:FUNC "CURR";:SOUR:VOLT 0;:SOUR:VOLT:RANG 20',
            ":SENS:CURR:RANG 0.001;:SOUR:VOLT:ILIM 0.001",
        )
        proof = self.proves(
            (":OUTP?", "0"),
            (":SOUR:FUNC?", "VOLT"),
            (":SENS:FUNC?", '"CURR:DC"'),
            (":SOUR:VOLT?", "0"),
            (":SOUR:VOLT:RANG?", "20"),
            (":SENS:CURR:RANG?", "0.001"),
            (":SOUR:VOLT:ILIM?", "0.001"),
        )
        with self.expect(configure, proof, ":OUTP ON", self.proves((":OUTP?", "1"))):
            switch_on(self.source)
        return self

    def reading(self, reply, tripped="0", status=None):
        return self.proves(
            ":SENS:CURR:NPLC 1;:SOUR:VOLT:READ:BACK OFF",
            (":READ?", reply),
            (":SOUR:VOLT:ILIM:TRIP?", tripped),
            (":SENS:CURR:NPLC?", "1"),
            (":SOUR:VOLT?", "0"),
            (":OUTP?", "1"),
            (":SOUR:VOLT:READ:BACK?", "0"),
            status=status,
        )


class K2400(Smu):
    model, identity = "2400", "KEITHLEY INSTRUMENTS INC.,MODEL 2400,1234567,C30 Mar 17 2006 09:29:29/A02 /K/J"
    all_well = "0", '0,"No error"'

    def switch_on(self):
        configure = self.posts(
            ":OUTP OFF;:SOUR:FUNC VOLT;:SOUR:VOLT 0;:SOUR:VOLT:RANG 20;:SENS:CURR:PROT 0.001;:SENS:CURR:RANG 0.001"
        )
        proof = self.proves(
            (":OUTP?", "0"),
            (":SOUR:FUNC?", "VOLT"),
            (":SOUR:VOLT?", "0.000000E+00"),
            (":SOUR:VOLT:RANG?", "21.00"),
            (":SENS:CURR:PROT?", "1.000000E-03"),
            (":SENS:CURR:RANG?", "1.050000E-03"),
        )
        with self.expect(configure, proof, ":OUTP ON", self.proves((":OUTP?", "1"))):
            switch_on(self.source)
        return self

    def reading(self, reply, tripped="+2.150800E+04", status=None):
        return self.proves(
            ':SENS:CURR:NPLC 1;:SENS:FUNC "CURR"',
            (":READ?", f"+0.000000E+00,{reply},{tripped}"),
            (":SENS:CURR:NPLC?", "1.00"),
            (":SOUR:VOLT?", "0.000000E+00"),
            (":OUTP?", "1"),
            (":SENS:FUNC?", '"CURR:DC"'),
            status=status,
        )


class K2602B(Smu):
    model, identity = "2602B", "Keithley Instruments Inc., Model 2602B, 4388888, 3.2.2"
    zero, one, two, milli = "0.000000000e+00", "1.000000000e+00", "2.000000000e+00", "1.000000000e-03"

    def __init__(self):
        super().__init__(channel=2)

    def status(self, replies):
        return zip(("errorqueue.count", "tripbench"), replies or (self.zero, "true"), strict=True)

    def exchange(self, commands, queries, replies):
        return ";".join((*commands, f"print({','.join(queries)})")), "\t".join(replies)

    def switch_on(self):
        configure = self.posts(
            "smub.source.output=0;smub.source.func=smub.OUTPUT_DCVOLTS;smub.source.levelv=0;smub.source.rangev=6",
            "smub.source.limiti=0.001;smub.measure.rangei=0.001",
        )
        proof = self.proves(
            ("smub.source.output", self.zero),
            ("smub.source.func", self.one),
            ("smub.source.levelv", self.zero),
            ("smub.source.rangev", "6.000000000e+00"),
            ("smub.source.limiti", self.milli),
            ("smub.measure.rangei", self.milli),
        )
        with self.expect(configure, proof, "smub.source.output=1", self.proves(("smub.source.output", self.one))):
            switch_on(self.source)
        return self

    def reading(self, reply, tripped="false", status=None):
        return self.proves(
            "smub.measure.nplc=1",
            ("smub.measure.i()", reply),
            ("smub.source.compliance", tripped),
            ("smub.measure.nplc", self.one),
            ("smub.source.levelv", self.zero),
            ("smub.source.output", self.one),
            status=status,
        )


def switch_on(source, **options):
    source.configure(V, 4.6, 1e-3, **options)
    source.enable()
    source.instrument.sync()


@pytest.mark.parametrize(
    ("smu", "reply", "bound"),
    [
        (B2902, "+4.000000E-04", 0.02e-2 * 4e-4 + 200e-9),
        (K2450, "4.000000E-04", 0.02e-2 * 4e-4 + 60e-9),
        (K2400, "+4.000000E-04", 0.027e-2 * 4e-4 + 60e-9),
        (K2602B, "4.000000000e-04", 0.02e-2 * 4e-4 + 200e-9),
    ],
)
def test_ranges_and_limit_are_proven_before_the_output_goes_on_and_a_reading_has_its_bound(smu, reply, bound):
    bench = smu().switch_on()
    with bench.expect(bench.reading(reply)):
        sample = bench.source.read(A, 1e-3, 0.02)
    assert (sample.value, sample.bound, sample.limited) == (4e-4, pytest.approx(bound), False)


@pytest.mark.parametrize(
    ("smu", "reply", "tripped"),
    [
        (B2902, "+1.000000E-03", "1"),
        (K2450, "1.000000E-03", "1"),
        (K2400, "+1.000000E-03", "+2.151600E+04"),  # bit 3
        (K2400, "+1.000000E-03", "+8.704400E+04"),  # bit 16, the measure range's own limit
        (K2602B, "1.000000000e-03", "true"),
    ],
)
def test_compliance_is_flagged(smu, reply, tripped):
    bench = smu().switch_on()
    with bench.expect(bench.reading(reply, tripped)):
        assert bench.source.read(A, 1e-3, 0.02).limited


@pytest.mark.parametrize(
    ("smu", "reply"),
    [
        (B2902, "+9.900000E+37"),
        (B2902, "-9.900000E+37"),
        (B2902, "+9.910000E+37"),
        (B2902, "+4.0000"),
        (K2450, "9.9E+37"),
        (K2450, "4.000000E-0"),
        (K2400, "+9.900000E+37"),
        (K2400, "+9.910000E+37"),
        (K2602B, "9.910000000e+37"),
        (K2602B, "4.00000e-04"),
        (K2602B, "nil"),
    ],
)
def test_an_overload_a_missing_value_or_a_cut_number_is_never_a_reading(smu, reply):
    bench = smu().switch_on()
    with bench.expect(bench.reading(reply)), pytest.raises(BenchError):
        bench.source.read(A, 1e-3, 0.02)


@pytest.mark.parametrize(
    ("smu", "reply", "status", "cause"),
    [
        (B2902, "+4.000000E-04", ("+32", '-113,"Undefined header"'), "Undefined header"),
        (B2902, "+4.000000E-04", ("+128", '+0,"No error"'), "switched off and on"),
        (K2450, "4.000000E-04", ("32", '-113,"Undefined header;1;2024/05/06 10:11:12.131"'), "Undefined header"),
        (K2400, "+4.000000E-04", ("16", '803,"Not permitted with OUTPUT off"'), "803"),
        (K2602B, "4.000000000e-04", (K2602B.zero, "nil"), "switched off and on"),
    ],
)
def test_a_good_number_is_dropped_if_the_instrument_reports_trouble(smu, reply, status, cause):
    bench = smu().switch_on()
    with bench.expect(bench.reading(reply, status=status)), pytest.raises(BenchError, match=cause):
        bench.source.read(A, 1e-3, 0.02)


def test_the_2602b_is_asked_for_the_error_that_it_counted():
    bench = K2602B()
    error = "-2.860000000e+02\tTSP Runtime error at line 1\t2.000000000e+01\t1.000000000e+00"
    with (
        bench.expect(bench.proves(status=(bench.one, "true")), ("print(errorqueue.next())", error)),
        pytest.raises(BenchError, match="TSP Runtime error"),
    ):
        bench.driver.sync()


def test_an_output_stays_off_if_its_range_did_not_take():
    with pytest.raises(BenchError, match=r"RANG\? gives \+2.000000E\+00, where 20"):
        B2902().switch_on(range_reply="+2.000000E+00")


def test_a_2450_that_speaks_tsp_is_refused():
    with pytest.raises(BenchError, match="command set 'TSP'"):
        Transcript(models()["2450"], K2450.identity, ("*LANG?", "TSP"))


def test_the_b2902_is_made_safe_by_stopping_lists_and_opening_both_outputs():
    bench = B2902()
    step = bench.proves(
        "*CLS;:ABOR (@1,2);:OUTP1 OFF;:OUTP2 OFF;:OUTP1:OFF:MODE HIZ;:OUTP2:OFF:MODE HIZ",
        (":OUTP1?", "0"),
        (":OUTP2?", "0"),
        (":OUTP1:OFF:MODE?", "HIZ"),
        (":OUTP2:OFF:MODE?", "HIZ"),
    )
    with bench.expect(step):
        bench.driver.make_safe()


@pytest.mark.parametrize(("smu", "modes"), [(K2400, [":OUTP:SMOD"]), (K2450, [":OUTP:VOLT:SMOD", ":OUTP:CURR:SMOD"])])
def test_a_keithley_is_made_safe_in_its_high_impedance_mode(smu, modes):
    bench = smu()
    commands = [f"{mode} HIMPedance" for mode in modes]
    step = bench.proves(
        "*CLS;:ABOR", *commands, ":OUTP OFF", *((f"{mode}?", "HIMP") for mode in modes), (":OUTP?", "0")
    )
    with bench.expect(step):
        bench.driver.make_safe()


def test_the_2602b_is_made_safe_in_its_high_impedance_mode():
    bench = K2602B()
    step = bench.proves(
        "smua.abort();smub.abort();errorqueue.clear()",
        "smua.source.offmode=smua.OUTPUT_HIGH_Z;smua.source.output=0",
        "smub.source.offmode=smub.OUTPUT_HIGH_Z;smub.source.output=0",
        "format.asciiprecision=10;tripbench=true",
        ("smua.source.offmode", bench.two),
        ("smua.source.output", bench.zero),
        ("smub.source.offmode", bench.two),
        ("smub.source.output", bench.zero),
        ("format.asciiprecision", "1.000000000e+01"),
    )
    with bench.expect(step):
        bench.driver.make_safe()


@pytest.mark.parametrize(
    ("smu", "loading", "start"),
    [
        (
            B2902,
            ":SOUR2:LIST:VOLT 3.5,4,4.5;:SOUR2:VOLT:MODE LIST;:SOUR2:FUNC:TRIG:CONT ON;:SOUR2:WAIT OFF;"
            ":SENS2:WAIT OFF;:TRIG2:TRAN:SOUR TIMer;:TRIG2:TRAN:TIM 0.01;:TRIG2:TRAN:COUN 3",
            ":INIT:TRAN (@2)",
        ),
        (
            K2450,
            ":SOUR:LIST:VOLT 3.5,4,4.5;:TRIG:TIM1:STAT OFF;:TRIG:TIM1:DEL 0.01;:TRIG:TIM1:COUN 2;"
            ':TRIG:TIM1:STAR:STIM NOTify1;:TRIG:TIM1:STAT ON;:TRIG:LOAD "Empty";:TRIG:BLOC:NOT 1,1;'
            ':TRIG:BLOC:CONF:REC 2,"VoltCustomSweepList",1;:TRIG:BLOC:WAIT 3,TIM1;'
            ':TRIG:BLOC:CONF:NEXT 4,"VoltCustomSweepList";:TRIG:BLOC:BRAN:COUN 5,2,3',
            ":INIT",
        ),
        (
            K2602B,
            "tripbench_smub={3.5,4,4.5};smub.trigger.source.listv(tripbench_smub);"
            "smub.trigger.source.action=smub.ENABLE;smub.trigger.endpulse.action=smub.SOURCE_HOLD;"
            "smub.trigger.endsweep.action=smub.SOURCE_HOLD;smub.trigger.source.stimulus=trigger.timer[2].EVENT_ID;"
            "trigger.timer[2].stimulus=smub.trigger.ARMED_EVENT_ID;trigger.timer[2].passthrough=true;"
            "trigger.timer[2].delay=0.01;trigger.timer[2].count=2;smub.trigger.count=3",
            "smub.trigger.initiate()",
        ),
    ],
)
def test_a_list_is_paced_by_a_timer_and_started_by_one_command(smu, loading, start):
    bench = smu().switch_on()
    with bench.expect(loading):
        bench.source.load_steps([3.5, 4.0, 4.5], 0.01)
    with bench.expect(start):
        bench.source.fire()


@pytest.mark.parametrize(
    ("smu", "message"),
    [(B2902, ":SOUR2:VOLT 4e-07"), (K2450, ":SOUR:VOLT 4e-07"), (K2602B, "smub.source.levelv=4e-07")],
)
def test_a_small_level_is_not_sent_as_zero_nor_sent_twice(smu, message):
    bench = smu().switch_on()
    with bench.expect(message):
        bench.source.set(0.4e-6)
        bench.source.set(0.4e-6)
