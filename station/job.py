"""What a run is asked to do, and the checks that come before any power."""

import getpass
import hashlib
import math
import random
import socket
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from instruments.errors import BenchError
from limits.catalog import Catalog
from limits.errors import InputError
from limits.part import ROOM_GRADE, Part
from station.guards import Guards, calibration_stop
from station.store import Store, open_store
from station.store.address import is_url
from station.worklist import Worklist, make_worklist

if TYPE_CHECKING:
    from instruments.bench import Bench
    from instruments.sim.units import SimUnit
    from sequences.plan import Plan

MAX_COUNT = 1_000_000
MAX_NAME = 100
METHODS = ("fast", "reference")


@dataclass(frozen=True)
class Job:
    """Everything that `run` takes. With none of `count`, `serials` and `sim_units`, the lot is open-ended."""

    part: str
    bench: str
    lot: str
    db: str = "tripbench.db"
    count: int | None = None
    serials: Path | None = None
    sim_units: Path | None = None
    only: tuple[str, ...] = ()
    skip: tuple[str, ...] = ()
    limits: Path | None = None
    method: str = "fast"
    resume: bool = False
    seed: int = 0
    parts: tuple[Path, ...] = ()
    grade: str = ROOM_GRADE
    operator: str = ""  # empty: the user who is logged in
    station: str = ""  # empty: this computer's name
    guard_band: float = 1.0
    stop_on_fail: bool = False
    trace: Path | None = None
    handler: bool = False
    prompt: bool = False  # on a simulated bench too
    guards: Guards = field(default_factory=Guards)

    @property
    def open_ended(self) -> bool:
        return self.count is None and self.serials is None and self.sim_units is None


@dataclass(frozen=True)
class Prepared:
    """A job whose files have been read and found good."""

    job: Job
    catalog: Catalog
    datasheet: Part  # `plan.part` has the customer's limits
    bench: "Bench"
    plan: "Plan"
    serials: tuple[str, ...] | None  # from a file
    chips: Mapping[str, "SimUnit"]  # from --sim-units
    operator: str
    station: str

    @property
    def attended(self) -> bool:
        """Whether instructions wait for a person. Otherwise the simulator carries them out."""
        return self.job.prompt or not self.bench.simulated

    @property
    def by_hand(self) -> bool:
        """Whether that person also loads each unit."""
        return self.attended and not self.job.handler

    @property
    def fingerprint(self) -> str:
        """A digest each of part, limits and plan, so that a refusal can say which has changed."""
        part, job = self.plan.part, self.job
        conditions = [(row.symbol, row.function, row.at) for row in part.parameters]
        aspects = (
            (part.name, part.manufacturer, part.grade, part.pinout, part.behaviour, conditions),
            (float(job.guard_band), [(row.symbol, row.min, row.max) for row in part.parameters]),
            (job.method, sorted((step.symbol, str(step.status)) for step in self.plan.steps)),
        )
        return "-".join(hashlib.sha256(repr(each).encode()).hexdigest()[:12] for each in aspects)

    def chip(self, serial: str) -> "SimUnit":
        """The simulated chip of that serial: its row of --sim-units, or else the same draw every time."""
        from instruments.sim.units import SimUnit, draw_unit

        if serial in self.chips:
            return self.chips[serial]
        if serial == self.job.guards.golden:
            return SimUnit(serial, self.datasheet)
        return draw_unit(self.datasheet, serial, random.Random(f"{self.job.seed}:{serial}"))

    def worklist(self) -> Worklist:
        """What is left to test as the database stands now. Makes no database."""
        with existing_store(self.job) as store:
            return make_worklist(self, store)


def existing_store(job: Job) -> AbstractContextManager[Store | None]:
    # `create`, because a crash may have left a file that has no tables yet.
    return open_store(job.db, create=True) if Path(job.db).expanduser().exists() else nullcontext()


def prepare(job: Job) -> Prepared:
    """Check all that can be checked with nothing powered and nothing created.

    Raises InputError or BenchFileError; BenchError for an overdue calibration; StoreError for an unreadable database.
    """
    from instruments.benchfile import load_bench
    from limits.customer import apply_limits
    from sequences.plan import make_plan
    from station.serials import read_serials
    from station.sim_units import read_sim_units

    _check_options(job)
    _check_outputs(job)
    catalog = Catalog(job.parts)
    datasheet = catalog.part(job.part, job.grade)
    part = apply_limits(datasheet, job.limits) if job.limits else datasheet
    bench = load_bench(job.bench)
    if job.sim_units and not bench.simulated:
        raise InputError(f"--sim-units needs a simulated bench, and {bench.name} is real. Use --count or --serials.")
    if job.handler and bench.handler is None:
        raise InputError(f"The bench {bench.name} has no handler. Add it to the bench file, or leave out --handler.")
    plan = make_plan(part, bench, only=job.only, skip=job.skip, method=job.method)
    plan.require_runnable()

    chips = {chip.serial: chip for chip in read_sim_units(job.sim_units, datasheet, catalog)} if job.sim_units else {}
    serials = tuple(read_serials(job.serials)) if job.serials else tuple(chips) or None
    operator, station = job.operator or _logged_in(), job.station or socket.gethostname()
    prepared = Prepared(job, catalog, datasheet, bench, plan, serials, chips, operator, station)
    prepared.worklist()
    if stop := calibration_stop(job.guards, bench):
        raise BenchError(stop.message)
    return prepared


def check_name(what: str, text: str) -> None:
    """For a lot, serial or other name that a person typed."""
    if not text.strip():
        raise InputError(f"The {what} is empty. Give one.")
    if len(text) > MAX_NAME or not all(each.isprintable() or each in "\u00a0\u3000" for each in text):
        raise InputError(f"The {what} {text[:MAX_NAME]!r} must be printable text of at most {MAX_NAME} characters.")


def _check_options(job: Job) -> None:
    check_name("lot name", job.lot)
    if job.lot != job.lot.strip():
        raise InputError(f"The lot name {job.lot!r} begins or ends with a space, and would be another lot. Remove it.")
    for what, text in (("operator", job.operator), ("station", job.station), ("golden serial", job.guards.golden)):
        if text:
            check_name(what, text)
    if sum(each is not None for each in (job.count, job.serials, job.sim_units)) > 1:
        raise InputError("Give only one of --count, --serials and --sim-units.")
    if job.count is not None and not 1 <= job.count <= MAX_COUNT:
        raise InputError(f"--count must be from 1 to {MAX_COUNT:,}, not {job.count}.")
    if job.method not in METHODS:
        raise InputError(f"There is no method {job.method!r}. Use {' or '.join(METHODS)}.")
    if not (math.isfinite(job.guard_band) and job.guard_band >= 0):
        raise InputError(f"--guard-band is a multiple of the uncertainty, 0 or more, not {job.guard_band:g}.")
    if job.seed < 0:
        raise InputError(f"--seed must be 0 or more, not {job.seed}.")
    job.guards.check()


def _check_outputs(job: Job) -> None:
    if is_url(job.db):
        raise InputError("A station tests into a file of its own. Give --db a path, and send it on with `sync`.")
    db = Path(job.db).expanduser()
    for option, path in (("--db", db), ("--trace", job.trace)):
        try:
            if path and path.is_dir():
                raise InputError(f"{option} must name a file, and {path} is a folder.")
            if path and not path.parent.is_dir():
                raise InputError(f"The folder of {path} does not exist. Make it, or give another {option}.")
        except OSError as error:
            raise InputError(f"{option} {path}: {error.strerror}. Choose another name.") from None
    in_use = (db, job.serials, job.sim_units, job.limits, Path(job.bench), *job.parts)
    if job.trace and job.trace.resolve() in {path.resolve() for path in in_use if path}:
        raise InputError(f"--trace would overwrite {job.trace}, which this run needs. Choose another name.")


def _logged_in() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):  # A service or a container may have no user name.
        return "unknown"
