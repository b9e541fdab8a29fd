"""The tables of how a lot was tested: limits, coverage, assumptions, runs and instruments."""

from collections import Counter, defaultdict

from limits.units import engineering, scale_for
from reports.headline import overdue
from reports.record import PlannedRow, Run
from reports.summary import Summary
from reports.table import Cell, Marked, Number, Table, two_digits, utc

_STATUSES = {"deselected": "deselected", "bench_lacks": "the bench lacks it", "not_testable": "not testable"}


def limits_and_coverage(summary: Summary) -> list[Table]:
    tables = []
    for number, run in enumerate(summary.tally.setups, 1):
        suffix = f", set-up {number}" if len(summary.tally.setups) > 1 else ""
        found = (_limits(run, suffix), _not_measured(run, suffix), _assumptions(run, suffix))
        tables += [table for table in found if table.rows]
    return tables


def bench(summary: Summary) -> list[Table]:
    return [_instruments(summary), _runs(summary)]


def _limits(run: Run, suffix: str) -> Table:
    measured = [row for row in run.rows if row.status == "measured"]
    rows: list[tuple[Cell, ...]] = []
    for row in measured:
        values = (row.min, row.typ, row.max, row.uncertainty and two_digits(row.uncertainty))
        divisor, unit = scale_for(max(abs(value or 0) for value in values), row.unit)
        figures = (_as_written(value / divisor) if unit and value is not None else Number(None) for value in values)
        rows.append((row.symbol, row.description, row.circuit, *figures, unit, _basis(row), row.condition))
    note = (
        f"{run.part}: {len(measured)} of {len(run.rows)} rows measured, by the {run.method} method, "
        f"with a guard band of {run.guard_band:g} × U. U is the planned uncertainty."
    )
    headers = ("Symbol", "Description", "Circuit", "Min", "Typ", "Max", "U", "Unit", "Basis", "Condition")
    return Table("Limits used" + suffix, headers, rows, note)


def _as_written(value: float) -> Number:
    return Number(value, len(f"{value:.6f}".rstrip("0").partition(".")[2]))


def _basis(row: PlannedRow) -> Cell:
    if not row.unit:
        return "yes or no"
    text = row.basis
    if (row.min, row.max) != (row.datasheet_min, row.datasheet_max):
        low, high = (engineering(value, row.unit) for value in (row.datasheet_min, row.datasheet_max))
        text = f"tightened from {row.basis} (min {low}, max {high})"
    return Marked(text, "marginal") if row.basis == "assumed" else text


def _not_measured(run: Run, suffix: str) -> Table:
    rows = [
        (row.symbol, row.description, _STATUSES.get(row.status, row.status), row.reason)
        for row in run.rows
        if row.status != "measured"
    ]
    return Table("Not measured" + suffix, ("Symbol", "Description", "Status", "Reason"), rows)


def _assumptions(run: Run, suffix: str) -> Table:
    symbols = defaultdict(list)
    for row in run.rows:
        if row.status == "measured" and (row.note or row.basis == "assumed"):
            symbols[row.note or "The limits are assumed: the datasheet gives none."].append(row.symbol)
    rows = [("All", text) for text in run.assumptions] + [(", ".join(names), text) for text, names in symbols.items()]
    return Table("Assumptions" + suffix, ("Applies to", "Assumption or departure from the datasheet"), rows)


def _instruments(summary: Summary) -> Table:
    # A later run overwrites an earlier one, so an instrument is marked if it was overdue when last used.
    late = {(run.station, each): each.name in overdue(run) for run in summary.lot.runs for each in run.instruments}
    rows: list[tuple[Cell, ...]] = []
    for (station, each), is_late in late.items():
        due = each.calibration_due.isoformat() if each.calibration_due else "not given"
        calibration = Marked(f"{due}, overdue", "fail") if is_late else due
        identity = ", ".join(field.strip() for field in each.identity.split(","))  # so that it wraps between fields
        rows.append((station, each.name, each.roles, each.model, identity, each.address, calibration))
    note = "Every instrument here is simulated." if summary.lot.simulated else ""
    return Table(
        "Instruments", ("Station", "Name", "Roles", "Model", "Identity", "Address", "Calibration due"), rows, note
    )


def _runs(summary: Summary) -> Table:
    attempts = Counter(entry.run.id for entry in summary.tally.entries)
    rows: list[tuple[Cell, ...]] = [
        (
            *(utc(run.started), run.station, run.operator, run.bench, run.method, run.software),
            *(Number(summary.tally.setup_of[run.id]), Number(attempts[run.id])),
        )
        for run in summary.lot.runs
    ]
    headers = ("Started (UTC)", "Station", "Operator", "Bench", "Method", "Software", "Set-up", "Attempts")
    return Table("Runs", headers, rows)
