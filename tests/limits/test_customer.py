from dataclasses import replace

import pytest

from limits.catalog import Catalog
from limits.customer import apply_limits
from tests.limits.saved import ENCODINGS, refusal, save

HEADER = "symbol,min,max,unit\n"
BODY = "VDET1U,4.235,4.27,V\nVDET4,-220,-180.5,mV\ntVDET2,100,150,ms\nRshort,30,60,kOhm\nIDD,,6.5,µA\n"
CLEAN = HEADER + BODY
TIGHTENED = {
    "VDET1U": (4.235, 4.27),
    "VDET4": (-0.22, -0.1805),
    "tVDET2": (0.1, 0.15),
    "Rshort": (30e3, 60e3),
    "IDD": (None, 6.5e-6),
}
SHEET = [
    ["symbol", "min", "max", "unit"],
    ["VDET1U", 4.235, 4.27, "V"],
    ["VDET4", -220, -180.5, "mV"],
    ["tVDET2", 100, 150, "ms"],
    ["Rshort", 30, 60, "kΩ"],
    ["IDD", None, 6.5, "µA"],
]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
FORMS = {
    "clean": CLEAN,
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": EUROPEAN,
    "semicolons and decimal points": CLEAN.replace(",", ";"),
    "a declared separator": "sep=;\r\n" + EUROPEAN,
    "quoted decimal commas": "".join('"' + line.replace(";", '","') + '"\n' for line in EUROPEAN.splitlines()),
    "tabs": CLEAN.replace(",", "\t"),
    "columns lined up with spaces": CLEAN.replace(",,", ",-,").replace(",", "   "),
    "spaces around cells": CLEAN.replace(",", " , "),
    "a title": "Limits for ACME, revision 3\nSigned 2026-03-01,,,\n" + CLEAN,
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,,,\n"),
    "a comment": CLEAN + "# agreed in March\n",
    "capitals": CLEAN.replace("µ", "u").upper(),
    "small letters": CLEAN.lower(),
    "u for micro": CLEAN.replace("\N{MICRO SIGN}", "u"),
    "Greek mu": CLEAN.replace("\N{MICRO SIGN}", "\N{GREEK SMALL LETTER MU}"),
    "Greek omega": CLEAN.replace("Ohm", "\N{GREEK CAPITAL LETTER OMEGA}"),
    "the ohm sign": CLEAN.replace("Ohm", "\N{OHM SIGN}"),
    "a Unicode minus": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "a hyphen for no limit": CLEAN.replace(",,", ",-,"),
    "a long dash for no limit": CLEAN.replace(",,", ",\N{EM DASH},"),
    "other headers": "Symbol,LSL,USL,Units\n" + BODY,
    "other columns, in another order": "note,unit,max,min,symbol\n"
    + "".join(f"x,{','.join(reversed(line.split(',')))}\n" for line in BODY.splitlines()),
    "units in the cells": "symbol,min,max\nVDET1U,4235mV,4.27 V\nVDET4,-0.22 V,-180.5 mV\ntVDET2,100 ms,0.15 s\n"
    "Rshort,30 kΩ,60000 Ω\nIDD,-,6500 nA",
    "unprefixed values with no unit": "symbol,min,max\nVDET1U,4.235,4.27\nVDET4,-.22,-0.1805\ntVDET2,0.1,0.15\n"
    "Rshort,3E+04,60000\nIDD,,6.5e-6",
    "workbook": SHEET,
    "workbook with a title and margins": [["Limits for ACME"], [], *([None, *row] for row in SHEET)],
    "workbook with numbers as text": [line.split(",") for line in CLEAN.replace("-", "\N{MINUS SIGN}").splitlines()],
}


@pytest.fixture(scope="module")
def part():
    return Catalog().part("R5460N208AA")


def changes(part, path):
    tightened = apply_limits(part, path)
    return {row.symbol: (row.min, row.max) for row in tightened.parameters if row not in part.parameters}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_limits_of_the_clean_file(part, tmp_path, form):
    assert changes(part, save(tmp_path, FORMS[form])) == TIGHTENED


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("text", [CLEAN, EUROPEAN], ids=["commas", "semicolons"])
def test_each_encoding_gives_the_limits_of_the_clean_file(part, tmp_path, text, encoding):
    assert changes(part, save(tmp_path, text, encoding)) == TIGHTENED


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (
            "客户规格\n符号,最小值,最大值,单位\n" + BODY.replace("µ", "μ").replace("Ohm", "Ω").replace("-", "－"),
            "gb18030",
        ),
        ("Grenzwerte für Müller\n" + EUROPEAN.replace("-", "–"), "cp1252"),
    ],
    ids=["Chinese", "German"],
)
def test_a_file_from_a_local_excel_is_read(part, tmp_path, text, encoding):
    assert changes(part, save(tmp_path, text, encoding)) == TIGHTENED


def test_only_the_test_limits_change(part, tmp_path):
    row = apply_limits(part, save(tmp_path, CLEAN)).find("VDET1U")
    assert (row.datasheet_min, row.datasheet_max) == (4.225, 4.275)
    assert replace(row, min=4.225, max=4.275) == part.find("VDET1U")


@pytest.mark.parametrize("nothing", ["", "-", "n/a"])
def test_no_limit_from_the_customer_keeps_the_datasheets(part, tmp_path, nothing):
    assert changes(part, save(tmp_path, f"{HEADER}VDET1U,{nothing},4.26,V")) == {"VDET1U": (4.225, 4.26)}


def test_a_limit_may_be_added_where_the_datasheet_has_none(part, tmp_path):
    assert changes(part, save(tmp_path, HEADER + "IDD,2,,uA")) == {"IDD": (2e-6, 8e-6)}


def test_the_datasheets_own_figures_are_not_wider(part, tmp_path):
    text = HEADER + "VDET1U,4225,4275,mV\nVDET2L,2.34,2.46,V\nVDET4,-230,-170,mV\nIDD,-,8,uA\nVDD1,1.5,10,V"
    assert changes(part, save(tmp_path, text)) == {}


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("VDET1X,4.23,4.27,V", "no symbol 'VDET1X'. Did you mean VDET1U"),
        (",4.23,4.27,V", "the symbol is missing"),
        ("vdet3,0.19,0.2,V", "VDET3 is also in row 2"),
        ("VDET1U,4.23,4.27,ms", "'ms' is the wrong kind of unit: it must be V"),
        ("VDET1U,4.23,4.27,furlong", "'furlong' is not a known unit"),
        ("VDET1U,4230 mV,4.27,V", "two units, mV and V"),
        ("VDET1U,4.27,4.23,V", "min 4.27 V is not below max 4.23 V"),
        ("VDET4,-180,-220,mV", "min -180 mV is not below max -220 mV"),
        ("VDET1U,4.3,,V", "min 4.3 V is not below max 4.275 V"),
        ("VDET1U,4.2249,4.27,V", "min 4.2249 V is below the datasheet's 4.225 V"),
        ("VDET1U,4.23,4.2751,V", "max 4.2751 V is above the datasheet's 4.275 V"),
        ("IDD,,6.5,", "max 6.5 A is above the datasheet's 8 µA"),
        ("VOH1,,7500,", "max needs a unit"),
        ("VDET1U,nan,4.27,V", "'nan' is not a number"),
        ("VDET1U,4.23,4.27,V,x", "more cells than the header"),
        ('Rshort,"30,000",,Ohm', "could mean 30.000 or 30000"),
        ("RSHORT,0.03,0.06,MOHM", "could be milliohms or megohms"),
        ("VDD1,2,9,V", "cannot be tested at the pins"),
    ],
)
def test_a_bad_row_is_refused_with_its_number_and_cause(part, tmp_path, row, cause):
    message = refusal(lambda path: apply_limits(part, path), save(tmp_path, f"{HEADER}VDET3,0.19,0.21,V\n\n{row}\n"))
    assert ", row 4: " in message
    assert cause in message
