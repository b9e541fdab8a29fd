"""The scope role: what to set for a capture, when to poll, and which records to refuse. A model adds its commands."""

import math
from abc import abstractmethod
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import ClassVar, cast

import numpy as np
from numpy.typing import NDArray

from instruments.drivers.base import Driver, Model
from instruments.link import Link
from instruments.roles import Instrument, Record, Scope, Trigger, View
from instruments.specs import ScopeSpec

FINGERPRINT_POINTS = 3000  # records are told apart by this many, so no read may stop short of them
_USABLE_DIVISIONS = 3.6  # each side of mid-screen
_WORTH_RESCALING = 1.5
_SETTING_S = 0.010  # these two only time the first poll
_ARM_S = 0.054  # with the messages around it
_ARM_TIMEOUT_S = 2.0
_RESET_TIMEOUT_S = 20.0
_ARMINGS = 3
_SPIKE_S = 5e-6
_MIDDLE_TOLERANCE = 0.005  # of the window's length
_IDLE = "stopped, with no event unread"  # remembered like a setting, so that any fault makes it unknown


class State(Enum):
    BUSY = auto()  # arming, or filling the pre-trigger memory
    ARMED = auto()
    TRIGGERED = auto()


@dataclass(frozen=True)
class Window:
    start_s: float
    length_s: float
    points: int

    @property
    def middle_s(self) -> float:
        return self.start_s + self.length_s / 2


@dataclass(frozen=True)
class Vertical:
    probe: float
    scale: float  # volts a division
    centre_v: float


@dataclass(frozen=True)
class Samples:
    """One channel as the scope describes it."""

    window: Window  # the whole memory, of which `codes` may be only the start
    codes: NDArray[np.int16]  # from mid-screen
    lsb_v: float
    centre_v: float


@dataclass(frozen=True)
class _Request:
    before_s: float
    after_s: float
    step_s: float


def step_up(value: float, steps: Sequence[float] = (1, 2, 5)) -> float:
    """The least of `steps` times a power of ten that is no less than `value`."""
    decade = math.floor(math.log10(value))
    candidates = (float(f"{step}e{power}") for power in (decade, decade + 1) for step in steps)
    return next(each for each in candidates if each >= value * (1 - 1e-9))


def round_up(value: float) -> float:
    """To three significant digits, which a scope keeps and gives back."""
    power = math.floor(math.log10(value)) - 2
    return float(f"{math.ceil(value / 10**power - 1e-6)}e{power}")


def _serves_as_well(last: Window, best: Window, request: _Request) -> bool:
    """Keeping a window that is a little too long is quicker than changing it."""
    return (
        last.start_s <= -request.before_s
        and last.start_s + last.length_s >= request.after_s
        and last.length_s <= best.length_s + 1.5 * _SETTING_S
        and last.length_s / last.points <= request.step_s
    )


def _clipped(samples: Samples, step_s: float) -> bool:
    """A spike does not count: an output that switches throws its line's charge into its neighbour's."""
    off_screen = ((samples.codes <= -127) | (samples.codes >= 127)).nonzero()[0]
    run = max(2, math.ceil(_SPIKE_S / step_s))
    return len(off_screen) > len(samples.codes) / 10 or bool((off_screen[run:] - off_screen[:-run] == run).any())


class ScopeDriver(Driver):
    scales: ClassVar[tuple[float, float]]  # the least and the most volts a division, at the input
    offsets: ClassVar[tuple[tuple[float, float], ...]]  # from this scale up, this much offset; both at the input
    source_header: ClassVar[str] = ":WAV:SOUR"  # selects the channel to transfer

    def __init__(self, link: Link, model: Model) -> None:
        super().__init__(link, model)
        self.ready_s = 0.0  # when it should have armed
        self._free_s = 0.0  # when it should have worked through its settings
        self._request: _Request | None = None
        self._window = Window(0.0, 0.0, 0)
        self._verticals: dict[int, Vertical] = {}
        self._viewed: frozenset[int] = frozenset()
        self._armed = False
        self._forced_s: float | None = None
        self._records: dict[int, Record] = {}
        self._last_window: Window | None = None
        self._witnesses: frozenset[int] = frozenset()
        self._seen: deque[int] = deque(maxlen=256)

    # A model's commands

    @abstractmethod
    def plan_window(self, before_s: float, after_s: float, step_s: float) -> Window: ...

    @abstractmethod
    def put_window(self, window: Window) -> None: ...

    @abstractmethod
    def put_vertical(self, channel: int, vertical: Vertical) -> None:
        """The probe first: the scale and the offset are in volts at its tip."""

    @abstractmethod
    def put_trigger(self, trigger: Trigger, tolerance_v: float) -> None: ...

    @abstractmethod
    def forget_level(self, channel: int) -> None:
        """The channel's scale or offset is about to change, which may drag its trigger level."""

    @abstractmethod
    def halt(self) -> None:
        """Stop, and drop any event left from an earlier capture."""

    @abstractmethod
    def arm(self, window: Window, channels: frozenset[int]) -> None:
        """Post the command that begins a single capture."""

    @abstractmethod
    def state(self) -> State:
        """Ask with `poll`."""

    @abstractmethod
    def is_done(self, forced: bool) -> bool: ...

    @abstractmethod
    def trigger_now(self) -> None: ...

    @abstractmethod
    def read(self, channel: int, window: Window, until_s: float) -> Samples: ...

    def fit_scale(self, least: float) -> float:
        """The next scale up that the model has, in volts a division at its input."""
        return round_up(least)

    def read_first(self) -> int | None:
        """The channel that is selected for transfer."""
        source = self.remembered(self.source_header)
        return int(source[-1]) if isinstance(source, str) else None

    def poll(self, *queries: str) -> list[str]:
        return self.ask_proven(*queries) if self.unproven else self.ask(*queries)

    def describe(self, *queries: str) -> list[str]:
        """Ask for a record's scaling twice, since one wrong digit in it would make a wrong time."""
        replies = self.ask_proven(*queries, *queries)
        if replies[: len(queries)] != replies[len(queries) :]:
            raise self.link.garbled(";".join(replies), "the same scaling twice")
        return replies[: len(queries)]

    def setting_command(self, header: str, value: bool | float | str, where: str) -> str:
        self._free_s = max(self._free_s, self.clock.now()) + _SETTING_S
        return super().setting_command(header, value, where)

    def restore_defaults(self) -> None:
        """The start of `reset`."""
        self.forget()
        self.stage("*RST")
        self.ask("*OPC?", timeout_s=_RESET_TIMEOUT_S)
        self.make_safe()

    def mark_running(self) -> None:
        self.forget(_IDLE)

    # The role

    @property
    def spec(self) -> ScopeSpec:
        return cast(ScopeSpec, self.model.specs[1])

    @property
    def instrument(self) -> Instrument:
        return self

    def scope(self) -> Scope:
        return self

    def make_safe(self) -> None:
        self.forget()
        self._armed = False
        self.stage("*CLS")
        self.halt()
        self.remember(_IDLE, True)

    def prepare(self, views: Sequence[View], trigger: Trigger, before_s: float, after_s: float, step_s: float) -> None:
        self._viewed = frozenset(view.channel for view in views)
        if trigger.channel not in self._viewed or not self._viewed <= set(range(1, self.spec.channels + 1)):
            raise self.link.error(
                f"cannot show channels {sorted(self._viewed)} and trigger on channel {trigger.channel}. "
                "Correct the bench file."
            )
        if not (before_s >= 0 and after_s > 0 and step_s > 0):
            raise self.link.error(f"cannot record from {-before_s:g} s to {after_s:g} s in steps of {step_s:g} s.")
        verticals = {view.channel: self._fit(view, trigger) for view in views}
        self._request, self._armed = _Request(before_s, after_s, step_s), False
        for channel, vertical in verticals.items():
            if vertical != self._verticals.get(channel):
                self.forget_level(channel)
            self._verticals[channel] = vertical
            self.put_vertical(channel, vertical)
        self.put_trigger(trigger, 0.05 * verticals[trigger.channel].scale)
        self._place_window(self._request)
        self.post()

    def start(self) -> None:
        if self._request is None:
            raise self.link.error("was started before it was prepared. Report this as a bug.")
        self._place_window(self._request)
        if not self.remembered(_IDLE):
            self.halt()
        self.mark_running()
        self._witnesses = self._viewed.intersection(self._records) if self._window == self._last_window else frozenset()
        self._last_window, self._records = self._window, {}
        self._armed, self._forced_s = False, None
        free_s = self._free_s
        self.arm(self._window, self._viewed)
        self.ready_s = max(free_s, self.clock.now()) + _ARM_S + max(-self._window.start_s, 0.0)

    def wait_armed(self) -> None:
        """An edge that came while the other instruments were being set up is not the stimulus, so it arms again."""
        for arming in range(_ARMINGS):
            if arming:
                self.start()
            pause_s = 0.001
            deadline_s = max(self.ready_s, self.clock.now()) + _ARM_TIMEOUT_S
            while (state := self.state()) == State.BUSY:
                if self.clock.now() > deadline_s:
                    raise self.link.error(
                        f"did not arm within {_ARM_TIMEOUT_S:g} s. Check that it is not in roll mode."
                    )
                self.clock.sleep(max(self.ready_s - self.clock.now(), pause_s))
                pause_s = min(2 * pause_s, 0.1)
            if state == State.ARMED:
                self._armed = True
                return
        raise self.link.error("keeps triggering before the stimulus. Check its probes and their ground leads.")

    def force(self) -> None:
        self.trigger_now()
        self._forced_s = self.clock.now()

    def fetch(self, channels: Sequence[int], timeout_s: float) -> list[Record]:
        if not self._armed or self._request is None or not self._viewed.issuperset(channels):
            raise self.link.error(f"was not armed to record channels {list(channels)}. Report this as a bug.")
        if not self.remembered(_IDLE):
            self._wait_done(self._request, timeout_s)
        wanted = set(channels)
        if self._witnesses and self._witnesses.isdisjoint(wanted | set(self._records)):
            wanted.add(min(self._witnesses))
        first = self.read_first()
        for channel in sorted(wanted.difference(self._records), key=lambda each: (each != first, each)):
            samples = self.read(channel, self._window, self._request.after_s)
            self._records[channel] = self._checked(channel, samples, self._request)
        return [self._records[channel] for channel in channels]

    def _fit(self, view: View, trigger: Trigger) -> Vertical:
        levels = (view.low_v, view.high_v, *([trigger.level_v] if trigger.channel == view.channel else []))
        low, high = min(levels), max(levels)

        def least_scale(centre: float) -> float:
            # Gain and offset errors at their worst: 4 % of the deflection, 1 % of the offset, and 2 mV at the input.
            reach = 1.04 * max(high - centre, centre - low) + 0.01 * abs(centre) + 0.002 * view.probe
            for_offset = next((scale for scale, most in self.offsets if abs(centre) <= most * view.probe), math.inf)
            return max(reach / _USABLE_DIVISIONS, max(self.scales[0], for_offset) * view.probe)

        centre = round((low + high) / 2, 3)
        if not least_scale(centre) <= self.scales[1] * view.probe:
            raise self.link.error(f"cannot show {low:g} V to {high:g} V on channel {view.channel}. Use a 10:1 probe.")
        best = Vertical(view.probe, view.probe * self.fit_scale(least_scale(centre) / view.probe), centre)
        old = self._verticals.get(view.channel)
        if old is None or old.probe != view.probe or old.scale > _WORTH_RESCALING * best.scale:
            return best
        fewest_changes = (old, replace(old, centre_v=centre))
        return next((each for each in fewest_changes if least_scale(each.centre_v) <= each.scale), best)

    def _place_window(self, request: _Request) -> None:
        """Make sure that the last record could not pass for the next.

        Either the window has moved, or it is the very same and some channel's bytes can be compared with last time's.
        """
        window, last = self.plan_window(request.before_s, request.after_s, request.step_s), self._last_window
        comparable = self._viewed.intersection(self._records)
        if last is not None and comparable and _serves_as_well(last, window, request):
            window = last
        if last is not None and not (window == last and comparable):
            before_s = max(request.before_s, -window.start_s)
            while abs(window.middle_s - last.middle_s) <= 2.5 * _MIDDLE_TOLERANCE * window.length_s:
                before_s += 0.04 * window.length_s
                window = self.plan_window(before_s, request.after_s, request.step_s)
        self._window = window
        self.put_window(window)

    def _wait_done(self, request: _Request, timeout_s: float) -> None:
        end_s = self._window.start_s + self._window.length_s
        if self._forced_s is not None:
            self.clock.sleep(self._forced_s + end_s - self.clock.now())
        # The caller cannot know how far the model's time scales have stretched the window.
        deadline_s = self.clock.now() + timeout_s + max(end_s - request.after_s, 0.0)
        pause_s = 0.001
        while True:
            late = self.clock.now() >= deadline_s
            if self.is_done(forced=self._forced_s is not None):
                break
            if late:
                raise self.link.error(
                    f"did not trigger and finish its record within {timeout_s:g} s. Check its probes and the wiring."
                )
            self.clock.sleep(min(pause_s, deadline_s - self.clock.now()))
            pause_s = min(2 * pause_s, max(self._window.length_s / 50, timeout_s / 50, 0.002))
        self.remember(_IDLE, True)

    def _checked(self, channel: int, samples: Samples, request: _Request) -> Record:
        asked, got, vertical = self._window, samples.window, self._verticals[channel]
        count = len(samples.codes)
        step_s = got.length_s / max(got.points, 1)
        slack_s = _MIDDLE_TOLERANCE * asked.length_s
        fingerprint = hash((channel, samples.codes[:FINGERPRINT_POINTS].tobytes()))
        if count and (
            fingerprint in self._seen  # noise never repeats
            or abs(got.middle_s - asked.middle_s) > slack_s
            or abs(samples.centre_v - vertical.centre_v) > 0.2 * vertical.scale
            or not 20 <= vertical.scale / max(samples.lsb_v, 1e-12) <= 35
        ):
            problem = "an old record, or one made with other settings"
        elif (
            got.start_s > slack_s - request.before_s
            or got.start_s + count * step_s < request.after_s - slack_s
            or not 0 < step_s <= 1.1 * max(asked.length_s / asked.points, request.step_s)
        ):
            problem = f"a short record ({count} points)"
        elif _clipped(samples, step_s):
            problem = "a clipped record"
        else:
            self._seen.append(fingerprint)
            return Record(got.start_s, step_s, samples.codes * samples.lsb_v + samples.centre_v, samples.lsb_v)
        self._armed = False
        raise self.link.error(
            f"returned {problem} on channel {channel}. Check that probe and its ratio, and that nobody else is using "
            "the scope."
        )
