import re
from dataclasses import replace

import pytest

from reports.files import write_report
from tests.reports.lots import ROWS, attempt, inspection, lot, mixed_attempts, run
from tests.reports.stdf_reader import of_kind, read_stdf


@pytest.fixture
def through_stdf(tmp_path):
    def write_and_read(given):
        write_report(given, tmp_path / "lot.stdf")
        return read_stdf(tmp_path / "lot.stdf")

    return write_and_read


@pytest.fixture
def records(through_stdf):
    return through_stdf(lot(mixed_attempts(), inspections=[inspection(decision="rejected", fits=("R5460N208AA",))]))


def test_records_come_in_the_order_of_the_specification(records):
    order = "FAR MIR SDR (DTR )*(PIR (PTR )*PRR ){8}(TSR ){5}(HBR )+(SBR )+PCR MRR"
    assert re.fullmatch(order, " ".join(record.kind for record in records))


def test_the_header_names_the_lot_and_says_that_it_is_simulated(records):
    mir = records[1]
    assert (mir.LOT_ID, mir.PART_TYP, mir.OPER_NAM, mir.START_T) == ("L1", "R5460N208AF", "Ada", 1741075200)
    assert (mir.USER_TXT, mir.DATE_COD, records[-1].DISP_COD) == ("SIMULATED; guard band 1 x U", "2509", "R")
    assert "R5460N208AA" in of_kind(records, "DTR")[0].TEXT_DAT


def test_one_sided_and_absent_limits_are_flagged_and_units_are_unprefixed_ascii(records):
    found = [(each.TEST_NUM, each.OPT_FLAG, each.UNITS, each.RES_SCAL) for each in of_kind(records, "PTR")[:5]]
    assert found == [(1, 0x02, "V", 0), (2, 0x02, "s", 0), (3, 0x46, "A", 6), (4, 0x8A, "V", 0), (5, 0xCE, "Ohm", 0)]


@pytest.mark.parametrize(
    ("index", "flags"),
    [
        pytest.param(0, (0x00, 0xC0), id="pass"),
        pytest.param(4, (0x40, 0x00), id="recorded"),
        pytest.param(5, (0x80, 0xC8), id="high"),
        pytest.param(7, (0x52, 0x00), id="skipped"),
        pytest.param(11, (0x80, 0xD0), id="low"),
        pytest.param(15, (0x80, 0xC0), id="marginal"),
        pytest.param(20, (0x8A, 0x00), id="never switched"),
        pytest.param(30, (0x47, 0x00), id="error"),
    ],
)
def test_each_verdict_has_its_flags(records, index, flags):
    result = of_kind(records, "PTR")[index]
    assert flags == (result.TEST_FLG, result.PARM_FLG)


def test_parts_are_flagged_as_passed_failed_retested_or_unjudged(records):
    assert [each.PART_FLG for each in of_kind(records, "PRR")] == [0, 8, 8, 8, 8, 1, 0x14, 0x14]


def test_bins_and_counts_take_each_units_last_attempt(records):
    (count,) = of_kind(records, "PCR")
    assert (count.PART_CNT, count.RTST_CNT, count.ABRT_CNT, count.GOOD_CNT) == (7, 1, 2, 2)
    expected = [(1, 2, "P"), *((number, 1, "F") for number in (2, 3, 6, 10, 12))]
    assert [(each.HBIN_NUM, each.HBIN_CNT, each.HBIN_PF) for each in of_kind(records, "HBR")] == expected
    assert [(each.SBIN_NUM, each.SBIN_CNT, each.SBIN_PF) for each in of_kind(records, "SBR")] == expected
    synopsis = of_kind(records, "TSR")[0]
    assert (synopsis.EXEC_CNT, synopsis.FAIL_CNT, synopsis.ALRM_CNT) == (7, 3, 1)
    figures = (synopsis.TEST_MIN, synopsis.TEST_MAX, synopsis.TST_SUMS)
    assert figures == pytest.approx((4.25, 4.3, 3 * 4.25 + 4.3 + 4.2745))


def test_other_limits_get_another_test_number_and_keep_the_datasheets_as_the_specification(through_stdf):
    first, tighter = run(rows=ROWS[:1]), run(id="run-2", rows=(replace(ROWS[0], max=4.26),))
    found = of_kind(through_stdf(lot([attempt("a", of=first), attempt("b", of=tighter)], first, tighter)), "PTR")
    assert [each.TEST_NUM for each in found] == [1, 1001]
    assert [(round(each.HI_LIMIT, 4), round(each.HI_SPEC, 4)) for each in found] == [(4.275, 4.275), (4.26, 4.275)]


def test_chinese_and_overlong_serials_stay_distinct(through_stdf):
    serials = ["甲", "乙", "x" * 300 + "1", "x" * 300 + "2"]
    found = [each.PART_ID for each in of_kind(through_stdf(lot(map(attempt, serials))), "PRR")]
    assert found[:2] == ["\\u7532", "\\u4e59"]
    assert len(set(found)) == 4
