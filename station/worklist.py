"""Which units of a job are still to be tested, given what the lot already holds."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from pydantic import BaseModel

from limits.errors import InputError
from limits.verdict import Verdict
from reports.record import Run
from station.guards import overdue
from station.lot_state import LotState, numbered
from station.store import Store

if TYPE_CHECKING:
    from station.job import Prepared

_ASPECTS = ("the part", "the limits or the guard band", "the plan (rows or method)")


class Origin(BaseModel, frozen=True):
    """How a job found its lot. It is stored with each run, and a resume takes it over."""

    first: int = 1  # the number at which --count began
    retests: dict[str, int] = {}  # the attempts that each listed serial already had
    inspection: str = ""  # the id of the inspection whose sample this is


@dataclass(frozen=True)
class Worklist:
    lot: LotState
    runs: tuple[Run, ...]  # the lot's earlier ones
    origin: Origin
    serials: tuple[str, ...] | None  # all of the job's, in order; None for an open-ended lot
    todo: tuple[str, ...]  # those that a resume does not skip
    notes: tuple[str, ...]


def origin_of(store: Store, run: Run) -> Origin:
    return Origin.model_validate_json(store.job(run.id) or "{}")


def changes(before: str, now: str) -> str:
    """What differs between two fingerprints, in words."""
    digests = zip(_ASPECTS, before.split("-"), now.split("-"), strict=False)
    return " and ".join(aspect for aspect, old, new in digests if old != new)


def make_worklist(prepared: "Prepared", store: Store | None) -> Worklist:
    """Raises InputError if the job cannot join the lot."""
    job = prepared.job
    lot, runs, origin = LotState(), [], None
    notes = [late] if (late := overdue(prepared.bench)) else []
    if store:
        store.check_lot(job.lot, prepared.plan.part.name, prepared.bench.simulated)
        lot, runs = LotState(store.outcomes(job.lot)), store.runs(job.lot)
    if store and runs:
        changed = changes(runs[-1].fingerprint, prepared.fingerprint)
        if changed and job.resume:
            raise InputError(
                f"Lot {job.lot!r} cannot be resumed: {changed} changed since its last run. "
                "Give the options and files that it began with, or use another lot name."
            )
        notes += [f"Since this lot's last run, {changed} changed."] if changed else []
        origin = origin_of(store, runs[-1]) if job.resume else None
    elif job.resume:
        notes.append(f"Lot {job.lot!r} has no run to resume, so it starts from its first unit.")

    if origin is None:
        retests = {serial: lot.attempts(serial) for serial in prepared.serials or () if serial in lot.units}
        origin = Origin(first=lot.next_number, retests=retests)
    serials = prepared.serials
    if job.count:
        serials = tuple(map(numbered, range(origin.first, origin.first + job.count)))
    if serials is not None:
        serials = tuple(serial for serial in serials if serial != job.guards.golden)
        if not serials:
            raise InputError("The golden unit is the only unit listed. Add the lot's own units.")
    todo = tuple(serial for serial in serials or () if not _done(lot, origin, serial))

    if spent := [serial for serial in todo if not job.guards.may_test(lot.completed(serial))]:
        named = ", ".join(spent[:5]) + (f" and {len(spent) - 5} more" if spent[5:] else "")
        raise InputError(f"--max-retests {job.guards.max_retests} allows no further test of {named}. Leave them out.")
    return Worklist(lot, tuple(runs), origin, serials, todo, tuple(notes))


def _done(lot: LotState, origin: Origin, serial: str) -> bool:
    tested = lot.attempts(serial) > origin.retests.get(serial, 0)
    return tested and lot.units[serial].verdict is not Verdict.ERROR
