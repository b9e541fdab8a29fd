"""What a part's data must satisfy before anything is measured by it. Each check raises ValueError."""

from collections import Counter

from limits.functions import CHECKS, PinRole
from limits.functions import Function as F
from limits.part import RELEASES, Parameter, Part
from limits.units import engineering

NEGATIVE = (F.CHARGE_CURRENT_DETECT, F.CHARGER_DETECT, F.DELAY_SHORTENING)
OUTPUTS = (F.CHARGE_HIGH, F.CHARGE_LOW, F.DISCHARGE_HIGH, F.DISCHARGE_LOW)
EXTERNAL_ONLY = (*OUTPUTS, F.DELAY_SHORTENING)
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
# Beyond these, a figure was surely typed in the datasheet's mV, ms or µA. As a maximum it would pass any chip.
LARGEST_BY_UNIT = {"V": 40.0, "A": 100.0, "s": 10.0, "Ohm": 1e9}
LARGEST = {
    F.OVERCHARGE_DELAY: 30.0,
    F.SHORT_DELAY: 0.02,
    F.SUPPLY_CURRENT: 1e-3,
    F.STANDBY_CURRENT: 1e-3,
    F.OFF_LEAKAGE: 1e-3,
    F.ON_RESISTANCE: 2.0,
}
SMALLEST_PULL_OHM = 1e3
LARGEST_OUTPUT_LOAD_A = 10e-3
# Each delay that a step of the sense pin starts, or ends, and the threshold that the step must cross.
SENSE_STEPS = {
    F.OVERCURRENT_DELAY: F.OVERCURRENT_DETECT,
    F.OVERCURRENT_RELEASE_DELAY: F.OVERCURRENT_DETECT,
    F.SHORT_DELAY: F.SHORT_DETECT,
    F.CHARGE_CURRENT_DELAY: F.CHARGE_CURRENT_DETECT,
    F.CHARGE_CURRENT_RELEASE_DELAY: F.CHARGE_CURRENT_DETECT,
}
# In each pair, the first is typically the lower.
RISING = (
    (F.OVERCHARGE_RELEASE, F.OVERCHARGE_DETECT),
    (F.OVERDISCHARGE_DETECT, F.OVERDISCHARGE_RELEASE),
    (F.ZERO_VOLT_INHIBIT, F.OVERDISCHARGE_DETECT),
    (F.OVERCURRENT_DETECT, F.SHORT_DETECT),
    (F.OVERCURRENT_TRIP, F.OVERCURRENT2_TRIP),
    (F.OVERCURRENT_TRIP, F.SHORT_TRIP),
    (F.SHORT_DELAY, F.OVERCURRENT_DELAY),
)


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
    size = max(map(abs, given))
    too_small = function in (F.PULLUP, F.PULLDOWN) and size < SMALLEST_PULL_OHM
    if too_small or size > LARGEST.get(function, LARGEST_BY_UNIT[unit]):
        raise ValueError(
            f"{size:g} {unit} is not credible for {function}. "
            "Values have no prefix: 100 ms is 100e-3, 6 µA is 6e-6 and 300 kΩ is 300e3"
        )
    if function in RELEASES and None in (low, high):
        raise ValueError("needs both min and max, because the other rows' conditions follow from them")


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
    idle_vdd_v = part.idle_v * part.cells
    for pin in part.pinout:
        if pin.role not in (PinRole.VSS, PinRole.SOURCE, PinRole.UNUSED) and None in (pin.lowest, pin.highest):
            raise ValueError(f"pin {pin.name} needs its absolute maximum ratings, min and max")
        if pin.lowest and pin.highest and pin.lowest.at(idle_vdd_v) >= pin.highest.at(idle_vdd_v):
            raise ValueError(f"pin {pin.name} has a min that is not below its max")
        first_pin = part.pin(pin.role)
        if first_pin and first_pin.name != pin.name and pin.role is not PinRole.UNUSED:
            raise ValueError(
                f"{first_pin.name} and {pin.name} both have the role {pin.role}. Give pins that are joined one name"
            )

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
    for one, other in (*(each[:2] for each in RELEASES.values()), (F.ZERO_VOLT_CHARGE, F.ZERO_VOLT_INHIBIT)):
        if part.rows(one) and part.rows(other):
            raise ValueError(f"has both {one} and {other}; give one")
    barred = [*(EXTERNAL_ONLY if part.integrated else INTEGRATED_ONLY)]
    barred += SENSE_PIN_ONLY if part.senses_at_pack else [F.OVERCURRENT2_TRIP, F.TEMPERATURE_TRIP]
    for function in barred:
        if rows := part.rows(function):
            raise ValueError(f"{rows[0].symbol}: {function} cannot be measured on a part with these pins")
    for first, second in _needs(part):
        if (rows := part.rows(first)) and not part.rows(second):
            raise ValueError(f"{rows[0].symbol} also needs a row for {second}")


def check_levels(part: Part) -> None:
    for lower, higher in RISING:
        for cell in part.cell_names:
            first, second = part.row(lower, cell), part.row(higher, cell)
            if first and second and first.band.nominal > second.band.nominal:
                raise ValueError(f"{first.symbol} ({lower}) must not lie above {second.symbol} ({higher})")


def _check_sense_step(part: Part, row: Parameter) -> None:
    """A step that a good chip may ignore fails it. One that a quicker detector may answer could pass a bad one."""
    detect, short = part.need(SENSE_STEPS[row.function]), part.row(F.SHORT_DETECT)
    assert row.at.from_v is not None and row.at.to_v is not None
    releasing = row.function in (F.OVERCURRENT_RELEASE_DELAY, F.CHARGE_CURRENT_RELEASE_DELAY)
    rest_v, trip_v = (row.at.to_v, row.at.from_v) if releasing else (row.at.from_v, row.at.to_v)
    low, high = detect.band.low, detect.band.high
    step = f"{row.symbol}: its step, {row.at.from_v:g} V to {row.at.to_v:g} V,"
    if row.function is F.OVERCURRENT_DELAY and short and trip_v >= short.band.low:
        raise ValueError(f"{step} must stay below {short.symbol}, which may be {engineering(short.band.low, 'V')}")
    if not (trip_v < low and rest_v >= high if detect.function in NEGATIVE else trip_v > high and rest_v <= low):
        window = f"{engineering(low, 'V')} to {engineering(high, 'V')}"
        raise ValueError(f"{step} must cross all of {detect.symbol}, {window}. Change it, or leave it out")


def check_rows(part: Part) -> None:
    """With the conditions resolved: each can be applied without harm, and does what it is for."""
    supply, sense = part.pin(PinRole.VDD), part.pin(PinRole.SENSE) or part.pin(PinRole.PACK)
    assert supply and supply.highest and sense and sense.lowest and sense.highest
    if supply.highest.from_vdd:
        raise ValueError(f"the ratings of {supply.name} must be numbers")
    for field in ("charger_v", "rest_v"):
        volts, vdd_v = getattr(part.behaviour, field), part.idle_v * part.cells
        if not sense.lowest.at(vdd_v) <= volts <= sense.highest.at(vdd_v):
            rating = f"{sense.lowest} to {sense.highest}"
            raise ValueError(f"behaviour.{field} puts {volts:g} V on {sense.name}, which is rated {rating}")
    for row in part.parameters:
        at = row.at
        if row.function is F.NOT_TESTABLE:
            if not row.note:
                raise ValueError(f"{row.symbol}: a not_testable row needs its reason in `note`")
            continue
        if row.function is F.OFF_LEAKAGE and not at.to_v:
            raise ValueError(f"{row.symbol}: needs to_v, the voltage across the FET")
        if row.function is F.OFF_LEAKAGE and (pack := part.pin(PinRole.PACK)) and pack.lowest and pack.highest:
            volts = abs(at.to_v or 0.0)
            if volts > min(-pack.lowest.at(at.cell_v), pack.highest.at(at.cell_v)):
                rating = f"{pack.lowest} to {pack.highest}"
                raise ValueError(f"{row.symbol}: needs ±{volts:g} V on {pack.name}, which is rated {rating}")
        if row.function in OUTPUTS and (at.current_a or 0.0) > LARGEST_OUTPUT_LOAD_A:
            raise ValueError(f"{row.symbol}: a load of {at.current_a:g} A would harm the output; 50 µA is 50e-6")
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
        if row.function in SENSE_STEPS and not part.senses_at_pack:
            _check_sense_step(part, row)
    if part.rows(F.DELAY_SHORTENING) and part.behaviour.delay_shortening_ratio < 2:
        raise ValueError("a delay_shortening row needs behaviour.delay_shortening_ratio")
