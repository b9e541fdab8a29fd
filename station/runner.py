"""Runs a lot: takes units from a source, tests each, stores it, and only then tells anyone its verdict.

It prints nothing and installs no signal handler, so it serves the command line and a worker thread alike.
"""

import itertools
import uuid
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from instruments.errors import BenchError
from instruments.sim.emulators.switch_unit import SwitchUnitEmulator
from instruments.sim.handler import SimHandler
from limits.verdict import Bin, Verdict
from reports.record import Attempt, Measurement, Run
from station.errors import StoreError
from station.events import (
    AttemptStored,
    Caution,
    Ending,
    Listener,
    LotStarted,
    LotStopped,
    Notice,
    Progress,
    UnitStarted,
)
from station.guards import Watch, calibration_stop
from station.handler import Handler
from station.job import Prepared
from station.lot_lock import lot_lock
from station.lot_state import Standing
from station.software import SOFTWARE
from station.sources import UnitSource
from station.store import Store, open_store
from station.worklist import Worklist, make_worklist

if TYPE_CHECKING:
    from station.tester import Operator, Tester

ATTEMPTS_ON_BENCH_ERROR = 3
UNITS_LOST_TO_BENCH_ERRORS = 2  # in a row: one alone may be a chip that upsets the bench
GOLDEN_SUFFIX = "~golden"  # of the lot that keeps the golden unit's attempts
_INTERRUPTED = LotStopped(Ending.INTERRUPTED, "The lot was interrupted.")

OpenTester = Callable[..., AbstractContextManager["Tester"]]


@dataclass(frozen=True)
class LotResult:
    stopped: LotStopped
    work: Worklist

    @property
    def tested(self) -> list[Standing]:
        """The job's units that have had an attempt since it began, before a resume or after."""
        work, units = self.work, self.work.lot.units
        serials = units if work.serials is None else work.serials
        return [units[each] for each in serials if work.lot.attempts(each) > work.origin.retests.get(each, 0)]


def run_lot(
    prepared: Prepared,
    source: UnitSource,
    listener: Listener,
    operator: "Operator",
    should_stop: Callable[[], bool],
    *,
    make_work: Callable[[Prepared, Store], Worklist] = make_worklist,
    opener: OpenTester | None = None,
) -> LotResult:
    """Test units until the source ends, `should_stop()` is true, a guard trips, or the bench or the store fails.

    Once the lot is locked and its store is open, every one of those ends in a LotStopped event and a result. Before
    that it raises InputError or StoreError, with nothing powered. The listener must not block, and may raise only
    StoreError.
    """
    from station.tester import open_tester

    job = prepared.job
    with lot_lock(job.db, job.lot), open_store(job.db, create=True) as store:
        work = make_work(prepared, store)
        for note in work.notes:
            listener(Notice(Caution.LOT, note))
        stopped = LotStopped(Ending.FINISHED)
        try:
            if source.remaining(work) != 0:
                with (opener or open_tester)(
                    prepared.plan,
                    prepared.bench,
                    operator=operator,
                    guard_band=job.guard_band,
                    stop_on_fail=job.stop_on_fail,
                    seed=job.seed + (len(work.runs) << 32),  # A retest must not repeat the first test's noise.
                    trace=job.trace,
                    should_stop=should_stop,
                ) as tester:
                    stopped = _Line(prepared, work, store, tester, listener, should_stop).run(source, operator)
        except BenchError as error:
            stopped = LotStopped(Ending.BENCH_ERROR, str(error))
        except StoreError as error:
            stopped = LotStopped(Ending.STORE_ERROR, str(error))
    listener(stopped)
    return LotResult(stopped, work)


class _Line:
    """One run on an open bench."""

    def __init__(
        self,
        prepared: Prepared,
        work: Worklist,
        store: Store,
        tester: "Tester",
        listener: Listener,
        should_stop: Callable[[], bool],
    ) -> None:
        self._prepared = prepared
        self._guards = prepared.job.guards
        self._work = work
        self._store = store
        self._tester = tester
        self._tell = listener
        self._should_stop = should_stop
        self._run = _describe(prepared, tester)
        self._planned = sum(row.status == "measured" for row in tester.rows)

    def run(self, source: UnitSource, operator: "Operator") -> LotStopped:
        handler = self._connect_handler() if self._prepared.job.handler else None
        self._store.add_run(self._run, self._work.origin.model_dump_json())
        self._tell(LotStarted(self._run))
        if self._guards.golden and (stop := self._check_golden(self._guards.golden, operator)):
            return stop
        watch, lost = Watch(self._guards), 0
        while True:
            if source.remaining(self._work) != 0 and (stop := self._reason_to_stop(watch)):
                return stop
            serial = source.next_serial(self._work)
            if serial is None:
                return _INTERRUPTED if source.remaining(self._work) else LotStopped(Ending.FINISHED)
            if not self._admit(serial):
                continue
            if handler and not handler.wait_for_unit(self._should_stop):
                empty = LotStopped(Ending.INTERRUPTED, f"The handler ran out of units before {serial}.")
                return _INTERRUPTED if self._should_stop() else empty
            if self._should_stop():
                return _INTERRUPTED
            attempt = self._test(self._run, serial)
            if handler:
                handler.sort(attempt.bin)
            if attempt.bin is Bin.INTERRUPTED:
                return _INTERRUPTED
            lost = lost + 1 if attempt.bin is Bin.BENCH_ERROR else 0
            if lost >= UNITS_LOST_TO_BENCH_ERRORS:
                message = f"Bench errors keep coming back: {attempt.note} Run `tripbench bench check`."
                return LotStopped(Ending.BENCH_ERROR, message)
            watch.add(serial, attempt.verdict)

    def _reason_to_stop(self, watch: Watch) -> LotStopped | None:
        if self._should_stop():
            return _INTERRUPTED
        return watch.tripped() or calibration_stop(self._guards, self._prepared.bench)

    def _connect_handler(self) -> Handler:
        tester, lines = self._tester, self._prepared.bench.handler
        if tester.switch is None or lines is None:
            raise BenchError("The handler needs a switch unit with digital lines. Check the bench file.")
        if tester.simulation:
            for emulator in tester.simulation.emulators.values():
                if isinstance(emulator, SwitchUnitEmulator) and emulator.on_output is None:
                    SimHandler(emulator, lines.output_port, lines.input_port)
        elif self._run.simulated:
            raise BenchError("A served bench has no simulated handler. Use --bench sim, or leave out --handler.")
        return Handler(tester.switch, lines, tester.clock)

    def _admit(self, serial: str) -> bool:
        lot = self._work.lot
        if not self._guards.may_test(lot.completed(serial)):
            message = f"{serial} was not tested: it has had the {self._guards.max_retests} retests allowed."
            self._tell(Notice(Caution.RETEST_LIMIT, message, serial))
            return False
        if lot.completed(serial):
            message = f"{serial} was already tested in this lot ({lot.units[serial].bin.label}). This is a retest."
            self._tell(Notice(Caution.ALREADY_TESTED, message, serial))
        return True

    def _check_golden(self, serial: str, operator: "Operator") -> LotStopped | None:
        run = replace(self._run, id=str(uuid.uuid4()), lot=self._run.lot + GOLDEN_SUFFIX)
        self._store.add_run(run)
        if not operator.ask(f"Put the golden unit {serial} in the socket."):
            return _INTERRUPTED
        attempt = self._test(run, serial)
        if attempt.bin is Bin.INTERRUPTED:
            return _INTERRUPTED
        if attempt.verdict is not Verdict.PASS:
            message = f"The golden unit {serial} did not pass ({attempt.bin.label}). Check the socket and the bench."
            return LotStopped(Ending.GOLDEN_UNIT, message)
        return None if operator.ask("Take the golden unit out of the socket.") else _INTERRUPTED

    def _test(self, run: Run, serial: str) -> Attempt:
        """One insertion. After a bench error the unit stays in the socket for a fresh attempt."""
        for _ in range(ATTEMPTS_ON_BENCH_ERROR):
            attempt = self._attempt(run, serial)
            if attempt.bin is not Bin.BENCH_ERROR or self._should_stop():
                break
            self._tell(Notice(Caution.RECOVERING, "Resetting the bench after that error.", serial))
            self._tester.recover()
        return attempt

    def _attempt(self, run: Run, serial: str) -> Attempt:
        golden = run is not self._run
        number = self._store.next_attempt(run.lot, serial) if golden else self._work.lot.attempts(serial) + 1
        if run.simulated:
            self._tester.load(self._prepared.chip(serial))
        self._tell(UnitStarted(serial, number, golden))
        rows = itertools.count(1)

        def progress(measurement: Measurement) -> None:
            self._tell(Progress(measurement.symbol, min(next(rows), self._planned), self._planned))

        started = datetime.now(UTC)
        result = self._tester.test(progress)
        attempt = Attempt(
            id=str(uuid.uuid4()),
            run_id=run.id,
            serial=serial,
            part=run.part,
            lot=run.lot,
            attempt=number,
            verdict=result.verdict,
            bin=result.bin,
            simulated=run.simulated,
            partial=self._prepared.plan.partial,
            bench_time_s=result.bench_time_s,
            started=started,
            measurements=tuple(result.measurements),
            note=result.note,
        )
        try:
            self._store.add_attempt(attempt)
        except StoreError as error:
            raise StoreError(f"{error} The test of {serial} was not stored, so it has no verdict.") from error
        if not golden:
            self._work.lot.add(attempt)
        self._tell(AttemptStored(attempt, tuple(result.times), golden))
        return attempt


def _describe(prepared: Prepared, tester: "Tester") -> Run:
    job, part = prepared.job, prepared.plan.part
    return Run(
        id=str(uuid.uuid4()),
        lot=job.lot,
        part=part.name,
        manufacturer=part.manufacturer,
        grade=part.grade,
        station=prepared.station,
        operator=prepared.operator,
        software=SOFTWARE,
        started=datetime.now(UTC),
        simulated=prepared.bench.simulated,
        bench=prepared.bench.name,
        method=job.method,
        guard_band=job.guard_band,
        fingerprint=prepared.fingerprint,
        instruments=tester.instruments,
        rows=tester.rows,
        assumptions=tester.assumptions,
    )
