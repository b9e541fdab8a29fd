"""The tables of what was found: yield, bins, statistics, failures, outliers and comparisons."""

from collections import defaultdict
from collections.abc import Callable

from limits.units import engineering
from limits.verdict import Bin, Verdict
from reports.json_format import finite
from reports.record import Measurement
from reports.statistics import FEWEST_FOR_PAT, FEWEST_VALUES, PAT_SIGMAS, SHIFT_SIGMAS, Shift
from reports.summary import Parameter, Summary, count_yield
from reports.table import Cell, Marked, Number, Table, counted, share, two_digits
from reports.tally import Entry

CAPABLE = 1.33
_SHIFT_RULE = f"Marked from {SHIFT_SIGMAS} robust sigma, if that is also 3 standard errors."


def yields(summary: Summary) -> Table:
    entries = summary.tally.entries
    groups = {"Whole lot": entries}
    splits: tuple[Callable[[Entry], str], ...] = (lambda e: f"Set-up {e.setup}", lambda e: f"Station {e.run.station}")
    for name_of in splits:
        split = defaultdict(list)
        for entry in entries:
            split[name_of(entry)].append(entry)
        if len(split) > 1:
            groups.update(split)
    rows: list[tuple[Cell, ...]] = []
    for name, group in groups.items():
        count = count_yield(group)
        shares = share(count.first_pass, count.units), share(count.final, count.units)
        rows.append(
            (name, Number(count.units), Number(count.final), *shares, Number(count.attempts), Number(count.errors))
        )
    note = (
        "First-pass yield takes each unit's first attempt that gave a verdict, passing over errors and interrupted "
        "attempts. Final yield takes its last attempt; if that was an error or was interrupted, the unit has not "
        "passed. Both are shares of all units."
    )
    return Table("Yield", ("Scope", "Units", "Passed", "First-pass", "Final", "Attempts", "Errors"), rows, note)


def bins(summary: Summary) -> Table:
    rejects = summary.total.units - summary.total.final
    rows: list[tuple[Cell, ...]] = []
    running = 0
    for each, count in summary.bins:
        running += count if each != Bin.PASS else 0
        cumulative = Number(None) if each == Bin.PASS else share(running, rejects)
        rows.append((f"{each.value} {each.label}", Number(count), share(count, summary.total.units), cumulative))
    note = "By each unit's last attempt. The cumulative share is of the units that did not pass."
    return Table("Bins", ("Bin", "Units", "Share", "Cumulative"), rows, note)


def statistics(summary: Summary) -> Table:
    rows: list[tuple[Cell, ...]] = []
    for each in sorted(summary.parameters, key=lambda each: not each.series.unit):  # yes-or-no checks last
        series, found = each.series, each.capability
        figures = [Number(None)] * 10
        if found:
            spread = (found.mean, found.sd, float(each.values.min()), float(each.values.max()))
            figures = [_scaled(each, value) for value in (series.min, series.max, *spread)]
            figures += [_index(value) for value in (found.cp, found.cpk, found.pp, found.ppk)]
        elif series.unit:
            figures[:2] = _scaled(each, series.min), _scaled(each, series.max)
        failed = Number(each.failed, tone="fail" if each.failed else "")
        marginal = Number(each.marginal, tone="marginal" if each.marginal else "")
        rows.append((series.label, each.scale.unit, Number(len(each.values)), failed, marginal, *figures))
    headers = ("Symbol", "Unit", "n", "Fail", "Marginal", "Min limit", "Max limit", "Mean", "SD", "Lowest", "Highest")
    note = (
        "From each unit's last attempt, failures included and errors left out. Cp and Cpk use the mean moving range "
        "/ 1.128, in test order; Pp and Ppk use the sample standard deviation (SD). An index is marked below "
        f"{CAPABLE}, is rough under 30 values, and is not given under {FEWEST_VALUES} values or without spread."
    )
    return Table("Statistics", (*headers, "Cp", "Cpk", "Pp", "Ppk"), rows, note)


def findings(summary: Summary) -> Table:
    packed, last = summary.tally, summary.tally.last()
    found: list[tuple[int, tuple[Cell, ...]]] = []
    for finding in packed.findings:
        each = finding.measurement
        note = each.note or packed.entries[finding.entry].attempt.note
        reading = (each.symbol, _marked(each.verdict), describe_value(each), describe_limits(each), note)
        found.append((finding.entry, reading))
    reach = packed.findings[-1].entry if packed.finding_count > len(packed.findings) > 0 else len(packed.entries)
    for number, entry in enumerate(packed.entries[:reach]):
        if entry.attempt.verdict != Verdict.PASS and not entry.causes:
            found.append((number, ("", _marked(entry.attempt.verdict), "", "", entry.attempt.note)))
    rows: list[tuple[Cell, ...]] = []
    for number, cells in sorted(found, key=lambda pair: pair[0]):
        entry = packed.entries[number]
        which = f"{entry.attempt.attempt}" + ("" if number in last else ", retested")
        rows.append((entry.name, which, entry.attempt.bin.label, *cells))
    note = "" if rows else "None."
    if packed.finding_count > len(packed.findings):
        note = f"The first {len(packed.findings):,} of {packed.finding_count:,} readings. The CSV report has them all."
    headers = ("Serial", "Attempt", "Bin", "Symbol", "Verdict", "Reading ± U", "Limits", "Note")
    return Table("Readings that did not pass", headers, rows, note)


def outliers(summary: Summary) -> Table:
    rows: list[tuple[Cell, ...]] = [
        (outlier.serial, each.series.label, each.scale.unit, *(_scaled(each, v) for v in (outlier.value, *each.pat)))
        for each in summary.parameters
        if each.pat
        for outlier in each.outliers
    ]
    note = (
        f"Passing units more than {PAT_SIGMAS} robust sigma from the median of the passing units. Robust sigma is the "
        "interquartile range / 1.35, and at least the standard uncertainty. Verdicts and bins are not changed."
    )
    if not any(each.pat for each in summary.parameters):
        note = f"Not assessed: this needs {FEWEST_FOR_PAT} passing units."
    elif not rows:
        note = "None. " + note
    return Table("Part-average outliers", ("Serial", "Symbol", "Unit", "Value", "From", "To"), rows, note)


def comparisons(summary: Summary) -> list[Table]:
    """With the supplier's earlier lots and between stations, where there are any."""
    tables = []
    if summary.lot.inspection:
        rows = [_shift_row(each, each.shift) for each in summary.parameters if each.shift]
        note = f"Not assessed: this needs {FEWEST_VALUES} readings here and in the supplier's earlier accepted lots."
        if rows:
            lots = f"{counted(len(summary.earlier_lots), 'earlier accepted lot')} ({', '.join(summary.earlier_lots)})"
            note = f"Against {lots} of this part from this supplier. {_SHIFT_RULE}"
        headers = ("Symbol", "Unit", "Median", "Earlier median", "Shift in sigma")
        tables.append(Table("Shift against earlier lots", headers, rows, note))
    if len({entry.run.station for entry in summary.tally.entries}) > 1:
        rows = []
        for each in summary.parameters:
            shown = [pair for pair in each.stations if pair[1].significant]
            shown = shown or sorted(each.stations, key=lambda pair: abs(pair[1].sigmas))[-1:]
            rows += [(name, *_shift_row(each, offset)) for name, offset in shown]
        note = f"For each symbol, the station furthest from the rest, and any other that is marked. {_SHIFT_RULE}"
        note = note if rows else f"Not assessed: this needs {FEWEST_VALUES} readings from each of two stations."
        columns = ("Station", "Symbol", "Unit", "Median", "Other stations", "Shift in sigma")
        tables.append(Table("Stations compared", columns, rows, note))
    return tables


def describe_value(reading: Measurement) -> str:
    value = finite(reading.value)
    if value is None:
        return "no reading"
    if not reading.unit:
        return "yes" if value else "no"
    text = engineering(value, reading.unit)
    if text in (engineering(reading.min, reading.unit), engineering(reading.max, reading.unit)):
        text = engineering(value, reading.unit, 8)  # so that a reader sees which side of the limit it is on
    uncertainty = finite(reading.uncertainty)
    return f"{text} ± {engineering(two_digits(uncertainty), reading.unit)}" if uncertainty else text


def describe_limits(reading: Measurement) -> str:
    low, high = engineering(reading.min, reading.unit), engineering(reading.max, reading.unit)
    if not reading.unit or (reading.min is None and reading.max is None):
        return ""
    if reading.min is None:
        return f"≤ {high}"
    return f"≥ {low}" if reading.max is None else f"{low} to {high}"


def _marked(verdict: Verdict) -> Marked:
    return Marked(verdict.value, verdict.value)


def _scaled(parameter: Parameter, value: float | None) -> Number:
    return Number(None if value is None else value / parameter.scale.divisor, parameter.scale.decimals)


def _index(value: float | None) -> Number:
    return Number(value, 2, tone="marginal" if value is not None and value < CAPABLE else "")


def _shift_row(parameter: Parameter, shift: Shift) -> tuple[Cell, ...]:
    medians = _scaled(parameter, shift.median), _scaled(parameter, shift.baseline_median)
    sigmas = Number(shift.sigmas, 1, tone="marginal" if shift.significant else "")
    return (parameter.series.label, parameter.scale.unit, *medians, sigmas)
