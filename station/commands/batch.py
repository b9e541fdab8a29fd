"""`tripbench batch`: several lots from one file."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from station.job_options import AsJson
from station.stopping import stop_on_signals


def batch(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The jobs: TOML, CSV or xlsx.")],
    bench: Annotated[str, Option(metavar="B", help="The bench for every job, whatever the file says.")] = "",
    db: Annotated[str, Option(metavar="PATH", help="The database for every job, whatever the file says.")] = "",
    resume: Annotated[bool, Option("--resume", help="Go on with a batch that was cut short.")] = False,
    check: Annotated[bool, Option("--check", help="Check the file, and run nothing.")] = False,
    as_json: AsJson = False,
) -> None:
    """Run the lots that a file lists, after checking all of them."""
    with stop_on_signals() as stop:
        from station.batch import run_batch
        from station.batch_file import prepare_batch
        from station.screen import Screen

        jobs = prepare_batch(file, bench, db, resume)
        screen = Screen(as_json, stop.set)
        if not check:
            raise typer.Exit(screen.finish(run_batch(jobs, screen, stop)))
        screen.result(f"{file}: {len(jobs)} job{'s' * (len(jobs) != 1)}, ready to run.")


def register(app: typer.Typer) -> None:
    app.command()(batch)
