"""The charts of the HTML report."""

import math
from collections.abc import Sequence

import numpy as np
from markupsafe import Markup
from numpy.typing import NDArray

from limits.units import scale_for
from limits.verdict import Bin, Verdict
from reports.record import Inspection, Waveform
from reports.sampling import acceptance_probability, risks
from reports.statistics import Values
from reports.summary import Parameter, Summary
from reports.svg import Plot, Span, padded

_MOST_POINTS = 150


def pareto(summary: Summary) -> Markup:
    """Needs a unit that did not pass."""
    rejects = [(each, count) for each, count in summary.bins if each != Bin.PASS]
    rows = max(len(rejects), 4)
    plot = Plot((0, rejects[0][1] * 1.15), (0, rows), height=42 + 20 * rows, left=92)
    plot.x_axis("units that did not pass", whole=True)
    for index, (each, count) in enumerate(rejects):
        middle = rows - index - 0.5
        tone = "marginal" if each == Bin.MARGINAL else "error" if each >= Bin.CONTACT else "fail"
        plot.box((0, count), (middle - 0.35, middle + 0.35), f"bar {tone}")
        plot.text(plot.left - 5, plot.down(middle) + 3, each.label, "end")
        plot.text(plot.across(count) + 4, plot.down(middle) + 3, f"{count:,}")
    return plot.svg("Pareto of the bins")


def yield_trend(summary: Summary) -> Markup:
    """Needs a unit."""
    passed = np.cumsum([entry.attempt.verdict == Verdict.PASS for entry in summary.finals])
    running = 100 * passed / np.arange(1, len(passed) + 1)
    shown = np.unique(np.linspace(0, len(passed) - 1, 2 * _MOST_POINTS).astype(int))
    plot = Plot((0, len(passed)), (max(0, min(90, 10 * math.floor(running[shown].min() / 10 - 0.1))), 100))
    plot.y_axis("yield, %")
    plot.x_axis("units so far, in test order", whole=True)
    plot.line([(0, running[0]), *zip(shown + 1, running[shown], strict=True)], "trace0")
    return plot.svg("Running yield over the lot")


def operating_characteristic(inspection: Inspection) -> Markup:
    risk = risks(inspection)
    reach = min(100, 150 * risk.accepted_10)
    plot = Plot((0, reach), (0, 100))
    plot.y_axis("accepted, %")
    plot.x_axis("nonconforming in the lot, %")
    plot.line(((p, 100 * acceptance_probability(inspection, p / 100)) for p in np.linspace(0, reach, 60)), "trace0")
    marks = {"AQL": (float(inspection.aql), 100 * (1 - risk.producer)), "10 %": (100 * risk.accepted_10, 10.0)}
    plot.dots(marks.values(), "large")
    for name, (x, y) in marks.items():
        plot.text(plot.across(x) + 5, plot.down(y) - 4, name)
    return plot.svg("Operating characteristic of the sampling plan")


def histogram(parameter: Parameter) -> Markup:
    values, limits, band, span = _in_display_units(parameter)
    inside = values[(values >= span[0]) & (values <= span[1])]
    # Bars start at a limit, so that none straddles it.
    window = limits[-1] - limits[0] if len(limits) == 2 and limits[-1] > limits[0] else span[1] - span[0]
    step = window / math.ceil(window / (span[1] - span[0]) * (60 if len(values) > 300 else 36))
    origin = limits[0] if limits else span[0]
    indices, counts = np.unique(np.floor((inside - origin) / step), return_counts=True)
    plot = Plot(span, (0, 1.1 * counts.max(initial=1)))
    plot.y_axis("units", whole=True)
    for limit in limits:
        plot.box((limit - band, limit + band), plot.y, "band")
    for index, count in zip(indices, counts, strict=True):
        left = origin + index * step
        outside = _outside(parameter, np.array([left + step / 2]))[0]
        plot.box((left, left + step), (0, count), "bar fail" if outside else "bar", least=2.5)
    for limit in limits:
        plot.line([(limit, 0), (limit, plot.y[1])], "limit")
        plot.text(plot.across(limit), 10, f"{limit:g}", "middle", "fail")
    if below := int((values < span[0]).sum()):
        plot.text(plot.left, plot.height - 3, f"← {below:,} off scale", "start", "fail")
    if above := int((values > span[1]).sum()):
        plot.text(plot.right, plot.height - 3, f"{above:,} off scale →", "end", "fail")
    plot.x_axis(parameter.scale.unit)
    return plot.svg(f"Histogram of {parameter.series.label}")


def trend(parameter: Parameter) -> Markup:
    """A dot for each reading or, in a long lot, the range and median of each stretch."""
    values, limits, band, span = _in_display_units(parameter)
    order = np.arange(1, len(values) + 1)
    plot = Plot((0, len(values) + 1), span)
    plot.y_axis(parameter.scale.unit)
    plot.x_axis("readings, in test order", whole=True)
    for limit in limits:
        plot.box(plot.x, (limit - band, limit + band), "band")
        plot.line([(plot.x[0], limit), (plot.x[1], limit)], "limit")
    outside = _outside(parameter, values)
    if len(values) <= 2 * _MOST_POINTS:
        plot.dots(zip(order[~outside], values[~outside], strict=True), "")
        plot.dots(zip(order[outside], values[outside], strict=True), "large fail")
    else:
        medians, worst = [], []
        for at in np.array_split(order - 1, _MOST_POINTS):
            good, bad = values[at[~outside[at]]], values[at[outside[at]]]
            medians.append((at.mean() + 1, float(np.median(values[at]))))
            if len(good):
                plot.box((at[0] + 0.5, at[-1] + 1.5), (good.min(), good.max()), "range")
            if len(bad):
                worst += [(at.mean() + 1, bad.min()), (at.mean() + 1, bad.max())]
        plot.line(medians, "trace0")
        plot.dots(worst, "large fail")
    return plot.svg(f"Trend of {parameter.series.label}")


def waveform(record: Waveform, limits_s: Sequence[float] = ()) -> Markup:
    traces = [(trace.name, np.array(trace.volts, dtype=np.float64)) for trace in record.traces]
    volts = np.concatenate([np.zeros(1), *(values[np.isfinite(values)] for _, values in traces)])
    times = record.start_s + record.step_s * np.arange(max((len(values) for _, values in traces), default=0) or 1)
    end_s = max([float(times[-1]), *(1.05 * limit for limit in limits_s)])
    divisor, unit = scale_for(max(abs(float(times[0])), abs(end_s)), "s")
    plot = Plot(padded(times[0] / divisor, end_s / divisor, 0), padded(volts.min(), volts.max()))
    plot.y_axis("V")
    plot.x_axis(unit)
    for limit in limits_s:
        plot.line([(limit / divisor, plot.y[0]), (limit / divisor, plot.y[1])], "limit")
    for index, (name, values) in enumerate(traces):
        known = np.flatnonzero(np.isfinite(values))
        # An output that is high follows the supply, and would hide it.
        style = f"trace{index % 4}" + (" beneath" if index < len(traces) - 1 else "")
        plot.line(zip((times[known] / divisor).tolist(), values[known].tolist(), strict=True), style)
        plot.text(plot.left + 8 + 64 * index, 9, f"— {name}", "start", f"key{index % 4}")
    return plot.svg("Scope record")


def _in_display_units(parameter: Parameter) -> tuple[Values, list[float], float, Span]:
    """Values, limits, guard band, and an axis that holds the limits and all but the wildest values."""
    series, divisor = parameter.series, parameter.scale.divisor
    values = parameter.values / divisor
    limits = [limit / divisor for limit in (series.min, series.max) if limit is not None]
    q1, q3 = np.quantile(values, (0.25, 0.75), method="nearest")
    low, high = min([q1, *limits]), max([q3, *limits])
    reach = max(high - low, 4 * (q3 - q1), 4 * parameter.uncertainty / divisor)
    near = values[(values >= low - reach) & (values <= high + reach)]
    band = series.guard_band * parameter.uncertainty / divisor
    return values, limits, band, padded(min(low, near.min()), max(high, near.max()))


def _outside(parameter: Parameter, shown: Values) -> NDArray[np.bool_]:
    series, divisor = parameter.series, parameter.scale.divisor
    low = -math.inf if series.min is None else series.min / divisor
    high = math.inf if series.max is None else series.max / divisor
    return (shown < low) | (shown > high)
