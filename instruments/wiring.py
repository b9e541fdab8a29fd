"""The fixture as data: what joins which nets, and which relays or leads make each route.

Nets are `earth`, a socket line (`vdd`) or its second contact (`vdd.2`), a role's terminal (`sense.hi`, `meter.amps`,
`scope.3`), or any other name. docs/fixture.md draws the reference wiring.
"""

import math
from dataclasses import dataclass
from enum import StrEnum

EARTH = "earth"
PROBE_RATIO = 10.0
PROBE_OHM = 10e6


class Role(StrEnum):
    LOWER_CELL = "lower_cell"
    UPPER_CELL = "upper_cell"
    SENSE = "sense"
    PROBE = "probe"
    GENERATOR = "generator"
    LOAD = "load"
    METER = "meter"
    SCOPE = "scope"
    SWITCH = "switch"


SOURCE_ROLES = (Role.LOWER_CELL, Role.UPPER_CELL, Role.SENSE, Role.PROBE, Role.GENERATOR, Role.LOAD)


class Line(StrEnum):
    """Where a socket card brings a pin. The first contacts of `vss` and `source` are earth."""

    VDD = "vdd"
    MID = "mid"
    VSS = "vss"
    SENSE = "sense"
    CHARGE = "charge"  # or the pack terminal of integrated FETs
    DISCHARGE = "discharge"  # or the thermistor input
    SOURCE = "source"


# The socket lines that each kind of pin goes to, by the part file's name for it.
LINE_OF_PIN = {
    **{line.value: line for line in Line},
    "pack": Line.CHARGE,
    "temperature": Line.DISCHARGE,
}
SCOPE_CHANNELS = {Line.VDD: 1, Line.SENSE: 2, Line.CHARGE: 3, Line.DISCHARGE: 4}


def lines_of(role: str, roles_present: frozenset[str]) -> tuple[Line, ...]:
    """A part with integrated FETs and no pin for their source, or for sensing, uses VSS or the pack pin for it."""
    lines = [LINE_OF_PIN[role]] if role in LINE_OF_PIN else []
    if "pack" in roles_present:
        lines += [Line.SOURCE] if role == "vss" and "source" not in roles_present else []
        lines += [Line.SENSE] if role == "pack" and "sense" not in roles_present else []
    return tuple(lines)


class Route(StrEnum):
    ONE_CELL = "one_cell"
    TWO_CELLS = "two_cells"
    ONE_CELL_AMMETER = "one_cell_ammeter"
    TWO_CELLS_AMMETER = "two_cells_ammeter"
    SENSE = "sense"
    GENERATOR = "generator"
    PROBE_EARTH = "probe_earth"
    PROBE_CHARGE = "probe_charge"
    PROBE_DISCHARGE = "probe_discharge"
    SCOPE_VDD = "scope_vdd"
    SCOPE_SENSE = "scope_sense"
    SCOPE_CHARGE = "scope_charge"
    SCOPE_DISCHARGE = "scope_discharge"
    METER_LOWER_CELL = "meter_lower_cell"
    METER_UPPER_CELL = "meter_upper_cell"
    METER_SENSE = "meter_sense"
    METER_AUDIT = "meter_audit"
    METER_PACK = "meter_pack"
    PULLUP = "pullup"
    SENSE_TO_PACK = "sense_to_pack"
    POWER_PROBE = "power_probe"
    POWER_DISCHARGE = "power_discharge"
    POWER_CHARGE = "power_charge"
    CHECK_VDD = "check_vdd"
    CHECK_MID = "check_mid"
    CHECK_VSS = "check_vss"
    CHECK_SENSE = "check_sense"
    CHECK_CHARGE = "check_charge"
    CHECK_DISCHARGE = "check_discharge"
    CHECK_SOURCE = "check_source"


@dataclass(frozen=True)
class Connection:
    """A wire, resistor, capacitor or fixed supply. With routes it is there only while one of them is in use: through
    `relay`, or with no relay as a lead that the operator moves."""

    a: str
    b: str
    ohm: float = 0.0
    farad: float = 0.0
    volts: float = 0.0
    routes: frozenset[Route] = frozenset()
    relay: int | None = None
    power: bool = False  # a power relay, whose coil `relay` drives

    @property
    def by_hand(self) -> bool:
        return bool(self.routes) and self.relay is None

    def __str__(self) -> str:
        through = f" through {self.ohm:g} Ohm" if self.ohm else ""
        return f"{self.a} to {self.b}{through}" + (f" (relay {self.relay})" if self.relay else "")


@dataclass(frozen=True)
class Wiring:
    connections: tuple[Connection, ...]

    @property
    def routes(self) -> frozenset[Route]:
        return frozenset(route for each in self.connections for route in each.routes)

    def made_by(self, routes: frozenset[Route]) -> tuple[Connection, ...]:
        return tuple(each for each in self.connections if each.routes & routes)

    def series_ohm(self, line: Line) -> float:
        """The fixed resistor in a cell's lead."""
        return sum(each.ohm for each in self.connections if line in (each.a, each.b) and not each.routes)

    def filter_farad(self, line: Line) -> float:
        return sum(each.farad for each in self.connections if line in (each.a, each.b) and not each.routes)

    def route_ohm(self, route: Route) -> float:
        return sum(each.ohm for each in self.made_by(frozenset({route})))

    @property
    def power_supply_v(self) -> float:
        return max((each.volts for each in self.connections), default=0.0)

    @property
    def bleed_ohm(self) -> float:
        """The fixed resistor across the FETs in the load's loop, which keeps them near 0 V while the load is off."""
        nets = {net for each in self.made_by(frozenset({Route.POWER_DISCHARGE})) for net in (each.a, each.b)}
        fixed = (each.ohm for each in self.connections if not each.routes and each.ohm and {each.a, each.b} <= nets)
        return next(fixed, math.inf)
