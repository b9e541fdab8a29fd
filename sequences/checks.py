"""The functional checks that the station adds to a datasheet's rows. Each reads 1 if it holds, and 0 if not."""

from limits.functions import Cell, Function
from limits.part import Band, Condition, Parameter


def _check(function: Function) -> Parameter:
    return Parameter(
        symbol=function.name,
        function=function,
        cell=Cell.LOWER,
        unit="",
        min=1.0,
        typ=None,
        max=1.0,
        datasheet_min=None,
        datasheet_max=None,
        band=Band(1.0, 1.0, 1.0),
        at=Condition(0.0),
        condition="",
        description=function.description,
        circuit="check",
        basis="derived",
    )


CONTACT, WAKES, RELEASE_RULE = _check(Function.CONTACT), _check(Function.WAKES), _check(Function.RELEASE_RULE)
