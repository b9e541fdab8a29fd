"""Styled rows and tables on a worksheet that is written once, from top to bottom."""

import math
import unicodedata
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import Cell as SheetCell
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter

from reports.table import Cell, Number, Table, showable

# Ink and fill
_TONES = {
    "": ("1C2530", None),
    "note": ("56616E", None),
    "header": ("1C2530", "DFE4EA"),
    "simulated": ("FFFFFF", "3D3270"),
    "pass": ("17683A", "E2F3E7"),
    "marginal": ("805300", "FFF2D0"),
    "fail": ("B3261E", "FAD4D0"),
    "error": ("4D4A72", "E9E8F3"),
}
_LINE_PT = 13.5


@dataclass(frozen=True, slots=True)
class Look:
    tone: str = ""
    format: str = "General"
    align: str = "left"
    size: int = 10
    bold: bool = False
    wrap: bool = True
    ruled: bool = False


def number_format(decimals: int, percent: bool = False) -> str:
    return "#,##0" + ("." + "0" * decimals if decimals else "") + (" %" if percent else "")


def text_width(text: str) -> int:
    return len(text) if text.isascii() else sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def _runs_on(table: Table, columns: int) -> bool:
    """Tables share a sheet's columns, so a narrower one's last text takes all the columns that are left."""
    return len(table.headers) < columns and not table.numeric(len(table.headers) - 1)


def widths_for(tables: Sequence[Table], widest: int = 60) -> list[float]:
    widths = [8.0] * max((len(table.headers) for table in tables), default=1)
    for table in tables:
        for row in (table.headers, *table.rows[:1000]) if table.rows else ():
            for column, cell in enumerate(row[:-1] if _runs_on(table, len(widths)) else row):
                widths[column] = max(widths[column], min(1.1 * text_width(str(cell)) + 2, widest))
    return widths


class Sheet:
    def __init__(self, book: Workbook, title: str, widths: Sequence[float], page_header: str) -> None:
        self.raw: Any = book.create_sheet(title)  # A write-only sheet, which has no public type.
        self.rows = 0
        self._widths = widths
        self._styles: dict[Look, Any] = {}
        for column, width in enumerate(widths, 1):
            self.raw.column_dimensions[get_column_letter(column)].width = width
        self.raw.sheet_view.showGridLines = False
        self.raw.sheet_properties.pageSetUpPr.fitToPage = True
        self.raw.page_setup.fitToHeight = 0
        self.raw.page_setup.orientation = "landscape"
        self.raw.oddHeader.right.text = page_header or None
        self.raw.oddFooter.right.text = "&A, page &P of &N"

    def cell(self, value: str | float | None, look: Look) -> SheetCell:
        cell: Any = WriteOnlyCell(self.raw, showable(value) if isinstance(value, str) else value)
        if isinstance(value, str):
            cell.data_type = "s"  # openpyxl would store "=1+1" as a formula, and "#N/A" as an error.
        if look not in self._styles:
            ink, fill = _TONES[look.tone]
            cell.font = Font(name="Calibri", size=look.size, bold=look.bold, color=ink)
            cell.fill = PatternFill("solid", fgColor=fill) if fill else PatternFill()
            cell.alignment = Alignment(horizontal=look.align, vertical="center", wrap_text=look.wrap)
            cell.border = Border(bottom=Side("thin", color="D5DAE0")) if look.ruled else Border()
            cell.number_format = look.format
            self._styles[look] = cell._style
        cell._style = copy(self._styles[look])  # Many times quicker than setting the five parts again.
        made: SheetCell = cell
        return made

    def append(self, cells: Iterable[SheetCell | None] = (), height_pt: float | None = None) -> None:
        self.rows += 1
        if height_pt:
            self.raw.row_dimensions[self.rows].height = min(height_pt, 400)
        self.raw.append(list(cells))

    def line(self, text: str, look: Look, label: str = "") -> None:
        """Text across the sheet, after a label in the first column if there is one."""
        first = 2 if label else 1
        self._merge_from(first)
        lines = math.ceil(text_width(text) * look.size / 10 / sum(self._widths[first - 1 :])) or 1
        cells = [self.cell(label, Look(look.tone, bold=True))] if label else []
        self.append([*cells, self.cell(text, look)], lines * _LINE_PT * look.size / 10 + 3)

    def table(self, table: Table) -> int:
        """Returns the number of the header's row."""
        self.append()
        self.line(table.title, Look(size=12, bold=True))
        if table.note:
            self.line(table.note, Look("note", size=9))
        header = self.rows + 1
        aligns = ["right" if table.numeric(column) else "left" for column in range(len(table.headers))]
        last, runs_on = len(aligns), _runs_on(table, len(self._widths))
        widths = [*self._widths[: last - 1], sum(self._widths[last - 1 : None if runs_on else last])]
        for row in (table.headers, *table.rows) if table.rows else ():
            cells = [
                self.cell(str(cell), Look("header", align=align, bold=True))
                if row is table.headers
                else self._table_cell(cell, align)
                for cell, align in zip(row, aligns, strict=True)
            ]
            if runs_on:
                self._merge_from(last)
                cells += (self._table_cell("", "left") for _ in self._widths[last:])
            # LibreOffice does not grow a row to fit its wrapped text, and Excel does not if the cell is merged.
            texts = (pair for pair in zip(row, widths, strict=True) if not isinstance(pair[0], Number))
            lines = max((math.ceil(1.05 * text_width(str(text)) / width) for text, width in texts), default=1)
            self.append(cells, lines * _LINE_PT + 1 if lines > 1 else None)
        return header

    def _merge_from(self, column: int) -> None:
        """To the end of the row that is appended next."""
        row = self.rows + 1
        self.raw.merged_cells.add(f"{get_column_letter(column)}{row}:{get_column_letter(len(self._widths))}{row}")

    def _table_cell(self, cell: Cell, align: str) -> SheetCell:
        tone = "" if isinstance(cell, str) else cell.tone
        if isinstance(cell, Number) and cell.value is not None:
            return self.cell(cell.value, Look(tone, number_format(cell.decimals, cell.percent), align, ruled=True))
        return self.cell(str(cell) or None, Look(tone, align=align, ruled=True))
