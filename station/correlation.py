"""Tests each unit by both methods in one insertion."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from instruments.errors import BenchError
from limits.errors import InputError
from limits.verdict import Bin, Verdict
from reports.correlation import Agreement, agreement
from sequences.checks import CONTACT, WAKES
from sequences.plan import Plan, Status, make_plan
from station.job import Job, Prepared, prepare
from station.lot_state import numbered
from station.study import Prompts, attempt
from station.tester import Tester, UnitResult, open_tester

_INTERRUPTED = "The study was interrupted."


@dataclass(frozen=True)
class Unit:
    serial: str
    fast: UnitResult
    reference: UnitResult


@dataclass
class Study:
    prepared: Prepared
    reference: Plan
    units: list[Unit] = field(default_factory=list)
    set_aside: dict[str, str] = field(default_factory=dict)  # why, by serial
    stopped: str = ""  # why it ended early

    @property
    def serials(self) -> tuple[str, ...]:
        return self.prepared.serials or tuple(map(numbered, range(1, 1 + (self.prepared.job.count or 0))))

    def agreements(self) -> list[Agreement]:
        # A measured step has a reason only where the bench makes the reference method stand in.
        has_fast_method = {
            fast.symbol: fast.method != reference.method or bool(fast.reason)
            for fast, reference in zip(self.prepared.plan.steps, self.reference.steps, strict=True)
            if fast.status is Status.MEASURED and fast.row not in (CONTACT, WAKES)
        }
        pairs = [
            pair for it in self.units for pair in zip(it.fast.measurements, it.reference.measurements, strict=True)
        ]
        return [
            agreement([pair for pair in pairs if pair[0].symbol == symbol], has_fast_method[symbol])
            for symbol in has_fast_method
            if pairs
        ]


def prepare_study(job: Job) -> Study:
    """Makes the checks that `run` makes, for both methods, with nothing powered."""
    if job.open_ended:
        raise InputError("Say which units to test: give --count, --serials or --sim-units.")
    with TemporaryDirectory() as empty:  # A study belongs to no lot, so no database has a say in it.
        prepared = prepare(replace(job, method="fast", db=str(Path(empty) / "none.db")))
    reference = make_plan(prepared.plan.part, prepared.bench, only=job.only, skip=job.skip, method="reference")
    reference.require_runnable()
    return Study(prepared, reference)


def run_study(study: Study, prompts: Prompts, should_stop: Callable[[], bool], tell: Callable[[str], None]) -> None:
    """`tell` hears of each serial once it is done. What was measured before a stop or a bench error is kept."""
    prepared = study.prepared
    try:
        with open_tester(
            prepared.plan, prepared.bench, operator=prompts, seed=prepared.job.seed, should_stop=should_stop
        ) as tester:
            for before, serial in zip((None, *study.serials), study.serials, strict=False):
                swap = f"Take out {before}, and put" if before else "Put"
                if not (prompts.ask(f"{swap} {serial} in the socket.") and _insertion(study, tester, prompts, serial)):
                    study.stopped = _INTERRUPTED
                    return
                tell(serial)
    except BenchError as error:
        study.stopped = str(error)


def _insertion(study: Study, tester: Tester, prompts: Prompts, serial: str) -> bool:
    """False to stop."""
    prepared = study.prepared
    if prepared.bench.simulated:
        tester.load(prepared.chip(serial))
    # The order alternates, so that warming or drift within an insertion does not look like bias.
    plans = [prepared.plan, study.reference][:: -1 if len(study.units) % 2 else 1]
    results: dict[str, UnitResult] = {}
    while len(results) < len(plans):
        tester.plan = plans[len(results)]
        results[tester.plan.method] = result = attempt(tester)
        if result.bin is Bin.INTERRUPTED:
            return False
        if result.verdict is Verdict.ERROR:
            question = f"{result.note} Reseat {serial} and press Enter to retest, or type s to set it aside"
            answer = "s" if prepared.bench.simulated else prompts.choose(question, "s")
            if answer != "":
                study.set_aside[serial] = result.note
                return answer is not None
            results.clear()
    study.units.append(Unit(serial, results["fast"], results["reference"]))
    return True
