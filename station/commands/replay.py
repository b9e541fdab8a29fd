"""`tripbench replay`: a trace, back through the drivers and the sequences."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from station.console import Exit, console

if TYPE_CHECKING:
    from station.tester import UnitResult

_FIELDS = ("symbol", "value", "unit", "min", "max", "uncertainty", "verdict", "condition", "method", "note")


def replay(
    trace: Annotated[Path, typer.Argument(metavar="TRACE", help="A file that --trace wrote.")],
    parts: Annotated[list[Path] | None, typer.Option(metavar="PATH", help="Your own part file or folder.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a line of JSON for each attempt.")] = False,
) -> None:
    """Work out a run's measurements again from its trace. No instrument is opened, and nothing is stored.

    Exit status: 0 every command was as recorded, whatever the verdicts; 3 one differs, or the run ended in an error.
    """
    from station.traced import Replay

    recorded = Replay(trace, parts or ())
    say = console(stderr=as_json)
    kind = "a simulated bench" if recorded.bench.simulated else "real instruments"
    say.print(f"{recorded.plan.part.name}, recorded by {recorded.setup.software} on {kind}", style="bold")
    results: list[UnitResult] = []

    def show(result: "UnitResult") -> None:
        results.append(result)
        if not as_json:
            _show(len(results), result)
            return
        rows = [{name: getattr(row, name) for name in _FIELDS} for row in result.measurements]
        line = {"verdict": result.verdict, "bin": result.bin.value, "note": result.note, "measurements": rows}
        print(json.dumps({"simulated": recorded.bench.simulated, **line}, allow_nan=False), flush=True)

    recorded.run(show)
    say.print(f"\nEvery command was as recorded, over {len(results)} attempt{'s' * (len(results) != 1)}.")
    raise typer.Exit(Exit.PASSED)


def _show(number: int, result: "UnitResult") -> None:
    from rich.table import Table

    from limits.units import engineering
    from limits.verdict import Verdict

    console().print(f"\nAttempt {number}: {result.verdict.upper()}, bin {result.bin.value} ({result.bin.label})")
    if result.note:
        console().print(result.note, soft_wrap=True)
    table = Table("Symbol", "Value", "±", "Min", "Max", "Verdict", box=None)
    for row in result.measurements:
        if row.verdict is not Verdict.SKIPPED:
            figures = ((row.value, 4), (row.uncertainty, 2), (row.min, 4), (row.max, 4))
            cells = (engineering(x, row.unit, digits) if x is not None and row.unit else "" for x, digits in figures)
            table.add_row(row.symbol, *cells, row.verdict)
    console().print(table)


def register(app: typer.Typer) -> None:
    app.command()(replay)
