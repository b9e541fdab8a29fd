"""One orderable part, with every limit and test condition resolved to a number."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from limits.functions import Cell, Function, PinRole

Basis = Literal["datasheet", "derived", "assumed"]
ROOM_GRADE = "25C"


@dataclass(frozen=True)
class Condition:
    """What is applied while a row is measured."""

    cell_v: float  # on each cell that is not being moved
    from_v: float | None = None  # a delay's step, on the cell or the sense pin
    to_v: float | None = None
    sense_v: float | None = 0.0  # None: floating
    current_a: float | None = None
    series_ohm: float = 0.0  # the limits hold ahead of this resistance in the cell's lead


@dataclass(frozen=True)
class Band:
    """Where a good chip's value lies, with an open side closed by physics or by a stated guess."""

    low: float
    nominal: float
    high: float

    @property
    def width(self) -> float:
        return self.high - self.low


@dataclass(frozen=True)
class Parameter:
    symbol: str
    function: Function
    cell: Cell
    unit: str
    min: float | None  # the test limits, which a customer may tighten
    typ: float | None
    max: float | None
    datasheet_min: float | None
    datasheet_max: float | None
    band: Band
    at: Condition
    condition: str
    description: str
    circuit: str = ""
    basis: Basis = "datasheet"
    note: str = ""  # an assumption, a departure from the datasheet, or why it is not testable

    @property
    def window(self) -> float:
        """The width of the test limits, which sets how finely the row is measured."""
        low = self.band.low if self.min is None else self.min
        high = self.band.high if self.max is None else self.max
        return max(high - low, self.band.width / 20)


@dataclass(frozen=True)
class Bound:
    volts: float
    from_vdd: bool = False

    def at(self, vdd_v: float) -> float:
        return self.volts + vdd_v if self.from_vdd else self.volts

    def __str__(self) -> str:
        return f"VDD{self.volts:+g} V" if self.from_vdd else f"{self.volts:g} V"


@dataclass(frozen=True)
class Pin:
    """A pin, and its absolute maximum ratings against VSS."""

    name: str
    role: PinRole
    lowest: Bound | None
    highest: Bound | None


@dataclass(frozen=True)
class Behaviour:
    """The datasheet's operating description. docs/part-files.md explains each field."""

    releases_alone: bool
    charger_releases_at: Literal["detect", "release"]
    charger_v: float
    charger_below_v: float | None
    wakes_below_v: float | None
    rest_v: float
    charge_current_releases_above_v: float | None
    unstated_delay_s: float
    delay_shortening_ratio: float
    never_both_off: bool
    overcharge_masks_overcurrent: bool
    charger_timeout: bool
    thermal_k_per_w: float
    max_junction_c: float


@dataclass(frozen=True)
class Part:
    name: str
    family: str
    manufacturer: str
    grade: str
    grades: tuple[str, ...]
    package: str
    pinout: tuple[Pin, ...]  # by pin number, from 1
    cells: int
    idle_v: float  # a cell voltage at which every protection lets go
    behaviour: Behaviour
    parameters: tuple[Parameter, ...]
    assumptions: tuple[str, ...]

    def __hash__(self) -> int:
        return hash((self.name, self.manufacturer, self.grade))

    @cached_property
    def _by_function(self) -> dict[Function, tuple[Parameter, ...]]:
        return {each: tuple(row for row in self.parameters if row.function is each) for each in Function}

    def rows(self, function: Function) -> tuple[Parameter, ...]:
        return self._by_function[function]

    def row(self, function: Function, cell: Cell | None = None) -> Parameter | None:
        """The row for that cell or, where the datasheet states just one for all cells, that one."""
        rows = self.rows(function)
        return next((row for row in rows if row.cell is cell), rows[0] if rows else None)

    def need(self, function: Function, cell: Cell | None = None) -> Parameter:
        """As `row`, for one that the part file's checks have guaranteed."""
        row = self.row(function, cell)
        if row is None:
            raise LookupError(f"{self.name} has no {function} row")
        return row

    def find(self, symbol: str) -> Parameter | None:
        """By symbol, in any letter case where that is unambiguous."""
        exact = [row for row in self.parameters if row.symbol == symbol]
        loose = exact or [row for row in self.parameters if row.symbol.casefold() == symbol.casefold()]
        return loose[0] if len(loose) == 1 else None

    def pin(self, role: PinRole) -> Pin | None:
        return next((pin for pin in self.pinout if pin.role is role), None)

    @cached_property
    def integrated(self) -> bool:
        """The FETs are inside."""
        return self.pin(PinRole.PACK) is not None

    @cached_property
    def senses_at_pack(self) -> bool:
        """The FET's terminal is the sense input too, so currents are the only way to the current detectors."""
        return self.pin(PinRole.SENSE) is None

    @property
    def cell_names(self) -> tuple[Cell, ...]:
        return (Cell.UPPER, Cell.LOWER) if self.cells == 2 else (Cell.LOWER,)

    def release_band(self, detect: Function, cell: Cell | None = None) -> Band:
        """Where an over-charge or over-discharge lets go, be that stated as a level, a hysteresis or not at all."""
        level, hysteresis, sign = RELEASES[detect]
        threshold = self.need(detect, cell).band
        if row := self.row(level, cell):
            return row.band
        if row := self.row(hysteresis, cell):
            near, far = sign * row.band.low, sign * row.band.high
            nominal = threshold.nominal + sign * row.band.nominal
            return Band(threshold.low + min(near, far), nominal, threshold.high + max(near, far))
        return threshold


# For each cell detector: its release level, its hysteresis, and the direction in which it lets go.
RELEASES = {
    Function.OVERCHARGE_DETECT: (Function.OVERCHARGE_RELEASE, Function.OVERCHARGE_HYSTERESIS, -1),
    Function.OVERDISCHARGE_DETECT: (Function.OVERDISCHARGE_RELEASE, Function.OVERDISCHARGE_HYSTERESIS, +1),
}
