"""A device handler on the switch unit's digital lines. docs/screening.md has the wiring and the timing.

Only bin 1 under an end-of-test pulse is a pass. Lines that are all low, all high or silent are a reject.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

from instruments.clock import Clock
from instruments.errors import BenchError
from instruments.roles import Switch
from limits.verdict import Bin

if TYPE_CHECKING:
    from instruments.bench import HandlerEntry

IDLE = 0x00  # Bit 7 is always low. It floats high when the switch unit is reset, which tells the handler to wait.
END_OF_TEST = 0x10  # beside the bin number, in bits 0 to 3
READY = 0x20
MORE_UNITS = 0x01  # an input, which the handler pulls low when it is empty
PULSE_S = 0.02
POLL_S = 0.01


class Handler:
    def __init__(self, switch: Switch, lines: "HandlerEntry", clock: Clock) -> None:
        self._switch = switch
        self._lines = lines
        self._clock = clock
        self._write(IDLE)

    def wait_for_unit(self, should_stop: Callable[[], bool]) -> bool:
        """False if the handler is empty or the lot is stopped. Starts are counted, since a poll could miss one."""
        before = self._starts()
        self._write(READY)
        try:
            while self._starts() == before:
                if should_stop() or not self._switch.read_port(self._lines.input_port) & MORE_UNITS:
                    return False
                self._clock.sleep(POLL_S)
        finally:
            self._write(IDLE)
        if (starts := self._starts()) != before + 1:
            raise BenchError(
                f"handler: the count of starts went from {before} to {starts} for one unit. "
                "Check the start-of-test line for bounce, and clear the socket."
            )
        return True

    def sort(self, bin: Bin) -> None:
        """Call it only for an attempt that is stored. The bin is proven on the lines before the pulse."""
        try:
            self._write(bin)
            self._write(bin | END_OF_TEST)
            self._clock.sleep(PULSE_S)
        finally:
            self._write(IDLE)

    def _starts(self) -> int:
        return self._switch.read_count(self._lines.counter)

    def _write(self, byte: int) -> None:
        self._switch.write_port(self._lines.output_port, int(byte))
