import re
from pathlib import Path

import pytest

from limits import schema
from limits.errors import InputError
from limits.functions import CHECKS, Function, PinRole
from tests.limits.part_files import SOURCES, edited, field, load, row

PART = 'XP101 = { package = "SOT-23-6"'

# What the message must say, the file to start from, and the changes that spoil it.
REFUSALS = [
    ("not valid TOML: Invalid value (at line 3", "one", ("format = 1", "format = ")),
    ("decimal point and no unit", "one", ("4.25", "4,25")),
    ("decimal point and no unit", "one", ("80e-3", "80 ms")),
    ("typographic", "one", ('"XP1"', "“XP1”")),
    ("too deeply nested", "one", ("", "x = " + "[" * 5000)),
    ("format: Input should be 1", "one", ("format = 1", "format = 2")),
    ("cells: Input should be 1 or 2", "one", ("cells = 1", "cells = 3")),
    ("idle_v: is missing", "one", ("idle_v = 3.6", "")),
    ("row.VOV.maximum: is not a known field", "one", ("max = 4.35", "maximum = 4.35")),
    ("row.VOV.max: Input should be a finite number", "one", ("max = 4.35", "max = inf")),
    ("row.VOV.max: Input should be a valid number", "one", ("max = 4.35", "max = true")),
    ("row.VOV.unit: Input should be 'V'", "one", ('unit = "V"', 'unit = "mV"')),
    ("Did you mean overcharge_detect", "one", ("overcharge_detect", "over_charge_detect")),
    ("'V OV' must be a letter", "one", ('"VOV"', '"V OV"')),
    ("'XP 101' must be a letter or digit", "one", ("XP101 =", '"XP 101" =')),
    ("no colon", "one", ("Example Semi", "Example: Semi")),
    ("and not VDD", "two", ("OV = 4.28", "OV = 4.28, VDD = 3")),
    ("no part has the tag 'A'", "one", field("IQ", 'when = ["A"]')),
    ("no part has the tag 'A'", "one", ("", "[behaviour_when]\nA = { releases_alone = false }")),
    ("names the tag 'A'", "one", (PART, PART + ', tags = ["A"]')),
    ("grade hot has no min", "one", field("VOV", "grades.hot = { max = 4.4 }")),
    ("are its 25C limits", "one", field("IQ", "grades.25c = { max = 4e-6 }")),
    ("also spelled", "one", field("IQ", "grades.hot = { max = 4e-6 }"), field("ICC", "grades.Hot = { max = 7e-6 }")),
    ("package 'SOT-26' is not under", "one", (PART, 'XP101 = { package = "SOT-26"')),
    ("pin 'TD' of SOT-23-6 is not under", "one", ('"NC", "VCC"', '"TD", "VCC"')),
    ("must be a number, or VDD plus or minus one", "one", ('"VDD-24"', '"VDD*2"')),
    ("ratings of VCC must be numbers", "one", ("max = 10 }", 'max = "VDD+1" }')),
    ("pin VCC needs its absolute maximum ratings", "one", (", max = 10 }", " }")),
    ("pin VCC has a min that is not below", "one", ("max = 10 }", "max = -10 }")),
    ("has the role mid", "one", ("cells = 1", "cells = 2")),
    ("a mid pin does not go", "two", ("cells = 2", "cells = 1"), *["VCU1", "VHC1", "VDL1", "VDU1"]),
    ("NC and GND both have the role vss", "one", ('"unused"', '"vss"')),
    ("VOV: '4.35 V' is not a number", "one", ("max = 4.35", 'max = "4.35 V"')),
    ("VCU1: 'VO+0.025' is not a number, nor one of OV", "two", ('"OV+0.025"', '"VO+0.025"')),
    ("tOI: 'high' is not a number", "one", field("tOI", 'to_v = "high"')),
    ("VOV: a one-cell part has no upper cell", "one", field("VOV", 'cell = "upper"')),
    ("a check that the station adds", "one", row("C", "contact", "V", "max = 1")),
    ("overcharge_detect is in V, not s", "one", ('unit = "V"', 'unit = "s"')),
    ("VOV: min, typ and max are not in rising order", "one", ("max = 4.35", "max = 4.29")),
    ("X: has none of min, typ and max", "one", row("X", "pullup", "Ohm")),
    ("VCIOV: must be negative", "two", ("max = -0.18", "max = 0.18")),
    ("VOVH: must not be negative", "one", ("min = 0.15", "min = -0.15")),
    ("tOV: 200 s is not credible", "one", ("max = 200e-3", "max = 200")),
    ("tOI: 20 s is not credible", "one", ("max = 20e-3", "max = 20")),
    ("tSC: 0.4 s is not credible", "one", ("max = 400e-6", "max = 0.4")),
    ("ICC: 6 A is not credible", "one", ("max = 6e-6", "max = 6")),
    ("VCL: 500 V is not credible", "two", ("max = 0.5", "max = 500")),
    ("X: 100 Ohm is not credible", "one", row("X", "pullup", "Ohm", "min = 100")),
    ("VOV: needs both min and max", "one", ("max = 4.35", "")),
    ("symbol VOV is taken", "one", ('"VOVH"', '"vov"')),
    ("symbol CONTACT is taken", "one", ('"VOVH"', '"Contact"')),
    ("has no overcharge_detect row", "one", "VOV"),
    ("has no overdischarge_delay row", "one", "tUV"),
    ("more than one overcharge_delay row", "one", row("X", "overcharge_delay", "s", "max = 1")),
    ("overcharge_detect needs a row for each cell", "two", "VCU2"),
    ("both overcharge_release and overcharge_hysteresis", "one", row("X", "overcharge_release", "V", "typ = 4.1")),
    ("both zero_volt_charge and zero_volt_inhibit", "one", row("X", "zero_volt_charge", "V", "max = 1.5")),
    ("X: on_resistance cannot be measured", "one", row("X", "on_resistance", "Ohm", "max = 0.1")),
    ("X: charge_low cannot be measured", "fets", row("X", "charge_low", "V", "max = 0.5")),
    ("X: short_detect cannot be measured", "pack", row("X", "short_detect", "V", "max = 0.5")),
    ("VSC also needs a row for short_delay", "one", "tSC"),
    ("tCIOV also needs a row for charge_current_detect", "two", "VCIOV"),
    ("IDIP1 also needs a row for on_resistance", "pack", "Ron"),
    ("VDL1 (overdischarge_detect) must not lie above VDU1", "two", ("UVR = 3.05", "UVR = 2.5")),
    ("VCR (overcharge_release) must not lie above", "pack", ("typ = 4.1\nmax = 4.13", "typ = 4.4\nmax = 4.5")),
    ("no cell voltage lies between", "two", ("UVR = 3.05", "UVR = 3.9")),
    ("X: a not_testable row needs its reason", "one", row("X", "not_testable", "degC")),
    ("IDSS: needs to_v", "fets", ("to_v = 12.0", "")),
    ("IDSS: needs ±20 V on S1", "fets", ("to_v = 12.0", "to_v = 20")),
    ("RCSD: cannot be measured with CS floating", "two", field("RCSD", 'sense_v = "floating"')),
    ("tOV: needs 11 V on VCC, which is rated 10 V", "one", field("tOV", "to_v = 11")),
    ("tSC: needs 4 V on VM", "one", field("tSC", "to_v = 4")),
    ("behaviour.charger_v puts -30 V on VM", "one", ("charger_v = -0.9", "charger_v = -30")),
    ("RCOH: a load of 50 A", "one", ("current_a = 50e-6", "current_a = 50")),
    ("tOI: its step, 0 V to 0.17 V, must cross all of VOI", "one", field("tOI", "to_v = 0.17")),
    ("tOI: its step, 0 V to 1.2 V, must stay below VSC", "one", field("tOI", "to_v = 1.2")),
    ("tCIOV: its step, 0 V to 0.5 V, must cross all of VCIOV", "two", field("tCIOV", "to_v = 0.5")),
    ("needs behaviour.delay_shortening_ratio", "two", row("X", "delay_shortening", "V", "min = -2", "max = -1")),
]


@pytest.mark.parametrize("case", REFUSALS, ids=lambda case: case[0])
def test_a_bad_file_is_refused_with_its_name_and_the_cause(tmp_path, case):
    cause, source, *changes = case
    path = edited(tmp_path, source, *changes)
    with pytest.raises(InputError, match=re.escape(cause)) as error:
        load(path)
    assert str(error.value).startswith(str(path))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (None, "cannot be read"),
        (b"", "format: is missing"),
        (b"#" * 1_000_001, "larger than 1,000,000 bytes"),
        ("format = 1\n# 6 µA\n".encode("cp1252"), "line 2: is not UTF-8"),
        ("format = 1".encode("utf-16-le"), "is not UTF-8"),
    ],
    ids=["missing", "empty", "huge", "code page", "unmarked UTF-16"],
)
def test_what_cannot_be_read_as_a_part_file_is_refused(tmp_path, data, cause):
    if data is not None:
        (tmp_path / "part.toml").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        load(tmp_path / "part.toml")


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-8", "\r")])
def test_a_file_reads_the_same_however_an_editor_saved_it(tmp_path, encoding, newline):
    text = SOURCES["two"].read_text(encoding="utf-8") + "# 过充电 6 µA\n"
    (tmp_path / "part.toml").write_text(text, encoding=encoding, newline=newline)
    assert load(tmp_path / "part.toml") == load(SOURCES["two"])


def test_the_manual_names_every_field_function_and_role():
    manual = (Path(__file__).parents[2] / "docs" / "part-files.md").read_text(encoding="utf-8")
    models = (schema.FamilyFile, schema.PinEntry, schema.BehaviourEntry, schema.PartEntry, schema.RowEntry)
    names = [*(name for model in models for name in model.model_fields), *PinRole, *(set(Function) - set(CHECKS))]
    assert [name for name in names if not re.search(rf"`\[*{name}\]*`", manual)] == []


def test_the_manuals_example_is_a_sound_file(tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "part-files.md").read_text(encoding="utf-8")
    (tmp_path / "part.toml").write_text(manual.split("```toml\n")[1].split("```")[0], encoding="utf-8")
    assert load(tmp_path / "part.toml").find("VCU").max == 4.35
