"""The built-in data against the datasheets. Each table here is in the datasheet's own units."""

import re
from pathlib import Path

import pytest

from limits.catalog import Catalog
from limits.functions import Function as F

DATASHEETS = Path(__file__).parents[3] / "shared" / "datasheets"
UNITS = {"uA": ("A", 1e-6), "mV": ("V", 1e-3), "ms": ("s", 1e-3), "us": ("s", 1e-6), "k": ("Ohm", 1e3)}
UNITS["m"] = ("Ohm", 1e-3)
CATALOG = Catalog()
R5460 = [entry.name for entry in CATALOG.entries if entry.file.family == "R5460"]

R5460_FIXED = """
    VDD1 1.5 - 10 V; Vst - - 1.8 V; tVDET1 0.7 1.0 1.3 s; tVREL1 11 16 21 ms; tVDET2 89 128 167 ms
    tVREL2 0.7 1.2 1.7 ms; tVDET3 8 12 16 ms; tVREL3 0.7 1.2 1.7 ms; tVDET4 5 8 11 ms; tVREL4 0.7 1.2 1.7 ms
    Vshort 0.7 1.1 1.5 V; tshort 150 300 500 us; Rshort 25 40 75 k; VDS -2.2 -1.6 -1.0 V
    VOL1 - 0.4 0.5 V; VOL2 - 0.2 0.5 V; IDD - 4 8 uA
"""
R5460_208AA = """
    VDET1U 4.225 4.25 4.275 V; VDET1L 4.225 4.25 4.275 V; VREL1U 4.0 4.05 4.1 V; VREL1L 4.0 4.05 4.1 V
    VDET2U 2.34 2.4 2.46 V; VDET2L 2.34 2.4 2.46 V; VREL2U 2.925 3.0 3.075 V; VREL2L 2.925 3.0 3.075 V
    VDET3 0.185 0.2 0.215 V; VDET4 -0.23 -0.2 -0.17 V; VOH1 6.8 7.4 - V; VOH2 6.8 7.4 - V; IS - 1.2 2.0 uA
"""
HM5410G = """
    VDSOP1 1.5 - 8 V; VDSOP2 1.5 - 20 V; IDD - 3 6 uA; IPD - - 0.1 uA; VCU 4.24 4.28 4.32 V; VCR 4.03 4.08 4.13 V
    VDL 2.42 2.5 2.58 V; VDR 2.92 3 3.08 V; VDIP 120 150 180 mV; VCIP -200 -150 -100 mV; VSIP 0.55 0.85 1.15 V
    TOC 50 100 150 ms; TOD 10 25 40 ms; TDIP 5 10 15 ms; TCIP 6 12 18 ms; TSIP - 500 700 us
    VDH 3.5 3.58 - V; VDL_OD - 0.1 0.5 V; VCH 3.5 3.58 - V; VCL - 0.1 0.5 V; V0CH 0 0.7 1.2 V
"""
CM1115 = """
    IOPE@3.5V - 1.5 2.5 uA; IOPE@4.4V - 1.5 3 uA; IPDN@1.5V - - 0.05 uA; IPDN@2.4V - - 0.05 uA
    VOC 4.535 4.555 4.575 V; VOCR 4.305 4.355 4.405 V; VOD 2.47 2.52 2.57 V; VODR 2.47 2.52 2.57 V
    VEC 0.04 0.045 0.05 V; VSHORT 0.124 0.135 0.146 V; VCHA -0.065 -0.06 -0.055 V; VRIOV 2.1 2.5 2.9 V
    TOC 700 1000 1300 ms; TOD 22.4 32 41.6 ms; TEC 22.4 32 41.6 ms; TCHA 22.4 32 41.6 ms; TSHORT 196 280 500 us
    RVMC 750 1500 3000 k; RVMS 10 20 30 k; V0CH 0 0.7 1.5 V
    BVDSS 15 - - V; VGSth 0.5 0.7 1 V; IDSS - - 1 uA; IGSS -10 - 10 uA
    RSSON1 60 70 80 m; RSSON2 50 60 70 m; RSSON3 48 58 68 m; VSD 0.4 0.7 1.3 V
    IEC1 0.47 0.64 0.77 A; IEC2 0.52 0.75 0.91 A; IEC3 0.53 0.78 0.94 A
    ICHA1 0.63 0.86 1.08 A; ICHA2 0.70 1.00 1.30 A; ICHA3 0.72 1.03 1.35 A
    ISHORT1 1.40 1.93 2.84 A; ISHORT2 1.51 2.25 3.48 A; ISHORT3 1.62 2.33 3.92 A
"""
CM1115_WIDER = """
    IOPE@3.5V - 1.5 5 uA; IOPE@4.4V - 1.5 6 uA; IPDN@1.5V - - 0.1 uA; IPDN@2.4V - - 0.1 uA
    VEC 0.035 0.045 0.055 V; VSHORT 0.118 0.135 0.152 V; VCHA -0.07 -0.06 -0.05 V; VRIOV 1.9 2.5 3.1 V
    TOC 550 1000 2000 ms; TOD 17.6 32 64 ms; TEC 17.6 32 64 ms; TCHA 17.6 32 64 ms; TSHORT 120 280 560 us
    RVMC 500 1500 6000 k; RVMS 7.5 20 40 k
"""
CM1115_TO_60 = """
    VOC 4.515 4.555 4.595 V; VOCR 4.275 4.355 4.435 V; VOD 2.44 2.52 2.6 V; VODR 2.44 2.52 2.6 V
    IEC1 0.40 0.64 1.10 A; IEC2 0.47 0.75 1.21 A; IEC3 0.49 0.78 1.35 A
    ICHA1 0.57 0.86 1.44 A; ICHA2 0.63 1.00 1.61 A; ICHA3 0.68 1.03 1.80 A
    ISHORT1 1.12 1.93 3.41 A; ISHORT2 1.20 2.25 4.18 A; ISHORT3 1.29 2.33 4.71 A
"""
CM1115_TO_85 = """
    VOC 4.505 4.555 4.605 V; VOCR 4.255 4.355 4.455 V; VOD 2.42 2.52 2.62 V; VODR 2.42 2.52 2.62 V; V0CH 0 0.7 1.7 V
"""
RC01 = """
    VDSOP1 -0.3 - 6 V; VDSOP2 -6 - 10 V; IDD - 0.75 - uA; IPD - 0.45 - uA; VCU 4.275 4.3 4.325 V; VCR 4.07 4.1 4.13 V
    VDL 2.3 2.4 2.5 V; VDR 2.9 3 3.1 V; VCHA - -0.12 - V; IDIP1 2.3 3 3.7 A; IDIP2 4 5 6 A; ISIP 9 11 13 A
    ICIP 2.3 3 3.7 A; TSHD+ - 145 - degC; TSHD- - 112 - degC; TDOT - - - degC; TDOT_HYS - 10 - degC; TDOTR - - - degC
    TCOT - - - degC; TCOT_HYS - 10 - degC; TCOTR - - - degC; TCU 80 100 120 ms; TDL 30 50 100 ms; TDIP 6 8 12 ms
    TDIP2 5 7 10 ms; TSIP 40 60 100 us; TCIP 4 6.25 7.5 ms; RVMD 100 300 500 k; RVMS 10 20 40 k; Ron 50 60 75 m
    RTS - 2.84 - k
"""


def table(*texts):
    """A later text overrides an earlier one."""
    rows = {}
    for symbol, *values, unit in (line.split() for line in re.split("[;\n]", "".join(texts)) if line.strip()):
        unit, scale = UNITS.get(unit, (unit, 1))
        rows[symbol] = (*(None if each == "-" else float(f"{float(each) * scale:.9g}") for each in values), unit)
    return rows


def limits(name, grade="25C"):
    return {row.symbol: (row.min, row.typ, row.max, row.unit) for row in CATALOG.part(name, grade).parameters}


@pytest.mark.parametrize(
    ("name", "grade", "texts"),
    [
        ("R5460N208AA", "25C", [R5460_FIXED, R5460_208AA]),
        ("R5460N208AA", "-5to55C", [R5460_FIXED, R5460_208AA, "VDET1U 4.22 4.25 4.28 V; VDET1L 4.22 4.25 4.28 V"]),
        ("HM5410G", "25C", [HM5410G]),
        ("HM5410G", "-5to55C", [HM5410G, "VCU 4.23 4.28 4.33 V"]),
        ("CM1115-PC", "25C", [CM1115]),
        ("CM1115-PC", "-20to60C", [CM1115, CM1115_WIDER, CM1115_TO_60]),
        ("CM1115-PC", "-40to85C", [CM1115, CM1115_WIDER, CM1115_TO_85]),
        ("RC01ST5N1A", "25C", [RC01]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_part_has_exactly_the_rows_of_its_datasheet(name, grade, texts):
    assert limits(name, grade) == table(*texts)


def test_there_are_32_n_and_13_k_codes():
    assert [sum(name[5] == package for name in R5460) for package in "NK"] == [32, 13]


@pytest.mark.parametrize("name", R5460)
def test_each_code_has_the_rows_and_release_rule_of_its_version(name):
    found, version, behaviour = limits(name), name[-1], CATALOG.part(name).behaviour
    absent = {"VREL2U", "VREL2L"} if version == "C" else set()
    assert found.keys() == table(R5460_FIXED, R5460_208AA).keys() - absent
    assert found.items() >= table(R5460_FIXED, "IS - - 0.1 uA" if version in "CF" else "IS - 1.2 2.0 uA").items()
    assert behaviour.releases_alone == (version in "ADE")
    assert behaviour.charger_releases_at == ("release" if version in "EF" else "detect")
    low, typ, high, _ = found["VDET4"]
    assert (low, high) == {-0.4: (-0.44, -0.36), -0.2: (-0.23, -0.17), -0.15: (-0.18, -0.12), -0.1: (-0.13, -0.07)}[typ]
    assert (CATALOG.part(name).find("VDET4").basis == "assumed") == (typ == -0.15)


@pytest.mark.skipif(not DATASHEETS.is_dir(), reason="no shared datasheets")
def test_every_threshold_is_that_of_the_makers_code_lists():
    listed = {}
    for line in (DATASHEETS / "R5460-2009-zh.txt").read_text(encoding="utf-8").splitlines():
        if re.match(r"R5460[NK]2\d\dA\w 4?\d\.", line):
            name, d1, r1, d2, r2, d3, d4 = line.split()[:7]
            r2 = "-" if name.endswith("214AC") else r2  # The later list withdraws it.
            listed[name] = [d1, r1, d1, r1, d2, r2, d2, r2, d3, d4]
    for line in (DATASHEETS / "R5460-2019-en.txt").read_text(encoding="utf-8").splitlines():
        if line.startswith("R5460N\t"):
            listed["".join(line.split()[:2])] = line.split()[2:12]
    symbols = ["VDET1U", "VREL1U", "VDET1L", "VREL1L", "VDET2U", "VREL2U", "VDET2L", "VREL2L", "VDET3", "VDET4"]
    rows = {name: limits(name) for name in R5460}
    ours = {name: [f"{row[each][1]:.3f}" if each in row else "-" for each in symbols] for name, row in rows.items()}
    assert ours == listed


R5460_RATINGS = {
    "VDD": "-0.3 V to 12 V",
    "VC": "-0.3 V to VDD+0.3 V",
    "V-": "VDD-30 V to VDD+0.3 V",
    "COUT": "VDD-30 V to VDD+0.3 V",
    "DOUT": "-0.3 V to VDD+0.3 V",
}


@pytest.mark.parametrize(
    ("names", "pins", "ratings"),
    [
        (
            [name for name in R5460 if name[5] == "N"],
            "DOUT:discharge COUT:charge V-:sense VC:mid VDD:vdd VSS:vss",
            R5460_RATINGS,
        ),
        (
            [name for name in R5460 if name[5] == "K"],
            "COUT:charge V-:sense DOUT:discharge VSS:vss VDD:vdd VC:mid",
            R5460_RATINGS,
        ),
        (
            ["HM5410G"],
            "OD:discharge CS:sense OC:charge NC:unused VDD:vdd VSS:vss",
            {
                "VDD": "-0.3 V to 10 V",
                "OC": "VDD-20 V to VDD+0.3 V",
                "CS": "VDD-20 V to VDD+0.3 V",
                "OD": "-0.3 V to VDD+0.3 V",
            },
        ),
        (
            ["CM1115-PC"],
            "S2:source VSS:vss VDD:vdd NC:unused VM:sense S1:pack",
            {"VDD": "-0.3 V to 8 V", "VM": "VDD-28 V to VDD+0.3 V", "S1": "-15 V to 15 V"},
        ),
        (
            ["RC01ST5N1A"],
            "TS:temperature GND:vss VDD:vdd VM:pack VM:pack",
            {"VDD": "-0.3 V to 6 V", "VM": "-6 V to 10 V", "TS": "-0.3 V to 6 V"},
        ),
    ],
    ids=["R5460N", "R5460K", "HM5410G", "CM1115-PC", "RC01ST5N1A"],
)
def test_pins_and_absolute_maximum_ratings_are_the_datasheets(names, pins, ratings):
    for part in map(CATALOG.part, names):
        assert " ".join(f"{pin.name}:{pin.role}" for pin in part.pinout) == pins
        assert {pin.name: f"{pin.lowest} to {pin.highest}" for pin in part.pinout if pin.lowest} == ratings


@pytest.mark.parametrize(
    ("name", "assumed"),
    [
        ("R5460N208AA", {"VOH1", "VOH2", "tVREL2", "IS"}),
        ("R5460N225AF", {"VOH1", "VOH2", "tVREL2", "IS", "VDET4"}),
        ("HM5410G", {"VDH", "VCH", "VCL", "VDL_OD", "IPD"}),
    ],
)
def test_where_the_datasheet_is_silent_the_row_is_marked_assumed(name, assumed):
    assert {row.symbol for row in CATALOG.part(name).parameters if row.basis == "assumed"} == assumed


def test_every_departure_and_every_untestable_row_gives_its_reason():
    rows = [row for entry in CATALOG.entries for row in entry.part().parameters]
    assert [
        row.symbol for row in rows if (row.basis != "datasheet" or row.function is F.NOT_TESTABLE) and not row.note
    ] == []
