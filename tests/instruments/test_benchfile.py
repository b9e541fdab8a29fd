import re
from datetime import date
from pathlib import Path

import pytest

from instruments.benchfile import BUILT_IN, bench_text, load_bench, parse_bench, wiring_text
from instruments.drafting import Found, assign, draft
from instruments.drivers.catalog import models
from instruments.errors import BenchFileError
from instruments.wiring import Role

DOCS = Path(__file__).parents[2] / "docs"
SIM, BUDGET = bench_text("sim"), bench_text("sim-budget")


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_built_in_bench_says_that_it_is_simulated(name):
    assert load_bench(name).simulated


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (SIM, "format = 1", "format = 2", "format"),
        (SIM, "format = 1", "format = ", "not valid TOML.*line 2"),
        (SIM, "[handler]", "[handlr]", "handlr: is not a known key"),
        (SIM, '"34465A"', '"34461A"', "meter: no driver for '34461A'. There are .*34465A"),
        (SIM, "TCPIP0::127.0.0.1::5105::SOCKET", "127.0.0.1", "meter: '127.0.0.1' is not a VISA address"),
        (SIM, "TCPIP0::127.0.0.1::5105", "TCPIP::127.0.0.1::5101", "meter and cells have the same address"),
        (SIM, "TCPIP0::127.0.0.1::5105::SOCKET", "GPIB0::22::INSTR", "must be on 127.0.0.1"),
        (SIM, '"34465A",', '"34465A", calibration_due = "01/02/2027",', "calibration_due: .*YYYY-MM-DD"),
        (SIM, '"34465A",', '"34465A", calibration_due = 0,', "calibration_due: .*YYYY-MM-DD"),
        (SIM, 'scope = "scope"', "", "has no scope"),
        (SIM, 'scope = "scope"', 'scope = "meter"', "scope: a 34465A cannot do that job"),
        (SIM, '"pins.2"', '"pins.3"', "probe: a B2902 has no channel 3"),
        (SIM, '"pins.2"', '"pins.1"', "sense and probe are the same channel"),
        (SIM, '"pins.2"', '"smu.2"', "'smu' is not under"),
        (SIM, 'switch = "switch"', "", "relay 101.* needs a switch"),
        (SIM, 'wiring = "relays"', 'wiring = "relay"', "wiring must be"),
        (BUDGET, '"supply.1"', '"supply.2"', "would short the lower cell"),
        (BUDGET, 'sense = "generator"', 'sense = "supply.2"', "sense: needs an SMU or a generator"),
    ],
    ids=lambda value: value[:20],
)
def test_a_wrong_bench_file_is_refused_with_its_cause(text, old, new, message):
    assert old in text
    with pytest.raises(BenchFileError, match=f"(?s)^mine.toml: .*{message}"):
        parse_bench(text.replace(old, new), "mine.toml")


def with_own_wiring(old="", new=""):
    return parse_bench(SIM.replace('wiring = "relays"', wiring_text("relays").replace(old, new, 1)), "mine.toml")


def test_wiring_written_out_is_the_same_as_wiring_by_name():
    assert with_own_wiring().wiring == load_bench("sim").wiring


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ohm = 330", "ohm = -330", "wiring, connection 4, ohm"),
        ("ohm = 330", 'ohm = "330R"', "wiring, connection 4, ohm"),
        ('routes = ["one_cell"], ', "", "relay 101.* belongs to no route"),
        ('"one_cell"', '"onecell"', "wiring, connection 8, routes"),
        ('"scope.1"', '"scope.5"', "'scope.5' is no terminal"),
        ('"sense.hi"', '"sense.high"', "'sense.high' is no terminal"),
    ],
)
def test_wrong_wiring_is_refused_with_its_place(old, new, message):
    with pytest.raises(BenchFileError, match=message):
        with_own_wiring(old, new)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    path = tmp_path / "bench.toml"
    path.write_text("# 测试台\n" + SIM, encoding=encoding, newline="\r\n")
    assert load_bench(str(path)).roles == load_bench("sim").roles


def test_a_file_in_a_code_page_is_refused(tmp_path):
    (tmp_path / "bench.toml").write_text("# 测试台\n" + SIM, encoding="gbk")
    with pytest.raises(BenchFileError, match="Save the file as UTF-8"):
        load_bench(str(tmp_path / "bench.toml"))


def test_a_missing_file_lists_the_built_in_benches(tmp_path):
    with pytest.raises(BenchFileError, match="sim-keithley"):
        load_bench(str(tmp_path / "simm"))


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_draft_gives_the_instruments_of_a_built_in_bench_their_roles(name):
    bench = load_bench(name)
    found = [Found(key, it.address, "identity", models()[it.model]) for key, it in bench.instruments.items()]
    drafted = parse_bench(draft(found, "C:\\Windows\\visa64.dll", ""), "draft")
    assert (drafted.roles, drafted.wiring) == (bench.roles, bench.wiring)
    assert (drafted.visa, drafted.simulated) == ("C:\\Windows\\visa64.dll", False)


def test_a_draft_gives_a_lone_smu_to_the_pins_and_the_supply_to_the_cells():
    roles = assign([Found(name, "", "", models()[name]) for name in ("E36312A", "B2902")])
    assert (roles[Role.LOWER_CELL], roles[Role.SENSE], roles[Role.PROBE]) == ("E36312A.1", "B2902.1", "B2902.2")


def test_the_example_in_the_manual_is_a_good_bench_file():
    example = re.search(r"```toml\n(.*?)```", (DOCS / "bench-file.md").read_text(encoding="utf-8"), re.DOTALL)[1]
    assert parse_bench(example, "example").instruments["meter"].calibration_due == date(2027, 6, 30)


def test_the_bring_up_page_lists_every_unconfirmed_command_and_no_other():
    section = (DOCS / "bring-up.md").read_text(encoding="utf-8").partition("## Commands that no manual")[2]
    listed = {(model, text) for model, text in re.findall(r"^\| (\w+) \| `(.*)` \|$", section, re.MULTILINE)}
    assert listed == {(name, text) for name, model in models().items() for text in model.unconfirmed}
