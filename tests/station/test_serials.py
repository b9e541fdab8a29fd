from datetime import date

import pytest

from station.serials import read_serials
from tests.limits.saved import ENCODINGS, refusal, save, save_workbook

SERIALS = ["0007", "0010", "7", "0002"]
LIST = "\n".join(SERIALS) + "\n"
CLEAN = "serial\n" + LIST
FORMS = {
    "clean": CLEAN,
    "no header": LIST,
    "no last line end": LIST.strip(),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "empty rows and stray blanks": "\n" + CLEAN.replace("\n", " \n\n\t"),
    "invisible characters": CLEAN.replace("\n0", "\n\u200b0"),
    "a title": "Serial numbers of reel 7\n\n" + CLEAN,
    "a comment": "# reel 7\n" + LIST,
    "capitals": CLEAN.upper(),
    "S/N": "S/N\n" + LIST,
    "Serial No.": "Serial No.\n" + LIST,
    "a Chinese header": "序列号\n" + LIST,
    "other columns": "tray,Serial Number\n" + "".join(f"1,{each}\n" for each in SERIALS),
    "semicolons and decimal commas": "serial;mass\n" + LIST.replace("\n", ";0,5\n"),
    "tabs": "serial\tnote\n" + LIST.replace("\n", "\tfirst tray\n"),
    "empty columns and no header": LIST.replace("\n", ";;\n"),
    "quotes": "".join(f'"{each}"\n' for each in SERIALS),
    "zeros guarded by a formula": "".join(f'="{each}"\n' for each in SERIALS),
    "zeros guarded by an apostrophe": "".join(f"'{each}\n" for each in SERIALS),
    "workbook of text": [[each] for each in CLEAN.split()],
    "workbook with a title": [["Reel 7"], [], *([None, each] for each in CLEAN.split())],
    "workbook whose format adds the zeros": [[(7, "0000")], [(10, "0000")], [7.0], [(2, "0000")]],
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_keeps_order_and_leading_zeros(tmp_path, form):
    assert read_serials(save(tmp_path, FORMS[form])) == SERIALS


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("text", [CLEAN, LIST], ids=["header", "no header"])
def test_each_encoding_gives_the_same_serials(tmp_path, text, encoding):
    assert read_serials(save(tmp_path, text, encoding)) == SERIALS


@pytest.mark.parametrize(
    ("serial", "encoding"), [("样品01", "gb18030"), ("Prüfling-01", "cp1252"), ("样品01", "utf-16")]
)
def test_a_serial_keeps_its_own_letters(tmp_path, serial, encoding):
    assert read_serials(save(tmp_path, f"serial\n{serial}\n", encoding)) == [serial]


def test_a_serial_that_looks_like_something_else_stays_as_typed(tmp_path):
    serials = ["1E5", "1.10", "NA", "#001", "TRUE", "12345678901234567890", "A 1", "a 1"]
    assert read_serials(save(tmp_path, "\n".join(["serial", *serials]))) == serials


def test_a_number_format_gives_the_serial_that_the_sheet_shows(tmp_path):
    assert read_serials(save(tmp_path, [[(42, '"SN-"00000')], [(260042, r"00\-0000")]])) == ["SN-00042", "26-0042"]


@pytest.mark.parametrize(
    ("content", "row", "cause"),
    [
        ("serial\n001\n\n002\n001\n", 5, "'001' is also in row 2"),
        ([["serial"], ["001"], [(1, "000")]], 3, "'001' is also in row 2"),
        ("serial,tray\n001,1\n,1\n", 3, "the serial is missing"),
        ("serial\n------\n001\n", 2, "no letter or digit"),
        ("serial\n1.23457E+11\n", 2, "a spreadsheet has rounded"),
        ([["serial"], [1234567890123456789]], 2, "only 15 digits"),
        ([["serial"], [date(2026, 3, 1)]], 2, "made it a date"),
        ('serial\n"00\n1"\n', 2, "one line"),
        ("serial\n" + "1" * 101, 2, "at most 100 characters"),
        ("Reel seven\n001\n002\n", 1, "may be a heading"),
        ("serial\n001\n002\nTotal: 2\n", 4, "looks like a total"),
        ("001,002\n003,004\n", 1, "several columns, and no header"),
    ],
)
def test_a_doubtful_serial_is_refused_with_its_row_and_cause(tmp_path, content, row, cause):
    message = refusal(read_serials, save(tmp_path, content))
    assert f", row {row}: " in message
    assert cause in message


def test_no_sheet_is_guessed_when_none_has_a_header(tmp_path):
    assert "several sheets" in refusal(read_serials, save_workbook(tmp_path, First=[["001"]], Second=[["002"]]))
