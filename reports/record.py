"""The one record type that the store keeps and every writer reads. Values are unprefixed SI; times are UTC."""

from dataclasses import dataclass
from datetime import date, datetime

from limits.verdict import Bin, Verdict


@dataclass(frozen=True, slots=True)
class Trace:
    name: str  # the pin, as the datasheet names it
    volts: tuple[float, ...]


@dataclass(frozen=True, slots=True)
class Waveform:
    """A scope record, thinned to a few hundred points."""

    start_s: float
    step_s: float
    traces: tuple[Trace, ...]


@dataclass(frozen=True, slots=True)
class Measurement:
    """One row of one attempt. A functional check (CONTACT, RELEASE_RULE) has no unit, and 1 for yes and 0 for no."""

    symbol: str
    value: float | None  # None: skipped, an error, or the chip never switched
    unit: str
    min: float | None  # the limits that it was judged by
    max: float | None
    uncertainty: float | None  # expanded, k = 2
    verdict: Verdict
    condition: str = ""  # as really applied
    method: str = ""
    note: str = ""  # why it has no value, or what else a reader must know
    waveform: Waveform | None = None  # kept where a threshold or delay did not pass

    @property
    def limits_on_waveform_s(self) -> tuple[float, ...]:
        """A delay that was timed from a step has that step at time zero, so its limits are times in its record."""
        timed = self.unit == "s" and self.method == "step"
        return tuple(limit for limit in (self.min, self.max) if timed and limit is not None)


@dataclass(frozen=True, slots=True)
class Attempt:
    """One insertion of one unit. A retest is a further attempt of the same lot and serial."""

    id: str  # a UUID, so that the records of many stations merge
    run_id: str
    serial: str
    part: str
    lot: str
    attempt: int  # from 1
    verdict: Verdict  # pass, marginal, fail or error
    bin: Bin  # an interrupted attempt is an error in Bin.INTERRUPTED
    simulated: bool
    partial: bool  # rows that a bench could measure were left out
    bench_time_s: float
    started: datetime
    measurements: tuple[Measurement, ...]
    note: str = ""  # the cause of an error


@dataclass(frozen=True, slots=True)
class InstrumentInfo:
    name: str  # its key in the bench file
    roles: str
    model: str
    identity: str  # the *IDN? reply
    address: str
    calibration_due: date | None = None


@dataclass(frozen=True, slots=True)
class PlannedRow:
    """What a run set out to do about one datasheet row."""

    symbol: str
    description: str
    circuit: str
    status: str  # measured, deselected, bench_lacks or not_testable
    reason: str
    unit: str
    min: float | None  # the test limits
    typ: float | None
    max: float | None
    datasheet_min: float | None
    datasheet_max: float | None
    basis: str  # datasheet, derived or assumed
    condition: str
    note: str  # an assumption, or a departure from the datasheet
    uncertainty: float | None  # as planned


@dataclass(frozen=True, slots=True)
class Run:
    """One start of the station on a lot. A lot may have many: retests, resumes, other stations."""

    id: str
    lot: str
    part: str
    manufacturer: str
    grade: str
    station: str
    operator: str
    software: str
    started: datetime
    simulated: bool
    bench: str
    method: str
    guard_band: float  # in multiples of the uncertainty
    fingerprint: str  # of part, limits and plan: a resume needs the same one
    instruments: tuple[InstrumentInfo, ...]
    rows: tuple[PlannedRow, ...]
    assumptions: tuple[str, ...]  # those that belong to no one row


@dataclass(frozen=True, slots=True)
class Inspection:
    """The sampling plan of an incoming lot and, once the sample is complete, its decision."""

    id: str
    lot: str
    part: str
    supplier: str
    order: str
    date_code: str
    lot_size: int
    scheme: str  # "z1.4" or "c0"
    aql: str  # per cent, spelt as in the standard
    level: str
    severity: str
    code_letter: str
    n: int
    ac: int
    re: int
    simulated: bool
    started: datetime
    decision: str  # incomplete, accepted or rejected
    tested: int
    nonconforming: int
    fits: tuple[str, ...] = ()  # other codes that the failing units fit
