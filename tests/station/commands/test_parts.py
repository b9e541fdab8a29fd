import json
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from limits.catalog import Catalog
from station.cli import main
from tests.limits.part_files import INVENTED, SOURCES, edited, field


@pytest.fixture
def parts(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def call(*arguments, status=0):
        """Standard output or, for a refusal, standard error."""
        monkeypatch.setattr(sys, "argv", ["tripbench", "parts", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        assert stop.value.code == status, err
        assert not (status and out)
        return err if status else out

    return call


def lines(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def test_list_has_a_line_for_each_built_in_part_and_each_of_the_users(parts):
    listed = lines(parts("list", "--parts", INVENTED))
    assert len(listed) == 1 + 45 + 3 + 2
    assert "R5460N208AA Ricoh 2 SOT-23-6 4.25 V 2.4 V 200 mV" in listed
    assert "XP101 Example Semi 1 SOT-23-6 4.3 V 2.4 V 150 mV" in listed
    assert len(json.loads(parts("list", "--json"))) == 48


def test_show_gives_json_in_si_units_with_vdd_resolved(parts):
    shown = json.loads(parts("show", "r5460n208aa-tr-fe", "--json"))
    rows = {row["symbol"]: row for row in shown["parameters"]}
    assert (shown["part"], shown["manufacturer"], len(rows)) == ("R5460N208AA", "Ricoh", 30)
    keys = ("min", "typ", "max", "unit", "condition", "basis")
    assert [rows["IDD"][key] for key in keys] == [None, 4e-6, 8e-6, "A", "3.2 V a cell, V- 0 V", "datasheet"]
    assert [rows["VOH1"][key] for key in keys] == [6.8, 7.4, None, "V", "3.9 V a cell, 50 µA", "assumed"]


def test_show_gives_people_engineering_units_ratings_and_assumptions(parts):
    text = parts("show", "R5460N225AF")
    assert any(line.startswith("tshort Short-circuit delay 150 µs 300 µs 500 µs") for line in lines(text))
    assert "3 V- sense VDD-30 V to VDD+0.3 V" in lines(text)
    assert "The -0.150 V option has no printed tolerance" in text
    assert "at its release level with a charger, and never without one" in text


def test_show_takes_a_grade(parts):
    shown = json.loads(parts("show", "HM5410G", "--grade", "-5to55C", "--json"))
    assert [(row["min"], row["max"]) for row in shown["parameters"] if row["symbol"] == "VCU"] == [(4.23, 4.33)]


def test_an_unknown_part_is_bad_input_with_a_suggestion(parts):
    assert "Did you mean HM5410G?" in parts("show", "HM5410", "--json", status=2)


@pytest.mark.parametrize(
    "like", ["R5460N215AF", "R5460K201AC", "R5460N229AD", "R5460N227AA", "HM5410G", "CM1115-PC", "RC01ST5N1A", "XP202"]
)
def test_a_new_file_passes_the_check_and_is_its_model_in_all_but_name(parts, like):
    parts("new", "--like", like, "--parts", INVENTED)
    assert f"MY-{like}.toml: OK" in parts("check", f"MY-{like}.toml")
    catalog = Catalog([INVENTED, Path(f"MY-{like}.toml")])
    for grade in catalog.part(like).grades:
        model, copy = catalog.part(like, grade), catalog.part(f"MY-{like}", grade)
        assert replace(copy, name=like, family=model.family, manufacturer=model.manufacturer) == model


def test_new_never_overwrites(parts):
    Path("mine.toml").write_text("my work", encoding="utf-8")
    assert "already exists" in parts("new", "--like", "HM5410G", "-o", "mine.toml", status=2)
    assert Path("mine.toml").read_text(encoding="utf-8") == "my work"


def test_new_can_print_the_file(parts):
    assert '\nDW01 = { package = "SOT-23-6" }\n' in parts("new", "--like", "HM5410G", "--name", "DW01", "-o", "-")
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--name", "my part"], "'my part' must be"),
        (["--name", "hm5410g"], "already a part"),
        (["--manufacturer", "A:B"], "no colon"),
    ],
)
def test_new_refuses_a_name_that_could_not_be_used(parts, options, cause):
    assert cause in parts("new", "--like", "HM5410G", *options, status=2)
    assert not list(Path().iterdir())


def test_a_second_makers_part_is_selected_by_maker_and_never_guessed(parts):
    parts("new", "--like", "HM5410G", "--name", "HM5410G", "--manufacturer", "华芯", "-o", "tripbench-parts/a.toml")
    assert 'Select this one as "华芯:HM5410G"' in parts("check", "tripbench-parts/a.toml")
    assert "several makers" in parts("show", "HM5410G", status=2)
    assert json.loads(parts("show", "华芯:hm5410g", "--json"))["manufacturer"] == "华芯"


def test_check_says_what_will_not_be_judged(parts, tmp_path):
    assert "Recorded but not judged, having no min or max: IDD, IPD, VCHA, RTS" in parts("check", SOURCES["pack"])
    assert "no over-current row" in parts("check", edited(tmp_path, "one", "VOI", "tOI", "VSC", "tSC"))


def test_check_covers_every_grade(parts, tmp_path):
    path = edited(tmp_path, "one", field("VOV", "grades.hot = { min = 4.4, max = 4.2 }"))
    assert "VOV: min, typ and max are not in rising order" in parts("check", path, status=2)


def test_check_refuses_a_folder_and_a_missing_file(parts):
    assert "is a folder" in parts("check", INVENTED, status=2)
    assert "cannot be read" in parts("check", SOURCES["pack"].with_name("none.toml"), status=2)
