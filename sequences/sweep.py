"""The fast method: steps, ramps and pulse trains in one list that the source times itself, read from one capture.

A ramp crosses the threshold one delay before the output switches, so the threshold is the level at that moment. What
is not known of the delay (jitter, its dependence on the supply, the timing) is multiplied by the slope and goes into U.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from instruments.specs import SourceSpec
from limits.part import Band
from sequences.capture import Shot, arm_for, take
from sequences.reading import Estimate
from sequences.reference import Found, sample_s
from sequences.socket import Socket
from sequences.transition import Transition, at_the_pin, glitch_s, hold_s, make_ready, note_state, others_v, supply_at
from sequences.unit_state import DELAY_PER_VOLT, JITTER, Timing

# As shares of the row's window: a ramp's step, a pulse train's, and how far both reach beyond the limits.
RAMP_STEP, TRAIN_STEP, OVERSHOOT = 0.05, 0.08, 0.16
# A ramp that would take longer than this is hurried, as far as a U of a twelfth of the window allows.
LONG_RAMP_S, HURRY = 0.2, 0.7
MOST_DOUBT = 1.7  # steps
MOST_STEPS = 500
TIMER_ERROR = 1e-3


@dataclass(frozen=True)
class Leg:
    change: Transition
    ramps: bool  # for the threshold; else it is the delay's step
    overshoot: float = OVERSHOOT


@dataclass(frozen=True)
class _Shape:
    """A leg before it is laid on the list's time step."""

    leg: Leg
    lead_in_s: float  # at the starting level
    levels: list[float]
    pace_s: float  # of each level
    tail_s: float  # at the last

    @property
    def length_s(self) -> float:
        return self.lead_in_s + len(self.levels) * self.pace_s + self.tail_s


@dataclass(frozen=True)
class _Placed:
    shape: _Shape
    start_s: float
    pace_s: float
    end_s: float


def can_sweep(spec: SourceSpec) -> bool:
    return spec.min_step_s is not None and spec.max_steps >= 100


def sweep(dut: Socket, legs: Sequence[Leg], then: float | None = None) -> list[Found | None]:
    """None for each leg that gave no sound answer. All legs share their lead, their output and their bias.

    The list ends at `then`, if that is given, so that the next circuit's delay runs while the record is read.
    """
    first = legs[0].change
    lead = first.lead
    shapes = [_shape(dut, leg, before) for leg, before in zip(legs, [None, *legs], strict=False)]
    laid = _lay_out(
        shapes, max(lead.spec.min_step_s or 0.0, 1.3 * lead.edge_s), min(MOST_STEPS, lead.spec.max_steps - 1)
    )
    if laid is None:
        return [None] if len(legs) == 1 else [found for leg in legs for found in sweep(dut, [leg])]
    levels, step_s, placed = laid
    samples = [
        min(each.pace_s / 4, glitch_s(dut, each.shape.leg.change) / 2) for each in placed if each.shape.leg.ramps
    ]
    samples += [sample_s(dut, leg.change) if leg.change.row else step_s / 3 for leg in legs if not leg.ramps]
    sample = min([*samples, *(glitch_s(dut, leg.change) / 2 for leg in legs)])
    length_s = len(levels) * step_s * (1 + TIMER_ERROR) + 4 * sample

    levels += [] if then is None else [then]
    least_v = min(abs(shape.levels[0] - shape.leg.change.start) for shape in shapes)
    line = arm_for(dut, lead, first.output, [first.start, *levels], length_s, sample, others_v(dut, first), least_v)
    make_ready(dut, first)
    dut.check(lead, levels)
    lead.source.load_steps([lead.setting(level) for level in levels], step_s)
    lead.source.instrument.sync()

    def fire() -> None:
        lead.source.fire()
        lead.level = levels[-1]

    # With one ramp alone the trigger is its start, and the stimulus need not be read.
    alone = len(legs) == 1 and legs[0].ramps
    shot = take(dut, fire, length_s + step_s * (then is not None), first.output, None if alone else line, lead.edge_s)
    found = [_read(dut, shot, each, step_s) for each in placed]
    note_state(dut, legs[-1].change, True, shot.is_off(length_s))
    if None in found:
        dut.unit.protection = None
    return found


def _timing(dut: Socket, change: Transition) -> Estimate:
    """The delay as it will be at the threshold."""
    timing = dut.unit.timings.get(change.delay_key)
    if timing is None:
        return Estimate((change.delay.low + change.delay.high) / 2, 0.75 * change.delay.width)
    return timing.delay.widened(timing.delay.value * _spread(dut, change, timing.vdd_v))


def _spread(dut: Socket, change: Transition, timed_at_v: float) -> float:
    ends = (change.band.low - OVERSHOOT * change.window, change.band.high + OVERSHOOT * change.window)
    return math.hypot(JITTER, DELAY_PER_VOLT * max(abs(supply_at(dut, change, each) - timed_at_v) for each in ends))


def _shape(dut: Socket, leg: Leg, before: Leg | None) -> _Shape:
    change, edge_s = leg.change, leg.change.lead.edge_s
    known = change.delay_key in dut.unit.timings
    longest_s = 1.04 * change.delay.high + edge_s
    if before is None:
        lead_in_s = 0.0
    elif before.change.trips != change.trips:
        lead_in_s = 6 * edge_s + (1e-3 if change.cause and change.start != change.cause.end else 0.0)
    else:  # the starting level must first undo the leg before
        lead_in_s = max(hold_s(dut, change.cause) if change.cause else 0.0, 2 * dut.part.behaviour.unstated_delay_s)
    if not leg.ramps:
        return _Shape(leg, lead_in_s, [change.end], 0.0, longest_s + 4 * edge_s)

    share = TRAIN_STEP if change.pulse_s else RAMP_STEP
    stride = max(share * change.window, change.lead.range.step)
    count = math.ceil((change.band.width + 2 * leg.overshoot * change.window) / stride) + 2
    begin = (change.band.low + change.band.high - change.sign * stride * (count - 1)) / 2
    levels = [begin + change.sign * stride * index for index in range(count)]
    if change.pulse_s:
        pulses = [level for each in levels for level in (each, change.start)]
        return _Shape(leg, lead_in_s, pulses, min(hold_s(dut, change) + edge_s, change.pulse_s), 0.0)
    if known:
        timing = _timing(dut, change)
        pace_s = timing.uncertainty * (HURRY if count * timing.uncertainty > LONG_RAMP_S else 1.0)
        return _Shape(leg, lead_in_s, levels, pace_s, timing.value + timing.uncertainty)
    timed_here = before is not None
    spread = math.hypot(JITTER, _spread(dut, change, supply_at(dut, change, change.end)))
    return _Shape(leg, lead_in_s, levels, spread * longest_s if timed_here else 0.75 * change.delay.width, longest_s)


def _lay_out(shapes: list[_Shape], least_s: float, most: int) -> tuple[list[float], float, list[_Placed]] | None:
    """The coarsest time step that serves the quickest ramp, or a coarser one if the list would be too long."""
    total_s = sum(shape.length_s for shape in shapes)
    paces = [shape.pace_s for shape in shapes if shape.pace_s] or [min(shape.tail_s for shape in shapes) / 8]
    step_s = max(min(paces), least_s, total_s / most)
    for _ in range(30):
        levels: list[float] = []
        placed = []
        for shape in shapes:
            levels += [shape.leg.change.start] * (max(math.ceil(shape.lead_in_s / step_s), 2) if levels else 0)
            start, repeats = len(levels), max(math.ceil(shape.pace_s / step_s - 0.1), 1)
            levels += [level for level in shape.levels for _ in range(repeats)]
            levels += shape.levels[-1:] * (math.ceil(shape.tail_s / step_s) - (not shape.leg.ramps))
            placed.append(_Placed(shape, start * step_s, repeats * step_s, len(levels) * step_s))
        if len(levels) <= most:
            too_long = any(each.pace_s > (each.shape.leg.change.pulse_s or math.inf) for each in placed)
            return None if too_long else (levels, step_s, placed)
        step_s *= 1.1
    return None


def _read(dut: Socket, shot: Shot, placed: _Placed, step_s: float) -> Found | None:
    shape, change = placed.shape, placed.shape.leg.change
    edge_s, slack_s = change.lead.edge_s, TIMER_ERROR * placed.start_s
    if shot.is_off(placed.start_s - slack_s - edge_s - shot.seen.step_s) == change.trips:
        return None
    middle = (change.start + shape.levels[0]) / 2
    band = Band(middle, middle, middle) if shape.leg.ramps else change.band
    began: Estimate | None = Estimate(0.0, shot.seen.step_s)
    if shot.stimulus:
        began = shot.crossing(placed.start_s, slack_s, change.start, shape.levels[0], band)
    switched_s = shot.switch_time(change.trips, placed.start_s - slack_s - edge_s, placed.end_s - edge_s)
    if began is None or switched_s is None:
        return None
    if not shape.leg.ramps:
        delay = shot.delay(began, switched_s)
        if delay.value <= 0:
            return None
        dut.unit.timings[change.delay_key] = Timing(delay, supply_at(dut, change, change.end))
        # Beside the list's other legs a short delay is a speck, so it is cut out and timed from its own step.
        ends_s = (began.value - 0.15 * delay.value, min(switched_s + 0.4 * delay.value, placed.end_s))
        first, last = (max(round((each - shot.seen.start_s) / shot.seen.step_s), 0) for each in ends_s)
        start_s = shot.seen.start_s + first * shot.seen.step_s - began.value
        cut = tuple((pin, replace(it, start_s=start_s, volts=it.volts[first : last + 1])) for pin, it in shot.traces)
        return Found(delay, "step", traces=cut)

    if change.pulse_s:
        pulses, index = shape.levels[::2], math.floor((switched_s - began.value) / (2 * placed.pace_s))
        if not 0 < index < len(pulses):
            return None
        found = Estimate((pulses[index - 1] + pulses[index]) / 2, abs(pulses[1] - pulses[0]) / 2)
        return Found(at_the_pin(dut, change, found), "pulse train", traces=shot.traces)
    timing, stride = _timing(dut, change), shape.levels[1] - shape.levels[0]
    steps = (switched_s - timing.value - began.value) / placed.pace_s
    timer_s = TIMER_ERROR * len(shape.levels) * placed.pace_s
    doubt = math.hypot(timing.uncertainty, began.uncertainty, shot.seen.step_s / 2, edge_s / 2, timer_s) / placed.pace_s
    # At either end the threshold may be anywhere beyond. A large doubt means that the delay is not what was planned.
    if not max(doubt, 0.5) < steps < len(shape.levels) - 0.5 or doubt > MOST_DOUBT:
        return None
    found = Estimate(shape.levels[0] + (steps - 0.5) * stride, abs(stride) * math.hypot(0.55, doubt))
    return Found(at_the_pin(dut, change, found), "ramp", traces=shot.traces)
