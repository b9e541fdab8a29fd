"""Corrects the sources against the meter, measures the fixture's leakage, and proves during a unit that both hold."""

from collections.abc import Mapping
from dataclasses import dataclass

from instruments.errors import BenchError
from instruments.roles import Quantity, Sample
from instruments.wiring import SCOPE_CHANNELS, Line, Role, Route
from sequences.capture import begin_snapshot, freeze_snapshot, read_snapshot
from sequences.lead import Correction, Lead
from sequences.reach import pin_on
from sequences.reading import Estimate
from sequences.setups import Setup, routes_of, uses_ammeter
from sequences.socket import Socket

METER_ROUTES = {
    Role.LOWER_CELL: Route.METER_LOWER_CELL,
    Role.UPPER_CELL: Route.METER_UPPER_CELL,
    Role.SENSE: Route.METER_SENSE,
}
CYCLE_S = 0.02
MAX_LEAK_SIEMENS = 20e-9
LEAK_STABILITY = 0.1
UNMEASURED_LEAK_SIEMENS = 2e-9  # assumed of a line that the bench cannot reach, give or take as much
AUDIT_SENSE_V = -0.8


class DriftError(BenchError):
    """The sources no longer give what they gave when they were corrected."""


@dataclass(frozen=True)
class Leakage:
    siemens: Mapping[Line, Estimate]

    def amps(self, volts: Mapping[Line, float]) -> Estimate:
        total = Estimate(0.0, 0.0)
        for line, level in volts.items():
            each = self.siemens.get(line, Estimate(UNMEASURED_LEAK_SIEMENS, UNMEASURED_LEAK_SIEMENS))
            total = total.plus(Estimate(each.value * level, each.uncertainty * abs(level)))
        return total


def correct_sources(dut: Socket) -> None:
    """The sources do not reach the socket here, so a chip may be in it."""
    for lead in (*dut.cells.values(), dut.sense):
        lead.correction = None
        if dut.rig.meter and METER_ROUTES[lead.role] in dut.bench.wiring.routes:
            dut.connect(frozenset({METER_ROUTES[lead.role]}))
            lead.correction = _fit(dut, lead)
    dut.power_down()


def _fit(dut: Socket, lead: Lead) -> Correction:
    meter = dut.rig.meter
    assert meter is not None
    settings = (-2.0, 0.05, 2.0) if lead is dut.sense else (1.5, 3.0, 4.5)
    meter.prepare(Quantity.VOLTS, max(settings), CYCLE_S)
    dut.enable(lead)
    seen = []
    for setting in settings:
        dut.move(lead, setting)
        sample = meter.read()
        if abs(sample.value - setting) > lead.range.bound(setting) + sample.bound:
            raise BenchError(
                f"{lead.role} gives {sample.value:.4f} V by the meter when set to {setting:g} V, which is outside its "
                f"specification. Check the route {METER_ROUTES[lead.role]}, and have both calibrated."
            )
        seen.append(sample.value)
    gain = (seen[2] - seen[0]) / (settings[2] - settings[0])
    offset = seen[1] - gain * settings[1]  # the middle point, as the smallest thresholds lie near it
    if abs(seen[0] - gain * settings[0] - offset) > lead.range.bound(settings[0]) / 3 + 2 * sample.bound:
        raise BenchError(f"{lead.role} is not steady or not linear by the meter. Let both warm up, and try again.")
    return Correction(gain, offset)


def try_scope(dut: Socket) -> None:
    """One record of every channel, so that a scope that cannot give one shows before a chip does, and is set up."""
    lines = list(SCOPE_CHANNELS)[::-1]
    begin_snapshot(dut, lines, dut.discharge.low_v, dut.discharge.high_v)
    freeze_snapshot(dut)
    read_snapshot(dut, lines[:1])


def supply_amps(dut: Socket, up_to: float) -> Sample:
    if uses_ammeter(dut.part, dut.bench):
        assert dut.rig.meter is not None
        dut.rig.meter.prepare(Quantity.AMPS, up_to, CYCLE_S)
        return dut.rig.meter.read()
    return dut.top.source.read(Quantity.AMPS, up_to, CYCLE_S)


def measure_leakage(dut: Socket) -> None:
    """With the socket empty, at levels that would do a chip no harm. One that was left in shows as too much leakage."""
    part, siemens = dut.part, {}

    def note(line: Line, sample: Sample, volts: float) -> None:
        leak = sample.value / volts
        if sample.limited or abs(leak) > MAX_LEAK_SIEMENS:
            raise BenchError(
                f"The {line} line draws {sample.value * 1e9:.0f} nA at {volts:g} V with no chip expected. Take out any "
                "chip, clean the socket, and check that no scope probe is on that line."
            )
        siemens[line] = Estimate(leak, sample.bound / volts + LEAK_STABILITY * abs(leak))

    quiet = routes_of(Setup.QUIET, part, dut.bench)
    dut.connect(quiet)
    dut.bias(part.idle_v, 0.0)
    note(Line.VDD, supply_amps(dut, 1e-7), dut.vdd_v)
    if dut.sense.reads:
        dut.bias(part.idle_v, part.idle_v)
        note(Line.SENSE, dut.sense.source.read(Quantity.AMPS, 1e-7, CYCLE_S), part.idle_v)
    for line, route in ((Line.CHARGE, Route.PROBE_CHARGE), (Line.DISCHARGE, Route.PROBE_DISCHARGE)):
        if Role.PROBE in dut.leads and route in dut.bench.wiring.routes and pin_on(part, line):
            dut.connect(quiet - {Route.PROBE_CHARGE, Route.PROBE_DISCHARGE} | {route})
            dut.probe.configure(Quantity.VOLTS, 2.0, 1e-6)
            dut.bias(part.idle_v, 0.0)
            dut.post(dut.probe, 2.0)
            dut.enable(dut.probe)
            dut.settle()
            dut.wait(5e-3)  # 1 µA must first charge the line
            note(line, dut.probe.source.read(Quantity.AMPS, 1e-7, CYCLE_S), 2.0)
            dut.move(dut.probe, 0.0)
            dut.wait(5e-3)  # or the next chip would meet a charged line
    dut.power_down()
    dut.leakage = Leakage(siemens)


def audit(dut: Socket) -> None:
    """One reading across the cells and the sense source in series, so that a drift in any of them shows."""
    meter = dut.rig.meter
    if meter is None or not dut.has(Route.METER_AUDIT):
        return
    meter.prepare(Quantity.VOLTS, dut.reach.cell_v * dut.part.cells, CYCLE_S / 5)
    dut.bias(dut.part.idle_v, 0.0 if dut.part.senses_at_pack else AUDIT_SENSE_V)
    dut.unit.protection = None
    sample = meter.read()
    leads = [*dut.cells.values(), dut.sense]
    wanted_v = sum(lead.exact(lead.level) * (-1 if lead is dut.sense else 1) for lead in leads)
    # A sense source drops a little in its own resistance, or with the FETs on in its lead.
    slack_v = 5e-4 + 20e-6 * dut.sense.spec.output_ohm + dut.part.senses_at_pack * dut.sense.range.bound(0.0)
    if abs(sample.value - wanted_v) > sample.bound + slack_v + sum(lead.error(lead.level) for lead in leads):
        raise DriftError(
            f"The meter reads {sample.value:.4f} V across the cells and the sense source, which are set to "
            f"{wanted_v:.4f} V. A source has drifted, a relay or a lead has failed, or the chip is shorted."
        )
