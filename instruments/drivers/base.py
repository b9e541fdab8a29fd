"""What every driver shares: remembered settings, few messages, and proof that each setting took.

A driver module defines a subclass and a `MODEL`:

    class Supply(Driver):
        number_shape = r"[+-]\\d\\.\\d{8}E[+-]\\d\\d"

        def make_safe(self) -> None:
            self.forget()
            self.stage("*CLS")                       # drops old errors and the power-on bit
            self.put(":OUTP", False, "(@1)")         # stages ":OUTP OFF,(@1)", to be proven by ":OUTP? (@1)"
            self.sync()                              # one message: commands, read-backs, *ESR? and :SYST:ERR?

    MODEL = Model("E36312A", r"Keysight Technologies,E36312A,", SPECS, lambda link: Supply(link, MODEL))

`put` and `stage` only collect. `post` sends what was collected as one message; `ask`, `ask_proven` and `sync` send it
in the same message as their queries. Every role method ends with one of those four.
"""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from instruments.link import Link
from instruments.roles import Meter, Scope, Source, Switch
from instruments.specs import Spec

Value = bool | float | str
Expected = Value | Callable[[str], bool]

_POWER_ON = 0x80
_ERROR_BITS = 0x3C
_READ_BACK_DIGITS = 1e-5  # replies may have as few as six significant digits
_FIELD = re.compile(r'(?:"[^"]*"|[^;])*')


@dataclass(frozen=True)
class Model:
    name: str
    identity: str  # a regular expression for the start of the answer to *IDN?
    specs: Mapping[int, Spec]  # by channel, from 1; a meter, scope or switch has the one key 1
    build: Callable[[Link], "Driver"]
    unconfirmed: tuple[str, ...] = ()  # commands that we send and no manual has confirmed

    def matches(self, identity: str) -> bool:
        return re.match(self.identity, identity, re.IGNORECASE) is not None


@dataclass(frozen=True)
class _Proof:
    wanted: Expected
    tolerance: float
    shape: str | None


def number_text(value: float) -> str:
    """Ten significant digits, so that 0.4 µA is never sent as zero."""
    if not math.isfinite(value):
        raise ValueError(f"{value} cannot be sent to an instrument")
    return f"{value + 0.0:.10g}"


class Driver(ABC):
    """A `roles.Instrument`. The class attributes and the last group of methods adapt it to a dialect."""

    number_shape: ClassVar[str | None] = None  # of numeric read-backs; see Link.reading
    status_queries: ClassVar[tuple[str, ...]] = ("*ESR?", ":SYST:ERR?")  # their replies go to `check_status`
    chains_commands: ClassVar[bool] = True  # False: each command is a message of its own
    chains_queries: ClassVar[bool] = True  # False: so is each query
    max_message: ClassVar[int] = 1000  # characters; more is split between commands

    def __init__(self, link: Link, model: Model) -> None:
        self.link = link
        self.model = model
        self.clock = link.clock
        self._identity = ""
        self._remembered: dict[tuple[str, str], Value] = {}
        self._staged: list[str] = []
        self._proofs: dict[str, _Proof] = {}
        self._posted = self._gathering = False

    @property
    def name(self) -> str:
        return self.link.name

    @property
    def identity(self) -> str:
        return self._identity

    def connect(self) -> None:
        """Sends *IDN? and nothing else. Extend it to drop any state that a subclass keeps."""
        self.forget()
        identity = self.link.open()
        if not self.model.matches(identity):
            raise self.link.fail(
                f"should be a {self.model.name}, but {identity!r} answered. Correct the address or the model in the "
                "bench file."
            )
        self._identity = identity

    @abstractmethod
    def make_safe(self) -> None:
        """See `roles.Instrument`. Begin with `forget()` and *CLS, or an old error will fail the proof."""

    @abstractmethod
    def reset(self) -> None:
        """See `roles.Instrument`. Call `forget()` with *RST."""

    def sync(self) -> None:
        """Always an exchange, since only that shows a power cycle. Test `unproven` first to save it."""
        self.ask_proven()

    def gather(self) -> None:
        self._gathering = True

    def close(self) -> None:
        self.link.close()

    def source(self, channel: int) -> Source:
        raise self.link.error(f"is a {self.model.name}, which has no source channel {channel}. Correct the bench file.")

    def meter(self) -> Meter:
        raise self.link.error(f"is a {self.model.name}, not a meter. Correct the bench file.")

    def scope(self) -> Scope:
        raise self.link.error(f"is a {self.model.name}, not a scope. Correct the bench file.")

    def switch(self) -> Switch:
        raise self.link.error(f"is a {self.model.name}, not a switch unit. Correct the bench file.")

    # Collecting

    def put(
        self,
        header: str,
        value: Value,
        where: str = "",
        *,
        reads: Expected | None = None,
        tolerance: float = 0.0,
        shape: str | None = None,
        prove: bool = True,
    ) -> bool:
        """Stage a setting and its read-back, unless it is already in place. Returns whether it was staged.

        `where` is a last parameter such as `(@1)`. `reads` is what the query should give, if that is not `value`.
        """
        if self._remembered.get((header, where)) == value:
            return False
        self.stage(self.setting_command(header, value, where))
        self._remembered[header, where] = value
        if prove:
            self.expect(self.setting_query(header, where), value if reads is None else reads, tolerance, shape)
        return True

    def stage(self, *commands: str) -> None:
        """Collect commands that are neither remembered nor read back."""
        self._staged.extend(commands)

    def expect(self, query: str, wanted: Expected, tolerance: float = 0.0, shape: str | None = None) -> None:
        """Have the next proof ask `query`. A later expectation for the same query replaces this one.

        A bool accepts 0/1 and OFF/ON; a number, six significant digits plus `tolerance`; a string, either of its
        forms (`NORMal` accepts NORM and NORMAL), in any case, quoted or not; a function decides for itself.
        """
        self._proofs[query] = _Proof(wanted, tolerance, shape or self.number_shape)

    def remembered(self, header: str, where: str = "") -> Value | None:
        return self._remembered.get((header, where))

    def remember(self, header: str, value: Value, where: str = "") -> None:
        """Note a setting that came about another way, as by *RST."""
        self._remembered[header, where] = value

    def forget(self, *headers: str, where: str = "") -> None:
        """Drop these settings and their pending read-backs, as when another command changes them.

        With no header, drop every setting, every read-back and all that is staged.
        """
        if not headers:
            self._remembered.clear()
            self._proofs.clear()
            self._staged.clear()
            self._gathering = False
        for header in headers:
            self._remembered.pop((header, where), None)
            self._proofs.pop(self.setting_query(header, where), None)

    @property
    def unproven(self) -> bool:
        """Whether anything has been staged or sent since the last proof."""
        return self._posted or bool(self._staged or self._proofs)

    # Sending

    def post(self, *commands: str) -> None:
        """Send what is staged and then `commands`, without waiting. With nothing to send it costs nothing."""
        self.stage(*commands)
        if not self._gathering:
            self._exchange((), None)

    def ask(self, *queries: str, timeout_s: float | None = None) -> list[str]:
        """Send what is staged and then `queries`, and return a reply for each. Proves nothing."""
        return self._exchange(queries, timeout_s)

    def ask_proven(self, *queries: str, timeout_s: float | None = None) -> list[str]:
        """As `ask`, with the whole of `sync` after the queries in the same message."""
        proofs, self._proofs = self._proofs, {}
        try:
            replies = self._exchange((*queries, *proofs, *self.status_queries), timeout_s)
            status_at = len(queries) + len(proofs)
            self.check_status(replies[status_at:])
            for (query, proof), reply in zip(proofs.items(), replies[len(queries) : status_at], strict=True):
                if not self._holds(proof, reply):
                    wanted = "another value" if callable(proof.wanted) else self.value_text(proof.wanted)
                    raise self.link.error(
                        f"did not take a setting: {query} gives {reply}, where {wanted} is needed. Check that the "
                        "model supports it, and that nobody else is using the instrument."
                    )
        except BaseException:
            self.forget()
            raise
        self._posted = False
        return replies[: len(queries)]

    def _exchange(self, queries: Sequence[str], timeout_s: float | None) -> list[str]:
        commands, self._staged, self._gathering = self._staged, [], False
        self._posted = self._posted or bool(commands)
        replies: list[str] = []
        try:
            for its_commands, its_queries in self._messages(commands, queries):
                message = self.join(its_commands, its_queries)
                if not its_queries:
                    self.write(message)
                    continue
                line = self.query(message, timeout_s)
                fields = self.split(line) if len(its_queries) > 1 else [line]
                if len(fields) != len(its_queries):
                    raise self.link.garbled(line, f"{len(its_queries)} replies")
                replies += fields
        except BaseException:
            self.forget()
            raise
        return replies

    def _messages(self, commands: Sequence[str], queries: Sequence[str]) -> list[tuple[list[str], list[str]]]:
        messages: list[tuple[list[str], list[str]]] = []
        room = 0
        for index, text in enumerate((*commands, *queries)):
            is_query = index >= len(commands)
            chains = self.chains_commands
            if is_query:
                chains = self.chains_queries and (chains or index > len(commands))
            if not chains or len(text) > room:
                messages.append(([], []))
                room = self.max_message
            messages[-1][is_query].append(text)
            room -= len(text) + 2
        return messages

    def _holds(self, proof: _Proof, reply: str) -> bool:
        wanted = proof.wanted
        if callable(wanted):
            return wanted(reply)
        if isinstance(wanted, bool):
            return self.link.flag(reply) == wanted
        if isinstance(wanted, str):
            word = wanted.strip("\"'")
            short = re.sub("[a-z]", "", word) if word[:1].isupper() else word
            return reply.strip("\"'").upper() in (word.upper(), short.upper())
        # Counts come back as plain integers even where levels have a fixed shape.
        plain = isinstance(wanted, int) and reply.lstrip("+-").isdigit()
        value = self.link.reading(reply, None if plain else proof.shape)
        return value == wanted or abs(value - wanted) <= proof.tolerance + _READ_BACK_DIGITS * abs(value) < math.inf

    # The dialect

    def value_text(self, value: Value) -> str:
        if isinstance(value, bool):
            return "ON" if value else "OFF"
        return value if isinstance(value, str) else number_text(value)

    def setting_command(self, header: str, value: Value, where: str) -> str:
        return f"{header} {self.value_text(value)}" + (f",{where}" if where else "")

    def setting_query(self, header: str, where: str) -> str:
        return f"{header}? {where}".rstrip()

    def join(self, commands: Sequence[str], queries: Sequence[str]) -> str:
        """One message. After a semicolon a header without a colon would be relative to the one before it."""
        first, *rest = *commands, *queries
        return ";".join([first, *(each if each[0] in ":*" else ":" + each for each in rest)])

    def split(self, line: str) -> list[str]:
        """The replies to chained queries. A semicolon inside quotes belongs to its string."""
        fields, at = [], 0
        while at <= len(line) and (field := _FIELD.match(line, at)):
            fields.append(field[0].strip())
            at = field.end() + 1
        return fields

    def write(self, message: str) -> None:
        """Every unanswered message passes here. Extend it for a model that needs pauses."""
        self.link.write(message)

    def query(self, message: str, timeout_s: float | None) -> str:
        """Every answered message passes here."""
        return self.link.query(message, timeout_s)

    def check_status(self, replies: Sequence[str]) -> None:
        """Raise if the replies to `status_queries` show a power cycle or an error."""
        events, error = replies
        bits = self.check_power(events)
        self.check_error(error)
        if bits & _ERROR_BITS:
            raise self.link.error(f"flags an error (*ESR? gives {bits}). Check that nobody else is using it.")

    def check_power(self, reply: str) -> int:
        """Raise if this answer to *ESR? has the power-on bit; otherwise return its bits."""
        bits = self.link.integer(reply, r"\+?\d{1,3}")
        if bits & _POWER_ON:
            raise self.link.error("has been switched off and on, and has lost its settings. Check its mains lead.")
        return bits

    def check_error(self, reply: str) -> None:
        """Raise unless this answer to :SYST:ERR? is the empty queue's."""
        if re.fullmatch(r'\+?0[, ] ?(?:"No error[^"]*"|No error)', reply, re.IGNORECASE):
            return
        if not re.match(r"[+-]?[1-9]\d*[, ]", reply):
            raise self.link.garbled(reply, "an entry of the error queue")
        raise self.link.error(f"reports the error {reply}. Run with --trace to see the command that caused it.")
