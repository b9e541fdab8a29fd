"""`tripbench correlate`: qualify the fast method against the reference method."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from station import study_options as options
from station.stopping import stop_on_signals


def correlate(
    part: options.PartNumber,
    bench: options.BenchName,
    count: Annotated[int | None, Option(metavar="N", help="Test N units.")] = None,
    serials: Annotated[Path | None, Option(metavar="FILE", help="Test the serials that this file lists.")] = None,
    sim_units: options.SimUnits = None,
    only: options.Only = None,
    skip: options.Skip = None,
    limits: options.Limits = None,
    parts: options.Parts = None,
    grade: options.Grade = "25C",
    seed: options.Seed = 0,
    allow_overdue: options.AllowOverdue = False,
    as_json: options.Json = False,
) -> None:
    """Compare the fast and reference methods on the same units.

    Shows each row's bias and spread against the uncertainties. Nothing is stored; --json holds every reading.
    """
    with stop_on_signals() as stop:
        from station.correlation import prepare_study
        from station.correlation_view import correlate_units
        from station.guards import Guards
        from station.job import Job
        from station.screen import Screen

        job = Job(
            part,
            bench,
            lot="correlation",
            count=count,
            serials=serials,
            sim_units=sim_units,
            only=options.symbols("--only", only),
            skip=options.symbols("--skip", skip),
            limits=limits,
            seed=seed,
            parts=tuple(parts or ()),
            grade=grade,
            guards=Guards(allow_overdue=allow_overdue),
        )
        raise typer.Exit(correlate_units(prepare_study(job), Screen(as_json, stop.set), stop))


def register(app: typer.Typer) -> None:
    app.command()(correlate)
