"""The emulators behind PyVISA, in this process and on the virtual clock."""

from collections import deque
from collections.abc import Mapping

from pyvisa import ResourceManager, rname

from instruments.backend import manager_over
from instruments.sim import charges
from instruments.sim.clock import VirtualClock
from instruments.sim.emulator import Emulator, Reply
from instruments.sim.faults import ConnectionDropped, Injector, LateReply


def manager_for(
    emulators: Mapping[str, Emulator], clock: VirtualClock, faults: Injector | None = None
) -> ResourceManager:
    """A resource manager that reaches each emulator at its address, such as `TCPIP0::127.0.0.1::5025::SOCKET`."""
    by_address = {rname.to_canonical_name(address): emulator for address, emulator in emulators.items()}

    def connect(address: str) -> _Connection:
        emulator = by_address.get(rname.to_canonical_name(address))
        if emulator is None:
            raise ConnectionRefusedError("no simulated instrument has this address")
        return _Connection(emulator, clock, faults)

    return manager_over(connect)


class _Connection:
    def __init__(self, emulator: Emulator, clock: VirtualClock, faults: Injector | None) -> None:
        self._emulator = emulator
        self._clock = clock
        self._faults = faults
        self._unfinished = b""
        self._replies: deque[Reply] = deque()
        self._out_of_step = False  # a reply missed its read, and will answer the next query as on a real socket
        self._dropped: ConnectionDropped | None = None

    def send(self, data: bytes) -> None:
        if self._dropped is not None:
            raise self._dropped
        *messages, self._unfinished = (self._unfinished + data).split(b"\n")
        for message in messages:
            commands = self._emulator.commands(message.decode("latin-1"))
            self._clock.sleep(charges.message_s(len(commands), len(message) + 1))
            if self._replies and not self._out_of_step:
                self._replies.clear()
                self._emulator.abandon_reply()
            if reply := self._deliver(message):
                self._replies.append(reply)

    def receive(self, timeout_s: float) -> bytes:
        reply = self._replies[0] if self._replies else None
        late = isinstance(reply, LateReply) and not self._out_of_step
        if reply is None or late or reply.ready_s > self._clock.now() + timeout_s:
            self._out_of_step = reply is not None
            self._clock.sleep(timeout_s)
            return b""
        self._replies.popleft()
        self._out_of_step &= bool(self._replies)
        self._clock.sleep(reply.ready_s - self._clock.now())
        self._clock.sleep(charges.answer_s(len(reply.data)))
        return reply.data

    def _deliver(self, message: bytes) -> Reply | None:
        if self._faults is None:
            return self._emulator.handle(message, self._clock.now())
        try:
            return self._faults.deliver(self._emulator, message, self._clock.now())
        except ConnectionDropped as dropped:
            self._dropped = dropped
            return None
