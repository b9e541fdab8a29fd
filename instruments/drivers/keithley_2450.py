"""Keithley 2450 source-measure unit, with its SCPI command set and its front terminals.

A sweep's delay is not a period, so lists run on a trigger model of our own, paced by a timer.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

from instruments.drivers.base import Model
from instruments.drivers.channel import SourceBox, ranges
from instruments.drivers.keithley import KeithleyBox, KeithleyChannel, keithley_spec
from instruments.drivers.smu import AMPS, OTHER, SCPI_WORD, VOLTS, Headers, ListChannel
from instruments.link import Link
from instruments.roles import Quantity
from instruments.specs import Range

# The ranges below 1 µA are left out, because they are specified only at the rear terminals.
_STEADY = keithley_spec(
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
SPEC = replace(_STEADY, min_step_s=2e-3, max_steps=2500, min_pulse_s=2e-3)  # recalling a level takes about 1.2 ms
_TIMER = ":TRIG:TIM1"
_LEVELS_IN_A_COMMAND = 100
_READING = r"-?\d\.\d{6}E[+-]\d\d|9\.9E\+37"


class _Channel(KeithleyChannel, ListChannel):
    settling_s: ClassVar = {1e-6: 2e-3, 1e-5: 500e-6}
    _listed_limit = 0.0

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

    def stage_list(self, levels: Sequence[str]) -> str:
        header, size = f":SOUR:LIST:{SCPI_WORD[self.force]}", _LEVELS_IN_A_COMMAND
        for start in range(0, len(levels), size):
            self.box.stage(f"{header}{':APP' if start else ''} {','.join(levels[start : start + size])}")
        self._listed_limit = self.limit
        return f"{header}?"

    def put_pace(self, count: int, step_s: float) -> None:
        box, name = self.box, f'"{SCPI_WORD[self.force].title()}CustomSweepList"'
        box.stage(f"{_TIMER}:STAT OFF")  # while its settings change
        box.put(f"{_TIMER}:DEL", step_s)
        box.put(f"{_TIMER}:COUN", max(count - 1, 1))  # zero would mean for ever
        box.put(f"{_TIMER}:STAR:STIM", "NOTify1")
        box.stage(f"{_TIMER}:STAT ON", ':TRIG:LOAD "Empty"', ":TRIG:BLOC:NOT 1,1", f":TRIG:BLOC:CONF:REC 2,{name},1")
        box.expect(f"{_TIMER}:STAT?", True)
        if count > 1:
            box.stage(
                ":TRIG:BLOC:WAIT 3,TIM1", f":TRIG:BLOC:CONF:NEXT 4,{name}", f":TRIG:BLOC:BRAN:COUN 5,{count - 1},3"
            )

    def stage_start(self) -> None:
        # Each level of a list brings back every source setting as it was when the list was sent.
        if self._listed_limit != self.limit:
            self.send_levels(self._levels)
            self.box.sync()
        self.box.forget(f":SOUR:{SCPI_WORD[self.force]}:READ:BACK")
        self.box.stage(":INIT")

    def stage_abort(self) -> None:
        self.box.stage(":ABOR", f"{_TIMER}:STAT OFF", f"{_TIMER}:STAT ON")  # the timer would run on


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


MODEL: Model = Model(
    "2450",
    r"KEITHLEY INSTRUMENTS, ?MODEL 2450,",
    {1: SPEC},
    lambda link: Keithley2450(link, MODEL),
    unconfirmed=(":SOUR:LIST:VOLT 3.5,4.2", ":TRIG:BLOC:WAIT 3,TIM1"),
)
