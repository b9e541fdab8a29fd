from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import timedelta

import pytest

from limits.errors import InputError
from limits.verdict import Bin, Verdict
from station.errors import StoreError
from station.store import LotFilter, Tally, open_store
from tests.station.store.records import GOOD, START, make_attempt, make_inspection, make_run


@pytest.fixture
def store(db):
    with open_store(db, create=True) as opened:
        yield opened


def started(store, lot="L1", **changes):
    run = make_run(lot, **changes)
    store.add_run(run)
    return run


def test_every_field_comes_back_after_reopening(db):
    run = make_run()
    failed = make_attempt(run, verdict=Verdict.FAIL, partial=True, note="=1+1 '; --")
    interrupted = make_attempt(run, "0002", Verdict.ERROR, after_s=1, bin=Bin.INTERRUPTED, measurements=())
    inspection = make_inspection(run, fits=("R5460N202AA",))
    with open_store(db, create=True) as store:
        store.add_run(run, '{"count": 2}')
        store.add_attempt(failed)
        store.add_attempt(interrupted)
        store.save_inspection(inspection)
    with open_store(db) as store:
        assert store.runs("L1") == [run]
        assert store.job(run.id) == '{"count": 2}'
        assert list(store.attempts("L1")) == [failed, interrupted]
        assert store.attempt(failed.id) == failed
        assert store.attempt("unknown") is None
        assert store.inspections("L1") == [inspection]
        assert [(each.serial, each.bin) for each in store.outcomes("L1")] == [("0001", 3), ("0002", 12)]


def test_a_retest_is_a_further_attempt_within_its_own_lot(store):
    first, other = started(store), started(store, "L2")
    tries = [make_attempt(first, verdict=Verdict.ERROR), make_attempt(first, after_s=5, attempt=2)]
    elsewhere = make_attempt(other, after_s=9)
    for attempt in [*tries, elsewhere]:
        store.add_attempt(attempt)
    assert [store.next_attempt(*key) for key in [("L1", "0001"), ("L2", "0001"), ("L1", "1")]] == [3, 2, 1]
    assert store.history("0001", "L1") == tries
    assert store.history("0001") == [*tries, elsewhere]


def test_a_clock_set_back_does_not_reorder_a_stations_attempts(path):
    with open_store(path, create=True) as store:
        run = started(store)
        store.add_attempt(make_attempt(run))
        store.add_attempt(make_attempt(run, verdict=Verdict.FAIL, after_s=-3600, attempt=2))
        assert [each.attempt for each in store.attempts("L1")] == [1, 2]
        assert store.lots()[0].total.failed == 1


def test_a_lot_takes_neither_another_part_nor_real_units_among_simulated(store):
    run = started(store)
    store.check_lot("L1", run.part, True)
    store.check_lot("new", "HM5410G", False)
    for changes, cause in [({"part": "HM5410G"}, "holds R5460N208AA"), ({"simulated": False}, "holds simulated")]:
        other = make_run(**changes)
        with pytest.raises(InputError, match=cause):
            store.check_lot("L1", other.part, other.simulated)
        with pytest.raises(InputError, match=cause):
            store.add_run(other)
        with pytest.raises(InputError, match=cause):
            store.save_inspection(make_inspection(other))
        with pytest.raises(StoreError):
            store.add_attempt(make_attempt(run, **changes))
    assert store.runs("L1") == [run]
    assert [(lot.lot, lot.total.attempts) for lot in store.lots()] == [("L1", 0)]


def test_a_unit_is_stored_whole_or_not_at_all(store):
    run = started(store)
    with pytest.raises(StoreError):
        store.add_attempt(make_attempt(run, measurements=(GOOD, replace(GOOD, symbol=None))))
    assert store.outcomes("L1") == []


def test_readers_keep_their_moment_and_never_block_the_writer(db, store):
    run = started(store)
    store.add_attempt(make_attempt(run))
    with open_store(db) as reader:
        held = reader.attempts("L1")
        with reader.snapshot():
            assert len(reader.outcomes("L1")) == 1
            store.add_attempt(make_attempt(run, "0002", after_s=1))
            assert len(reader.outcomes("L1")) == 1
        assert [[each.serial for each in held] for _ in range(2)] == [["0001"], ["0001"]]
        assert len(reader.attempts("L1")) == 2


def test_a_long_lot_streams_in_order_and_from_another_thread(path):
    with open_store(path, create=True) as store, ThreadPoolExecutor(1) as thread:
        run = started(store)
        stored = [make_attempt(run, str(999 - n)) for n in range(205)]
        list(thread.map(store.add_attempt, stored))
        assert list(store.attempts("L1")) == stored


def test_an_inspection_shows_its_newest_state_and_keeps_the_earlier_ones(store):
    begun = make_inspection(make_run())
    decided = replace(begun, decision="rejected", tested=125, nonconforming=4)
    other = make_inspection(make_run("L0", started=START - timedelta(days=1)), supplier="Bolt")
    for inspection in (begun, decided, other):
        store.save_inspection(inspection)
    assert store.inspections() == [other, decided]
    assert store.inspections(supplier="ACME", part=begun.part) == [decided]
    assert store.inspections(part="HM5410G") == []
    with store.database.read() as connection:
        kept = connection.exec_driver_sql("SELECT decision FROM inspection_states WHERE lot = 'L1' ORDER BY seq")
        assert kept.scalars().all() == ["incomplete", "rejected"]


def test_lots_count_each_unit_by_its_last_attempt_at_each_station(store):
    one, two = started(store), started(store, station="ST2")
    for run, serial, verdict in [
        (one, "1", Verdict.ERROR),
        (one, "1", Verdict.PASS),
        (one, "2", Verdict.FAIL),
        (one, "3", Verdict.MARGINAL),
        (two, "2", Verdict.PASS),
        (two, "4", Verdict.ERROR),
    ]:
        store.add_attempt(make_attempt(run, serial, verdict))
    [lot] = store.lots()
    assert lot.stations == (Tally("ST1", 4, 3, 1, 1, 1, 0), Tally("ST2", 2, 2, 1, 0, 0, 1))
    assert lot.total == Tally("", 6, 5, 2, 1, 1, 1)


def test_lots_are_filtered_by_every_field_given(store):
    store.add_attempt(make_attempt(started(store, "A"), after_s=86400))
    inspected = started(store, "B", part="HM5410G", station="ST2")
    store.save_inspection(make_inspection(inspected, decision="accepted"))

    def names(**wanted):
        return "".join(lot.lot for lot in store.lots(LotFilter(**wanted)))

    assert names() == "AB"
    assert names(part="hm5410g") == names(station="st2") == names(supplier="acme") == names(decision="accepted") == "B"
    assert names(since=START + timedelta(hours=1)) == "A"
    assert names(supplier="acme", decision="rejected") == ""


def test_text_that_a_server_would_refuse_is_stored_escaped(store):
    store.add_attempt(make_attempt(started(store), note="reply \0\udcff"))
    assert store.history("0001")[0].note == r"reply \x00\udcff"
