"""The FETs inside a part, by four wires: the probe SMU forces the current, and the meter reads the other contacts."""

from collections.abc import Iterator

from instruments.errors import BenchError
from instruments.roles import Quantity
from instruments.wiring import Line
from limits.functions import Function as F
from limits.part import Parameter
from sequences import probes, states
from sequences.calibration import CYCLE_S
from sequences.energy import check_energy, warming
from sequences.reading import Estimate, Reading, WrongState
from sequences.search import first_guess, for_verdict, search
from sequences.socket import GLANCE_S, Socket
from sequences.unit_state import NORMAL, THRESHOLD_NOISE_V

HOLD_A = 0.02  # keeps a tripped FET's terminal at the voltage limit, or turned round lets the trip go
KELVIN_APERTURE_S = CYCLE_S / 5
KELVIN_S = 0.04  # for which the current flows
LEAST_KELVIN_V = 0.5e-3
LEAKAGE_LIMIT = 10  # times the row's maximum
TRIPS = {
    F.OVERCURRENT_TRIP: (F.OVERCURRENT_DETECT, F.OVERCURRENT_DELAY, 1.0),
    F.CHARGE_CURRENT_TRIP: (F.CHARGE_CURRENT_DETECT, F.CHARGE_CURRENT_DELAY, -1.0),
    F.SHORT_TRIP: (F.SHORT_DETECT, F.SHORT_DELAY, 1.0),
}


def off_leakage(dut: Socket) -> Iterator[Reading]:
    """Each FET in turn is held off by a level on the sense pin. The reading is the larger of the two."""
    row, part, probe = dut.part.need(F.OFF_LEAKAGE), dut.part, dut.probe
    assert dut.leakage is not None and row.at.to_v
    charge_v = part.need(F.CHARGE_CURRENT_DELAY).at.to_v
    found = []
    for sign, sense_v, delay in ((1, row.at.cell_v, F.OVERCURRENT_DELAY), (-1, charge_v, F.CHARGE_CURRENT_DELAY)):
        states.recover(dut)
        states.watch_with_probe(dut)
        dut.bias(row.at.cell_v, sense_v)
        dut.unit.protection = F.OVERCURRENT_DETECT, row.cell
        states.wait_until_off(dut, dut.discharge if sign > 0 else dut.charge, delay)
        probe.set_limit(max(LEAKAGE_LIMIT * row.band.high, states.PULL_A))
        dut.move(probe, sign * row.at.to_v)
        dut.wait(2e-3)
        sample = probe.source.read(Quantity.AMPS, row.band.high, CYCLE_S)
        states.watch_with_probe(dut)
        dut.settle()
        if sample.limited:
            raise WrongState(f"a FET that should be off passes {abs(sample.value) * 1e6:.3g} µA or more")
        probes.clear(dut, [Line.CHARGE], sample, row.at.to_v)
        amps = Estimate(sign * sample.value, sample.bound).plus(dut.leakage.amps({Line.CHARGE: row.at.to_v}), -1)
        found.append(amps.widened(0.003 * amps.value))
    yield Reading(row, max(found, key=lambda each: each.value), "current")


def _force_current(dut: Socket, cell_v: float, span_a: float) -> None:
    """With both FETs on, and the sense pin following the pack terminal."""
    limit_v = (
        cell_v * dut.part.cells - 0.2
    )  # high enough to hold an over-current trip, and within the sense pin's rating
    if dut.unit.protection != NORMAL:
        dut.disable(dut.probe)
        states.recover(dut)
    if dut.probe.on:
        dut.post(dut.probe, 0.0)
    dut.probe.configure(
        Quantity.AMPS, span_a, min(limit_v, dut.probe.limit) if dut.probe.on else limit_v, floating=True
    )
    dut.settle()
    for lead in dut.cells.values():
        dut.post(lead, cell_v)
    dut.settle()
    dut.probe.set_limit(limit_v)
    dut.enable(dut.probe)
    dut.hold_sense(None)
    dut.settle()


def _span_a(dut: Socket) -> float:
    """One range for all but the short-circuit pulses, as a change of range turns the output off."""
    part = dut.part
    levels = [row.at.current_a or 0.0 for row in (*part.rows(F.ON_RESISTANCE), *part.rows(F.DIODE_VOLTAGE))]
    if not part.senses_at_pack:
        levels += [1.1 * row.band.high for each in list(TRIPS)[:2] for row in part.rows(each)]
    return min(max(levels), dut.probe.spec.max_current_a)


def _kelvin(dut: Socket, row: Parameter, up_to_v: float) -> tuple[Estimate, Estimate]:
    """Volts and amps."""
    meter, probe, amps = dut.rig.meter, dut.probe, row.at.current_a or 0.0
    assert meter is not None
    check_energy(row, amps * up_to_v * KELVIN_S)
    meter.prepare(Quantity.VOLTS, up_to_v, KELVIN_APERTURE_S)
    meter.instrument.sync()
    dut.move(probe, amps)
    volts = meter.read()
    flowing = probe.source.read(Quantity.VOLTS, probe.limit, GLANCE_S)
    dut.move(probe, 0.0)
    if flowing.limited:
        dut.unit.protection = None
        raise WrongState(f"the FETs do not pass {amps:g} A")
    # An open input keeps whatever it last held, which could pass for a good FET.
    idle_v = meter.read().value
    most_idle_v = LEAST_KELVIN_V + abs(volts.value) * probe.error(0.0) / amps
    offset = row.function is F.ON_RESISTANCE and abs(idle_v) > most_idle_v
    if offset or abs(volts.value - idle_v) < LEAST_KELVIN_V:
        raise BenchError("The meter does not follow the current through the FETs. Check the route meter_pack.")
    return Estimate(volts.value, volts.bound), Estimate(amps, probe.error(amps))


def on_resistance(dut: Socket) -> Iterator[Reading]:
    for row in filter(dut.unit.wants, dut.part.rows(F.ON_RESISTANCE)):
        _force_current(dut, row.at.cell_v, _span_a(dut))
        volts, amps = _kelvin(dut, row, 1.2 * row.band.high * (row.at.current_a or 0.0))
        ohm = volts.value / amps.value
        heated = warming(dut.part, volts.value * amps.value)
        share = Estimate(0.0, volts.uncertainty / volts.value).widened(amps.uncertainty / amps.value, heated, 0.002)
        yield Reading(row, Estimate(ohm, abs(ohm * share.uncertainty)), "four wires")


def diode_voltage(dut: Socket) -> Iterator[Reading]:
    """With the charge FET held off, a discharge current takes its body diode and the other FET's channel."""
    row, part = dut.part.need(F.DIODE_VOLTAGE), dut.part
    _force_current(dut, row.at.cell_v, _span_a(dut))
    dut.sense.set_limit(0.01)  # it holds the pin against the resistor to the pack terminal
    dut.hold_sense(part.need(F.CHARGE_CURRENT_DELAY).at.to_v)
    dut.settle()
    dut.unit.protection = F.CHARGE_CURRENT_DETECT, row.cell
    dut.wait(states.dwell_s(dut, F.CHARGE_CURRENT_DELAY))
    volts, amps = _kelvin(dut, row, 1.2 * row.band.high)
    channel = _resistance_at(dut, row.at.cell_v)
    if volts.value < 1.5 * amps.value * channel.value:
        raise WrongState("the charge FET did not turn off")
    drop = Estimate(amps.value * channel.value / 2, amps.value * (channel.uncertainty + 0.1 * channel.value))
    errors = volts.value * (amps.uncertainty / amps.value + 0.003)  # the sense source adds a little to the current
    yield Reading(row, volts.plus(drop, -1).widened(errors), "four wires")


def _resistance_at(dut: Socket, cell_v: float) -> Estimate:
    row = min(dut.part.rows(F.ON_RESISTANCE), key=lambda each: abs(each.at.cell_v - cell_v))
    return dut.unit.found(row) or Estimate(row.band.nominal, row.band.width / 2)


def implied_trip_a(dut: Socket, row: Parameter) -> float:
    """What this chip's threshold and resistance lead one to expect. It only says where to try first."""
    threshold = dut.unit.found(dut.part.row(TRIPS[row.function][0])) if row.function in TRIPS else None
    return abs(threshold.value) / _resistance_at(dut, row.at.cell_v).value if threshold else row.band.nominal


def trip_currents(dut: Socket) -> Iterator[Reading]:
    """Those that the SMU can reach. The rest are left to the load."""
    most_a = dut.probe.spec.max_current_a
    for function in TRIPS:
        rows = [] if dut.part.senses_at_pack else list(filter(dut.unit.wants, dut.part.rows(function)))
        for row in rows:
            if implied_trip_a(dut, row) < 0.95 * most_a and (reading := _trip_current(dut, row, most_a)):
                yield reading


def _trip_current(dut: Socket, row: Parameter, most_a: float) -> Reading | None:
    probe, part = dut.probe, dut.part
    _, delay, sign = TRIPS[row.function]
    pulsed = row.function is F.SHORT_TRIP
    far = min(row.band.high + row.band.width / 2, most_a)
    usual = _span_a(dut)
    span_a = far if pulsed or 1.15 * implied_trip_a(dut, row) > usual or not dut.unit.fast else usual
    far = min(far, span_a)
    held_s = states.dwell_s(dut, delay) + 2 * probe.edge_s
    ohm = _resistance_at(dut, row.at.cell_v).value
    _force_current(dut, row.at.cell_v, most_a if pulsed else span_a)

    def trips(amps: float) -> bool:
        check_energy(row, amps**2 * ohm * (held_s + 0.02 * (not pulsed)))
        if pulsed:
            dut.move(probe, HOLD_A)
            probe.source.load_pulse(probe.setting(amps), max(held_s, probe.spec.min_pulse_s or 0.0))
            probe.source.instrument.sync()
            probe.source.fire()
            dut.wait(2 * held_s)
        else:
            dut.move(probe, sign * amps)
            dut.wait(held_s)
        tripped = probe.source.read(Quantity.VOLTS, probe.limit, GLANCE_S).limited
        if tripped:
            dut.move(probe, -sign * HOLD_A)
            dut.wait(max(states.dwell_s(dut, each) for each in _RELEASES))
        return tripped

    expected = implied_trip_a(dut, row)
    heated = 0.0 if pulsed else warming(part, expected**2 * ohm) * expected
    error = probe.error(expected) + heated + THRESHOLD_NOISE_V / ohm + 0.002 * expected
    enough = for_verdict(dut.unit, row, error)
    outcome = search(trips, row.band.low / 2, far, enough, "A", guess=first_guess(dut.unit, row, expected))
    dut.move(probe, 0.0)
    if outcome.never and far < row.band.high + row.band.width / 4:
        return None
    found = outcome.estimate
    return Reading(row, found and found.widened(error), "bisection", outcome.note and f"the FETs {outcome.note}")


_RELEASES = (F.OVERCURRENT_RELEASE_DELAY, F.CHARGE_CURRENT_RELEASE_DELAY)
