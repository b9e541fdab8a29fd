"""The switch role for 34970A-style mainframes, with 20-channel actuator cards and a multifunction card."""

from collections.abc import Iterable
from typing import cast

from instruments.drivers.base import Driver, Model
from instruments.link import Link
from instruments.roles import Instrument, Switch
from instruments.specs import SwitchSpec

SPECS = {1: SwitchSpec(max_current_a=1.0, operate_s=0.010)}
UNCONFIRMED = ("*WAI between :ROUT:OPEN and :ROUT:CLOS", ":SOUR:DIG:DATA:BYTE? and :SOUR:DIG:STAT? (their replies)")

_SLOTS = (100, 200, 300)
_SETTLE_TIMEOUT_S = 1.0
_CLOSED = "closed relays"  # remembered like a setting, so that any fault makes it unknown
_READING = r"[+-]\d\.\d{8,9}E[+-]\d\d"


def _listed(channels: Iterable[int]) -> str:
    return f"(@{','.join(map(str, sorted(channels)))})"


class SwitchUnit(Driver):
    def __init__(self, link: Link, model: Model, actuator: str, multifunction: str) -> None:
        super().__init__(link, model)
        self._actuator = actuator
        self._multifunction = multifunction
        self._cards: dict[int, str] = {}
        self._closed: frozenset[int] = frozenset()

    @property
    def spec(self) -> SwitchSpec:
        return cast(SwitchSpec, self.model.specs[1])

    @property
    def instrument(self) -> Instrument:
        return self

    def switch(self) -> Switch:
        return self

    def connect(self) -> None:
        self._cards = {}
        super().connect()

    def make_safe(self) -> None:
        """This also makes both digital ports inputs, and clears the totalizer."""
        self.forget()
        self.stage("*CLS", ":ABOR", ":SYST:CPON ALL")
        for slot in self._slots(self._multifunction):
            self.expect(f":SOUR:DIG:STAT? (@{slot + 1},{slot + 2})", "0,0")
        self._prove(frozenset())

    def reset(self) -> None:
        self.forget()
        self._cards = {}
        self.stage("*RST", "*CLS")
        if not self._slots(self._actuator):
            raise self.link.error(
                f"has no {self._actuator} relay card: its slots hold {', '.join(self._cards.values())}. Fit one."
            )
        self._prove(frozenset())

    def connect_only(self, channels: frozenset[int]) -> None:
        relays = self._relays()
        if missing := channels.difference(relays):
            raise self.link.error(
                f"has no relay {min(missing)}. Fit a {self._actuator} in that slot, or correct the bench file."
            )
        known = self.remembered(_CLOSED)
        opening = (self._closed if known else frozenset(relays)) - channels
        closing = channels - self._closed if known else channels
        if opening:
            self.stage(f":ROUT:OPEN {_listed(opening)}")
        if opening and closing:
            self.stage("*WAI")
        if closing:
            self.stage(f":ROUT:CLOS {_listed(closing)}")
        self._prove(channels)

    def write_port(self, channel: int, byte: int) -> None:
        where = self._digital(channel, "digital port", (1, 2))
        if not 0 <= byte <= 0xFF:
            raise self.link.error(f"cannot put {byte} on the eight lines of port {channel}. Correct the bench file.")
        self.stage(f":SOUR:DIG:DATA:BYTE {byte},{where}")
        self.expect(f":SOUR:DIG:DATA:BYTE? {where}", byte)
        self.expect(f":SOUR:DIG:STAT? {where}", True)
        self.sync()

    def read_port(self, channel: int) -> int:
        """Reading a port makes it an input."""
        (reply,) = self.ask_proven(f":SENS:DIG:DATA:BYTE? {self._digital(channel, 'digital port', (1, 2))}")
        byte = self.link.integer(reply, _READING)
        if not 0 <= byte <= 0xFF:
            raise self.link.garbled(reply, "a byte")
        return byte

    def read_count(self, channel: int) -> int:
        (reply,) = self.ask_proven(f":SENS:TOT:DATA? {self._digital(channel, 'totalizer', (3,))}")
        return self.link.integer(reply, _READING)

    def _slots(self, card: str) -> list[int]:
        if not self._cards:
            replies = self.ask(*(f":SYST:CTYP? {slot}" for slot in _SLOTS))
            if garbled := [reply for reply in replies if reply.count(",") != 3]:
                raise self.link.garbled(garbled[0], "a card's identity")
            names = (reply.split(",")[1].strip() for reply in replies)
            self._cards = {slot: "nothing" if name == "0" else name for slot, name in zip(_SLOTS, names, strict=True)}
        return [slot for slot, name in self._cards.items() if name == card]

    def _relays(self) -> list[int]:
        return [slot + number for slot in self._slots(self._actuator) for number in range(1, 21)]

    def _digital(self, channel: int, kind: str, numbers: tuple[int, ...]) -> str:
        if channel not in (slot + number for slot in self._slots(self._multifunction) for number in numbers):
            raise self.link.error(
                f"has no {kind} {channel}. Fit a {self._multifunction} in that slot, or correct the bench file."
            )
        return f"(@{channel})"

    def _prove(self, closed: frozenset[int]) -> None:
        self.forget(_CLOSED)
        relays = self._relays()
        spans = ",".join(f"{slot + 1}:{slot + 20}" for slot in self._slots(self._actuator))
        done, *states = self.ask_proven(":ROUT:DONE?", *([f":ROUT:CLOS? (@{spans})"] if relays else []))
        deadline_s = self.clock.now() + _SETTLE_TIMEOUT_S
        while not self.link.flag(done):
            if self.clock.now() > deadline_s:
                raise self.link.error(f"did not finish switching within {_SETTLE_TIMEOUT_S:g} s. Run its self-test.")
            self.clock.sleep(self.spec.operate_s / 2)
            (done,) = self.ask(":ROUT:DONE?")
        marks = states[0].split(",") if states else []
        if len(marks) != len(relays):
            raise self.link.garbled(states[0], f"the states of {len(relays)} relays")
        for relay, mark in zip(relays, marks, strict=True):
            if self.link.flag(mark) != (relay in closed):
                verb = "close" if relay in closed else "open"
                raise self.link.error(f"did not {verb} relay {relay}. Check that card, and run its self-test.")
        self._closed = closed
        self.remember(_CLOSED, True)
