"""Records for the store's tests and benchmarks."""

from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from uuid import uuid4

from limits.verdict import Bin, Verdict
from reports.record import Attempt, Inspection, InstrumentInfo, Measurement, PlannedRow, Run, Trace, Waveform

START = datetime(2026, 3, 2, 8, 0, 0, 123456, tzinfo=UTC)
BINS = {
    Verdict.PASS: Bin.PASS,
    Verdict.MARGINAL: Bin.MARGINAL,
    Verdict.FAIL: Bin.OVERCHARGE,
    Verdict.ERROR: Bin.CONTACT,
}
GOOD = Measurement("VDET1U", 4.2513, "V", 4.225, 4.275, 0.0011, Verdict.PASS, "VC - VSS = 3.2 V, V- = 0 V", "fast")
EDGE = Waveform(-0.001, 0.25, (Trace("COUT", (6.4, 6.4, 0.01)), Trace("VDD", (6.4, 7.7, 7.7))))
SLOW = Measurement("tVDET1", 1.42, "s", 0.7, 1.3, 0.004, Verdict.FAIL, "3.2 V → 4.5 V", "scope", "late", EDGE)
SKIPPED = Measurement("IDD", None, "A", None, 8e-6, None, Verdict.SKIPPED)


def make_run(lot="L1", **changes):
    meter = InstrumentInfo("dmm", "meter", "34465A", "Keysight,34465A,MY1,A.03", "sim::dmm", date(2027, 1, 31))
    scope = InstrumentInfo("scope", "scope", "DSOX1204G", "KEYSIGHT,DSOX1204G,CN1,02.12", "sim::scope")
    row = PlannedRow(
        "VDET1U", "Over-charge", "B", "measured", "", "V", 4.23, 4.25, 4.27, 4.225, 4.275, "datasheet", "25 °C", "",
        1e-3,
    )  # fmt: skip
    run = Run(
        str(uuid4()), lot, "R5460N208AA", "Nisshinbo", "25C", "ST1", "王芳", "0.1.0", START, True, "sim", "fast", 1.0,
        "f00d", (meter, scope), (row, replace(row, symbol="VDD1", min=None)), ("An assumption",),
    )  # fmt: skip
    return replace(run, **changes)


def make_attempt(run, serial="0001", verdict=Verdict.PASS, *, after_s=0, **changes):
    attempt = Attempt(
        str(uuid4()), run.id, serial, run.part, run.lot, 1, verdict, BINS[verdict], run.simulated, False, 6.5,
        run.started + timedelta(seconds=after_s), (GOOD, SLOW, SKIPPED) if verdict is Verdict.FAIL else (GOOD,),
    )  # fmt: skip
    return replace(attempt, **changes)


def make_inspection(run, **changes):
    inspection = Inspection(
        str(uuid4()), run.lot, run.part, "Acme", "PO-7", "2609", 3000, "z1.4", "0.65", "II", "normal", "K", 125, 2, 3,
        run.simulated, run.started, "incomplete", 0, 0,
    )  # fmt: skip
    return replace(inspection, **changes)
