"""Refreshes the generated blocks of docs/families/*.md from the part data: python docs/generate_families.py

A block runs from `<!-- KIND ARGUMENTS -->` to `<!-- end -->`. The text between blocks is written by hand.
"""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from limits.catalog import BUILT_IN, read_family
from limits.functions import Function as F
from limits.functions import PinRole
from limits.part import Parameter, Part
from limits.units import engineering

FOLDER = Path(__file__).parent / "families"
BLOCK = re.compile(r"(<!-- (\w+) ?([^\n]*?) -->\n).*?(<!-- end -->)", re.DOTALL)
CODE_COLUMNS = (
    F.OVERCHARGE_DETECT,
    F.OVERCHARGE_RELEASE,
    F.OVERDISCHARGE_DETECT,
    F.OVERDISCHARGE_RELEASE,
    F.OVERCURRENT_DETECT,
    F.CHARGE_CURRENT_DETECT,
)
RIGHT_SIDE = (PinRole.CHARGE, PinRole.PACK, PinRole.DISCHARGE, PinRole.TEMPERATURE, PinRole.SENSE)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [" | ".join(header), " | ".join(["---"] * len(header)), *(" | ".join(row) for row in rows)]
    return "".join(f"| {line} |\n" for line in lines)


def limits(row: Parameter) -> list[str]:
    return [engineering(each, row.unit) for each in (row.min, row.typ, row.max)]


def drawing(part: Part, labels: dict[str, str]) -> str:
    """`labels` says what is on each pin. Those of VDD and the middle pin describe the cell below it."""
    if unknown := set(labels) - {pin.name for pin in part.pinout}:
        raise ValueError(f"{part.name} has no pin {unknown.pop()}")
    left = []
    for pin in filter(None, (part.pin(PinRole.VDD), part.pin(PinRole.MID))):
        left += [("+--[R]--", pin.name), (f"{labels.get(pin.name, 'bias')} (V)      ", "")]
    if part.cells == 1:
        left += [("|       ", "")]
    left += [("+-------", pin.name) for pin in filter(None, (part.pin(PinRole.VSS), part.pin(PinRole.SOURCE)))]
    names = [pin.name for role in RIGHT_SIDE if (pin := part.pin(role))]
    right = {round(index * (len(left) - 1) / max(len(names) - 1, 1)): name for index, name in enumerate(names)}
    margin = max(len(wire) for wire, _ in left)
    edge = f"+{'-' * 14}+"
    lines = [" " * margin + edge]
    for index, (wire, name) in enumerate(left):
        other = right.get(index, "")
        lines.append(f"{wire:>{margin}}| {name:<6}{other:>6} |" + f"-- {labels.get(other, 'not driven')}" * bool(other))
    lines.append(f"{'earth     ':>{margin}}{edge}")
    return "```text\n" + "\n".join(lines) + "\n```\n"


def circuit(part: Part, arguments: str) -> str:
    """`arguments` is `NAME[,NAME]: PIN=LABEL; ...`, where a name is a circuit's or a row's."""
    named, _, pins = arguments.partition(":")
    names = [each.strip() for each in named.split(",")]
    rows = [row for row in part.parameters if row.circuit in names or row.symbol in names]
    labels = {pin.strip(): label.strip() for pin, _, label in (each.partition("=") for each in pins.split(";"))}
    cells = ([row.symbol, row.description, *limits(row), row.condition or "-"] for row in rows)
    return drawing(part, labels) + "\n" + table(["Symbol", "Parameter", "Min", "Typ", "Max", "Applied"], cells)


def pins(parts: Sequence[Part]) -> str:
    by_package = {part.package: part for part in parts}

    def numbers(name: str, part: Part) -> str:
        return ", ".join(str(number) for number, pin in enumerate(part.pinout, 1) if pin.name == name)

    rows = (
        [
            pin.name,
            *(numbers(pin.name, part) for part in by_package.values()),
            f"{pin.lowest} to {pin.highest}" if pin.lowest else "-",
        ]
        for pin in dict.fromkeys(parts[0].pinout)
    )
    return table(["Pin", *by_package, "Absolute maximum rating"], rows)


def codes(parts: Sequence[Part]) -> str:
    def typical(part: Part, function: F) -> str:
        return f"{row.band.nominal:.3f}" if (row := part.row(function)) else "-"

    fullest = max(parts, key=lambda part: len(part.parameters))
    rows = ([part.name, *(typical(part, each) for each in CODE_COLUMNS), f"{part.idle_v:g}"] for part in parts)
    return table(["Code", *(fullest.need(each).symbol for each in CODE_COLUMNS), "Idle bias"], rows)


def departures(parts: Sequence[Part]) -> str:
    """Each sentence of the rows' notes once, with the rows and codes that it applies to."""
    found: dict[str, dict[str, list[str]]] = {}
    for part in parts:
        for row in part.parameters:
            if row.note and row.function is not F.NOT_TESTABLE:
                for note in re.split(r" (?=To suit this code)", row.note):
                    found.setdefault(note, {}).setdefault(row.symbol, []).append(part.name.removeprefix(part.family))
    rows = []
    for note, by_symbol in found.items():
        groups: dict[str, list[str]] = {}
        for symbol, names in by_symbol.items():
            groups.setdefault("all" if len(names) == len(parts) else ", ".join(names), []).append(symbol)
        rows += [[", ".join(symbols), *[names] * (len(parts) > 1), note] for names, symbols in groups.items()]
    rows.sort(key=lambda row: len(parts) > 1 and row[1] != "all")
    return table(["Rows", *["Codes"] * (len(parts) > 1), "Departure or assumption"], rows)


def untestable(part: Part) -> str:
    rows = ([row.symbol, row.description, *limits(row), row.note] for row in part.rows(F.NOT_TESTABLE))
    return table(["Symbol", "Parameter", "Min", "Typ", "Max", "Why"], rows)


def refreshed(page: Path) -> str:
    """The page as it should be. Its tables are those of the code that `<!-- part NAME -->` names."""
    parts = [entry.part() for entry in read_family(BUILT_IN / f"{page.stem}.toml")]
    part = parts[0]

    def block(match: re.Match[str]) -> str:
        nonlocal part
        opening, kind, arguments, closing = match.groups()
        if kind == "part":
            (part,) = (each for each in parts if each.name == arguments)
        makers = {
            "part": lambda: (
                f"The tables give the limits of {part.name} at 25 °C"
                + (f"; `--grade` also takes {' and '.join(part.grades[1:])}" if part.grades[1:] else "")
                + f". The idle bias is {part.idle_v:g} V{' a cell' * (part.cells > 1)}.\n"
            ),
            "pins": lambda: pins(parts),
            "codes": lambda: codes(parts),
            "circuit": lambda: circuit(part, arguments),
            "departures": lambda: departures(parts),
            "assumptions": lambda: "".join(f"- {each}\n" for each in part.assumptions),
            "untestable": lambda: untestable(part),
        }
        return f"{opening}{makers[kind]()}\n{closing}"

    return BLOCK.sub(block, page.read_text(encoding="utf-8"))


if __name__ == "__main__":
    for page in sorted(FOLDER.glob("*.md")):
        page.write_text(refreshed(page), encoding="utf-8", newline="\n")
