"""A table as people read it, which the workbook and the HTML report each draw in their own way."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

# Characters that XML forbids or that no font shows, and overrides that would make a serial read backwards.
_UNSHOWABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\u202d\u202e\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True, slots=True)
class Number:
    value: float | None
    decimals: int = 0
    percent: bool = False  # `value` is a fraction
    tone: str = ""  # pass, marginal, fail or error

    def __str__(self) -> str:
        if self.value is None:
            return "–"
        if self.percent:
            return f"{100 * self.value:.{self.decimals}f} %"
        return f"{self.value:z,.{self.decimals}f}"


@dataclass(frozen=True, slots=True)
class Marked:
    text: str
    tone: str

    def __str__(self) -> str:
        return self.text


Cell = str | Number | Marked


@dataclass(frozen=True, slots=True)
class Table:
    title: str
    headers: tuple[str, ...]
    rows: Sequence[tuple[Cell, ...]]
    note: str = ""

    def numeric(self, column: int) -> bool:
        return any(isinstance(row[column], Number) for row in self.rows)


def share(count: int, of: int) -> Number:
    """With enough decimals that one bad unit in a long lot does not round to 100 %."""
    return Number(count / of if of else None, max(1, len(str(of)) - 2), percent=True)


def two_digits(value: float) -> float:
    return float(f"{value:.2g}")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def utc(time: datetime) -> str:
    return time.astimezone(UTC).strftime("%Y-%m-%d %H:%M")


def showable(text: str) -> str:
    return _UNSHOWABLE.sub(lambda found: found[0].encode("unicode_escape").decode("ascii"), text)
