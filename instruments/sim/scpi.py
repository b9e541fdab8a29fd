"""An emulator that speaks SCPI: dispatch, the error queue and the common commands.

    class Meter(ScpiEmulator):
        model = "34465A"
        identity = "Keysight Technologies,34465A,{serial},A.03.00"
        nplc = Setting("[SENSe]:VOLTage[:DC]:NPLCycles", Number(0.02, 100), 10.0)

        @command("READ?")
        def _read(self, call: Call) -> str:
            start_s = self.now
            self.spend(self.nplc.value * charges.LINE_CYCLE_S)
            return self.show_number(self.terminals.port(1).mean(start_s, self.now).volts)

`syntax.py` describes patterns and `Call`; `settings.py` describes `Setting`. A handler returns its reply as text or
bytes, or None, and raises `ScpiError` to refuse. A subclass's patterns take precedence over those it inherits.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any, ClassVar, TypeVar

from instruments.sim.emulator import Emulator
from instruments.sim.settings import Integer, Number, Setting, Values
from instruments.sim.syntax import Call, Key, Pattern, ScpiError, parse_command

Handler = Callable[[Any, Call], str | bytes | None]
H = TypeVar("H", bound=Handler)


def command(*patterns: str) -> Callable[[H], H]:
    """Declare a method as the handler of these patterns."""

    def declare(handler: H) -> H:
        vars(handler).setdefault("patterns", []).extend(patterns)
        return handler

    return declare


def block(payload: bytes, digits: int | None = None) -> bytes:
    """A definite-length block, with a fixed number of length digits if the model has one."""
    length = str(len(payload)).zfill(digits or 1)
    return f"#{len(length)}{length}".encode() + payload


class ScpiEmulator(Emulator):
    identity: ClassVar[str]  # the answer to *IDN?, with {serial} in it
    max_suffix: ClassVar[int] = 1  # the highest numeric suffix of a header
    lacks: ClassVar[tuple[str, ...]] = ()  # inherited headers that this model does not have, such as "*RST"
    number_format: ClassVar[str] = "+.8E"
    integer_format: ClassVar[str] = "+d"
    boolean_words: ClassVar[tuple[str, str]] = ("0", "1")
    separator: ClassVar[bytes] = b";"  # between the replies to chained queries
    error_format: ClassVar[str] = '{code:+d},"{text}"'
    error_texts: ClassVar[dict[int, str]] = {}  # where the model's wording is not the standard's

    def respond(self, message: str) -> bytes | None:
        table = _table(type(self))
        replies: list[bytes] = []
        path = ""
        for text in self.commands(message):
            try:
                header, args, channels, path = parse_command(text, path)
                pattern, handler, key = table.find(header)
                call = Call(header, key, args, channels)
                pattern.check(call)
                reply = self.execute(handler, call)
            except ScpiError as error:
                self.refuse(error, text)
                if -200 < error.code <= -100:
                    break
            else:
                if reply is not None:
                    replies.append(reply.encode("latin-1") if isinstance(reply, str) else reply)
        return self.separator.join(replies) + b"\n" if replies else None

    def reset(self) -> None:
        """Return every `Setting` to its default. Extend it for other state, and for the terminals."""
        for values in vars(self).values():
            if isinstance(values, Values):
                values.clear()

    # The dialect

    def execute(self, handler: Handler, call: Call) -> str | bytes | None:
        """Every command passes here. Extend it to catch up with `now` first, or to echo headers."""
        return handler(self, call)

    def refuse(self, error: ScpiError, text: str) -> None:
        """Queue the error that the command `text` caused."""
        self.queue_error(error.code, self.error_texts.get(error.code, error.text))

    def finish(self) -> bool:
        """For *OPC? and *WAI: `wait_until` whatever runs has ended. False if it never will, so that no reply comes."""
        return True

    def listed(self, call: Call) -> tuple[int, ...]:
        """The channels that a `Setting` with a channel list applies to. Extend it for a selected channel."""
        if any(not 1 <= channel <= self.max_suffix for channel in call.channels):
            raise ScpiError(-222)
        return call.channels or (1,)

    def show_number(self, value: float) -> str:
        return format(value + 0.0, self.number_format)

    def show_integer(self, value: int) -> str:
        return format(value, self.integer_format)

    def show_boolean(self, value: bool) -> str:
        return self.boolean_words[value]

    def show_error(self, code: int, text: str) -> str:
        return self.error_format.format(code=code, text=text)

    # Common commands

    event_enable = Setting("*ESE", Integer(0, 255), 0)
    service_enable = Setting("*SRE", Integer(0, 255), 0)

    @command("*IDN?")
    def _identify(self, call: Call) -> str:
        return self.identity.format(serial=self.serial)

    @command("*RST")
    def _reset(self, call: Call) -> None:
        self.reset()

    @command("*CLS")
    def _clear_status(self, call: Call) -> None:
        self.errors.clear()
        self.events = 0

    @command("*ESR?")
    def _read_events(self, call: Call) -> str:
        events, self.events = self.events, 0
        return self.show_integer(events)

    @command("*STB?")
    def _read_status_byte(self, call: Call) -> str:
        return self.show_integer(0x04 * bool(self.errors) | 0x20 * bool(self.events & self.event_enable.value))

    @command("*OPC")
    def _flag_completion(self, call: Call) -> None:
        if self.finish():
            self.events |= 0x01

    @command("*OPC?")
    def _report_completion(self, call: Call) -> str | None:
        return "1" if self.finish() else None

    @command("*WAI")
    def _wait(self, call: Call) -> None:
        self.finish()

    @command("*TST?")
    def _self_test(self, call: Call) -> str:
        return self.show_integer(0)

    @command("SYSTem:ERRor[:NEXT]?")
    def _next_error(self, call: Call) -> str:
        return self.show_error(*(self.errors.popleft() if self.errors else (0, self.error_texts.get(0, "No error"))))


def _indices(listed: bool, emulator: ScpiEmulator, call: Call) -> list[tuple[Key, Any]]:
    keys = [(*call.key, channel) for channel in emulator.listed(call)] if listed else [call.key]
    return [(key, key[0] if len(key) == 1 else key) for key in keys]


def _store(setting: Setting[Any], listed: bool, emulator: ScpiEmulator, call: Call) -> None:
    values = getattr(emulator, setting.name)
    changes = [
        (key, index, setting.kind.parse(call, values.default(index))) for key, index in _indices(listed, emulator, call)
    ]
    emulator.spend(setting.charge_s)
    for key, index, value in changes:
        old, values[index] = values[index], value
        if setting.then:
            try:
                getattr(emulator, setting.then)(*key)
            except ScpiError:
                values[index] = old
                raise


def _recall(setting: Setting[Any], listed: bool, emulator: ScpiEmulator, call: Call) -> str:
    values = getattr(emulator, setting.name)
    if call.args:
        call.choice(0, "MINimum", "MAXimum", "DEFault")
    return ",".join(
        setting.kind.show(setting.kind.parse(call, values.default(index)) if call.args else values[index], emulator)
        for _, index in _indices(listed, emulator, call)
    )


def _declared(cls: type[ScpiEmulator]) -> Iterator[tuple[str, Handler]]:
    """Each pattern with its handler, in order of precedence."""
    for owner in cls.__mro__:
        for name, member in vars(owner).items():
            for pattern in getattr(member, "patterns", ()):
                yield pattern, getattr(cls, name)
        for name, member in vars(owner).items():
            if isinstance(member, Setting) and getattr(cls, name) is member:
                header, _, channels = member.pattern.partition(" ")
                bound = "[<bound>]" if isinstance(member.kind, Number | Integer) else ""
                yield f"{header} <value>{channels}", partial(_store, member, bool(channels))
                yield f"{header}? {bound}{channels}", partial(_recall, member, bool(channels))


class _Table:
    """One model's commands. Each spelling of a header is searched for once."""

    def __init__(self, cls: type[ScpiEmulator]) -> None:
        self._max_suffix = cls.max_suffix
        self._found: dict[str, tuple[Pattern, Handler, Key]] = {}
        self._by_word: dict[str, list[tuple[Pattern, Handler]]] = {}
        for text, handler in _declared(cls):
            if text.partition(" ")[0] not in cls.lacks:
                pattern = Pattern(text)
                for word in {word.rstrip("0123456789") for node in pattern.nodes for word in node.shorts}:
                    self._by_word.setdefault(word, []).append((pattern, handler))

    def find(self, header: str) -> tuple[Pattern, Handler, Key]:
        if header not in self._found:
            self._found[header] = self._search(header)
        return self._found[header]

    def _search(self, header: str) -> tuple[Pattern, Handler, Key]:
        tokens = header.removesuffix("?").split(":")
        for pattern, handler in self._by_word.get(tokens[-1].rstrip("0123456789"), ()):
            if pattern.is_query == header.endswith("?") and (key := pattern.match(tokens)) is not None:
                if any(isinstance(each, int) and not 1 <= each <= self._max_suffix for each in key):
                    raise ScpiError(-114)
                return pattern, handler, key
        raise ScpiError(-113)


_table: Callable[[type[ScpiEmulator]], _Table] = cache(_Table)
