"""What the channels of SMUs, supplies and loads share."""

import math
from collections.abc import Mapping, Sequence

from instruments.drivers.base import Driver, Model
from instruments.errors import BenchError
from instruments.link import Link
from instruments.roles import Quantity, Source
from instruments.specs import Range, SourceSpec, range_for

CYCLES_PER_S = 50  # so 20 ms is one whole cycle on 60 Hz mains too


def ranges(*rows: tuple[float, float, float, float]) -> tuple[Range, ...]:
    """From a data sheet's rows: full scale, percent of the value, offset, step."""
    return tuple(Range(full_scale, percent / 100, offset, step) for full_scale, percent, offset, step in rows)


class SourceBox(Driver):
    """An instrument whose channels are sources."""

    def __init__(self, link: Link, model: Model) -> None:
        super().__init__(link, model)
        self.channels: Mapping[int, Source] = {}
        self.changed_s = -math.inf  # when a change was last proven
        self.linger_s = 0.0  # what the next proof must wait, for a level that settles later than its spec says
        self.epoch = 0  # counts the times that every setting was forgotten

    def source(self, channel: int) -> Source:
        return self.channels[channel] if channel in self.channels else super().source(channel)

    def forget(self, *headers: str, where: str = "") -> None:
        super().forget(*headers, where=where)
        self.epoch += not headers

    def ask_proven(self, *queries: str, timeout_s: float | None = None) -> list[str]:
        changed = bool(self._posted or self._staged)
        replies = super().ask_proven(*queries, timeout_s=timeout_s)
        if changed:
            self.changed_s = self.clock.now()
        self.clock.sleep(self.linger_s)
        self.linger_s = 0.0
        return replies

    def prove(self) -> None:
        """`sync`, unless there is nothing to prove."""
        if self.unproven:
            self.sync()


class Channel:
    """Checks each request against the spec, before anything is sent."""

    def __init__(self, box: SourceBox, number: int) -> None:
        spec = box.model.specs[number]
        assert isinstance(spec, SourceSpec)
        self.box = box
        self.number = number
        self.spec = spec
        self._configured_in = -1

    @property
    def instrument(self) -> SourceBox:
        return self.box

    def load_steps(self, levels: Sequence[float], step_s: float) -> None:
        raise self.refusal("cannot time a list of levels")

    def load_pulse(self, level: float, width_s: float) -> None:
        raise self.refusal("cannot time a pulse")

    def fire(self) -> None:
        raise self.refusal("has nothing loaded to fire")

    def refusal(self, problem: str) -> BenchError:
        return self.box.link.error(f"channel {self.number} {problem}. Check the bench file against the plan.")

    def force_range(self, force: Quantity, span: float) -> Range:
        found = range_for(self.spec.force_v if force is Quantity.VOLTS else self.spec.force_a, span)
        if found is None:
            raise self.refusal(f"cannot force {span:g} {force}")
        return found

    def read_ranges(self, quantity: Quantity) -> tuple[Range, ...]:
        return self.spec.read_v if quantity is Quantity.VOLTS else self.spec.read_a

    def check_within(self, what: str, value: float, low: float, high: float) -> None:
        if not low <= value <= high:
            raise self.refusal(f"cannot take a {what} of {value:g}: it must be from {low:g} to {high:g}")

    def mark_configured(self) -> None:
        self._configured_in = self.box.epoch

    def check_configured(self) -> None:
        if self._configured_in != self.box.epoch:
            raise self.box.link.error(
                f"channel {self.number} has not been configured since it was reset or failed. Configure it again."
            )
