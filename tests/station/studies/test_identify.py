"""`tripbench identify`. The `tripbench` fixture fails any of these that breaches a rating."""

from dataclasses import replace

import pytest

from limits.errors import InputError
from limits.functions import PinRole
from limits.part import Bound
from sequences.unknown import guarded
from tests.sequences.screening import catalog

IDENTIFY = "identify --bench sim"


def chips(*parts):
    return "serial,part\n" + "".join(f"U{number},{part}\n" for number, part in enumerate(parts))


@pytest.mark.parametrize(
    "parts",
    [
        pytest.param(("R5460N208AA", "R5460N208AE", "R5460N208AF"), id="versions with the same thresholds"),
        pytest.param(("R5460N214AC", "R5460N214AF"), id="versions that both latch"),
        pytest.param(("R5460N202AA", "R5460N204AA"), id="neighbours"),
        pytest.param(("R5460N215AF", "R5460N229AD", "R5460N235AA", "R5460N212AA"), id="the extremes"),
        pytest.param(("R5460K206AA",), id="the other package"),
        ("HM5410G",),
        ("CM1115-PC",),
        ("RC01ST5N1A",),
    ],
)
def test_each_chip_fits_its_own_code_and_no_other(tripbench, parts):
    done = tripbench(f"{IDENTIFY} --json", chips=chips(*parts))
    assert [(each["result"], each["fits"]) for each in done.lines] == [("one", [part]) for part in parts]
    assert done.status == 0


def test_a_bench_with_no_smu_still_tells_the_codes_apart(tripbench):
    done = tripbench("identify --bench sim-budget --json", chips=chips("R5460K202AA"))
    assert done.json["fits"] == ["R5460K202AA"]


def test_a_chip_between_two_codes_fits_none(tripbench, tmp_path):
    done = tripbench(IDENTIFY, chips="serial,part,VDET3\nU1,R5460N208AA,0.175\n")
    assert done.status == 1
    assert "U1 (simulated) fits no code, of 32 candidates" in done.out
    assert [each.name for each in tmp_path.iterdir()] == ["chips.csv"]


def test_a_code_outside_the_named_family_fits_none(tripbench):
    found = tripbench(f"{IDENTIFY} --family r5460n207 --json", chips=chips("R5460N208AA")).json
    assert (found["result"], found["fits"], found["candidates"]) == ("none", [], 3)


def test_codes_that_the_readings_cannot_part_are_all_listed(tripbench):
    assert tripbench("parts new --like HM5410G --name TWIN -o twin.toml").status == 0
    done = tripbench(f"{IDENTIFY} --parts twin.toml", chips=chips("HM5410G"))
    assert done.status == 0
    assert "fits 2 of 2 candidates, which these readings cannot tell apart: HM5410G, TWIN" in done.out
    assert "A fit is not a pass" in done.out


def test_a_socket_fault_is_never_a_fit(tripbench):
    faults = ("dead", "empty", "reversed", "open:VC", "stuck_high:DOUT")
    rows = "".join(f"{fault},R5460N208AA,{fault}\n" for fault in faults)
    done = tripbench(f"{IDENTIFY} --family R5460 --json", chips=f"serial,part,fault\n{rows}")
    assert [each["result"] for each in done.lines] == ["none", *["error"] * 4]
    assert all(each["note"] and not each["fits"] for each in done.lines)
    assert done.status == 3


@pytest.mark.parametrize(
    ("options", "text", "cause"),
    [
        ("--family R5460 --family HM5410G", chips("HM5410G"), "their pins differ"),
        ("--family DW01", chips("HM5410G"), "There is no family 'DW01'"),
        ("--family CM1115", chips("HM5410G"), "No candidate comes in SOT-23-6"),
        ("--package PLP1820-6", chips("R5460N208AA"), "the chips are in SOT-23-6"),
        ("", "serial,part\nU1,\n", "row 2: the part is empty"),
        ("", None, "give --sim-units"),
    ],
)
def test_bad_input_is_refused_before_the_bench_is_opened(tripbench, options, text, cause):
    done = tripbench(f"{IDENTIFY} {options}", chips=text)
    assert (done.status, done.out, done.benches) == (2, "", [])
    assert cause in done.err


def rated(volts):
    part = catalog().part("HM5410G")
    vdd = part.pin(PinRole.VDD)
    pinout = tuple(replace(pin, highest=Bound(volts, False)) if pin is vdd else pin for pin in part.pinout)
    return replace(part, name=f"RATED{volts:g}", pinout=pinout)


def test_every_candidate_is_tested_within_the_ratings_of_the_frailest():
    assert [part.pin(PinRole.VDD).highest.volts for part in guarded([rated(10), rated(6), rated(8)])] == [6, 6, 6]


def test_candidates_are_refused_if_testing_for_one_would_harm_another():
    with pytest.raises(InputError, match="No test is safe for both RATED10 and RATED4"):
        guarded([rated(10), rated(4)])
