"""Reports of lots that went through the tester and the simulated bench, where the other tests use made-up records."""

from collections import Counter

import pytest

from station.job import Job, prepare
from station.reporting import write_lot_report
from station.runner import run_lot
from station.sources import Listed
from station.store import open_store
from tests.reports.stdf_reader import of_kind, read_stdf
from tests.reports.test_formats import Page

# Each planted value lies above its datasheet limit.
LOTS = {
    "R5460N208AA": {"tshort": 600e-6, "tVREL3": 2e-3, "VDET3": 0.225},
    "CM1115-PC": {"TSHORT": 560e-6, "VEC": 0.052},
}


@pytest.fixture(scope="module", params=LOTS)
def tested(request, tmp_path_factory):
    """A good chip, a chip that fails on every planted row, and an empty socket; then all three again."""
    folder, planted = tmp_path_factory.mktemp("lot"), LOTS[request.param]
    blank, chips = "," * len(planted), folder / "chips.csv"
    lines = [f"serial,fault,{','.join(planted)}", f"good,{blank}", f"bad,,{','.join(map(str, planted.values()))}"]
    chips.write_text("\n".join([*lines, f"none,empty{blank}"]), encoding="utf-8")
    db = str(folder / "lot.db")
    for only in ((), tuple(planted)[:1]):
        job = Job(request.param, "sim", "L1", db, sim_units=chips, only=only)
        run_lot(prepare(job), Listed(), lambda _: None, None, bool)
    with open_store(db) as store:
        return db, planted, list(store.attempts("L1"))


def test_an_independent_reader_finds_in_stdf_what_the_store_holds(tested, tmp_path):
    db, _, stored = tested
    write_lot_report(db, "L1", tmp_path / "lot.stdf")
    records = read_stdf(tmp_path / "lot.stdf")
    parts = of_kind(records, "PRR")
    assert [(each.PART_ID, each.HARD_BIN) for each in parts] == [(each.serial, each.bin) for each in stored]
    assert [each.PART_FLG for each in parts] == [0x00, 0x08, 0x14, 0x01, 0x09, 0x15]
    readings = [reading for each in stored for reading in each.measurements]
    for result, reading in zip(of_kind(records, "PTR"), readings, strict=True):
        value = None if result.TEST_FLG & 0x02 else result.RESULT
        low = None if result.OPT_FLAG & 0x40 else result.LO_LIMIT
        high = None if result.OPT_FLAG & 0x80 else result.HI_LIMIT
        assert (value, low, high) == pytest.approx((reading.value, reading.min, reading.max))
        assert (reading.symbol, reading.unit) == (result.TEST_TXT, result.UNITS)
        assert bool(result.TEST_FLG & 0x80) == (reading.verdict in ("fail", "marginal"))
    bins = Counter({each.serial: each.bin for each in stored}.values())
    assert {each.HBIN_NUM: each.HBIN_CNT for each in of_kind(records, "HBR")} == bins
    (count,) = of_kind(records, "PCR")
    assert (count.PART_CNT, count.RTST_CNT, count.ABRT_CNT, count.GOOD_CNT) == (3, 3, 1, 1)
    assert "SIMULATED" in of_kind(records, "MIR")[0].USER_TXT


def test_a_failed_delay_can_be_read_off_its_waveform(tested):
    """It spans at least a twentieth of the record, even if it was timed by a second and longer step."""
    _, planted, stored = tested
    delays = [each for each in stored[1].measurements if each.symbol in planted and each.unit == "s"]
    assert delays
    for delay in delays:
        record = delay.waveform
        output = record.traces[-1].volts
        length_s = record.step_s * len(output)
        before, after = (output[round((share * delay.value - record.start_s) / record.step_s)] for share in (0.9, 1.03))
        assert delay.value > length_s / 20 and abs(after - before) > 1, delay.symbol
        assert delay.limits_on_waveform_s == (delay.min, delay.max)


def test_the_html_names_the_failures_first_and_draws_each_waveform(tested, tmp_path):
    db, planted, _ = tested
    write_lot_report(db, "L1", tmp_path / "lot.html")
    page = Page(tmp_path / "lot.html")
    text = " ".join("".join(page.texts).split())
    assert f"Did not pass. {next(iter(planted))} (1 unit)." in text
    assert all(f"attempt 1, {symbol}: fail" in text for symbol in planted)
    assert "SIMULATED" in text and "tightened" not in text
