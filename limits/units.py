"""Engineering units for people. Files and JSON hold unprefixed SI values."""

import math

UNITS = ("V", "A", "s", "Ohm", "degC", "")
PREFIXES = {-12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G"}
SIGNS = {"Ohm": "Ω", "degC": "°C"}


def scale_for(value: float, unit: str) -> tuple[float, str]:
    """The divisor and the prefixed unit that suit `value`: (1e-3, "mV") for 0.2 V."""
    sign = SIGNS.get(unit, unit)
    if unit in ("", "degC") or value == 0 or not math.isfinite(value):
        return 1.0, sign
    exponent = max(-12, min(9, 3 * math.floor(math.log10(abs(value)) / 3 + 1e-9)))
    return 10.0**exponent, PREFIXES[exponent] + sign


def engineering(value: float | None, unit: str, digits: int = 5) -> str:
    """`value` as a person reads it: "4.25 V", "300 µs", or "-" for none."""
    if value is None:
        return "-"
    rounded = float(f"{value:.{digits}g}") + 0.0  # Adding zero drops the sign of -0.
    divisor, sign = scale_for(rounded, unit)
    return f"{rounded / divisor:.{max(digits, 6)}g} {sign}".rstrip()
