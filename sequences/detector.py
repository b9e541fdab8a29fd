"""Measures one detector's four rows (two delays, two thresholds) in as few captures as are sound."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby

from limits.part import Band
from sequences.reading import Estimate, Reading, WrongState, near_limit
from sequences.reference import Found, bisect, time_step
from sequences.socket import Socket
from sequences.states import shortening_v
from sequences.sweep import Leg, can_sweep, sweep
from sequences.transition import Transition, moves_cell

# A delay this long is timed first, since its ramp can then be cut to the chip's own delay.
LONG_DELAY_S = 0.4
SHORTENED = "shortened "
_SHORTENED_OVERSHOOT = 0.6  # such a ramp is quick, and a bad chip that it misses takes a slow search
_LEAST_SHARE_OF_SCREEN = 0.12
# As shares of the delay's window: an edge on which a bad chip's threshold would bias it, and one on which any would.
_SLOW_EDGE, _SUPPLY_EDGE = 0.05, 0.6


@dataclass(frozen=True)
class Detector:
    trip_step: Transition
    trip_level: Transition
    release_step: Transition | None = None
    release_level: Transition | None = None
    hysteresis: bool = False  # the release row is its distance from the threshold
    release_ignores_charger: bool = False
    then_v: float | None = None  # what the next circuit will apply, to trip it again
    sweeps_pulse: bool = False  # the threshold's source is quick enough to make the delay's pulse too


def measure(dut: Socket, detector: Detector) -> Iterator[Reading]:
    unit = dut.unit
    release = detector.release_level if detector.release_level and unit.wants(detector.release_level.row) else None
    trip = detector.trip_level if unit.wants(detector.trip_level.row) or (release and detector.hysteresis) else None
    levels = [each for each in (trip, release) if each]
    all_steps = [each for each in (detector.trip_step, detector.release_step) if each]
    steps = [each for each in all_steps if unit.wants(each.row)]

    found: dict[Transition, Found | None] = {}
    if unit.fast and can_sweep(detector.trip_level.lead.spec):
        found |= _shortened(dut, detector, trip, release)
        left = [each for each in levels if not found.get(each)]
        needed = {each.delay_key for each in left if not each.pulse_s} - set(unit.timings)
        swept = [each for each in all_steps if each in steps or each.delay_key in needed]
        lead = detector.trip_level.lead
        legs = {
            Leg(replace(each, lead=lead), False): each for each in swept if detector.sweeps_pulse or not each.pulse_s
        }
        legs |= {Leg(each, True): each for each in left}
        for group in _captures(dut, list(legs)):
            then = detector.then_v if legs[group[-1]] is release else None
            found |= dict(zip((legs[leg] for leg in group), sweep(dut, group, then), strict=True))

    results: dict[Transition, Found] = {}
    # A slow edge's delay runs from when it passed the threshold, so it is not final until that is known.
    pending = [each for each in steps if each.lead.edge_s > _SLOW_EDGE * each.delay.width]
    for change in (*steps, *levels):
        fast = found.get(change)
        value = fast and _as_row(detector, change, fast.estimate, results)
        sound = fast and value and not (change.row and near_limit(change.row, value, unit.guard_band))
        if not sound and detector.then_v is not None:
            unit.protection = None
        results[change] = fast if fast and sound else _again(dut, change, change in steps, fast)
        if change not in pending:
            yield from _reading(dut, detector, change, results)
    for step in pending:
        level = next((results[each].estimate for each in levels if each.band == step.band), None)
        as_planned = level and step.band.low <= level.value <= step.band.high
        if level and results[step].estimate and (step.lead.edge_s > _SUPPLY_EDGE * step.delay.width or not as_planned):
            band = Band(level.value - level.uncertainty, level.value, level.value + level.uncertainty)
            results[step] = _again(dut, replace(step, band=band), True, None)
        yield from _reading(dut, detector, step, results)


def _reading(
    dut: Socket, detector: Detector, change: Transition, results: dict[Transition, Found]
) -> Iterator[Reading]:
    if change.row and dut.unit.wants(change.row):
        result = results[change]
        estimate = _as_row(detector, change, result.estimate, results)
        note = result.note or ("" if estimate else "the threshold was not found")
        condition = f"{change.row.condition}, delays shortened" if result.method.startswith(SHORTENED) else ""
        yield Reading(change.row, estimate, result.method, note, result.traces, condition)


def _as_row(
    detector: Detector, change: Transition, estimate: Estimate | None, results: dict[Transition, Found]
) -> Estimate | None:
    if not (detector.hysteresis and change is detector.release_level):
        return estimate
    threshold = results[detector.trip_level].estimate
    if estimate is None or threshold is None:
        return None
    difference = estimate.plus(threshold, -1)
    return Estimate(change.sign * difference.value, difference.uncertainty)


def _again(dut: Socket, change: Transition, is_delay: bool, fast: Found | None) -> Found:
    try:
        return time_step(dut, change) if is_delay else bisect(dut, change, fast.estimate if fast else None)
    except WrongState as state:
        return Found(None, "step" if is_delay else "bisection", str(state))


def _shortened(
    dut: Socket, detector: Detector, trip: Transition | None, release: Transition | None
) -> dict[Transition, Found | None]:
    """The shortened delay is timed in the same capture, which also shows whether this chip shortens at all."""
    sense_v = shortening_v(dut)
    if sense_v is None or trip is None or detector.release_step is None or not moves_cell(dut, trip):
        return {}
    ratio, full = dut.part.behaviour.delay_shortening_ratio, trip.delay
    delay = Band(0.7 * full.low / ratio, full.nominal / ratio, 1.3 * full.high / ratio)  # the ratio has no limits
    ramp = replace(trip, sense_v=sense_v, delay=delay, delay_key=SHORTENED + trip.delay_key)
    step = replace(ramp, row=None)

    def under_charger(change: Transition) -> Transition:
        return replace(change, sense_v=sense_v, cause=step, delay_key=SHORTENED + change.delay_key)

    # A charger may release the chip at the threshold itself, so that step's crossing can be anywhere between the two.
    ends = (trip.band.low, trip.band.high, detector.release_step.band.low, detector.release_step.band.high)
    back = replace(under_charger(detector.release_step), row=None, band=Band(min(ends), trip.band.nominal, max(ends)))
    timed = ramp.delay_key in dut.unit.timings
    legs = [*([] if timed else [Leg(step, False), Leg(back, False)]), Leg(ramp, True, _SHORTENED_OVERSHOOT)]
    originals = [trip]
    if release and detector.release_ignores_charger:
        legs.append(Leg(under_charger(release), True, _SHORTENED_OVERSHOOT))
        originals.append(release)
    results = sweep(dut, legs)
    if not timed and results[0] is None:
        dut.unit.shortens = False
        return {}
    return {
        change: found and replace(found, method=SHORTENED + found.method)
        for change, found in zip(originals, results[-len(originals) :], strict=True)
    }


def _captures(dut: Socket, legs: list[Leg]) -> list[list[Leg]]:
    """Legs share a capture if they share their bias, and if each step is large enough to see beside the others."""
    if not legs:
        return []
    heights = [abs(leg.change.end - leg.change.start) for leg in legs]
    if min(heights) < _LEAST_SHARE_OF_SCREEN * max(heights) and not moves_cell(dut, legs[0].change):
        legs = sorted(legs, key=lambda leg: not leg.change.trips)
        apart = True
    else:
        apart = False
    slow = any(leg.change.delay.high > LONG_DELAY_S for leg in legs)

    def bias(leg: Leg) -> tuple[object, ...]:
        change = leg.change
        return change.cell_v, change.sense_v, apart and change.trips, slow and leg.ramps

    groups = [list(group) for _, group in groupby(legs, bias)]
    # A cell's starting level does not undo a trip that needs a charger, so two trips in a row cannot share a list.
    return [
        part
        for group in groups
        for part in (
            [[leg] for leg in group]
            if moves_cell(dut, group[0].change) and len({leg.change.trips for leg in group}) == 1
            else [group]
        )
    ]
