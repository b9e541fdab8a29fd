"""Refreshes the tables of docs/fixture.md from the wiring and the part data: python -m docs.generate_fixture"""

import re
from pathlib import Path

from docs.generate_families import BLOCK, table
from instruments.benchfile import load_bench
from instruments.wiring import Connection, lines_of
from limits.catalog import Catalog
from limits.units import engineering

PAGE = Path(__file__).parent / "fixture.md"


def component(each: Connection) -> str:
    values = [
        engineering(value, unit) for value, unit in ((each.ohm, "Ohm"), (each.farad, "F"), (each.volts, "V")) if value
    ]
    return values[0] if values else "power relay" if each.power else "wire"


def connections(bench: str, switched: bool) -> str:
    chosen = [each for each in load_bench(bench).wiring.connections if bool(each.routes) == switched]
    columns = {
        "Channel": [str(each.relay or "") for each in chosen],
        "From": [f"`{each.a}`" for each in chosen],
        "To": [f"`{each.b}`" for each in chosen],
        "Through": [component(each) for each in chosen],
        "Made for": [", ".join(f"`{route}`" for route in sorted(each.routes)) for each in chosen],
    }
    used = {name: cells for name, cells in columns.items() if any(cells)}
    return table(list(used), zip(*used.values(), strict=True))


def cards() -> str:
    parts = {(part.family, part.package): part for part in (entry.part() for entry in Catalog().entries)}
    rows = []
    for (family, package), part in parts.items():
        roles = frozenset(pin.role for pin in part.pinout)
        lines = [" + ".join(f"`{line}`" for line in lines_of(pin.role, roles)) or "open" for pin in part.pinout]
        cells = [f"{pin.name}: {line}" for pin, line in zip(part.pinout, lines, strict=True)]
        rows.append([f"{family}, {package}", *cells, *["-"] * (6 - len(cells))])
    return table(["Card", *(f"Pin {number}" for number in range(1, 7))], rows)


def refreshed() -> str:
    def block(match: re.Match[str]) -> str:
        opening, kind, bench, closing = match.groups()
        return f"{opening}{cards() if kind == 'cards' else connections(bench, kind == 'switched')}\n{closing}"

    return BLOCK.sub(block, PAGE.read_text(encoding="utf-8"))


if __name__ == "__main__":
    PAGE.write_text(refreshed(), encoding="utf-8", newline="\n")
