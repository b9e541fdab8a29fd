"""Runs the jobs of a batch in turn, and sums them up."""

from collections.abc import Sequence

from rich.table import Table

from limits.errors import InputError
from sequences.identify import card_of
from station.batch_file import BatchJob
from station.console import Exit
from station.errors import StoreError
from station.events import Ending
from station.job import Prepared
from station.reporting import write_lot_report
from station.runner import LotResult
from station.screen import Screen
from station.stopping import StopFlag
from station.terminal import Terminal, describe_units, exit_status, lot_title, screen_lot

# These say something about one lot's chips. Any other ending would be the next job's too.
_GO_ON_AFTER = (Ending.FINISHED, Ending.CONSECUTIVE_FAILURES, Ending.LOW_YIELD)
_RESULTS = {Exit.PASSED: "all passed", Exit.FAILED: "has failures", Exit.BENCH: "has errors"}


def run_batch(jobs: Sequence[BatchJob], screen: Screen, stop: StopFlag) -> Exit:
    summary = Table("Job", "Part", "Result", "Units", box=None, pad_edge=False)
    worst, going = Exit.PASSED, True
    for index, each in enumerate(jobs):
        status, outcome, units = Exit.BENCH, "not run", ""
        before = jobs[index - 1].prepared if index else None
        result = _run_job(each.prepared, before, screen, stop) if going and not stop.is_set() else None
        going = result is not None and result.stopped.ending in _GO_ON_AFTER
        if result:
            ending = result.stopped.ending
            status, units = exit_status(result), describe_units(result)
            outcome = _RESULTS[status] if ending is Ending.FINISHED else f"stopped: {ending.replace('_', ' ')}"
            if going and not _write_reports(each, screen):
                status, outcome = Exit.BENCH, f"{outcome}, report missing"
            screen.result("")
        summary.add_row(lot_title(each.prepared), each.prepared.plan.part.name, outcome, units)
        worst = max(worst, status)
    screen.result(summary)
    return worst


def _run_job(job: Prepared, before: Prepared | None, screen: Screen, stop: StopFlag) -> LotResult | None:
    """None if it could not start."""
    try:
        if before is None or _change_over(before, job, screen, stop):
            return screen_lot(job, screen, stop)
    except (InputError, StoreError) as error:
        screen.aside(f"error: {error}", "bold red")
    return None


def _change_over(before: Prepared, after: Prepared, screen: Screen, stop: StopFlag) -> bool:
    """Or a handler would feed one lot's units into the next, and a part would meet another's pin-out."""
    part, steps = after.plan.part, []
    if card_of(part) != card_of(before.plan.part):
        steps.append(f"Fit the socket card for {part.name} ({part.package}).")
    if after.job.handler:
        steps.append(f"Empty the handler and its bins, and load lot {after.job.lot}.")
    return not (steps and after.worklist().todo) or Terminal(after, screen, stop, None).ask(" ".join(steps))


def _write_reports(job: BatchJob, screen: Screen) -> bool:
    """A workbook left open in Excel must not cost the night's other jobs."""
    written = 0
    for path in job.reports:
        try:
            write_lot_report(job.prepared.job.db, job.prepared.job.lot, path)
        except (InputError, StoreError) as error:
            screen.aside(f"error: {error} The results are stored, so `tripbench report` can write it.", "bold red")
        else:
            screen.result(f"Wrote {path}")
            written += 1
    return written == len(job.reports)
