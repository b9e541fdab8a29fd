"""The part file, as written. docs/part-files.md is its manual."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

from limits.functions import Cell, Function, PinRole
from limits.part import Basis

Number = Annotated[float, Field(allow_inf_nan=False, strict=True)]
Positive = Annotated[Number, Field(gt=0)]
# A number, or a name with at most one operation: "VDD-0.1", "VDET2*0.975".
Value = Number | str
Symbol = Annotated[str, StringConstraints(pattern=r"^[A-Za-z][A-Za-z0-9_@.+\-]{0,31}$")]
Name = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.+/\-]{0,63}$")]


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class PinEntry(Strict):
    role: PinRole
    min: Value | None = None
    max: Value | None = None


class BehaviourEntry(Strict):
    releases_alone: bool = True
    charger_releases_at: Literal["detect", "release"] = "detect"
    charger_v: Annotated[Number, Field(le=0)] = -0.8
    charger_below_v: Number | None = None
    wakes_below_v: Number | None = None
    rest_v: Number = 0.0
    charge_current_releases_above_v: Number | None = None
    unstated_delay_s: Positive = 0.002
    delay_shortening_ratio: Annotated[Number, Field(ge=1)] = 1.0
    never_both_off: bool = False
    overcharge_masks_overcurrent: bool = False
    charger_timeout: bool = False
    thermal_k_per_w: Positive = 200.0
    max_junction_c: Positive = 125.0


class Limits(Strict):
    min: Value | None = None
    max: Value | None = None


class RowEntry(Limits):
    symbol: Symbol
    function: Function
    unit: Literal["V", "A", "s", "Ohm", "degC"]
    typ: Value | None = None
    cell: Cell | None = None
    circuit: str = ""
    description: str = ""
    when: tuple[str, ...] = ()
    basis: Basis = "datasheet"
    note: str = ""
    grades: dict[str, Limits] = {}
    cell_v: Number | None = None
    from_v: Value | None = None
    to_v: Value | None = None
    sense_v: Value | None = None
    current_a: Positive | None = None
    series_ohm: Annotated[Number, Field(ge=0)] = 0.0


class PartEntry(Strict):
    package: str
    tags: tuple[str, ...] = ()
    values: dict[str, Number] = {}


class FamilyFile(Strict):
    format: Literal[1]
    family: Name
    manufacturer: Annotated[str, StringConstraints(pattern=r"^[^:]+$")]
    cells: Literal[1, 2]
    idle_v: Positive
    suffixes: tuple[str, ...] = ("TR", "T", "R", "FE", "FF", "F", "G", "LF", "REEL")
    assumptions: tuple[str, ...] = ()
    pins: dict[str, PinEntry]
    packages: dict[str, tuple[str, ...]]
    behaviour: BehaviourEntry = BehaviourEntry()
    behaviour_when: dict[str, BehaviourEntry] = {}
    parts: Annotated[dict[Name, PartEntry], Field(min_length=1)]
    row: Annotated[tuple[RowEntry, ...], Field(min_length=1)]
