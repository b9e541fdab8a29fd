import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest
from sqlalchemy import inspect

from limits.errors import InputError
from limits.verdict import Verdict
from station.errors import StoreError
from station.store import open_store, schema, versions
from tests.station.store.postgres import sql
from tests.station.store.records import make_attempt, make_inspection, make_run

VERSION_1 = Path(__file__).with_name("version_1.sql").read_text(encoding="utf-8")


def write(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)
    return Path(path).read_bytes()


def test_a_database_of_the_first_release_opens_whole_and_takes_more(path):
    write(path, VERSION_1)
    run = make_run(id="run-1")
    decided = {"decision": "rejected", "tested": 125, "nonconforming": 3, "fits": ("R5460N202AA",)}
    with open_store(path, create=True) as store:
        assert store.runs("L1") == [run]
        assert store.job("run-1") == '{"count": 1}'
        assert list(store.attempts("L1")) == [
            make_attempt(run, verdict=Verdict.FAIL, id="attempt-1"),
            make_attempt(run, id="attempt-2", attempt=2, after_s=9),
        ]
        assert store.inspections() == [make_inspection(run, id="inspection-1", **decided)]
        store.add_attempt(make_attempt(run, attempt=3))
        assert store.next_attempt("L1", "0001") == 4


def test_the_migrations_build_the_tables_that_the_code_reads(db):
    with open_store(db, create=True) as store, store.database.read() as connection:
        built = inspect(connection)
        assert set(built.get_table_names()) == {*schema.metadata.tables, schema.VERSION_TABLE}
        for name, table in schema.metadata.tables.items():
            assert [(c["name"], c["nullable"]) for c in built.get_columns(name)] == [
                (c.name, c.nullable) for c in table.c
            ]
            assert {index.name for index in table.indexes} <= {index["name"] for index in built.get_indexes(name)}
    newest = max(Path(versions.__file__).parent.glob("migrations/versions/*.py"))
    assert newest.name.startswith(schema.REVISION)


@pytest.mark.parametrize("create", [False, True])
@pytest.mark.parametrize(
    ("script", "error", "cause"),
    [
        (VERSION_1 + "UPDATE tripbench_version SET version_num = '9999';", StoreError, "newer release"),
        ("CREATE TABLE recipes (name); CREATE TABLE alembic_version (version_num);", InputError, "another program"),
    ],
    ids=["newer", "foreign"],
)
def test_a_newer_or_foreign_file_is_refused_untouched(path, tmp_path, script, error, cause, create):
    before = write(path, script)
    with pytest.raises(error, match=cause):
        open_store(path, create=create)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]


def test_a_server_database_may_be_shared_unless_its_table_names_clash(url):
    sql(url, "CREATE TABLE runs (id int)")
    with pytest.raises(InputError, match="another program"):
        open_store(url, create=True)
    sql(url, "ALTER TABLE runs RENAME TO orders")
    with pytest.raises(InputError, match="no results yet"):
        open_store(url)
    with open_store(url, create=True) as store:
        assert store.lots() == []


def test_several_stations_may_create_the_same_database_at_once(db):
    def start(lot):
        with open_store(db, create=True) as store:
            store.add_run(make_run(lot))

    with ThreadPoolExecutor(6) as threads:
        list(threads.map(start, "ABCDEF"))
    with open_store(db) as store:
        assert len(store.lots()) == 6


def test_a_current_database_opens_without_the_cost_of_importing_alembic(path):
    open_store(path, create=True).close()
    script = "import sys, station.store as s; s.open_store(sys.argv[1], create=True); print('alembic' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script, path], text=True).strip() == "False"
