"""The grammar of SCPI: messages as they are sent, and command patterns as manuals print them.

A pattern such as `[SOURce#]:{VOLTage|CURRent}[:LEVel] <level>[,(@)]` is made of:

    VOLTage       a mnemonic, whose capitals are its short form
    [:LEVel]      an optional node
    SOURce#       a numeric suffix, 1 if left out
    {A|B}         one of several mnemonics
    ?             a query
    <a>[,<b>]     a parameter, and an optional one; `<a>...` is one or more
    (@)           a channel list, which may also stand in brackets
"""

import math
import re
from dataclasses import dataclass
from functools import cache, lru_cache

Key = tuple[int | str, ...]

ERROR_TEXTS = {
    -102: "Syntax error",
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -114: "Header suffix out of range",
    -131: "Invalid suffix",
    -200: "Execution error",
    -211: "Trigger ignored",
    -213: "Init ignored",
    -220: "Parameter error",
    -221: "Settings conflict",
    -222: "Data out of range",
    -223: "Too much data",
    -224: "Illegal parameter value",
    -230: "Data corrupt or stale",
    -241: "Hardware missing",
}
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*([A-Za-z]*)")
_UNIT = re.compile(r"([NUMK]?)(V|A|S|HZ|OHM)")
_PREFIXES = {"": 1.0, "N": 1e-9, "U": 1e-6, "M": 1e-3, "K": 1e3}
_COMMAND = re.compile(r"(:?\*[A-Z]+|:?[A-Z]\w*(?::[A-Z]\w*)*)(\??)(?:(?:\s+|(?=\())(.*))?", re.I | re.S | re.A)
_PATTERN_NODE = re.compile(r"(\[)?:?(?:\{([^}]+)\}|([*\w]+))(#)?:?\]?")
_SPAN = re.compile(r"\s*(\d{1,4})\s*(?::\s*(\d{1,4})\s*)?", re.A)


class ScpiError(Exception):
    """Raise it in a command to queue the error. One from -100 to -199 also ends the message."""

    def __init__(self, code: int, text: str | None = None) -> None:
        self.code = code
        self.text = text or ERROR_TEXTS[code]


@cache
def forms(mnemonic: str) -> tuple[str, str]:
    """The short and the long form, in capitals."""
    return re.sub("[a-z]", "", mnemonic), mnemonic.upper()


def split_outside_quotes(text: str, separator: str) -> list[str]:
    """Split where `separator` stands outside quotes and brackets. Pieces are stripped, and a last empty one dropped."""
    if '"' in text or "'" in text or "(" in text:
        pieces, start = [], 0
        for token in re.finditer(rf"""\"[^"]*"|'[^']*'|\([^)]*\)|({separator})""", text):
            if token[1]:
                pieces.append(text[start : token.start()])
                start = token.end()
        pieces.append(text[start:])
    else:
        pieces = text.split(separator)
    pieces = [piece.strip() for piece in pieces]
    return pieces if pieces[-1] else pieces[:-1]


@dataclass(frozen=True, slots=True)
class Call:
    """One command as a handler receives it. The methods read parameter `index`, and raise the standard errors."""

    header: str  # from the root, in capitals, without the leading colon
    key: Key  # the header's suffixes and choices (as short forms), in order
    args: tuple[str, ...]  # without the channel list
    channels: tuple[int, ...]  # empty if there was no list

    @property
    def suffix(self) -> int:
        """The first numeric suffix."""
        return next((each for each in self.key if isinstance(each, int)), 1)

    @property
    def word(self) -> str:
        """The first {A|B} choice."""
        return next(each for each in self.key if isinstance(each, str))

    def text(self, index: int = 0) -> str:
        if index >= len(self.args):
            raise ScpiError(-109)
        return self.args[index]

    def number(
        self, index: int = 0, low: float = -math.inf, high: float = math.inf, default: float | None = None
    ) -> float:
        """A number from `low` to `high`, perhaps with a unit, or MIN, MAX or DEF where that has a value."""
        text = self.text(index).upper()
        match = _NUMBER.fullmatch(text)
        if match is None:
            named = {"MIN": low, "MINIMUM": low, "MAX": high, "MAXIMUM": high, "DEF": default, "DEFAULT": default}
            value = named.get(text)
            if value is None or math.isinf(value):
                raise ScpiError(-224 if text.isalpha() else -104)
            return value
        value = float(match[1])
        if match[2]:
            unit = _UNIT.fullmatch(match[2])
            if unit is None:
                raise ScpiError(-131)
            value *= 1e6 if match[2] in ("MHZ", "MOHM") else _PREFIXES[unit[1]]
        if not low <= value <= high or math.isinf(value):
            raise ScpiError(-222)
        return value

    def integer(
        self, index: int = 0, low: float = -math.inf, high: float = math.inf, default: int | None = None
    ) -> int:
        return round(self.number(index, low, high, default))

    def numbers(self, low: float = -math.inf, high: float = math.inf, start: int = 0) -> list[float]:
        """Every parameter from `start` on."""
        return [self.number(index, low, high) for index in range(start, len(self.args))]

    def boolean(self, index: int = 0) -> bool:
        text = self.text(index).upper()
        return text == "ON" or (text != "OFF" and self.integer(index) != 0)

    def choice(self, index: int, *mnemonics: str) -> str:
        """The short form of whichever it is. `CHANnel#` accepts `channel2` and gives `CHAN2`."""
        text = self.text(index).upper()
        for mnemonic in mnemonics:
            stem = text.rstrip("0123456789") if mnemonic.endswith("#") else text
            short, long = forms(mnemonic.removesuffix("#"))
            if stem in (short, long):
                return short + ((text[len(stem) :] or "1") if mnemonic.endswith("#") else "")
        raise ScpiError(-224)

    def string(self, index: int = 0) -> str:
        """What stands between single or double quotes."""
        text = self.text(index)
        if len(text) < 2 or text[0] not in "\"'" or text[-1] != text[0]:
            raise ScpiError(-104)
        return text[1:-1].replace(text[0] * 2, text[0])


@lru_cache(maxsize=4096)
def parse_command(text: str, path: str) -> tuple[str, tuple[str, ...], tuple[int, ...], str]:
    """The header from the root, the parameters, the channel list, and the path that the next command starts from."""
    match = _COMMAND.fullmatch(text)
    if match is None:
        raise ScpiError(-102)
    header = match[1].upper()
    if "*" in header:
        header = header.lstrip(":")
    else:
        header = header[1:] if header[0] == ":" else path + header
        path = header[: header.rfind(":") + 1]
    args = split_outside_quotes(match[3] or "", ",")
    if "" in args or text.endswith(","):
        raise ScpiError(-102)
    channels = _channel_list(args.pop()) if args and args[-1].startswith("(@") else ()
    return header + match[2], tuple(args), channels, path


def _channel_list(text: str) -> tuple[int, ...]:
    channels: list[int] = []
    for item in text[2:-1].split(","):
        span = _SPAN.fullmatch(item)
        if span is None or not text.endswith(")"):
            raise ScpiError(-102)
        first, last = int(span[1]), int(span[2] or span[1])
        channels += range(first, last + 1) if first <= last else range(first, last - 1, -1)
    return tuple(channels)


@dataclass(frozen=True)
class _Node:
    shorts: dict[str, str]  # each accepted spelling, and its short form
    optional: bool
    chosen: bool
    numbered: bool

    def key(self, token: str) -> Key | None:
        stem = token.rstrip("0123456789") if self.numbered else token
        if stem not in self.shorts:
            return None
        word = (self.shorts[stem],) if self.chosen else ()
        return (*word, int(token[len(stem) :][:9] or 1)) if self.numbered else word


class Pattern:
    def __init__(self, text: str) -> None:
        header, _, parameters = text.partition(" ")
        self.is_query = header.endswith("?")
        self.nodes = [
            _Node(
                {form: forms(each)[0] for each in (choices or name).split("|") for form in forms(each)},
                optional=bool(bracket),
                chosen=bool(choices),
                numbered=bool(number),
            )
            for bracket, choices, name, number in _PATTERN_NODE.findall(header)
        ]
        required = re.sub(r"\[[^\]]*\]+", "", parameters)
        self._least = required.count("<")
        self._most = math.inf if "..." in parameters else parameters.count("<")
        self._needs_list = "(@)" in required
        self.takes_list = "(@)" in parameters

    def match(self, tokens: list[str], at: int = 0) -> Key | None:
        """The key, if these header tokens spell the nodes from `at` on."""
        if at == len(self.nodes):
            return None if tokens else ()
        node = self.nodes[at]
        key = node.key(tokens[0]) if tokens else None
        if key is not None and (rest := self.match(tokens[1:], at + 1)) is not None:
            return key + rest
        if node.optional and (rest := self.match(tokens, at + 1)) is not None:
            return (node.key(next(iter(node.shorts))) or ()) + rest
        return None

    def check(self, call: Call) -> None:
        if len(call.args) > self._most or (call.channels and not self.takes_list):
            raise ScpiError(-108)
        if len(call.args) < self._least or (self._needs_list and not call.channels):
            raise ScpiError(-109)
