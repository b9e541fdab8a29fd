import os

import pytest

from limits.catalog import Catalog
from limits.errors import InputError
from tests.limits.part_files import INVENTED, SOURCES, edited


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("r5460n208aa", "R5460N208AA"),
        ("r5460n208aa-tr-fe", "R5460N208AA"),
        (" R5460K208AA-TR ", "R5460K208AA"),
        ("ricoh: R5460N208AF", "R5460N208AF"),
        ("cm1115-pc-tr", "CM1115-PC"),
        ("CM1115‑PC", "CM1115-PC"),
        ("ＨＭ５４１０Ｇ", "HM5410G"),
    ],
)
def test_a_number_matches_in_any_case_and_with_ordering_suffixes(typed, name):
    assert Catalog().part(typed).name == name


@pytest.mark.parametrize(
    ("typed", "suggestion"),
    [
        ("R5460N208", "R5460N208AA, R5460N208AE, R5460N208AF?"),
        ("R5460N208AB", "R5460N208AA"),
        ("R5460N208AA-XYZ", "mean R5460N208AA?"),
        ("CM1115", "CM1115-PC"),
        ("CM1115-PD", "CM1115-PC"),
        ("Acme:R5460N208AA", "Ricoh:R5460N208AA"),
        ("", "parts list"),
        ("555", "'555'. `tripbench parts list`"),
    ],
)
def test_an_unknown_number_gets_suggestions_and_never_a_guess(typed, suggestion):
    with pytest.raises(InputError, match="Unknown part") as error:
        Catalog().part(typed)
    assert suggestion in str(error.value)


def test_one_name_from_two_makers_needs_the_maker(tmp_path):
    catalog = Catalog([INVENTED, edited(tmp_path, "one", ("Example Semi", "Acme"), ("max = 4.35", "max = 4.33"))])
    for typed in ("XP101", "xp101-tr"):
        with pytest.raises(InputError, match='"Example Semi:XP101" or "Acme:XP101"'):
            catalog.part(typed)
    assert catalog.part("acme:xp101-tr").find("VOV").max == 4.33
    assert catalog.part("Example Semi:XP101").find("VOV").max == 4.35


def test_one_makers_name_that_is_anothers_with_a_suffix_needs_the_maker(tmp_path):
    catalog = Catalog([INVENTED, edited(tmp_path, "one", ("Example Semi", "Acme"), ("XP101 =", "XP101-G ="))])
    with pytest.raises(InputError, match="several makers"):
        catalog.part("XP101-G")


def test_within_one_maker_the_longest_name_wins(tmp_path):
    catalog = Catalog([edited(tmp_path, "one", ("XP101 =", "XP101-G =")), INVENTED])
    assert [catalog.part(each).name for each in ("XP101-G", "XP101-G-TR", "XP101-TR")] == ["XP101-G"] * 2 + ["XP101"]


def test_a_file_cannot_replace_a_part_that_is_already_known(tmp_path):
    with pytest.raises(InputError, match=r"already defined in r5460\.toml"):
        Catalog([edited(tmp_path, "one", ("Example Semi", "RICOH"), ("XP101 =", "r5460n208aa ="))])


def test_files_are_found_in_the_variable_and_the_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = tmp_path / "tripbench-parts"
    folder.mkdir()
    edited(folder, "one").rename(folder / "MINE.TOML")
    (folder / "._MINE.toml").write_bytes(b"\0\5\26\7")
    monkeypatch.setenv("TRIPBENCH_PARTS", f"{SOURCES['two']}{os.pathsep}")
    assert [entry.name for entry in Catalog([SOURCES["two"]]).entries[-2:]] == ["XP202", "XP101"]


def test_a_grade_matches_in_any_case_and_an_unknown_one_lists_the_choices():
    assert Catalog().part("CM1115-PC", "-20TO60c").grade == "-20to60C"
    with pytest.raises(InputError, match="25C, -20to60C, -40to85C"):
        Catalog().part("CM1115-PC", "85C")
