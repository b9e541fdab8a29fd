"""What a bench will measure of a part, how, and how well. It is worked out with nothing opened."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from instruments.bench import Bench
from instruments.wiring import Route
from limits.errors import InputError
from limits.functions import Function
from limits.part import Parameter, Part
from sequences.checks import CONTACT, RELEASE_RULE, WAKES
from sequences.needs import Lacks, Needs
from sequences.program import checks_contact

METHODS = ("fast", "reference")


class Status(StrEnum):
    MEASURED = "measured"
    DESELECTED = "deselected"
    BENCH_LACKS = "bench_lacks"
    NOT_TESTABLE = "not_testable"


@dataclass(frozen=True)
class Step:
    row: Parameter
    status: Status
    reason: str = ""
    uncertainty: float | None = None
    method: str = ""

    @property
    def symbol(self) -> str:
        return self.row.symbol


@dataclass(frozen=True)
class Plan:
    part: Part
    method: str
    steps: tuple[Step, ...]
    assumptions: tuple[str, ...]  # that belong to no one row

    @property
    def measured(self) -> tuple[Step, ...]:
        return tuple(step for step in self.steps if step.status is Status.MEASURED)

    @property
    def partial(self) -> bool:
        return any(step.status in (Status.DESELECTED, Status.BENCH_LACKS) for step in self.steps)

    def require_runnable(self) -> None:
        if lacking := [step for step in self.steps if step.status is Status.BENCH_LACKS]:
            reasons = "".join(f"\n  {step.symbol}: {step.reason}" for step in lacking)
            raise InputError(
                f"This bench cannot judge every row of {self.part.name}:{reasons}\nTo test the rest, and have the "
                f"records say partial, add --skip {','.join(step.symbol for step in lacking)}"
            )
        if all(step.row in (CONTACT, WAKES) for step in self.measured):
            raise InputError(f"No row of {self.part.name} is left to measure. Check --only and --skip.")


def make_plan(
    part: Part, bench: Bench, *, only: Sequence[str] = (), skip: Sequence[str] = (), method: str = "fast"
) -> Plan:
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}. Use {' or '.join(METHODS)}.")
    rows = [RELEASE_RULE, *part.parameters]
    chosen, left_out = _named(part, "--only", only), _named(part, "--skip", skip)
    if fixed := [each.symbol for each in (CONTACT, WAKES) if each.symbol in left_out]:
        raise InputError(f"{fixed[0]} cannot be skipped: without it no other reading can be trusted.")
    needs = Needs(part, bench, method == "fast")

    def step(row: Parameter) -> Step:
        if row.function is Function.NOT_TESTABLE:
            return Step(row, Status.NOT_TESTABLE, row.note)
        if row.symbol in left_out or (chosen and row.symbol not in chosen):
            return Step(row, Status.DESELECTED, "left out by --only or --skip")
        try:
            forecast = needs.forecast(row)
        except Lacks as lacks:
            return Step(row, Status.BENCH_LACKS, str(lacks))
        return Step(row, Status.MEASURED, forecast.remark, forecast.uncertainty, forecast.method)

    contact = checks_contact(part, bench)
    checks = [Step(row, Status.MEASURED, "", 0.0, "check") for row in ([CONTACT, WAKES] if contact else [WAKES])]
    assumptions = list(part.assumptions)
    if not contact:
        assumptions.append("This bench has no contact check, so a poor contact can look like a bad chip.")
    if bench.meter is None or Route.METER_AUDIT not in bench.wiring.routes:
        assumptions.append(
            "No meter audits this bench's sources, so a drift beyond their specification would not show."
        )
    return Plan(part, method, (*checks, *map(step, rows)), tuple(assumptions))


def _named(part: Part, option: str, symbols: Sequence[str]) -> set[str]:
    checks = {row.symbol.casefold(): row for row in (CONTACT, WAKES, RELEASE_RULE)}
    named = set()
    for symbol in symbols:
        row = part.find(symbol) or checks.get(symbol.casefold())
        if row is None:
            known = {each.symbol.casefold(): each.symbol for each in (*part.parameters, *checks.values())}
            close = ", ".join(known[each] for each in difflib.get_close_matches(symbol.casefold(), known))
            hint = f"Did you mean {close}?" if close else f"`tripbench parts show {part.name}` lists them."
            raise InputError(f"{option}: {part.name} has no row {symbol!r}. {hint}")
        named.add(row.symbol)
    return named
