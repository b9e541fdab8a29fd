"""The options that `run` and `inspect` share. Imports nothing heavy, so that `--help` stays quick."""

import functools
import inspect
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from limits.errors import InputError
from station.console import Exit
from station.stopping import stop_on_signals

if TYPE_CHECKING:
    from station.job import Job

AsJson = Annotated[bool, Option("--json", help="Print a line of JSON for each attempt, and nothing else.")]
Timing = Annotated[bool, Option("--timing", help="Show where the bench time went.")]


def _symbols(option: str, given: Sequence[str] | None) -> tuple[str, ...]:
    symbols = tuple(symbol for text in given or () for symbol in re.split(r"[,\s]+", text) if symbol)
    if given and not symbols and option == "--only":
        raise InputError("--only names no symbol. Name some, or leave it out to measure every row.")
    return symbols


def _job(
    part: Annotated[str, typer.Argument(metavar="PART", help="The part number.")],
    bench: Annotated[str, Option(metavar="B", help="A bench file, or a simulated bench such as sim.")],
    lot: Annotated[str, Option(metavar="L", help="The lot's name.")],
    count: Annotated[int | None, Option(metavar="N", help="Test N units, numbered on from the lot's last.")] = None,
    serials: Annotated[Path | None, Option(metavar="FILE", help="Test the serials that this file lists.")] = None,
    sim_units: Annotated[Path | None, Option(metavar="FILE", help="Test the simulated chips of this CSV.")] = None,
    db: Annotated[str, Option(metavar="PATH", help="The database file.")] = "tripbench.db",
    only: Annotated[list[str] | None, Option(metavar="SYM,..", help="Measure only these rows.")] = None,
    skip: Annotated[list[str] | None, Option(metavar="SYM,..", help="Leave these rows out.")] = None,
    limits: Annotated[Path | None, Option(metavar="FILE", help="A customer's tighter limits, CSV or xlsx.")] = None,
    method: Annotated[str, Option(metavar="fast|reference", help="How thresholds are found.")] = "fast",
    resume: Annotated[bool, Option("--resume", help="Go on with a lot that was cut short.")] = False,
    seed: Annotated[int, Option(metavar="N", help="Seeds simulated chips and noise.")] = 0,
    parts: Annotated[list[Path] | None, Option(metavar="PATH", help="Your own part file or folder.")] = None,
    grade: Annotated[str, Option(metavar="G", help="The temperature table whose limits apply.")] = "25C",
    operator: Annotated[str, Option(metavar="NAME", help="For the record. Default: your login.")] = "",
    station: Annotated[str, Option(metavar="NAME", help="For the record. Default: this computer.")] = "",
    guard_band: Annotated[float, Option(metavar="K", help="In multiples of the uncertainty; 0 for none.")] = 1.0,
    stop_on_fail: Annotated[bool, Option("--stop-on-fail", help="End a unit at its first failure.")] = False,
    trace: Annotated[Path | None, Option(metavar="FILE", help="Log every command and reply.")] = None,
    handler: Annotated[bool, Option("--handler", help="A handler loads and sorts the units.")] = False,
    prompt: Annotated[bool, Option("--prompt", help="Wait at each prompt on a simulated bench too.")] = False,
    max_consecutive_failures: Annotated[
        int | None, Option(metavar="N", help="Stop when N units in a row do not pass.")
    ] = None,
    min_yield: Annotated[float | None, Option(metavar="PERCENT", help="Stop when the yield is below this.")] = None,
    yield_after: Annotated[int, Option(metavar="N", help="Units to test before --min-yield applies.")] = 20,
    max_retests: Annotated[int | None, Option(metavar="N", help="Retests allowed after a unit's verdict.")] = None,
    golden: Annotated[str | None, Option(metavar="SERIAL", help="A known good unit, which must pass first.")] = None,
    allow_overdue: Annotated[bool, Option("--allow-overdue", help="Run with an overdue calibration.")] = False,
) -> "Job":
    from station.guards import Guards
    from station.job import Job

    return Job(
        part=part,
        bench=bench,
        lot=lot,
        db=db,
        count=count,
        serials=serials,
        sim_units=sim_units,
        only=_symbols("--only", only),
        skip=_symbols("--skip", skip),
        limits=limits,
        method=method.lower(),
        resume=resume,
        seed=seed,
        parts=tuple(parts or ()),
        grade=grade,
        operator=operator,
        station=station,
        guard_band=guard_band,
        stop_on_fail=stop_on_fail,
        trace=trace,
        handler=handler,
        prompt=prompt,
        guards=Guards(max_consecutive_failures, min_yield, yield_after, max_retests, golden, allow_overdue),
    )


def job_command(command: Callable[..., Exit]) -> Callable[..., None]:
    """Make a typer command of `command(job, stop, its own options...)`, with a job's options beside its own."""
    shared = inspect.signature(_job).parameters
    own = list(inspect.signature(command).parameters.values())[2:]

    @functools.wraps(command)
    def invoke(**options: Any) -> None:
        with stop_on_signals() as stop:
            job = _job(**{name: options.pop(name) for name in shared})
            raise typer.Exit(command(job, stop, **options))

    merged = [each.replace(kind=each.KEYWORD_ONLY) for each in (*shared.values(), *own)]
    merged.sort(key=lambda each: each.default is not each.empty)
    invoke.__signature__ = inspect.Signature(merged)  # type: ignore[attr-defined]
    invoke.__annotations__ = {each.name: each.annotation for each in merged}
    return invoke
