"""The part file, as written. docs/part-files.md is its manual."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from limits.functions import Cell, Function, PinRole
from limits.part import ROOM_GRADE, Basis

Number = Annotated[float, Field(allow_inf_nan=False, strict=True)]
Positive = Annotated[Number, Field(gt=0)]
# A number, or a name with at most one operation: "VDD-0.1", "VDET2*0.975".
Value = Number | str


def _spelled(pattern: str, rule: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(f"{text!r} must be {rule}")
        return text

    return AfterValidator(check)


Symbol = Annotated[str, _spelled(r"[A-Za-z][A-Za-z0-9_@.+\-]{0,31}", "a letter, then up to 31 of A-Z a-z 0-9 _@.+-")]
Name = Annotated[
    str, _spelled(r"[A-Za-z0-9][A-Za-z0-9_.+/\-]{0,63}", "a letter or digit, then up to 63 of those or _.+/-")
]
Maker = Annotated[
    str, _spelled(r"[^:\s]([^:\x00-\x1f]{0,62}[^:\s])?", "1 to 64 characters, with no colon and no outer space")
]
ValueName = Annotated[
    str, _spelled(r"(?!VDD$)[A-Za-z][A-Za-z0-9_]*", "a letter, then letters, digits or _, and not VDD")
]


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

    @model_validator(mode="after")
    def _grades_keep_both_sides(self) -> Self:
        for grade, limits in self.grades.items():
            for side in ("min", "max"):
                if getattr(self, side) is not None and getattr(limits, side) is None:
                    raise ValueError(f"grade {grade} has no {side}, which would leave that side open. Give it one")
        return self


class PartEntry(Strict):
    package: str
    tags: tuple[str, ...] = ()
    values: dict[ValueName, Number] = {}


class FamilyFile(Strict):
    format: Literal[1]
    family: Name
    manufacturer: Maker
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

    @model_validator(mode="after")
    def _nothing_is_lost_to_a_misspelling(self) -> Self:
        given = [tag for part in self.parts.values() for tag in part.tags]
        used = [*self.behaviour_when, *(tag for row in self.row for tag in row.when)]
        if stray := [tag for tag in used if tag not in given]:
            raise ValueError(f"no part has the tag {stray[0]!r}, so what is written for it would never apply")
        if stray := [tag for tag in given if tag not in used]:
            raise ValueError(f"no row's `when` and no [behaviour_when] names the tag {stray[0]!r}")
        spellings: dict[str, str] = {}
        for grade in (grade for row in self.row for grade in row.grades):
            if grade.casefold() == ROOM_GRADE.casefold():
                raise ValueError(f"a row's own min and max are its {ROOM_GRADE} limits. Take that out of `grades`")
            if spellings.setdefault(grade.casefold(), grade) != grade:
                raise ValueError(f"the grade {grade} is also spelled {spellings[grade.casefold()]}. Keep one spelling")
        return self

    def rows_of(self, name: str) -> list[RowEntry]:
        return [row for row in self.row if not row.when or set(row.when) & set(self.parts[name].tags)]

    def behaviour_of(self, name: str) -> BehaviourEntry:
        behaviour = self.behaviour
        for tag in self.parts[name].tags:
            if tag in self.behaviour_when:
                behaviour = behaviour.model_copy(update=self.behaviour_when[tag].model_dump(exclude_unset=True))
        return behaviour
