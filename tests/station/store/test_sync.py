import subprocess
import sys
import time
import traceback
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import pytest

from limits.errors import InputError
from limits.verdict import Verdict
from station.errors import StoreError
from station.store import display_name, open_store
from station.store import sync as syncing
from station.store.sync import Sender, Sent, sync
from tests.station.store.postgres import PASSWORD, free_port, sql
from tests.station.store.records import make_attempt, make_inspection, make_run

COMMAND = [sys.executable, "-c", "from station.cli import main; main()"]
TABLES = ("runs", "run_instruments", "run_rows", "attempts", "measurements", "inspection_states")


def screen(db, units, lot="L1", **changes):
    run = make_run(lot, **changes)
    with open_store(db, create=True) as store:
        store.add_run(run)
        for n in range(units):
            store.add_attempt(make_attempt(run, str(n), Verdict.PASS if n % 3 else Verdict.FAIL, after_s=n))
    return run


def contents(db, lot="L1"):
    with open_store(db) as store:
        runs = store.runs(lot)
        return runs, [store.job(run.id) for run in runs], list(store.attempts(lot)), store.inspections(lot)


def counts(db):
    with open_store(db) as store, store.database.read() as connection:
        return [connection.exec_driver_sql(f"SELECT count(*) FROM {table}").scalar() for table in TABLES]


def test_the_server_gets_an_exact_copy_once_and_then_the_newest_decision(path, url):
    begun = make_inspection(screen(path, 5, operator="tab\there \\N\n"))
    with open_store(path) as store:
        store.save_inspection(begun)
        assert sync(path, url) == Sent(1, 5, 1, {})
        assert sync(path, url) == Sent(0, 0, 0, {})
        store.save_inspection(replace(begun, decision="accepted"))
    before = Path(path).read_bytes()
    assert sync(path, url) == Sent(0, 0, 1, {})
    assert contents(url) == contents(path)
    assert Path(path).read_bytes() == before


def test_two_stations_attempts_of_the_same_serial_are_both_kept(tmp_path, url):
    for station in ("ST1", "ST2"):
        screen(str(tmp_path / station), 1, station=station)
        sync(str(tmp_path / station), url)
    with open_store(url) as central:
        assert [each.attempt for each in central.history("0", "L1")] == [1, 1]


def test_an_interrupted_sync_leaves_whole_units_and_the_next_one_finishes(path, url, monkeypatch):
    screen(path, 7)
    insert, calls = syncing._bulk_insert, []

    def interrupt_the_second_batch(connection, table, rows):
        insert(connection, table, rows)
        calls.append(table.name)
        if calls.count("measurements") == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(syncing, "_BATCH", 2)
    monkeypatch.setattr(syncing, "_COMPARED", 3)
    monkeypatch.setattr(syncing, "_bulk_insert", interrupt_the_second_batch)
    with pytest.raises(KeyboardInterrupt):
        sync(path, url)
    assert contents(url)[2] == contents(path)[2][:2]
    assert sync(path, url).attempts == 5
    assert contents(url) == contents(path)


@pytest.mark.parametrize("loss", ["DELETE FROM attempts WHERE seq > 2", "DELETE FROM lots"])
def test_a_running_sync_refills_a_server_that_was_restored(path, url, loss):
    run = screen(path, 5)
    with open_store(path) as local, open_store(url, create=True) as central:
        sender = Sender(local.database, central.database)
        sender.send()
        sql(url, loss)
        local.add_attempt(make_attempt(run, "new", after_s=99))
        sender.send()
    assert contents(url) == contents(path)


@pytest.mark.parametrize(("other", "cause"), [({"simulated": False}, "holds real"), ({"part": "X"}, "holds X")])
def test_a_clashing_lot_is_held_back_until_the_servers_lot_is_removed(path, url, other, cause):
    screen(url, 1, **other)
    screen(path, 2)
    screen(path, 3, "L2")
    with open_store(path) as local, open_store(url) as central:
        sender = Sender(local.database, central.database)
        sent = sender.send()
        assert (sent.attempts, list(sent.held)) == (3, ["L1"])
        assert cause in sent.held["L1"]
        assert len(central.outcomes("L1")) == 1
        sql(url, "DELETE FROM lots WHERE lot = 'L1'")
        assert sender.send() == Sent(1, 2, 0, {})


def test_the_command_fails_on_a_clashing_lot(path, url):
    screen(url, 1, simulated=False)
    screen(path, 1)
    done = subprocess.run([*COMMAND, "sync", "--to", url, "--db", path], capture_output=True, text=True)
    assert done.returncode == 3
    assert "Lot 'L1' was not sent" in done.stderr


@pytest.mark.parametrize(
    "form",
    [
        "postgresql://line:hunter2@127.0.0.1:{closed}/x",
        "postgresql://line:hunter2@127.0.0.1:{port}/postgres",
        "postgresql://line@127.0.0.1:{port}/postgres?password=hunter2",
        "postgresql://line:hunter2@127.0.0.1:{port}/postgres?nonsense=1",
        "postgresql://line:pass@hunter2@127.0.0.1:{port}/x",
        "postgresql://line:hunter2/x",
        "postgresql://127.0.0.1:{port}/x&password=hunter2",
        "postgresql:/line:hunter2@127.0.0.1/x",
        "line:hunter2@127.0.0.1/x",
        "mysql://line:hunter2@127.0.0.1/x",
        "host=127.0.0.1 password=hunter2",
    ],
)
def test_no_failure_shows_the_password(server, form):
    with pytest.raises((InputError, StoreError)) as caught:
        open_store(form.format(port=server.port, closed=free_port()))
    assert "hunter2" not in "".join(traceback.format_exception(caught.value))


def test_a_url_is_shown_without_its_secrets():
    assert display_name("postgres://line:a%40b@127.0.0.1:5/x?sslpassword=c") == "postgresql://line@127.0.0.1:5/x"


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.1)


def test_eight_stations_sync_at_once_across_a_server_crash(server, url, tmp_path):
    files = [str(tmp_path / f"ST{n}.db") for n in range(8)]
    logs = [tmp_path / f"ST{n}.log" for n in range(8)]

    def screen_everywhere(lot, units):
        for n, file in enumerate(files):
            screen(file, units + n, lot, station=f"ST{n}")

    def all_say(text):
        return all(text in log.read_text(encoding="utf-8") for log in logs)

    screen_everywhere("L1", 5)
    with ExitStack() as stack:
        for file, log in zip(files, logs, strict=True):
            command = [*COMMAND, "sync", "--follow", "--to", url, "--db", file]
            follower = stack.enter_context(subprocess.Popen(command, stderr=stack.enter_context(log.open("wb"))))
            stack.callback(follower.kill)
        wait_until(lambda: all_say("sent 1 run"))
        screen_everywhere("L2", 60)
        server.stop("immediate")
        try:
            screen_everywhere("L1", 10)
            wait_until(lambda: all_say("Trying again"))
        finally:
            server.start()
        expected = [sum(column) for column in zip(*map(counts, files), strict=True)]
        assert expected[TABLES.index("attempts")] == 8 * 75 + 3 * 28
        wait_until(lambda: counts(url) == expected)
    assert not any(PASSWORD[:6] in log.read_text(encoding="utf-8") for log in logs)
