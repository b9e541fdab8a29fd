"""The fixture is a circuit: what is connected, rightly or wrongly, shows in the readings."""

import pytest

from instruments.sim.simulation import Simulation
from instruments.wiring import Role
from tests.instruments.sim.board import CM1115, R5460, RC01, part_named
from tests.instruments.sim.wired import Wired, bench_named


def biased(*routes, name="sim", **options):
    wired = Wired(name, ("two_cells", "sense", *routes), R5460, **options)
    wired.fixture.sources[Role.UPPER_CELL].earth(wired.now, False)  # A B2902 starts with its low side earthed.
    return wired.force("lower_cell", 3.2).force("upper_cell", 3.2).force("sense", 0.0).wait(0.05)


@pytest.mark.parametrize("name", ["sim", "sim-keithley", "sim-budget"])
def test_a_probe_left_on_cout_adds_0_6_microamps_to_the_supply_current(name):
    alone, probed = (
        biased(*more, name=name, emulated=True).read("upper_cell").amps for more in ((), ("scope_charge",))
    )
    assert alone == pytest.approx(4e-6, abs=0.05e-6)
    assert probed - alone == pytest.approx(6.4 / 10e6, rel=0.01)


def test_an_empty_socket_leaks_nanoamps():
    assert 1e-9 < biased(fault="empty").read("upper_cell").amps < 20e-9


def test_the_supply_current_drops_over_a_millivolt_in_the_series_resistor():
    wired = biased()
    assert wired.volts("top") - wired.volts("vdd") == pytest.approx(4e-6 * 330, rel=0.02)


def test_a_wrong_relay_puts_the_meter_on_the_wrong_cell():
    right, wrong = biased("meter_lower_cell"), Wired("sim", ("two_cells",), R5460).relay(114, True).relay(118, True)
    wrong.force("lower_cell", 3.2).force("upper_cell", 3.2).wait(0.05)
    assert right.volts("meter.hi") - right.volts("meter.lo") == pytest.approx(3.2, abs=1e-4)
    assert wrong.volts("meter.hi") - wrong.volts("meter.lo") == pytest.approx(6.4, abs=1e-4)


def test_both_cell_relays_at_once_short_the_upper_source():
    wired = Wired("sim", ("one_cell", "two_cells")).force("lower_cell", 3.2).force("upper_cell", 3.2, limit=0.01)
    reading = wired.read("upper_cell")
    assert reading.limited
    assert (reading.amps, reading.volts) == pytest.approx((0.01, 0.0), abs=0.006)


def test_earthing_the_upper_sources_low_terminal_shorts_the_lower_cell():
    wired = Wired("sim", ("two_cells",)).force("lower_cell", 3.2, limit=0.01)
    assert not wired.read("lower_cell").limited
    wired.fixture.sources[Role.UPPER_CELL].earth(wired.now, True)
    assert wired.read("lower_cell").limited


def test_a_supply_cannot_sink():
    simulation = Simulation(bench_named("sim-budget"))
    circuit, manager = simulation.fixture.circuit, simulation.manager()
    address = bench_named("sim-budget").instruments["supply"].address
    supply = manager.open_resource(address, read_termination="\n", write_termination="\n")
    for command in (":SOUR3:VOLT 3.0", ":SOUR3:CURR 0.1", ":OUTP CH3,ON"):
        supply.write(command)
        supply.query("*OPC?")
    simulation.clock.sleep(1.0)
    assert float(supply.query(":MEAS:VOLT? CH3")) == pytest.approx(3.0, abs=0.02)
    circuit.change(circuit.resistor(simulation.fixture.node("lower_cell.hi"), "earth", 100), 0.01, -0.045)  # 4.5 V
    simulation.clock.sleep(1.0)
    assert float(supply.query(":MEAS:VOLT? CH3")) > 4.3
    manager.close()


def test_a_relay_that_moves_with_a_source_live_is_logged():
    wired = biased()
    assert not wired.fixture.breaches
    (breach,) = wired.relay(111, True).fixture.breaches
    assert "(relay 111) switched with lower_cell live" in breach


def test_a_relay_may_move_once_the_sources_are_at_zero():
    wired = biased().force("upper_cell", 0.0).force("lower_cell", 0.0).wait(0.01)
    assert not wired.relay(111, True).relay(102, False).fixture.breaches


def test_a_lead_that_moves_with_a_source_live_is_logged():
    wired = Wired("sim-budget", ("one_cell",)).force("lower_cell", 3.6).wait(0.01)
    (breach,) = wired.connect("one_cell", "sense").fixture.breaches
    assert "sense.hi to sense switched with lower_cell live" in breach


def test_changing_the_chip_with_a_source_live_is_logged():
    wired = biased()
    wired.fixture.load(wired.now, part_named(R5460), None)
    assert "the chip was changed with lower_cell live" in wired.fixture.breaches[0]


@pytest.mark.parametrize(
    ("routes", "amps", "logged"),
    [
        (("probe_earth", "probe_charge"), 0.9, False),
        (("probe_earth", "probe_charge"), 1.1, True),
        (("power_probe",), 1.5, False),
    ],
)
def test_more_than_an_ampere_through_a_signal_relay_is_logged(routes, amps, logged):
    wired = Wired("sim", ("one_cell", "sense", *routes), CM1115).force("lower_cell", 3.8).force("sense", 0.0).wait(0.01)
    assert wired.force("probe", amps, limit=2.0, volts=False).read("probe").amps == pytest.approx(amps)
    assert any("carried 1.1 A" in each for each in wired.fixture.breaches) == bool(wired.fixture.breaches) == logged


def test_four_wires_see_the_fets_without_the_relays_and_contacts():
    wired = Wired("sim", ("one_cell", "power_probe", "meter_pack"), RC01).force("lower_cell", 3.6).wait(0.01)
    two_wire_v = wired.force("probe", 0.5, limit=2.0, volts=False).read("probe").volts
    assert (wired.volts("meter.hi") - wired.volts("meter.lo")) / 0.5 == pytest.approx(0.06, rel=0.01)
    assert two_wire_v / 0.5 > 0.09


@pytest.mark.parametrize(
    ("fault", "cout_v", "dout_v"),
    [
        ("", 6.4, 6.4),
        ("empty", 0.0, 0.0),
        ("dead", 0.0, 0.0),
        ("open:COUT", 0.0, 6.4),
        ("stuck_low:DOUT", 6.15, 0.0),
        ("short:DOUT:V-", 6.15, 0.0),
    ],
)
def test_a_socket_fault_shows_on_the_lines(fault, cout_v, dout_v):
    wired = biased("scope_charge", "scope_discharge", fault=fault)  # 8 kOhm to ground draws 0.25 V across 330 Ohm
    assert (wired.volts("charge"), wired.volts("discharge")) == pytest.approx((cout_v, dout_v), abs=0.02)


def test_an_output_stuck_high_stays_high_in_overdischarge():
    for fault, dout_v in (("", 0.0), ("stuck_high:DOUT", 4.7)):
        assert biased(fault=fault).force("upper_cell", 1.9).wait(0.2).volts("discharge") == pytest.approx(
            dout_v, abs=0.05
        )


def test_a_turned_chip_has_its_ratings_breached_at_full_bias():
    assert "above its rating" in " ".join(biased(fault="reversed").fixture.breaches)
