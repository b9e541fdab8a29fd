import zipfile
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from limits import grids
from limits.errors import InputError
from limits.tables import read_table
from tests.limits.saved import refusal, save, save_workbook

SHEET = [["name", "value"], ["a", 1]]


def values(path):
    return [row.number("value") for row in read_table(path, ["name", "value"]).rows]


def names(path):
    return [row.text("name") for row in read_table(path, ["name", "value"]).rows]


def column(*cells, delimiter=","):
    return f"name{delimiter}value\n" + "".join(f'a{delimiter}"{cell}"\n' for cell in cells)


@pytest.mark.parametrize(
    ("typed", "value", "unit"),
    [
        ("190 mV", 0.19, "V"),
        ("190MV", 0.19, "V"),
        ("− 0,2 volts", -0.2, "V"),
        ("＋４．２５ Ｖ", 4.25, "V"),
        ("300 µs", 300e-6, "s"),
        ("50nA", 50e-9, "A"),
        ("60 mΩ", 0.06, "Ohm"),
        ("1.5 MΩ", 1.5e6, "Ohm"),
        ("1,500,000 ohms", 1.5e6, "Ohm"),
        ("1.500,5 kOhm", 1500500, "Ohm"),
        ("25 000 Ω", 25e3, "Ohm"),
        ("-5 ℃", -5, "degC"),
        ("8,0E-06", 8e-6, ""),
        ("–", None, ""),
    ],
)
def test_a_quantity_is_read_exactly_in_its_unprefixed_unit(tmp_path, typed, value, unit):
    (row,) = read_table(save(tmp_path, column(typed)), ["name", "value"]).rows
    assert (row.number("value"), row.unit("value")) == (value, unit)


@pytest.mark.parametrize(
    "typed", ["inf", "1e999", "10³", "4.2.5", "4.2-4.3", "<5", "5 %", "1_000", "4k7", "220-", "5 m", "."]
)
def test_what_is_not_one_finite_quantity_is_refused(tmp_path, typed):
    assert ", row 2: value: " in refusal(values, save(tmp_path, column(typed)))


@pytest.mark.parametrize(
    "text", [column("4.225"), column("4,225", "0,5"), column("4,225", delimiter=";"), column("4.225", delimiter=";")]
)
def test_three_decimals_are_read_where_the_file_shows_its_decimal_mark(tmp_path, text):
    assert values(save(tmp_path, text))[0] == 4.225


@pytest.mark.parametrize("text", [column("4,225"), column("4,225", "0.5"), column("4.225", "0,5", delimiter=";")])
def test_a_mark_that_may_separate_thousands_is_refused(tmp_path, text):
    assert "could mean 4.225 or 4225" in refusal(values, save(tmp_path, text))


@pytest.mark.parametrize(
    "content",
    [
        "name,Value (mV)\na,190",
        "name,value [mV]\na,190",
        [["name", "value"], ["a", (190, '0 "mV"')]],
        [["name", "value"], ["a", (0.19, "0.0")]],
        [["name", "value"], ["a", 0.19000000000000003]],
    ],
    ids=["header", "square brackets", "number format", "shown rounded", "rounding noise"],
)
def test_a_unit_counts_wherever_it_is_written_and_rounding_does_not(tmp_path, content):
    assert values(save(tmp_path, content)) == [0.19]


def test_a_count_is_a_whole_number_with_no_separator(tmp_path):
    whole, *others = read_table(save(tmp_path, column("3000", "3.000", "2.5")), ["name", "value"]).rows
    assert whole.integer("value") == 3000
    for row in others:
        with pytest.raises(InputError, match="not a whole number"):
            row.integer("value")


def test_rows_are_numbered_as_an_editor_shows_them(tmp_path):
    text = 'Title\n\nname,value\n"two\nlines",1\n\nname,value\nb,2\n'
    assert [row.line for row in read_table(save(tmp_path, text), ["name", "value"]).rows] == [4, 8]


def test_the_content_decides_the_format_and_not_the_extension(tmp_path):
    assert values(save(tmp_path, SHEET).rename(tmp_path / "book.csv")) == [1]
    assert values(save(tmp_path, column(2)).rename(tmp_path / "text.xlsx")) == [2]


def test_the_table_is_found_on_the_one_visible_sheet_that_has_it(tmp_path):
    assert values(save_workbook(tmp_path, Cover=[["ACME"]], Hidden=[SHEET[0], ["a", 9]], Table=SHEET)) == [1]
    assert "several sheets (New, Old)" in refusal(values, save_workbook(tmp_path, Old=SHEET, New=SHEET))


def test_an_uncertain_encoding_refuses_only_the_cells_that_depend_on_it(tmp_path):
    path = save(tmp_path, b"name,value\n\xc4\xe4,1\n")  # Ää in Windows-1252, and an everyday character in GB18030
    assert values(path) == [1]
    assert "row 2: name 'Ää': the file's encoding cannot be told" in refusal(names, path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ([], "is empty"),
        ("name,value\n", "no rows below its header"),
        ("Title\nname,price\na,1", "row 2 lacks value"),
        ("a,1\n", "needs a header row with the columns name, value"),
        ("name,value,Value\na,1,2", "row 1: 'value' and 'Value' name the same column"),
        ("name,value\na,4,25\n", "row 2: it has more cells than the header"),
        ("name value\na 1\nb\n", "row 3: it has 1 values for 2 columns"),
        ('name,value\na,1\n"b,2\nc,3\n', "row 3: its quotation marks do not pair up"),
        ([SHEET[0], ["a", "=1+1"]], "row 2: value '=1+1': the formula has no stored result"),
        ([SHEET[0], ["a", "#REF!"]], "row 2: value '#REF!': the cell holds an error"),
        ([SHEET[0], ["a", (0.05, "0%")]], "row 2: value: '%' is not a known unit"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "old xls file, or has a password"),
        (b"PK\x03\x04cut short", "not an xlsx workbook, or it is damaged"),
        (b"\x89PNG\r\n\x1a\n\x01\x02", "not a text file or a workbook"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused_with_the_cause(tmp_path, content, cause):
    assert cause in refusal(values, save(tmp_path, content))


def test_a_missing_file_or_a_folder_is_refused(tmp_path):
    assert "Cannot read" in refusal(values, tmp_path / "absent.csv")
    assert "Cannot read" in refusal(values, tmp_path)


def test_a_file_past_10_mb_is_refused(tmp_path):
    assert "larger than the 10 MB" in refusal(values, save(tmp_path, column(1).ljust(10_000_001, "\n")))


@pytest.mark.parametrize(
    ("start", "size", "cause"), [(b"", 50_000_000, "more than the 50 MB"), (b'<!ENTITY a "b">', 0, "XML entities")]
)
def test_a_small_workbook_that_would_swell_is_refused(tmp_path, start, size, cause):
    path = save(tmp_path, SHEET)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/more.xml", start.ljust(size))
    assert cause in refusal(values, path)


@pytest.mark.parametrize("content", [column(1), SHEET], ids=["text", "workbook"])
def test_a_table_with_too_many_cells_is_refused(tmp_path, monkeypatch, content):
    monkeypatch.setattr(grids, "MAX_CELLS", 3)
    assert "more than the 3 cells" in refusal(values, save(tmp_path, content))


@settings(derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.binary(max_size=30) | st.text('019.,;-e"\t\r\n µΩkV', max_size=30).map(str.encode))
def test_any_bytes_give_values_or_a_refusal_and_never_a_crash(tmp_path, tail):
    with suppress(InputError):
        assert values(save(tmp_path, b"name,value\na,1\n" + tail))[0] == 1
