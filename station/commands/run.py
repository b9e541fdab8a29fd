"""`tripbench run`: screen a lot."""

from typing import TYPE_CHECKING

import typer

from limits.errors import InputError
from station.console import Exit
from station.job_options import AsJson, Timing, job_command
from station.stopping import StopFlag

if TYPE_CHECKING:
    from station.job import Job


def run(job: "Job", stop: StopFlag, as_json: AsJson = False, timing: Timing = False) -> Exit:
    """Test the units of a lot, and store every attempt."""
    from station.job import prepare
    from station.screen import Screen
    from station.terminal import exit_status, screen_lot

    if job.open_ended:
        raise InputError("Say which units to test: give --count, --serials or --sim-units.")
    screen = Screen(as_json, stop.set)
    return screen.finish(exit_status(screen_lot(prepare(job), screen, stop, timing)))


def register(app: typer.Typer) -> None:
    app.command()(job_command(run))
