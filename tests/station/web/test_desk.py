import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from station.errors import StoreError
from station.guards import Guards
from station.store import Store
from tests.station.web.line import PART, PATIENCE_S, served


@pytest.fixture
def line(tmp_path):
    with served(tmp_path) as line:
        yield line


def test_presses_of_one_turn_test_one_unit(line):
    press = {"turn": line.start()["turn"]}
    with ThreadPoolExecutor(4) as tabs:
        statuses = sorted(tabs.map(lambda _: line.http.post("/api/unit", json=press).status_code, range(4)))
    assert statuses == [204, 409, 409, 409]
    line.settle()
    assert line.http.post("/api/unit", json=press).status_code == 409
    assert line.stored() == [("U0001", 1, "pass")]


def test_stop_voids_a_start_that_is_on_its_way(line):
    late = {"turn": line.state()["turn"], "part": PART, "lot": "L1", "operator": "Li Wei"}
    line.stop()
    assert line.http.post("/api/lot", json=late).status_code == 409


def test_stop_at_a_rewiring_prompt_ends_the_lot(tmp_path):
    with served(tmp_path, bench="sim-budget") as line:
        line.act("lot", part=PART, lot="L1", operator="Li Wei")
        assert "Connect" in line.until("prompt")["prompt"]
        state = line.stop()
        assert (state["prompt"], state["problem"], state["result"]) == ("", "", None)
        assert line.start()["phase"] == "ready"


@pytest.mark.parametrize(
    ("fields", "complaint"),
    [
        ({"part": "R5460N208"}, "Did you mean"),
        ({"lot": " "}, "lot name is empty"),
        ({"operator": ""}, "operator is empty"),
        ({"lot": "a\nb"}, "printable"),
        ({"bench": "real.toml"}, "bench"),
        ({"lot": 7}, "malformed"),
    ],
)
def test_a_bad_set_up_is_refused_with_nothing_powered(line, fields, complaint):
    response = line.act("lot", **{"part": PART, "lot": "L1", "operator": "Li Wei", **fields})
    assert response.status_code == 400
    assert complaint in response.json()["detail"]
    assert (line.state()["phase"], line.hold.simulation) == ("setup", None)


def test_a_refused_scan_takes_the_last_pass_away(line):
    line.start()
    assert line.test("GOOD")["result"]["verdict"] == "pass"
    assert line.act("unit", serial="x" * 101).status_code == 400
    state = line.state()
    assert (state["result"], state["phase"]) == (None, "ready")
    assert "100 characters" in state["refusal"]


def test_no_verdict_is_given_before_it_is_stored_or_if_storing_fails(line, monkeypatch):
    seen = []

    def full_disk(*_):
        seen.append(line.state()["result"])
        raise StoreError("The disk is full.")

    line.start()
    line.test("GOOD")
    monkeypatch.setattr(Store, "add_attempt", full_disk)
    state = line.test("GOOD2")
    assert seen == [None]
    assert (state["phase"], state["result"], state["tally"]["units"]) == ("setup", None, 1)
    assert "disk is full" in state["problem"]


def test_a_bug_stops_the_lot_and_not_the_page(line, monkeypatch):
    line.start()
    with monkeypatch.context() as patch:
        patch.setattr(Store, "add_attempt", lambda *_: 1 / 0)
        state = line.test("GOOD")
    assert state["result"] is None
    assert "ZeroDivisionError" in state["problem"]
    assert line.start()["phase"] == "ready"


def test_a_lot_goes_on_where_it_stopped(line):
    line.start()
    for serial in ("", "SLOW", "LOOSE"):
        line.test(serial)
    line.stop()
    state = line.start()
    assert [unit["serial"] for unit in state["recent"]] == ["LOOSE", "SLOW", "U0001"]
    assert state["tally"]["counts"] == {"pass": 1, "fail": 1, "marginal": 0, "retest": 1}
    assert (state["tally"]["yield_percent"], state["result"]) == (50, None)
    assert line.test("")["result"]["serial"] == "U0002"


def test_the_guards_warn_refuse_and_stop(tmp_path):
    with served(tmp_path, guards=Guards(max_consecutive_failures=2, max_retests=1, golden="GOLD")) as line:
        state = line.start()
        assert (state["result"], state["recent"]) == (None, [])  # The golden unit's pass is not the lot's.
        assert "golden unit" in line.act("unit", serial="GOLD").json()["detail"]
        assert line.test("SLOW")["warnings"] == []
        assert "already tested" in line.test("SLOW")["warnings"][0]
        state = line.test("SLOW")
        assert (state["result"], "retests allowed" in state["refusal"]) == (None, True)
        state = line.test("LOOSE")
        assert (state["phase"], state["result"]["serial"]) == ("setup", "LOOSE")
        assert "2 units in a row" in state["problem"]


def test_a_report_can_be_had_in_the_middle_of_a_unit(line):
    line.start("批次/1")
    line.test("GOOD")
    line.hold.armed = True
    line.act("unit", serial="GOOD2")
    assert line.hold.reached.wait(PATIENCE_S)
    response = line.http.get("/api/report", params={"lot": "批次/1", "format": "json"})
    assert [unit["serial"] for unit in json.loads(response.content)] == ["GOOD"]
    assert response.headers["content-disposition"].endswith("%E6%89%B9%E6%AC%A1%2F1.json")
    assert line.http.get("/api/report", params={"lot": "other", "format": "json"}).status_code == 400
    assert line.http.get("/api/report", params={"lot": "批次/1", "format": "pdf"}).status_code == 400
