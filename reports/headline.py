"""What a report says first: the decision, what qualifies it, and what was tested."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from limits.verdict import Verdict
from reports.record import Run
from reports.sampling import describe_plan, describe_risks
from reports.summary import Summary
from reports.table import counted, utc

SIMULATED = "These results come from a simulated bench and simulated chips. No physical part was tested."
_MOST_CAUSES = 6
_TONES = {"accepted": "pass", "rejected": "fail", "incomplete": "marginal"}


@dataclass(frozen=True, slots=True)
class Notice:
    title: str
    text: str
    tone: str = "marginal"


def decision(summary: Summary) -> Notice:
    inspection, total = summary.lot.inspection, summary.total
    if inspection is None:
        if not total.units:
            return Notice("No units tested", "A run was started on this lot, but no attempt is stored.")
        title = f"{total.final:,} of {counted(total.units, 'unit')} passed"
        text = "Each unit is judged by itself; this lot has no sampling plan."
        if total.final == total.units:
            return Notice(title, text, "pass")
        verdicts = [entry.attempt.verdict for entry in summary.finals]
        words = {Verdict.FAIL: "failed", Verdict.MARGINAL: "marginal", Verdict.ERROR: "to retest"}
        rest = ", ".join(f"{verdicts.count(key):,} {word}" for key, word in words.items() if key in verdicts)
        return Notice(title, f"{rest}. {text}", "marginal" if total.final else "fail")
    tested = "" if inspection.tested == inspection.n else f"{inspection.tested:,} tested, of "
    text = (
        f"{inspection.nonconforming:,} nonconforming in {tested}a sample of {inspection.n:,}. "
        f"The plan accepts on {inspection.ac} and rejects on {inspection.re}."
    )
    if errors := sum(entry.attempt.verdict == Verdict.ERROR for entry in summary.finals):
        text += f" Not counted: {counted(errors, 'unit')} with a bad contact or another error."
    if inspection.decision == "incomplete":
        return Notice("Inspection incomplete", f"{text} The lot is not accepted.")
    if inspection.fits:
        text += f" Most failing units fit {' or '.join(inspection.fits)}, not the {inspection.part} on the label."
    return Notice(f"Lot {inspection.decision}", text, _TONES[inspection.decision])


def notices(summary: Summary) -> list[Notice]:
    """Whatever a person who signs must know beside the decision. That a lot is simulated is said apart, above it."""
    lot, found = summary.lot, []
    if causes := _causes(summary):
        found.append(Notice("Did not pass", causes, "fail"))
    if partial := sum(entry.attempt.partial for entry in summary.finals):
        rows = (row for run in lot.runs for row in run.rows if row.status in ("deselected", "bench_lacks"))
        left_out = _listed(row.symbol for row in rows) or "some rows"
        found.append(Notice("Partial test", f"{counted(partial, 'unit')} had a partial test. Left out: {left_out}."))
    if (setups := len(summary.tally.setups)) > 1:
        text = "The runs differ in limits, rows, guard band, method or bench. Yield and limits are given for each."
        found.append(Notice(f"{setups} set-ups", text))
    for earlier in lot.inspections[:-1]:
        text = f"The inspection of {utc(earlier.started)} UTC was {earlier.decision}"
        text += f", with {earlier.nonconforming} nonconforming in {earlier.tested}."
        fits = f" Most of its failing units fit {' or '.join(earlier.fits)}." if earlier.fits else ""
        found.append(Notice("Inspected before", text + fits))
    if recovered := summary.total.recovered:
        text = f"{counted(recovered, 'unit')} passed only after a failed or marginal attempt."
        found.append(Notice("Passed on retest", text))
    if repeated := len(summary.finals) - len({entry.attempt.serial for entry in summary.finals}):
        text = f"{counted(repeated, 'unit')} had a serial that another station also used. Each is counted by itself."
        found.append(Notice("Shared serials", text))
    if late := _listed(name for run in lot.runs for name in overdue(run)):
        found.append(Notice("Calibration overdue", f"Used after the due date: {late}.", "fail"))
    if outliers := {outlier.serial for each in summary.parameters for outlier in each.outliers}:
        found.append(Notice("Outliers", f"{counted(len(outliers), 'passing unit')} outside the part-average limits."))
    if moved := _listed(each.series.label for each in summary.parameters if each.shift and each.shift.significant):
        found.append(Notice("Shift", f"Moved against this supplier's earlier lots: {moved}."))
    apart = (each.series.label for each in summary.parameters if any(s.significant for _, s in each.stations))
    if differing := _listed(apart):
        found.append(Notice("Stations differ", f"The stations' medians differ on: {differing}."))
    return found


def _causes(summary: Summary) -> str:
    """The rows on which units failed or were marginal, the commonest first."""
    counts = Counter({each.series.label: each.failed + each.marginal for each in summary.parameters})
    named = [f"{label} ({counted(count, 'unit')})" for label, count in (+counts).most_common()]
    more = f" and {len(named) - _MOST_CAUSES} more" if len(named) > _MOST_CAUSES else ""
    return f"{', '.join(named[:_MOST_CAUSES])}{more}." if named else ""


def facts(summary: Summary) -> list[tuple[str, str]]:
    lot, entries = summary.lot, summary.tally.entries
    times = [entry.attempt.started for entry in entries] or [lot.runs[0].started]
    first, last = utc(min(times)), utc(max(times))
    until = "" if first == last else " to " + last.removeprefix(first.split()[0]).strip()
    found = [
        ("Lot", lot.name),
        ("Part", lot.runs[0].part),
        ("Manufacturer", _listed(run.manufacturer for run in lot.runs)),
        ("Limits grade", _listed(run.grade for run in lot.runs)),
        ("Tested (UTC)", first + until),
        ("Station", _listed(run.station for run in lot.runs)),
        ("Operator", _listed(run.operator for run in lot.runs)),
    ]
    if inspection := lot.inspection:
        found += [("Supplier", inspection.supplier), ("Order", inspection.order), ("Date code", inspection.date_code)]
    return [(name, value) for name, value in found if value]


def rules(summary: Summary) -> list[tuple[str, str]]:
    found = []
    if inspection := summary.lot.inspection:
        found += [("Sampling plan", describe_plan(inspection)), ("Its risks", describe_risks(inspection))]
    bands = sorted({run.guard_band for run in summary.lot.runs})
    text = " or ".join(f"{band:g} × U" for band in bands) + (", by set-up. " if len(bands) > 1 else ". ")
    if bands == [0]:
        text += "Simple acceptance: a reading passes if it is inside the limits, whatever its uncertainty U."
    else:
        text += (
            "U is each reading's expanded uncertainty (k = 2). A reading passes if it is inside the limits by the "
            "guard band. Nearer to a limit, on either side, it is marginal, which is not a pass."
        )
    return [*found, ("Guard band", text)]


def overdue(run: Run) -> list[str]:
    day = run.started.date()
    return [each.name for each in run.instruments if each.calibration_due and each.calibration_due < day]


def _listed(words: Iterable[str]) -> str:
    return ", ".join(word for word in dict.fromkeys(words) if word)
