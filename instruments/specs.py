"""What each driver declares about its model. The planner works from these alone."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Range:
    """One range. Its error is within ±(gain × value + offset)."""

    full_scale: float
    gain: float
    offset: float
    step: float

    def bound(self, value: float) -> float:
        return self.gain * abs(value) + self.offset


def range_for(ranges: tuple[Range, ...], magnitude: float) -> Range | None:
    """The smallest range that holds `magnitude`. Ranges are listed smallest first."""
    return next((each for each in ranges if each.full_scale >= abs(magnitude)), None)


@dataclass(frozen=True)
class SourceSpec:
    """One channel of a supply, SMU, generator or load. An empty tuple of ranges means that it cannot do that."""

    force_v: tuple[Range, ...]
    force_a: tuple[Range, ...]
    read_v: tuple[Range, ...]
    read_a: tuple[Range, ...]
    max_current_a: float
    min_limit_a: float | None  # the lowest current limit; None where only `output_ohm` limits it
    sinks: bool  # and goes negative
    floats: bool
    opens_when_off: bool
    output_ohm: float
    rise_s: float  # to settle after a step up, unloaded
    fall_s: float
    setting_s: float  # what one change of level costs
    min_step_s: float | None = None  # of a list paced by its own timer; None where it has no such timer
    max_steps: int = 0
    min_pulse_s: float | None = None  # None where it cannot time a pulse
    pulse_gain: float = 0.0  # further error of a pulse's height, as a fraction of it
    shares_low_with: tuple[int, ...] = ()  # other channels on the same low terminal


@dataclass(frozen=True)
class MeterSpec:
    read_v: tuple[Range, ...]
    read_a: tuple[Range, ...]


@dataclass(frozen=True)
class ScopeSpec:
    channels: int
    max_points: int
    clock_error: float  # a fraction
    gain_error: float  # a fraction of the screen's height
    capture_s: float  # what arming and reading two channels costs, beyond the window


@dataclass(frozen=True)
class SwitchSpec:
    max_current_a: float
    operate_s: float


Spec = SourceSpec | MeterSpec | ScopeSpec | SwitchSpec
