"""Keysight E36312A: three supply outputs."""

from instruments.drivers.base import Model
from instruments.drivers.channel import SourceBox, ranges
from instruments.drivers.smu import SCPI_WORD
from instruments.drivers.supply import SupplyChannel, supply_spec
from instruments.link import Link
from instruments.roles import Quantity
from instruments.specs import SourceSpec

_CONSTANT_VOLTAGE = 2


def _spec(volts: float, offset_v: float, amps: float) -> SourceSpec:
    rows = ranges((volts, 0.03, offset_v, 0.5e-3), (volts, 0.04, offset_v, 0.25e-3), (amps, 0.04, 3e-3, 0.2e-3))
    return supply_spec(rows, min_limit_a=0.005, rise_s=0.05, fall_s=0.2, setting_s=0.105)


class _Output(SupplyChannel):
    def __init__(self, box: SourceBox, n: int) -> None:
        super().__init__(box, n, (":VOLT", f"(@{n})"), (":CURR", f"(@{n})"), (":OUTP", f"(@{n})"))

    def take(self, quantity: Quantity) -> tuple[float, bool]:
        box, n = self.box, self.number
        value, state = box.ask_proven(f":MEAS:{SCPI_WORD[quantity]}? (@{n})", f":STAT:QUES:INST:ISUM{n}:COND?")
        return box.link.number(value, box.number_shape), box.link.integer(state) != _CONSTANT_VOLTAGE


class E36312A(SourceBox):
    number_shape = r"[+-]?\d\.\d{6,8}E[+-]\d\d"

    def __init__(self, link: Link, model: Model) -> None:
        super().__init__(link, model)
        self.channels = self._outputs = {n: _Output(self, n) for n in model.specs}

    def make_safe(self) -> None:
        self._start_with("*CLS")

    def reset(self) -> None:
        self._start_with("*RST", "*CLS")

    def _start_with(self, *commands: str) -> None:
        self.forget()
        self.stage(*commands)
        for output in self._outputs.values():
            output.put_output(False)
        self.sync()


MODEL: Model = Model(
    "E36312A",
    r"Keysight Technologies, ?E36312A,",
    {1: _spec(6.0, 2e-3, 5.0), 2: _spec(25.0, 5e-3, 1.0), 3: _spec(25.0, 5e-3, 1.0)},
    lambda link: E36312A(link, MODEL),
    unconfirmed=(":STAT:QUES:INST:ISUM1:COND?",),
)
