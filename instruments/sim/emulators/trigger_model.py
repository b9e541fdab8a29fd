"""The blocks of a Keithley 2450's trigger model that step its source through a list, and the timer that paces them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from instruments.sim.syntax import ScpiError

_RECALL_S = 1.2e-3  # the shortest pulse that two recalls make
_MOST_BLOCKS_RUN = 100_000


@dataclass(frozen=True)
class Notify:
    event: str


@dataclass(frozen=True)
class Wait:
    event: str


@dataclass(frozen=True)
class Recall:
    index: int | None  # from 1; None for the next


@dataclass(frozen=True)
class Counter:
    target: int
    block: int


Block = Notify | Wait | Recall | Counter


@dataclass(frozen=True)
class Timer:
    stimulus: str | None  # None while it is disabled
    delay_s: float
    count: int  # zero for no end


def steps(blocks: Mapping[int, Block], levels: Sequence[float], timer: Timer) -> list[tuple[float, float]]:
    """When each level reaches the output, from the start until the model ends or waits for what never comes."""
    found: list[tuple[float, float]] = []
    passes = dict.fromkeys(blocks, 0)
    number, index, now_s = 1, -1, 0.0
    started_s: float | None = None
    events = 0  # of the timer, used or lost
    for _ in range(_MOST_BLOCKS_RUN):
        block = blocks.get(number)
        number += 1
        match block:
            case Notify(event):
                if event == timer.stimulus:
                    started_s, events = now_s, 0
            case Wait(event):
                if event != "TIM1" or started_s is None or 0 < timer.count <= events:
                    break
                # The detector holds one event, so those that came while the model was busy count as one.
                events = max(events + 1, int((now_s - started_s) / timer.delay_s))
                now_s = max(now_s, started_s + min(events, timer.count or events) * timer.delay_s)
            case Recall(wanted):
                index = (index + 1) % len(levels) if wanted is None else wanted - 1
                if index >= len(levels):
                    raise ScpiError(-222)
                now_s += _RECALL_S
                found.append((now_s, levels[index]))
            case Counter(target, to):
                passes[number - 1] += 1
                if passes[number - 1] < target:
                    number = to
            case None:
                break
    return found
