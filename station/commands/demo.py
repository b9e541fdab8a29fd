"""`tripbench demo`: the main job, with nothing to set up."""

import typer

from station.stopping import stop_on_signals


def demo() -> None:
    """Inspect a simulated lot with a few bad units, and report it in ./tripbench-demo/."""
    with stop_on_signals() as stop:
        from station.demo import run_demo
        from station.screen import Screen

        raise typer.Exit(run_demo(Screen(False, stop.set), stop))


def register(app: typer.Typer) -> None:
    app.command()(demo)
