"""Screens simulated chips through the real tester, and compares what it reports with what was planted."""

from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from instruments.benchfile import load_bench
from instruments.sim.units import SimUnit, observable_values
from limits.catalog import Catalog
from sequences.plan import Status, make_plan
from station.tester import Tester, open_tester

FAMILIES = ("R5460N208AA", "HM5410G", "CM1115-PC", "RC01ST5N1A")
INVENTED = ("XP101", "XP202")


@cache
def catalog():
    return Catalog([Path(__file__).parents[1] / "parts"])


@dataclass
class Obliging:
    """An operator who does as asked."""

    asked: list = field(default_factory=list)

    def ask(self, message):
        self.asked.append(message)
        return True


@dataclass
class Screened:
    unit: SimUnit
    result: object
    breaches: list
    outputs_on: list

    @property
    def verdict(self):
        return self.result.verdict.value

    def __getitem__(self, symbol):
        return next(each for each in self.result.measurements if each.symbol == symbol)

    def symbols(self, *verdicts):
        return {each.symbol for each in self.result.measurements if each.verdict.value in verdicts}

    def errors(self):
        """For each value, its distance from the planted one in units of its own uncertainty."""
        true = observable_values(self.unit)
        return {
            each.symbol: (each.value - true[each.symbol]) / each.uncertainty
            for each in self.result.measurements
            if each.value is not None and each.symbol in true
        }

    def __str__(self):
        odd = (each for each in self.result.measurements if each.verdict.value not in ("pass", "recorded", "skipped"))
        rows = "; ".join(f"{each.symbol} {each.verdict.value} {each.value} {each.note}" for each in odd)
        return f"{self.unit.serial}: {self.verdict} {self.result.note} [{rows}] {self.breaches}"


@dataclass
class Station:
    tester: Tester
    operator: Obliging

    @property
    def part(self):
        return self.tester.plan.part

    def screen(self, unit=None, **how):
        """A `SimUnit`, or one of this part made from `how`."""
        unit = unit or SimUnit(str(how), self.part, **how)
        simulation = self.tester.simulation
        before = len(simulation.breaches)
        self.tester.load(unit)
        result = self.tester.test()
        return Screened(unit, result, simulation.breaches[before:], simulation.outputs_on())


@contextmanager
def station(part, bench="sim", method="fast", only=(), **options):
    """Rows that the bench lacks are left out, as a user would have to."""
    part, bench, operator = catalog().part(part) if isinstance(part, str) else part, load_bench(bench), Obliging()
    steps = make_plan(part, bench, only=only, method=method).steps
    lacking = [step.symbol for step in steps if step.status is Status.BENCH_LACKS]
    plan = make_plan(part, bench, only=only, skip=lacking, method=method)
    with open_tester(plan, bench, operator=operator, **options) as tester:
        yield Station(tester, operator)
