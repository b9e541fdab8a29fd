"""`tripbench lots` and `tripbench show`: what is stored."""

import json
from dataclasses import asdict
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated

import typer

from limits.errors import InputError
from limits.units import engineering
from limits.verdict import Verdict
from reports.table import share
from station.console import console

if TYPE_CHECKING:
    from rich.table import Table

    from reports.record import Attempt, Run
    from station.store import LotSummary, Tally

_Db = Annotated[str, typer.Option("--db", metavar="PATH|URL", help="A station's database, or the central one.")]
_Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
_DECISIONS = ("accepted", "rejected", "incomplete")
_COLOURS = {Verdict.PASS: "green", Verdict.MARGINAL: "yellow", Verdict.FAIL: "red", Verdict.ERROR: "magenta"}


def lots(
    context: typer.Context,
    db: _Db = "tripbench.db",
    part: Annotated[str | None, typer.Option(help="Only lots of this part.")] = None,
    supplier: Annotated[str | None, typer.Option(help="Only inspected lots from this supplier.")] = None,
    station: Annotated[str | None, typer.Option(help="Only lots that this station worked on.")] = None,
    since: Annotated[str | None, typer.Option(metavar="DATE", help="Only lots worked on since 2026-03-01.")] = None,
    decision: Annotated[str | None, typer.Option(help="accepted, rejected or incomplete.")] = None,
    as_json: _Json = False,
) -> None:
    """List the stored lots, with each station's yield."""
    from station.store import LotFilter, open_store

    _refuse_strays(context)
    if decision is not None and decision.casefold() not in _DECISIONS:
        raise InputError(f"--decision must be one of {', '.join(_DECISIONS)}, not {decision!r}.")
    wanted = LotFilter(part and _part_name(part), supplier, station, _time(since) if since else None, decision)
    with open_store(db) as store:
        found = store.lots(wanted)
    if as_json:
        print(json.dumps([_lot_json(lot) for lot in found]))
    elif found:
        _print_lots(found)
    else:
        print(f"No {'lots' if wanted == LotFilter() else 'such lot'} in {store.name}.")


def show(
    context: typer.Context,
    serial: str,
    db: _Db = "tripbench.db",
    lot: Annotated[str | None, typer.Option(help="Only in this lot.")] = None,
    everything: Annotated[bool, typer.Option("--all", help="List passing measurements too.")] = False,
    as_json: _Json = False,
) -> None:
    """Show every attempt of one unit, oldest first."""
    from reports.json_format import attempt_json
    from station.store import open_store

    _refuse_strays(context)
    if "://" in serial:
        raise InputError("Give the serial first, and the database with --db.")
    with open_store(db) as store:
        attempts = store.history(serial, lot)
        runs = {run.id: run for name in {each.lot for each in attempts} for run in store.runs(name)}
    if not attempts:
        where = store.name if lot is None else f"lot {lot!r} of {store.name}"
        raise InputError(f"There is no serial {serial!r} in {where}. Letter case and leading zeros count.")
    if as_json:
        print(json.dumps([attempt_json(each) | _origin_json(runs[each.run_id]) for each in attempts]))
        return
    for attempt in attempts:
        _print_attempt(attempt, runs[attempt.run_id], everything)


def _refuse_strays(context: typer.Context) -> None:
    if context.args:
        raise InputError("There are too many arguments. A database goes after --db, and text with spaces in quotes.")


def _part_name(typed: str) -> str:
    from limits.catalog import Catalog

    try:
        return Catalog().entry(typed).name
    except InputError:
        return typed  # Another station may have tested a part whose file is not here.


def _time(typed: str) -> datetime:
    try:
        return datetime.fromisoformat(typed).astimezone(UTC)
    except (ValueError, OverflowError, OSError):
        raise InputError(f"--since {typed!r} is not a date. Write 2026-03-01 or 2026-03-01T08:00.") from None


def _lot_json(lot: "LotSummary") -> dict[str, object]:
    totals = {name: count for name, count in asdict(lot.total).items() if name != "station"}
    return asdict(lot) | {"started": lot.started.isoformat(), "updated": lot.updated.isoformat()} | totals


def _origin_json(run: "Run") -> dict[str, object]:
    return {"station": run.station, "operator": run.operator}


def _table(left: list[str], right: list[str]) -> "Table":
    from rich.table import Table

    table = Table(box=None, pad_edge=False, collapse_padding=True, padding=(0, 2))
    for name in left + right:
        table.add_column(name, justify="right" if name in right else "left", overflow="fold")
    return table


def _counts(tally: "Tally") -> list[str]:
    counts = (tally.units, tally.passed, tally.marginal, tally.failed, tally.errors)
    return [*map(str, counts), str(share(tally.passed, tally.units)) if tally.units else "-"]


def _print_lots(found: list["LotSummary"]) -> None:
    table = _table(["Lot", "Part", "Last tested", "Station"], ["Units", "Pass", "Marginal", "Fail", "Error", "Yield"])
    inspected = any(lot.decision for lot in found)
    if inspected:
        table.add_column("Inspection", overflow="fold")
    for lot in found:
        part = f"{lot.part} (simulated)" if lot.simulated else lot.part
        station = lot.stations[0].station if len(lot.stations) == 1 else f"{len(lot.stations)} stations"
        inspection = [", ".join(filter(None, (lot.decision, lot.supplier)))] if inspected else []
        updated = f"{lot.updated.astimezone():%Y-%m-%d %H:%M}"
        table.add_row(lot.lot, part, updated, station, *_counts(lot.total), *inspection)
        for tally in lot.stations if len(lot.stations) > 1 else ():
            table.add_row("", "", "", f"  {tally.station}", *_counts(tally), style="dim")
    console().print(table)


def _print_attempt(attempt: "Attempt", run: "Run", everything: bool) -> None:
    out = console()
    marks = ", simulated" * attempt.simulated + ", partial" * attempt.partial
    out.print(
        f"{attempt.serial}, lot {attempt.lot}, attempt {attempt.attempt}: "
        f"{attempt.verdict.upper()}, bin {attempt.bin.value} ({attempt.bin.label})",
        style=f"bold {_COLOURS[attempt.verdict]}",
    )
    by = f" by {run.operator}" if run.operator else ""
    out.print(f"{attempt.part}{marks}. {attempt.started.astimezone():%Y-%m-%d %H:%M:%S %z} on {run.station}{by}.")
    if attempt.note:
        out.print(attempt.note)
    table = _table(["Symbol", "Verdict"], ["Value", "±U", "Min", "Max"])
    table.add_column("Note", overflow="fold")
    for each in attempt.measurements:
        if everything or each.verdict in (Verdict.FAIL, Verdict.MARGINAL, Verdict.ERROR):
            value, low, high = (engineering(number, each.unit) for number in (each.value, each.min, each.max))
            spread = engineering(each.uncertainty, each.unit, 2)
            if not each.unit:  # a functional check
                value = "-" if each.value is None else "yes" if each.value else "no"
                spread = low = high = ""
            table.add_row(each.symbol, each.verdict.value, value, spread, low, high, each.note)
    if table.row_count:
        out.print(table)
    out.print()


def register(app: typer.Typer) -> None:
    for command in (lots, show):
        # Typer's own message about a stray argument would repeat it, and it may be a URL with a password.
        app.command(context_settings={"allow_extra_args": True})(command)
