"""A gauge study's readings from a CSV or xlsx file."""

from pathlib import Path

from limits.tables import read_table
from reports.gauge import Repeats, Trial

_COLUMNS = ("part", "operator", "trial", "value")


def read_repeats(path: Path) -> Repeats:
    table = read_table(path, _COLUMNS, aliases={"operator": ["appraiser"]})
    unit = table.rows[0].unit("value")
    lines: dict[tuple[str, str, str], int] = {}
    trials = []
    for row in table.rows:
        part, operator, trial = key = row.text("part"), row.text("operator"), row.text("trial")
        value = row.number("value")
        if value is None or not all(key):
            empty = next((name for name in _COLUMNS[:3] if not row.text(name)), "value")
            raise row.error(f"it has no {empty}. Fill it in, or delete the row if it is not a reading")
        if row.unit("value") != unit:
            raise row.error(f"the value's unit is not that of row {table.rows[0].line}. Use one unit throughout")
        if key in lines:
            raise row.error(f"trial {trial} of part {part} by operator {operator} is already in row {lines[key]}")
        lines[key] = row.line
        trials.append(Trial(part, operator, value))
    return Repeats(tuple(trials), unit)
