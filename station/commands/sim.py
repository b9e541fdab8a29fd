"""`tripbench sim serve`: the simulated instruments on loopback TCP ports."""

import time
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from limits.errors import InputError
from station.console import console
from station.stopping import stop_on_signals

_POLL_S = 0.1


def serve(
    write_bench: Annotated[Path, Option(metavar="FILE", help="Write a bench file that points at the ports.")],
    bench: Annotated[str, Option(metavar="B", help="sim, sim-keithley, sim-budget or a bench file.")] = "sim",
    port: Annotated[int, Option(metavar="N", min=0, max=65000, help="The first port; 0 picks free ones.")] = 0,
    seed: Annotated[int, Option(metavar="N", min=0, help="Seeds the instruments' errors and noise.")] = 0,
) -> None:
    """Serve simulated instruments on 127.0.0.1, on the real clock, until Ctrl-C."""
    from instruments.benchfile import load_bench
    from instruments.sim import served
    from instruments.sim.simulation import Simulation
    from instruments.sim.tcp import HOST

    described = load_bench(bench)
    _refuse_to_overwrite(write_bench, served.HEADING)
    simulation = Simulation(described, seed)
    ports = {name: port + index for index, name in enumerate([*described.instruments, served.HANDS])} if port else None
    with stop_on_signals() as stop, served.serve(simulation, ports) as server:
        _write_whole(write_bench, served.served_text(described, server))
        width = max(map(len, described.instruments))
        for name, entry in described.instruments.items():
            console().print(f"{name:<{width}}  {entry.model:<10} {server.address(name)}")
        console().print(f"For `bench init`: --simulator {HOST}:{server.ports[served.HANDS]}")
        console().print(f"Simulated. In another terminal, use --bench {write_bench}. Ctrl-C stops.", soft_wrap=True)
        told = 0
        while not stop.is_set():
            time.sleep(_POLL_S)
            for breach in simulation.breaches[told:]:
                console(stderr=True).print(f"warning: a rating was breached: {breach}", soft_wrap=True)
                told += 1


def _refuse_to_overwrite(path: Path, heading: str) -> None:
    try:
        text = path.read_text(encoding="utf-8", errors="replace") if path.exists() else ""
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    if text and not text.startswith(heading):
        raise InputError(f"{path} exists, and `sim serve` did not write it. Give --write-bench another name.")


def _write_whole(path: Path, text: str) -> None:
    """A script may be waiting for the file, and must never see half of it."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.write_text(text, encoding="utf-8")
        partial.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="The simulated bench.", rich_markup_mode=None)
    group.command()(serve)
    app.add_typer(group, name="sim")
