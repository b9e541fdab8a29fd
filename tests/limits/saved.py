"""Files as people save them."""

import pytest
from openpyxl import Workbook

from limits.errors import InputError

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "gb18030", "cp1252"]


def save(folder, content, encoding="utf-8"):
    """Text or bytes as a CSV file; a list of rows as a workbook."""
    if isinstance(content, list):
        return save_workbook(folder, Sheet=content)
    path = folder / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path


def save_workbook(folder, **sheets):
    """A cell is a value, or a value and its number format. The sheet named Hidden is hidden."""
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title == "Hidden" else "visible"
        for number, row in enumerate(rows, 1):
            for column, cell in enumerate(row, 1):
                value, number_format = cell if isinstance(cell, tuple) else (cell, None)
                written = sheet.cell(number, column, value)
                written.number_format = number_format or written.number_format
    book.save(folder / "table.xlsx")
    return folder / "table.xlsx"


def refusal(read, path):
    """The message with which `read` refuses the file. It always names the file."""
    with pytest.raises(InputError) as caught:
        read(path)
    assert str(path) in str(caught.value)
    return str(caught.value)
