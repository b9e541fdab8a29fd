"""The order in which a unit's circuits run: by setup, and within one so that each starts where the last left off."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from instruments.bench import Bench
from instruments.wiring import Line, Role, Route
from limits.functions import Function as F
from limits.part import RELEASES, Parameter, Part
from sequences import probes, states
from sequences.calibration import audit
from sequences.checks import CONTACT, RELEASE_RULE, WAKES
from sequences.circuits import amperes, cells, contact, fets, levels, sense, supply, thermistor, waking
from sequences.lead import reads_microamps
from sequences.reading import ContactError, Reading, WrongState, check
from sequences.setups import Setup, routes_of
from sequences.socket import Socket

POWER = "power and relays"


@dataclass(frozen=True)
class Circuit:
    name: str
    setup: Setup
    run: Callable[[Socket], Iterator[Reading]]
    functions: tuple[F, ...]
    last_resort: bool = True  # False: a later circuit takes the rows that it leaves

    def rows(self, part: Part) -> list[Parameter]:
        rows = [row for function in self.functions for row in part.rows(function)]
        return [*rows, RELEASE_RULE] if F.RELEASE_RULE in self.functions else rows


def checks_contact(part: Part, bench: Bench) -> bool:
    return Role.PROBE in bench.roles and {Route.PROBE_EARTH, *contact.check_routes(part)} <= bench.wiring.routes


def circuits(part: Part, bench: Bench) -> list[Circuit]:
    quiet, timing = Setup.QUIET, Setup.TIMING
    if part.senses_at_pack:
        glances = reads_microamps(bench.source(Role.SENSE))
    else:
        glances = (
            Role.PROBE in bench.roles and routes_of(quiet, part, bench) - {Route.METER_AUDIT} <= bench.wiring.routes
        )
    steady = quiet if glances else timing
    flat = quiet if part.integrated else timing
    charging, discharging = ((detect, level, hysteresis) for detect, (level, hysteresis, _) in RELEASES.items())
    by_pin = [
        Circuit("over-current", timing, sense.overcurrent, _OVERCURRENT),
        Circuit("charge current", timing, sense.charge_current, _CHARGE_CURRENT),
        Circuit("short circuit", timing, sense.short_circuit, (F.SHORT_DETECT, F.SHORT_DELAY)),
        Circuit("sense resistors", quiet, supply.pulldown, (F.PULLDOWN,)),
        Circuit("trip currents", Setup.FETS, fets.trip_currents, tuple(fets.TRIPS), last_resort=False),
    ]
    discharge = (F.OVERCURRENT_TRIP, F.OVERCURRENT2_TRIP, F.SHORT_TRIP)
    discharge_delays = (F.OVERCURRENT_DELAY, F.OVERCURRENT2_DELAY, F.SHORT_DELAY, F.PULLDOWN)
    at_pack = part.senses_at_pack
    return [
        Circuit("output levels", quiet, levels.discharge_high, (F.DISCHARGE_HIGH,)),
        Circuit("FETs", quiet, fets.off_leakage, (F.OFF_LEAKAGE,)),
        Circuit("thermistor", quiet, thermistor.trip_resistance, (F.TEMPERATURE_TRIP,)),
        Circuit("delay shortening", quiet, levels.delay_shortening, (F.DELAY_SHORTENING,)),
        Circuit("FETs", Setup.FETS, fets.on_resistance, (F.ON_RESISTANCE,)),
        Circuit("output levels", timing, levels.charge_high, (F.CHARGE_HIGH,)),
        *([] if at_pack else by_pin),
        Circuit("sense resistors", quiet, supply.pullup, (F.PULLUP,)),
        Circuit("output levels", quiet, levels.discharge_low, (F.DISCHARGE_LOW,)),
        Circuit("supply currents", quiet, supply.standby_current, (F.STANDBY_CURRENT,)),
        Circuit("release rule", steady, waking.release_rule, (F.RELEASE_RULE,)),
        Circuit("charger detection", steady, waking.charger_detect, (F.CHARGER_DETECT,)),
        Circuit("supply currents", quiet, supply.supply_current, (F.SUPPLY_CURRENT,)),
        Circuit("over-discharge", timing, cells.overdischarge, (*discharging, *_DISCHARGE_DELAYS)),
        Circuit("over-charge", timing, cells.overcharge, (*charging, *_CHARGE_DELAYS)),
        Circuit("output levels", timing, levels.charge_low, (F.CHARGE_LOW,)),
        Circuit("0 V charging", flat, levels.zero_volt_charge, (F.ZERO_VOLT_CHARGE,)),
        Circuit("0 V charging", flat, levels.zero_volt_inhibit, (F.ZERO_VOLT_INHIBIT,)),
        Circuit("FETs", Setup.FETS, fets.diode_voltage, (F.DIODE_VOLTAGE,)),
        Circuit(
            "trip currents", Setup.LOAD_DISCHARGE, amperes.discharge_pulses, discharge + discharge_delays * at_pack
        ),
        Circuit(
            "trip currents",
            Setup.LOAD_CHARGE,
            amperes.charge_pulses,
            (F.CHARGE_CURRENT_TRIP,) + (F.CHARGE_CURRENT_DELAY,) * at_pack,
        ),
    ]


_OVERCURRENT = (F.OVERCURRENT_DETECT, F.OVERCURRENT_RELEASE, F.OVERCURRENT_DELAY, F.OVERCURRENT_RELEASE_DELAY)
_CHARGE_CURRENT = (F.CHARGE_CURRENT_DETECT, F.CHARGE_CURRENT_DELAY, F.CHARGE_CURRENT_RELEASE_DELAY)
_CHARGE_DELAYS = (F.OVERCHARGE_DELAY, F.OVERCHARGE_RELEASE_DELAY)
_DISCHARGE_DELAYS = (F.OVERDISCHARGE_DELAY, F.OVERDISCHARGE_RELEASE_DELAY)


class _Ended(Exception):
    pass


class Program:
    """Runs one unit, leaving its readings in `dut.unit`. They count only if `run` returns. The caller powers down."""

    def __init__(self, dut: Socket, go_on: Callable[[Reading], bool]) -> None:
        self.times: dict[str, float] = {}
        self._dut, self._go_on = dut, go_on
        self._checks_contact = checks_contact(dut.part, dut.bench)
        self._isolated = self._floated = False

    def run(self) -> None:
        dut = self._dut
        if self._checks_contact:
            with self.timed("contact"):
                contact.check_contacts(dut)
            self._keep(check(CONTACT, True))
        everything = circuits(dut.part, dut.bench)
        # Where leads are moved by hand, start with the setup that is already wired.
        setups = sorted(Setup, key=lambda each: dut.router.needs_hands(routes_of(each, dut.part, dut.bench)))
        try:
            for setup in setups:
                self._run_setup(setup, [each for each in everything if each.setup is setup])
            if dut.unit.wants(WAKES):
                self._run_setup(Setup.TIMING, [], anyway=True)
        except _Ended:
            with self.timed("audit"):
                audit(dut)
        if self._checks_contact:
            with self.timed("contact"):  # again, which also proves the probe SMU
                contact.check_contacts(dut)
                if self._floated:
                    contact.check_floating(dut)

    @contextmanager
    def timed(self, name: str) -> Iterator[None]:
        began_s = self._dut.clock.now()
        try:
            yield
        finally:
            self.times[name] = self.times.get(name, 0.0) + self._dut.clock.now() - began_s

    def _keep(self, reading: Reading) -> None:
        unit = self._dut.unit
        if unit.wants(reading.row):
            unit.readings[reading.row.symbol] = reading
            if not self._go_on(reading):
                raise _Ended

    def _wanted(self, circuit: Circuit) -> list[Parameter]:
        return list(filter(self._dut.unit.wants, circuit.rows(self._dut.part)))

    def _run_setup(self, setup: Setup, chosen: list[Circuit], anyway: bool = False) -> None:
        dut = self._dut
        chosen = [each for each in chosen if self._wanted(each) and self._can_run(each)]
        if not (chosen or anyway):
            return
        self._floated |= setup is Setup.FETS
        small = any(probes.UPSET.intersection(each.functions) for each in chosen)
        lines: list[Line] = []
        with self.timed(POWER):
            routes = routes_of(setup, dut.part, dut.bench)
            if self._isolated:
                dut.connect(routes)
            else:
                contact.check_outputs(dut, routes)
                contact.check_isolation(dut)
                self._isolated = True
            states.power_up(dut)
            # Two outputs need a setup each. Integrated FETs show the same in both.
            if setup is Setup.QUIET or (setup is Setup.TIMING and (dut.unit.wants(WAKES) or not dut.part.integrated)):
                self._check_wakes()
            if setup is Setup.FETS:
                amperes.set_ahead(dut)
        for circuit in chosen:
            with self.timed(circuit.name):
                if small and circuit is chosen[-1]:  # by when the currents have cleared what they can
                    lines = probes.arm(dut)
                self._run_circuit(circuit)
        with self.timed("audit"):
            with suppress(WrongState):  # a chip that cannot be over-discharged has failed its own rows already
                probes.look(dut, lines)
            audit(dut)

    def _can_run(self, circuit: Circuit) -> bool:
        """A trip current goes to whichever of the probe SMU and the load the bench has."""
        bench = self._dut.bench
        role = {Setup.FETS: Role.PROBE, Setup.LOAD_DISCHARGE: Role.LOAD, Setup.LOAD_CHARGE: Role.LOAD}.get(
            circuit.setup
        )
        power = routes_of(circuit.setup, self._dut.part, bench) & _POWER_ROUTES
        return role is None or (role in bench.roles and power <= bench.wiring.routes)

    def _check_wakes(self) -> None:
        dut = self._dut
        if off := waking.paths_left_off(dut):
            states.check_compliance(dut)
            note = f"{' and '.join(off)} stayed off at the idle bias"
            if not self._checks_contact:
                raise ContactError(f"{note.capitalize()}, and this bench cannot tell that from a bad contact.")
            dut.unit.readings.pop(WAKES.symbol, None)
            dut.unit.readings[WAKES.symbol] = reading = check(WAKES, False, note)
            self._go_on(reading)
            raise _Ended
        if dut.has(Route.SCOPE_CHARGE) or dut.probed_line or dut.sense.reads:
            self._keep(check(WAKES, True))

    def _run_circuit(self, circuit: Circuit) -> None:
        try:
            for reading in circuit.run(self._dut):
                self._keep(reading)
        except WrongState as state:
            self._dut.unit.protection = None
            for row in self._wanted(circuit) if circuit.last_resort else []:
                self._keep(Reading(row, None, "", str(state)))


_POWER_ROUTES = frozenset({Route.POWER_PROBE, Route.POWER_DISCHARGE, Route.POWER_CHARGE})
