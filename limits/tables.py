"""The one reader of the tables that users save: CSV, text or xlsx. What is ambiguous is refused, with row and cause.

table = read_table(path, required=["part", "value"], optional=["unit"])
for row in table.rows:
    name, volts = row.text("part"), row.quantity("value", "V", stated=row.text("unit"))
"""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from limits.errors import InputError
from limits.grids import SPACES, Cell, Grid, Line, read_grids
from limits.quantities import decimal_mark, in_base_unit, is_blank, parse_unit, split_quantity

HEADER_WITHIN = 50  # rows that are not empty

_EMPTY = Cell("")


@dataclass(frozen=True, slots=True)
class _Column:
    index: int
    unit: str  # from a header such as "max (mV)"


@dataclass(frozen=True, slots=True)
class _Layout:
    path: Path
    columns: Mapping[str, _Column]
    mark: str


@dataclass(frozen=True, slots=True)
class Row:
    """A column that the file lacks reads as empty. Every refusal is an InputError that names file, row and column."""

    line: int  # as an editor or a spreadsheet numbers it
    _cells: tuple[Cell, ...]
    _layout: _Layout

    def error(self, cause: str) -> InputError:
        return InputError(f"{self._layout.path}, row {self.line}: {cause.rstrip('.')}.")

    def text(self, column: str) -> str:
        """Trimmed, with leading zeros kept."""
        cell = self._cell(column)
        if cell.problem:
            raise self.error(f"{column} {cell.text!r}: {cell.problem}")
        return cell.text

    def quantity(self, column: str, unit: str, stated: str = "") -> float | None:
        """The value in the unprefixed `unit`, or None for an empty cell or a dash.

        Its own unit may stand in the cell, in the header or in `stated`. With none, it is taken as unprefixed.
        """
        number, units = self._split(column)
        try:
            return None if number is None else in_base_unit(number, [*units, stated], unit)
        except ValueError as error:
            raise self.error(f"{column}: {error}") from None

    def unit(self, column: str) -> str:
        """The base unit that a number's cell or header states ("V" for "5 mV"), or "" if neither does."""
        try:
            return next((parse_unit(text)[0] for text in self._split(column)[1]), "")
        except ValueError as error:
            raise self.error(f"{column}: {error}") from None

    def number(self, column: str) -> float | None:
        """A value of any kind. If it has a unit, it is scaled to the unprefixed one."""
        return self.quantity(column, self.unit(column))

    def percent(self, column: str) -> float | None:
        """95 for "95" and "95 %", and for the 0.95 that a spreadsheet shows as 95%."""
        number, units = self._split(column)
        scale = 100 if self._cell(column).unit == "%" else 1
        return float(number * scale) if number is not None and set(units) == {"%"} else self.quantity(column, "")

    def integer(self, column: str) -> int | None:
        value = self.quantity(column, "")
        if value is None:
            return None
        # "3.000" is three thousand to half the world, so a count may not have a fraction even of zeros like those.
        if not value.is_integer() or re.search(r"[.,][0-9]{3}$", self._cell(column).text):
            raise self.error(f"{column}: {self._cell(column).text!r} is not a whole number. Write digits only")
        return int(value)

    def _cell(self, column: str) -> Cell:
        found = self._layout.columns.get(_key(column))
        return self._cells[found.index] if found and found.index < len(self._cells) else _EMPTY

    def _split(self, column: str) -> tuple[Decimal | None, list[str]]:
        cell = self._cell(column)
        if cell.number is not None:
            number, unit = cell.number, cell.unit
        elif is_blank(self.text(column)):
            return None, []
        else:
            try:
                number, unit = split_quantity(cell.text, self._layout.mark)
            except ValueError as error:
                raise self.error(f"{column}: {error}") from None
        return number, [text for text in (unit, self._layout.columns[_key(column)].unit) if text]


@dataclass(frozen=True, slots=True)
class Table:
    columns: tuple[str, ...]  # those of the required and optional columns that the file has
    extra: tuple[str, ...]  # its other headers, as typed but without a unit; a Row takes these names too
    rows: tuple[Row, ...]  # at least one
    has_header: bool


def _key(header: str) -> str:
    return re.sub(r"[\s_-]+", " ", unicodedata.normalize("NFKC", header).casefold()).strip(" .:*#")


def _name_and_unit(header: str) -> tuple[str, str]:
    match = re.fullmatch(r"(.+)[(\[（]([^()\[\]]*)[)\]）]", header, re.DOTALL) if len(header) < 200 else None
    return (match[1].strip(), match[2].strip()) if match else (header, "")


def read_table(
    path: Path | str,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    aliases: Mapping[str, Sequence[str]] | None = None,
    header_optional: bool = False,
) -> Table:
    """Read the table whose header holds the `required` columns, in any order and letter case, below any title.

    `aliases` gives other headers for a column. With `header_optional`, a file of one column needs no header.
    """
    path = Path(path)
    wanted = [*required, *optional]
    names = {_key(alias): name for name, others in (aliases or {}).items() for alias in others}
    names |= {_key(name): name for name in wanted}

    def known(line: Line) -> set[str]:
        return {names[key] for cell in line.cells if (key := _key(_name_and_unit(cell.text)[0])) in names}

    grids = [grid for grid in read_grids(path) if grid.lines or grid.problem]
    starts = [(grid, i, known(line)) for grid in grids for i, line in enumerate(grid.lines[:HEADER_WITHIN])]
    headed = [start for start in starts if start[2] >= set(required)]
    # Split at spaces, a title such as "Serial numbers of lot 7" would pass for a header.
    headed = [start for start in headed if start[0].delimiter != SPACES or len(start[2]) > 1]
    if len(sheets := {grid.sheet for grid, _, _ in headed}) > 1:
        raise InputError(f"{path} has such a table on several sheets ({', '.join(sorted(sheets))}). Keep one.")
    if headed:
        grid, at, _ = max(headed, key=lambda start: len(start[2]))
        return _below_header(path, grid, at, names, wanted)
    if not grids:
        raise InputError(f"{path} is empty.")
    if grids[0].problem:
        raise InputError(f"{path}, {grids[0].problem}.")
    if header_optional:
        return _single_column(path, grids, required[0])
    grid, at, found = max(starts, key=lambda start: len(start[2]))
    missing = ", ".join(name for name in required if name not in found)
    where = f"row {grid.lines[at].number} lacks {missing}" if found else "there is none"
    raise InputError(f"{path} needs a header row with the columns {', '.join(required)}, but {where}.")


def _is_comment(line: Line) -> bool:
    # The space matters: "#001" may be a serial.
    return line.cells[0].text == "#" or line.cells[0].text.startswith("# ")


def _below_header(path: Path, grid: Grid, at: int, names: Mapping[str, str], wanted: Sequence[str]) -> Table:
    if grid.problem:
        raise InputError(f"{path}, {grid.problem}.")
    header = grid.lines[at]
    columns: dict[str, _Column] = {}
    extra = []
    for index, cell in enumerate(header.cells):
        name, unit = _name_and_unit(cell.text)
        if not (key := _key(names.get(_key(name), name))):
            continue
        if key in columns:
            twins = f"{header.cells[columns[key].index].text!r} and {cell.text!r}"
            raise InputError(f"{path}, row {header.number}: {twins} name the same column. Keep one.")
        columns[key] = _Column(index, unit)
        if key not in names:
            extra.append(name)

    body = [line for line in grid.lines[at + 1 :] if line.cells != header.cells and not _is_comment(line)]
    if not body:
        raise InputError(f"{path} has no rows below its header.")
    texts = (cell.text for line in body for cell in line.cells if cell.number is None)
    layout = _Layout(path, columns, decimal_mark(texts, semicolons=grid.delimiter == ";"))
    rows = tuple(Row(line.number, line.cells, layout) for line in body)
    width = len(header.cells)
    for line, row in zip(body, rows, strict=True):
        if grid.delimiter == SPACES and len(line.cells) != width:
            raise row.error(f"it has {len(line.cells)} values for {width} columns. Write - for an empty one")
        if grid.delimiter and any(cell.text for cell in line.cells[width:]):
            raise row.error(f"it has more cells than the header. Put a value that holds {grid.delimiter!r} in quotes")
    return Table(tuple(name for name in wanted if _key(name) in columns), tuple(extra), rows, has_header=True)


def _single_column(path: Path, grids: Sequence[Grid], name: str) -> Table:
    advice = f"Put the header {name!r} above the column to read"
    if len(grids) > 1 and grids[0].sheet:
        raise InputError(f"{path} has several sheets, and none has a header. {advice}.")
    chosen: tuple[int, list[Line]] | None = None
    for grid in grids:
        if grid.delimiter == SPACES or grid.problem:
            continue
        lines = [line for line in grid.lines if not _is_comment(line)]
        used: set[int] = set()
        for line in lines:
            used.update(index for index, cell in enumerate(line.cells) if cell.text)
            if len(used) > 1:
                raise InputError(f"{path}, row {line.number}: there are several columns, and no header. {advice}.")
        # A delimiter that leaves only empty cells beside the column ("001;;") is the file's own.
        if lines and (chosen is None or any(len(line.cells) > 1 for line in lines)):
            chosen = used.pop(), lines
    if chosen is None:
        raise InputError(f"{path} is empty.")
    layout = _Layout(path, {_key(name): _Column(chosen[0], "")}, "")
    return Table((name,), (), tuple(Row(line.number, line.cells, layout) for line in chosen[1]), has_header=False)
