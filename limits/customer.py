"""A customer's limits, which may tighten the datasheet's and never widen them."""

import difflib
import math
from dataclasses import replace
from pathlib import Path

from limits.functions import Function
from limits.part import Parameter, Part
from limits.quantities import is_blank
from limits.tables import Row, read_table
from limits.units import engineering

_HEADERS = {
    "symbol": ("符号",),
    "min": ("minimum", "lsl", "lower limit", "最小值", "下限"),
    "max": ("maximum", "usl", "upper limit", "最大值", "上限"),
    "unit": ("units", "单位"),
}


def apply_limits(part: Part, path: Path | str) -> Part:
    """`part` with the test limits of the table at `path`. A side that is empty or a dash keeps its limit."""
    changed: dict[str, Parameter] = {}
    lines: dict[str, int] = {}
    for row in read_table(path, ["symbol", "min", "max"], ["unit"], aliases=_HEADERS).rows:
        parameter = _named(part, row)
        if parameter.symbol in lines:
            raise row.error(f"{parameter.symbol} is also in row {lines[parameter.symbol]}. Keep one")
        lines[parameter.symbol] = row.line
        changed[parameter.symbol] = _tightened(parameter, row)
    return replace(part, parameters=tuple(changed.get(each.symbol, each) for each in part.parameters))


def _named(part: Part, row: Row) -> Parameter:
    symbol = row.text("symbol")
    if not symbol:
        raise row.error("the symbol is missing. Fill it in, or delete the row")
    if parameter := part.find(symbol):
        return parameter
    known = {each.symbol.casefold(): each.symbol for each in part.parameters}
    close = ", ".join(known[key] for key in difflib.get_close_matches(symbol.casefold(), known))
    hint = f"Did you mean {close}?" if close else "Check the spelling."
    raise row.error(f"{part.name} has no symbol {symbol!r}. {hint} `tripbench parts show {part.name}` lists them")


def _tightened(parameter: Parameter, row: Row) -> Parameter:
    low = _side(parameter, row, "min", parameter.datasheet_min)
    high = _side(parameter, row, "max", parameter.datasheet_max)

    def refuse(side: str, value: float, relation: str, other: float, advice: str) -> Exception:
        this, that = (engineering(each, parameter.unit, 9) for each in (value, other))
        return row.error(f"{parameter.symbol}: {side} {this} is {relation} {that}. {advice}")

    if low is not None and high is not None and low >= high:
        raise refuse("min", low, "not below max", high, "Check their order: of two negative limits, max is nearer 0")
    tighter = "Limits may be tighter than the datasheet's, never wider"
    if low is not None and parameter.datasheet_min is not None and low < parameter.datasheet_min:
        raise refuse("min", low, "below the datasheet's", parameter.datasheet_min, tighter)
    if high is not None and parameter.datasheet_max is not None and high > parameter.datasheet_max:
        raise refuse("max", high, "above the datasheet's", parameter.datasheet_max, tighter)
    low, high = parameter.min if low is None else low, parameter.max if high is None else high
    if low is not None and high is not None and low >= high:
        raise refuse("min", low, "not below max", high, "No chip could pass. Check the value and its unit")
    tightened = replace(parameter, min=low, max=high)
    if parameter.function is Function.NOT_TESTABLE and tightened != parameter:
        raise row.error(f"{parameter.symbol} cannot be tested at the pins, so no limit would be checked. Delete it")
    return tightened


def _side(parameter: Parameter, row: Row, side: str, datasheet: float | None) -> float | None:
    value = row.quantity(side, parameter.unit, stated=row.text("unit"))
    if value is None:
        return None
    # A datasheet limit catches 5 that was meant as 5 µA. Without one, it would pass every chip.
    if datasheet is None and is_blank(row.text("unit")) and not row.unit(side):
        raise row.error(f"{parameter.symbol}: {side} needs a unit")
    # A derived limit is a sum of floats, and typing the figure that is shown for it must not count as wider.
    return datasheet if datasheet is not None and math.isclose(value, datasheet, rel_tol=1e-12) else value
