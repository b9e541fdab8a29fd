"""What a writer is given."""

from collections.abc import Iterable
from dataclasses import dataclass

from reports.record import Attempt, Inspection, Run


@dataclass(frozen=True, slots=True)
class Lot:
    """One snapshot of a lot, with at least one run and only one part. Everything is oldest first."""

    name: str
    runs: tuple[Run, ...]
    attempts: Iterable[Attempt]  # a stream: a writer reads it once
    inspections: tuple[Inspection, ...] = ()
    earlier: Iterable["Lot"] = ()  # the supplier's earlier accepted lots of the part, read only if needed

    @property
    def simulated(self) -> bool:
        return any(run.simulated for run in self.runs)

    @property
    def inspection(self) -> Inspection | None:
        """The latest, whose decision stands."""
        return self.inspections[-1] if self.inspections else None
