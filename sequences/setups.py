"""The few relay or lead settings that a unit goes through, and how the bench gets from one to the next."""

from collections.abc import Callable
from enum import StrEnum

from instruments.bench import Bench
from instruments.rig import Rig
from instruments.wiring import Connection, Role, Route
from limits.part import Part
from sequences.lead import reads_microamps

Routes = frozenset[Route]
Rewire = Callable[[str, Routes], None]
"""Shows the operator an instruction, and returns once those routes are made."""


class Setup(StrEnum):
    QUIET = "quiet"  # no scope probe, so that small currents are the chip's own
    TIMING = "timing"
    FETS = "FETs"
    LOAD_CHARGE = "charge pulses"
    LOAD_DISCHARGE = "discharge pulses"


def top_role(part: Part) -> Role:
    return Role.UPPER_CELL if part.cells == 2 else Role.LOWER_CELL


def uses_ammeter(part: Part, bench: Bench) -> bool:
    return not reads_microamps(bench.source(top_role(part))) and bench.meter is not None


def routes_of(setup: Setup, part: Part, bench: Bench) -> Routes:
    """All that the setup would use. `Router` leaves out what the bench does not have."""
    two = part.cells == 2
    cells = Route.TWO_CELLS if two else Route.ONE_CELL
    has_sense_pin = part.integrated and not part.senses_at_pack
    if setup is Setup.QUIET:
        if uses_ammeter(part, bench):
            supply = [Route.TWO_CELLS_AMMETER if two else Route.ONE_CELL_AMMETER]
        else:
            supply = [cells, Route.METER_AUDIT]
        probe = Route.PROBE_CHARGE if has_sense_pin else Route.PROBE_DISCHARGE
        return frozenset([*supply, Route.SENSE, Route.PROBE_EARTH, probe])
    routes = {cells, Route.SENSE, Route.SCOPE_SENSE, Route.SCOPE_CHARGE}
    if setup is Setup.TIMING:
        routes |= {Route.SCOPE_VDD, Route.METER_AUDIT}
        routes |= set() if part.senses_at_pack else {Route.GENERATOR}
        routes |= set() if part.integrated else {Route.PROBE_EARTH, Route.PROBE_CHARGE, Route.SCOPE_DISCHARGE}
        return frozenset(routes | ({Route.PULLUP} if has_sense_pin else set()))
    power = {
        Setup.FETS: {Route.POWER_PROBE, Route.METER_PACK},
        Setup.LOAD_DISCHARGE: {Route.POWER_DISCHARGE},
        Setup.LOAD_CHARGE: {Route.POWER_CHARGE},
    }
    return frozenset(routes | power[setup] | ({Route.SENSE_TO_PACK} if has_sense_pin else set()))


class Router:
    """The caller has every source at zero, and off if `needs_hands`."""

    def __init__(self, rig: Rig, rewire: Rewire) -> None:
        self.routes: Routes = frozenset()
        self._rig, self._wiring, self._rewire = rig, rig.bench.wiring, rewire
        self._available = self._wiring.routes
        self._leads: tuple[Connection, ...] | None = None  # unknown until the operator has been asked once

    def needs_hands(self, routes: Routes) -> bool:
        return any(each.by_hand for each in self._wiring.connections) and self._by_hand(routes) != self._leads

    def connect(self, routes: Routes) -> None:
        routes &= self._available
        if self.needs_hands(routes):
            self.open_relays()
            leads = self._by_hand(routes)
            message, self._leads = self._instruction(leads), None
            self._rewire(message, routes)
            self._leads = leads
        if self._rig.switch:
            self._rig.switch.connect_only(frozenset(each.relay for each in self._wiring.made_by(routes) if each.relay))
        self.routes = routes

    def open_relays(self) -> None:
        """Leads stay where they are."""
        self.routes = frozenset()
        if self._rig.switch:
            self._rig.switch.connect_only(frozenset())

    def _by_hand(self, routes: Routes) -> tuple[Connection, ...]:
        return tuple(each for each in self._wiring.made_by(routes) if each.by_hand)

    def _instruction(self, leads: tuple[Connection, ...]) -> str:
        present = self._leads or ()
        steps = ["Take off every movable lead."] if self._leads is None else []
        for verb, moved, kept in (("Take off", present, leads), ("Connect", leads, present)):
            if names := [str(each) for each in moved if each not in kept]:
                steps.append(f"{verb}: {'; '.join(names)}.")
        return "The outputs are off. " + " ".join(steps)
