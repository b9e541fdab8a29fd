"""The `tripbench` command: gathers the commands, and turns errors into messages and exit statuses."""

import importlib
import io
import os
import pkgutil
import sys
from typing import Annotated

import typer

from instruments.errors import BenchError, BenchFileError
from limits.errors import InputError
from station import commands
from station.console import Exit
from station.errors import StoreError


def _show_version(asked: bool) -> None:
    if asked:
        from station.software import SOFTWARE

        print(SOFTWARE)
        raise typer.Exit


def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """A test station for Li-ion protection ICs. Start with: tripbench demo

    Exit status: 0 all passed; 1 a unit failed or was marginal; 2 bad input; 3 bench or storage error, or interrupted.
    """


def build() -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_root)
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}").register(app)
    return app


def use_one_thread() -> None:
    """Call it before numpy loads. The matrices are small, and on a busy computer BLAS's threads slow them eightfold."""
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")


def main() -> None:
    use_one_thread()
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # as under a scheduler or pythonw
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: PTH123, SIM115
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # A Windows code page may lack µ or Ω.
    try:
        build()(prog_name="tripbench")
    except (InputError, BenchFileError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(Exit.USAGE)
    except (BenchError, StoreError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(Exit.BENCH)
    except Exception:
        # Python's own status for a crash is 1, which a line script would read as "tested, and a unit failed".
        sys.excepthook(*sys.exc_info())
        sys.exit(Exit.BENCH)
