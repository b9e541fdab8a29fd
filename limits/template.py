"""Writes one part out as a commented file of its own, for a user to change into another part."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping
from decimal import Decimal

from limits.catalog import Entry
from limits.resolve import evaluate
from limits.schema import BehaviourEntry, RowEntry

HEADER = """\
A tripbench part file. Every figure, note and assumption in it is still that of {like}: compare each with your \
datasheet, delete the rows that it lacks, and add those that it has. Then run `tripbench parts check` on this file. \
docs/part-files.md describes every field."""

ROWS = """\
# A [[row]] for each line of the electrical table. Values are in V, A, s and Ohm, with no prefix: 6 µA is 6e-6.
#   symbol         the datasheet's name for it, in ASCII
#   function       what it is, which decides how it is measured
#   min, typ, max  leave out what the datasheet leaves out; "VDD-0.1" is relative to the supply
#   grades         limits over a wider range of temperature, chosen with --grade
#   cell           "upper" or "lower", in a two-cell part
#   circuit        a label for the datasheet's test circuit
#   basis, note    "derived" or "assumed" where you depart from the datasheet, and why
# The test condition. What you leave out is worked out from the limits.
#   cell_v         the voltage on each cell that is not being moved
#   from_v, to_v   a delay's step, on the cell or the sense pin
#   sense_v        the sense pin's voltage, or "floating"
#   current_a      the load on an output or a FET
#   series_ohm     the resistor in the cell's lead with which the limits hold"""

BEHAVIOUR = {
    "releases_alone": "An over-discharge ends with no charger, once the cell is above its release level.",
    "charger_releases_at": 'With a charger, an over-discharge ends at the "detect" or the "release" level.',
    "charger_v": "The sense voltage that the station applies as a charger.",
    "charger_below_v": "The chip sees a charger below this sense voltage.",
    "wakes_below_v": "A chip that does not release alone still does so with its sense pin below this.",
    "rest_v": "The sense voltage at which both current protections let go.",
    "charge_current_releases_above_v": "A charge over-current ends above this sense voltage.",
    "unstated_delay_s": "The longest that a release with no row of its own may take.",
    "delay_shortening_ratio": "How many times shorter the delays are in the test mode; 1 if there is none.",
    "never_both_off": "Over-charge has priority, and the two outputs are never low together.",
    "overcharge_masks_overcurrent": "Over-current is not detected above the over-charge threshold.",
    "charger_timeout": "A charger seen for longer than the over-charge delay turns charging off.",
    "thermal_k_per_w": "Junction to ambient, for a part with its FETs inside.",
    "max_junction_c": "The highest junction temperature, for a part with its FETs inside.",
}
ROW_ORDER = ("symbol", "function", "description", "cell", "circuit", "unit", "min", "typ", "max")
EXPRESSIONS = ("min", "typ", "max", "from_v", "to_v", "sense_v")


def part_file(like: Entry, name: str, manufacturer: str) -> str:
    file, package = like.file, like.file.parts[like.name].package
    lines = [
        *textwrap.wrap(HEADER.format(like=like.name), 118, initial_indent="# ", subsequent_indent="# "),
        "format = 1",
        _pair("family", name),
        _pair("manufacturer", manufacturer) + "  # Tells apart parts of one name: MAKER:PART.",
        _pair("cells", file.cells),
        _pair("idle_v", file.idle_v) + "  # The datasheet's usual voltage on each cell.",
        _pair("suffixes", file.suffixes) + "  # Endings that change no limit.",
        "# What the datasheet leaves open, and you decided. `tripbench parts show` lists these.",
        "assumptions = [",
        *(f"  {_toml(each)}," for each in file.assumptions),
        "]",
        "",
        "# Each pin's role, and its absolute maximum ratings in volts against VSS. The station keeps within them.",
        "# Roles: vdd, mid, vss, sense, charge, discharge, pack, source, temperature, unused.",
        "[pins]",
        *(_pair(pin, file.pins[pin].model_dump(exclude_none=True)) for pin in dict.fromkeys(file.packages[package])),
        "",
        "# The pins in order, from pin 1.",
        "[packages]",
        _pair(package, file.packages[package]),
        "",
        "# From the datasheet's description of how the chip works.",
        "[behaviour]",
        *_behaviour(file.behaviour_of(like.name)),
        "",
        "[parts]",
        _pair(name, {"package": package}),
        "",
        ROWS,
    ]
    for row in file.rows_of(like.name):
        lines += ["", f"# {row.description or row.function.description}", "[[row]]"]
        lines += _row(row, file.parts[like.name].values)
    return "\n".join(lines) + "\n"


def _behaviour(behaviour: BehaviourEntry) -> Iterator[str]:
    for field, value in behaviour.model_dump().items():
        yield f"# {BEHAVIOUR[field]}"
        yield f"# {field} =" if value is None else _pair(field, value)


def _row(row: RowEntry, values: Mapping[str, float]) -> Iterator[str]:
    def plain(field: str, value: object) -> object:
        """The family's named values become numbers. What follows VDD must stay as it is."""
        named = field in EXPRESSIONS and isinstance(value, str) and not re.match(r"\s*(VDD|floating)\b", value)
        return evaluate(str(value), values) if named else value

    fields = row.model_dump(exclude_defaults=True, exclude={"when", "grades"})
    for field in dict.fromkeys((*ROW_ORDER, *fields)):
        if field in fields:
            yield _pair(field, plain(field, fields[field]))
    for grade, limits in row.grades.items():
        sides = {side: plain(side, value) for side, value in limits.model_dump(exclude_none=True).items()}
        yield f"grades.{_pair(grade, sides)}"


def _pair(key: str, value: object) -> str:
    return f"{key if re.fullmatch('[A-Za-z][A-Za-z0-9_]*', key) else _toml(key)} = {_toml(value)}"


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(_pair(key, each) for key, each in value.items()) + " }"
    if isinstance(value, float):
        return _number(value)
    return json.dumps(value, ensure_ascii=False)  # Text, whole numbers, truth values and lists are the same in JSON.


def _number(value: float) -> str:
    """With an exponent that matches the datasheet's prefix: 300e-6."""
    if value == 0 or 0.1 <= abs(value) < 1000:
        return repr(value)
    number = Decimal(repr(value))
    exponent = number.adjusted() // 3 * 3
    return f"{number.scaleb(-exponent).normalize():f}e{exponent}"
