"""Keithley 2400 source-measure unit, at its front terminals.

Its arm timer can pace a list, but no manual that we found says where the output rests afterwards. A drop to the bias
level would restart the chip's timers, so the spec declares no lists and no pulses.
"""

from typing import ClassVar

from instruments.drivers.base import Model
from instruments.drivers.channel import SourceBox, ranges
from instruments.drivers.keithley import KeithleyBox, KeithleyChannel, keithley_spec
from instruments.drivers.smu import SCPI_WORD, VOLTS, Headers
from instruments.link import Link
from instruments.roles import Quantity

SPEC = keithley_spec(
    force_v=ranges((0.2, 0.02, 600e-6, 5e-6), (2.0, 0.02, 600e-6, 50e-6), (20.0, 0.02, 2.4e-3, 500e-6)),
    force_a=ranges(
        (1e-6, 0.035, 600e-12, 5e-11),
        (1e-5, 0.033, 2e-9, 5e-10),
        (1e-4, 0.031, 20e-9, 5e-9),
        (1e-3, 0.034, 200e-9, 5e-8),
        (1e-2, 0.045, 2e-6, 5e-7),
        (0.1, 0.066, 20e-6, 5e-6),
        (1.0, 0.27, 900e-6, 5e-5),
    ),
    read_v=ranges((0.2, 0.012, 300e-6, 1e-6), (2.0, 0.012, 300e-6, 1e-5), (20.0, 0.015, 1.5e-3, 1e-4)),
    read_a=ranges(
        (1e-6, 0.029, 300e-12, 1e-11),
        (1e-5, 0.027, 700e-12, 1e-10),
        (1e-4, 0.025, 6e-9, 1e-9),
        (1e-3, 0.027, 60e-9, 1e-8),
        (1e-2, 0.035, 600e-9, 1e-7),
        (0.1, 0.055, 6e-6, 1e-6),
        (1.0, 0.22, 570e-6, 1e-5),
    ),
    settle_s=500e-6,  # it slews at 0.08 V/µs
)
_READING = r"[+-]\d\.\d{6}E[+-]\d\d"
_LIMITED = 1 << 3 | 1 << 16  # by the limit, or by the measure range


class _Channel(KeithleyChannel):
    settling_s: ClassVar = {1e-6: 3e-3, 1e-5: 2e-3}
    range_reads = 1.05

    def __init__(self, box: SourceBox) -> None:
        headers = {
            quantity: Headers(
                f":SOUR:{word}", f":SOUR:{word}:RANG", f":SENS:{word}:PROT", f":SENS:{word}:RANG", ":SENS:CURR:NPLC"
            )
            for quantity, word in SCPI_WORD.items()
        }
        super().__init__(box, 1, ":OUTP", headers)

    def put_function(self, force: Quantity, floating: bool) -> None:
        self.box.put(":SOUR:FUNC", SCPI_WORD[force])

    def take(self, quantity: Quantity, timeout_s: float) -> tuple[float, bool]:
        link, word = self.box.link, SCPI_WORD[quantity]
        self.box.put(":SENS:FUNC", f'"{word}"', reads=f"{word}:DC")  # what is not measured shows its setting
        (reply,) = self.box.ask_proven(":READ?", timeout_s=timeout_s)
        fields = reply.split(",")
        if len(fields) != 3:
            raise link.garbled(reply, "volts, amps and a status")
        value = link.reading(fields[0 if quantity is VOLTS else 1], _READING)
        return value, bool(link.integer(fields[2], _READING) & _LIMITED)


class Keithley2400(KeithleyBox):
    off_modes = (":OUTP:SMOD",)
    max_message = 250

    def __init__(self, link: Link, model: Model) -> None:
        super().__init__(link, model)
        self.channels = {1: _Channel(self)}

    def put_defaults(self) -> None:
        super().put_defaults()
        self.put(":SYST:AZER:STAT", True)
        self.put(":SENS:FUNC:CONC", False)
        self.put(":FORM:ELEM", "VOLT,CURR,STAT")


MODEL: Model = Model(
    "2400",
    r"KEITHLEY INSTRUMENTS INC\., ?MODEL 2400,",
    {1: SPEC},
    lambda link: Keithley2400(link, MODEL),
    unconfirmed=(":SENS:FUNC:CONC OFF",),
)
