"""An identification at the command line."""

import json
from dataclasses import dataclass
from pathlib import Path

from rich.text import Text

from instruments.bench import Bench
from instruments.benchfile import load_bench
from instruments.errors import BenchError
from instruments.sim.units import SimUnit
from limits.catalog import Catalog
from limits.errors import InputError
from limits.units import engineering
from reports.record import Measurement
from sequences.identify import card_of
from sequences.reading import Stopped
from sequences.unknown import card_name
from station.bench_session import open_bench
from station.console import Exit
from station.guards import Guards, calibration_stop
from station.identification import Finding, Identifier, candidates_in, of_families, read_unknown_units
from station.screen import Screen
from station.stopping import StopFlag
from station.study import Prompts

_OUTCOMES = {
    "one": (Exit.PASSED, "bold green"),
    "several": (Exit.PASSED, "bold yellow"),
    "none": (Exit.FAILED, "bold red"),
    "error": (Exit.BENCH, "bold magenta"),
}


@dataclass(frozen=True)
class Request:
    bench: str
    families: tuple[str, ...]
    package: str | None
    sim_units: Path | None
    parts: tuple[Path, ...]
    seed: int
    allow_overdue: bool


def identify_chips(request: Request, screen: Screen, stop: StopFlag) -> Exit:
    catalog, bench = Catalog(request.parts), load_bench(request.bench)
    parts = of_families(catalog, request.families)
    chips = _chips(request, bench, catalog)
    fitted = chips[0].part if chips[0] else None
    if fitted and not request.families:
        parts = [part for part in parts if card_of(part) == card_of(fitted)]
        screen.aside(f"(simulated operator) Fits the card for {card_name(parts)}. A real bench needs --family.", "dim")
    # A package is plain to see, so the simulated operator needs no telling.
    candidates = candidates_in(parts, fitted.package if fitted else request.package, bench)
    if overdue := calibration_stop(Guards(allow_overdue=request.allow_overdue), bench):
        raise BenchError(overdue.message)
    names = [each.name for each in catalog.entries]
    status = Exit.PASSED
    with open_bench(bench, seed=request.seed) as opened:
        identifier = Identifier(opened, Prompts(bench, screen, stop.is_set), stop.is_set)
        for chip in chips:
            try:
                finding = identifier.identify(candidates, chip)
            except Stopped:
                screen.aside("stopped: The identification was interrupted.", "bold red")
                return Exit.BENCH
            fits = [f"{it.manufacturer}:{it.name}" if names.count(it.name) > 1 else it.name for it in finding.fits]
            if screen.as_json:
                screen.data(json.dumps(_as_json(finding, fits, bench), allow_nan=False))
            screen.result(_describe(finding, fits, bench))
            status = max(status, _OUTCOMES[finding.result][0])
    if status is Exit.PASSED:
        screen.result("A fit is not a pass: only thresholds and release were measured. `tripbench run` tests the rest.")
    return status


def _chips(request: Request, bench: Bench, catalog: Catalog) -> list[SimUnit | None]:
    if not bench.simulated:
        if request.sim_units:
            raise InputError(f"--sim-units needs a simulated bench, and {bench.name} is real. Leave it out.")
        return [None]
    if request.sim_units is None:
        raise InputError("A simulated bench needs a chip: give --sim-units, a CSV with the columns serial and part.")
    chips = read_unknown_units(request.sim_units, catalog)
    if request.package and request.package.casefold() != chips[0].part.package.casefold():
        raise InputError(f"{request.sim_units}: the chips are in {chips[0].part.package}, not {request.package}.")
    return [*chips]


def _as_json(finding: Finding, fits: list[str], bench: Bench) -> dict[str, object]:
    fields = ("symbol", "value", "unit", "uncertainty", "note")
    return {
        "serial": finding.serial or None,
        "result": finding.result,
        "fits": fits,
        "candidates": finding.candidates,
        "simulated": bench.simulated,
        "bench_time_s": finding.bench_time_s,
        "note": finding.note,
        "unmeasured": finding.unmeasured,
        "measurements": [{name: getattr(each, name) for name in fields} for each in finding.measurements.values()],
    }


def _describe(finding: Finding, fits: list[str], bench: Bench) -> Text:
    among = f"{finding.candidates} candidate{'s' * (finding.candidates != 1)}"
    headline = {
        "one": f"fits {''.join(fits)}, of {among}",
        "several": f"fits {len(fits)} of {among}, which these readings cannot tell apart: {', '.join(fits)}",
        "none": f"fits no code, of {among}. It is another part, or out of its limits",
        "error": "could not be measured",
    }[finding.result]
    text = Text(f"{finding.serial or 'The chip'}{' (simulated)' * bench.simulated} ", "bold")
    text = Text().append(text).append(f"{headline}.", _OUTCOMES[finding.result][1])
    lines = [finding.note] * bool(finding.note)
    lines += [f"{symbol:<13}{_value(each)}" for symbol, each in sorted(finding.measurements.items(), key=_checks_last)]
    lines += [f"This bench cannot measure {', '.join(finding.unmeasured)}."] * bool(finding.unmeasured)
    return text.append("".join(f"\n    {line}" for line in lines) + "\n")


def _checks_last(item: tuple[str, Measurement]) -> tuple[bool, str]:
    return not item[1].unit, item[0]


def _value(measurement: Measurement) -> str:
    if measurement.value is None or not measurement.unit:
        return measurement.note or "no value"
    unit = measurement.unit
    return f"{engineering(measurement.value, unit, 4)} ± {engineering(measurement.uncertainty, unit, 2)}"
