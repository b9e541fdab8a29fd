"""`tripbench gauge`: how much of the spread in the readings comes from the station and its operators."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from reports.gauge import GaugeStudy


def gauge(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="CSV or xlsx with columns part, operator, trial, value.")
    ] = None,
    lot: Annotated[str | None, typer.Option(metavar="L", help="Use this lot's stored repeats, not a file.")] = None,
    symbol: Annotated[str | None, typer.Option(metavar="S", help="The stored parameter to study.")] = None,
    db: Annotated[str, typer.Option(metavar="PATH", help="The database: a file or a PostgreSQL URL.")] = "tripbench.db",
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Gauge R&R by ANOVA, from a file or from stored repeats."""
    from limits.errors import InputError
    from reports.gauge import gauge_study, stored_repeats

    simulated = False
    if file is not None and lot is None and symbol is None:
        from reports.gauge_file import read_repeats

        repeats = read_repeats(file)
    elif file is None and lot is not None and symbol is not None:
        from station.reporting import read_lot
        from station.store import open_store

        with open_store(db) as store:
            stored = read_lot(store, lot)
            repeats, simulated = stored_repeats(stored, symbol), stored.simulated
    else:
        raise InputError("Give either a FILE, or both --lot and --symbol.")

    study = gauge_study(repeats.trials)
    remarks = sys.stderr if as_json else sys.stdout
    if simulated:
        print("SIMULATED: these readings come from a simulated bench.", file=remarks)
    if repeats.left_out:
        print(f"Left out {repeats.left_out} later reading(s), to give every part the same number.", file=remarks)
    if as_json:
        fields = ("grr_percent", "repeatability_sd", "reproducibility_sd", "part_sd", "ndc")
        print(json.dumps({name: getattr(study, name) for name in fields}))
    else:
        _show(study, repeats.unit)


def _show(study: "GaugeStudy", unit: str) -> None:
    from limits.units import engineering
    from reports.gauge import ALPHA
    from reports.table import counted

    print(f"Gauge R&R is {study.grr_percent:.2f} % of study variation, and the distinct categories are {study.ndc}.")
    print(f"The gauge is {study.assessment}.\n")
    print(f"{'Source':<16}{'SD':>12}{'Study variation':>18}")
    for name, sd in (
        ("Repeatability", study.repeatability_sd),
        ("Reproducibility", study.reproducibility_sd),
        ("Gauge R&R", study.grr_sd),
        ("Part to part", study.part_sd),
        ("Total", study.total_sd),
    ):
        print(f"{name:<16}{engineering(sd, unit, 4):>12}{100 * sd / study.total_sd:>16.2f} %")
    print(f"\nANOVA of {study.parts} parts, {counted(study.operators, 'operator')} and {study.trials} trials.")
    if study.interaction_p is None:
        print("With one operator, reproducibility is not assessed.")
    else:
        fate = "kept in reproducibility" if study.interaction_p <= ALPHA else "pooled with repeatability"
        print(f"The part-operator interaction has p = {study.interaction_p:.3f}, so at alpha {ALPHA} it is {fate}.")


def register(app: typer.Typer) -> None:
    app.command()(gauge)
