"""Reads the list of serials that `--serials` names."""

import re
from collections.abc import Sequence
from pathlib import Path

from limits.tables import Row, read_table

MAX_LENGTH = 100
_HEADERS = (
    "serials", "serial number", "serial numbers", "serialnumber", "serial no", "serialno", "sn", "s/n",
    "序列号", "序列號",
)  # fmt: skip
_TOTAL = re.compile(r"(?i)((grand )?total|sum|count|合计|总计)([:： ].*)?")


def read_serials(path: Path | str) -> list[str]:
    """The serials in the file's order, exactly as they are shown there."""
    table = read_table(path, ["serial"], aliases={"serial": _HEADERS}, header_optional=True)
    serials = serials_of(table.rows)
    # A title or an unknown header would otherwise be tested as a unit, and shift every serial.
    if not table.has_header and not _looks_like_serial(serials[0]) and any(map(_looks_like_serial, serials)):
        raise table.rows[0].error(f"{serials[0]!r} may be a heading. Put the header 'serial' above the first serial")
    return serials


def _looks_like_serial(text: str) -> bool:
    return bool(re.search(r"\d", text)) and not re.search(r"\s", text)


def serials_of(rows: Sequence[Row]) -> list[str]:
    """The `serial` column of any table, refusing one that is missing, spoilt or repeated."""
    lines: dict[str, int] = {}
    for row in rows:
        serial = row.text("serial")
        if not serial:
            raise row.error("the serial is missing. Fill it in, or delete the row")
        if not any(map(str.isalnum, serial)):
            raise row.error(f"{serial!r} has no letter or digit, so it is not a serial. Delete the row")
        if len(serial) > MAX_LENGTH or re.search(r"[\x00-\x1f\x7f]", serial):
            raise row.error(f"a serial must be one line of at most {MAX_LENGTH} characters")
        if re.fullmatch(r"[0-9]([.,][0-9]+)?E\+[0-9]+", serial):
            raise row.error(f"a spreadsheet has rounded serial {serial}. Format the column as text, and fill it again")
        if row is rows[-1] and _TOTAL.fullmatch(serial):
            raise row.error(f"{serial!r} looks like a total, not a serial. Delete it")
        if serial in lines:
            raise row.error(f"serial {serial!r} is also in row {lines[serial]}. Each unit needs its own")
        lines[serial] = row.line
    return list(lines)
