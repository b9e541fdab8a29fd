"""From the store to a report file."""

from difflib import get_close_matches
from pathlib import Path

from limits.errors import InputError
from reports.files import WriteError, check_report_path, write_report
from reports.lot import Lot
from reports.record import Inspection
from station.errors import StoreError
from station.store import Store, open_store
from station.store.address import is_url

EARLIER_LOTS = 6


def check_report_target(db: str, path: Path) -> None:
    """Raise InputError if `path` cannot take a report. It needs no database, so it can come before a lot is run."""
    check_report_path(path)
    if is_url(db):
        return
    database = Path(db)
    if path.resolve() == database.resolve() or (path.exists() and database.exists() and path.samefile(database)):
        raise InputError(f"{path} is the database itself. Give the report another name.")


def write_lot_report(db: str, lot: str, path: Path) -> None:
    """The format follows the extension: xlsx, csv, json, html or stdf."""
    check_report_target(db, path)
    with open_store(db) as store:
        try:
            write_report(read_lot(store, lot), path)
        except WriteError as error:
            raise StoreError(str(error)) from error


def read_lot(store: Store, name: str) -> Lot:
    """The lot at one moment, even while it is running. Its attempts stream from the store, which must stay open."""
    with store.snapshot():
        runs = tuple(store.runs(name))
        if not runs:
            raise _unknown(store, name)
        inspections = tuple(store.inspections(lot=name))
        names = _earlier_lots(store, inspections[-1]) if inspections else []
        earlier = [Lot(each, tuple(store.runs(each)), store.attempts(each)) for each in names]
        return Lot(name, runs, store.attempts(name), inspections, earlier)


def _earlier_lots(store: Store, this: Inspection) -> list[str]:
    """A rejected lot may not even be this part, so only accepted ones make the baseline."""
    if not this.supplier:
        return []
    history = store.inspections(supplier=this.supplier, part=this.part)
    standing = {each.lot: each for each in history if each.started < this.started and each.lot != this.lot}
    alike = (each for each in standing.values() if each.simulated == this.simulated)
    return [each.lot for each in alike if each.decision == "accepted"][-EARLIER_LOTS:]


def _unknown(store: Store, name: str) -> InputError:
    stored = [each.lot for each in store.lots()]
    if name in stored:
        return InputError(f"Lot {name!r} in {store.name} has a sampling plan, but its test has not started.")
    spellings = {lot.casefold(): lot for lot in stored}
    if near := [spellings[each] for each in get_close_matches(name.casefold(), spellings, cutoff=0.5)]:
        advice = f"Did you mean {' or '.join(map(repr, near))}?"
    else:
        advice = f"Its latest lots are {', '.join(map(repr, stored[-5:]))}." if stored else "It holds no lots."
    return InputError(f"There is no lot {name!r} in {store.name}. {advice}")
