"""The thermistor input's trip resistance. The probe SMU stands in for the resistor, by its voltage drop."""

from collections.abc import Iterator

from instruments.roles import Quantity
from limits.functions import Function as F
from sequences import states
from sequences.reading import Reading, WrongState
from sequences.search import first_guess, for_verdict, search
from sequences.socket import Socket

SPAN_V, LIMIT_A = 1.0, 1e-3
COOL_V = 1.0
APERTURE_S = 0.002


def trip_resistance(dut: Socket) -> Iterator[Reading]:
    row, probe = dut.part.need(F.TEMPERATURE_TRIP), dut.probe
    states.recover(dut)
    dut.bias(row.at.cell_v, dut.rest_v)
    probe.configure(Quantity.VOLTS, SPAN_V, LIMIT_A)
    dut.post(probe, COOL_V)
    dut.enable(probe)
    # Two points give the line along which the pin's own bias current falls.
    points = []
    for volts in (COOL_V, COOL_V / 2):
        dut.move(probe, volts)
        points.append(-probe.source.read(Quantity.AMPS, LIMIT_A / 10, APERTURE_S).value)
    slope = (points[1] - points[0]) / (COOL_V / 2)
    shorted_a = points[0] + slope * COOL_V
    dut.unit.protection = None
    if not 1e-7 < shorted_a < LIMIT_A / 2:
        dut.disable(probe)
        raise WrongState("the thermistor pin gives no bias current")
    wait_s = dut.part.behaviour.unstated_delay_s

    def trips(ohm: float) -> bool:
        dut.move(probe, min(ohm * shorted_a / (1 + ohm * slope), COOL_V))
        dut.wait(wait_s)
        if tripped := bool(states.is_off(dut, dut.discharge)):
            dut.move(probe, COOL_V)
            dut.wait(wait_s)
            states.recover(dut)
        return tripped

    error = (probe.error(row.band.high * shorted_a) + 3e-4) / shorted_a + 0.01 * row.band.high
    near, far = row.band.high + row.band.width, row.band.low / 4
    outcome = search(trips, near, far, for_verdict(dut.unit, row, error), "Ohm", guess=first_guess(dut.unit, row))
    dut.disable(probe)
    found = outcome.estimate
    yield Reading(row, found and found.widened(error), "bisection", outcome.note and f"the FETs {outcome.note}")
