"""The store's speed: storing, reading, syncing, and queries with 100,000 units on the server.

Run from the checkout, with PostgreSQL installed: python -m benchmarks.sync [--units N]
"""

import argparse
import statistics
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

from limits.verdict import Verdict
from station.store import LotFilter, open_store
from station.store.sync import sync
from tests.station.store.postgres import Postgres, sql
from tests.station.store.records import GOOD, make_attempt, make_run

STATIONS = 8
REEL = 3000
ROWS = tuple(replace(GOOD, symbol=f"ROW{i}", value=4.25 + i / 1e4) for i in range(36))


def fill(db, station, units, reel=REEL):
    """Store units as a station does, and give the time that each took."""
    times = []
    with open_store(db, create=True) as store:
        for n in range(units):
            if n % reel == 0:
                run = make_run(f"{station}-{n // reel}", station=station)
                store.add_run(run)
            verdict = Verdict.PASS if n % 50 else Verdict.FAIL
            attempt = make_attempt(run, f"{n:06d}", verdict, after_s=7 * n, measurements=ROWS)
            start = time.perf_counter()
            store.next_attempt(run.lot, attempt.serial)
            store.add_attempt(attempt)
            times.append(time.perf_counter() - start)
    return times


def timed(what, action, units=None):
    start = time.perf_counter()
    action()
    seconds = time.perf_counter() - start
    print(f"{what:<58}{seconds:8.3f} s" + (f"  {units / seconds:,.0f} units/s" if units else ""), flush=True)


def one_station(db, units):
    times = fill(db, "ST", units, reel=units)
    for name, part in (("first", times[:300]), ("last", times[-300:])):
        print(f"{f'Store a unit, median of the {name} 300 of {units:,}':<58}{1000 * statistics.median(part):8.3f} ms")
    with open_store(db) as store:
        timed(f"Read {units:,} units with their measurements", lambda: sum(1 for _ in store.attempts("ST-0")), units)
    print(f"{'File size for each unit':<58}{Path(db).stat().st_size / units / 1000:8.3f} kB")


def many_stations(folder, units):
    names = [f"ST{n}" for n in range(STATIONS)]
    files = [str(folder / f"{name}.db") for name in names]
    share = units // STATIONS
    total = share * STATIONS
    with ProcessPoolExecutor(STATIONS) as pool, Postgres() as server:
        list(pool.map(fill, files, names, [share] * STATIONS))
        url = server.new_database()
        timed("Sync one station", lambda: sync(files[0], url), share)
        timed("Sync the other seven at once", lambda: list(pool.map(sync, files[1:], [url] * 7)), total - share)
        timed("Sync one station again, with nothing new", lambda: sync(files[0], url))
        counted = sql(url, "SELECT (SELECT count(*) FROM attempts), (SELECT count(*) FROM measurements)")
        assert counted == [(total, total * len(ROWS))], counted
        print(f"With {total:,} units on the server:")
        with open_store(url) as store:
            timed("  Every lot with its yield", store.lots)
            timed("  One station's lots", lambda: store.lots(LotFilter(station="ST3")))
            timed(f"  The verdicts of one lot of {min(share, REEL):,}", lambda: store.outcomes("ST3-0"))
            timed("  That lot with all its measurements", lambda: list(store.attempts("ST3-0")))
            timed("  One serial's history", lambda: store.history("000042"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, default=100_000)
    units = parser.parse_args().units
    print(f"{len(ROWS)} measurements a unit")
    with tempfile.TemporaryDirectory() as folder:
        one_station(str(Path(folder, "one.db")), units * 3 // 10)
        many_stations(Path(folder), units)
