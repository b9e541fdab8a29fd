"""The reference method: one step for a delay, and for a threshold a bisection that resets and dwells each time."""

from collections.abc import Callable
from dataclasses import dataclass

from sequences.capture import Shot, arm_for, missing_stimulus, take
from sequences.reading import Estimate, Traces, WrongState
from sequences.search import finely, search
from sequences.socket import Socket
from sequences.states import PATIENCE
from sequences.transition import Transition, at_the_pin, glitch_s, hold_s, make_ready, note_state, others_v, supply_at
from sequences.unit_state import Timing

SAMPLES_IN_A_WINDOW = 40
LEAST_STEP_SHARE = 0.15  # of the way to the band, so that the scope can trigger on it


@dataclass(frozen=True)
class Found:
    estimate: Estimate | None
    method: str
    note: str = ""
    traces: Traces = ()


def sample_s(dut: Socket, change: Transition) -> float:
    """Fine enough to time this change."""
    window_s = change.row.window if change.row and change.row.unit == "s" else change.delay.width
    return min(window_s / SAMPLES_IN_A_WINDOW, glitch_s(dut, change) / 2)


def _step(dut: Socket, change: Transition, level: float, held_s: float, step_s: float) -> tuple[Shot, float | None]:
    """Returns the capture, and when in it the output switched."""
    lead = change.lead
    length_s = held_s + lead.edge_s + 10 * step_s
    for _ in range(2):
        levels, height = [change.start, level], abs(level - change.start)
        line = arm_for(dut, lead, change.output, levels, length_s, step_s, others_v(dut, change), height)
        make_ready(dut, change)
        shot = take(dut, _prepare(dut, change, level, held_s), length_s, change.output, line, lead.edge_s)
        if shot.crossing(0.0, 0.0, change.start, level, change.band) is None:
            raise missing_stimulus(lead)
        before_s = -lead.edge_s - 2 * shot.seen.step_s
        if shot.is_off(before_s) != change.trips:
            switched_s = shot.switch_time(change.trips, before_s, length_s)
            # A level that is left on may yet switch a slow chip, so only a change that was seen is known.
            note_state(dut, change, switched_s is not None, shot.is_off(length_s))
            return shot, switched_s
        dut.unit.protection = None
    raise WrongState(f"{change.output.name} was {'off' if change.trips else 'on'} before the step")


def _prepare(dut: Socket, change: Transition, level: float, held_s: float) -> Callable[[], None]:
    lead = change.lead
    if change.pulse_s is None:
        return lambda: dut.post(lead, level)
    dut.check(lead, [level + lead.error(level, pulsed=True)])
    lead.source.load_pulse(lead.setting(level), max(held_s, lead.spec.min_pulse_s or 0.0))
    lead.source.instrument.sync()
    return lead.source.fire


def time_step(dut: Socket, change: Transition) -> Found:
    """A chip that outlasts the limit gets a second, longer step, so that it has a value and not just a verdict."""
    longest_s = 1.04 * change.delay.high + change.lead.edge_s
    for held_s in (longest_s, min(PATIENCE * longest_s, change.pulse_s or 1e9)):
        shot, switched_s = _step(dut, change, change.end, held_s, sample_s(dut, change))
        began = shot.crossing(0.0, 0.0, change.start, change.end, change.band)
        if began and switched_s is not None:
            delay = shot.delay(began, switched_s)
            dut.unit.timings[change.delay_key] = Timing(delay, supply_at(dut, change, change.end))
            return Found(delay, "step", traces=shot.traces)
        dut.unit.protection = None
    return Found(None, "step", f"{change.output.name} did not switch within {held_s:.3g} s", shot.traces)


def bisect(dut: Socket, change: Transition, guess: Estimate | None = None) -> Found:
    held_s = min(hold_s(dut, change) + change.lead.edge_s, change.pulse_s or 1e9)
    step_s = min(held_s / 100, glitch_s(dut, change) / 2)
    traces: Traces = ()

    def switches(level: float) -> bool:
        nonlocal traces
        shot, switched_s = _step(dut, change, level, held_s, step_s)
        traces = shot.traces if switched_s is not None or not traces else traces
        return switched_s is not None

    edge = change.band.low if change.sign > 0 else change.band.high
    near = change.start + LEAST_STEP_SHARE * (edge - change.start)
    outcome = search(switches, near, change.far, finely(change.window), "V", guess=guess, exact=change.lead.exact)
    estimate = outcome.estimate and at_the_pin(dut, change, outcome.estimate)
    return Found(estimate, "bisection", outcome.note and f"{change.output.name} {outcome.note}", traces)
