"""Draws and counts the sample of an incoming lot, so that running it again cannot improve the result."""

import uuid
from collections import Counter, deque
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from functools import cached_property

from limits.errors import InputError
from limits.part import Part
from limits.verdict import Bin, Verdict
from reports.record import Attempt, Inspection
from reports.sampling import decide, sampling_plan, switching
from sequences.identify import fitting_codes
from station.events import AttemptStored, Event, LotStarted
from station.job import Prepared, check_name
from station.lot_state import numbered
from station.store import Store
from station.worklist import Worklist, changes, make_worklist, origin_of

SPARES = 10  # beyond twice the sample, before a socket that makes no contact ends the inspection


@dataclass(frozen=True)
class Request:
    lot_size: int
    aql: str
    supplier: str = ""
    order: str = ""
    date_code: str = ""
    scheme: str = "z1.4"
    level: str = "II"
    severity: str | None = None  # None: by the supplier's history


class Sample:
    """The runner's source of units for an inspection, and the listener that keeps its stored state up to date."""

    inspection: Inspection

    def __init__(self, request: Request) -> None:
        for what, text in (("supplier", request.supplier), ("order", request.order), ("date code", request.date_code)):
            if text:
                check_name(what, text)
        self._request = request

    def open(self, prepared: Prepared, store: Store | None) -> Worklist:
        """Begin the lot's inspection or take it up again. Stores nothing, and raises InputError if it may not."""
        self._prepared, self._store = prepared, store
        earlier = store.inspections(prepared.job.lot) if store else []
        self._saved = earlier[-1] if earlier else None
        # Without an inspection there is none to resume: what `run` has tested is no part of the sample.
        job = replace(prepared.job, resume=prepared.job.resume and bool(earlier))
        work = make_worklist(replace(prepared, job=job), store)
        notes = list(work.notes)
        self.inspection = self._go_on(self._saved) if self._saved else self._begin(notes)
        self._work = replace(work, origin=work.origin.model_copy(update={"inspection": self.inspection.id}))
        self._drawn: dict[str, bool] = {}  # whether each unit has a verdict
        self._fits: dict[str, list[str]] = {}  # of each failed unit
        if store and self._saved:
            self._recount(store)
        elif bad := sum(unit.ever_nonconforming for unit in work.lot.units.values()):
            notes.append(f"Earlier runs found {bad} nonconforming in this lot. They count only if they are drawn.")
        self._queue = deque(serial for serial in self._candidates() if not self._drawn.get(serial))
        self._retested = ""
        if len(self._queue) < (wanted := self.inspection.n - self.inspection.tested):
            notes.append(f"The sample needs {wanted} more, and only {len(self._queue)} are given: too few to accept.")
        return replace(self._work, notes=tuple(notes))

    @property
    def begun(self) -> bool:
        return self._saved is not None

    @property
    def set_aside(self) -> int:
        """Units that were drawn and never got a verdict."""
        return sum(not judged for judged in self._drawn.values())

    def next_serial(self, work: Worklist) -> str | None:
        if last := self._to_reseat(work):
            self._retested = last
            return last
        return self._queue.popleft() if self.remaining(work) else None

    def remaining(self, work: Worklist) -> int:
        return min(self.inspection.n - self.inspection.tested, len(self._queue) + bool(self._to_reseat(work)))

    def hear(self, event: Event) -> None:
        if isinstance(event, AttemptStored) and not event.golden:
            self._count(event.attempt)
        if isinstance(event, LotStarted | AttemptStored) and self._store:
            self.save(self._store)

    def save(self, store: Store) -> None:
        if self.inspection != self._saved:
            store.save_inspection(self.inspection)
            self._saved = self.inspection

    def _begin(self, notes: list[str]) -> Inspection:
        request, prepared = self._request, self._prepared
        plan = sampling_plan(request.lot_size, request.aql, request.level, request.severity or "normal", request.scheme)
        part, simulated, supplier = prepared.plan.part.name, prepared.bench.simulated, request.supplier.strip()
        if self._store and supplier and plan.scheme == "z1.4":
            history = self._store.inspections(supplier=supplier, part=part)
            due = switching(each for each in history if each.simulated == simulated)
            if due.discontinued and plan.severity != "tightened":
                raise InputError(
                    f"Acceptance from {supplier} is discontinued: {due.reason}. "
                    "Once the supplier has corrected the cause, give --severity tightened."
                )
            if request.severity is None:
                plan = sampling_plan(request.lot_size, request.aql, request.level, due.severity)
            if due.severity == "tightened":
                overruled = "" if plan.severity == "tightened" else f" --severity {plan.severity} overrules that."
                notes.append(f"{supplier} is on tightened inspection: {due.reason}.{overruled}")
        return Inspection(
            id=str(uuid.uuid4()),
            lot=prepared.job.lot,
            part=part,
            supplier=supplier,
            order=request.order,
            date_code=request.date_code,
            simulated=simulated,
            started=datetime.now(UTC),
            decision="incomplete",
            tested=0,
            nonconforming=0,
            **asdict(plan),
        )

    def _go_on(self, stored: Inspection) -> Inspection:
        if stored.decision != "incomplete" and not self._prepared.job.resume:
            raise InputError(
                f"Lot {stored.lot!r} was {stored.decision} on {stored.started:%Y-%m-%d}, and that decision stands. "
                "--resume shows it again. A lot that is sorted and resubmitted needs a lot name of its own."
            )
        request = self._request
        severity = request.severity or stored.severity
        plan = sampling_plan(request.lot_size, request.aql, request.level, severity, request.scheme)
        labels = {key: text for key in ("supplier", "order", "date_code") if (text := getattr(request, key).strip())}
        for key, value in (asdict(plan) | labels).items():
            if str(began := getattr(stored, key)).strip().casefold() != str(value).casefold():
                raise InputError(
                    f"The inspection of lot {stored.lot!r} began with {key.replace('_', ' ')} {began!r}, "
                    f"not {value!r}. Give the options that it began with."
                )
        return stored

    def _recount(self, store: Store) -> None:
        """From the attempts: a crash may have come between storing one and storing the inspection's new state."""
        runs = [run for run in self._work.runs if origin_of(store, run).inspection == self.inspection.id]
        if runs and (changed := changes(runs[0].fingerprint, self._prepared.fingerprint)):
            raise InputError(
                f"The inspection of lot {self.inspection.lot!r} cannot go on: {changed} changed since it began. "
                "Give the options and files that it began with."
            )
        ours = {run.id for run in runs}
        for attempt in store.attempts(self.inspection.lot):
            if attempt.run_id in ours:
                self._count(attempt)

    def _candidates(self) -> list[str]:
        work = self._work
        if work.serials is not None:
            return list(work.todo)
        unfinished = [serial for serial in self._drawn if work.lot.units[serial].bin is not Bin.CONTACT]
        fresh = min(2 * self.inspection.n + SPARES, self.inspection.lot_size - len(self._drawn))
        return unfinished + [numbered(work.lot.next_number + index) for index in range(fresh)]

    def _to_reseat(self, work: Worklist) -> str | None:
        """A person is asked by the prompt, and a handler has moved the unit on. The simulator reseats it once."""
        last, prepared = work.lot.last, self._prepared
        if last and last.bin is Bin.CONTACT and not (prepared.by_hand or prepared.job.handler):
            return None if last.serial == self._retested else last.serial
        return None

    def _count(self, attempt: Attempt) -> None:
        serial, units = attempt.serial, self._work.lot.units
        self._drawn[serial] = self._drawn.get(serial, False) or attempt.verdict is not Verdict.ERROR
        if attempt.verdict is Verdict.FAIL:
            codes = fitting_codes(self._family, self._prepared.plan.part, attempt.measurements)
            # A chip that fits its own label, and failed on something that no code sets, is no sign of another code.
            self._fits[serial] = [] if self.inspection.part in codes else codes
        judged = [units[each] for each, has_verdict in self._drawn.items() if has_verdict]
        tested, nonconforming = len(judged), sum(unit.ever_nonconforming for unit in judged)
        votes = Counter(code for codes in self._fits.values() for code in codes)
        most = max(votes.values(), default=0)
        self.inspection = replace(
            self.inspection,
            tested=tested,
            nonconforming=nonconforming,
            decision=decide(self.inspection, tested, nonconforming),
            fits=tuple(sorted(code for code, count in votes.items() if count == most and 2 * most > len(self._fits))),
        )

    @cached_property
    def _family(self) -> list[Part]:
        prepared = self._prepared
        file = prepared.catalog.entry(prepared.job.part).file
        return [entry.part(prepared.job.grade) for entry in prepared.catalog.entries if entry.file is file]
