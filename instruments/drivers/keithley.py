"""What the Keithley 2400 and 2450 have in common. Both always float."""

from typing import ClassVar

from instruments.drivers.channel import SourceBox
from instruments.drivers.smu import VOLTS, SmuChannel
from instruments.roles import Quantity
from instruments.specs import Range, SourceSpec


def keithley_spec(
    force_v: tuple[Range, ...],
    force_a: tuple[Range, ...],
    read_v: tuple[Range, ...],
    read_a: tuple[Range, ...],
    settle_s: float,
) -> SourceSpec:
    return SourceSpec(
        force_v,
        force_a,
        read_v,
        read_a,
        max_current_a=1.0,
        min_limit_a=1e-7,
        sinks=True,
        floats=True,
        opens_when_off=True,
        output_ohm=0.01,
        rise_s=settle_s,
        fall_s=settle_s,
        setting_s=0.008,
    )


class KeithleyChannel(SmuChannel):
    nplc_span = (0.01, 10.0)
    least_limit_v = 0.02
    envelope = ((20.0, 1.0),)
    range_clamps = True

    def added_error(self, quantity: Quantity, on: Range, nplc: float) -> float:
        added = 0.0 if nplc >= 1 else 1e-4 if nplc >= 0.1 else 5e-4
        return 10 * added if on.full_scale == (0.2 if quantity is VOLTS else 1.0) else added


class KeithleyBox(SourceBox):
    off_modes: ClassVar[tuple[str, ...]]

    def make_safe(self) -> None:
        self.forget()
        self.stage("*CLS", ":ABOR")
        self.put_off()
        self.sync()

    def reset(self) -> None:
        self.forget()
        self.stage("*RST", "*CLS")
        self.put_off()
        self.put_defaults()
        self.sync()

    def put_off(self) -> None:
        for header in self.off_modes:
            self.put(header, "HIMPedance")  # or an output that is off still forces 0 V
        self.put(":OUTP", False)

    def put_defaults(self) -> None:
        self.put(":ROUT:TERM", "FRONt")
