"""What the runner tells its listener, in order, on the runner's own thread."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

from reports.record import Attempt, Run


class Caution(StrEnum):
    ALREADY_TESTED = "already_tested"  # and it is being tested again
    RETEST_LIMIT = "retest_limit"  # and it was not tested
    RECOVERING = "recovering"  # from a bench error
    LOT = "lot"  # something to know about the lot as a whole


class Ending(StrEnum):
    FINISHED = "finished"
    INTERRUPTED = "interrupted"  # by the stop flag or the operator
    CONSECUTIVE_FAILURES = "consecutive_failures"
    LOW_YIELD = "low_yield"
    CALIBRATION = "calibration"
    GOLDEN_UNIT = "golden_unit"
    BENCH_ERROR = "bench_error"
    STORE_ERROR = "store_error"


@dataclass(frozen=True)
class LotStarted:
    """The bench is safe and calibrated, and the run is stored."""

    run: Run


@dataclass(frozen=True)
class UnitStarted:
    serial: str
    attempt: int
    golden: bool = False


@dataclass(frozen=True)
class Progress:
    """A row has been measured. It carries no verdict, because nothing is stored yet."""

    symbol: str
    done: int
    total: int


@dataclass(frozen=True)
class AttemptStored:
    """The only event with a verdict. The attempt is on the disk, and the socket is unpowered."""

    attempt: Attempt
    times: tuple[tuple[str, float], ...] = ()  # bench seconds by circuit
    golden: bool = False  # not one of the lot's units


@dataclass(frozen=True)
class Notice:
    kind: Caution
    message: str
    serial: str = ""


@dataclass(frozen=True)
class LotStopped:
    """Always the last event. The bench has been made safe and released."""

    ending: Ending
    message: str = ""


Event = LotStarted | UnitStarted | Progress | AttemptStored | Notice | LotStopped
Listener = Callable[[Event], None]
