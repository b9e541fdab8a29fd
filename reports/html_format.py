"""The report to sign: one HTML file that needs no network and no script, and prints on A4 or Letter."""

from datetime import UTC, datetime
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from reports import charts, headline, result_tables, setup_tables
from reports.lot import Lot
from reports.summary import summarise
from reports.table import Number, counted, share, showable, utc

MOST_FINDINGS = 500


def _finish(value: object) -> object:
    return showable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def write(lot: Lot, path: Path) -> None:
    environment = Environment(
        loader=PackageLoader("reports"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_finish,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        charts=charts, headline=headline, results=result_tables, setup=setup_tables,
        Number=Number, counted=counted, share=share,
    )  # fmt: skip
    summary = summarise(lot, MOST_FINDINGS)
    page = environment.get_template("report.html").generate(summary=summary, lot=lot, made=utc(datetime.now(UTC)))
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(page)
