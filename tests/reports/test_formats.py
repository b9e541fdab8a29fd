import csv
import errno
import json
import math
import re
import shutil
import subprocess
import zipfile
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import pytest
from openpyxl import load_workbook

from limits.errors import InputError
from limits.verdict import Verdict
from reports import csv_format
from reports.files import WriteError, write_report
from reports.json_format import attempt_json
from reports.record import Trace, Waveform
from tests.reports.lots import ROWS, attempt, inspection, lot, mixed_attempts, row, run, scattered

FORMATS = ("xlsx", "csv", "json", "html", "stdf")
HOSTILE = (
    "=1+1",
    "+1",
    "@SUM(A1)",
    "#N/A",
    "<script>alert(1)</script>",
    '"></style><img src=x>',
    "../x",
    "批次一",
    "007",
)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.texts = [], [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.attributes += attrs

    def handle_data(self, data):
        if self.lasttag != "style":
            self.texts.append(data)


@pytest.fixture
def written(tmp_path):
    def write(extension, given):
        path = tmp_path / f"report.{extension}"
        write_report(given, path)
        return path

    return write


def cells(path):
    return [cell for sheet in load_workbook(path) for line in sheet for cell in line if cell.value is not None]


def words(path):
    texts = Page(path).texts if path.suffix == ".html" else [str(cell.value) for cell in cells(path)]
    return " ".join(" ".join(texts).split())


def csv_rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_json_holds_every_attempt_as_run_prints_it(written):
    found = json.loads(written("json", lot(mixed_attempts())).read_bytes())
    assert found == [attempt_json(each) for each in mixed_attempts()]
    unit = {"serial": "high", "part": "R5460N208AF", "lot": "L1", "attempt": 1, "verdict": "fail", "bin": 3}
    assert found[1].items() >= (unit | {"simulated": True, "partial": False, "bench_time_s": 12.5}).items()
    reading = {"symbol": "VDET1U", "value": 4.3, "unit": "V", "min": 4.225, "max": 4.275, "uncertainty": 0.001}
    assert found[1]["measurements"][0].items() >= (reading | {"verdict": "fail"}).items()


def test_json_has_null_for_a_value_that_is_not_a_number():
    assert attempt_json(attempt("a", VDET1U=math.nan))["measurements"][0]["value"] is None


def test_csv_has_si_numbers_beside_their_limits_and_a_row_for_an_empty_attempt(written):
    rows = csv_rows(written("csv", lot([attempt("a", VOH1=-0.5), *mixed_attempts()])))
    assert [rows[2][name] for name in ("symbol", "value", "min", "max")] == ["IDD", "4e-06", "", "8e-06"]
    assert (rows[3]["value"], rows[3]["simulated"], rows[3]["guard_band"]) == ("-0.5", "true", "1")
    assert (rows[-1]["serial"], rows[-1]["bin_name"], rows[-1]["note"]) == ("cut", "interrupted", "stopped")


def test_the_units_sheet_is_in_engineering_units_with_failures_coloured(written):
    header, *lines = load_workbook(written("xlsx", lot(mixed_attempts())))["Units"]
    good, high, slow, edge, first, again, *_ = (dict(zip((c.value for c in header), x, strict=True)) for x in lines)
    assert [each["VDET1U (V)"].value for each in (good, high, slow, first)] == [4.25, 4.3, 4.25, "fail"]
    assert (good["IDD (µA)"].value, high["IDD (µA)"].value) == (4, "skipped")
    assert (first["Last"].value, again["Last"].value, slow["Did not pass"].value) == ("no", "yes", "tVDET1")
    fills = [each["VDET1U (V)"].fill.fgColor.rgb for each in (good, high, edge, slow)]
    assert len(set(fills)) == 3 and fills[0] == fills[3]


def test_long_text_in_the_workbook_gets_the_room_to_be_read(written):
    of = run(assumptions=("An assumption that goes on. " * 12,))
    sheet = load_workbook(written("xlsx", lot([attempt("a", of=of)], of)))["Limits"]
    (cell,) = (cell for row in sheet for cell in row if str(cell.value).startswith("An assumption"))
    assert cell.coordinate in sheet.merged_cells
    assert sheet.row_dimensions[cell.row].height > 2 * 13


def test_the_workbook_has_native_charts(written):
    with zipfile.ZipFile(written("xlsx", lot(mixed_attempts()))) as book:
        assert sum(name.startswith("xl/charts/chart") for name in book.namelist()) == 2


def test_html_is_one_file_with_a_chart_for_each_parameter_and_failed_waveform(written):
    page = Page(written("html", lot([*scattered(400), *mixed_attempts()], inspections=[inspection()])))
    assert not {"script", "link", "img"} & set(page.tags)
    assert not {"src", "href"} & {name for name, _ in page.attributes}
    charts = [value for name, value in page.attributes if name == "aria-label"]
    assert {f"{kind} of {each.symbol}" for kind in ("Histogram", "Trend") for each in ROWS} <= set(charts)
    assert charts.count("Scope record") == 1
    headings = ["Lot accepted", "Plan and decision rule", "Yield", "Bins", "Limits used", "Instruments", "Signatures"]
    assert [text for text in page.texts if text in headings] == headings


@pytest.mark.parametrize("extension", ["html", "xlsx"])
def test_a_report_states_all_that_qualifies_its_decision(written, extension):
    rows = (
        replace(ROWS[0], max=4.27, note="Taken from the older datasheet."),
        replace(ROWS[1], basis="assumed"),
        replace(ROWS[2], status="deselected", reason="Left out with --skip."),
    )
    of = run(rows=rows, guard_band=1.5, assumptions=("The room is at 25 °C.",))
    rejected = inspection(decision="rejected", nonconforming=4, fits=("R5460N208AA",))
    text = words(written(extension, lot(scattered(9, of), of, inspections=[rejected])))
    for phrase in (
        *("SIMULATED", "Lot rejected", "fit R5460N208AA", "Acme", "PO-7", "test 125 of 3,000", "1.5 × U"),
        *("partial test. Left out: IDD", "Left out with --skip.", "older datasheet", "limits are assumed", "25 °C"),
        *("tightened from datasheet", "moving range / 1.128", "KEYSIGHT, DSOX1204G, SN1", "2026-01-31"),
    ):
        assert phrase in text


@pytest.mark.parametrize("extension", ["html", "xlsx"])
def test_a_full_test_on_a_real_bench_is_called_neither_simulated_nor_partial(written, extension):
    of = run(simulated=False)
    assert not re.search("SIMULATED|simulated|partial", words(written(extension, lot(scattered(3, of), of))))


def hostile_lot():
    of = run(lot=HOSTILE[5], operator=HOSTILE[0], station=HOSTILE[4])
    attempts = [attempt(serial, of=of, tVDET1=2) for serial in (*HOSTILE, "bell\x07")]
    return lot(attempts, of, inspections=[inspection(supplier=HOSTILE[0], order=HOSTILE[4])])


def test_hostile_text_stays_text_in_the_workbook(written):
    found = cells(written("xlsx", hostile_lot()))
    assert {cell.data_type for cell in found} == {"s", "n"}
    assert {*HOSTILE, "bell\\x07"} <= {cell.value for cell in found}


def test_hostile_text_stays_text_in_csv(written):
    rows = csv_rows(written("csv", hostile_lot()))
    assert [each["serial"] for each in rows[::5]][:-1] == ["'=1+1", "'+1", "'@SUM(A1)", *HOSTILE[3:]]
    assert rows[0]["operator"] == "'=1+1"


def test_hostile_text_stays_text_in_html(written):
    page = Page(written("html", hostile_lot()))
    assert not {"script", "img"} & set(page.tags)
    assert set(HOSTILE) <= set(page.texts)


def test_libreoffice_opens_the_workbook_and_runs_no_serial_as_a_formula(written, tmp_path):
    office = shutil.which("soffice") or pytest.skip("needs LibreOffice")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    units_sheet = "csv:Text - txt - csv (StarCalc):44,34,76,1,,0,false,true,false,false,false,2"
    command = [office, profile, "--headless", "--convert-to", units_sheet, str(written("xlsx", hostile_lot()))]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=120)
    assert tuple(each["Serial"] for each in csv_rows(tmp_path / "report-Units.csv"))[:-1] == HOSTILE


def awkward_lots():
    check = run(rows=(row("CONTACT", "", 1, 1, 1, 0.0), row("ZERO", "V", 0, 0, None, 0.0)))
    flat = attempt("flat", tVDET1=2)
    scopes = (Waveform(0, 0, ()), Waveform(0, 1e-3, (Trace("V-", (math.nan, 0.0)),)))
    readings = tuple(replace(flat.measurements[n], verdict=Verdict.FAIL, waveform=scopes[n]) for n in (0, 1))
    return {
        "no attempts": lot([]),
        "only errors": lot([attempt("a", VDET1U=math.nan, IDD=9.9e37, VOH1=1e300, tVDET1=-math.inf)]),
        "no spread": lot(scattered(30, spread=0)),
        "all far out": lot(scattered(30, offset=1e6)),
        "checks": lot([attempt("a", of=check), attempt("b", of=check, CONTACT=0)], check),
        "empty waveforms": lot([replace(flat, measurements=readings)]),
        "whole lot sampled": lot([attempt("a")], inspections=[inspection(lot_size=2, n=2, scheme="c0", ac=0, re=1)]),
    }


@pytest.mark.parametrize("extension", FORMATS)
@pytest.mark.filterwarnings("error")
def test_awkward_lots_are_reported_without_a_nan(written, extension):
    for name, given in awkward_lots().items():
        path = written(extension, given)
        text = words(path) if extension == "xlsx" else path.read_text(encoding="latin-1")
        assert text and not re.search(r"\b(nan|inf|infinity)\b", text, re.IGNORECASE), name


@pytest.mark.parametrize("extension", FORMATS)
def test_an_interrupted_report_leaves_the_older_file_and_nothing_else(written, tmp_path, extension):
    def cut_short():
        yield from mixed_attempts()
        raise KeyboardInterrupt

    path = tmp_path / f"report.{extension}"
    path.write_bytes(b"older")
    with pytest.raises(KeyboardInterrupt):
        written(extension, lot(cut_short()))
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (b"older", [path])


def test_a_full_disk_is_named(written, monkeypatch):
    def fill(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(csv_format, "write", fill)
    with pytest.raises(WriteError, match="No space left"):
        written("csv", lot([]))


@pytest.mark.parametrize("refused", ["open", "replace"])
def test_a_workbook_that_excel_holds_open_gives_a_clear_message(written, monkeypatch, refused):
    def as_windows_does(*_):
        raise PermissionError(errno.EACCES, "The process cannot access the file")

    monkeypatch.setattr(Path, refused, as_windows_does)
    with pytest.raises(InputError, match=r"report\.xlsx: it is open in Excel"):
        written("xlsx", lot([]))


def test_an_unknown_extension_lists_the_known_ones(written):
    with pytest.raises(InputError, match=r"\.xlsx, \.csv, \.json, \.html, \.stdf"):
        written("pdf", lot([]))
