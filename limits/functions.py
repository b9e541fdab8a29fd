"""What a datasheet row can be about. Sequences and the chip model speak of these, never of one maker's symbols."""

from enum import StrEnum

from limits.verdict import Bin


class Function(StrEnum):
    units: tuple[str, ...]
    bin: Bin
    description: str

    def __new__(cls, value: str, units: str = "", bin: Bin = Bin.FUNCTION, description: str = "") -> "Function":
        member = str.__new__(cls, value)
        member._value_ = value
        member.units = tuple(units.split("|"))
        member.bin = bin
        member.description = description
        return member

    OVERCHARGE_DETECT = "overcharge_detect", "V", Bin.OVERCHARGE, "Over-charge threshold"
    OVERCHARGE_RELEASE = "overcharge_release", "V", Bin.OVERCHARGE, "Over-charge release level"
    OVERCHARGE_HYSTERESIS = "overcharge_hysteresis", "V", Bin.OVERCHARGE, "Over-charge hysteresis"
    OVERCHARGE_DELAY = "overcharge_delay", "s", Bin.DELAY, "Over-charge delay"
    OVERCHARGE_RELEASE_DELAY = "overcharge_release_delay", "s", Bin.DELAY, "Over-charge release delay"

    OVERDISCHARGE_DETECT = "overdischarge_detect", "V", Bin.OVERDISCHARGE, "Over-discharge threshold"
    OVERDISCHARGE_RELEASE = "overdischarge_release", "V", Bin.OVERDISCHARGE, "Over-discharge release level"
    OVERDISCHARGE_HYSTERESIS = "overdischarge_hysteresis", "V", Bin.OVERDISCHARGE, "Over-discharge hysteresis"
    OVERDISCHARGE_DELAY = "overdischarge_delay", "s", Bin.DELAY, "Over-discharge delay"
    OVERDISCHARGE_RELEASE_DELAY = "overdischarge_release_delay", "s", Bin.DELAY, "Over-discharge release delay"
    CHARGER_DETECT = "charger_detect", "V", Bin.OVERDISCHARGE, "Charger detection threshold"

    OVERCURRENT_DETECT = "overcurrent_detect", "V", Bin.OVERCURRENT, "Discharge over-current threshold"
    OVERCURRENT_RELEASE = "overcurrent_release", "V", Bin.OVERCURRENT, "Discharge over-current release level"
    OVERCURRENT_TRIP = "overcurrent_trip", "A", Bin.OVERCURRENT, "Discharge trip current"
    OVERCURRENT_DELAY = "overcurrent_delay", "s", Bin.DELAY, "Discharge over-current delay"
    OVERCURRENT_RELEASE_DELAY = "overcurrent_release_delay", "s", Bin.DELAY, "Discharge over-current release delay"
    OVERCURRENT2_TRIP = "overcurrent2_trip", "A", Bin.OVERCURRENT, "Second discharge trip current"
    OVERCURRENT2_DELAY = "overcurrent2_delay", "s", Bin.DELAY, "Second discharge over-current delay"
    SHORT_DETECT = "short_detect", "V", Bin.OVERCURRENT, "Short-circuit threshold"
    SHORT_TRIP = "short_trip", "A", Bin.OVERCURRENT, "Short-circuit trip current"
    SHORT_DELAY = "short_delay", "s", Bin.DELAY, "Short-circuit delay"

    CHARGE_CURRENT_DETECT = "charge_current_detect", "V", Bin.OVERCURRENT, "Charge over-current threshold"
    CHARGE_CURRENT_TRIP = "charge_current_trip", "A", Bin.OVERCURRENT, "Charge trip current"
    CHARGE_CURRENT_DELAY = "charge_current_delay", "s", Bin.DELAY, "Charge over-current delay"
    CHARGE_CURRENT_RELEASE_DELAY = "charge_current_release_delay", "s", Bin.DELAY, "Charge over-current release delay"

    DELAY_SHORTENING = "delay_shortening", "V", Bin.FUNCTION, "Delay-shortening threshold"
    ZERO_VOLT_CHARGE = "zero_volt_charge", "V", Bin.FUNCTION, "Charger voltage that starts charging a 0 V cell"
    ZERO_VOLT_INHIBIT = "zero_volt_inhibit", "V", Bin.FUNCTION, "Cell voltage below which charging is inhibited"
    TEMPERATURE_TRIP = "temperature_trip", "Ohm", Bin.FUNCTION, "Thermistor resistance that trips"

    SUPPLY_CURRENT = "supply_current", "A", Bin.SUPPLY_CURRENT, "Supply current"
    STANDBY_CURRENT = "standby_current", "A", Bin.SUPPLY_CURRENT, "Standby current"

    PULLDOWN = "pulldown", "Ohm", Bin.OUTPUT, "Sense pull-down after an over-current"
    PULLUP = "pullup", "Ohm", Bin.OUTPUT, "Sense pull-up after an over-discharge"
    CHARGE_HIGH = "charge_high", "V|Ohm", Bin.OUTPUT, "Charge output, high"
    CHARGE_LOW = "charge_low", "V|Ohm", Bin.OUTPUT, "Charge output, low"
    DISCHARGE_HIGH = "discharge_high", "V|Ohm", Bin.OUTPUT, "Discharge output, high"
    DISCHARGE_LOW = "discharge_low", "V|Ohm", Bin.OUTPUT, "Discharge output, low"
    ON_RESISTANCE = "on_resistance", "Ohm", Bin.OUTPUT, "FET on-resistance, source to source"
    DIODE_VOLTAGE = "diode_voltage", "V", Bin.OUTPUT, "FET body diode forward voltage"
    OFF_LEAKAGE = "off_leakage", "A", Bin.OUTPUT, "FET leakage when off"

    NOT_TESTABLE = "not_testable", "V|A|s|Ohm|degC", Bin.FUNCTION, "Out of reach at the pins"

    # Checks that the station adds. No part file names them.
    CONTACT = "contact", "", Bin.CONTACT, "Every pin makes contact"
    WAKES = "wakes", "", Bin.FUNCTION, "Both paths turn on at the idle bias"
    RELEASE_RULE = "release_rule", "", Bin.FUNCTION, "Leaves over-discharge by its version's rule"


CHECKS = (Function.CONTACT, Function.WAKES, Function.RELEASE_RULE)


class PinRole(StrEnum):
    VDD = "vdd"
    MID = "mid"
    VSS = "vss"
    SENSE = "sense"
    CHARGE = "charge"
    DISCHARGE = "discharge"
    PACK = "pack"  # the charge FET's source; it is the sense input too where the part has no other
    SOURCE = "source"  # the discharge FET's source, where that is not VSS itself
    TEMPERATURE = "temperature"
    UNUSED = "unused"


class Cell(StrEnum):
    """A one-cell part has only the lower."""

    LOWER = "lower"
    UPPER = "upper"
