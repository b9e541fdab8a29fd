"""What every emulated instrument has, whatever language it speaks. Most build on `scpi.ScpiEmulator`."""

import random
from abc import ABC, abstractmethod
from collections import deque
from dataclasses import dataclass
from typing import ClassVar

from instruments.sim.ports import Terminals
from instruments.sim.syntax import split_outside_quotes

POWER_ON = 0x80
_EVENT_BITS = {1: 0x20, 2: 0x10, 4: 0x04}  # by the hundreds of a negative code: command, execution, query
_DEVICE_ERROR = 0x08


@dataclass(frozen=True)
class Reply:
    data: bytes  # with its terminator
    ready_s: float


class Emulator(ABC):
    """An instrument with a time of its own, `now`, so that it works while the host talks to another.

    The constructor calls `build` and then `power_on`; a subclass needs no `__init__`.
    """

    model: ClassVar[str]  # as its driver's Model.name
    one_client: ClassVar[bool] = False  # a second TCP client is accepted, then closed
    error_depth: ClassVar[int] = 20

    def __init__(self, terminals: Terminals, rng: random.Random) -> None:
        self.terminals = terminals
        self.rng = rng
        self.now = 0.0
        self.serial = f"SIM{rng.randrange(10**7):07d}"
        self.errors: deque[tuple[int, str]] = deque()
        self.events = POWER_ON  # the register that *ESR? reads
        self.build()
        self.power_on()

    # For the transport and the fault injector

    def handle(self, message: bytes, at_s: float) -> Reply | None:
        """Take one message, with or without its line feed. It starts once those before it have finished."""
        self.wait_until(at_s)
        data = self.respond(message.decode("latin-1").removesuffix("\n"))
        return None if data is None else Reply(data, self.now)

    def power_cycle(self, at_s: float) -> None:
        self.wait_until(at_s)
        self.errors.clear()
        self.events = POWER_ON
        self.power_on()

    def disturb(self, at_s: float) -> None:
        """Leave it in an odd but legal state, as a previous user might, with any output at a harmless level."""
        for message in self.odd_state():
            self.handle(message.encode(), at_s)

    def abandon_reply(self) -> None:
        """A message came while the last reply was still unread, and that reply is lost."""
        self.queue_error(-410, "Query INTERRUPTED")

    def commands(self, message: str) -> list[str]:
        """The commands in a message, which decide its charge. Joined by semicolons they must mean the same."""
        return split_outside_quotes(message, ";")

    # For subclasses to call

    def spend(self, seconds: float) -> None:
        """Be busy for this long."""
        self.now += seconds

    def wait_until(self, at_s: float) -> None:
        self.now = max(self.now, at_s)

    def queue_error(self, code: int, text: str) -> None:
        self.events |= _EVENT_BITS.get(-code // 100, _DEVICE_ERROR)
        if len(self.errors) < self.error_depth:
            self.errors.append((code, text))
        else:
            self.errors[-1] = (-350, "Queue overflow")

    # For subclasses to define

    def build(self) -> None:  # noqa: B027
        """Once: take ports, and draw this unit's gain and offset errors from `rng`."""

    def power_on(self) -> None:
        """Go to the state after power-on, at `now`."""
        self.reset()

    @abstractmethod
    def reset(self) -> None:
        """Go to the state after *RST, at `now`, terminals included."""

    @abstractmethod
    def respond(self, message: str) -> bytes | None:
        """Carry out a message, spending its time. Returns the reply with its terminator, if there is one."""

    @abstractmethod
    def odd_state(self) -> list[str]:
        """The messages that `disturb` sends."""
