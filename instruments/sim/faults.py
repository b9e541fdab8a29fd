"""Fault injection, between the in-process VISA library and the emulators.

Build each emulator with `injector.build`, and give the injector to `manager_for`. A campaign runs once with no fault
to learn the commands, and then once on a new bench for each fault:

    for command in clean.seen:
        for kind in Kind:
            if clean.applies(kind, command):
                injector = Injector(Fault(kind, command.instrument, command.header))
"""

import random
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING

from instruments.sim import damage
from instruments.sim.emulator import Emulator, Reply
from instruments.sim.ports import Terminals
from instruments.sim.wear import WornTerminals

if TYPE_CHECKING:
    from instruments.sim.simulation import Simulation


class Kind(StrEnum):
    # Once
    TIMEOUT = "timeout"  # the message is carried out, and its reply is lost
    LATE_REPLY = "late_reply"  # it comes just after the host has given up
    DROPPED_CONNECTION = "dropped_connection"  # the message is lost without a sign; the next one raises
    GARBLED_REPLY = "garbled_reply"
    TRUNCATED_REPLY = "truncated_reply"
    OVERLOAD = "overload"
    NAN = "nan"
    REJECTED_SETTING = "rejected_setting"
    CLAMPED_SETTING = "clamped_setting"  # to 90 %, with no error
    ODD_STATE = "odd_state"  # left by a previous user, so it applies to *IDN? alone
    POWER_CYCLE = "power_cycle"  # the connection survives, as on GPIB
    # Until the instrument is next connected
    NEVER_ARMS = "never_arms"
    OLD_RECORD = "old_record"
    # For good
    STUCK_RELAY = "stuck_relay"
    DRIFTED_SOURCE = "drifted_source"
    DEAD = "dead"  # its outputs stay as they are


_SCOPE_FLAGS = {Kind.NEVER_ARMS: "never_arms", Kind.OLD_RECORD: "returns_old_record"}
_OF_REPLIES = {Kind.TIMEOUT, Kind.LATE_REPLY, Kind.GARBLED_REPLY, Kind.TRUNCATED_REPLY}
_PHYSICAL = {Kind.STUCK_RELAY, Kind.DRIFTED_SOURCE}
_CODES = {Kind.OVERLOAD: b"9", Kind.NAN: b"91"}
_REWRITES = {Kind.REJECTED_SETTING: damage.rejected, Kind.CLAMPED_SETTING: damage.clamped}


@dataclass(frozen=True)
class Command:
    instrument: str
    header: str  # as sent, without its values or its leading colon


@dataclass(frozen=True)
class Message:
    instrument: str
    suits: Mapping[str, frozenset[Kind]]  # by header
    moved: frozenset[int]  # relays
    steered: frozenset[int]  # source channels


@dataclass(frozen=True)
class Fault:
    """It strikes the `nth` message to `instrument` that has a command with this header (None: any) which suits it."""

    kind: Kind
    instrument: str
    header: str | None = None
    nth: int = 1
    channel: int | None = None  # the relay that sticks (None: the next to move), or the source that drifts (None: all)
    drift: float = 0.01  # a fraction of the level
    seed: int = 0  # chooses the character or the number that is spoilt


class LateReply(Reply):
    """It misses the read that waits for it, however long that is."""


class ConnectionDropped(ConnectionResetError):
    pass


class Injector:
    def __init__(self, fault: Fault | None = None) -> None:
        self.messages: list[Message] = []
        self.simulation: Simulation | None = None  # to look at, even after a bench has failed to open
        self._instruments: dict[Emulator, tuple[str, WornTerminals]] = {}
        self._fault = fault
        self._suited = 0
        self._struck = False

    def build(self, name: str, cls: type[Emulator], terminals: Terminals, rng: random.Random) -> Emulator:
        """`cls(terminals, rng)`, known to the injector as `name`, and on terminals that can fail."""
        worn = WornTerminals(terminals)
        emulator = cls(worn, rng)
        self._instruments[emulator] = name, worn
        return emulator

    def arm(self, fault: Fault) -> None:
        """Give an injector its one fault later, as once the bench is set up. Messages count from here."""
        if self._fault is not None:
            raise ValueError("An injector takes one fault. Build a new bench for the next.")
        self._fault = fault

    @property
    def seen(self) -> list[Command]:
        """The distinct commands so far, in the order of their first use."""
        return list(dict.fromkeys(Command(each.instrument, header) for each in self.messages for header in each.suits))

    def applies(self, kind: Kind, command: Command) -> bool:
        """Whether that fault could have struck this command, at any time that it was seen."""
        its = (each for each in self.messages if each.instrument == command.instrument)
        return any(kind in each.suits.get(command.header, ()) for each in its)

    @property
    def closed_relays(self) -> set[int]:
        return {relay for _, worn in self._instruments.values() for relay in worn.closed}

    @property
    def fired(self) -> bool:
        if self._fault is not None and self._fault.kind in _PHYSICAL:
            return any(worn.failed for _, worn in self._instruments.values())
        return self._struck

    def is_dead(self, emulator: Emulator) -> bool:
        fault = self._fault_of(emulator)
        return self._struck and fault is not None and fault.kind == Kind.DEAD

    def deliver(self, emulator: Emulator, message: bytes, at_s: float) -> Reply | None:
        """In place of `emulator.handle`. May raise `ConnectionDropped`."""
        if self.is_dead(emulator):
            return None
        name, worn = self._instruments[emulator]
        commands = emulator.commands(message.decode("latin-1"))
        headers = [damage.header_of(each) for each in commands]
        kinds = [_suited_to(emulator, each) for each in commands]
        worn.moved.clear()
        worn.steered.clear()

        fault = self._fault_of(emulator)
        if fault is not None and self._struck and fault.kind in _SCOPE_FLAGS and "*IDN?" in headers:
            setattr(emulator, _SCOPE_FLAGS[fault.kind], False)
        target = None if fault is None else self._target(fault, headers, kinds)
        if fault is None or target is None:
            reply = emulator.handle(message, at_s)
        else:
            self._struck = True
            reply = _strike(fault, emulator, worn, commands, target, at_s)

        effects = {Kind.STUCK_RELAY: worn.moved, Kind.DRIFTED_SOURCE: worn.steered}
        suits: dict[str, frozenset[Kind]] = {}
        for text, header, suited in zip(commands, headers, kinds, strict=True):
            physical = () if damage.is_query(text) else (kind for kind, channels in effects.items() if channels)
            suits[header] = suits.get(header, frozenset()).union(suited, physical)
        self.messages.append(Message(name, suits, frozenset(worn.moved), frozenset(worn.steered)))
        return reply

    def _fault_of(self, emulator: Emulator) -> Fault | None:
        if emulator not in self._instruments:
            raise ValueError(f"Build the {emulator.model} emulator with Injector.build, so that it has a name.")
        fault = self._fault
        return fault if fault is not None and fault.instrument == self._instruments[emulator][0] else None

    def _target(self, fault: Fault, headers: list[str], kinds: list[set[Kind]]) -> int | None:
        """Which command of this message the fault strikes, if any."""
        wanted = fault.header and fault.header.removeprefix(":").upper()
        for index, (header, suited) in enumerate(zip(headers, kinds, strict=True)):
            if wanted in (None, header.upper()) and (fault.kind in suited or fault.kind in _PHYSICAL):
                self._suited += 1
                return index if self._suited == fault.nth else None
        return None


def _suited_to(emulator: Emulator, command: str) -> set[Kind]:
    kinds = {Kind.DROPPED_CONNECTION, Kind.POWER_CYCLE, Kind.DEAD}
    kinds.update(kind for kind, flag in _SCOPE_FLAGS.items() if hasattr(emulator, flag))
    kinds.update(kind for kind, rewrite in _REWRITES.items() if rewrite(command))
    if damage.is_query(command):
        kinds |= _OF_REPLIES
    if damage.is_reading(command):
        kinds.update(_CODES)
    if command == "*IDN?":
        kinds.add(Kind.ODD_STATE)
    return kinds


def _strike(
    fault: Fault, emulator: Emulator, worn: WornTerminals, commands: list[str], target: int, at_s: float
) -> Reply | None:
    sent = list(commands)
    match fault.kind:
        case Kind.DEAD:
            return None
        case Kind.DROPPED_CONNECTION:
            raise ConnectionDropped("connection reset by the instrument")
        case Kind.ODD_STATE:
            emulator.disturb(at_s)
        case Kind.POWER_CYCLE:
            emulator.power_cycle(at_s)
        case Kind.NEVER_ARMS | Kind.OLD_RECORD:
            setattr(emulator, _SCOPE_FLAGS[fault.kind], True)
        case Kind.STUCK_RELAY:
            worn.stick(fault.channel)
        case Kind.DRIFTED_SOURCE:
            worn.drift(fault.channel, fault.drift)
        case Kind.REJECTED_SETTING | Kind.CLAMPED_SETTING:
            sent[target] = _REWRITES[fault.kind](commands[target]) or commands[target]
    reply = emulator.handle(";".join(sent).encode("latin-1"), at_s)
    return reply and _spoil(fault, reply, [damage.is_query(each) for each in commands], target)


def _spoil(fault: Fault, reply: Reply, queries: list[bool], target: int) -> Reply | None:
    if not queries[target]:
        return reply
    field = damage.field_of(reply.data, sum(queries[:target]), sum(queries))
    rng = random.Random(fault.seed)
    match fault.kind:
        case Kind.TIMEOUT:
            return None
        case Kind.LATE_REPLY:
            return LateReply(reply.data, reply.ready_s)
        case Kind.GARBLED_REPLY:
            return Reply(damage.garbled(reply.data, field, rng), reply.ready_s)
        case Kind.TRUNCATED_REPLY:
            return Reply(damage.truncated(reply.data, field, rng), reply.ready_s)
        case Kind.OVERLOAD | Kind.NAN:
            return Reply(damage.with_code(reply.data, field, _CODES[fault.kind], rng), reply.ready_s)
    return reply
