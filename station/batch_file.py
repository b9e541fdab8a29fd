"""Reads a batch, from TOML or a spreadsheet, and checks every job of it before any is run."""

import difflib
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, StrictInt, ValidationError

from instruments.errors import BenchFileError
from limits import toml_file
from limits.errors import InputError
from limits.part import ROOM_GRADE
from limits.quantities import is_blank
from limits.tables import Row, read_table
from station.guards import Guards
from station.job import Job, Prepared, prepare
from station.reporting import check_report_target

_WHOLE_NUMBERS = ("count", "seed", "max_consecutive_failures", "yield_after", "max_retests")
_FOR_PEOPLE = ("note", "comment", "remark", "description", "备注")
_PLAIN = {
    "missing": "is missing",
    "string_type": "must be text, in quotes",
    "bool_parsing": "must be yes or no",
    "int_type": "must be a whole number",
}


def _as_list(value: object) -> object:
    return [each.strip() for each in re.split(r"[,;\n]", value) if each.strip()] if isinstance(value, str) else value


Words = Annotated[tuple[str, ...], BeforeValidator(_as_list)]


class _Entry(BaseModel):
    """The options of `run` that may differ from job to job, and the reports to write."""

    part: str
    lot: str
    bench: str = ""
    db: str = ""
    count: StrictInt | None = None
    serials: str = ""
    sim_units: str = ""
    reports: Words = ()
    only: Words = ()
    skip: Words = ()
    limits: str = ""
    method: str = "fast"
    seed: int = 0
    parts: Words = ()
    grade: str = ROOM_GRADE
    operator: str = ""
    station: str = ""
    guard_band: float = 1.0
    stop_on_fail: bool = False
    handler: bool = False
    prompt: bool = False
    max_consecutive_failures: int | None = None
    min_yield: float | None = None
    yield_after: int = Guards.yield_after
    max_retests: int | None = None
    golden: str | None = None
    allow_overdue: bool = False


class _Document(BaseModel, extra="allow"):
    """A key above the first job is a default for all."""

    job: list[dict[str, object]]


@dataclass(frozen=True)
class BatchJob:
    prepared: Prepared
    reports: tuple[Path, ...]


def prepare_batch(path: Path, bench: str = "", db: str = "", resume: bool = False) -> list[BatchJob]:
    """`bench` and `db` overrule the file's. One InputError names the first problem of every job that has one."""
    jobs: dict[str, BatchJob] = {}
    problems = []
    listed = _from_toml(path) if path.suffix.lower() == ".toml" else _from_table(path)
    for place, keys in listed.items():
        try:
            entry = _validate(_keys(keys) if isinstance(keys, Row) else keys)
            job = _job(entry, path.parent, bench, db, resume)
            reports = tuple(_beside(path.parent, each) for each in entry.reports)
            for report in reports:
                _check_report(job, report)
            jobs[place] = BatchJob(prepare(job), reports)
        except (InputError, BenchFileError) as error:
            problems.append(f"{place}: {str(error).removeprefix(f'{path}, {place}: ')}")
    if problems := problems + _clashes(path, jobs):
        raise InputError(f"{path}: nothing was run.\n  " + "\n  ".join(problems))
    return list(jobs.values())


def _from_toml(path: Path) -> dict[str, Mapping[str, object]]:
    document = toml_file.parse(toml_file.read_text(path), _Document, str(path))
    if not document.job:
        raise InputError(f"{path} has no jobs. Begin each with a line [[job]].")
    defaults = document.model_extra or {}
    return {f"job {number}": defaults | keys for number, keys in enumerate(document.job, 1)}


def _from_table(path: Path) -> dict[str, Row]:
    required = ["part", "lot"]
    table = read_table(path, required, [key for key in _Entry.model_fields if key not in required])
    # A misspelt `limits` must not be passed over, so only a column that is plainly for people is.
    if unknown := [name for name in table.extra if name.casefold().removesuffix("s") not in _FOR_PEOPLE]:
        raise InputError(f"{path}: {_unknown(unknown[0], 'column')}")
    return {f"row {row.line}": row for row in table.rows}


def _keys(row: Row) -> dict[str, object]:
    return {key: _cell(row, key) for key in _Entry.model_fields if not is_blank(row.text(key))}


def _cell(row: Row, key: str) -> object:
    if key in _WHOLE_NUMBERS:
        return row.integer(key)
    if key == "min_yield":
        return row.percent(key)
    return row.quantity(key, "") if key == "guard_band" else row.text(key)


def _unknown(key: str, kind: str) -> str:
    close = difflib.get_close_matches(key.lower(), _Entry.model_fields, 1)
    hint = f"Did you mean {close[0]}?" if close else f"The {kind}s are {', '.join(_Entry.model_fields)}."
    return f"there is no {kind} {key!r}. {hint}"


def _validate(keys: Mapping[str, object]) -> _Entry:
    if unknown := [key for key in keys if key not in _Entry.model_fields]:
        raise InputError(_unknown(unknown[0], "key"))
    try:
        return _Entry.model_validate(keys)
    except ValidationError as error:
        causes = (f"{each['loc'][0]}: {_PLAIN.get(each['type'], each['msg'])}" for each in error.errors())
        raise InputError("; ".join(causes) + ".") from None


def _beside(folder: Path, name: str) -> Path:
    return folder / Path(name).expanduser()


def _job(entry: _Entry, folder: Path, bench: str, db: str, resume: bool) -> Job:
    if not (bench or entry.bench):
        raise InputError("no bench is named. Give --bench, or `bench` in the file.")
    bench_file = _beside(folder, entry.bench)
    job = Job(
        part=entry.part,
        bench=bench or (str(bench_file) if bench_file.suffix or bench_file.is_file() else entry.bench),
        lot=entry.lot,
        db=db or (str(_beside(folder, entry.db)) if entry.db else Job.db),
        count=entry.count,
        serials=_beside(folder, entry.serials) if entry.serials else None,
        sim_units=_beside(folder, entry.sim_units) if entry.sim_units else None,
        only=entry.only,
        skip=entry.skip,
        limits=_beside(folder, entry.limits) if entry.limits else None,
        method=entry.method.lower(),
        resume=resume,
        seed=entry.seed,
        parts=tuple(_beside(folder, each) for each in entry.parts),
        grade=entry.grade,
        operator=entry.operator,
        station=entry.station,
        guard_band=entry.guard_band,
        stop_on_fail=entry.stop_on_fail,
        handler=entry.handler,
        prompt=entry.prompt,
        guards=Guards(**{each.name: getattr(entry, each.name) for each in fields(Guards)}),
    )
    if job.open_ended:
        raise InputError("no units are named. Give count, serials or sim_units.")
    return job


def _check_report(job: Job, report: Path) -> None:
    check_report_target(job.db, report)
    folder = next(each for each in report.resolve().parents if each.exists())
    if not folder.is_dir():
        raise InputError(f"{report} cannot be written, because {folder} is a file.")


def _clashes(path: Path, jobs: Mapping[str, BatchJob]) -> list[str]:
    files = {path.resolve(): "the batch file"}
    for place, each in jobs.items():
        job = each.prepared.job
        files |= {file.resolve(): f"an input of {place}" for file in (job.serials, job.sim_units, job.limits) if file}
    lots: dict[tuple[Path, str], str] = {}
    problems = []
    for place, each in jobs.items():
        job = each.prepared.job
        first = lots.setdefault((Path(job.db).resolve(), job.lot), place)
        if first != place:
            problems.append(f"{place}: lot {job.lot!r} is also {first}'s. Give each job a lot of its own.")
        for report in each.reports:
            if taken := files.get(report.resolve()):
                problems.append(f"{place}: the report {report} would overwrite {taken}. Choose another name.")
            files.setdefault(report.resolve(), f"a report of {place}")
    return problems
