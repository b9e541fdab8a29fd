"""Estimates test time by running a plan on a simulation of the bench. No address is opened, whatever the bench is."""

from dataclasses import dataclass, field, replace

from instruments.bench import IN_PROCESS, Bench
from instruments.errors import BenchError
from instruments.sim.units import SimUnit
from limits.part import Part
from limits.verdict import Verdict
from sequences.plan import Plan
from station.tester import open_tester

BASIS = (
    "Estimated by a dry run of a typical chip on a simulation of this bench's models and wiring. "
    "It leaves out loading and rewiring, and a chip near a limit takes longer."
)


@dataclass
class DryRun:
    unit_s: float | None = None
    setup_s: float | None = None  # once a run
    times: tuple[tuple[str, float], ...] = ()
    setup_rewirings: list[str] = field(default_factory=list)
    first_rewirings: list[str] = field(default_factory=list)
    later_rewirings: list[str] = field(default_factory=list)  # the second unit's, which starts as the first ended
    problem: str = ""

    @property
    def units_per_hour(self) -> int | None:
        return int(3600 / self.unit_s) if self.unit_s else None


class _Notetaker:
    def __init__(self, notes: list[str]) -> None:
        self.notes = notes

    def ask(self, message: str) -> bool:
        self.notes.append(message)
        return True


def dry_run(plan: Plan, bench: Bench, chip: Part) -> DryRun:
    """`chip` has the datasheet's limits, where the plan may have a customer's."""
    found = DryRun()
    operator = _Notetaker(found.setup_rewirings)
    by_hand = any(each.by_hand for each in bench.wiring.connections)
    try:
        with open_tester(plan, replace(bench, simulator=IN_PROCESS), operator=operator) as tester:
            setup_s = tester.clock.now()
            for operator.notes in (found.first_rewirings, found.later_rewirings)[: 1 + by_hand]:
                tester.load(SimUnit("typical", chip))
                result = tester.test()
                if result.verdict is Verdict.ERROR:
                    raise BenchError(result.note)
            breaches = tester.simulation.breaches if tester.simulation else []
    except BenchError as error:
        found.problem = f"The dry run ended in an error, so check the bench file's wiring: {error}"
        return found
    failed = [each.symbol for each in result.measurements if each.verdict in (Verdict.FAIL, Verdict.MARGINAL)]
    if breaches:
        found.problem = f"The dry run breached a rating, so check the bench file's wiring: {breaches[0]}."
    elif failed:
        found.problem = f"In the dry run a typical chip did not pass {', '.join(failed)}. Check the limits and wiring."
    return replace(found, unit_s=result.bench_time_s, setup_s=setup_s, times=result.times)
