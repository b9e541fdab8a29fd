"""Finds a threshold by trials that each answer yes or no."""

from collections.abc import Callable
from dataclasses import dataclass

from limits.part import Parameter
from sequences.reading import Estimate, near_limit
from sequences.unit_state import UnitState

# The bracket's width when a search ends, as a share of the row's window.
FINE = 0.02
COARSE = 0.12


@dataclass(frozen=True)
class Outcome:
    estimate: Estimate | None
    note: str = ""
    never: bool = False  # it did not switch even at the far end


def search(
    switches: Callable[[float], bool],
    near: float,
    far: float,
    enough: Callable[[Estimate], bool],
    unit: str,
    *,
    guess: Estimate | None = None,
    exact: Callable[[float], float] = float,
) -> Outcome:
    """Bisect between `near`, which should not switch the chip, and `far`, which should.

    With a guess it first tries just either side of that, and steps outwards. The value counts only once a trial has
    come out each way. `exact` gives the level that the source really makes.
    """
    sign = 1.0 if far > near else -1.0
    held = switched = False
    stride = guess.uncertainty if guess else 0.0
    while True:
        bracket = Estimate((near + far) / 2, abs(far - near) / 2)
        level = bracket.value
        if guess and not (held and switched):
            tried = near + 2 * sign * stride if held else far - 2 * sign * stride if switched else None
            tried = guess.value - sign * stride if tried is None else tried
            stride *= 1.5 if held or switched else 1.0
            level = tried if sign * near < sign * tried < sign * far else level
        level = exact(level)
        if (enough(bracket) and (held and switched)) or not sign * near + 1e-9 < sign * level < sign * far - 1e-9:
            break
        if enough(Estimate(bracket.value, 2 * bracket.uncertainty)) and not (held and switched):
            break
        if switches(level):
            far, switched = level, True
        else:
            near, held = level, True
    if not switched:
        return Outcome(None, f"did not switch as far as {near:.4g} {unit}", never=True)
    if not held:
        return Outcome(None, f"switched already at {far:.4g} {unit}")
    return Outcome(bracket)


def finely(window: float) -> Callable[[Estimate], bool]:
    return lambda bracket: 2 * bracket.uncertainty <= FINE * window


def for_verdict(unit: UnitState, row: Parameter, error: float = 0.0, sign: float = 1.0) -> Callable[[Estimate], bool]:
    """The fast method stops at a coarse bracket, unless that lies near a limit. `error` is all else that is in U."""

    def enough(bracket: Estimate) -> bool:
        clear = not near_limit(row, Estimate(sign * bracket.value, bracket.uncertainty + error), unit.guard_band)
        return 2 * bracket.uncertainty <= 1.02 * row.window * (COARSE if unit.fast and clear else FINE)

    return enough


def first_guess(unit: UnitState, row: Parameter, value: float | None = None) -> Estimate | None:
    """Most chips lie near the typical value, or near what their other readings imply."""
    return Estimate(row.band.nominal if value is None else value, COARSE * row.window / 2) if unit.fast else None
