"""Keithley 2450 source-measure unit, with its SCPI command set and its front terminals."""

from typing import ClassVar

from instruments.drivers.base import Model
from instruments.drivers.channel import SourceBox, ranges
from instruments.drivers.keithley import KeithleyBox, KeithleyChannel, keithley_spec
from instruments.drivers.smu import AMPS, OTHER, SCPI_WORD, VOLTS, Headers
from instruments.link import Link
from instruments.roles import Quantity
from instruments.specs import Range

# The ranges below 1 µA are left out, because they are specified only at the rear terminals.
SPEC = keithley_spec(
    force_v=ranges((0.2, 0.015, 200e-6, 5e-6), (2.0, 0.02, 300e-6, 50e-6), (20.0, 0.015, 2.4e-3, 500e-6)),
    force_a=ranges(
        (1e-6, 0.025, 400e-12, 5e-11),
        (1e-5, 0.025, 1.5e-9, 5e-10),
        (1e-4, 0.02, 15e-9, 5e-9),
        (1e-3, 0.02, 150e-9, 5e-8),
        (1e-2, 0.02, 1.5e-6, 5e-7),
        (0.1, 0.025, 15e-6, 5e-6),
        (1.0, 0.067, 900e-6, 5e-5),
    ),
    read_v=ranges((0.2, 0.012, 200e-6, 1e-7), (2.0, 0.012, 300e-6, 1e-6), (20.0, 0.015, 1e-3, 1e-5)),
    read_a=ranges(
        (1e-6, 0.025, 300e-12, 1e-12),
        (1e-5, 0.025, 700e-12, 1e-11),
        (1e-4, 0.02, 6e-9, 1e-10),
        (1e-3, 0.02, 60e-9, 1e-9),
        (1e-2, 0.02, 600e-9, 1e-8),
        (0.1, 0.025, 6e-6, 1e-7),
        (1.0, 0.03, 500e-6, 1e-6),
    ),
    settle_s=200e-6,
)
_READING = r"-?\d\.\d{6}E[+-]\d\d|9\.9E\+37"


class _Channel(KeithleyChannel):
    settling_s: ClassVar = {1e-6: 2e-3, 1e-5: 500e-6}

    def __init__(self, box: SourceBox) -> None:
        limits = {VOLTS: ":SOUR:CURR:VLIM", AMPS: ":SOUR:VOLT:ILIM"}
        headers = {
            quantity: Headers(
                f":SOUR:{word}", f":SOUR:{word}:RANG", limits[quantity], f":SENS:{word}:RANG", f":SENS:{word}:NPLC"
            )
            for quantity, word in SCPI_WORD.items()
        }
        super().__init__(box, 1, ":OUTP", headers)

    def put_function(self, force: Quantity, floating: bool) -> None:
        measured = SCPI_WORD[OTHER[force]]
        self.box.put(":SOUR:FUNC", SCPI_WORD[force])
        self.box.put(":SENS:FUNC", f'"{measured}"', reads=f"{measured}:DC")

    def put_read_range(self, on: Range) -> None:
        headers = self.headers[OTHER[self.force]]
        if self.box.put(headers.read_range, on.full_scale):
            self.box.forget(headers.limit)  # a new range moves the limit, with only a warning
        self.box.put(headers.limit, min(self.limit, on.full_scale))

    def take(self, quantity: Quantity, timeout_s: float) -> tuple[float, bool]:
        box, forced = self.box, quantity is self.force
        box.put(f":SOUR:{SCPI_WORD[self.force]}:READ:BACK", forced)  # without it, SOUR is just the setting
        value, tripped = box.ask_proven(
            ':READ? "defbuffer1",SOUR' if forced else ":READ?",
            f"{self.headers[OTHER[self.force]].limit}:TRIP?",
            timeout_s=timeout_s,
        )
        return box.link.reading(value, _READING), box.link.flag(tripped)


class Keithley2450(KeithleyBox):
    off_modes = (":OUTP:VOLT:SMOD", ":OUTP:CURR:SMOD")

    def __init__(self, link: Link, model: Model) -> None:
        super().__init__(link, model)
        self.channels = {1: _Channel(self)}

    def connect(self) -> None:
        super().connect()
        language = self.link.query("*LANG?")
        if language != "SCPI":
            raise self.link.fail(
                f"has the command set {language!r}. Choose SCPI under Menu, Settings, Command Set, and restart it."
            )

    def put_defaults(self) -> None:
        super().put_defaults()
        for word in SCPI_WORD.values():
            self.put(f":SENS:{word}:AZER", True)


MODEL: Model = Model("2450", r"KEITHLEY INSTRUMENTS, ?MODEL 2450,", {1: SPEC}, lambda link: Keithley2450(link, MODEL))
