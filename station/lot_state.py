"""Where a lot stands: the little that the runner remembers about each unit."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from limits.verdict import Bin, Verdict
from reports.record import Attempt
from station.store import Outcome

_NUMBERED = re.compile(r"U([0-9]{4,12})")


def numbered(number: int) -> str:
    """The serial of a unit that has none of its own."""
    return f"U{number:04d}"


@dataclass(frozen=True, slots=True)
class Standing:
    attempts: int
    completed: int  # attempts that ended in a verdict on the chip, not in an error
    verdict: Verdict  # of the last attempt, as is the bin
    bin: Bin
    ever_nonconforming: bool


class LotState:
    """Every stored attempt of the lot, earlier runs included. Only the runner adds to it."""

    def __init__(self, outcomes: Iterable[Outcome] = ()) -> None:
        self.units: dict[str, Standing] = {}
        self.verdicts: Counter[Verdict] = Counter()  # of units, by their last attempts
        self.last: Attempt | None = None  # of this run
        self.next_number = 1
        for outcome in outcomes:
            self._count(outcome)

    def add(self, attempt: Attempt) -> None:
        self._count(attempt)
        self.last = attempt

    def next_serial(self) -> str:
        """A serial that no unit of the lot has."""
        return numbered(self.next_number)

    def attempts(self, serial: str) -> int:
        return self.units[serial].attempts if serial in self.units else 0

    def completed(self, serial: str) -> int:
        return self.units[serial].completed if serial in self.units else 0

    @property
    def judged(self) -> int:
        """Units whose last attempt is not an error."""
        return len(self.units) - self.verdicts[Verdict.ERROR]

    @property
    def yield_percent(self) -> float | None:
        return 100 * self.verdicts[Verdict.PASS] / self.judged if self.judged else None

    def _count(self, attempt: Attempt | Outcome) -> None:
        before = self.units.get(attempt.serial)
        if before:
            self.verdicts[before.verdict] -= 1
        self.verdicts[attempt.verdict] += 1
        self.units[attempt.serial] = Standing(
            attempt.attempt,
            self.completed(attempt.serial) + (attempt.verdict is not Verdict.ERROR),
            attempt.verdict,
            attempt.bin,
            attempt.verdict in (Verdict.FAIL, Verdict.MARGINAL) or bool(before and before.ever_nonconforming),
        )
        if match := _NUMBERED.fullmatch(attempt.serial):
            self.next_number = max(self.next_number, int(match[1]) + 1)
