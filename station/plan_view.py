"""What `tripbench plan` prints."""

from collections.abc import Callable, Iterable, Sequence

from instruments.bench import Bench
from limits.units import engineering
from sequences.plan import Plan, Status, Step
from station.console import console
from station.dry_run import BASIS, DryRun
from station.parts_view import _table

_WORDS = {
    Status.MEASURED: "measured",
    Status.BENCH_LACKS: "bench lacks",
    Status.DESELECTED: "deselected",
    Status.NOT_TESTABLE: "not testable",
}


def _share(step: Step) -> float | None:
    """Of the window. A check has none, nor has a row without limits."""
    row = step.row
    judged = row.unit and (row.min is not None or row.max is not None)
    return step.uncertainty / row.window if judged and step.uncertainty is not None else None


def _percent(share: float) -> str:
    return f"{100 * share:.1f} %" if share >= 0.001 else "< 0.1 %"


def _row_assumption(step: Step) -> str:
    return step.row.note if step.status is Status.MEASURED else ""


def plan_json(plan: Plan, bench: Bench, run: DryRun | None) -> dict[str, object]:
    steps = [
        {
            "symbol": step.symbol,
            "circuit": step.row.circuit,
            "status": step.status,
            "reason": step.reason,
            "uncertainty": step.uncertainty,
            "window_share": _share(step),
            "method": step.method,
            "unit": step.row.unit,
            "min": step.row.min,
            "max": step.row.max,
            "condition": step.row.condition,
            "basis": step.row.basis,
            "note": _row_assumption(step),
        }
        for step in plan.steps
    ]
    estimate = run and {
        "unit_time_s": run.unit_s,
        "units_per_hour": run.units_per_hour,
        "setup_time_s": run.setup_s,
        "circuits": dict(run.times),
        "rewirings": {"setup": run.setup_rewirings, "first_unit": run.first_rewirings, "next": run.later_rewirings},
        "basis": BASIS,
        "problem": run.problem,
    }
    return {
        "part": plan.part.name,
        "grade": plan.part.grade,
        "bench": bench.name,
        "simulated": bench.simulated,
        "method": plan.method,
        "partial": plan.partial,
        "steps": steps,
        "assumptions": plan.assumptions,
        "estimate": estimate,
    }


def print_plan(plan: Plan, bench: Bench, run: DryRun | None) -> None:
    out, part = console(), plan.part
    marks = " (SIMULATED)" * bench.simulated
    out.print(f"{part.name}, grade {part.grade}, on bench {bench.name}{marks}: {plan.method} method", style="bold")
    counts = [(sum(step.status is status for step in plan.steps), word) for status, word in _WORDS.items()]
    out.print(f"Rows: {', '.join(f'{count} {word}' for count, word in counts if count)}. Nothing was powered.\n")

    table = _table("Symbol", "Circuit", "Status", "Method", ">Uncertainty", ">Of window")
    for step in plan.steps:
        if step.status is not Status.DESELECTED:
            share, row = _share(step), step.row
            spread = f"± {engineering(step.uncertainty, row.unit, 2)}" if step.uncertainty else ""
            of_window = ("no limits" if spread else "") if share is None else _percent(share)
            style = {Status.BENCH_LACKS: "yellow", Status.NOT_TESTABLE: "dim"}.get(step.status)
            table.add_row(step.symbol, row.circuit, _WORDS[step.status], step.method, spread, of_window, style=style)
    out.print(table)

    def reasons(status: Status) -> list[str]:
        return _grouped((step for step in plan.steps if step.status is status), lambda step: step.reason)

    _section("What would add the rest", reasons(Status.BENCH_LACKS))
    if lacking := [step.symbol for step in plan.steps if step.status is Status.BENCH_LACKS]:
        out.print(f"Until then `run` needs --skip {','.join(lacking)}, and its records say partial.", soft_wrap=True)
    _section("Where the reference method stands in", reasons(Status.MEASURED))
    _section("Deselected", reasons(Status.DESELECTED))
    _section("Not testable on any bench", reasons(Status.NOT_TESTABLE))
    _section("Assumptions", [*plan.assumptions, *_grouped(plan.steps, _row_assumption)])
    if run:
        _print_dry_run(run)


def _print_dry_run(run: DryRun) -> None:
    out = console()
    for title, moves in (
        ("Rewiring before the first unit", run.setup_rewirings),
        ("Rewiring for the first unit", run.first_rewirings),
        ("Rewiring for the next unit, which starts with the leads as they are", run.later_rewirings),
    ):
        _section(f"{title} ({len(moves)})", moves)
    if run.unit_s and run.setup_s:
        rate = f"{run.unit_s:.1f} s a unit, at most {run.units_per_hour:,} units an hour"
        out.print(f"\nTime: {rate}, after {run.setup_s:.1f} s of set-up.", style="bold")
        out.print(BASIS, soft_wrap=True)
    if run.problem:
        out.print(f"\nwarning: {run.problem}", style="yellow", soft_wrap=True)


def _grouped(steps: Iterable[Step], text: Callable[[Step], str]) -> list[str]:
    symbols: dict[str, list[str]] = {}
    for step in filter(text, steps):
        symbols.setdefault(text(step), []).append(step.symbol)
    return [f"{', '.join(named)}: {words}" for words, named in symbols.items()]


def _section(title: str, lines: Sequence[str]) -> None:
    if lines:
        console().print(f"\n{title}", style="bold")
    for line in lines:
        console().print(f"- {line}", soft_wrap=True)
