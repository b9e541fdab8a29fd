"""Stands between requests and the runner's thread. To the runner it is unit source, listener and operator."""

import logging
import secrets
import threading
import time
from collections import deque
from dataclasses import replace
from typing import Any

from limits.errors import InputError
from station.errors import StoreError
from station.events import AttemptStored, Caution, Ending, Event, LotStarted, LotStopped, Notice, Progress, UnitStarted
from station.job import Prepared, check_name
from station.lot_state import LotState
from station.runner import OpenTester, run_lot
from station.store import Store
from station.web.screen import LotHeading, Phase, Screen, Testing, brief, explained, figures
from station.worklist import Worklist, make_worklist

RECENT_UNITS = 20  # listed on the page, and averaged for the rate
_STOPPED_BY_PERSON = (Ending.FINISHED, Ending.INTERRUPTED)


class OutOfTurnError(Exception):
    """The request was made for a state that has passed: a double press, or a tab that is behind."""


class Desk:
    def __init__(self, bench: str, simulated: bool, opener: OpenTester | None = None) -> None:
        self._opener = opener
        self._changed = threading.Condition()
        self._stop = threading.Event()
        self._closed = False
        self._worker: threading.Thread | None = None
        self._offered = ""  # the serial that the runner has yet to take
        self._golden: str | None = None
        self._lot = LotState()
        self._has_records = False
        self._lot_warnings: tuple[str, ...] = ()
        self._descriptions: dict[str, str] = {}
        self._finished_s: deque[float] = deque(maxlen=RECENT_UNITS)
        self.screen = Screen(bench, simulated)
        self._enter("setup")

    # Called by requests.

    def start_lot(self, turn: str, prepared: Prepared) -> None:
        left_out = tuple(step.symbol for step in prepared.plan.steps if step.status == "deselected")
        with self._changed:
            self._check_turn(turn, "setup")
            self._stop.clear()
            self._finished_s.clear()
            self._golden, self._has_records, self._lot_warnings = prepared.job.guards.golden, False, ()
            lot = LotHeading(prepared.job.lot, prepared.plan.part.name, prepared.operator, left_out)
            self._publish(Screen(self.screen.bench, self.screen.simulated, lot=lot), "starting")
            self._worker = threading.Thread(target=self._run, args=(prepared,), name="runner")
            self._worker.start()

    def test_unit(self, turn: str, serial: str) -> None:
        """An empty serial takes the lot's next number."""
        with self._changed:
            self._check_turn(turn, "ready")
            serial = serial.strip() or self._lot.next_serial()
            self._show(result=None, refusal="", warnings=self._lot_warnings)
            try:
                check_name("serial", serial)
                if serial == self._golden:
                    raise InputError(f"{serial} is the golden unit, not one of the lot. Take it out.")
            except InputError as error:
                self._enter("ready", refusal=str(error))
                raise
            self._offered = serial
            self._enter("testing", progress=Testing(serial))

    def carry_on(self, turn: str) -> None:
        with self._changed:
            self._check_turn(turn, "prompt")
            self._enter("testing" if self.screen.progress else "starting")

    def stop(self) -> None:
        """Needs no turn, so that it works from any tab. It also voids a request that is on its way."""
        with self._changed:
            self._stop.set()
            self._enter("setup" if self.screen.phase == "setup" else "stopping", result=None)

    def close(self) -> None:
        """Stop for good, and return once the bench is safe and the last attempt is stored."""
        with self._changed:
            self._closed = True
            self.stop()
        if self._worker:
            self._worker.join()

    # Called by the runner.

    def next_serial(self, work: Worklist) -> str | None:
        return self._offered if self._wait_in("ready", progress=None) else None

    def remaining(self, work: Worklist) -> None:
        """An operator's lot has no set size."""

    def ask(self, message: str) -> bool:
        return self._wait_in("prompt", prompt=message)

    def _wait_in(self, phase: Phase, **changes: Any) -> bool:
        with self._changed:
            if not self._stop.is_set():
                self._enter(phase, **changes)
                self._changed.wait_for(lambda: self.screen.phase != phase)
            return not self._stop.is_set()

    def _run(self, prepared: Prepared) -> None:
        try:
            run_lot(prepared, self, self._hear, self, self._stop.is_set, make_work=self._open_lot, opener=self._opener)
        except (InputError, StoreError) as error:
            self._end(str(error))
        except Exception as error:
            logging.getLogger(__name__).exception("The lot stopped on an internal error.")
            self._end(f"The lot stopped on an internal error ({error!r}). The station's terminal has the details.")

    def _open_lot(self, prepared: Prepared, store: Store) -> Worklist:
        work = make_worklist(prepared, store)
        recent = tuple(map(brief, reversed(store.outcomes(prepared.job.lot)[-RECENT_UNITS:])))
        self._lot, self._has_records = work.lot, bool(work.runs)
        self._show(tally=figures(work.lot, ()), recent=recent)
        return work

    def _hear(self, event: Event) -> None:
        with self._changed:
            match event:
                case LotStarted(run):
                    self._has_records = True
                    self._descriptions = {row.symbol: row.description for row in run.rows}
                case UnitStarted(serial):
                    self._enter("stopping" if self._stop.is_set() else "testing", result=None, progress=Testing(serial))
                case Progress(symbol, done, total) if self.screen.progress:
                    self._show(progress=Testing(self.screen.progress.serial, symbol, done, total))
                case AttemptStored(golden=True):
                    self._show(progress=None)
                case AttemptStored(attempt):
                    if attempt.attempt == 1:
                        self._finished_s.append(time.monotonic())
                    self._show(
                        result=explained(attempt, self._descriptions),
                        tally=figures(self._lot, self._finished_s),
                        recent=(brief(attempt), *self.screen.recent[: RECENT_UNITS - 1]),
                    )
                case Notice(Caution.RETEST_LIMIT, message):
                    self._show(refusal=message)
                case Notice(kind, message) if message not in self.screen.warnings:
                    self._lot_warnings += (message,) if kind is Caution.LOT else ()
                    self._show(warnings=(*self.screen.warnings, message))
                case LotStopped(ending, message):
                    self._end("" if ending in _STOPPED_BY_PERSON else message)

    def _end(self, problem: str) -> None:
        lot = self.screen.lot if self._has_records else None
        self._enter("setup", lot=lot, problem=problem, progress=None, refusal="", warnings=())

    # Every change of state goes through here.

    def _check_turn(self, turn: str, phase: Phase) -> None:
        if self._closed or (turn, phase) != (self.screen.turn, self.screen.phase):
            raise OutOfTurnError("Nothing was started, because the station had already moved on. Look, and try again.")

    def _enter(self, phase: Phase, *, prompt: str = "", **changes: Any) -> None:
        with self._changed:
            self._publish(replace(self.screen, prompt=prompt, **changes), phase)

    def _show(self, **changes: Any) -> None:
        with self._changed:
            self._publish(replace(self.screen, **changes))

    def _publish(self, screen: Screen, phase: Phase | None = None) -> None:
        # Random and not counted, so that nothing from before a restart can match.
        stamp = secrets.token_hex(8)
        with self._changed:
            self.screen = replace(
                screen, revision=stamp, phase=phase or screen.phase, turn=stamp if phase else screen.turn
            )
            self._changed.notify_all()
