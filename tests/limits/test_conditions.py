import pytest

from limits.catalog import Catalog
from limits.functions import Function as F
from tests.limits.part_files import SOURCES, edited, field, load, row

CATALOG = Catalog()


def step(part, symbol):
    at = part.find(symbol).at
    return at.from_v, at.to_v


@pytest.mark.parametrize("name", ["R5460N208AA", "R5460N201AC", "R5460N229AD", "R5460N227AA"])
def test_printed_conditions_are_used_wherever_they_work(name):
    part = CATALOG.part(name)
    printed = {
        "tVDET1": (3.2, 4.5),
        "tVREL1": (4.5, 3.2),
        "tVDET2": (3.2, 1.9),
        "tVREL2": (1.9, 3.2),
        "tVDET3": (0, 0.5),
        "tVREL3": (3, 0),
        "tshort": (0, 6.4),
    }
    assert {symbol: step(part, symbol) for symbol in printed} == printed
    assert [part.find(symbol).at.cell_v for symbol in ("IDD", "IS", "VOL1", "VOL2")] == [3.2, 1.9, 4.5, 1.9]
    assert part.find("IDD").basis == "datasheet"


@pytest.mark.parametrize(("name", "release_max_v"), [("R5460N215AF", 3.485), ("R5460N212AF", 3.28)])
def test_the_bias_rises_above_a_release_level_that_3_2_v_would_not_reach(name, release_max_v):
    part = CATALOG.part(name)
    assert part.idle_v > release_max_v + 0.1
    assert step(part, "tVREL2") == (1.9, part.idle_v)
    assert step(part, "tshort") == (0, 2 * part.idle_v)
    supply = part.find("IDD")
    assert (supply.at.cell_v, supply.basis) == (part.idle_v, "derived")
    assert "in place of 3.2 V" in supply.note


def test_235aa_is_driven_beyond_its_4_5_v_limit():
    part = CATALOG.part("R5460N235AA")
    assert min(step(part, "tVDET1")[1], step(part, "tVREL1")[0], part.find("VOL1").at.cell_v) >= 4.55
    assert part.find("tVDET1").basis == "derived"


def test_229ad_is_not_over_charged_by_rows_that_need_cout_high():
    part = CATALOG.part("R5460N229AD")
    assert max(part.find(symbol).at.cell_v for symbol in ("VDS", "VOH1", "VOH2")) < 3.625 - 0.05
    high = part.find("VOH1")
    assert high.min == pytest.approx(2 * high.at.cell_v - 1.0)


@pytest.mark.parametrize(("version", "sense_v"), [("208AA", None), ("208AE", None), ("208AF", -0.8), ("201AC", -0.8)])
def test_only_latching_versions_get_a_charger_to_release(version, sense_v):
    part = CATALOG.part(f"R5460N{version}")
    assert part.find("tVREL2").at.sense_v == sense_v
    assert part.find("IS").at.sense_v is None


def test_201ac_lets_go_at_its_detection_threshold():
    band = CATALOG.part("R5460N201AC").release_band(F.OVERDISCHARGE_DETECT)
    assert (band.low, band.high) == (2.2425, 2.3575)


@pytest.mark.parametrize(
    "entry", [each for each in CATALOG.entries if each.file.cells == 2], ids=lambda each: each.name
)
def test_every_step_of_every_code_crosses_its_whole_window(entry):
    for part in map(entry.part, entry.part().grades):
        release2 = part.find("VREL2U") or part.find("VDET2U")
        assert release2.max < part.idle_v < part.find("VREL1U").min
        assert step(part, "tVDET1")[1] > part.find("VDET1U").max
        assert step(part, "tVREL1")[1] < part.find("VREL1U").min
        assert step(part, "tVDET2")[1] < part.find("VDET2U").min
        assert step(part, "tVREL2")[1] > release2.max
        assert part.find("VDS").max < step(part, "tVDET4")[1] < part.find("VDET4").min
        for symbol in ("VDS", "VOH1", "VOH2", "IDD"):
            assert part.find("VDET2U").max < part.find(symbol).at.cell_v < part.find("VDET1U").min


def test_a_hysteresis_gives_the_widest_release_window():
    part = load(SOURCES["one"])
    charge, discharge = part.release_band(F.OVERCHARGE_DETECT), part.release_band(F.OVERDISCHARGE_DETECT)
    assert (charge.low, charge.nominal, charge.high) == pytest.approx((4.25 - 0.25, 4.1, 4.35 - 0.15))
    assert (discharge.low, discharge.high) == pytest.approx((2.3 + 0.45, 2.5 + 0.75))


def test_steps_that_a_file_leaves_out_follow_from_its_limits():
    part = load(SOURCES["one"])
    assert step(part, "tOV")[1] > 4.35
    assert step(part, "tUV")[1] < 2.3
    assert 0.18 < step(part, "tOI")[1] < 1.0
    assert 1.7 < step(part, "tSC")[1] <= 3.6
    assert (part.find("tOI").min, part.find("tOI").band.low) == (None, 0)


def test_a_printed_level_inside_the_release_window_is_replaced(tmp_path):
    delay = row("tR", "overdischarge_release_delay", "s", "max = 2e-3", "from_v = 2.0", "to_v = 3.0")
    part = load(edited(tmp_path, "two", delay, field("VDU1", "cell_v = 3.0")))
    assert step(part, "tR") == (2.0, 3.5)
    assert (part.find("VDU1").at.cell_v, part.find("VDU1").basis) == (3.5, "derived")
