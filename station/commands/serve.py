"""`tripbench serve`: the operator page."""

import functools
import inspect
import sys
import time
from collections.abc import Callable
from contextlib import closing, suppress
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from station.console import Exit
from station.job_options import job_command
from station.stopping import StopFlag

if TYPE_CHECKING:
    from station.job import Job

# The options of `run` that the page takes the place of.
_FROM_THE_PAGE = {
    "part": "",
    "lot": "",
    "operator": "",
    "count": None,
    "serials": None,
    "resume": False,
    "handler": False,
    "prompt": True,
}
_POLL_S = 0.02


def serve(
    job: "Job",
    stop: StopFlag,
    host: Annotated[str, Option(metavar="ADDRESS", help="Any address but loopback needs --token.")] = "127.0.0.1",
    port: Annotated[int, Option(metavar="N", min=0, max=65535, help="0 takes any free port.")] = 8470,
    token: Annotated[
        str | None, Option(metavar="T", envvar="TRIPBENCH_TOKEN", help="A secret of 16 or more characters.")
    ] = None,
) -> Exit:
    """Serve the operator page: scan a unit, and see its verdict."""
    from station.store import open_store
    from station.web.access import Access
    from station.web.app import make_app
    from station.web.desk import Desk
    from station.web.lot_setup import check_station
    from station.web.server import address_of, listen, serving

    access = Access(host, token)
    bench = check_station(job)
    desk = Desk(bench.name, bench.simulated)
    app = make_app(job, desk, access)
    with listen(host, port) as listener:
        open_store(job.db, create=True).close()  # An unusable database shows now, and not at the first lot.
        with serving(app, listener) as web, closing(desk):
            print(f"Operator page: {address_of(listener)}{'?token=TOKEN' if token else ''}")
            print(f"Bench {bench.name}{' (simulated)' if bench.simulated else ''}. Ctrl-C stops.", flush=True)
            while web.is_alive() and not stop.is_set():
                time.sleep(_POLL_S)
            last = desk.screen

    problem = desk.screen.problem if last.phase != "setup" else ""
    cut_short = f"Stopped during the test of {last.progress.serial}." if last.progress else ""
    if trouble := problem or cut_short or ("" if stop.is_set() else "The web server stopped by itself."):
        with suppress(OSError):  # After SIGHUP there may be no terminal.
            print(f"error: {trouble}", file=sys.stderr)
    return Exit.BENCH if trouble else Exit.PASSED


def _without_page_options(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def invoke(**options: Any) -> None:
        command(**_FROM_THE_PAGE, **options)

    kept = [each for each in inspect.signature(command).parameters.values() if each.name not in _FROM_THE_PAGE]
    invoke.__signature__ = inspect.Signature(kept)  # type: ignore[attr-defined]
    invoke.__annotations__ = {each.name: each.annotation for each in kept}
    return invoke


def register(app: typer.Typer) -> None:
    app.command()(_without_page_options(job_command(serve)))
