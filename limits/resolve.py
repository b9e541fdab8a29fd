"""Turns a part file's entry for one code into a `Part`."""

import re
from collections.abc import Mapping
from dataclasses import replace

from limits import conditions
from limits.errors import InputError
from limits.functions import Function as F
from limits.functions import PinRole
from limits.part import ROOM_GRADE, Band, Behaviour, Bound, Condition, Parameter, Part, Pin
from limits.schema import FamilyFile, RowEntry, Value
from limits.soundness import check_levels, check_limits, check_rows, check_structure

EXPRESSION = re.compile(r"\s*([A-Za-z]\w*)\s*(?:([-+*])\s*(\d+\.?\d*(?:[eE][-+]?\d+)?))?\s*")


def resolve(file: FamilyFile, name: str, grade: str, where: str) -> Part:
    try:
        return _resolve(file, name, grade)
    except ValueError as error:
        raise InputError(f"{where}: {name}: {error}.") from None


def _resolve(file: FamilyFile, name: str, grade: str) -> Part:
    entry = file.parts[name]
    entries = file.rows_of(name)
    grades = (ROOM_GRADE, *dict.fromkeys(each for row in entries for each in row.grades))
    chosen = next((each for each in grades if each.casefold() == grade.casefold()), None)
    if chosen is None:
        raise ValueError(f"has no grade {grade!r}. Its grades are {', '.join(grades)}")
    part = Part(
        name=name,
        family=file.family,
        manufacturer=file.manufacturer,
        grade=chosen,
        grades=grades,
        package=entry.package,
        pinout=_pinout(file, entry.package),
        cells=file.cells,
        idle_v=file.idle_v,
        behaviour=Behaviour(**file.behaviour_of(name).model_dump()),
        parameters=(),
        assumptions=file.assumptions,
    )
    # The conditions follow from the limits, and a limit relative to VDD follows from its condition: hence two passes.
    printed = Condition(file.idle_v)
    part = replace(part, parameters=tuple(_parameter(part, row, entry.values, printed) for row in entries))
    check_structure(part)
    check_levels(part)
    part = replace(part, idle_v=conditions.idle_bias(part))
    part = replace(part, parameters=tuple(_conditioned(part, row, entry.values, file.idle_v) for row in entries))
    check_rows(part)
    return part


def evaluate(value: Value | None, names: Mapping[str, float]) -> float | None:
    if not isinstance(value, str):
        return value
    match = EXPRESSION.fullmatch(value)
    if not match or match[1] not in names:
        raise ValueError(
            f"{value!r} is not a number, nor one of {', '.join(names)} with at most one +, - or *. "
            "Numbers have no quotes and no unit"
        )
    base, operand = names[match[1]], float(match[3] or 0)
    return round({"*": base * operand, "-": base - operand}.get(match[2], base + operand), 12)


def _pinout(file: FamilyFile, package: str) -> tuple[Pin, ...]:
    if package not in file.packages:
        raise ValueError(f"its package {package!r} is not under [packages]")
    if unknown := [name for name in file.packages[package] if name not in file.pins]:
        raise ValueError(f"pin {unknown[0]!r} of {package} is not under [pins]")

    def bound(value: Value | None) -> Bound | None:
        if isinstance(value, str) and "*" in value:
            raise ValueError(f"the rating {value!r} must be a number, or VDD plus or minus one")
        volts = evaluate(value, {"VDD": 0.0})
        return None if volts is None else Bound(volts, isinstance(value, str))

    entries = [(name, file.pins[name]) for name in file.packages[package]]
    return tuple(Pin(name, pin.role, bound(pin.min), bound(pin.max)) for name, pin in entries)


def _parameter(part: Part, row: RowEntry, values: Mapping[str, float], at: Condition) -> Parameter:
    vdd_v = at.cell_v * part.cells
    names = {**values, "VDD": vdd_v}
    limits = row.grades.get(part.grade, row)
    try:
        low, typ, high = (evaluate(each, names) for each in (limits.min, row.typ, limits.max))
        check_limits(row.function, row.unit, low, typ, high)
    except ValueError as error:
        raise ValueError(f"{row.symbol}: {error}") from None
    cell = row.cell or part.cell_names[0]
    if cell not in part.cell_names:
        raise ValueError(f"{row.symbol}: a one-cell part has no {cell} cell")
    where = f", {cell} cell" if row.cell and part.cells == 2 else ""
    return Parameter(
        symbol=row.symbol,
        function=row.function,
        cell=cell,
        unit=row.unit,
        min=low,
        typ=typ,
        max=high,
        datasheet_min=low,
        datasheet_max=high,
        band=_band(row, low, typ, high, vdd_v),
        at=at,
        condition="",
        description=row.description or row.function.description + where,
        circuit=row.circuit,
        basis=row.basis,
        note=row.note,
    )


def _band(row: RowEntry, low: float | None, typ: float | None, high: float | None, vdd_v: float) -> Band:
    if low is None and high is None:
        nominal = typ or 0.0
        return Band(nominal - abs(nominal) / 2, nominal, nominal + abs(nominal) / 2)
    if low is None:
        assert high is not None
        low = 0.0 if high > 0 else 2 * (typ or 1.5 * high) - high
    elif high is None:
        supply_bound = row.function in (F.CHARGE_HIGH, F.DISCHARGE_HIGH) and row.unit == "V"
        high = vdd_v if supply_bound else 0.0 if low < 0 else 2 * (typ or 1.5 * low) - low
    return Band(low, (low + high) / 2 if typ is None else typ, high)


def _conditioned(part: Part, row: RowEntry, values: Mapping[str, float], printed_idle_v: float) -> Parameter:
    cell_v = conditions.cell_bias(part, row.function, row.cell_v, printed_idle_v)
    names = {**values, "VDD": cell_v * part.cells}
    try:
        from_v, to_v = evaluate(row.from_v, names), evaluate(row.to_v, names)
        sense_v = None if row.sense_v == "floating" else evaluate(row.sense_v, names)
    except ValueError as error:
        raise ValueError(f"{row.symbol}: {error}") from None
    if row.sense_v is None:
        sense_v = conditions.default_sense(part, row.function, names["VDD"])
    printed = Condition(cell_v, from_v, to_v, sense_v, row.current_a, row.series_ohm)
    at = conditions.complete(part, row.function, printed, printed_idle_v)
    parameter = _parameter(part, row, values, at)

    pairs = ((row.cell_v, at.cell_v), (from_v, at.from_v), (to_v, at.to_v))
    moved = dict.fromkeys(f"{now:g} V in place of {was:g} V" for was, now in pairs if was not in (None, now))
    if moved:
        departure = f"To suit this code's limits, it uses {' and '.join(moved)}."
        basis = "derived" if row.basis == "datasheet" else row.basis
        parameter = replace(parameter, note=f"{row.note} {departure}".strip(), basis=basis)
    sense = part.pin(PinRole.SENSE) or part.pin(PinRole.PACK)
    return replace(parameter, condition=conditions.describe(part, parameter, sense.name if sense else ""))
