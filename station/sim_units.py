"""Reads the simulated chips that `--sim-units` lists."""

import difflib
import unicodedata
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from instruments.sim.units import SimUnit, check_unit
from limits.catalog import Catalog
from limits.errors import InputError
from limits.part import ROOM_GRADE, Part
from limits.quantities import is_blank
from limits.tables import Row, read_table
from station.serials import serials_of

_OPTIONAL = ("part", "fault", "shortening_masks")
_ANSWERS = {"": True, "yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}


def read_sim_units(path: Path, socket: Part, catalog: Catalog) -> list[SimUnit]:
    """`socket` is the part that the lot is tested as, and what a row holds unless it names another."""
    table = read_table(path, ["serial"], _OPTIONAL)

    @cache
    def named(number: str) -> Part:
        entry = catalog.entry(number)
        return entry.part(socket.grade if socket.grade in entry.part().grades else ROOM_GRADE)

    units = []
    for serial, row in zip(serials_of(table.rows), table.rows, strict=True):
        number, fault, masks = (_text(row, column) for column in _OPTIONAL)
        if masks.casefold() not in _ANSWERS:
            raise row.error(f"shortening_masks: {masks!r} is not yes or no")
        fault = unicodedata.normalize("NFKC", fault).replace("−", "-").replace("–", "-")
        try:
            part = named(number) if number else socket
        except InputError as error:
            raise row.error(str(error)) from None
        unit = SimUnit(serial, part, _values(row, table.extra, part), fault, _ANSWERS[masks.casefold()])
        try:
            check_unit(unit, socket)
        except InputError as error:
            raise row.error(str(error)) from None
        units.append(unit)

    parts = {socket, *(unit.part for unit in units)}
    for column in table.extra:
        if not any(part.find(column) for part in parts):
            raise InputError(f"{path}: {_unknown(column, socket)}")
    return units


def _text(row: Row, column: str) -> str:
    return "" if is_blank(row.text(column)) else row.text(column)


def _values(row: Row, columns: Sequence[str], part: Part) -> dict[str, float]:
    values = {}
    for column in columns:
        parameter = part.find(column)
        if parameter is None:
            if _text(row, column):
                raise row.error(_unknown(column, part))
        elif (value := row.quantity(column, parameter.unit)) is not None:
            values[parameter.symbol] = value
    return values


def _unknown(column: str, part: Part) -> str:
    names = {name.casefold(): name for name in (*_OPTIONAL, *(row.symbol for row in part.parameters))}
    close = ", ".join(names[key] for key in difflib.get_close_matches(column.casefold(), names))
    hint = f"Did you mean {close}?" if close else "Rename or delete it."
    return f"the column {column!r} is not serial, part, fault or a symbol of {part.name}. {hint}"
