"""Stored settings of an emulator: one line declares the command, its query, its range and its value after *RST.

    class Smu(ScpiEmulator):
        nplc = Setting("SENSe#:{VOLTage|CURRent}:NPLCycles", Number(4e-4, 100), 0.1)      # self.nplc[2, "CURR"]
        output = Setting("OUTPut#[:STATe]", Boolean(), False, charge_s=0.015, then="_apply")    # self.output[1]
        mode = Setting("TRIGger:SWEep", Choice("AUTO", "NORMal"), "AUTO")                 # self.mode.value == "NORM"
        level = Setting("VOLTage [(@)]", Number(0, 6.18), 0.0)                            # self.level[channel]

Values are indexed by the header's suffixes and choices, and then by the listed channel. They can be assigned to.
A `@command` with the same header takes precedence, so a setting can keep its query and have a command of its own.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, Protocol, Self, TypeVar, overload

from instruments.sim.syntax import Call

T = TypeVar("T")


class Style(Protocol):
    """How a model writes its replies."""

    def show_number(self, value: float) -> str: ...

    def show_integer(self, value: int) -> str: ...

    def show_boolean(self, value: bool) -> str: ...


class Kind(Protocol[T]):
    def parse(self, call: Call, default: T) -> T: ...

    def show(self, value: T, style: Style) -> str: ...


@dataclass(frozen=True)
class Number:
    low: float = -math.inf
    high: float = math.inf
    clamps: bool = False  # a value out of range is moved into it, with no error

    def parse(self, call: Call, default: float) -> float:
        if self.clamps and not call.text().isalpha():
            return min(max(call.number(), self.low), self.high)
        return call.number(0, self.low, self.high, default)

    def show(self, value: float, style: Style) -> str:
        return style.show_number(value)


@dataclass(frozen=True)
class Integer:
    low: float = -math.inf
    high: float = math.inf

    def parse(self, call: Call, default: int) -> int:
        return call.integer(0, self.low, self.high, default)

    def show(self, value: int, style: Style) -> str:
        return style.show_integer(value)


class Boolean:
    def parse(self, call: Call, default: bool) -> bool:
        return call.boolean()

    def show(self, value: bool, style: Style) -> str:
        return style.show_boolean(value)


class Choice:
    """Kept, and answered, as the short form."""

    def __init__(self, *mnemonics: str) -> None:
        self.mnemonics = mnemonics

    def parse(self, call: Call, default: str) -> str:
        return call.choice(0, *self.mnemonics)

    def show(self, value: str, style: Style) -> str:
        return value


class Values(dict[Any, T]):
    """One emulator's values of one setting. Whatever has not been set has its default."""

    def __init__(self, default: T | Callable[[Any], T]) -> None:
        self._default = default

    def __missing__(self, index: Any) -> T:
        return self.default(index)

    def default(self, index: Any) -> T:
        return self._default(index) if callable(self._default) else self._default

    @property
    def value(self) -> T:
        """The value of a setting that has no index."""
        return self[()]

    @value.setter
    def value(self, value: T) -> None:
        self[()] = value


@dataclass(eq=False)
class Setting(Generic[T]):
    pattern: str  # the header, and `(@)` or `[(@)]` if it takes a channel list
    kind: Kind[T]
    default: T | Callable[[Any], T]  # or a function of the index
    charge_s: float = 0.0  # spent before the value changes
    then: str | None = None  # a method to call with the index's parts; if it raises ScpiError the old value returns

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    @overload
    def __get__(self, emulator: None, owner: type) -> Self: ...

    @overload
    def __get__(self, emulator: object, owner: type) -> Values[T]: ...

    def __get__(self, emulator: object, owner: type) -> Self | Values[T]:
        if emulator is None:
            return self
        values = vars(emulator)[self.name] = Values(self.default)  # later look-ups find this, and not the descriptor
        return values
