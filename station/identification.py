"""Identifies one chip at a time on an open bench: which parts it may be, and what the measurements leave of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from instruments.bench import Bench
from instruments.sim.units import SimUnit
from limits.catalog import Catalog
from limits.errors import InputError
from limits.part import Part
from limits.tables import read_table
from limits.verdict import Bin, Verdict
from reports.record import Measurement
from sequences.checks import CONTACT, WAKES
from sequences.plan import Plan, Status, make_plan
from sequences.reading import ContactError, Stopped
from sequences.unknown import Trial, card_name, guarded, narrow, trial_as
from station.bench_session import OpenBench
from station.sim_units import read_sim_units
from station.study import attempt
from station.tester import Operator, Tester


@dataclass
class Finding:
    serial: str
    candidates: int
    fits: list[Part] = field(default_factory=list)
    measurements: dict[str, Measurement] = field(default_factory=dict)  # the best of each row
    unmeasured: list[str] = field(default_factory=list)  # rows that would tell, and that the bench lacks
    note: str = ""
    error: bool = False
    bench_time_s: float = 0.0

    @property
    def result(self) -> str:
        return "error" if self.error else ("none", "one", "several")[min(len(self.fits), 2)]


def of_families(catalog: Catalog, families: Sequence[str]) -> list[Part]:
    """Each name is a family, or how some part numbers start. With none it gives every part."""
    chosen = set()
    for family in families:
        typed = family.strip().casefold()
        named = [each for each in catalog.entries if each.file.family.casefold() == typed]
        named = named or [each for each in catalog.entries if typed and each.name.casefold().startswith(typed)]
        if not named:
            known = ", ".join(dict.fromkeys(each.file.family for each in catalog.entries))
            raise InputError(f"There is no family {family!r}. There are {known}.")
        chosen |= {each.full_name for each in named}
    return [each.part() for each in catalog.entries if not chosen or each.full_name in chosen]


def candidates_in(parts: Sequence[Part], package: str | None, bench: Bench) -> list[Part]:
    """Raises InputError unless those in that package can share a safe test, and the bench can make it."""
    chosen = [part for part in parts if package is None or part.package.casefold() == package.casefold()]
    if not chosen:
        packages = ", ".join(dict.fromkeys(part.package for part in parts))
        raise InputError(f"No candidate comes in {package}. They come in {packages}.")
    candidates = guarded(chosen)
    for part in candidates:
        plan = _plan(trial_as(part), bench)
        if not any(step.row.unit for step in plan.measured):
            lacks = next(step.reason for step in plan.steps if step.status is Status.BENCH_LACKS)
            raise InputError(f"This bench can measure no threshold of {part.name}: {lacks}.")
    return candidates


def read_unknown_units(path: Path, catalog: Catalog) -> list[SimUnit]:
    """With no part under test to default to, every row names its own."""
    rows = read_table(path, ["serial", "part"], ["fault"]).rows
    if not rows:
        raise InputError(f"{path}: lists no chip.")
    for row in rows:
        if not row.text("part").strip():
            raise row.error("the part is empty. Say what the simulated chip really is.")
    try:
        first = catalog.part(rows[0].text("part"))
    except InputError as error:
        raise rows[0].error(str(error)) from None
    return read_sim_units(path, first, catalog)


def _plan(trial: Trial, bench: Bench) -> Plan:
    return make_plan(trial.part, bench, only=trial.symbols, method=trial.method)


class Identifier:
    def __init__(self, opened: OpenBench, operator: Operator, should_stop: Callable[[], bool] = bool) -> None:
        self._opened, self._operator, self._should_stop = opened, operator, should_stop

    def identify(self, candidates: Sequence[Part], chip: SimUnit | None = None) -> Finding:
        """Raises Stopped or BenchError, with the socket unpowered."""
        if not self._operator.ask(f"Put the chip in the socket card for {card_name(candidates)}."):
            raise Stopped
        clock = self._opened.rig.clock
        finding, began_s = Finding(chip.serial if chip else "", len(candidates)), clock.now()
        try:
            finding.fits = narrow(candidates, lambda trial: self._measure(trial, chip, finding))
        except ContactError as error:
            finding.note, finding.error, finding.measurements = str(error), True, {}
        finding.bench_time_s = clock.now() - began_s
        return finding

    def _measure(self, trial: Trial, chip: SimUnit | None, finding: Finding) -> list[Measurement]:
        plan = _plan(trial, self._opened.rig.bench)
        tester = Tester(plan, self._opened, self._operator, should_stop=self._should_stop)
        tester.start(ask_for_empty_socket=False)
        tester.load(chip)
        result = attempt(tester)
        if result.bin is Bin.INTERRUPTED:
            raise Stopped
        if result.bin is Bin.CONTACT:
            raise ContactError(result.note)
        planned = {step.symbol for step in plan.measured}
        found = [each for each in result.measurements if each.symbol in planned]
        finding.note = ""
        finding.unmeasured = [step.symbol for step in plan.steps if step.status is Status.BENCH_LACKS]
        for each in found:
            if each.symbol == WAKES.symbol and each.verdict is Verdict.FAIL:
                finding.note = f"{each.note[:1].upper()}{each.note[1:]}."
            elif each.symbol not in (CONTACT.symbol, WAKES.symbol) and _says_more(each, finding):
                finding.measurements[each.symbol] = each
        return found


def _says_more(measurement: Measurement, finding: Finding) -> bool:
    """A value is not given up for the lack of one under another code's conditions."""
    before = finding.measurements.get(measurement.symbol)
    if measurement.verdict is Verdict.SKIPPED:
        return False
    return before is None or before.value is None or measurement.value is not None
