"""A correlation study at the command line."""

import json
from dataclasses import asdict
from statistics import fmean

from rich.table import Table
from rich.text import Text

from limits.units import engineering
from reports.correlation import Agreement
from reports.table import counted
from station.console import Exit
from station.correlation import Study, run_study
from station.parts_view import _table
from station.screen import Screen
from station.stopping import StopFlag
from station.study import Prompts
from station.tester import UnitResult

FEW_UNITS = 10


def correlate_units(study: Study, screen: Screen, stop: StopFlag) -> Exit:
    prepared = study.prepared
    marks = " (SIMULATED)" * prepared.bench.simulated
    screen.result(
        Text(f"{prepared.plan.part.name}: fast against reference, bench {prepared.bench.name}{marks}", "bold")
    )

    def tell(serial: str) -> None:
        if serial in study.set_aside:
            screen.result(f"{serial:<10} set aside: {study.set_aside[serial]}")
        else:
            unit = study.units[-1]
            screen.result(f"{serial:<10} fast {_outcome(unit.fast)}   reference {_outcome(unit.reference)}")

    run_study(study, Prompts(prepared.bench, screen, stop.is_set), stop.is_set, tell)
    rows = study.agreements()
    complete = not (study.stopped or study.set_aside)
    agrees = bool(rows) and not any(row.problem for row in rows)
    if screen.as_json:
        screen.data(json.dumps(_as_json(study, rows) | {"complete": complete, "agrees": agrees}, allow_nan=False))
    if rows:
        _show(study, rows, screen)
    if study.stopped:
        screen.aside(f"stopped: {study.stopped}", "bold red")
    return Exit.BENCH if not complete else Exit.PASSED if agrees else Exit.FAILED


def _outcome(result: UnitResult) -> str:
    return f"{result.verdict:<8} {result.bench_time_s:6.2f} s"


def _as_json(study: Study, rows: list[Agreement]) -> dict[str, object]:
    def result_json(result: UnitResult) -> dict[str, object]:
        fields = ("symbol", "value", "uncertainty", "verdict", "method")
        measured = [{name: getattr(each, name) for name in fields} for each in result.measurements]
        return {"verdict": result.verdict, "bench_time_s": result.bench_time_s, "measurements": measured}

    return {
        "part": study.prepared.plan.part.name,
        "simulated": study.prepared.bench.simulated,
        "parameters": [asdict(row) | {"agrees": not row.problem} for row in rows],
        "units": [
            {"serial": unit.serial, "fast": result_json(unit.fast), "reference": result_json(unit.reference)}
            for unit in study.units
        ],
        "set_aside": study.set_aside,
    }


def _rows_table(rows: list[Agreement]) -> Table:
    table = _table("Symbol", ">Bias", ">SD", ">Uncertainty", ">Bias / U", ">Within U", "Result")
    for row in rows:
        figures = [engineering(each, row.unit, 2) if row.unit else "" for each in (row.bias, row.sd, row.uncertainty)]
        ratio = f"{row.bias / row.uncertainty:+.2f}" if row.bias is not None and row.uncertainty else ""
        style = "bold red" if row.problem else None
        table.add_row(row.symbol, *figures, ratio, f"{row.within}/{row.n}", row.problem or "agrees", style=style)
    return table


def _show(study: Study, rows: list[Agreement], screen: Screen) -> None:
    screen.result("")
    screen.result(_rows_table(rows))
    screen.result("\nBias and SD are of fast minus reference. U is both methods' uncertainties in quadrature.")
    units = counted(len(study.units), "unit")
    if apart := [row.symbol for row in rows if row.problem]:
        screen.result(Text(f"On {units}, the methods are not shown to agree for {', '.join(apart)}.", "bold red"))
    else:
        screen.result(Text(f"On {units}, the methods agree for every row.", "bold green"))
    fast_s = fmean(unit.fast.bench_time_s for unit in study.units)
    reference_s = fmean(unit.reference.bench_time_s for unit in study.units)
    screen.result(f"A unit takes {fast_s:.1f} s by the fast method and {reference_s:.1f} s by the reference.")
    if min(row.n for row in rows) < FEW_UNITS:
        screen.result(f"A row needs values from at least {FEW_UNITS} units before its spread can be relied on.")
