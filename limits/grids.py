"""Reads a text file or a workbook into cells, before anything is known about its header."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, time
from decimal import Decimal
from pathlib import Path
from typing import Any

from limits.decoding import decode
from limits.errors import InputError

MAX_BYTES = 10_000_000
MAX_UNPACKED_BYTES = 50_000_000
MAX_CELLS = 1_000_000
SPACES = " "  # as a delimiter: any run of blanks

_EXCEL_ROWS = 1_048_576
_SAVE_AS = "Save it as xlsx or as CSV UTF-8."
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202c\u2060"))
_FORMAT_TOKEN = re.compile(r'"([^"]*)"|\\(.)|\[[^\]]*\]|[_*].|(General|.)', re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Cell:
    text: str  # as the person sees it
    number: Decimal | None = None  # a workbook's own value, whatever its format shows
    unit: str = ""  # what its number format writes after the number
    problem: str = ""  # why its text cannot be trusted; raised only if the cell is used


@dataclass(frozen=True, slots=True)
class Line:
    number: int
    cells: tuple[Cell, ...]


@dataclass(frozen=True, slots=True)
class Grid:
    """A sheet, or a text file split at one delimiter. Empty lines are left out."""

    lines: list[Line]
    sheet: str = ""
    delimiter: str = ""
    problem: str = ""  # why it ends early


def read_grids(path: Path) -> Iterator[Grid]:
    """Each visible sheet of a workbook, or each way to split a text file. The content decides, not the extension."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} is larger than the {MAX_BYTES // 10**6} MB that a table may be. Split it.")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old xls file, or has a password. {_SAVE_AS}")
    return iter(_sheets(path, data)) if data.startswith(b"PK\x03\x04") else _splits(path, data)


def _clean(text: str) -> str:
    return text.strip() if text.isascii() else unicodedata.normalize("NFC", text.translate(_INVISIBLE)).strip()


def _too_many_cells(path: Path) -> InputError:
    return InputError(f"{path} has more than the {MAX_CELLS:,} cells that a table may have. Split it.")


def _splits(path: Path, data: bytes) -> Iterator[Grid]:
    try:
        text, certain = decode(data)
    except ValueError:
        raise InputError(f"{path} is not a text file or a workbook, or it is damaged. {_SAVE_AS}") from None
    if declared := re.match(r'"?sep=([,;\t|])"?(?=[\r\n])', text, re.IGNORECASE):
        text, delimiters = text[declared.end() :], [declared[1]]
    else:
        delimiters = [",", *(delimiter for delimiter in (";", "\t", "|", SPACES) if delimiter in text)]
    return (_split(path, text, delimiter, certain) for delimiter in delimiters)


def _split(path: Path, text: str, delimiter: str, certain: bool) -> Grid:
    if delimiter == SPACES:
        text = re.sub(r"(?m)^[ \t]+|(?<![ \t])[ \t]+(?=\r|$)", "", text).replace("\t", " ")
    # A strict reader finds a quote that is never closed, but also refuses blanks after one that is.
    text = re.sub(rf'" +(?=[{delimiter.strip(" ")}\r\n]|$)', '"', text)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True)
    lines, number, count = [], 1, 0
    try:
        for texts in reader:
            if (count := count + len(texts)) > MAX_CELLS:
                if delimiter == SPACES:
                    return Grid([], delimiter=delimiter)
                raise _too_many_cells(path)
            cells = tuple(_text_cell(each, certain) for each in texts)
            if any(cell.text for cell in cells):
                lines.append(Line(number, cells))
            number = reader.line_num + 1
    except csv.Error as error:
        return Grid(lines, "", delimiter, f"row {number}: its quotation marks do not pair up ({error}). Correct them")
    return Grid(lines, "", delimiter)


def _text_cell(text: str, certain: bool) -> Cell:
    text = _clean(text)
    if text.startswith(("=", "'")) and (guarded := re.fullmatch(r"""="([^"]*)"|'([0-9]+)""", text)):
        text = guarded[1] or guarded[2] or ""  # Two ways in which exports keep leading zeros from Excel.
    if certain or text.isascii():
        return Cell(text)
    return Cell(text, problem="the file's encoding cannot be told for certain. Save it as CSV UTF-8")


def _sheets(path: Path, data: bytes) -> list[Grid]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # The stated sizes can be trusted: zipfile never unpacks more than they say.
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(f"{path} unpacks to more than the {MAX_UNPACKED_BYTES // 10**6} MB allowed. Split it.")
            for member in archive.infolist():
                with archive.open(member) as part:
                    if b"<!ENTITY" in part.read(member.file_size).replace(b"\0", b""):
                        raise InputError(f"{path} defines XML entities, which no spreadsheet writes. {_SAVE_AS}")
        with warnings.catch_warnings(action="ignore"):  # About styles and extensions, which hold no values.
            return _read_sheets(path, data)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise.
        raise InputError(f"{path} is not an xlsx workbook, or it is damaged. {_SAVE_AS}") from error


def _read_sheets(path: Path, data: bytes) -> list[Grid]:
    from openpyxl import load_workbook

    def rows(sheet: Any) -> Iterator[Any]:
        sheet.reset_dimensions()  # Some writers state a wrong size.
        yield from sheet.iter_rows()

    values, formulas = (load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False))
    grids, count = [], 0
    for sheet in values.worksheets:
        if sheet.sheet_state != "visible":
            continue
        lines = []
        for number, (row, typed) in enumerate(zip(rows(sheet), rows(formulas[sheet.title]), strict=True), 1):
            if (count := count + len(row)) > MAX_CELLS or number > _EXCEL_ROWS:
                raise _too_many_cells(path)
            cells = tuple(map(_sheet_cell, row, typed))
            if any(cell.text for cell in cells):
                lines.append(Line(number, cells))
        grids.append(Grid(lines, sheet.title))
    return grids


def _sheet_cell(cell: Any, typed: Any) -> Cell:
    value = cell.value
    if value is None and typed.data_type == "f" and cell.data_type != "str":
        return Cell(str(typed.value), problem="the formula has no stored result. Open the workbook and save it again")
    if cell.data_type == "e":
        return Cell(str(value), problem="the cell holds an error. Correct it")
    if isinstance(value, bool):
        return Cell(str(value).upper())
    if isinstance(value, int | float):
        return _number_cell(value, cell.number_format or "General")
    if cell.data_type == "d":
        shown = value.date() if isinstance(value, datetime) and value.time() == time() else value
        return Cell(str(shown), problem="the spreadsheet made it a date. Format the cell as text, and type it again")
    return Cell("" if value is None else _clean(str(value)))


def _number_cell(value: float, number_format: str) -> Cell:
    number = Decimal(f"{value:.15g}")  # What a spreadsheet keeps; any further digits are rounding noise.
    cell = Cell(f"{number:f}", number)
    if abs(number) >= 10**15:
        return replace(cell, problem="a spreadsheet keeps only 15 digits. Format the cell as text, and type it again")
    # Each token is a place for digits (True), or text that is shown as it stands.
    tokens = [
        (code.lower() in ("0", "#", "?", "@", ".", ",", "general"), quoted + escaped + code)
        for quoted, escaped, code in _FORMAT_TOKEN.findall(number_format.split(";")[0])
    ]
    places = [i for i, (is_place, _) in enumerate(tokens) if is_place]
    if not places or re.search(r"[eE][+-]0", number_format):
        return cell
    after = "".join(text for _, text in tokens[places[-1] + 1 :])
    if number < 0 or number != number.to_integral() or any(tokens[i][1] in ".," for i in places):
        return replace(cell, unit=after.strip())
    digits, shown = list(cell.text), []
    for i, (is_place, text) in reversed(list(enumerate(tokens))):
        if not is_place:
            shown.append(text)
        elif digits:
            shown.append("".join(digits) if i == places[0] else digits.pop())
        elif text == "0":
            shown.append("0")
    return Cell(_clean("".join(reversed(shown))), number, after.strip())
