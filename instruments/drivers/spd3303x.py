"""Siglent SPD3303X: two programmable supply outputs. The third, fixed output is only ever turned off."""

import math
import re
from collections.abc import Sequence

from instruments.drivers.base import Model, Value
from instruments.drivers.channel import SourceBox, ranges
from instruments.drivers.smu import SCPI_WORD
from instruments.drivers.supply import SupplyChannel, supply_spec
from instruments.link import Link
from instruments.roles import Quantity

SPEC = supply_spec(
    ranges((32.0, 0.03, 0.01, 0.001), (32.0, 0.03, 0.01, 0.001), (3.2, 0.3, 0.01, 0.001)),
    min_limit_a=0.02,
    rise_s=0.05,
    fall_s=0.4,
    setting_s=0.17,
)
_PAUSE_S = 0.12  # after a command, or the next is lost
_TURN_ROUND_S = 0.01  # between a query and reading its reply
_MODE, _INDEPENDENT = 0x0C, 0x04
_QUEUE_DEPTH = 32


def _status(link: Link, reply: str) -> int:
    if not re.fullmatch(r"0x[0-9a-fA-F]{1,4}", reply) or not int(reply, 16) & _MODE:
        raise link.garbled(reply, "a status word")
    return int(reply, 16)


class _Output(SupplyChannel):
    def __init__(self, box: "SPD3303X", n: int) -> None:
        super().__init__(box, n, (f"CH{n}:VOLT", ""), (f"CH{n}:CURR", ""), ("OUTP", f"CH{n}"))
        self._supply = box

    def put_output(self, on: bool) -> None:
        self.box.put("OUTP", on, f"CH{self.number}", prove=False)

    def expect_on(self) -> None:
        """It has no query for that, and every proof checks the status word instead."""

    def take(self, quantity: Quantity) -> tuple[float, bool]:
        (value,) = self.box.ask_proven(f"MEAS:{SCPI_WORD[quantity]}? CH{self.number}")
        return self.box.link.number(value, self.box.number_shape), bool(self._supply.status >> (self.number - 1) & 1)


class SPD3303X(SourceBox):
    number_shape = r"-?\d+\.\d{3}"
    status_queries = ("SYST:STAT?", "SYST:ERR?")
    chains_commands = False
    chains_queries = False

    def __init__(self, link: Link, model: Model) -> None:
        super().__init__(link, model)
        self.channels = self._outputs = {n: _Output(self, n) for n in model.specs}
        self.status = 0
        self._ready_s = -math.inf

    def connect(self) -> None:
        self._pause()
        super().connect()

    def make_safe(self) -> None:
        self.forget()
        for output in self._outputs.values():
            output.put_output(False)
        self.stage("OUTP CH3,OFF")
        for _ in range(_QUEUE_DEPTH):  # it has no *CLS
            if self.ask("SYST:ERR?")[0].startswith("0"):
                break
        self.sync()

    def reset(self) -> None:
        """It has no *RST. `configure` sets all that an output has."""
        self.put("OUTP:TRACK", 0, prove=False)
        self.sync()

    def setting_command(self, header: str, value: Value, where: str) -> str:
        return " ".join((header, ",".join(filter(None, (where, self.value_text(value))))))

    def write(self, message: str) -> None:
        self._pause()
        super().write(message)
        self._ready_s = self.clock.now() + _PAUSE_S

    def query(self, message: str, timeout_s: float | None) -> str:
        self._pause()
        self.link.write(message)
        self.clock.sleep(_TURN_ROUND_S)
        return self.link.read_line()

    def check_status(self, replies: Sequence[str]) -> None:
        self.status = _status(self.link, replies[0])
        self.check_error(replies[1])
        for n, output in self._outputs.items():
            if output.is_on not in (None, bool(self.status & 0x08 << n)):
                raise self.link.error(
                    f"has output {n} {'off' if output.is_on else 'on'}, which it should not. Check its mains lead, and "
                    "that nobody else is using it."
                )
        if self.remembered("OUTP:TRACK") is not None and self.status & _MODE != _INDEPENDENT:
            raise self.link.error("has its outputs in series or in parallel. Check that nobody else is using it.")

    def _pause(self) -> None:
        self.clock.sleep(self._ready_s - self.clock.now())


MODEL: Model = Model(
    "SPD3303X",
    r"Siglent Technologies, ?SPD3303X,",
    {1: SPEC, 2: SPEC},
    lambda link: SPD3303X(link, MODEL),
    unconfirmed=("CH1:VOLT?", "CH1:CURR?"),
)
