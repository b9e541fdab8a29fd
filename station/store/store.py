"""Keeps and finds runs, attempts and inspections."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from typing import Self

from sqlalchemy import ColumnElement, Connection, bindparam, func, select

from limits.errors import InputError
from limits.verdict import Bin, Verdict
from reports.record import Attempt, Inspection, Run
from station.errors import StoreError
from station.store import rows
from station.store.database import Database
from station.store.lots import LotFilter, LotSummary, claim_lot, lot_conflict, summarise
from station.store.schema import attempts, inspection_states, runs
from station.store.versions import open_database

_CHUNK = 100  # attempts in memory at a time
_LAST_ATTEMPT = select(func.max(attempts.c.attempt)).where(
    attempts.c.serial == bindparam("serial"), attempts.c.lot == bindparam("lot")
)


@dataclass(frozen=True, slots=True)
class Outcome:
    """An attempt without its measurements."""

    id: str
    run_id: str
    serial: str
    attempt: int
    verdict: Verdict
    bin: Bin
    started: datetime


@contextmanager
def _reading(database: Database) -> Iterator[Connection]:
    """SQLite has no checksums, so damage inside a value shows only when the value is decoded."""
    with database.read() as connection:
        try:
            yield connection
        except (ValueError, KeyError, TypeError) as error:
            raise StoreError(f"{database.name}: a record is damaged ({error!r}). Restore a backup.") from error


class Attempts:
    """Attempts in test order, streamed. Every pass over it gives the same ones, however many are stored meanwhile."""

    def __init__(self, database: Database, seqs: Sequence[int]) -> None:
        self._database = database
        self._seqs = seqs

    def __len__(self) -> int:
        return len(self._seqs)

    def __iter__(self) -> Iterator[Attempt]:
        for start in range(0, len(self._seqs), _CHUNK):
            with _reading(self._database) as connection:
                chunk = rows.select_attempts(connection, self._seqs[start : start + _CHUNK])
            yield from chunk


class Store:
    """What a method has stored is on the disk when it returns. Any failure of storage is a StoreError.

    Threads may use a Store in turn. One that reads while another writes opens its own.
    """

    def __init__(self, database: Database) -> None:
        self.database = database
        self.name = database.name  # never holds a password

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.database.close()

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        """Make every read inside the block see the same moment, while a lot goes on elsewhere."""
        with self.database.read():
            yield

    def check_lot(self, lot: str, part: str, simulated: bool) -> None:
        """Raise InputError if the lot holds another part, or would mix simulated and real units."""
        with _reading(self.database) as connection:
            self._refuse(lot, lot_conflict(connection, lot, part, simulated))

    def add_run(self, run: Run, job: str = "") -> None:
        """Refuses as `check_lot` does. `job` is the runner's own JSON, kept for a resume."""
        with self.database.write() as connection:
            self._refuse(run.lot, claim_lot(connection, run.lot, run.part, run.simulated))
            rows.insert_run(connection, run, job)

    def add_attempt(self, attempt: Attempt) -> None:
        with self.database.write() as connection:
            rows.insert_attempt(connection, attempt)

    def save_inspection(self, inspection: Inspection) -> None:
        """Add a state to the inspection with this id. Refuses as `check_lot` does."""
        with self.database.write() as connection:
            self._refuse(inspection.lot, claim_lot(connection, inspection.lot, inspection.part, inspection.simulated))
            rows.insert_inspection(connection, inspection)

    def next_attempt(self, lot: str, serial: str) -> int:
        with _reading(self.database) as connection:
            return int(connection.scalar(_LAST_ATTEMPT, {"lot": lot, "serial": serial}) or 0) + 1

    def runs(self, lot: str) -> list[Run]:
        """Oldest first; empty for an unknown lot."""
        with _reading(self.database) as connection:
            return rows.select_runs(connection, runs.c.lot == lot)

    def job(self, run_id: str) -> str:
        with _reading(self.database) as connection:
            return str(connection.scalar(select(runs.c.job).where(runs.c.id == run_id)) or "")

    def attempts(self, lot: str) -> Attempts:
        """The lot as it is now. Keep the result to go over it again; it needs the store open."""
        return self._attempts(attempts.c.lot == lot)

    def attempt(self, attempt_id: str) -> Attempt | None:
        return next(iter(self._attempts(attempts.c.id == attempt_id)), None)

    def history(self, serial: str, lot: str | None = None) -> list[Attempt]:
        in_lot = [] if lot is None else [attempts.c.lot == lot]
        return list(self._attempts(attempts.c.serial == serial, *in_lot))

    def outcomes(self, lot: str) -> list[Outcome]:
        """In test order."""
        c = attempts.c
        query = select(c.id, c.run_id, c.serial, c.attempt, c.verdict, c.bin, c.started).where(c.lot == lot)
        with _reading(self.database) as connection:
            found = connection.execute(query.order_by(*rows.in_test_order(connection, attempts)))
            return [
                Outcome(r.id, r.run_id, r.serial, r.attempt, Verdict(r.verdict), Bin(r.bin), r.started) for r in found
            ]

    def inspections(
        self, lot: str | None = None, supplier: str | None = None, part: str | None = None
    ) -> list[Inspection]:
        """The newest state of each, oldest inspection first. The supplier matches in any letter case."""
        exact = {inspection_states.c.lot: lot, inspection_states.c.part: part}
        with _reading(self.database) as connection:
            found = rows.select_inspections(connection, *(c == text for c, text in exact.items() if text is not None))
        return [each for each in found if supplier is None or each.supplier.casefold() == supplier.casefold()]

    def lots(self, filters: LotFilter | None = None) -> list[LotSummary]:
        with _reading(self.database) as connection:
            return summarise(connection, filters or LotFilter())

    def _attempts(self, *where: ColumnElement[bool]) -> Attempts:
        with _reading(self.database) as connection:
            query = select(attempts.c.seq).where(*where).order_by(*rows.in_test_order(connection, attempts))
            return Attempts(self.database, connection.scalars(query).all())

    def _refuse(self, lot: str, conflict: str | None) -> None:
        if conflict:
            raise InputError(f"Lot {lot!r} in {self.name} {conflict}. Use another lot name.")


def open_store(db: str, *, create: bool = False) -> Store:
    """Open a file or a PostgreSQL URL. Whoever will write gives `create`; without it, a missing file is refused."""
    return Store(open_database(db, create))
