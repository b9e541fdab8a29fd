"""The page in a real browser, on the simulated bench."""

import json
import re

import pytest
from playwright.sync_api import expect

from tests.station.web.line import PART, PATIENCE_S, served


@pytest.fixture
def line(tmp_path):
    with served(tmp_path) as line:
        line.start()
        yield line


def shows(page, word, serial=None):
    if serial:
        expect(page.locator("#unit-serial")).to_have_text(serial)
    expect(page.locator("#word")).to_have_text(word)
    expect(page.locator("#word")).to_be_visible()


def scan(page, serial):
    page.keyboard.type(f"{serial}\n")


def test_a_lot_goes_from_set_up_through_pass_failure_retest_and_stop_to_its_report(tmp_path, tab):
    with served(tmp_path, only=()) as line:
        page = tab(line)
        expect(page.get_by_text("SIMULATED")).to_be_visible()
        expect(page.locator(f"#parts option[value={PART}]")).to_be_attached()
        for name, text in (("Part", "R5460N208"), ("Lot", "L1"), ("Operator", "Li Wei")):
            page.get_by_label(name).fill(text)
        page.get_by_role("button", name="Start lot").click()
        expect(page.get_by_role("alert")).to_contain_text("Did you mean")
        page.get_by_label("Part").fill(PART.lower())
        page.keyboard.press("Enter")
        shows(page, "READY")

        scan(page, "GOOD")
        shows(page, "PASS", "GOOD")
        expect(page.locator("#unit-bin")).to_have_text("Bin 1 · pass")

        scan(page, "SLOW")
        shows(page, "FAIL", "SLOW")
        expect(page.locator("#unit-bin")).to_have_text("Bin 6 · delay")
        expect(page.locator("#reasons")).to_contain_text(re.compile(r"tVDET3\s*1[78]\.\d+ ms.*8 ms … 16 ms"))
        expect(page.locator("#waveform polyline").first).to_have_attribute("points", re.compile(r"^([\d.,]+ ){50}"))
        page.get_by_role("button", name="Retest this unit").click()
        shows(page, "FAIL", "SLOW · try 2")
        expect(page.get_by_role("alert")).to_contain_text("already tested")

        scan(page, "EDGE")
        shows(page, "MARGINAL", "EDGE")
        scan(page, "LOOSE")
        shows(page, "RETEST", "LOOSE")
        page.keyboard.press("Space")
        shows(page, "RETEST", "LOOSE · try 2")
        expect(page.locator("#yield")).to_have_text("33.3 %")
        expect(page.locator("#per-hour")).to_have_text(re.compile(r"^\d+$"))

        line.hold.armed = True
        scan(page, "GOOD2")
        assert line.hold.reached.wait(PATIENCE_S)
        shows(page, "TESTING", "GOOD2")
        expect(page.locator("#progress")).to_be_visible()
        page.get_by_role("button", name="Stop").click()
        expect(page.locator("#unit-bin")).to_have_text("Bin 12 · interrupted")
        assert line.hold.simulation.outputs_on() == []

        with page.expect_download() as download:
            page.get_by_role("button", name="JSON").click()
        assert download.value.suggested_filename == "L1.json"
        report = json.loads(download.value.path().read_text(encoding="utf-8"))
        assert [(unit["serial"], unit["verdict"]) for unit in report] == [
            ("GOOD", "pass"),
            ("SLOW", "fail"),
            ("SLOW", "fail"),
            ("EDGE", "marginal"),
            ("LOOSE", "error"),
            ("LOOSE", "error"),
            ("GOOD2", "error"),
        ]
        with page.expect_download() as download:
            page.get_by_role("button", name="HTML").click()
        assert "1 of 5 units passed" in download.value.path().read_text(encoding="utf-8")


def test_a_failed_delay_is_drawn_with_its_limits_and_the_output_switches_beyond_them(line, tab):
    (reason,) = line.test("SLOW")["result"]["reasons"]
    plot = reason["waveform"]
    falls = next(index for index, volts in enumerate(plot["traces"][-1]["volts"]) if volts < 3)
    assert (plot["unit"], plot["limits"]) == ("ms", [8, 16])
    assert plot["start"] + falls * plot["step"] == pytest.approx(17.6, abs=0.4)
    page = tab(line)
    expect(page.locator("#waveform line.limit")).to_have_count(2)


def test_rewiring_is_asked_for_with_the_outputs_off_and_every_lead_in_view(tmp_path, tab):
    with served(tmp_path, bench="sim-budget", only=("VDET3", "IDD")) as line:
        line.start()
        page = tab(line)
        shows(page, "READY")
        with page.expect_response("**/api/unit"):
            scan(page, "GOOD")
        asked = 0
        while (state := line.until("prompt", "ready"))["result"] is None:
            leads = re.findall(r"\S+ to [\w.]*\w", state["prompt"])
            page.reload()
            shows(page, "ACTION NEEDED", "GOOD")
            expect(page.locator("#instruction li")).to_have_text(leads)
            for item in (*page.locator("#instruction li").all(), page.locator("#continue")):
                expect(item).to_be_in_viewport(ratio=0.99)
            assert not any(rail.on for rail in line.hold.simulation.emulators["supply"].rails.values())
            with page.expect_response("**/api/continue"):
                page.keyboard.press("Space")
            asked += 1
        assert asked
        shows(page, "PASS", "GOOD")


def test_progress_names_the_rows_as_they_are_measured_and_gives_no_verdict(line, tab):
    line.hold.armed, line.hold.rows = True, 2
    line.act("unit", serial="SLOW")
    page = tab(line)
    shows(page, "TESTING", "SLOW")
    expect(page.locator("#progress-text")).to_have_text("WAKES · 2 / 4")
    page.keyboard.press("Escape")
    expect(page.locator("#unit-bin")).to_have_text("Bin 12 · interrupted")


def test_a_reload_and_a_second_tab_neither_lose_nor_repeat_a_unit(line, tab):
    first, second = tab(line), tab(line)
    shows(first, "READY")
    line.hold.armed = True
    first.keyboard.press("Space")
    first.keyboard.press("Space")
    shows(second, "TESTING", "U0001")
    scan(second, "EARLY")
    expect(second.get_by_role("alert")).to_contain_text("EARLY was not tested")
    first.reload()
    shows(first, "TESTING", "U0001")
    line.hold.armed = False
    shows(second, "PASS", "U0001")
    first.reload()
    shows(first, "PASS", "U0001")
    assert line.stored() == [("U0001", 1, "pass")]


def test_a_pass_leaves_the_screen_as_soon_as_the_next_serial_begins(line, tab):
    line.test("GOOD")
    page = tab(line)
    shows(page, "PASS")
    page.keyboard.type("S")
    assert page.inner_text("#word") == "READY"


def test_a_scanner_s_extra_space_and_enter_test_one_unit(line, tab):
    page = tab(line)
    shows(page, "READY")
    page.clock.install()
    page.clock.pause_at(page.evaluate("Date.now() / 1000 + 0.5"))  # A busy computer must not slow the scanner.
    scan(page, " GOOD")
    page.clock.resume()
    shows(page, "PASS", "GOOD")
    page.keyboard.press("Enter")
    assert page.inner_text("#word") == "PASS"
    assert line.stored() == [("GOOD", 1, "pass")]


def test_a_connection_that_hangs_takes_the_pass_off_the_screen_for_good(line, tab):
    line.test("GOOD")
    page = tab(line)
    shows(page, "PASS")
    page.route("**/api/state*", lambda route: None)
    shows(page, "NO CONNECTION")
    assert "PASS" not in page.inner_text("body")
    page.unroute_all(behavior="ignoreErrors")
    shows(page, "READY")


def test_a_restarted_server_shows_no_old_pass(tmp_path, tab):
    with served(tmp_path) as line:
        line.start()
        old_turn = line.test("GOOD")["turn"]
        page = tab(line)
        shows(page, "PASS")
    shows(page, "NO CONNECTION")
    with served(tmp_path, line.port) as line:
        expect(page.get_by_role("button", name="Start lot")).to_be_visible()
        assert "PASS" not in page.inner_text("body")
        line.start()
        shows(page, "READY")
        assert line.http.post("/api/unit", json={"turn": old_turn}).status_code == 409


def test_markup_in_a_serial_stays_text_and_chinese_is_remembered(line, tab):
    serial = "<b>$&{attempt}</b>"
    line.test(serial)
    line.test(serial)
    page = tab(line)
    page.get_by_role("button", name="中文").click()
    page.reload()
    shows(page, "合格", f"{serial} · 第 2 次")
    expect(page.get_by_role("alert")).to_contain_text(f"{serial} 在本批次中已测过")
    assert page.locator("main b").count() == 0
