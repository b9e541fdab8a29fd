"""Joins the options that the server was started with to the part, lot and operator that the page gives."""

from dataclasses import replace

from instruments.bench import Bench
from instruments.benchfile import load_bench
from limits.catalog import Catalog
from limits.errors import InputError
from station.job import Job, Prepared, _check_options, _check_outputs, check_name, prepare
from station.sim_units import read_sim_units


def check_station(job: Job) -> Bench:
    """Refuse at the terminal what no entry on the page could put right."""
    _check_options(replace(job, lot="any"))
    _check_outputs(job)
    bench = load_bench(job.bench)
    if job.sim_units and not bench.simulated:
        raise InputError(f"--sim-units needs a simulated bench, and {bench.name} is real. Leave it out.")
    for option, path in (("--sim-units", job.sim_units), ("--limits", job.limits)):
        if path and not path.is_file():
            raise InputError(f"{option} {path}: there is no such file. Check the name.")
    return bench


def part_numbers(job: Job) -> list[str]:
    """A number that several makers use is offered with each maker's name."""
    entries = Catalog(job.parts).entries
    names = [entry.name.casefold() for entry in entries]
    return [entry.name if names.count(entry.name.casefold()) == 1 else entry.full_name for entry in entries]


def prepare_lot(job: Job, part: str, lot: str, operator: str) -> Prepared:
    check_name("part", part)
    check_name("operator", operator)
    # Here --sim-units says what a scanned serial is, and not which units are to be tested.
    prepared = prepare(replace(job, part=part.strip(), lot=lot.strip(), operator=operator.strip(), sim_units=None))
    chips = read_sim_units(job.sim_units, prepared.datasheet, prepared.catalog) if job.sim_units else []
    return replace(prepared, chips={chip.serial: chip for chip in chips})
