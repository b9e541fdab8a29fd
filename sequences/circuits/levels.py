"""Output levels under load, 0 V charging, and the other rows that are read with the probe SMU on a steady state."""

from collections.abc import Iterator

from instruments.errors import BenchError
from instruments.roles import Quantity
from instruments.wiring import PROBE_OHM, Line, Route
from limits.conditions import overdischarged
from limits.functions import Function as F
from limits.part import Parameter
from sequences import states
from sequences.calibration import CYCLE_S
from sequences.lead import STABILITY
from sequences.outputs import Output
from sequences.reach import allowed
from sequences.reading import Estimate, Reading, WrongState, near_limit
from sequences.search import first_guess, for_verdict, search
from sequences.socket import GLANCE_S, Socket

APERTURE_S = 0.002
LOW_COMPLIANCE_V = 2.0
ZERO_VOLT_START_V = 0.03
LIGHT_WATCH_A = 0.2e-6  # so that a weak output still follows the sense pin at that first level
_TRIALS_TOO_SLOW = 5


def charge_high(dut: Socket) -> Iterator[Reading]:
    yield _high(dut, dut.part.need(F.CHARGE_HIGH), dut.charge)


def discharge_high(dut: Socket) -> Iterator[Reading]:
    yield _high(dut, dut.part.need(F.DISCHARGE_HIGH), dut.discharge)


def charge_low(dut: Socket) -> Iterator[Reading]:
    row = dut.part.need(F.CHARGE_LOW)
    states.overcharge(dut, row.at.cell_v)
    yield _loaded(dut, row, dut.charge, high=False)


def discharge_low(dut: Socket) -> Iterator[Reading]:
    row = dut.part.need(F.DISCHARGE_LOW)
    states.overdischarge(dut, row.at.cell_v)
    yield _loaded(dut, row, dut.discharge, high=False)


def _high(dut: Socket, row: Parameter, output: Output) -> Reading:
    states.recover(dut)
    dut.bias(row.at.cell_v, dut.rest_v)
    reading = _loaded(dut, row, output, high=True)
    found = reading.estimate
    if row.unit == "V" and found and near_limit(row, found, dut.unit.guard_band):
        finer = _by_difference(dut, row)
        if finer.uncertainty < found.uncertainty:
            return Reading(row, finer, "difference of two loads")
    return reading


def _by_difference(dut: Socket, row: Parameter) -> Estimate:
    """A high level lies far up the probe's range. Read under a light load too, the range's error drops out."""
    probe, wanted_a = dut.probe, row.at.current_a or 0.0
    points = []
    for limit_a in (wanted_a, max(wanted_a / 20, probe.spec.min_limit_a or 0.0)):
        probe.set_limit(limit_a)
        dut.touch(probe)
        dut.settle()
        volts = probe.source.read(Quantity.VOLTS, probe.span, CYCLE_S)
        amps = probe.source.read(Quantity.AMPS, wanted_a, CYCLE_S)
        points.append((Estimate(volts.value, STABILITY * volts.bound), Estimate(abs(amps.value), amps.bound)))
    states.watch_with_probe(dut)
    dut.settle()
    (loaded_v, loaded_a), (light_v, light_a) = points
    sag, more = light_v.plus(loaded_v, -1), loaded_a.plus(light_a, -1)
    drop_v = (sag.value / more.value - dut.bench.wiring.series_ohm(Line.VDD)) * wanted_a
    found = Estimate(dut.vdd_v - drop_v, sag.uncertainty * wanted_a / more.value)
    return found.widened(drop_v * (more.uncertainty / more.value + 0.01))


def _loaded(dut: Socket, row: Parameter, output: Output, high: bool) -> Reading:
    """The probe pulls towards the other rail, limited to the row's current, so no weak output leaves the rails."""
    probe, wanted_a = dut.probe, row.at.current_a or 0.0
    states.watch_with_probe(dut)
    probe.set_limit(wanted_a)
    dut.move(probe, 0.0 if high else min(max(LOW_COMPLIANCE_V, 2 * row.band.high * (row.unit == "V")), dut.vdd_v))
    volts = probe.source.read(Quantity.VOLTS, probe.span, APERTURE_S)
    amps = probe.source.read(Quantity.AMPS, wanted_a, APERTURE_S)
    states.watch_with_probe(dut)
    dut.settle()
    if abs(amps.value) < wanted_a / 20:
        raise WrongState(f"{output.name} does not drive")
    scoped = dut.has(Route.SCOPE_CHARGE if output.line is Line.CHARGE else Route.SCOPE_DISCHARGE)
    carried_a = abs(amps.value) + scoped * volts.value / PROBE_OHM * (1 if high else -1)
    if high:
        supply = dut.part.row(F.SUPPLY_CURRENT)
        own_a = (dut.unit.found(supply) or Estimate(supply.band.nominal if supply else 0.0, 0.0)).value
        ohm = dut.bench.wiring.series_ohm(Line.VDD)
        rail = Estimate(dut.vdd_v - ohm * (carried_a + own_a), 2 * dut.top.error(dut.top.level) + ohm * 3e-6)
        drop = rail.plus(Estimate(volts.value, volts.bound), -1)
    else:
        rail_v = dut.sense.level if output.line is Line.CHARGE else 0.0
        drop = Estimate(volts.value - rail_v, volts.bound).widened(dut.sense.error(rail_v))
    # Scaled to the row's own current, from which the real one differs by the scope probe's and the limit's error.
    scale = wanted_a / carried_a if row.unit == "V" else 1 / carried_a
    drop = Estimate(drop.value * scale, drop.uncertainty * scale)
    drop = drop.widened(drop.value * (amps.bound / carried_a + 0.003))
    if high and row.unit == "V":
        drop = Estimate(dut.vdd_v - drop.value, drop.uncertainty)
    return Reading(row, drop, "loaded level")


def zero_volt_charge(dut: Socket) -> Iterator[Reading]:
    """With the cells at 0 V, lower the sense pin as a charger would, until the charge path turns on."""
    row, part = dut.part.need(F.ZERO_VOLT_CHARGE), dut.part
    limit_a = row.at.current_a or 10e-6
    if not part.senses_at_pack:
        states.watch_with_probe(dut)
        dut.post(dut.probe, 0.0)
    reader = dut.sense if part.senses_at_pack else dut.probe
    reader.set_limit(10 * limit_a if part.integrated else max(LIGHT_WATCH_A, reader.spec.min_limit_a or 0.0))
    dut.bias(0.0, 0.0)
    dut.unit.protection = None

    def charges(volts: float) -> bool:
        if not part.integrated:
            dut.move(dut.sense, -volts)
            return dut.probe.source.read(Quantity.VOLTS, dut.probe.span, GLANCE_S).value > -volts / 2
        dut.post(dut.sense, -volts)
        dut.move(reader, -volts)
        return reader.source.read(Quantity.AMPS, 10 * limit_a, APERTURE_S).value < -limit_a

    far = min(1.8 * row.band.high, -allowed(part, Line.SENSE, 0.0)[0], 0.97 * dut.reach.sense_v)
    error = dut.sense.error(row.band.high) + (dut.probe.error(row.band.high) if part.integrated else 1e-3)
    enough = for_verdict(dut.unit, row, error)
    outcome = search(charges, ZERO_VOLT_START_V, far, enough, "V", guess=first_guess(dut.unit, row))
    found = outcome.estimate
    if found is None and not outcome.never:
        found = Estimate(ZERO_VOLT_START_V, ZERO_VOLT_START_V)
    if not part.senses_at_pack:
        dut.move(dut.probe, 0.0)
    dut.configure()
    dut.unit.protection = F.OVERDISCHARGE_DETECT, row.cell
    yield Reading(row, found and found.widened(error), "bisection", "" if found else f"the charge path {outcome.note}")


def zero_volt_inhibit(dut: Socket) -> Iterator[Reading]:
    """With a charger on, raise the cells from 0 V until the charge path turns on."""
    row, part = dut.part.need(F.ZERO_VOLT_INHIBIT), dut.part
    sense_v = row.at.sense_v or part.behaviour.charger_v
    reader = dut.sense if part.senses_at_pack else dut.probe
    if reader is dut.probe:
        states.watch_with_probe(dut)
        dut.post(reader, 0.0)
    dut.bias(0.0, sense_v)
    dut.unit.protection = None
    if part.integrated:
        dut.move(reader, sense_v)

    def charges(cell_v: float) -> bool:
        dut.bias(cell_v, sense_v)
        dut.wait(part.behaviour.unstated_delay_s)
        return reader.source.read(Quantity.VOLTS, reader.span, GLANCE_S).value > sense_v / 2

    error = dut.top.error(row.band.high) + 2e-3
    far = min(row.band.high + row.band.width, overdischarged(part))
    outcome = search(charges, 0.0, far, for_verdict(dut.unit, row, error), "V", guess=first_guess(dut.unit, row))
    if reader is dut.probe:
        dut.move(reader, 0.0)
    found = outcome.estimate
    yield Reading(row, found and found.widened(error), "bisection", outcome.note and f"the charge path {outcome.note}")


def delay_shortening(dut: Socket) -> Iterator[Reading]:
    """Over-discharge one cell, and at once pulse the sense pin for as long as a shortened delay takes.

    The pulse is too brief for the charge over-current detector, so it works whether or not shortening masks that.
    """
    row, part, sense = dut.part.need(F.DELAY_SHORTENING), dut.part, dut.sense
    delay = part.need(F.OVERDISCHARGE_DELAY)
    pulse_s = states.dwell_s(dut, F.OVERDISCHARGE_DELAY) / part.behaviour.delay_shortening_ratio + sense.edge_s
    low_v = delay.at.to_v or overdischarged(part)

    def shortens(level: float) -> bool:
        for _ in range(_TRIALS_TOO_SLOW):
            states.recover(dut)
            dut.bias(row.at.cell_v, dut.rest_v)
            dut.check(sense, [level])
            sense.source.load_pulse(sense.setting(level), pulse_s)
            sense.source.instrument.sync()
            began_s = dut.clock.now()
            dut.move(dut.top, low_v)
            sense.source.fire()
            dut.wait(2 * pulse_s)
            off = states.is_off(dut, dut.discharge)
            in_time = dut.clock.now() - began_s < 0.75 * delay.band.low
            if off or not in_time:
                dut.unit.protection = F.OVERDISCHARGE_DETECT, row.cell
            if in_time:
                return bool(off)
        raise BenchError(f"The bench is too slow to tell a shortened delay from a full one. Skip {row.symbol}.")

    states.watch_with_probe(dut)
    low, high = allowed(part, Line.SENSE, 2 * dut.reach.cell_v)[0], row.band.high + row.band.width / 2
    near, far = min(high, row.band.high / 2), max(row.band.low - row.band.width / 2, low, -dut.reach.sense_v)
    error = sense.error(row.band.low, pulsed=True)
    outcome = search(shortens, near, far, for_verdict(dut.unit, row, error), "V", guess=first_guess(dut.unit, row))
    dut.move(dut.top, row.at.cell_v)
    found, note = outcome.estimate, outcome.note and f"delay shortening {outcome.note}"
    condition = f"{row.condition}, then the {part.cell_names[0]} cell at {low_v:g} V"
    yield Reading(row, found and found.widened(error), "pulse bisection", note, condition=condition)
