"""Rigol DP832 and DP832A: three supply outputs.

Levels are multiples of 10 mV, and errors include half of that step, so the 1 mV option makes no difference.
"""

from instruments.drivers.base import Model, Value
from instruments.drivers.channel import SourceBox, ranges
from instruments.drivers.supply import SupplyChannel, supply_spec
from instruments.link import Link
from instruments.roles import Quantity

_AMPS = (3.0, 0.15, 0.010, 0.01)
_30_V = ranges((30.0, 0.05, 0.025, 0.01), (30.0, 0.05, 0.015, 0.01), _AMPS)
_5_V = ranges((5.0, 0.1, 0.010, 0.01), (5.0, 0.1, 0.010, 0.01), _AMPS)
SPECS = {
    1: supply_spec(_30_V, min_limit_a=0.01, rise_s=0.05, fall_s=0.4, setting_s=0.135),
    2: supply_spec(_30_V, min_limit_a=0.01, rise_s=0.05, fall_s=0.4, setting_s=0.135, shares_low_with=(3,)),
    3: supply_spec(_5_V, min_limit_a=0.01, rise_s=0.015, fall_s=0.1, setting_s=0.135, shares_low_with=(2,)),
}


class _Output(SupplyChannel):
    def __init__(self, box: SourceBox, n: int) -> None:
        super().__init__(box, n, (f":SOUR{n}:VOLT", ""), (f":SOUR{n}:CURR", ""), (":OUTP", f"CH{n}"))

    def take(self, quantity: Quantity) -> tuple[float, bool]:
        box, n = self.box, self.number
        values, mode = box.ask_proven(f":MEAS:ALL? CH{n}", f":OUTP:MODE? CH{n}")
        volts, amps, _ = box.link.numbers(values, 3, box.number_shape)
        if mode not in ("CV", "CC", "UR"):
            raise box.link.garbled(mode, "CV, CC or UR")
        return volts if quantity is Quantity.VOLTS else amps, mode != "CV"


class DP832(SourceBox):
    number_shape = r"-?\d+\.\d{2,4}"
    chains_commands = False
    chains_queries = False

    def __init__(self, link: Link, model: Model) -> None:
        super().__init__(link, model)
        self.channels = self._outputs = {n: _Output(self, n) for n in SPECS}

    def make_safe(self) -> None:
        self.forget()
        for output in self._outputs.values():
            output.put_output(False)
        self.stage("*CLS")
        self.sync()

    def reset(self) -> None:
        self.post("*RST")
        self.make_safe()

    def setting_command(self, header: str, value: Value, where: str) -> str:
        return f"{header} {where},{self.value_text(value)}" if where else super().setting_command(header, value, where)


MODEL: Model = Model(
    "DP832", r"RIGOL TECHNOLOGIES, ?DP832A?,", SPECS, lambda link: DP832(link, MODEL), unconfirmed=("*CLS", "*ESR?")
)
