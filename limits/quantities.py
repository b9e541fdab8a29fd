"""Numbers and units as people type them. Each function raises ValueError with a cause that a person can act on."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

_BLANKS = ("", "-", "--", "---", "/", "n/a")
_DASHES = str.maketrans(dict.fromkeys("−‐‑‒–—―﹣", "-"))
_NUMBER = re.compile(r"([+-]?) ?([0-9.,](?:[0-9.,' ]*[0-9.,])?)([eE][+-]?[0-9]{1,3})? *([^0-9]*)")
_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")  # 4,225 is four and a bit, or four thousand
_UNITS = {
    "V": "v|volts?",
    "A": "a|amps?|amperes?",
    "s": "s|secs?|seconds?",
    "Ohm": "ω|ohms?",
    "degC": "°c|oc|degc|c",
}
_EXPONENTS = {"": 0, "p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "k": 3, "meg": 6, "g": 9}


def _plain(text: str) -> str:
    if re.search("[⁰¹²³⁴-⁹]", text):
        return text  # Folding would turn 10³ into 103.
    return unicodedata.normalize("NFKC", text).translate(_DASHES).replace("’", "'").strip()


def is_blank(text: str) -> bool:
    """Empty, or one of the ways to write "no value"."""
    return _plain(text).casefold() in _BLANKS


def decimal_mark(texts: Iterable[str], semicolons: bool) -> str:
    """The mark that a file's numbers show that it uses: ".", ",", both (".,"), or "" when they do not show it."""
    marks = set()
    for text in texts:
        if ("," in text or "." in text) and (match := _NUMBER.fullmatch(_plain(text))):
            digits = match[2]
            if not _EITHER.fullmatch(digits):
                marks.add(_evident_mark(digits))
            elif semicolons and "," in digits:
                marks.add(",")  # Spreadsheets use semicolons because the comma is taken.
    return "".join(mark for mark in ".," if mark in marks)


def _evident_mark(digits: str) -> str:
    last = max(".,", key=digits.rfind)
    return last if digits.count(last) == 1 else ""


def split_quantity(text: str, mark: str = "") -> tuple[Decimal, str]:
    """The number and the unit text of "−4,25 mV". `mark` is the file's `decimal_mark`."""
    match = _NUMBER.fullmatch(_plain(text))
    # Some exports write -220 as "220-", and that dash must not pass for "no unit".
    if not match or (match[4] and is_blank(match[4])):
        raise ValueError(f"{text!r} is not a number")
    sign, digits, exponent, unit = match.groups("")
    point = _evident_mark(digits)
    if _EITHER.fullmatch(digits) and (mark != "," if point == "," else "," in mark):
        whole, fraction = digits.split(point)
        raise ValueError(
            f"{text!r} could mean {whole}.{fraction} or {whole}{fraction}. "
            "Use a decimal point throughout the file, and no thousands separator"
        )
    whole, _, fraction = digits.partition(point) if point else (digits, "", "")
    grouped = re.fullmatch(r"[0-9]*|[1-9][0-9]{0,2}([.,' ])[0-9]{3}(\1[0-9]{3})*", whole)
    if not grouped or not re.fullmatch("[0-9]*", fraction) or not whole + fraction:
        raise ValueError(f"{text!r} is not a number")
    return Decimal(f"{sign}{re.sub('[^0-9]', '', whole)}.{fraction}{exponent}"), unit


def parse_unit(text: str) -> tuple[str, int]:
    """The base unit and the power of ten: ("Ohm", 3) for "kΩ"."""
    typed = _plain(text).replace(" ", "")
    for unit, spellings in _UNITS.items():
        prefixes = "" if unit == "degC" else "|".join(_EXPONENTS)
        if match := re.fullmatch(f"({prefixes})(?:{spellings})", typed.casefold()):
            # Only resistances come in mega, so elsewhere a capital M is just a file in capitals.
            if unit == "Ohm" and match[1] == "m" and typed.startswith("M"):
                if typed.startswith("MOHM"):
                    raise ValueError(f"{text!r} could be milliohms or megohms. Write mOhm or MOhm")
                return unit, 6
            return unit, _EXPONENTS[match[1]]
    raise ValueError(f"{text!r} is not a known unit. Use V, A, s, Ohm or °C, with a prefix such as m, µ or k")


def in_base_unit(number: Decimal, stated: Iterable[str], unit: str) -> float:
    """`number` in unprefixed `unit`, given every unit stated for it: in its cell, its header and its row."""
    units = {parse_unit(text): text for text in stated if not is_blank(text)}
    if len(units) > 1:
        raise ValueError(f"it has two units, {' and '.join(units.values())}. Keep one")
    found, exponent = next(iter(units), (unit, 0))
    if found != unit:
        raise ValueError(f"{units[found, exponent]!r} is the wrong kind of unit: it must be {unit or 'a plain number'}")
    if abs(number) >= Decimal("1e30"):
        raise ValueError(f"{number:.3g} is too large to be a real value")
    return float(number.scaleb(exponent))  # Scaled in decimal, so that 190 mV is exactly the float 0.19.
