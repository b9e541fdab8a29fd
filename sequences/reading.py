"""What a sequence hands back, and the ways in which it can end early."""

import math
from dataclasses import dataclass

from instruments.roles import Record
from limits.part import Parameter


class ContactError(Exception):
    """The chip is missing, badly seated, turned or shorted. It says nothing about the chip's limits."""


class Stopped(Exception):
    """The operator or a signal asked for the unit to end."""


class WrongState(Exception):
    """The chip is not in the state that a measurement starts from."""


@dataclass(frozen=True)
class Estimate:
    value: float
    uncertainty: float  # expanded, k = 2

    def plus(self, other: "Estimate", sign: float = 1.0) -> "Estimate":
        return Estimate(self.value + sign * other.value, math.hypot(self.uncertainty, other.uncertainty))

    def widened(self, *terms: float) -> "Estimate":
        return Estimate(self.value, math.hypot(self.uncertainty, *terms))


Traces = tuple[tuple[str, Record], ...]


@dataclass(frozen=True)
class Reading:
    row: Parameter
    estimate: Estimate | None  # None: the chip never switched, and `note` says more
    method: str
    note: str = ""
    traces: Traces = ()
    condition: str = ""  # if it is not the row's
    undecidable: bool = False  # the value cannot be told from outside, so it neither passes nor fails


def check(row: Parameter, holds: bool, note: str = "") -> Reading:
    return Reading(row, Estimate(float(holds), 0.0), "check", note)


def near_limit(row: Parameter, estimate: Estimate, guard_band: float = 1.0) -> bool:
    """Whether a finer measurement could change the verdict."""
    reach = (max(guard_band, 1.0) + 0.25) * estimate.uncertainty
    return any(abs(estimate.value - limit) < reach for limit in (row.min, row.max) if limit is not None)
