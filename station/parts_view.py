"""What `tripbench parts` prints."""

from collections.abc import Sequence

from rich.table import Table

from limits.functions import Function as F
from limits.part import ROOM_GRADE, Parameter, Part
from limits.units import engineering
from station.console import console


def summary_json(part: Part) -> dict[str, object]:
    return {
        "part": part.name,
        "manufacturer": part.manufacturer,
        "family": part.family,
        "cells": part.cells,
        "package": part.package,
        "grades": part.grades,
    }


def part_json(part: Part) -> dict[str, object]:
    rows = [_row_json(row) for row in part.parameters]
    return summary_json(part) | {"grade": part.grade, "parameters": rows, "assumptions": part.assumptions}


def _row_json(row: Parameter) -> dict[str, object]:
    return {
        "symbol": row.symbol,
        "min": row.min,
        "typ": row.typ,
        "max": row.max,
        "unit": row.unit,
        "condition": row.condition,
        "basis": row.basis,
        "function": row.function,
        "description": row.description,
        "note": row.note,
    }


def _table(*columns: str) -> Table:
    """A name that starts with > is a column of numbers."""
    table = Table(box=None, pad_edge=False)
    for name in columns:
        table.add_column(name.lstrip(">"), justify="right" if name.startswith(">") else "left", overflow="fold")
    return table


def _typical(part: Part, *functions: F) -> str:
    row = next((row for function in functions for row in part.rows(function)), None)
    return engineering(row.band.nominal, row.unit) if row else "-"


def print_list(parts: Sequence[Part]) -> None:
    table = _table("Part", "Maker", ">Cells", "Package", ">Over-charge", ">Over-discharge", ">Over-current")
    for part in parts:
        table.add_row(
            part.name,
            part.manufacturer,
            str(part.cells),
            part.package,
            _typical(part, F.OVERCHARGE_DETECT),
            _typical(part, F.OVERDISCHARGE_DETECT),
            _typical(part, F.OVERCURRENT_DETECT, F.OVERCURRENT_TRIP),
        )
    console().print(table)


def _kind(part: Part) -> str:
    fets = "integrated" if part.integrated else "external"
    return f"{'one cell' if part.cells == 1 else 'two cells'}, {fets} FETs, {part.package}"


def _release_rule(part: Part) -> str:
    level = "release level" if part.behaviour.charger_releases_at == "release" else "detection threshold"
    alone = "at its release level" if part.behaviour.releases_alone else "never"
    rule = f"An over-discharge ends at its {level} with a charger, and {alone} without one."
    if part.behaviour.releases_alone or part.behaviour.wakes_below_v is None:
        return rule
    return f"{rule} A weak charger (sense pin below {part.behaviour.wakes_below_v:g} V) ends it at the release level."


def print_part(part: Part) -> None:
    out = console()
    out.print(f"{part.name} (maker: {part.manufacturer}): {_kind(part)}", style="bold")
    others = ", ".join(grade for grade in part.grades if grade != part.grade)
    out.print(f"Limits of grade {part.grade}." + (f" Also, with --grade: {others}." if others else ""))
    if part.grade != ROOM_GRADE:
        out.print(f"A row with no limits for this grade keeps its {ROOM_GRADE} ones.")
    out.print(_release_rule(part), end="\n\n")

    notes = list(dict.fromkeys(row.note for row in part.parameters if row.note))
    wide = out.width >= 140
    table = _table("Symbol", *["Parameter"] * wide, ">Min", ">Typ", ">Max", "Condition", "Basis")
    for row in part.parameters:
        limits = (engineering(value, row.unit) for value in (row.min, row.typ, row.max))
        condition = "not testable" if row.function is F.NOT_TESTABLE else row.condition
        basis = row.basis + (f" [{notes.index(row.note) + 1}]" if row.note else "")
        table.add_row(row.symbol, *[row.description] * wide, *limits, condition, basis)
    out.print(table)
    if notes:
        out.print()
    for number, note in enumerate(notes, 1):
        out.print(f"[{number}] {note}")

    pins = _table(">Pin", "Name", "Role", "Absolute maximum rating")
    for number, pin in enumerate(part.pinout, 1):
        rating = f"{pin.lowest or '-'} to {pin.highest or '-'}" if pin.lowest or pin.highest else ""
        pins.add_row(str(number), pin.name, pin.role, rating)
    out.print()
    out.print(pins)
    if part.assumptions:
        out.print("\nAssumptions", style="bold")
    for assumption in part.assumptions:
        out.print(f"- {assumption}")


def print_checked(part: Part, full_name: str | None) -> None:
    """With what the author may not have meant: what will not be screened, and what will be applied instead."""
    untestable = [row for row in part.parameters if row.function is F.NOT_TESTABLE]
    measured = [row for row in part.parameters if row not in untestable]
    recorded = [row for row in measured if row.min is None and row.max is None]
    print(
        f"{part.name}: {_kind(part)}; {len(measured) - len(recorded)} rows with limits; grades {', '.join(part.grades)}"
    )
    if full_name:
        print(f'  Another maker has a part of this name. Select this one as "{full_name}".')
    for label, rows in (
        ("Recorded but not judged, having no min or max", recorded),
        ("Not testable", untestable),
        ("Derived or assumed (see `tripbench parts show`)", [row for row in measured if row.basis != "datasheet"]),
    ):
        if rows:
            print(f"  {label}: {', '.join(row.symbol for row in rows)}")
    if not (part.rows(F.OVERCURRENT_DETECT) or part.rows(F.OVERCURRENT_TRIP)):
        print("  There is no over-current row, so that protection will not be tested.")
