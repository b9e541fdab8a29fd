"""The settings that scope emulators share, and how they lead to an acquisition."""

import math
from abc import abstractmethod
from typing import ClassVar

from instruments.sim import charges
from instruments.sim.emulators.acquisition import Acquisition, Capture, Phase, Setup, Vertical
from instruments.sim.scpi import ScpiEmulator
from instruments.sim.settings import Boolean, Choice, Kind, Number, Setting, T, Values
from instruments.sim.syntax import Call, ScpiError

CHANNELS = (1, 2, 3, 4)
INPUT_OHM = 1e6


def knob(pattern: str, kind: Kind[T], default: T, then: str = "changed") -> Setting[T]:
    """A setting that restarts the acquisition."""
    return Setting(pattern, kind, default, charges.SCOPE_SETTING_S, then)


def option(pattern: str, kind: Kind[T], default: T) -> Setting[T]:
    """A setting that leaves the acquisition alone."""
    return Setting(pattern, kind, default, charges.SCOPE_SETTING_S)


def nearest_step(value: float, steps: tuple[float, ...]) -> float:
    """The nearest of `steps` times a power of ten."""
    decade = math.floor(math.log10(value))
    candidates = (float(f"{step}e{power}") for step in steps for power in (decade - 1, decade, decade + 1))
    return min(candidates, key=lambda each: abs(math.log(each / value)))


class ScopeEmulator(ScpiEmulator):
    max_suffix = len(CHANNELS)
    gain_error: ClassVar[float]
    clock_error: ClassVar[float]
    scales: ClassVar[tuple[float, float]]  # the least and the most volts a division, at the input
    offsets: ClassVar[tuple[tuple[float, float], ...]]  # below this scale, this much offset; both at the input
    level_divisions: ClassVar[float] = 5.0  # how far the trigger level may lie from mid-screen

    shown = Setting("CHANnel#:DISPlay", Boolean(), lambda channel: channel == 1, charges.SCOPE_SETTING_S, "changed")
    probe = knob("CHANnel#:PROBe", Number(0.01, 1000), 10.0, "probe_changed")
    scale = knob("CHANnel#:SCALe", Number(1e-9), 1.0, "vertical_changed")
    offset = knob("CHANnel#:OFFSet", Number(), 0.0, "vertical_changed")
    coupling = knob("CHANnel#:COUPling", Choice("AC", "DC", "GND"), "DC")
    inverted = knob("CHANnel#:INVert", Boolean(), False)

    def build(self) -> None:
        self.ports = {channel: self.terminals.port(channel) for channel in CHANNELS}
        self.acquisition = Acquisition(self.ports, self.rng, self.gain_error, self.clock_error)
        self.level = Values(0.0)
        self._ratio = Values(self.probe.default(1))
        for port in self.ports.values():
            port.earth(self.now, True)

    def reset(self) -> None:
        super().reset()
        self.acquisition.clear()
        for port in self.ports.values():
            port.shunt(self.now, INPUT_OHM * port.probe)
        self.acquisition.arm(self.now, self.setup(), single=False)

    @property
    def never_arms(self) -> bool:
        return self.acquisition.never_arms

    @never_arms.setter
    def never_arms(self, broken: bool) -> None:
        self.acquisition.never_arms = broken

    @property
    def returns_old_record(self) -> bool:
        """It arms, triggers and reports that it is done, but keeps the record that it had."""
        return self.acquisition.keeps_old_record

    @returns_old_record.setter
    def returns_old_record(self, broken: bool) -> None:
        self.acquisition.keeps_old_record = broken

    @abstractmethod
    def setup(self) -> Setup:
        """What the present settings would acquire."""

    def centre(self, channel: int) -> float:
        """The voltage at mid-screen."""
        return self.offset[channel]

    def out_of_range(self) -> None:
        """A value has been moved into its range. Most models say nothing."""

    def phase(self) -> Phase:
        return self.acquisition.phase(self.now)

    def record(self, channel: int) -> Capture | None:
        """The last finished capture, if this channel was on for it."""
        self.phase()
        capture = self.acquisition.capture
        return capture if capture is not None and channel in capture.setup.shown else None

    def verticals(self) -> dict[int, Vertical]:
        return {
            each: Vertical(
                self.scale[each], self.centre(each), self.probe[each], self.coupling[each], self.inverted[each]
            )
            for each in CHANNELS
        }

    def shown_channels(self) -> frozenset[int]:
        return frozenset(channel for channel in CHANNELS if self.shown[channel])

    def changed(self, *index: int | str) -> None:
        self.acquisition.restart(self.now, self.setup())

    def probe_changed(self, channel: int) -> None:
        """The amplifier stays as it is, so every number at the probe's tip changes."""
        factor = self.probe[channel] / self._ratio[channel]
        self._ratio[channel] = self.probe[channel]
        for values in (self.scale, self.offset, self.level):
            values[channel] *= factor
        self.changed()

    def vertical_changed(self, channel: int) -> None:
        probe = self.probe[channel]
        asked = self.scale[channel]
        self.scale[channel] = min(max(asked, self.scales[0] * probe), self.scales[1] * probe)
        if not math.isclose(asked, self.scale[channel]):
            self.out_of_range()
        reach = probe * next(volts for below, volts in self.offsets if self.scale[channel] / probe < below)
        self.offset[channel] = min(max(self.offset[channel], -reach), reach)
        self._place_level(channel, self.level[channel])

    def set_level(self, channel: int, level: float) -> None:
        self.spend(charges.SCOPE_SETTING_S)
        self._place_level(channel, level)
        if self.level[channel] != level:
            self.out_of_range()

    def _place_level(self, channel: int, level: float) -> None:
        centre, reach = self.centre(channel), self.level_divisions * self.scale[channel]
        self.level[channel] = min(max(level, centre - reach), centre + reach)
        self.changed()


class Source:
    """The kind of a setting that names a channel. Its value is the channel's number, or 0 for `other`."""

    def __init__(self, mnemonic: str, short: str, other: str | None = None) -> None:
        self._mnemonics = (f"{mnemonic}#",) if other is None else (f"{mnemonic}#", other)
        self._short = short
        self._other = other or ""

    def parse(self, call: Call, default: int) -> int:
        return self.at(call, 0)

    def at(self, call: Call, index: int) -> int:
        word = call.choice(index, *self._mnemonics)
        if not word.startswith(self._short):
            return 0
        channel = int(word.removeprefix(self._short))
        if channel not in CHANNELS:
            raise ScpiError(-224)
        return channel

    def show(self, value: int, style: object) -> str:
        return f"{self._short}{value}" if value else "".join(filter(str.isupper, self._other))
