"""Line guards: the reasons to stop a lot that no single unit gives."""

from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING

from limits.errors import InputError
from limits.verdict import Verdict
from station.events import Ending, LotStopped

if TYPE_CHECKING:
    from instruments.bench import Bench


@dataclass(frozen=True)
class Guards:
    """None switches a guard off."""

    max_consecutive_failures: int | None = None
    min_yield: float | None = None  # per cent
    yield_after: int = 20  # units, before which the yield says too little
    max_retests: int | None = None  # after a verdict; an attempt that ended in an error is not counted
    golden: str | None = None  # the serial of a known good unit
    allow_overdue: bool = False

    def check(self) -> None:
        for option, value, least in (
            ("--max-consecutive-failures", self.max_consecutive_failures, 1),
            ("--yield-after", self.yield_after, 1),
            ("--max-retests", self.max_retests, 0),
        ):
            if value is not None and value < least:
                raise InputError(f"{option} must be {least} or more, not {value}.")
        if self.min_yield is not None and not 1 <= self.min_yield <= 100:
            raise InputError(f"--min-yield is in per cent, from 1 to 100, not {self.min_yield:g}.")

    def may_test(self, completed: int) -> bool:
        """For a unit that has had this many verdicts."""
        return self.max_retests is None or completed <= self.max_retests


def overdue(bench: "Bench") -> str:
    """Names the instruments whose calibration has run out, or is empty."""
    late = [
        f"{name} ({entry.model}) was due on {entry.calibration_due}"
        for name, entry in bench.instruments.items()
        if entry.calibration_due and entry.calibration_due < date.today()
    ]
    return f"Calibration is overdue: {'; '.join(late)}." if late else ""


def calibration_stop(guards: Guards, bench: "Bench") -> LotStopped | None:
    if guards.allow_overdue or not (late := overdue(bench)):
        return None
    return LotStopped(Ending.CALIBRATION, f"{late} Calibrate and update the bench file, or give --allow-overdue.")


class Watch:
    """Follows one run, so that a lot that is resumed after a repair starts with a clean slate."""

    def __init__(self, guards: Guards) -> None:
        self._guards = guards
        self._in_a_row: set[str] = set()
        self._passed: set[str] = set()
        self._judged: set[str] = set()

    def add(self, serial: str, verdict: Verdict) -> None:
        if verdict is not Verdict.ERROR:
            self._judged.add(serial)
        if verdict is Verdict.PASS:
            self._passed.add(serial)
            self._in_a_row.clear()
        else:
            self._passed.discard(serial)
            self._in_a_row.add(serial)

    def tripped(self) -> LotStopped | None:
        guards, judged = self._guards, len(self._judged)
        advice = "Check the socket, the bench and the part number."
        if guards.max_consecutive_failures and len(self._in_a_row) >= guards.max_consecutive_failures:
            message = f"{len(self._in_a_row)} units in a row did not pass. {advice}"
            return LotStopped(Ending.CONSECUTIVE_FAILURES, message)
        if guards.min_yield and judged >= guards.yield_after and 100 * len(self._passed) < guards.min_yield * judged:
            found = f"The yield is {100 * len(self._passed) / judged:.1f} % after {judged} units"
            return LotStopped(Ending.LOW_YIELD, f"{found}, below {guards.min_yield:g} %. {advice}")
        return None
