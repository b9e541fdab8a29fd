"""The current detectors of a part with a sense pin: move that pin until an output turns off."""

from collections.abc import Iterator
from dataclasses import replace

from instruments.specs import SourceSpec
from instruments.wiring import Line
from limits.functions import Cell
from limits.functions import Function as F
from limits.part import Parameter, Part
from sequences.detector import Detector, measure
from sequences.outputs import Output
from sequences.reach import allowed
from sequences.reading import Reading
from sequences.socket import Socket
from sequences.states import delay_band
from sequences.transition import Transition

SEARCH_TIMES = 2.5  # the limit that is furthest from zero
EDGE_SHARE = 0.4  # of the short-circuit delay's window
PULSE_SHARE = 0.5  # of the shortest over-current delay


def overcurrent(dut: Socket) -> Iterator[Reading]:
    """Raise the pin, and lower it again. A release level of its own is sought from near VDD, where the trip holds."""
    part = dut.part
    step, trip = _trip(dut, F.OVERCURRENT_DETECT, F.OVERCURRENT_DELAY, dut.discharge)
    release = _release(dut, trip, F.OVERCURRENT_RELEASE_DELAY)
    if row := part.row(F.OVERCURRENT_RELEASE):
        top_v = min(row.at.cell_v * part.cells, dut.reach.sense_v)
        release = replace(
            release, row=row, start=top_v, far=trip.end, band=row.band, window=row.window, cell_v=row.at.cell_v
        )
    release_step = _as_step(release, part.row(F.OVERCURRENT_RELEASE_DELAY))
    yield from measure(dut, Detector(step, trip, release_step, release))


def charge_current(dut: Socket) -> Iterator[Reading]:
    step, trip = _trip(dut, F.CHARGE_CURRENT_DETECT, F.CHARGE_CURRENT_DELAY, dut.charge)
    release = _release(dut, trip, F.CHARGE_CURRENT_RELEASE_DELAY)
    if (level := dut.part.behaviour.charge_current_releases_above_v) is not None:
        release = replace(release, band=replace(trip.band, low=level, nominal=level, high=level))
    yield from measure(dut, Detector(step, trip, _as_step(release, dut.part.row(F.CHARGE_CURRENT_RELEASE_DELAY))))


def short_circuit(dut: Socket) -> Iterator[Reading]:
    """Pulses that outlast the short-circuit delay, and end before the over-current detector can act."""
    step, trip = _trip(dut, F.SHORT_DETECT, F.SHORT_DELAY, dut.discharge)
    pulse_s = longest_pulse_s(dut.part)
    step = replace(step, pulse_s=pulse_s, lead=dut.generator or dut.sense)
    quick = makes_short_step(dut.sense.spec, dut.part.need(F.SHORT_DELAY), dut.reach.sense_v)
    yield from measure(dut, Detector(step, replace(trip, pulse_s=pulse_s), sweeps_pulse=quick))


def longest_pulse_s(part: Part) -> float:
    """An over-current delay with no minimum is taken to outlast the short-circuit delay. One that does not fails."""
    return max(PULSE_SHARE * part.need(F.OVERCURRENT_DELAY).band.low, 1.5 * part.need(F.SHORT_DELAY).band.high)


def makes_short_step(spec: SourceSpec, row: Parameter, span_v: float) -> bool:
    """Whether the sense source can stand in for the generator, which is slow to hand over to."""
    return spec.rise_s <= EDGE_SHARE * row.window and abs(row.at.to_v or 0.0) <= span_v


def _trip(dut: Socket, detect: F, delay: F, output: Output) -> tuple[Transition, Transition]:
    part = dut.part
    row, delay_row = part.need(detect), part.need(delay)
    low_v, high_v = allowed(part, Line.SENSE, row.at.cell_v * part.cells)
    furthest = SEARCH_TIMES * max(row.band.low, row.band.high, key=abs)
    if shortening := part.row(F.DELAY_SHORTENING):
        low_v = max(low_v, min(0.9 * shortening.band.high, 1.3 * row.band.low))
    far = min(max(furthest, low_v, -dut.reach.sense_v), high_v - 0.2, 0.97 * dut.reach.sense_v)
    trip = Transition(
        row=row,
        detector=(detect, Cell.LOWER),
        lead=dut.sense,
        output=output,
        start=dut.rest_v if detect is F.CHARGE_CURRENT_DETECT else 0.0,
        end=delay_row.at.to_v or far,
        far=far,
        band=row.band,
        window=row.window,
        delay=delay_row.band,
        delay_key=delay,
        cell_v=row.at.cell_v,
        sense_v=None,
    )
    return _as_step(trip, delay_row), trip


def _release(dut: Socket, trip: Transition, delay: F) -> Transition:
    band = delay_band(dut.part, delay)
    return replace(trip, row=None, start=trip.end, end=dut.rest_v, delay=band, delay_key=delay, cause=trip)


def _as_step(change: Transition, row: Parameter | None) -> Transition:
    if row is None or row.at.from_v is None or row.at.to_v is None:
        return replace(change, row=None)
    return replace(change, row=row, start=row.at.from_v, end=row.at.to_v, cell_v=row.at.cell_v)
