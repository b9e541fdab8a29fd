"""STDF V4, for yield-management systems. Values are unprefixed SI, and all text is ASCII."""

import hashlib
import math
import struct
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path

from Semi_ATE import STDF

from limits.units import scale_for
from limits.verdict import Bin, Verdict
from reports.lot import Lot
from reports.record import Attempt, Measurement, Run

_ALL_SITES = {"HEAD_NUM": 255, "SITE_NUM": 0}
_ONE_SITE = {"HEAD_NUM": 1, "SITE_NUM": 1}
_RESULT = slice(12, 16)  # where a PTR holds its value
_FLOAT_MAX = 3e38

# TEST_FLG
_ALARM, _NO_VALUE, _UNRELIABLE, _TIMEOUT, _NOT_RUN, _NO_VERDICT, _FAILED = 0x01, 0x02, 0x04, 0x08, 0x10, 0x40, 0x80
_TEST_FLAGS = {
    Verdict.PASS: 0,
    Verdict.MARGINAL: _FAILED,
    Verdict.FAIL: _FAILED,
    Verdict.RECORDED: _NO_VERDICT,
    Verdict.ERROR: _ALARM | _UNRELIABLE | _NO_VERDICT,
    Verdict.SKIPPED: _NOT_RUN | _NO_VALUE | _NO_VERDICT,
}
# PARM_FLG
_ABOVE, _BELOW, _INCLUSIVE = 0x08, 0x10, 0xC0
# OPT_FLAG
_RESERVED, _NO_LO_SPEC, _NO_HI_SPEC, _NO_LO_LIMIT, _NO_HI_LIMIT = 0x02, 0x04, 0x08, 0x40, 0x80
# PART_FLG
_RETEST, _ABNORMAL_END, _PART_FAILED, _NO_PART_VERDICT = 0x01, 0x04, 0x08, 0x10
_PART_FLAGS = {Verdict.PASS: 0, Verdict.ERROR: _ABNORMAL_END | _NO_PART_VERDICT}


def _ascii(text: str) -> str:
    """The library drops what is not ASCII and cuts at 255, either of which could make two serials one."""
    escaped = text.encode("unicode_escape")
    if len(escaped) > 255:
        escaped = escaped[:238] + b"~" + hashlib.sha256(escaped).hexdigest()[:16].encode()
    return escaped.decode("ascii")


def _record(kind: str, **fields: object) -> bytes:
    record = getattr(STDF, kind)("V4", "<")
    for name, value in fields.items():
        record.set_value(name, _ascii(value) if isinstance(value, str) else value)
    return bytes(record.__repr__())  # This is how the library hands over a record's bytes.


@dataclass(slots=True)
class _Test:
    """One symbol under one pair of limits. A reader takes a test's limits from its first record."""

    number: int
    first: Measurement
    spec: tuple[float | None, float | None]
    executed: int = 0
    failed: int = 0
    alarms: int = 0
    lowest: float = math.inf
    highest: float = -math.inf
    total: float = 0.0
    squares: float = 0.0
    templates: dict[tuple[int, int], bytes] = field(default_factory=dict)

    def result(self, reading: Measurement) -> bytes:
        value = reading.value if reading.value is not None and abs(reading.value) < _FLOAT_MAX else None
        test_flags, parameter_flags = _TEST_FLAGS[reading.verdict], 0
        if value is None:
            test_flags |= _NO_VALUE | (_TIMEOUT if reading.verdict == Verdict.FAIL else 0)
        elif not test_flags & _NO_VERDICT:
            parameter_flags = _INCLUSIVE
            parameter_flags |= _ABOVE if reading.max is not None and value > reading.max else 0
            parameter_flags |= _BELOW if reading.min is not None and value < reading.min else 0
        self.executed += not test_flags & _NOT_RUN
        self.failed += bool(test_flags & _FAILED)
        self.alarms += bool(test_flags & _ALARM)
        if value is not None and not test_flags & (_UNRELIABLE | _NO_VALUE):
            self.lowest, self.highest = min(self.lowest, value), max(self.highest, value)
            self.total, self.squares = self.total + value, self.squares + value * value
        # The library needs 0.2 ms for a record, so it makes one for each set of flags, and only the value changes.
        flags = test_flags, parameter_flags
        if flags not in self.templates:
            self.templates[flags] = self._template(*flags)
        template = self.templates[flags]
        return template[: _RESULT.start] + struct.pack("<f", value or 0.0) + template[_RESULT.stop :]

    def _template(self, test_flags: int, parameter_flags: int) -> bytes:
        first = self.first
        limits = {"LO_LIMIT": first.min, "HI_LIMIT": first.max, "LO_SPEC": self.spec[0], "HI_SPEC": self.spec[1]}
        absent = zip(limits.values(), (_NO_LO_LIMIT, _NO_HI_LIMIT, _NO_LO_SPEC, _NO_HI_SPEC), strict=True)
        size = max(abs(first.min or 0), abs(first.max or 0))
        exponent = -round(math.log10(scale_for(size, first.unit)[0]))
        return _record(
            "PTR", TEST_NUM=self.number, **_ONE_SITE, TEST_FLG=test_flags, PARM_FLG=parameter_flags, RESULT=0.0,
            TEST_TXT=first.symbol, ALARM_ID="bench error" if test_flags & _ALARM else "",
            OPT_FLAG=_RESERVED + sum(bit for limit, bit in absent if limit is None),
            RES_SCAL=exponent, LLM_SCAL=exponent, HLM_SCAL=exponent, UNITS=first.unit,
            C_RESFMT="", C_LLMFMT="", C_HLMFMT="", **{name: float(limit or 0) for name, limit in limits.items()},
        )  # fmt: skip

    def synopsis(self) -> bytes:
        known = self.lowest <= self.highest and self.squares < _FLOAT_MAX
        figures = {"TEST_MIN": self.lowest, "TEST_MAX": self.highest, "TST_SUMS": self.total, "TST_SQRS": self.squares}
        return _record(
            "TSR", **_ALL_SITES, TEST_TYP="P", TEST_NUM=self.number, EXEC_CNT=self.executed, FAIL_CNT=self.failed,
            ALRM_CNT=self.alarms, TEST_NAM=self.first.symbol, SEQ_NAME="", TEST_LBL="",
            OPT_FLAG=0xCC if known else 0xFF, TEST_TIM=0.0,  # 0xCC: all is valid but the time
            **{name: figure if known else 0.0 for name, figure in figures.items()},
        )  # fmt: skip


def write(lot: Lot, path: Path) -> None:
    runs = {run.id: run for run in lot.runs}
    tests: dict[tuple[object, ...], _Test] = {}
    units: dict[tuple[str, str], tuple[Bin, Verdict]] = {}  # by station and serial
    attempts, finished = 0, lot.runs[-1].started
    part_start = _record("PIR", **_ONE_SITE)
    with path.open("wb") as file:
        file.writelines(_opening(lot))
        for attempt in lot.attempts:
            run = runs[attempt.run_id]
            file.write(part_start)
            for reading in attempt.measurements:
                key = (reading.symbol, reading.unit, reading.min, reading.max)
                if key not in tests:
                    tests[key] = _new_test(reading, run, {test.number for test in tests.values()})
                file.write(tests[key].result(reading))
            file.write(_part_result(attempt, run, retest=(run.station, attempt.serial) in units))
            units[run.station, attempt.serial] = attempt.bin, attempt.verdict
            attempts += 1
            finished = max(finished, attempt.started + timedelta(seconds=attempt.bench_time_s))
        file.writelines(test.synopsis() for test in sorted(tests.values(), key=lambda test: test.number))
        counts = Counter(each for each, _ in units.values())
        file.writelines(_bin_counts(counts))
        aborted = sum(verdict == Verdict.ERROR for _, verdict in units.values())
        totals = {"PART_CNT": len(units), "RTST_CNT": attempts - len(units), "ABRT_CNT": aborted}
        file.write(_record("PCR", **_ALL_SITES, **totals, GOOD_CNT=counts[Bin.PASS], FUNC_CNT=0xFFFFFFFF))
        decision = lot.inspection.decision if lot.inspection else ""
        ending = {"DISP_COD": decision[:1].upper() or " ", "USR_DESC": decision, "EXC_DESC": ""}
        file.write(_record("MRR", FINISH_T=int(finished.timestamp()), **ending))


def _new_test(reading: Measurement, run: Run, taken: set[int]) -> _Test:
    """The number is the row's place in the plan, so it is the same from lot to lot. Other limits add 1000."""
    number, spec = 900, (reading.min, reading.max)
    step = 1
    for place, row in enumerate(run.rows, 1):
        if row.symbol == reading.symbol:
            number, spec, step = place, (row.datasheet_min, row.datasheet_max), 1000
    while number in taken:
        number += step
    return _Test(number, reading, spec)


def _opening(lot: Lot) -> Iterator[bytes]:
    first, inspection = lot.runs[0], lot.inspection
    started = int(first.started.timestamp())
    partial = any(row.status in ("deselected", "bench_lacks") for run in lot.runs for row in run.rows)
    bands = " or ".join(f"{band:g}" for band in sorted({run.guard_band for run in lot.runs}))
    remarks = ["SIMULATED"] * lot.simulated + ["partial"] * partial + [f"guard band {bands} x U"]
    yield _record("FAR", CPU_TYPE=2, STDF_VER=4)
    yield _record(
        "MIR", SETUP_T=started, START_T=started, STAT_NUM=1,
        MODE_COD="D" if lot.simulated else "Q" if inspection else "P", LOT_ID=lot.name, PART_TYP=first.part,
        NODE_NAM=", ".join(dict.fromkeys(run.station for run in lot.runs)),
        TSTR_TYP="tripbench (simulated)" if lot.simulated else "tripbench", JOB_NAM=first.part,
        JOB_REV=", ".join(dict.fromkeys(run.fingerprint[:12] for run in lot.runs)),
        OPER_NAM=", ".join(dict.fromkeys(run.operator for run in lot.runs)), EXEC_TYP="tripbench",
        EXEC_VER=first.software, USER_TXT="; ".join(remarks), DATE_COD=inspection.date_code if inspection else "",
    )  # fmt: skip
    yield _record("SDR", HEAD_NUM=1, SITE_GRP=1, SITE_CNT=1, SITE_NUM=[1], LOAD_ID=first.bench)
    notes = [f"Assumption: {text}" for run in lot.runs for text in run.assumptions]
    for row in (row for run in lot.runs for row in run.rows):
        if row.note or row.basis == "assumed":
            notes.append(f"{row.symbol} ({row.basis} limits): {row.note}")
    if inspection and inspection.fits:
        notes.append(f"Most failing units fit {' or '.join(inspection.fits)}")
    yield from (_record("DTR", TEXT_DAT=text) for text in dict.fromkeys(notes))


def _part_result(attempt: Attempt, run: Run, retest: bool) -> bytes:
    remarks = [attempt.verdict.value] + ["partial"] * attempt.partial + ["simulated"] * attempt.simulated
    return _record(
        "PRR", **_ONE_SITE, PART_FLG=_PART_FLAGS.get(attempt.verdict, _PART_FAILED) | (_RETEST if retest else 0),
        NUM_TEST=sum(each.verdict != Verdict.SKIPPED for each in attempt.measurements),
        HARD_BIN=attempt.bin.value, SOFT_BIN=attempt.bin.value, X_COORD=-32768, Y_COORD=-32768,
        TEST_T=round(1000 * attempt.bench_time_s), PART_ID=attempt.serial,
        PART_TXT=f"{', '.join(remarks)} at {run.station}",
    )  # fmt: skip


def _bin_counts(counts: Counter[Bin]) -> Iterator[bytes]:
    for kind, prefix in (("HBR", "HBIN"), ("SBR", "SBIN")):
        for each, count in sorted(counts.items()):
            fields = {"NUM": each.value, "CNT": count, "PF": "P" if each == Bin.PASS else "F", "NAM": each.label}
            yield _record(kind, **_ALL_SITES, **{f"{prefix}_{name}": value for name, value in fields.items()})
