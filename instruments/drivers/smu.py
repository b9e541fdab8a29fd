"""One channel of a source-measure unit. A model adds its command names and its way of taking a reading."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from instruments.drivers.channel import CYCLES_PER_S, Channel, SourceBox
from instruments.roles import Quantity, Sample
from instruments.specs import Range, range_for

VOLTS, AMPS = Quantity.VOLTS, Quantity.AMPS
OTHER = {VOLTS: AMPS, AMPS: VOLTS}
SCPI_WORD = {VOLTS: "VOLT", AMPS: "CURR"}
_GLANCE_NPLC = 0.1


@dataclass(frozen=True)
class Headers:
    """The settings of one quantity."""

    level: str
    source_range: str
    limit: str  # on this quantity, while the other is forced
    read_range: str
    nplc: str


class SmuChannel(Channel, ABC):
    nplc_span: ClassVar[tuple[float, float]]
    least_limit_v: ClassVar[float]
    envelope: ClassVar[tuple[tuple[float, float], ...]]  # corners, as volts and amps
    settling_s: ClassVar[Mapping[float, float]]  # of each current range that is slower than the spec's rise_s
    range_clamps: ClassVar[bool] = False  # a fixed measure range also limits the output
    range_reads: ClassVar[float] = 1.0  # a range is read back as this much of its full scale

    def __init__(self, box: SourceBox, number: int, output: str, headers: Mapping[Quantity, Headers]) -> None:
        super().__init__(box, number)
        self.output = output
        self.headers = headers
        self.force = VOLTS
        self.force_on = self.spec.force_v[0]
        self.level = 0.0
        self.limit = 0.0
        self._span = 0.0

    @abstractmethod
    def put_function(self, force: Quantity, floating: bool) -> None:
        """Stage what is forced, and how the low terminal is connected."""

    @abstractmethod
    def take(self, quantity: Quantity, timeout_s: float) -> tuple[float, bool]:
        """One proven exchange: the reading, infinite if it overloads, and whether the output was limited."""

    @abstractmethod
    def added_error(self, quantity: Quantity, on: Range, nplc: float) -> float:
        """What an aperture below one cycle adds, as a fraction of the range."""

    def stop(self) -> None:
        """Stage the end of a list that may still be running."""

    def stage_abort(self) -> None:
        """As `stop`, whoever started it."""

    def configure(self, force: Quantity, span: float, limit: float, *, floating: bool = False) -> None:
        on = self.force_range(force, span)
        self._check_limit(force, span, limit)
        self.stop()
        self.box.put(self.output, False)
        self.force, self.force_on, self.level, self.limit, self._span = force, on, 0.0, limit, span
        self.put_function(force, floating)
        self.box.put(self.headers[force].level, 0.0)
        self.box.put(self.headers[force].source_range, on.full_scale, reads=on.full_scale * self.range_reads)
        self._put_limit()
        self.box.post()
        self.mark_configured()

    def enable(self) -> None:
        self.check_configured()
        self.put_level()
        self.box.prove()
        if self.box.put(self.output, True):
            self._linger()
        self.box.post()

    def disable(self) -> None:
        self.stop()
        self.box.put(self.output, False)
        self.box.post()

    def set(self, level: float) -> None:
        self.check_levels(level, level)
        self.stop()
        self.level = level
        if self.put_level():
            self._linger()
        self.box.post()

    def wind_down(self) -> None:
        self.box.forget()
        self.stage_abort()
        self.box.put(self.headers[VOLTS].level, 0.0)
        self.box.post()

    def set_limit(self, limit: float) -> None:
        self.check_configured()
        self._check_limit(self.force, max(abs(self._span), abs(self.level)), limit)
        self.limit = limit
        self._put_limit()
        self.box.post()

    def read(self, quantity: Quantity, up_to: float, aperture_s: float) -> Sample:
        self.check_configured()
        if self.box.remembered(self.output) is not True:
            raise self.refusal("cannot read with its output off")
        least, most = self.nplc_span
        self.check_within("reading time", aperture_s, 0, most / CYCLES_PER_S)
        nplc = max(round(aperture_s * CYCLES_PER_S, 6), least)
        *lower, top = self._ranges_to_try(quantity, up_to)
        if lower and self.range_clamps:
            # A range that is too low would starve the chip, so first see what flows.
            glance = self._read_on(quantity, top, _GLANCE_NPLC)
            lower = [each for each in lower if each.full_scale >= abs(glance.value) - glance.bound]
        for on in (*lower, top):
            sample = self._read_on(quantity, on, nplc)
            if math.isfinite(sample.value) and not (self.range_clamps and sample.limited and on is not top):
                break
        if lower and self.range_clamps:
            self.put_read_range(top)
            self.box.prove()
        if math.isinf(sample.value):
            raise self.box.link.error(
                f"channel {self.number} is overloaded on its {top.full_scale:g} {quantity} range. Check that nothing "
                "else drives its terminals."
            )
        return sample

    def check_levels(self, lowest: float, highest: float) -> None:
        self.check_configured()
        most = self.force_on.full_scale
        for level in (lowest, highest):
            self.check_within("level", level, -most, most)
        self._check_limit(self.force, max(-lowest, highest), self.limit)

    def put_level(self) -> bool:
        return self.box.put(self.headers[self.force].level, self.level, tolerance=self.force_on.step)

    def put_read_range(self, on: Range) -> None:
        """Stage the range of the quantity that is not forced, and the limit, in the order that the model needs."""
        headers = self.headers[OTHER[self.force]]
        present = self.box.remembered(headers.read_range)
        if not isinstance(present, float | int) or on.full_scale > present:
            self.box.put(headers.limit, self.limit)  # no range may be above the limit's
        self.box.put(headers.read_range, on.full_scale, reads=on.full_scale * self.range_reads)
        self.box.put(headers.limit, self.limit)

    def _put_limit(self) -> None:
        limited = OTHER[self.force]
        usable = self._ranges_to_try(limited, 0.0)
        present = None if self.range_clamps else self.box.remembered(self.headers[limited].read_range)
        self.put_read_range(next((each for each in usable if each.full_scale == present), usable[-1]))

    def _check_limit(self, force: Quantity, span: float, limit: float) -> None:
        volts, amps = (abs(span), limit) if force is VOLTS else (limit, abs(span))
        least = (self.spec.min_limit_a or 0.0) if force is VOLTS else self.least_limit_v
        self.check_within("limit", limit, least, self.read_ranges(OTHER[force])[-1].full_scale)
        if not any(volts <= most_v and amps <= most_a for most_v, most_a in self.envelope):
            raise self.refusal(f"cannot give {amps:g} A at {volts:g} V")

    def _ranges_to_try(self, quantity: Quantity, up_to: float) -> Sequence[Range]:
        """The forced quantity is read on its source range, and the other on none above the limit's."""
        ranges = self.read_ranges(quantity)
        top = range_for(ranges, self.force_on.full_scale if quantity is self.force else self.limit) or ranges[-1]
        if quantity is self.force:
            return [top]
        return [*(each for each in ranges if abs(up_to) <= each.full_scale < top.full_scale), top]

    def _read_on(self, quantity: Quantity, on: Range, nplc: float) -> Sample:
        box = self.box
        if quantity is not self.force:
            self.put_read_range(on)
        box.prove()
        settle_s = self.settling_s.get(on.full_scale, 0.0) if quantity is AMPS else 0.0
        box.clock.sleep(box.changed_s + max(settle_s, self.spec.rise_s) - box.clock.now())
        changed_s = box.changed_s
        box.put(self.headers[OTHER[self.force]].nplc, nplc)
        box.expect(box.setting_query(self.headers[self.force].level, ""), self.level, self.force_on.step)
        box.expect(box.setting_query(self.output, ""), True)
        value, limited = self.take(quantity, box.link.timeout_s + 6 * nplc / CYCLES_PER_S)
        box.changed_s = changed_s  # a new aperture disturbs nothing
        return Sample(value, on.bound(value) + on.full_scale * self.added_error(quantity, on, nplc), limited)

    def _linger(self) -> None:
        if self.force is AMPS and self.level:
            self.box.linger_s = max(self.box.linger_s, self.settling_s.get(self.force_on.full_scale, 0.0))


def _is_list(texts: Sequence[str], reply: str) -> bool:
    try:
        return list(map(float, reply.split(","))) == list(map(float, texts))
    except ValueError:
        return False


class ListChannel(SmuChannel):
    """A channel whose own timer paces a list of levels."""

    _levels: tuple[float, ...] = ()
    _loaded_for: tuple[int, Quantity, Range] | None = None
    _length_s = 0.0
    _runs_until_s = -math.inf

    @abstractmethod
    def stage_list(self, levels: Sequence[str]) -> str:
        """Stage these levels. Returns the query that gives them back with commas between them."""

    @abstractmethod
    def put_pace(self, count: int, step_s: float) -> None: ...

    @abstractmethod
    def stage_start(self) -> None: ...

    @abstractmethod
    def stage_abort(self) -> None: ...

    def load_steps(self, levels: Sequence[float], step_s: float) -> None:
        wanted = tuple(levels)
        self.check_within("list length", len(wanted), 1, self.spec.max_steps)
        self.check_within("step time", step_s, self.spec.min_step_s or 0.0, 1e5)
        self.check_levels(min(wanted), max(wanted))
        if not math.isfinite(sum(wanted)):
            raise self.refusal("cannot take a level that is not a number")
        self.stop()
        if wanted != self._levels or self._loaded_for != self._setting:
            self.send_levels(wanted)
        self.put_pace(len(wanted), round(step_s, 6))
        self._length_s = len(wanted) * step_s
        self.box.post()

    def send_levels(self, levels: tuple[float, ...]) -> None:
        step = self.force_on.step
        texts = [f"{round(level / step) * step:.7g}" for level in levels]
        self.box.expect(self.stage_list(texts), partial(_is_list, texts))
        self._levels, self._loaded_for = levels, self._setting

    def load_pulse(self, level: float, width_s: float) -> None:
        self.check_within("pulse width", width_s, self.spec.min_pulse_s or 0.0, 1e5)
        self.load_steps((level, self.level), width_s)

    def fire(self) -> None:
        if self._loaded_for != self._setting:
            raise self.refusal("has nothing loaded to fire")
        self.stage_start()
        self.box.post()
        self.level = self._levels[-1]
        self.box.forget(self.headers[self.force].level)
        self._runs_until_s = self.box.clock.now() + self._length_s

    def stop(self) -> None:
        if self.box.clock.now() < self._runs_until_s:
            self.stage_abort()
        self._runs_until_s = -math.inf

    @property
    def _setting(self) -> tuple[int, Quantity, Range]:
        return self.box.epoch, self.force, self.force_on
