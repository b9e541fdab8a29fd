"""Opens a database only if it is ours, and brings its schema up to date."""

import threading
from pathlib import Path

from sqlalchemy import Connection, inspect

from limits.errors import InputError
from station.errors import StoreError
from station.store.address import is_url
from station.store.database import Database, PostgresServer, SqliteFile
from station.store.schema import REVISION, VERSION_TABLE, metadata

_MIGRATIONS = Path(__file__).with_name("migrations")
_ADVISORY_LOCK = int.from_bytes(b"tripbnch")
_ALEMBIC = threading.Lock()  # It keeps the running migration in module globals.


def open_database(db: str, create: bool) -> Database:
    database = PostgresServer(db) if is_url(db) else SqliteFile(db, create)
    try:
        revision = _revision(database)
        if revision is None and not create:
            raise InputError(f"{database.name} holds no results yet.")
        if revision != REVISION:
            _upgrade(database)
        if create and isinstance(database, SqliteFile):
            database.prepare_to_write()
    except BaseException:
        database.close()
        raise
    return database


def _revision(database: Database) -> str | None:
    """The schema's version, or None where there is no schema yet. Writes nothing."""
    with database.read() as connection:
        tables = set(inspect(connection).get_table_names())
        if VERSION_TABLE not in tables:
            # A database on a server may be shared, as long as the names do not clash.
            if tables if isinstance(database, SqliteFile) else tables & set(metadata.tables):
                raise InputError(f"{database.name} belongs to another program, and was left alone. Use another one.")
            return None
        revision = str(connection.exec_driver_sql(f"SELECT max(version_num) FROM {VERSION_TABLE}").scalar())
    if not revision.isdigit():
        raise StoreError(f"{database.name}: the database is damaged: it has no schema version. Restore a backup.")
    if revision > REVISION:
        raise StoreError(
            f"{database.name} was written by a newer release (schema {revision}; this one knows {REVISION}), "
            "and was left alone. Upgrade tripbench."
        )
    return revision


def _upgrade(database: Database) -> None:
    """One transaction, under a lock: several stations may find the same empty database at once."""
    if isinstance(database, SqliteFile):
        database.pragma("foreign_keys = OFF")  # Or rebuilding a table would delete the rows that refer to it.
        with database.write() as connection:
            _run_alembic(connection)
        database.pragma("foreign_keys = ON")
    else:
        with database.write() as connection:
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_ADVISORY_LOCK})")
            _run_alembic(connection)


def _run_alembic(connection: Connection) -> None:
    with _ALEMBIC:
        from alembic.command import upgrade
        from alembic.config import Config

        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
        upgrade(config, REVISION)
