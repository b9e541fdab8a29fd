"""Made-up records for the tests and the benchmark of the writers."""

import random
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

from limits.verdict import Bin, Verdict, judge, unit_verdict
from reports.lot import Lot
from reports.record import Attempt, Inspection, InstrumentInfo, Measurement, PlannedRow, Run, Trace, Waveform

START = datetime(2025, 3, 4, 8, 0, tzinfo=UTC)


def row(symbol, unit, low, typ, high, uncertainty, **changes):
    plain = PlannedRow(
        symbol, f"What {symbol} means", "B", "measured", "", unit, low, typ, high, low, high, "datasheet",
        "VDD = 7 V", "", uncertainty,
    )  # fmt: skip
    return replace(plain, **changes)


ROWS = (
    row("VDET1U", "V", 4.225, 4.25, 4.275, 0.001),
    row("tVDET1", "s", 0.7, 1.0, 1.3, 0.01),
    row("IDD", "A", None, 4e-6, 8e-6, 5e-8),
    row("VOH1", "V", 6.8, 7.4, None, 0.002),
    row("Rshort", "Ohm", None, 40e3, None, 100.0),
)
SCOPE = InstrumentInfo("scope", "scope", "DSOX1204G", "KEYSIGHT,DSOX1204G,SN1,1.0", "SIM::scope", date(2026, 1, 31))
WAVEFORM = Waveform(-0.1, 0.01, (Trace("VDD", (7.0,) * 10 + (8.0,) * 190), Trace("COUT", (7.0,) * 160 + (0.0,) * 40)))


def run(**changes):
    plain = Run(
        "run-1", "L1", "R5460N208AF", "Ricoh", "", "station-1", "Ada", "tripbench 0.1.0", START, True, "sim", "fast",
        1.0, "f1", (SCOPE,), ROWS, (),
    )  # fmt: skip
    return replace(plain, **changes)


def attempt(serial, number=1, of=None, at=0, **values):
    """A typical unit, but for `values`: a number, or a verdict that stands for a reading with no value."""
    of = of or run()
    measurements = []
    for each in (each for each in of.rows if each.status == "measured"):
        value = values.get(each.symbol, each.typ)
        if isinstance(value, Verdict):
            value, verdict = None, value
        else:
            verdict = judge(value, each.uncertainty, each.min, each.max, of.guard_band)
        waveform = WAVEFORM if verdict == Verdict.FAIL and each.unit == "s" else None
        reading = (each.symbol, value, each.unit, each.min, each.max, each.uncertainty, verdict)
        measurements.append(Measurement(*reading, each.condition, "step", waveform=waveform))
    verdict = unit_verdict(each.verdict for each in measurements)
    bins = {Verdict.PASS: Bin.PASS, Verdict.MARGINAL: Bin.MARGINAL, Verdict.ERROR: Bin.CONTACT}
    failed = Bin.DELAY if any(each.waveform for each in measurements) else Bin.OVERCHARGE
    partial = any(each.status == "deselected" for each in of.rows)
    return Attempt(
        f"{of.id}/{serial}/{number}", of.id, serial, of.part, of.lot, number, verdict, bins.get(verdict, failed),
        of.simulated, partial, 12.5, of.started + timedelta(seconds=15 * at), tuple(measurements),
    )  # fmt: skip


def interrupted(serial, number=1, of=None, at=0):
    stopped = {"verdict": Verdict.ERROR, "bin": Bin.INTERRUPTED, "measurements": (), "note": "stopped"}
    return replace(attempt(serial, number, of, at), **stopped)


def scattered(count, of=None, seed=1, spread=3.0, offset=0.0, prefix="U"):
    """Units whose values have a sigma of `spread` uncertainties, about a mean `offset` uncertainties from typical."""
    of, draw = of or run(), random.Random(seed)
    for index in range(count):
        values = {r.symbol: r.typ + r.uncertainty * draw.gauss(offset, spread) for r in of.rows if r.typ is not None}
        yield attempt(f"{prefix}{index:05d}", of=of, at=index, **values)


def inspection(**changes):
    plain = Inspection(
        "i1", "L1", "R5460N208AF", "Acme", "PO-7", "2509", 3000, "z1.4", "1.0", "II", "normal", "K", 125, 3, 4, True,
        START, "accepted", 125, 0,
    )  # fmt: skip
    return replace(plain, **changes)


def mixed_attempts(of=None):
    """Seven units: a pass, a high and a low failure, a marginal, a retest that passes, and two without a verdict."""
    return [
        attempt("good", of=of, at=0),
        attempt("high", of=of, at=1, VDET1U=4.3, IDD=Verdict.SKIPPED),
        attempt("slow", of=of, at=2, tVDET1=0.5),
        attempt("edge", of=of, at=3, VDET1U=4.2745),
        attempt("again", of=of, at=4, VDET1U=Verdict.FAIL),
        attempt("again", 2, of=of, at=5),
        attempt("loose", of=of, at=6, VDET1U=Verdict.ERROR),
        interrupted("cut", of=of, at=7),
    ]


def lot(attempts, *runs, inspections=(), earlier=()):
    runs = runs or (run(),)
    return Lot(runs[0].lot, runs, iter(attempts), tuple(inspections), earlier)
