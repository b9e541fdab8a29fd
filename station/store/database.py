"""A connection to either kind of database: its transactions, and its failures in a user's words."""

import os
import sqlite3
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from urllib.parse import quote

from sqlalchemy import Connection, Engine, StaticPool, create_engine
from sqlalchemy.exc import DBAPIError, SQLAlchemyError

from limits.errors import InputError
from station.errors import StoreError
from station.store.address import display_name, parse_url, without_passwords

LOCK_WAIT_S = 10.0
# Beyond this size, reading every page would hold up each start of the station for seconds.
CHECKED_BYTES = 100_000_000

_DAMAGED = "the database is damaged, or is not a database. Keep the file, and restore a backup or use another --db"
_SQLITE_CAUSES = {
    sqlite3.SQLITE_FULL: "the disk is full. Free some space, then go on",
    sqlite3.SQLITE_BUSY: "the database is locked by another program. Close that program, then go on",
    sqlite3.SQLITE_READONLY: "the database or its folder is read-only. Make it writable, or use another --db",
    sqlite3.SQLITE_CANTOPEN: "the database cannot be opened. Check that it and its folder are not read-only",
    sqlite3.SQLITE_IOERR: "the disk could not be read or written. Check that it is connected and not full",
    sqlite3.SQLITE_CORRUPT: _DAMAGED,
    sqlite3.SQLITE_NOTADB: _DAMAGED,
}
# What a URL does not set itself. Without them, a pulled cable hangs a query for many minutes.
_NETWORK_DEFAULTS = {
    "connect_timeout": "10",
    "keepalives_idle": "20",
    "keepalives_interval": "5",
    "tcp_user_timeout": "60000",
    "client_encoding": "utf8",
    "application_name": "tripbench",
}


class Database(ABC):
    """One thread at a time may use it, whichever thread opened it."""

    def __init__(self, name: str, engine: Engine) -> None:
        self.name = name
        self._engine = engine
        self._current: Connection | None = None
        self._writing = False

    @abstractmethod
    def _begin(self, connection: Connection, write: bool) -> None: ...

    @abstractmethod
    def _cause(self, error: BaseException) -> str: ...

    def read(self) -> AbstractContextManager[Connection]:
        """A transaction whose queries all see the same moment."""
        return self._transaction(write=False)

    def write(self) -> AbstractContextManager[Connection]:
        """A transaction that is on the disk when the block ends, or else leaves nothing."""
        return self._transaction(write=True)

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (SQLAlchemyError, self._engine.dialect.loaded_dbapi.Error) as error:
            reason = error.orig if isinstance(error, DBAPIError) and error.orig else error
            # `from None`: the driver's own text may hold the password.
            raise StoreError(f"{self.name}: {self._cause(reason)}.") from None

    @contextmanager
    def _transaction(self, write: bool) -> Iterator[Connection]:
        if self._current is not None:
            if write and not self._writing:
                raise RuntimeError("Nothing can be stored inside a snapshot.")
            with self._explained():
                yield self._current
            return
        with self._explained(), self._engine.begin() as connection:
            self._begin(connection, write)
            self._current, self._writing = connection, write
            try:
                yield connection
            finally:
                self._current = None


class SqliteFile(Database):
    def __init__(self, db: str, create: bool) -> None:
        super().__init__(db, create_engine("sqlite://", creator=self._connect, poolclass=StaticPool))
        self._path = Path(db).expanduser().absolute()
        self._create = create
        self._inode: int | None = None
        try:
            if self._path.is_dir():
                raise InputError(f"--db must name a file, and {self._path} is a folder.")
            if create and not self._path.parent.is_dir():
                raise InputError(f"The folder of {db} does not exist. Make it, or give another --db.")
            if not create and not self._path.exists():
                raise InputError(f"There is no database at {db}. Give its path with --db.")
        except OSError as error:
            raise StoreError(f"{db}: {error.strerror}.") from None

    def _connect(self) -> sqlite3.Connection:
        try:
            return self._open("mode=rwc" if self._create else "mode=rw")
        except sqlite3.OperationalError:
            # Even a reader makes files beside the database, which an archive in a read-only folder does not allow.
            if self._create or os.access(self._path.parent, os.W_OK) or Path(f"{self._path}-wal").exists():
                raise
            return self._open("mode=ro&immutable=1")

    def _open(self, mode: str) -> sqlite3.Connection:
        uri = f"file:{quote(os.fsencode(self._path), safe='')}?{mode}"
        link = sqlite3.connect(uri, LOCK_WAIT_S, isolation_level=None, check_same_thread=False, uri=True)
        try:
            link.execute("PRAGMA synchronous = FULL")
            link.execute("PRAGMA fullfsync = ON")  # macOS ignores a plain fsync.
            link.execute("PRAGMA foreign_keys = ON")
        except sqlite3.Error:
            link.close()
            raise
        self._inode = self._inode or self._inode_now()
        return link

    def _inode_now(self) -> int | None:
        with suppress(OSError):
            return self._path.stat().st_ino
        return None

    def _begin(self, connection: Connection, write: bool) -> None:
        # SQLite would go on writing to a file that no longer has a name.
        if self._inode_now() != self._inode:
            raise StoreError(f"{self.name}: the database was deleted, moved or replaced while in use. Put it back.")
        connection.exec_driver_sql("BEGIN IMMEDIATE" if write else "BEGIN")

    def _cause(self, error: BaseException) -> str:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        return _SQLITE_CAUSES.get(code, f"the database refused the request ({error})")

    def pragma(self, setting: str) -> object:
        """Run a PRAGMA outside any transaction."""
        with self._explained(), self._engine.connect() as connection:
            result = connection.exec_driver_sql(f"PRAGMA {setting}")
            return result.scalar() if result.returns_rows else None

    def prepare_to_write(self) -> None:
        """Find damage before a unit depends on the file, and keep a log so that no reader blocks the writer."""
        if self._path.stat().st_size <= CHECKED_BYTES and self.pragma("quick_check(1)") != "ok":
            raise StoreError(f"{self.name}: {_DAMAGED}.")
        # SQLite does not wait for this one lock, which another station may hold while both create the file.
        deadline = time.monotonic() + LOCK_WAIT_S
        while True:
            try:
                self.pragma("journal_mode = WAL")
                return
            except StoreError as error:
                if _SQLITE_CAUSES[sqlite3.SQLITE_BUSY] not in str(error) or time.monotonic() > deadline:
                    raise
                time.sleep(0.02)


class PostgresServer(Database):
    def __init__(self, db: str) -> None:
        url = parse_url(db)
        self._url = url.update_query_dict({k: v for k, v in _NETWORK_DEFAULTS.items() if k not in url.query})
        try:
            engine = create_engine(self._url, pool_size=1, pool_pre_ping=True, hide_parameters=True)
        except SQLAlchemyError as error:
            raise InputError(f"{display_name(db)}: {self._cause(error)}.") from None
        super().__init__(display_name(db), engine)

    def _begin(self, connection: Connection, write: bool) -> None:
        if not write:
            connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")

    def _cause(self, error: BaseException) -> str:
        first_line = str(error).strip().partition("\n")[0]
        return without_passwords(first_line, self._url).rstrip(".")
