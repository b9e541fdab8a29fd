"""An incoming inspection of a simulated reel that has a few bad units, from the sample to its reports."""

import csv
import itertools
import random
from collections.abc import Mapping
from pathlib import Path

from instruments.sim.units import draw_unit, outside
from limits.catalog import Catalog
from limits.errors import InputError
from station.console import Exit
from station.inspection import Request
from station.inspection_view import inspect_lot
from station.job import Job, prepare
from station.lot_state import numbered
from station.reporting import write_lot_report
from station.screen import Screen
from station.stopping import StopFlag

FOLDER = Path("tripbench-demo")
PART = "R5460N208AA"
LOT = "DEMO"
REQUEST = Request(lot_size=150, aql="2.5", supplier="Example Components", order="PO-0001", date_code="2601")
UNITS = 21  # the sample of 20, and one to replace the unit that makes no contact


def run_demo(screen: Screen, stop: StopFlag) -> Exit:
    try:
        units = _claim_files()
        _write_units(units)
    except OSError as error:
        raise InputError(f"Cannot write in {FOLDER}: {error.strerror}. Run the demo in another folder.") from None
    db = str(units.with_suffix(".db"))
    screen.result(f"Inspecting a simulated reel. Its chips, a few of them bad, are listed in {units}.\n")
    if inspect_lot(prepare(Job(PART, "sim", LOT, db, sim_units=units)), REQUEST, screen, stop) is Exit.BENCH:
        return Exit.BENCH
    screen.result(f"\nStored in {db}")
    for report in (units.with_suffix(".xlsx"), units.with_suffix(".html")):
        write_lot_report(db, LOT, report)
        screen.result(f"Wrote {report}")
    screen.result(f"\nOpen the HTML report in a browser. Then try: tripbench run {PART} --bench sim --lot L1 --count 5")
    return Exit.PASSED


def _claim_files() -> Path:
    """The first of demo.*, demo-2.* and so on that no file has, so that nothing is ever overwritten."""
    FOLDER.mkdir(exist_ok=True)
    stems = (f"demo-{number}" if number > 1 else "demo" for number in itertools.count(1))
    return FOLDER / f"{next(stem for stem in stems if not any(FOLDER.glob(f'{stem}.*')))}.csv"


def _write_units(path: Path) -> None:
    part, rng = Catalog().part(PART), random.Random(1)
    rows: dict[int, dict[str, object]] = {
        number: {"serial": numbered(number), **draw_unit(part, numbered(number), rng).values}
        for number in range(1, UNITS + 1)
    }
    on_the_limit = next(row.min for row in part.parameters if row.symbol == "VDET2L")
    bad: dict[int, Mapping[str, object]] = {
        4: outside(part, "VDET1U", "high"),
        9: outside(part, "tVDET2", "high"),
        12: {"VDET2L": on_the_limit},
        15: {"fault": "open:VC"},
        18: outside(part, "IDD", "high"),
    }
    for number, planted in bad.items():
        rows[number] = {"serial": numbered(number), **planted}
    columns = dict.fromkeys(["serial", "fault", *(key for row in rows.values() for key in row)])
    with path.open("x", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, columns)
        writer.writeheader()
        writer.writerows(rows.values())
