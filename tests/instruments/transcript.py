"""State exactly what a driver must send, and what the instrument answers.

    bench = Transcript(MODEL, "Keysight Technologies,E36312A,MY1,2.1.0")    # built and connected
    with bench.expect(":VOLT 4.2,(@1)"):                                    # a message with no reply
        bench.driver.source(1).set(4.2)
    with bench.expect((":VOLT? (@1);*ESR?;:SYST:ERR?", '+4.2E+00;+0;+0,"No error"')):
        bench.driver.sync()

A text reply gets its line feed here; bytes are sent as they are; None is a timeout. `expect()` means "sends nothing".
Steps after the identity are whatever else the driver's `connect` exchanges. `bench.clock` is a VirtualClock.
"""

from collections import deque
from contextlib import contextmanager

from instruments.backend import manager_over
from instruments.link import Link
from instruments.sim.clock import VirtualClock

ADDRESS = "TCPIP0::127.0.0.1::5025::SOCKET"


class Script:
    """The instrument's end of a link, for tests with no driver."""

    def __init__(self, address=ADDRESS):
        self.clock = VirtualClock()
        self.link = Link("instrument", address, manager_over(lambda address: self), self.clock, timeout_s=5.0)
        self._steps = deque()
        self._reply = b""

    @contextmanager
    def expect(self, *steps):
        self._steps = deque((step, None) if isinstance(step, str) else step for step in steps)
        yield
        assert not self._steps, f"never sent: {[message for message, _ in self._steps]}"

    def send(self, data):
        sent = data.decode().removesuffix("\n")
        assert self._steps, f"sent {sent!r} after the transcript's end"
        message, reply = self._steps.popleft()
        assert sent == message, f"\n    sent {sent!r}\nexpected {message!r}"
        self._reply += reply.encode("latin-1") + b"\n" if isinstance(reply, str) else reply or b""

    def receive(self, timeout_s):
        reply, self._reply = self._reply, b""
        if not reply:
            self.clock.sleep(timeout_s)
        return reply


class Transcript(Script):
    def __init__(self, model, identity, *connecting):
        super().__init__()
        self.driver = model.build(self.link)
        with self.expect(("*IDN?", identity), *connecting):
            self.driver.connect()
