"""`tripbench report`: a stored lot as a file."""

from pathlib import Path
from typing import Annotated

import typer


def report(
    lot: Annotated[str, typer.Option(metavar="L", help="The lot to report.")],
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="FILE", help="The format follows it: .xlsx, .csv, .json, .html, .stdf."),
    ],
    db: Annotated[str, typer.Option(metavar="PATH", help="The database: a file or a PostgreSQL URL.")] = "tripbench.db",
) -> None:
    """Write a lot's report. The lot may still be running."""
    from station.reporting import write_lot_report

    write_lot_report(db, lot, output)
    print(f"Wrote {output}")


def register(app: typer.Typer) -> None:
    app.command()(report)
