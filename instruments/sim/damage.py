"""Ways to spoil the text of a command or of a reply, in any of the dialects."""

import random
import re
from functools import lru_cache

from instruments.sim.syntax import split_outside_quotes

_LITERAL = re.compile(r"(?<![\w.])[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?")
_SETTING = re.compile(r"([\w.\[\]]+\s*=\s*|[:*\w]+\s+)(?!\(@)(\S.*)")  # an assignment, or a header and parameters
_DECIMAL = re.compile(rb"([+-]?)\d+\.(\d+)(?:([eE])[+-]?\d+)?")
_READING = re.compile(r"^:?(MEAS|READ|FETC)|\.measure\.(iv|[ivrp])\(", re.IGNORECASE)
_NOISE = b"\x00\xff~$x"
CLAMPED_TO = 0.9


@lru_cache(4096)
def header_of(command: str) -> str:
    """What stays the same when the command is sent with other values."""
    if re.match(r"[\w.]+\(", command):
        return re.sub(r"#(, ?#)+", "#", _LITERAL.sub("#", command))
    return re.split(r"[\s=]", command, maxsplit=1)[0].removeprefix(":")


def is_query(command: str) -> bool:
    return header_of(command).endswith("?") or command.startswith("print")


def is_reading(command: str) -> bool:
    return is_query(command) and _READING.search(command) is not None


@lru_cache(4096)
def rejected(command: str) -> str | None:
    """The setting with a value that its instrument must refuse, in its own words. None if it sets no value."""
    setting = None if is_query(command) else _SETTING.fullmatch(command)
    if setting is None:
        return None
    if "=" in setting[1]:
        return setting[1] + "nil"
    return setting[1] + ",".join(["REFUSED", *split_outside_quotes(setting[2], ",")[1:]])


@lru_cache(4096)
def clamped(command: str) -> str | None:
    """The setting with its largest number cut down. None if it has no number but zero."""
    setting = None if is_query(command) else _SETTING.fullmatch(command)
    if setting is None:
        return None
    values = setting[2]
    literals = _LITERAL.finditer(values.partition("(@")[0])
    largest = max(literals, key=lambda each: abs(float(each[0])), default=None)
    if largest is None or not float(largest[0]):
        return None
    return f"{setting[1]}{values[: largest.start()]}{float(largest[0]) * CLAMPED_TO:.10g}{values[largest.end() :]}"


def field_of(data: bytes, index: int, count: int) -> range:
    """Where the answer to query `index` of `count` lies. The whole line, if they cannot be told apart."""
    if data.startswith(b"#"):
        return range(2 + int(data[1:2]))  # noise in a block's samples is just other samples, so take its header
    fields = list(re.finditer(rb'(?:"[^"]*"|[^;\r\n])+', data))
    return range(*fields[index].span()) if len(fields) == count else range(max(len(data.rstrip()), 1))


def garbled(data: bytes, field: range, rng: random.Random) -> bytes:
    at = rng.choice(field)
    return data[:at] + bytes([rng.choice(_NOISE)]) + data[at + 1 :]


def truncated(data: bytes, field: range, rng: random.Random) -> bytes:
    """Cut short but still ended by a line feed, so that it looks whole."""
    return data[: len(data) // 2 if data.startswith(b"#") else rng.choice(field)] + b"\n"


def with_code(data: bytes, field: range, decimals: bytes, rng: random.Random) -> bytes:
    """One number of the field replaced by 9.`decimals`E+37, in the format that it had."""
    numbers = list(_DECIMAL.finditer(data, field.start, field.stop))
    if not numbers:
        return data
    number = rng.choice(numbers)
    code = number[1] + b"9." + decimals.ljust(len(number[2]), b"0") + (number[3] or b"E") + b"+37"
    return data[: number.start()] + code + data[number.end() :]
