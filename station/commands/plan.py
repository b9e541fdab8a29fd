"""`tripbench plan`: what a bench would measure of a part, how, and how well."""

import json
from typing import Annotated

import typer

from station.study_options import BenchName, Grade, Json, Limits, Only, PartNumber, Parts, Skip, symbols


def plan(
    part: PartNumber,
    bench: BenchName,
    only: Only = None,
    skip: Skip = None,
    limits: Limits = None,
    method: Annotated[str, typer.Option(metavar="fast|reference", help="How thresholds are found.")] = "fast",
    parts: Parts = None,
    grade: Grade = "25C",
    as_json: Json = False,
) -> None:
    """Show what would be measured, how well and how fast. Powers nothing."""
    from instruments.benchfile import load_bench
    from limits.catalog import Catalog
    from limits.customer import apply_limits
    from sequences.checks import CONTACT, WAKES
    from sequences.plan import make_plan
    from station.dry_run import dry_run
    from station.plan_view import plan_json, print_plan

    datasheet, loaded = Catalog(parts or ()).part(part, grade), load_bench(bench)
    planned = make_plan(
        apply_limits(datasheet, limits) if limits else datasheet,
        loaded,
        only=symbols("--only", only),
        skip=symbols("--skip", skip),
        method=method.lower(),
    )
    has_rows = any(step.row not in (CONTACT, WAKES) for step in planned.measured)
    run = dry_run(planned, loaded, datasheet) if has_rows else None
    if as_json:
        print(json.dumps(plan_json(planned, loaded, run), allow_nan=False))
    else:
        print_plan(planned, loaded, run)


def register(app: typer.Typer) -> None:
    app.command()(plan)
