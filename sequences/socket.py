"""The chip's pins as a sequence drives them. Every level passes the ratings here, in an order that is safe."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

from instruments.rig import Rig
from instruments.roles import Instrument, Quantity
from instruments.wiring import Line, Role, Route
from limits.functions import Cell
from limits.part import Part
from sequences.lead import Lead
from sequences.outputs import cell_limit_a, outputs_of
from sequences.reach import PACK_BIAS_V, check_ratings, reach_of
from sequences.reading import Stopped
from sequences.setups import Rewire, Router, Routes
from sequences.unit_state import UnitState

if TYPE_CHECKING:
    from sequences.calibration import Leakage

SENSE_LIMIT_A = 1e-3
GLANCE_S = 0.2e-3  # the aperture of a reading that only tells high from low
_STOP_POLL_S = 0.1


class Socket:
    def __init__(self, rig: Rig, part: Part, rewire: Rewire, should_stop: Callable[[], bool]) -> None:
        self.rig, self.part, self.bench, self.clock = rig, part, rig.bench, rig.clock
        self.router = Router(rig, rewire)
        self.leads = {role: Lead(role, source) for role, source in rig.sources.items()}
        roles = {Cell.LOWER: Role.LOWER_CELL, Cell.UPPER: Role.UPPER_CELL}
        self.cells = {cell: self.leads[roles[cell]] for cell in reversed(part.cell_names)}  # from the bottom up
        self.sense = self.leads[Role.SENSE]
        self.generator = self.leads.get(Role.GENERATOR) if Route.GENERATOR in self.bench.wiring.routes else None
        self.reach = reach_of(part, self.generator is not None)
        self.charge, self.discharge = outputs_of(part, self.reach, self.bench.wiring)
        self.rest_v = PACK_BIAS_V if part.senses_at_pack else part.behaviour.rest_v
        self.leakage: Leakage | None = None
        self.unit = UnitState()
        self._cell_limit_a = cell_limit_a(part, self.bench.wiring)
        self._should_stop = should_stop
        self._stoppable = True
        self._unsettled: dict[Instrument, float] = {}

    @property
    def probe(self) -> Lead:
        return self.leads[Role.PROBE]

    @property
    def top(self) -> Lead:
        return self.cells[self.part.cell_names[0]]

    @property
    def vdd_v(self) -> float:
        return sum(lead.level for lead in self.cells.values())

    def has(self, route: Route) -> bool:
        return route in self.router.routes

    @property
    def probed_line(self) -> Line | None:
        """The line that the probe SMU is on, as a voltage source against earth."""
        if Role.PROBE not in self.leads:
            return None
        return (
            Line.CHARGE if self.has(Route.PROBE_CHARGE) else Line.DISCHARGE if self.has(Route.PROBE_DISCHARGE) else None
        )

    # Time

    def wait(self, seconds: float) -> None:
        end_s = self.clock.now() + seconds
        while True:
            if self._stoppable and self._should_stop():
                raise Stopped
            left_s = end_s - self.clock.now()
            self.clock.sleep(min(left_s, _STOP_POLL_S))
            if left_s <= _STOP_POLL_S:
                return

    def settle(self) -> None:
        """Prove what was posted, and wait until the levels have arrived."""
        unsettled, self._unsettled = self._unsettled, {}
        settled_s = self.clock.now()
        for instrument, edge_s in unsettled.items():
            instrument.sync()
            settled_s = max(settled_s, self.clock.now() + edge_s)
        self.wait(settled_s - self.clock.now())

    def touch(self, lead: Lead, edge_s: float = 0.0) -> None:
        instrument = lead.source.instrument
        self._unsettled[instrument] = max(edge_s, self._unsettled.get(instrument, 0.0))

    # Single sources. These post, and `settle` finishes them.

    def check(self, lead: Lead, levels: Sequence[float]) -> None:
        """Raises unless every pin stays within its ratings while this lead alone goes through these levels."""
        for level in (min(levels), max(levels)):
            now = {
                each: level if each is lead else each.level for each in self.leads.values() if each.on or each is lead
            }
            pins = {Line.VDD: sum(now.get(each, 0.0) for each in self.cells.values())}
            if self.part.cells == 2:
                pins[Line.MID] = now.get(self.cells[Cell.LOWER], 0.0)
            for each, volts in now.items():
                line = {Role.SENSE: Line.SENSE, Role.GENERATOR: Line.SENSE, Role.PROBE: self.probed_line}.get(each.role)
                if line and abs(volts) >= abs(pins.get(line, 0.0)):
                    pins[line] = volts
            if self.router.routes & _POWERED:
                check_ratings(self.part, pins)

    def post(self, lead: Lead, level: float, gather: bool = False) -> None:
        """With `gather`, it is not sent until the `settle` that must come next."""
        if level != lead.level:
            self.check(lead, [level])
            if gather and not self._unsettled.keys() - {lead.source.instrument}:
                lead.source.instrument.gather()
            lead.source.set(lead.setting(level))
            edge_s = lead.spec.rise_s if level > lead.level else lead.spec.fall_s
            self.touch(lead, edge_s + 2 * abs(level - lead.level) * lead.s_per_v)
            lead.level = level

    def enable(self, lead: Lead) -> None:
        if not lead.on:
            self.check(lead, [lead.level])
            lead.source.set(lead.setting(lead.level))
            lead.on = True
            lead.source.enable()
            self.touch(lead, lead.spec.rise_s)

    def disable(self, lead: Lead) -> None:
        if lead.on:
            lead.source.disable()
            lead.on = False
            self.touch(lead)

    def move(self, lead: Lead, level: float) -> None:
        self.post(lead, level, gather=True)
        self.settle()

    # The whole bias

    def bias(self, cell_v: float | Mapping[Cell, float], sense_v: float | None) -> None:
        """Set the cells, and hold the sense pin or (None) let it float."""
        wanted = cell_v if isinstance(cell_v, Mapping) else dict.fromkeys(self.cells, cell_v)
        moves = [(self.cells[cell], volts) for cell, volts in wanted.items() if volts != self.cells[cell].level]
        falling = any(volts < lead.level for lead, volts in moves)
        if falling and (not self.sense.on or self.sense.level > min(self.rest_v, sum(wanted.values()))):
            # The sense pin may not be left above a falling VDD, and one that floats would be.
            self.hold_sense(0.0 if sense_v is None else min(sense_v, self.rest_v))
            self.settle()
        elif sense_v is None and moves and not falling:
            self.hold_sense(None)
            self.settle()
            self.wait(1e-3)  # for the chip's own pull-up
        alone = (
            sense_v == self.sense.level and self.sense.on and len({lead.source.instrument for lead, _ in moves}) == 1
        )
        for lead, volts in sorted(moves[::-1] if falling else moves, key=lambda each: each[1] > each[0].level):
            self.post(lead, volts, gather=alone)
        if moves and (sense_v is None or sense_v > self.rest_v):
            self.settle()
        if sense_v is not None and self.sense.on:
            self.post(self.sense, sense_v, gather=True)
        else:
            self.hold_sense(sense_v)
        self.settle()

    def hold_sense(self, volts: float | None) -> None:
        """Posts."""
        if volts is None:
            self.disable(self.sense)
        elif self.generator and self.generator.on:
            self.post(self.sense, 0.0)
            self.enable(self.sense)
            self.settle()
            self.disable(self.generator)
            self.settle()
            self.post(self.sense, volts)
        else:
            self.post(self.sense, volts)
            self.enable(self.sense)

    def hand_to_generator(self) -> None:
        """Both are at 0 V while they overlap, so that the pin never floats."""
        assert self.generator is not None
        if not self.generator.on:
            self.post(self.sense, 0.0)
            self.settle()
            self.enable(self.generator)
            self.settle()
            self.disable(self.sense)
            self.settle()

    # Power

    def configure(self) -> None:
        for lead in self.cells.values():
            floating = lead.role is Role.UPPER_CELL
            charged = 1 if lead is self.top else 2  # the lower of two cells charges both capacitors
            lead.configure(Quantity.VOLTS, self.reach.cell_v, self._cell_limit_a * charged**0.7, floating=floating)
            lead.s_per_v = 1.2 * charged * self.bench.wiring.filter_farad(Line.VDD) / lead.limit
        self.sense.configure(Quantity.VOLTS, self.reach.sense_v, SENSE_LIMIT_A)
        if self.generator and not self.part.senses_at_pack:
            self.generator.configure(Quantity.VOLTS, self.reach.pulse_v, SENSE_LIMIT_A)
        if (load := self.leads.get(Role.LOAD)) and self.reach.load_a:
            load.configure(Quantity.AMPS, min(self.reach.load_a, load.spec.max_current_a), 0.0)

    def connect(self, routes: Routes) -> None:
        """Switch cold. Afterwards the cells and the sense pin are at 0 V if the routes reach them, and else off."""
        self.zero()
        if self.router.needs_hands(routes) or not routes & _POWERED:
            self.outputs_off()
        self.configure()
        self.router.connect(routes)
        if routes & _POWERED:
            for lead in (*self.cells.values(), self.sense):
                self.enable(lead)
            self.settle()

    def zero(self) -> None:
        for role in (Role.LOAD, Role.PROBE):
            if lead := self.leads.get(role):
                self.disable(lead)
                self.post(lead, 0.0)
        if any(lead.on for lead in self.cells.values()) and self.router.routes & _POWERED:
            self.hold_sense(0.0)
        self.settle()
        for lead in (*reversed(self.cells.values()), *self.leads.values()):
            self.post(lead, 0.0, gather=self.part.cells == 1)
        self.settle()
        self.unit.protection = None

    def outputs_off(self) -> None:
        for lead in self.leads.values():
            self.disable(lead)
        self.settle()

    def power_down(self) -> None:
        """Nothing asks it to stop: it is what stopping does."""
        self._stoppable = False
        try:
            self.zero()
            self.outputs_off()
            self.router.open_relays()
        finally:
            self._stoppable = True

    def forget(self) -> None:
        """After the rig was made safe."""
        self._unsettled.clear()
        self.router.routes = frozenset()
        for lead in self.leads.values():
            lead.forget()


_POWERED = frozenset({Route.ONE_CELL, Route.TWO_CELLS, Route.ONE_CELL_AMMETER, Route.TWO_CELLS_AMMETER})
