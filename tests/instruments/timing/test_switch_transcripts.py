"""The exact text that works each switch unit. Commands and replies are from the makers' guides."""

import pytest

from instruments.drivers import daq970a, hp_34970a
from instruments.errors import BenchError
from tests.instruments.transcript import Transcript

UNITS = {
    "34970A": (hp_34970a, "HEWLETT-PACKARD,34970A,0,13-2-2", "HEWLETT-PACKARD,34903A,0,1.0", "34907A", "\r"),
    "DAQ970A": (
        daq970a,
        "Keysight Technologies,DAQ970A,MY1,A.02.04-00.16-11.29-00.02-02-01",
        "Keysight Technologies,DAQM903A,0,1.0",
        "DAQM907A",
        "",
    ),
}
PROOF = ":ROUT:DONE?;:ROUT:CLOS? (@101:120)"


def states(*closed):
    return ",".join("01"[relay in closed] for relay in range(101, 121))


@pytest.fixture(params=UNITS)
def bench(request):
    """Made safe, with relays in slot 1, nothing in slot 2 and the digital card in slot 3."""
    module, identity, relays, digital, end = UNITS[request.param]
    maker = identity.partition(",")[0]
    bench = Transcript(module.MODEL, identity + end)
    bench.proven = lambda sent, replies: (f"{sent};*ESR?;:SYST:ERR?", f'{replies};+0;+0,"No error"{end}')
    with bench.expect(
        (
            "*CLS;:ABOR;:SYST:CPON ALL;:SYST:CTYP? 100;:SYST:CTYP? 200;:SYST:CTYP? 300",
            f"{relays};{maker},0,0,0;{maker},{digital},0,1.0{end}",
        ),
        bench.proven(f"{PROOF};:SOUR:DIG:STAT? (@301,302)", f"1;{states()};0,0"),
    ):
        bench.driver.make_safe()
    return bench


def test_it_opens_then_closes_and_waits_until_the_relays_are_done(bench):
    with bench.expect(bench.proven(f":ROUT:CLOS (@101,105);{PROOF}", f"1;{states(101, 105)}")):
        bench.driver.connect_only(frozenset({101, 105}))
    with bench.expect(
        bench.proven(f":ROUT:OPEN (@101);*WAI;:ROUT:CLOS (@120);{PROOF}", f"0;{states(105, 120)}"), (":ROUT:DONE?", "1")
    ):
        bench.driver.connect_only(frozenset({105, 120}))


def test_a_relay_that_reads_back_open_is_named(bench):
    with (
        bench.expect(bench.proven(f":ROUT:CLOS (@107);{PROOF}", f"1;{states()}")),
        pytest.raises(BenchError, match="did not close relay 107"),
    ):
        bench.driver.connect_only(frozenset({107}))


def test_an_output_port_is_read_back_without_turning_it_into_an_input(bench):
    sent = ":SOUR:DIG:DATA:BYTE 90,(@301);:SOUR:DIG:DATA:BYTE? (@301);:SOUR:DIG:STAT? (@301)"
    with bench.expect(bench.proven(sent, "+90;1")):
        bench.driver.write_port(301, 90)


def test_inputs_and_counts_come_as_floats(bench):
    with bench.expect(
        bench.proven(":SENS:DIG:DATA:BYTE? (@302)", "+2.550000000E+02"),
        bench.proven(":SENS:TOT:DATA? (@303)", "+1.200000000E+01"),
    ):
        assert (bench.driver.read_port(302), bench.driver.read_count(303)) == (255, 12)
