"""Turns a unit's readings into measurements, a verdict and a bin."""

from collections.abc import Sequence

import numpy as np

from limits.verdict import Bin, Verdict, judge, unit_verdict
from reports.record import Measurement, Trace, Waveform
from sequences.plan import Plan, Status, Step
from sequences.reading import Reading, Traces

WAVEFORM_POINTS = 400


def judged(reading: Reading, guard_band: float) -> Measurement:
    row, estimate = reading.row, reading.estimate
    if estimate is None:
        verdict = Verdict.MARGINAL if reading.undecidable else Verdict.FAIL
    else:
        verdict = judge(estimate.value, estimate.uncertainty, row.min, row.max, guard_band)
    known = estimate if verdict is not Verdict.ERROR else None
    return Measurement(
        symbol=row.symbol,
        value=float(known.value) if known else None,
        unit=row.unit,
        min=row.min,
        max=row.max,
        uncertainty=float(known.uncertainty) if known else None,
        verdict=verdict,
        condition=reading.condition or row.condition,
        method=reading.method,
        note=reading.note,
        waveform=_thinned(reading.traces) if reading.traces and verdict in (Verdict.FAIL, Verdict.MARGINAL) else None,
    )


def unmeasured(step: Step, verdict: Verdict, note: str) -> Measurement:
    row = step.row
    return Measurement(row.symbol, None, row.unit, row.min, row.max, None, verdict, note=note)


def in_plan_order(plan: Plan, measured: dict[str, Measurement], why_not: str) -> list[Measurement]:
    """Every row that a bench could measure, so that none that was left out goes unseen."""
    return [
        measured.get(step.symbol)
        or unmeasured(step, Verdict.SKIPPED, why_not if step.status is Status.MEASURED else step.reason)
        for step in plan.steps
        if step.status is not Status.NOT_TESTABLE
    ]


def verdict_and_bin(plan: Plan, measurements: Sequence[Measurement]) -> tuple[Verdict, Bin]:
    """A unit with several failures goes to the lowest bin among them, so thresholds come before the rest."""
    rows = {step.symbol: step.row for step in plan.measured}
    planned = [each for each in measurements if each.symbol in rows]
    verdict = unit_verdict(each.verdict for each in planned) if len(planned) == len(rows) else Verdict.ERROR
    if verdict is Verdict.FAIL:
        return verdict, min(rows[each.symbol].function.bin for each in planned if each.verdict is Verdict.FAIL)
    return verdict, {Verdict.PASS: Bin.PASS, Verdict.MARGINAL: Bin.MARGINAL}.get(verdict, Bin.BENCH_ERROR)


def _thinned(traces: Traces) -> Waveform:
    """Of each stretch it keeps the sample furthest from the point before, so that a narrow pulse survives."""
    first = traces[0][1]
    stride = -(-len(first.volts) // WAVEFORM_POINTS)
    thinned = []
    for name, record in traces:
        stretches = record.volts[: len(record.volts) // stride * stride].reshape(-1, stride)
        before = np.append(stretches[0, 0], stretches[:-1, -1])
        picked = stretches[np.arange(len(stretches)), np.abs(stretches - before[:, None]).argmax(axis=1)]
        thinned.append(Trace(name, tuple(np.round(picked, 4).tolist())))
    return Waveform(first.start_s, first.step_s * stride, tuple(thinned))
