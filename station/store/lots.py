"""What a lot may hold, and what each stored lot comes to."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import ColumnElement, Connection, and_, case, func, select
from sqlalchemy.dialects import postgresql, sqlite

from limits.verdict import Verdict
from station.store.rows import select_inspections
from station.store.schema import attempts, lots, runs


@dataclass(frozen=True, slots=True)
class LotFilter:
    """Text is compared in any letter case. A lot is listed if it meets every field that is given."""

    part: str | None = None
    supplier: str | None = None
    station: str | None = None
    since: datetime | None = None  # the lot was worked on at or after this time
    decision: str | None = None


@dataclass(frozen=True, slots=True)
class Tally:
    """One station's share of a lot. Each unit counts once, by its last attempt at that station."""

    station: str
    attempts: int
    units: int
    passed: int
    marginal: int
    failed: int
    errors: int


@dataclass(frozen=True, slots=True)
class LotSummary:
    lot: str
    part: str
    simulated: bool
    supplier: str | None  # of its latest inspection, as is the decision
    decision: str | None
    started: datetime
    updated: datetime
    stations: tuple[Tally, ...]

    @property
    def total(self) -> Tally:
        def add(count: str) -> int:
            return sum(getattr(tally, count) for tally in self.stations)

        return Tally("", add("attempts"), add("units"), add("passed"), add("marginal"), add("failed"), add("errors"))


def lot_conflict(connection: Connection, lot: str, part: str, simulated: bool) -> str | None:
    """Why such units cannot join the lot, if they cannot."""
    held = connection.execute(select(lots).where(lots.c.lot == lot)).first()
    if held is not None and held.simulated != simulated:
        kinds = ("real", "simulated")
        return f"holds {kinds[held.simulated]} units, and {kinds[simulated]} ones cannot join them"
    if held is not None and held.part != part:
        return f"holds {held.part}, and {part} cannot join it"
    return None


def claim_lot(connection: Connection, lot: str, part: str, simulated: bool) -> str | None:
    """Make the lot if it is new, and give any conflict. The key decides between two stations that race for a name."""
    insert = sqlite.insert(lots) if connection.dialect.name == "sqlite" else postgresql.insert(lots)
    connection.execute(insert.on_conflict_do_nothing(), {"lot": lot, "part": part, "simulated": simulated})
    return lot_conflict(connection, lot, part, simulated)


def summarise(connection: Connection, wanted: LotFilter) -> list[LotSummary]:
    """The lots that meet the filter, oldest first."""
    times: dict[str, list[datetime]] = defaultdict(list)
    stations: dict[str, set[str]] = defaultdict(set)
    for lot, station, started in connection.execute(select(runs.c.lot, runs.c.station, runs.c.started)):
        times[lot].append(started)
        stations[lot].add(station)
    latest = {}
    for inspection in select_inspections(connection):
        times[inspection.lot].append(inspection.started)
        latest[inspection.lot] = inspection
    last_unit = select(func.max(attempts.c.started)).where(attempts.c.lot == lots.c.lot).scalar_subquery()

    summaries = []
    for lot, part, simulated, last in connection.execute(select(lots, last_unit)).all():
        supplier, decision = (latest[lot].supplier, latest[lot].decision) if lot in latest else (None, None)
        seen = times[lot] + ([last] if last else [])
        if (
            seen
            and _matches(wanted.part, [part])
            and _matches(wanted.supplier, [supplier])
            and _matches(wanted.decision, [decision])
            and _matches(wanted.station, list(stations[lot]))
            and (wanted.since is None or max(seen) >= wanted.since)
        ):
            counted = _tallies(connection, lot)
            shares = tuple(counted.get(name, Tally(name, 0, 0, 0, 0, 0, 0)) for name in sorted(stations[lot]))
            summaries.append(LotSummary(lot, part, simulated, supplier, decision, min(seen), max(seen), shares))
    return sorted(summaries, key=lambda summary: (summary.started, summary.lot))


def _matches(wanted: str | None, held: Sequence[str | None]) -> bool:
    return wanted is None or any(text is not None and text.casefold() == wanted.casefold() for text in held)


def _tallies(connection: Connection, lot: str) -> dict[str, Tally]:
    # Stations that number their own units reuse serials, so one station's pass must not hide another's failure.
    units = (
        select(runs.c.station, func.max(attempts.c.seq).label("last"), func.count().label("tries"))
        .join_from(attempts, runs, and_(runs.c.id == attempts.c.run_id, runs.c.lot == lot))
        .where(attempts.c.lot == lot)
        .group_by(runs.c.station, attempts.c.serial)
        .subquery()
    )
    final = select(attempts.c.verdict).where(attempts.c.seq == units.c.last).scalar_subquery()
    judged = select(units.c.station, units.c.tries, final.label("verdict")).cte().prefix_with("MATERIALIZED")

    def ending(verdict: Verdict) -> ColumnElement[int]:
        return func.count(case((judged.c.verdict == verdict, 1)))

    endings = map(ending, (Verdict.PASS, Verdict.MARGINAL, Verdict.FAIL, Verdict.ERROR))
    query = select(judged.c.station, func.sum(judged.c.tries), func.count(), *endings).group_by(judged.c.station)
    return {station: Tally(station, *map(int, counts)) for station, *counts in connection.execute(query)}
