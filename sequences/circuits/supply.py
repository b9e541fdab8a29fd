"""Supply currents and the sense pin's resistors, with the fixture's leakage taken off."""

from collections.abc import Iterator

from instruments.roles import Quantity
from instruments.wiring import PROBE_OHM, Line, Role
from limits.functions import Function as F
from limits.functions import PinRole
from limits.part import Parameter
from sequences import probes, states
from sequences.calibration import CYCLE_S, supply_amps
from sequences.reading import Estimate, Reading, WrongState
from sequences.socket import Socket

SETTLE_S = 0.004  # the sense line, through a pull-up of megohms


def supply_current(dut: Socket) -> Iterator[Reading]:
    for row in filter(dut.unit.wants, dut.part.rows(F.SUPPLY_CURRENT)):
        states.recover(dut)
        if Role.PROBE in dut.leads:
            dut.disable(dut.probe)
        dut.bias(row.at.cell_v, row.at.sense_v)
        high = [] if dut.part.integrated else [Line.CHARGE, Line.DISCHARGE]
        yield _current(dut, row, high)


def standby_current(dut: Socket) -> Iterator[Reading]:
    for row in filter(dut.unit.wants, dut.part.rows(F.STANDBY_CURRENT)):
        states.overdischarge(dut, row.at.cell_v)
        dut.bias(row.at.cell_v, row.at.sense_v)
        floating = row.at.sense_v is None
        high = [Line.SENSE] * floating + [Line.CHARGE] * (not dut.part.integrated or dut.part.senses_at_pack)
        yield _current(dut, row, high)


def _current(dut: Socket, row: Parameter, high: list[Line]) -> Reading:
    """`high` are the lines that the chip holds at VDD, and whose leakage it therefore supplies."""
    assert dut.leakage is not None
    dut.wait(SETTLE_S)
    sample = supply_amps(dut, row.band.high)
    if sample.limited:
        return Reading(row, None, "current", f"draws more than {dut.top.limit * 1e3:g} mA")
    high = [Line.VDD, *high, *([Line.DISCHARGE] if dut.part.pin(PinRole.TEMPERATURE) else [])]
    probes.clear(dut, high, sample, dut.vdd_v)
    amps = Estimate(sample.value, sample.bound).plus(dut.leakage.amps(dict.fromkeys(high, dut.vdd_v)), -1)
    bias_error = sum(lead.error(lead.level) + lead.range.step for lead in dut.cells.values()) / dut.vdd_v
    bias_error += dut.bench.wiring.series_ohm(Line.VDD) * abs(amps.value) / dut.vdd_v + 0.001
    # A sense pin that is held at VDD is a little off it, and the chip's pull-up carries the difference.
    pullup = dut.part.row(F.PULLUP)
    mismatch_a = 2 * dut.sense.error(dut.vdd_v) / pullup.band.low if pullup and row.at.sense_v else 0.0
    return Reading(row, amps.widened(bias_error * amps.value, mismatch_a), "current")


def pullup(dut: Socket) -> Iterator[Reading]:
    row = dut.part.need(F.PULLUP)
    states.overdischarge(dut, row.at.cell_v)
    dut.bias(row.at.cell_v, row.at.sense_v)
    yield resistance(dut, row, dut.vdd_v, Estimate(0.0, 0.0))


def pulldown(dut: Socket) -> Iterator[Reading]:
    """It is connected only after a trip, which the level on the pin brings about and holds."""
    row = dut.part.need(F.PULLDOWN)
    states.recover(dut)
    dut.bias(row.at.cell_v, row.at.sense_v)
    dut.unit.protection = F.OVERCURRENT_DETECT, row.cell
    states.wait_until_off(dut, dut.discharge, F.OVERCURRENT_DELAY)
    yield resistance(dut, row, 0.0, Estimate(0.0, dut.sense.level / PROBE_OHM))  # a probe left on is not looked for


def resistance(dut: Socket, row: Parameter, to_v: float, stray: Estimate) -> Reading:
    """From the sense pin to `to_v`. `stray` is what else the sense source is known to supply."""
    assert dut.leakage is not None
    sense = dut.sense
    volts = sense.level - to_v
    dut.wait(1e-3)
    sample = sense.source.read(Quantity.AMPS, abs(volts) / row.band.low + abs(stray.value), CYCLE_S)
    lines = [Line.SENSE, *([Line.CHARGE] if dut.part.senses_at_pack else [])]
    stray = stray.plus(dut.leakage.amps(dict.fromkeys(lines, sense.level)))
    amps = Estimate(sample.value, sample.bound).plus(stray, -1)
    if sample.limited or amps.value * volts <= 0 or abs(amps.value) < 3 * amps.uncertainty:
        raise WrongState("the sense pin is " + ("shorted" if sample.limited else "open"))
    ohm = volts / amps.value - (dut.bench.wiring.series_ohm(Line.VDD) if to_v else 0.0)
    volts_error = sense.error(sense.level) + (dut.top.error(dut.top.level) + 1e-3 if to_v else 0.0)
    # The sense source of a part that senses at its FETs is not audited.
    unaudited = 0.015 * dut.part.senses_at_pack
    share = Estimate(0.0, amps.uncertainty / abs(amps.value)).widened(volts_error / abs(volts), unaudited, 0.002)
    return Reading(row, Estimate(ohm, ohm * share.uncertainty), "V/I")
