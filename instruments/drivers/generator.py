"""The source role for a function generator's first channel.

The generator never leaves one mode: a burst of one pulse, waiting for its trigger. A steady level is the level at which
it rests, under a pulse a few millivolts high that is never fired. So no change of mode can reach the pin, and the
output need not go off to load a pulse. With normal polarity it rests at its low level; inverted, at its high level.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, cast

from instruments.drivers.base import Driver, Model, number_text
from instruments.link import Link
from instruments.roles import Instrument, Quantity, Sample, Source
from instruments.specs import Range, SourceSpec

_PEAK_V = 10.0
_SLIVER_V = 0.004  # twice the least amplitude into an open load
_DUTY = 99  # per cent, held, so that one setting changes the width
_MAX_PULSE_S = 400.0
_OUTPUT = ":OUTP1"
_HELD = "held range"  # remembered like a setting, so that any fault makes the levels unknown


def generator_spec(offset_v: float, pulse_gain: float, *, floats: bool) -> SourceSpec:
    return SourceSpec(
        force_v=(Range(_PEAK_V - 0.1, 0.01, offset_v, 0.001),),
        force_a=(),
        read_v=(),
        read_a=(),
        max_current_a=0.1,
        min_limit_a=None,
        sinks=True,
        floats=floats,
        opens_when_off=True,
        output_ohm=50.0,
        rise_s=20e-6,
        fall_s=20e-6,
        setting_s=0.012,
        min_pulse_s=5e-6,
        pulse_gain=pulse_gain,
    )


@dataclass(frozen=True)
class _Levels:
    rest: float
    peak: float

    @property
    def upward(self) -> bool:
        return self.peak > self.rest

    @property
    def steady(self) -> bool:
        return abs(self.peak - self.rest) < 1.01 * _SLIVER_V


def _steady(level: float, upward: bool) -> _Levels:
    return _Levels(level, level + (_SLIVER_V if upward else -_SLIVER_V))


class Generator(Driver):
    fire_command: ClassVar[str]

    def __init__(self, link: Link, model: Model) -> None:
        super().__init__(link, model)
        self._levels = _steady(0.0, upward=True)
        self._span = 0.0
        self._period_s: float | None = None  # of the pulse that is loaded
        self._burst_ends_s = 0.0

    @abstractmethod
    def put_burst_mode(self) -> None:
        """After *RST: an open load, and one pulse for each `fire_command`, resting at the bottom."""

    def follow_period(self, width_s: float) -> None:
        """The period has changed. A model that holds its duty cycle has changed the width with it."""
        self.expect(":SOUR1:FUNC:PULS:WIDT?", width_s, 1e-4 * width_s)

    @property
    def spec(self) -> SourceSpec:
        return cast(SourceSpec, self.model.specs[1])

    @property
    def instrument(self) -> Instrument:
        return self

    def source(self, channel: int) -> Source:
        return self if channel == 1 else super().source(channel)

    def make_safe(self) -> None:
        self.forget()
        self.stage("*CLS")
        self.put(_OUTPUT, False)
        if self.has_second_output():
            self.put(":OUTP2", False)
        self.sync()

    def has_second_output(self) -> bool:
        return True

    def reset(self) -> None:
        self.forget()
        self.stage("*RST", "*CLS")
        self.remember(_OUTPUT, False)
        self.expect(f"{_OUTPUT}?", False)
        self.put_burst_mode()
        self.put(":SOUR1:FUNC:PULS:DCYC", _DUTY)
        self.remember(_HELD, 0.0)
        self._period_s = None
        self.sync()

    def configure(self, force: Quantity, span: float, limit: float, *, floating: bool = False) -> None:
        if force != Quantity.VOLTS or (floating and not self.spec.floats):
            asked = "force a current" if force != Quantity.VOLTS else "float"
            raise self.link.error(f"is a {self.model.name}, which cannot {asked}. Correct the bench file.")
        self._span = self._checked(abs(span), self.spec.force_v[0].full_scale)
        if self.remembered(_HELD) is None:
            self.reset()
        self.put(_OUTPUT, False)
        if cast(float, self.remembered(_HELD)) <= self._span:
            self._hold_range(self._span + 10 * _SLIVER_V)
        self.set(0.0)

    def enable(self) -> None:
        self._require_configured()
        if self._period_s is None:
            self._settle(self._levels.rest)
        # Even with nothing to prove: after a power cycle the output would come on with a sine on it.
        self.sync()
        self.put(_OUTPUT, True)
        self.post()

    def disable(self) -> None:
        self.put(_OUTPUT, False)
        self.post()

    def wind_down(self) -> None:
        self.disable()

    def set(self, level: float) -> None:
        self._require_configured()
        self._checked(level, self._span)
        self._period_s = None
        # With the output off, the last pulse can stay until `enable`: the same one is often loaded again.
        if self.remembered(_OUTPUT) or level != self._levels.rest:
            self._settle(level)
        self.post()

    def load_pulse(self, level: float, width_s: float) -> None:
        self._require_configured()
        wanted = _Levels(self._levels.rest, self._checked(level, self._span))
        if wanted.steady or not cast(float, self.spec.min_pulse_s) <= width_s <= _MAX_PULSE_S:
            raise self.link.error(
                f"cannot make a pulse of {level - wanted.rest:g} V for {width_s:g} s. Use another source for this step."
            )
        if wanted.upward != self._levels.upward:
            # Inverting swaps the two levels. Bring them together first, and move a sliver the way the pulse will go.
            self._settle(wanted.rest)
            turned = _steady(wanted.rest, wanted.upward)
            self._shift(_Levels(turned.peak, turned.rest))
            self._put_polarity(wanted.upward)
            self._levels = turned
        self._move_peak(level)
        self._period_s = width_s * 100 / _DUTY
        if self.put(":SOUR1:FUNC:PULS:PER", self._period_s):
            self.follow_period(width_s)
        self.post()

    def fire(self) -> None:
        self._require_configured()
        if self._period_s is None or not self.remembered(_OUTPUT):
            raise self.link.error("was fired with no pulse loaded, or with its output off. Report this as a bug.")
        # A trigger is ignored until the last burst has run through its period, which is a little longer than its pulse.
        self.clock.sleep(self._burst_ends_s - self.clock.now())
        if self.unproven:
            self.sync()  # behind a busy instrument the burst would start, and end, later than is reckoned here
        self.post(self.fire_command)
        self._burst_ends_s = self.clock.now() + self._period_s * 1.0001

    def set_limit(self, limit: float) -> None:
        """Only its output resistance limits a generator's current."""

    def read(self, quantity: Quantity, up_to: float, aperture_s: float) -> Sample:
        raise self.link.error(f"is a {self.model.name}, which measures nothing. Add a meter to the bench file.")

    def load_steps(self, levels: Sequence[float], step_s: float) -> None:
        raise self.link.error(f"is a {self.model.name}, which has no list of levels. Use an SMU for this step.")

    def _require_configured(self) -> None:
        if not self.remembered(_HELD):
            raise self.link.error("has not been configured since it was reset or had a fault. Start the unit again.")

    def _checked(self, level: float, most: float) -> float:
        if not abs(level) <= most:
            raise self.link.error(f"cannot give {level:g} V: its range is ±{most:g} V. Use another source for this.")
        return level

    def _put_polarity(self, upward: bool) -> None:
        self.put(":OUTP1:POL", "NORM" if upward else "INV", reads="NORMal" if upward else "INVerted")

    def _hold_range(self, peak_v: float) -> None:
        """The attenuator relays drop the output for a moment when they move, so fix them while it is off."""
        self._put_polarity(upward=True)
        self.put(":SOUR1:VOLT:RANG:AUTO", True)
        self.stage(f":SOUR1:VOLT:HIGH {number_text(peak_v)}", f":SOUR1:VOLT:LOW {number_text(-peak_v)}")
        self.put(":SOUR1:VOLT:RANG:AUTO", False)
        self.stage(f":SOUR1:VOLT {number_text(_SLIVER_V)}")
        self._shift(_steady(0.0, upward=True))
        self.remember(_HELD, peak_v)

    def _settle(self, level: float) -> None:
        """Rest at `level` under the least pulse, since the rest level's error grows with the amplitude."""
        upward = self._levels.upward
        self._move_peak(_steady(self._levels.rest, upward).peak)
        if level != self._levels.rest:
            self._shift(_steady(level, upward))

    def _move_peak(self, peak: float) -> None:
        if peak != self._levels.peak:
            self.stage(f":SOUR1:VOLT:{'HIGH' if self._levels.upward else 'LOW'} {number_text(peak)}")
            self._note(_Levels(self._levels.rest, peak))

    def _shift(self, levels: _Levels) -> None:
        """One command moves both levels, so neither can drag the other."""
        self.stage(f":SOUR1:VOLT:OFFS {number_text((levels.rest + levels.peak) / 2)}")
        self._note(levels)

    def _note(self, levels: _Levels) -> None:
        self._levels = levels
        # The instrument keeps four digits of a level.
        tolerance = 1e-4 + 5e-4 * max(abs(levels.rest), abs(levels.peak))
        self.expect(":SOUR1:VOLT:LOW?", min(levels.rest, levels.peak), tolerance)
        self.expect(":SOUR1:VOLT:HIGH?", max(levels.rest, levels.peak), tolerance)
