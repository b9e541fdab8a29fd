"""`--sim-units` files."""

import json
import subprocess
import sys

import pytest

from instruments.sim.units import parse_fault, true_values
from limits.catalog import Catalog
from limits.errors import InputError
from station.sim_units import read_sim_units

R5460, CM1115 = "R5460N208AA", "CM1115-PC"


@pytest.fixture
def read(tmp_path):
    def read(text, number=R5460, encoding="utf-8", grade="25C"):
        (tmp_path / "chips.csv").write_bytes(text.encode(encoding))
        return read_sim_units(tmp_path / "chips.csv", Catalog().part(number, grade), Catalog())

    return read


def test_what_is_empty_or_absent_is_typical(read):
    given, empty = read("serial,VDET1U,tVDET1\n007,4.3,-\n008,,\n")
    assert (given.serial, true_values(given)["VDET1U"], true_values(given)["tVDET1"]) == ("007", 4.3, 1.0)
    assert [true_values(empty)[symbol] for symbol in ("VDET1U", "VDET1L", "VDET4", "IDD")] == [4.25, 4.25, -0.2, 4e-6]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("serial,VDET4,IDD\n01,-0.21,5.5e-6\n", "utf-8-sig"),
        ("Chips\r\n\r\nSERIAL;vdet4;idd (µA)\r\n01;-0,21;5,5\r\n", "cp1252"),
        ("serial\tVDET4\tIDD\n01\t−210 mV\t5.5 uA\n", "utf-16"),
    ],
)
def test_a_file_reads_alike_however_it_was_saved(read, text, encoding):
    (unit,) = read(text, encoding=encoding)
    assert (unit.serial, unit.values) == ("01", {"VDET4": -0.21, "IDD": 5.5e-6})


def test_a_row_that_names_another_part_has_that_parts_values_and_symbols(read):
    other, hm = read("serial,part,VCU\n1,r5460n207af-tr,\n2,HM5410G,4.3\n")
    assert (other.part.name, true_values(other)["VDET1U"]) == ("R5460N207AF", 4.35)
    assert hm.values == {"VCU": 4.3}


def test_another_part_that_lacks_the_lots_grade_is_still_read(read):
    (unit,) = read("serial,part\n1,HM5410G\n", grade="-5to55C")
    assert unit.part.name == "HM5410G"


@pytest.mark.parametrize(
    ("given", "implied"),
    [
        ({"VEC": 0.048}, {"IEC1": 0.048 / 0.07, "IEC2": 0.8, "ISHORT2": 2.25}),
        ({"RSSON2": 0.05}, {"IEC2": 0.9, "ICHA2": 1.2, "ISHORT2": 2.7, "IEC1": 0.045 / 0.07}),
        ({"IEC2": 0.9}, {"VEC": 0.045, "RSSON2": 0.05, "ICHA2": 1.2}),
        ({"IEC2": 0.8, "VEC": 0.04}, {"RSSON2": 0.05}),
        ({"ICHA2": 1.1, "RSSON2": 0.05}, {"VCHA": -0.055, "ICHA1": 0.055 / 0.07}),
        ({"IEC2": 0.9, "ISHORT2": 2.0}, {"RSSON2": 0.05, "VSHORT": 0.1}),
        ({"IEC1": 0.64, "VEC": 0.045, "RSSON1": 0.07}, {"IEC1": 0.045 / 0.07}),
    ],
)
def test_a_trip_current_is_its_threshold_over_the_fets_resistance(read, given, implied):
    (unit,) = read(f"serial,{','.join(given)}\n1,{','.join(map(str, given.values()))}\n", CM1115)
    assert {symbol: true_values(unit)[symbol] for symbol in implied} == pytest.approx(implied)


@pytest.mark.parametrize(
    ("number", "text", "cause"),
    [
        (
            CM1115,
            "serial,VEC,RSSON2,IEC2\n1,0.045,0.06,0.9",
            "row 2: .*IEC2 = 0.9 A contradicts VEC and RSSON2.*0.75 A",
        ),
        (CM1115, "serial,RSSON1,RSSON2,IEC1,IEC2\n1,0.07,0.06,0.64,0.9", "row 2: .*IEC. = .* contradicts"),
        (R5460, "serial,VDET4\n1,0.2", "row 2: .*VDET4 = 0.2 is not physical; it must be negative"),
        (R5460, "serial,tVDET1\n1,0", "row 2: .*tVDET1 = 0 is not physical"),
        (R5460, "serial,Rshort\n1,-4", "row 2: .*Rshort = -4 is not physical; it must be positive"),
        (R5460, "serial,VOH1\n1,7.9", "row 2: .*VOH1 = 7.9 V is above the supply"),
        (R5460, "serial,VDD1\n1,5", "row 2: .*no measurable row VDD1"),
        (R5460, "serial,VDET1U\n1,4 ms", "row 2: VDET1U: .*wrong kind of unit"),
        (R5460, "serial,VDET1U\n1,nan", "row 2: VDET1U: 'nan' is not a number"),
        (R5460, "serial,VDET1\n1,4.2", "row 2: the column 'VDET1' .*Did you mean VDET1U"),
        (R5460, "serial,falt\n1,", "the column 'falt' .*Did you mean fault"),
        (R5460, "serial,part,VREL2U\n1,R5460N201AC,3", "row 2: the column 'VREL2U' is not .* of R5460N201AC"),
        (R5460, "serial,part\n1,R5460N208AB", "row 2: Unknown part .*Did you mean"),
        (R5460, "serial,part\n1,R5460K208AA", "row 2: .*does not fit the socket"),
        (R5460, "serial\n1\n2\n1", "row 4: serial '1' is also in row 2"),
        (R5460, "fault\ndead", "needs a header row with the columns serial"),
        (R5460, "serial,shortening_masks\n1,maybe", "row 2: shortening_masks: 'maybe' is not yes or no"),
    ],
)
def test_a_row_that_no_chip_could_match_is_refused_with_its_cause(read, number, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text + "\n", number)


@pytest.mark.parametrize(
    ("number", "typed", "fault"),
    [
        (R5460, "", ("", ())),
        (R5460, "-", ("", ())),
        (R5460, "empty", ("empty", ())),
        (R5460, "Reversed", ("reversed", ())),
        (R5460, "DEAD", ("dead", ())),
        (R5460, "open:V-", ("open", ("V-",))),
        (R5460, "open：V−", ("open", ("V-",))),
        (R5460, "short : cout : v-", ("short", ("COUT", "V-"))),
        ("HM5410G", "stuck_high:OD", ("stuck_high", ("OD",))),
        (CM1115, "stuck_low:S1", ("stuck_low", ("S1",))),
        ("RC01ST5N1A", "open:gnd", ("open", ("GND",))),
    ],
)
def test_each_spelling_of_a_fault(read, number, typed, fault):
    (unit,) = read(f"serial,fault\n1,{typed}\n", number)
    assert parse_fault(unit) == fault


@pytest.mark.parametrize(
    ("number", "typed", "cause"),
    [
        (R5460, "broken", "unknown fault 'broken'. The faults are empty, .*short:PIN:PIN"),
        (R5460, "open", "unknown fault"),
        (R5460, "short:COUT", "unknown fault"),
        (R5460, "dead:VDD", "unknown fault"),
        (R5460, "open:CS", "'CS' is not a working pin of R5460N208AA. They are DOUT, COUT, V-"),
        ("HM5410G", "open:NC", "'NC' is not a working pin"),
        (R5460, "short:VC:vc", "is no fault"),
        (R5460, "stuck_high:VDD", "is no fault"),
        (CM1115, "short:S2:VSS", "is no fault"),
    ],
)
def test_a_fault_that_means_nothing_is_refused(read, number, typed, cause):
    with pytest.raises(InputError, match=f"row 2: .*{cause}"):
        read(f"serial,fault\n1,{typed}\n", number)


def test_a_row_chooses_whether_delay_shortening_masks_the_charge_current_detector(read):
    units = read("serial,shortening_masks\n1,\n2,No\n3,yes\n")
    assert [unit.shortening_masks for unit in units] == [True, False, True]


def test_a_spreadsheets_total_row_is_not_taken_for_a_chip(read):
    with pytest.raises(InputError, match="row 4: 'Total' looks like a total"):
        read("serial,VDET3\n1,0.2\n2,0.2\nTotal,0.4\n")


def run(folder, text):
    (folder / "chips.csv").write_text(text, encoding="utf-8")
    options = f"run {R5460} --bench sim --lot L --db lot.db --sim-units chips.csv --only VDET3 --json".split()
    command = [sys.executable, "-c", "from station.cli import main; main()", *options]
    return subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", timeout=120, check=False)


def test_run_measures_the_chips_that_the_file_describes(tmp_path):
    done = run(tmp_path, "serial,VDET3,fault\ngood,0.195,\nbad,0.23,\nlifted,,open:VC\n")
    good, bad, lifted = map(json.loads, done.stdout.splitlines())
    assert [unit["verdict"] for unit in (good, bad, lifted)] == ["pass", "fail", "error"]
    (reading,) = (each for each in good["measurements"] if each["symbol"] == "VDET3")
    assert reading["value"] == pytest.approx(0.195, abs=reading["uncertainty"])


def test_a_bad_last_row_stops_the_run_before_any_unit(tmp_path):
    done = run(tmp_path, "serial,fault\n1,\n2,melted\n")
    assert (done.returncode, done.stdout) == (2, "")
    assert "row 3" in done.stderr
