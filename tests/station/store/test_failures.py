import os
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from limits.errors import InputError
from station.errors import StoreError
from station.store import database, open_store
from tests.station.store.records import GOOD, make_attempt, make_run

ROOT = Path(__file__).parents[3]
posix = pytest.mark.skipif(os.name != "posix", reason="uses POSIX file permissions")


@pytest.fixture
def run(path):
    run = make_run()
    with open_store(path, create=True) as store:
        store.add_run(run)
        store.add_attempt(make_attempt(run))
    return run


def test_reading_a_missing_file_creates_nothing(path, tmp_path):
    with pytest.raises(InputError, match="no database at"):
        open_store(path)
    with pytest.raises(InputError, match="does not exist"):
        open_store(str(tmp_path / "typo" / "x.db"), create=True)
    with pytest.raises(InputError, match="is a folder"):
        open_store(str(tmp_path), create=True)
    assert list(tmp_path.iterdir()) == []


def test_each_commit_waits_for_the_disk(path, run):
    with open_store(path, create=True) as store:
        assert store.database.pragma("synchronous") == 2  # FULL, in SQLite's manual


def test_a_full_disk_is_named_and_loses_nothing_earlier(path, run):
    with open_store(path, create=True) as store:
        store.database.pragma("max_page_count = 1")  # SQLite then answers as it does on a full disk.
        with pytest.raises(StoreError, match="disk is full"):
            store.add_attempt(make_attempt(run, "0002", measurements=(GOOD,) * 500))
        assert [each.serial for each in store.outcomes("L1")] == ["0001"]


def test_a_locked_database_is_named_and_works_again_once_free(path, run, monkeypatch):
    monkeypatch.setattr(database, "LOCK_WAIT_S", 0.05)
    with open_store(path, create=True) as store:
        with closing(sqlite3.connect(path)) as other:
            other.execute("BEGIN IMMEDIATE")
            with pytest.raises(StoreError, match="locked by another program"):
                store.add_attempt(make_attempt(run, "0002"))
        store.add_attempt(make_attempt(run, "0002"))
        assert len(store.outcomes("L1")) == 2


@posix
def test_a_read_only_archive_can_be_read_but_not_written(path, run):
    # Root may write anywhere, so the child becomes nobody once it has imported what it needs.
    script = """
import os, sys
from station.store import open_store
from tests.station.store.records import make_run
open_store(sys.argv[1]).close()
folder = os.path.dirname(sys.argv[1])
os.chmod(sys.argv[1], 0o444), os.chmod(folder, 0o555)
if os.geteuid() == 0:
    os.setuid(65534)
with open_store(sys.argv[1]) as store:
    print(len(store.outcomes("L1")))
with open_store(sys.argv[1], create=True) as store:
    store.add_run(make_run())
"""
    with TemporaryDirectory() as folder:  # Unlike tmp_path, nobody can reach it.
        archive = shutil.copy(path, folder)
        child = subprocess.run([sys.executable, "-c", script, archive], capture_output=True, text=True, cwd=ROOT)
    assert child.stdout == "1\n"
    assert re.search("StoreError: .*read-only", child.stderr)


@pytest.mark.parametrize("damage", ["header", "truncated", "last page"])
def test_a_damaged_file_is_refused_before_a_lot_starts_and_left_as_it_is(path, run, damage):
    whole = Path(path).read_bytes()
    broken = {"header": b"x" * 100 + whole[100:], "truncated": whole[:9000], "last page": whole[:-4096] + b"x" * 4096}
    Path(path).write_bytes(broken[damage])
    with pytest.raises(StoreError, match="damaged"):
        open_store(path, create=True)
    assert Path(path).read_bytes() == broken[damage]


def test_a_damaged_value_is_a_storage_error(path, run):
    with closing(sqlite3.connect(path)) as other, other:
        other.execute("UPDATE measurements SET verdict = 'p#ss'")
    with open_store(path) as store, pytest.raises(StoreError, match="damaged"):
        list(store.attempts("L1"))


@posix
def test_a_file_deleted_during_a_lot_stops_it(path, run):
    with open_store(path, create=True) as store:
        Path(path).unlink()
        with pytest.raises(StoreError, match="deleted, moved or replaced"):
            store.add_attempt(make_attempt(run, "0002"))
