"""What a part's data must satisfy before anything is measured by it. Each check raises ValueError."""

from collections import Counter

from limits.functions import CHECKS, PinRole
from limits.functions import Function as F
from limits.part import RELEASES, Part

NEGATIVE = (F.CHARGE_CURRENT_DETECT, F.CHARGER_DETECT, F.DELAY_SHORTENING)
EXTERNAL_ONLY = (F.CHARGE_HIGH, F.CHARGE_LOW, F.DISCHARGE_HIGH, F.DISCHARGE_LOW, F.DELAY_SHORTENING)
TRIP_CURRENTS = (F.OVERCURRENT_TRIP, F.OVERCURRENT2_TRIP, F.SHORT_TRIP, F.CHARGE_CURRENT_TRIP)
INTEGRATED_ONLY = (*TRIP_CURRENTS, F.ON_RESISTANCE, F.DIODE_VOLTAGE, F.OFF_LEAKAGE, F.TEMPERATURE_TRIP)
SENSE_PIN_ONLY = (
    F.OVERCURRENT_DETECT,
    F.OVERCURRENT_RELEASE,
    F.OVERCURRENT_RELEASE_DELAY,
    F.SHORT_DETECT,
    F.CHARGE_CURRENT_DETECT,
    F.CHARGE_CURRENT_RELEASE_DELAY,
    F.DIODE_VOLTAGE,
    F.OFF_LEAKAGE,
)
REPEATABLE = (*TRIP_CURRENTS, F.ON_RESISTANCE, F.SUPPLY_CURRENT, F.STANDBY_CURRENT, F.NOT_TESTABLE)
PER_CELL = (*RELEASES, *(each for level, hysteresis, _ in RELEASES.values() for each in (level, hysteresis)))
MAX_DELAY_S = 30.0


def check_limits(function: F, unit: str, low: float | None, typ: float | None, high: float | None) -> None:
    if function in CHECKS:
        raise ValueError(f"{function} is a check that the station adds, not a row")
    if unit not in function.units:
        raise ValueError(f"{function} is in {' or '.join(function.units)}, not {unit}")
    given = [value for value in (low, typ, high) if value is not None]
    if given != sorted(given) or (low is not None and low == high):
        raise ValueError("min, typ and max are not in rising order")
    if function is F.NOT_TESTABLE:
        return
    if not any(given):
        raise ValueError("has none of min, typ and max")
    if function in NEGATIVE and max(given) >= 0:
        raise ValueError("must be negative, as the pin is below VSS")
    if function not in NEGATIVE and min(given) < 0:
        raise ValueError("must not be negative; give currents and hystereses as sizes")
    if unit == "s" and max(given) > MAX_DELAY_S:
        raise ValueError(f"is longer than {MAX_DELAY_S:g} s; delays are in seconds, so 100 ms is 0.1")


def _needs(part: Part) -> list[tuple[F, F]]:
    """Pairs in which the first row cannot be measured without the second."""
    overcurrent, short, charge = (
        (F.OVERCURRENT_TRIP, F.SHORT_TRIP, F.CHARGE_CURRENT_TRIP)
        if part.senses_at_pack
        else (F.OVERCURRENT_DETECT, F.SHORT_DETECT, F.CHARGE_CURRENT_DETECT)
    )
    mutual = [
        (overcurrent, F.OVERCURRENT_DELAY),
        (short, F.SHORT_DELAY),
        (charge, F.CHARGE_CURRENT_DELAY),
        (F.OVERCURRENT2_TRIP, F.OVERCURRENT2_DELAY),
    ]
    on_overcurrent = (F.OVERCURRENT_RELEASE, F.OVERCURRENT_RELEASE_DELAY, F.OVERCURRENT_TRIP, F.OVERCURRENT2_TRIP)
    return [
        *mutual,
        *((second, first) for first, second in mutual),
        *((each, overcurrent) for each in (*on_overcurrent, F.PULLDOWN, short)),
        *((each, charge) for each in (F.CHARGE_CURRENT_RELEASE_DELAY, F.CHARGE_CURRENT_TRIP, F.DIODE_VOLTAGE)),
        *((each, F.ON_RESISTANCE) for each in (*TRIP_CURRENTS, F.DIODE_VOLTAGE)),
        (F.SHORT_TRIP, short),
        (F.OFF_LEAKAGE, charge),
    ]


def check_structure(part: Part) -> None:
    roles = {pin.role for pin in part.pinout}
    outputs = [PinRole.PACK] if part.integrated else [PinRole.SENSE, PinRole.CHARGE, PinRole.DISCHARGE]
    wanted = [PinRole.VDD, PinRole.VSS, *outputs, *([PinRole.MID] if part.cells == 2 else [])]
    wanted += [PinRole.TEMPERATURE] if part.rows(F.TEMPERATURE_TRIP) else []
    if missing := [role for role in wanted if role not in roles]:
        raise ValueError(f"no pin of {part.package} has the role {missing[0]}")
    allowed = {*wanted, PinRole.UNUSED}
    allowed |= {PinRole.SENSE, PinRole.SOURCE, PinRole.TEMPERATURE} if part.integrated else set()
    if stray := sorted(roles - allowed):
        raise ValueError(f"a {stray[0]} pin does not go with its other pins and its number of cells")
    for pin in part.pinout:
        if pin.role not in (PinRole.VSS, PinRole.SOURCE, PinRole.UNUSED) and None in (pin.lowest, pin.highest):
            raise ValueError(f"pin {pin.name} needs its absolute maximum ratings, min and max")

    for symbol, count in Counter(row.symbol.casefold() for row in part.parameters).items():
        if count > 1 or symbol in CHECKS:
            raise ValueError(f"the symbol {symbol.upper()} is taken; add a suffix, as in IOPE@3.5V")
    for function in (*RELEASES, F.OVERCHARGE_DELAY, F.OVERDISCHARGE_DELAY):
        if not part.rows(function):
            raise ValueError(f"has no {function} row")
    for (function, _), count in Counter((row.function, row.cell) for row in part.parameters).items():
        if function not in REPEATABLE and (count if function in PER_CELL else len(part.rows(function))) > 1:
            raise ValueError(f"has more than one {function} row")
    for function in PER_CELL:
        if part.rows(function) and len(part.rows(function)) != part.cells:
            raise ValueError(f'{function} needs a row for each cell, with cell = "upper" and cell = "lower"')
    for level, hysteresis, _ in RELEASES.values():
        if part.rows(level) and part.rows(hysteresis):
            raise ValueError(f"has both {level} and {hysteresis}; give one")
    barred = [*(EXTERNAL_ONLY if part.integrated else INTEGRATED_ONLY)]
    barred += SENSE_PIN_ONLY if part.senses_at_pack else [F.OVERCURRENT2_TRIP, F.TEMPERATURE_TRIP]
    for function in barred:
        if rows := part.rows(function):
            raise ValueError(f"{rows[0].symbol}: {function} cannot be measured on a part with these pins")
    for first, second in _needs(part):
        if (rows := part.rows(first)) and not part.rows(second):
            raise ValueError(f"{rows[0].symbol} needs a {second} row beside it")


def check_rows(part: Part) -> None:
    """With the conditions resolved: each can be applied without harm, and does what it is for."""
    supply, sense = part.pin(PinRole.VDD), part.pin(PinRole.SENSE) or part.pin(PinRole.PACK)
    assert supply and supply.highest and sense and sense.lowest and sense.highest
    if supply.highest.from_vdd:
        raise ValueError(f"the ratings of {supply.name} must be numbers")
    for row in part.parameters:
        at = row.at
        if row.function is F.NOT_TESTABLE:
            if not row.note:
                raise ValueError(f"{row.symbol}: a not_testable row needs its reason in `note`")
            continue
        if row.function is F.OFF_LEAKAGE and not at.to_v:
            raise ValueError(f"{row.symbol}: needs to_v, the voltage across the FET")
        if row.function in (F.PULLUP, F.PULLDOWN) and at.sense_v is None:
            raise ValueError(f"{row.symbol}: cannot be measured with {sense.name} floating")
        steps = [volts for volts in (at.from_v, at.to_v) if volts is not None and row.unit == "s"]
        on_cell = row.function.startswith(("overcharge_", "overdischarge_"))
        vdd_v = at.cell_v * (part.cells - 1) + max([at.cell_v, *(steps if on_cell else [])])
        if vdd_v > supply.highest.volts:
            raise ValueError(f"{row.symbol}: needs {vdd_v:g} V on {supply.name}, which is rated {supply.highest}")
        for volts in [at.sense_v or 0.0, *([] if on_cell else steps)]:
            if not sense.lowest.at(vdd_v) <= volts <= sense.highest.at(vdd_v):
                rating = f"{sense.lowest} to {sense.highest}"
                raise ValueError(f"{row.symbol}: needs {volts:g} V on {sense.name}, which is rated {rating}")
    if part.rows(F.DELAY_SHORTENING) and part.behaviour.delay_shortening_ratio < 2:
        raise ValueError("a delay_shortening row needs behaviour.delay_shortening_ratio")
