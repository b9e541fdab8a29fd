"""`tripbench identify`: which codes an unknown or suspect chip fits."""

from typing import Annotated

import typer
from typer import Option

from station.stopping import stop_on_signals
from station.study_options import AllowOverdue, BenchName, Json, Parts, Seed, SimUnits


def identify(
    bench: BenchName,
    family: Annotated[
        list[str] | None, Option(metavar="F", help="A family, or how its part numbers start. May be repeated.")
    ] = None,
    package: Annotated[str | None, Option(metavar="P", help="The chip's package, such as SOT-23-6.")] = None,
    sim_units: SimUnits = None,
    parts: Parts = None,
    seed: Seed = 0,
    allow_overdue: AllowOverdue = False,
    as_json: Json = False,
) -> None:
    """Measure an unknown chip, and list the codes that it fits.

    Every level stays within the ratings of every candidate. Nothing is stored.
    """
    with stop_on_signals() as stop:
        from station.identification_view import Request, identify_chips
        from station.screen import Screen

        request = Request(bench, tuple(family or ()), package, sim_units, tuple(parts or ()), seed, allow_overdue)
        raise typer.Exit(identify_chips(request, Screen(as_json, stop.set), stop))


def register(app: typer.Typer) -> None:
    app.command()(identify)
