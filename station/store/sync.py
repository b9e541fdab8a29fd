"""Sends a station's records to the central database.

Nothing remembers what was sent: the server is asked which ids it lacks. So a sync can be killed anywhere, never writes
to the station's file, and refills a server that was restored or replaced.
"""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Table, Text, any_, bindparam, func, select
from sqlalchemy.dialects.postgresql import ARRAY, insert

from limits.errors import InputError
from station.errors import StoreError
from station.store import schema
from station.store.address import is_url, parse_url
from station.store.database import Database
from station.store.lots import claim_lot
from station.store.store import open_store

_Row = Any  # SQLAlchemy 2.0 and 2.1 spell the type of a row differently.
_COMPARED = 5000  # ids in one question to the server
_BATCH = 200  # records in one of its transactions
_ROUNDS = 300  # of a continuous sync, between comparisons of every id
# The tables that go with each record, and the record's column that their first column refers to.
_DETAILS = {
    schema.runs: ("id", (schema.run_instruments, schema.run_rows)),
    schema.attempts: ("seq", (schema.measurements,)),
    schema.inspection_states: ("id", ()),
}


@dataclass(frozen=True, slots=True)
class Sent:
    runs: int
    attempts: int
    inspections: int
    held: Mapping[str, str]  # lots that were kept back, each with what the server's lot of that name holds


class Sender:
    def __init__(self, local: Database, central: Database) -> None:
        self._local = local
        self._central = central
        self._lots: set[str] = set()
        self._anchor: _Row | None = None  # the newest attempt known to be on the server

    def send(self) -> Sent:
        """Send all that the station holds now. Runs go before their attempts, and attempts before their decision."""
        with self._local.read() as connection:
            lots = connection.execute(select(schema.lots)).all()
            upto = {table: connection.scalar(select(func.max(table.c.seq))) or 0 for table in _DETAILS}
        held = self._claim(lots)
        self._lots = {row.lot for row in lots} - set(held)
        runs = self._send_missing(schema.runs, 0, upto[schema.runs])
        # Attempts go in order, so a server that still has the last one has them all. A run that it lacked may be
        # that of a lot that was held back or deleted there, and then every attempt is compared again.
        if self._anchor and (runs or self._lacks(schema.attempts, [self._anchor])):
            self._anchor = None
        known = self._anchor.seq if self._anchor else 0
        attempts = self._send_missing(schema.attempts, known, upto[schema.attempts])
        inspections = self._send_missing(schema.inspection_states, 0, upto[schema.inspection_states])
        return Sent(runs, attempts, inspections, held)

    def _claim(self, lots: Sequence[_Row]) -> dict[str, str]:
        with self._central.read() as connection:
            named = schema.lots.c.lot == any_(bindparam("names", [row.lot for row in lots], ARRAY(Text)))
            agreed = set(connection.execute(select(schema.lots).where(named)))
        held = {}
        for row in lots:
            if row not in agreed:
                with self._central.write() as connection:  # One each, or two stations could deadlock.
                    if conflict := claim_lot(connection, row.lot, row.part, row.simulated):
                        held[row.lot] = conflict
        return held

    def _send_missing(self, table: Table, after: int, upto: int) -> int:
        sent = 0
        while after < upto:
            with self._local.read() as connection:
                query = select(table.c.seq, table.c.id, table.c.lot).where(table.c.seq > after, table.c.seq <= upto)
                page = connection.execute(query.order_by(table.c.seq).limit(_COMPARED)).all()
            after = page[-1].seq if page else upto
            keys = [key for key in page if key.lot in self._lots]
            missing = self._lacks(table, keys)
            sent += sum(self._copy(table, missing[i : i + _BATCH]) for i in range(0, len(missing), _BATCH))
            if keys and table is schema.attempts:
                self._anchor = keys[-1]
        return sent

    def _lacks(self, table: Table, keys: Sequence[_Row]) -> list[int]:
        ids = bindparam("ids", [key.id for key in keys], ARRAY(Text))
        with self._central.read() as connection:
            present = set(connection.scalars(select(table.c.id).where(table.c.id == any_(ids))))
        return [key.seq for key in keys if key.id not in present]

    def _copy(self, table: Table, seqs: Sequence[int]) -> int:
        """Each record arrives whole or not at all. One that another sync has just sent is left as it is."""
        key, detail_tables = _DETAILS[table]
        with self._local.read() as source:
            records = source.execute(select(table).where(table.c.seq.in_(seqs)).order_by(table.c.seq)).mappings().all()
            owners = [record[key] for record in records]
            details = {each: source.execute(select(each).where(each.c[0].in_(owners))).all() for each in detail_tables}
        with self._central.write() as target:
            statement = insert(table).on_conflict_do_nothing(index_elements=["id"]).returning(table.c.id, table.c[key])
            values = [{name: value for name, value in record.items() if name != "seq"} for record in records]
            added = {row[0]: row[1] for row in target.execute(statement, values)}
            central_key = {record[key]: added[record["id"]] for record in records if record["id"] in added}
            for each, rows in details.items():
                _bulk_insert(target, each, ((central_key[row[0]], *row[1:]) for row in rows if row[0] in central_key))
        return len(added)


def _bulk_insert(connection: Connection, table: Table, rows: Iterator[tuple[Any, ...]]) -> None:
    """COPY, which SQLAlchemy does not offer, is several times faster than INSERT."""
    cursor: Any = connection.connection.cursor()
    with cursor, cursor.copy(f"COPY {table.name} ({', '.join(table.c.keys())}) FROM STDIN") as copy:
        for row in rows:
            copy.write_row(row)


def _check(db: str, url: str) -> None:
    if is_url(db):
        raise InputError("--db must be this station's own database file. The server goes in --to.")
    parse_url(url)


def sync(db: str, url: str) -> Sent:
    _check(db, url)
    with open_store(db) as local, open_store(url, create=True) as central:
        return Sender(local.database, central.database).send()


def follow(db: str, url: str, interval_s: float, tell: Callable[[Sent | StoreError], None]) -> None:
    """Sync for ever, telling how each round went. After a failure, both databases are opened afresh."""
    _check(db, url)
    while True:
        try:
            with open_store(db) as local, open_store(url, create=True) as central:
                sender = Sender(local.database, central.database)
                for _ in range(_ROUNDS):
                    tell(sender.send())
                    time.sleep(interval_s)
        except StoreError as error:
            tell(error)
            time.sleep(interval_s)
