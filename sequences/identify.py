"""Which codes a chip's measurements fit."""

from collections.abc import Iterable, Sequence
from typing import Protocol

from limits.functions import Function as F
from limits.functions import PinRole
from limits.part import RELEASES, Parameter, Part
from sequences.checks import RELEASE_RULE, WAKES
from sequences.circuits.waking import Rule, between_v, rule_of

# The rows that a code sets. Their values do not depend on the conditions of the code that the chip was tested as.
TELLING = (
    *RELEASES,
    *(each for level, hysteresis, _ in RELEASES.values() for each in (level, hysteresis)),
    F.OVERCURRENT_DETECT,
    F.CHARGE_CURRENT_DETECT,
    F.SHORT_DETECT,
    F.OVERCURRENT_TRIP,
    F.CHARGE_CURRENT_TRIP,
)


class Measured(Protocol):
    @property
    def symbol(self) -> str: ...

    @property
    def value(self) -> float | None: ...

    @property
    def uncertainty(self) -> float | None: ...

    @property
    def note(self) -> str: ...


def card_of(part: Part) -> tuple[str, tuple[PinRole, ...]]:
    """Parts that agree in this share a socket card."""
    return part.package, tuple(pin.role for pin in part.pinout)


def fitting_codes(candidates: Iterable[Part], tested_as: Part, measurements: Sequence[Measured]) -> list[str]:
    """The candidates with the same pins that no threshold and no release behaviour rules out.

    A chip that never woke, or of which nothing telling was measured, fits none.
    """
    by_symbol = {each.symbol: each for each in measurements}
    telling = [
        (row, found)
        for function in TELLING
        for row in tested_as.rows(function)
        if (found := by_symbol.get(row.symbol)) and found.value is not None
    ]
    wakes = by_symbol.get(WAKES.symbol)
    if not telling or (wakes and not wakes.value):
        return []
    rule = by_symbol.get(RELEASE_RULE.symbol)
    return [
        part.name
        for part in candidates
        if card_of(part) == card_of(tested_as)
        and (rule is None or rule.value is None or _follows(part, tested_as, rule.note))
        and all(_within(part, tested_as, row, found) for row, found in telling)
    ]


def _follows(part: Part, tested_as: Part, seen: str) -> bool:
    rule = rule_of(part, between_v(tested_as))
    return any(seen == str(Rule(rule.alone, early)) for early in (True, False) if rule.early in (None, early))


def _within(part: Part, tested_as: Part, row: Parameter, found: Measured) -> bool:
    alike = [each for each in part.rows(row.function) if each.cell is row.cell] or part.rows(row.function)
    theirs = min(alike, key=lambda each: abs(each.at.cell_v - row.at.cell_v), default=None)
    # A release level is measured with the sense pin as the tested code needs it, which may not suit another version.
    other_version = (part.behaviour.releases_alone, part.behaviour.charger_releases_at) != (
        tested_as.behaviour.releases_alone,
        tested_as.behaviour.charger_releases_at,
    )
    if theirs is None or found.value is None or (other_version and row.function is F.OVERDISCHARGE_RELEASE):
        return True
    slack = found.uncertainty or 0.0
    return theirs.band.low - slack <= found.value <= theirs.band.high + slack
