"""Over-charge and over-discharge: move one cell until an output turns off, and back until it turns on."""

from collections.abc import Iterator
from dataclasses import replace

from instruments.wiring import Line
from limits.conditions import overcharged, overdischarged, release_sense
from limits.functions import Cell
from limits.functions import Function as F
from limits.part import RELEASES, Parameter
from sequences.detector import Detector, measure
from sequences.reach import PACK_BIAS_V, allowed
from sequences.reading import Reading
from sequences.socket import Socket
from sequences.states import delay_band
from sequences.transition import Transition

SEARCH_BEYOND_V = 0.8
LOWEST_CELL_V = 1.5


def overcharge(dut: Socket) -> Iterator[Reading]:
    for cell in dut.part.cell_names:
        yield from measure(dut, _detector(dut, F.OVERCHARGE_DETECT, cell))


def overdischarge(dut: Socket) -> Iterator[Reading]:
    for cell in dut.part.cell_names:
        yield from measure(dut, _detector(dut, F.OVERDISCHARGE_DETECT, cell))


def _detector(dut: Socket, detect: F, cell: Cell) -> Detector:
    part, charging = dut.part, detect is F.OVERCHARGE_DETECT
    level, hysteresis, _ = RELEASES[detect]
    delay, release_delay = (
        (F.OVERCHARGE_DELAY, F.OVERCHARGE_RELEASE_DELAY)
        if charging
        else (F.OVERDISCHARGE_DELAY, F.OVERDISCHARGE_RELEASE_DELAY)
    )
    threshold, release_row = part.need(detect, cell), part.row(level, cell) or part.row(hysteresis, cell)
    delay_row, release_delay_row = part.need(delay, cell), part.row(release_delay, cell)

    def bias(row: Parameter | None, releasing: bool) -> tuple[float, float | None]:
        cell_v = row.at.cell_v if row and part.cells == 2 else part.idle_v
        sense_v = row.at.sense_v if row else release_sense(part) if releasing and not charging else dut.rest_v
        if part.senses_at_pack and (charging or not releasing or sense_v == 0):
            return cell_v, -PACK_BIAS_V if charging else PACK_BIAS_V
        return cell_v, dut.rest_v if sense_v is None and (charging or not releasing) else sense_v

    cell_v, sense_v = bias(threshold, False)
    beyond_v = delay_row.at.to_v or (overcharged(part) if charging else overdischarged(part))
    if charging:
        ceiling_v = allowed(part, Line.VDD, 0.0)[1] - cell_v * (part.cells - 1)
        far = min(threshold.band.high + SEARCH_BEYOND_V, dut.reach.cell_v - 0.05, ceiling_v)
    else:
        far = min(max(threshold.band.low - SEARCH_BEYOND_V, LOWEST_CELL_V), beyond_v)
    trip = Transition(
        row=threshold,
        detector=(detect, cell),
        lead=dut.cells[cell],
        output=dut.charge if charging else dut.discharge,
        start=part.idle_v,
        end=beyond_v,
        far=far,
        band=threshold.band,
        window=threshold.window,
        delay=delay_row.band,
        delay_key=delay,
        cell_v=cell_v,
        sense_v=sense_v,
    )
    cell_v, sense_v = bias(release_row, True)
    release = replace(
        trip,
        row=release_row,
        start=beyond_v,
        end=part.idle_v,
        far=part.idle_v + (-0.1 if charging else 0.3),
        band=part.release_band(detect, cell),
        # A hysteresis takes two thresholds, so each must be finer.
        window=release_row.window / (1.5 if release_row.function is hysteresis else 1) if release_row else trip.window,
        delay=delay_band(part, release_delay),
        delay_key=release_delay,
        cell_v=cell_v,
        sense_v=sense_v,
        cause=trip,
    )

    def step(change: Transition, row: Parameter | None) -> Transition:
        if row is None or row.cell is not cell or row.at.from_v is None or row.at.to_v is None:
            return replace(change, row=None)
        cell_v, sense_v = bias(row, not change.trips)
        return replace(change, row=row, start=row.at.from_v, end=row.at.to_v, cell_v=cell_v, sense_v=sense_v)

    release_step = step(release, release_delay_row)
    if not charging and part.behaviour.charger_releases_at == "detect" and (release_step.sense_v or 0.0) < 0:
        release_step = replace(release_step, band=threshold.band)
    low = part.row(F.CHARGE_LOW)
    return Detector(
        step(trip, delay_row),
        trip,
        release_step,
        release,
        hysteresis=release_row is not None and release_row.function is hysteresis,
        release_ignores_charger=charging,
        then_v=low.at.cell_v if charging and part.cells == 1 and low and dut.unit.wants(low) else None,
    )
