"""`tripbench inspect`: test a sample, and accept or reject the lot."""

from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from station.console import Exit
from station.job_options import Timing, job_command
from station.stopping import StopFlag

if TYPE_CHECKING:
    from station.job import Job


def inspect(
    job: "Job",
    stop: StopFlag,
    lot_size: Annotated[int, Option(metavar="N", help="Units in the lot.")],
    aql: Annotated[str, Option(metavar="A", help="Acceptance quality limit in per cent, 0.010 to 10.")],
    supplier: Annotated[str, Option(metavar="NAME", help="Its earlier lots choose the severity.")] = "",
    order: Annotated[str, Option(help="The purchase order, for the record.")] = "",
    date_code: Annotated[str, Option(help="The reel's date code, for the record.")] = "",
    scheme: Annotated[str, Option(help="z1.4, or c0 for a zero-acceptance plan.")] = "z1.4",
    level: Annotated[str, Option(help="Inspection level: I, II, III, or S-1 to S-4.")] = "II",
    severity: Annotated[str | None, Option(help="normal, tightened or reduced. Default: by history.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON lines: each attempt, then the decision.")] = False,
    timing: Timing = False,
) -> Exit:
    """Test a sample of an incoming lot, and accept or reject it.

    Without --count, --serials or --sim-units, it numbers as many units as the sample needs.
    """
    from station.inspection import Request
    from station.inspection_view import inspect_lot
    from station.job import prepare
    from station.screen import Screen

    request = Request(lot_size, aql, supplier, order, date_code, scheme, level, severity)
    screen = Screen(as_json, stop.set)
    return screen.finish(inspect_lot(prepare(job), request, screen, stop, timing))


def register(app: typer.Typer) -> None:
    app.command()(job_command(inspect))
