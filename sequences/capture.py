"""One scope capture of a stimulus and an output, and the times that can be read from it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from instruments.errors import BenchError
from instruments.roles import Record, Trigger, View
from instruments.wiring import SCOPE_CHANNELS, Line
from limits.part import Band
from sequences.lead import Lead
from sequences.outputs import Output
from sequences.reach import pin_name
from sequences.reading import Estimate, Traces
from sequences.socket import Socket
from sequences.unit_state import JITTER

FETCH_TIMEOUT_S = 1.0
_LEAST_VISIBLE_LSB = 8
_LEAST_SHARE_OF_VIEW = 0.13  # still 8 counts where a scope has to round its scale up from 2 to 5


@dataclass(frozen=True)
class Shot:
    """Time zero is the trigger, on the stimulus's first edge."""

    output: Output
    seen: Record
    stimulus: Record | None
    traces: Traces
    edge_s: float  # the stimulus's
    clock_error: float
    filter_s: float  # the time constant between the stimulus's probe and the chip's pin

    def _index(self, at_s: float) -> int:
        return min(max(math.floor((at_s - self.seen.start_s) / self.seen.step_s), 0), len(self.seen.volts) - 1)

    def _time(self, index: float) -> float:
        return self.seen.start_s + index * self.seen.step_s

    def is_off(self, at_s: float) -> bool:
        return self.output.is_off(float(self.seen.volts[self._index(at_s)]))

    def switch_time(self, to_off: bool, from_s: float, until_s: float) -> float | None:
        """The output's first change, to within half a sample."""
        first = self._index(from_s)
        states = self.output.where_off(self.seen.volts[first : self._index(until_s) + 1])
        changed = (states == to_off).nonzero()[0]
        return self._time(first + int(changed[0]) - 0.5) if len(changed) else None

    def crossing(self, near_s: float, slack_s: float, start: float, end: float, band: Band) -> Estimate | None:
        """When a step of the stimulus passed a threshold somewhere in `band`. None if no such step is there.

        The step is scaled to its own two ends, so that the scope's gain and offset drop out.
        """
        record = self.stimulus
        assert record is not None
        reach_s = slack_s + self.edge_s
        first, last = self._index(near_s - reach_s) - 1, self._index(near_s + reach_s) + 2
        volts = record.volts[max(first - 2, 0) : last + 3]
        before, after = float(volts[:3].mean()), float(volts[-3:].mean())
        height = end - start
        if abs(height) < _LEAST_VISIBLE_LSB * record.lsb_v or abs(after - before - height) > (
            0.12 * abs(height) + 4 * record.lsb_v
        ):
            return None
        done = (volts - before) / (after - before)
        noise = 2.5 * record.lsb_v / abs(height)
        early, late = sorted((each - start) / height for each in (band.low, band.high))
        early, late = (min(max(each, noise), 1 - noise) for each in (early - noise, late + noise))
        # Counted, since on a slow edge the first sample past a level is one that noise has put there early.
        short, past = max(int((done <= early).sum()) - 1, 0), int((done < late).sum())
        origin = max(first - 2, 0)
        early_s, late_s = self._time(origin + short), self._time(origin + past)
        return Estimate((early_s + late_s) / 2 + self.filter_s, (late_s - early_s) / 2).widened(self.filter_s)

    def delay(self, began: Estimate, switched_s: float) -> Estimate:
        seconds = switched_s - began.value - self.output.lag_s / 2
        terms = (self.seen.step_s / 2, self.output.lag_s / 2, (JITTER + self.clock_error) * seconds)
        return Estimate(seconds, began.uncertainty).widened(*terms)


def _view(output: Output) -> View:
    return View(SCOPE_CHANNELS[output.line], output.low_v, output.high_v)


def arm_for(
    dut: Socket,
    lead: Lead,
    output: Output,
    levels: Sequence[float],
    length_s: float,
    step_s: float,
    others_v: float,
    least_v: float,
) -> Line:
    """Posts. `levels` begin with the starting one and the one stepped to, and lie `others_v` higher at the probe.

    `least_v` is the smallest step that will be looked for in the record.
    """
    line = Line.VDD if lead in dut.cells.values() else Line.SENSE
    low, high = min(levels), max(levels)
    # The usual view saves setting the scope again, as long as every step stands out in it.
    usual = dut.reach.cell_swing if line is Line.VDD else dut.reach.sense_swing
    if usual[0] <= low and high <= usual[1] and least_v >= _LEAST_SHARE_OF_VIEW * (usual[1] - usual[0]):
        low, high = usual
    low, high = low + others_v, high + others_v
    margin = 0.05 * (high - low) + lead.range.bound(high)
    view = View(SCOPE_CHANNELS[line], low - margin, high + margin)
    trigger = Trigger(view.channel, others_v + (levels[0] + levels[1]) / 2, levels[1] > levels[0])
    arm(dut, view, trigger, output, 1.5 * lead.edge_s + 8 * step_s, length_s, step_s)
    return line


def arm(
    dut: Socket, view: View, trigger: Trigger, output: Output, before_s: float, length_s: float, step_s: float
) -> None:
    """Posts, so that the sources can be set up while the scope arms."""
    dut.rig.scope.prepare([view, _view(output)], trigger, before_s, length_s, step_s)
    dut.rig.scope.start()


def take(
    dut: Socket, fire: Callable[[], None], length_s: float, output: Output, stimulus: Line | None, edge_s: float
) -> Shot:
    """Fire once the scope is armed, and read the output, and the stimulus too if a line is given."""
    scope = dut.rig.scope
    scope.wait_armed()
    fire()
    dut.wait(length_s)
    lines = [output.line, *([stimulus] if stimulus else [])]
    records = scope.fetch([SCOPE_CHANNELS[line] for line in lines], FETCH_TIMEOUT_S)
    dut.settle()
    traces = tuple((pin_name(dut.part, line), record) for line, record in zip(lines, records, strict=True))
    wiring = dut.bench.wiring
    filter_s = wiring.series_ohm(Line.VDD) * wiring.filter_farad(Line.VDD) * (stimulus is Line.VDD)
    seen, applied = _despiked(records[0]), records[1] if stimulus else None
    return Shot(output, seen, applied, traces[::-1], edge_s, scope.spec.clock_error, filter_s)


def _despiked(record: Record) -> Record:
    """The median of each three samples, so that one noisy sample is no switch. An edge stays where it is."""
    before, here, after = record.volts[:-2], record.volts[1:-1], record.volts[2:]
    middle = np.maximum(np.minimum(before, here), np.minimum(np.maximum(before, here), after))
    return replace(record, volts=np.concatenate((middle[:1], middle, middle[-1:])))


def begin_snapshot(dut: Socket, lines: Sequence[Line], low_v: float, high_v: float) -> None:
    """Posts. Arm for a look at steady levels, with a trigger that nothing reaches."""
    views = [View(SCOPE_CHANNELS[line], low_v, high_v) for line in lines]
    dut.rig.scope.prepare(views, Trigger(views[0].channel, high_v, True), 0.0, 1e-3, 1e-5)
    dut.rig.scope.start()


def freeze_snapshot(dut: Socket) -> None:
    dut.rig.scope.wait_armed()
    dut.rig.scope.force()
    dut.rig.scope.instrument.sync()


def read_snapshot(dut: Socket, lines: Sequence[Line]) -> list[float]:
    records = dut.rig.scope.fetch([SCOPE_CHANNELS[line] for line in lines], FETCH_TIMEOUT_S)
    return [float(np.median(record.volts)) for record in records]


def missing_stimulus(lead: Lead) -> BenchError:
    return BenchError(
        f"The scope did not see the step that {lead.role} was told to make. Check its lead and the probe."
    )
