"""A source as a sequence sees it: in true volts or amps, with what is known of its error."""

from dataclasses import dataclass

from instruments.roles import Quantity, Source
from instruments.specs import Range, SourceSpec, range_for
from instruments.wiring import Role

# Once corrected against the meter, a source is assumed to stay within this share of its one-year accuracy.
STABILITY = 0.07
METER_GAIN, METER_OFFSET_V = 5e-5, 1e-4  # the most that a meter may add, and still correct a source


@dataclass(frozen=True)
class Correction:
    """True level = gain × setting + offset."""

    gain: float = 1.0
    offset: float = 0.0


def source_error(spec: SourceSpec, on: Range, level: float, corrected: bool, pulsed: bool = False) -> float:
    """A source that makes its pulses another way than its steady levels is not corrected for them."""
    if corrected and not (pulsed and spec.pulse_gain):
        return STABILITY * on.bound(level) + METER_GAIN * abs(level) + METER_OFFSET_V
    return on.bound(level) + pulsed * spec.pulse_gain * abs(level)


class Lead:
    """It checks no rating: `Socket` does, and is the only one to move it while a chip is in."""

    def __init__(self, role: Role, source: Source) -> None:
        self.role, self.source, self.spec = role, source, source.spec
        self.correction: Correction | None = None
        self.on = False
        self.level = self.span = self.limit = 0.0
        self.s_per_v = 0.0  # while its current limit charges the fixture
        self.range = (self.spec.force_v or self.spec.force_a)[0]
        self._configured: tuple[Quantity, float, bool] | None = None

    def forget(self) -> None:
        """After its instrument was made safe."""
        self.on, self.level, self._configured = False, 0.0, None

    def configure(self, force: Quantity, span: float, limit: float, *, floating: bool = False) -> None:
        """Turns the output off, unless only the limit differs."""
        if force is Quantity.VOLTS:
            limit = max(limit, self.spec.min_limit_a or 0.0)
        if (force, span, floating) == self._configured:
            self.set_limit(limit)
            return
        self.source.configure(force, span, limit, floating=floating)
        self.range = range_for(self.spec.force_v if force is Quantity.VOLTS else self.spec.force_a, span) or self.range
        self.on, self.level, self.span, self.limit = False, 0.0, span, limit
        self._configured = force, span, floating

    def set_limit(self, limit: float) -> None:
        if limit != self.limit:
            self.source.set_limit(limit)
            self.limit = limit

    def setting(self, level: float) -> float:
        fit, step = self.correction or Correction(), self.range.step
        setting = round(round((level - fit.offset) / fit.gain / step) * step, 9)
        return min(max(setting, -self.span if self.spec.sinks else 0.0), self.span)

    def exact(self, level: float) -> float:
        """What asking for `level` really gives."""
        fit = self.correction or Correction()
        return self.setting(level) * fit.gain + fit.offset

    def error(self, level: float, pulsed: bool = False) -> float:
        return source_error(self.spec, self.range, level, self.correction is not None, pulsed)

    @property
    def edge_s(self) -> float:
        """Of a step as large as a delay's."""
        return max(self.spec.rise_s, self.spec.fall_s, 2.0 * self.s_per_v)

    @property
    def reads(self) -> bool:
        return reads_microamps(self.spec)


def reads_microamps(spec: SourceSpec | None) -> bool:
    return spec is not None and bool(spec.read_a) and spec.read_a[0].offset < 1e-8
