"""What each row needs of a bench, and how well that bench should measure it, from the drivers' declarations alone."""

import math
from dataclasses import dataclass

from instruments.bench import Bench
from instruments.specs import Range, SourceSpec, range_for
from instruments.wiring import Role, Route
from limits.functions import Cell
from limits.functions import Function as F
from limits.part import RELEASES, Parameter, Part
from sequences.calibration import LEAK_STABILITY, METER_ROUTES, UNMEASURED_LEAK_SIEMENS
from sequences.circuits.amperes import UNAUDITED
from sequences.circuits.sense import longest_pulse_s, makes_short_step
from sequences.lead import reads_microamps, source_error
from sequences.reach import TRIP_CURRENTS, reach_of
from sequences.reference import SAMPLES_IN_A_WINDOW
from sequences.search import COARSE, FINE
from sequences.setups import Setup, routes_of, top_role, uses_ammeter
from sequences.sweep import RAMP_STEP, TRAIN_STEP, can_sweep
from sequences.unit_state import JITTER, THRESHOLD_NOISE_V

WORST_SHARE = 0.25  # of the window: with more uncertainty than this, a bench cannot judge the row
_OPTIONAL = frozenset(
    {Route.METER_AUDIT, Route.GENERATOR, Route.PROBE_EARTH, Route.PROBE_CHARGE, Route.PROBE_DISCHARGE}
)
_THRESHOLD_OF_DELAY = {
    F.OVERCHARGE_DELAY: F.OVERCHARGE_DETECT,
    F.OVERCHARGE_RELEASE_DELAY: F.OVERCHARGE_DETECT,
    F.OVERDISCHARGE_DELAY: F.OVERDISCHARGE_DETECT,
    F.OVERDISCHARGE_RELEASE_DELAY: F.OVERDISCHARGE_DETECT,
    F.OVERCURRENT_DELAY: F.OVERCURRENT_DETECT,
    F.OVERCURRENT_RELEASE_DELAY: F.OVERCURRENT_DETECT,
    F.SHORT_DELAY: F.SHORT_DETECT,
    F.CHARGE_CURRENT_DELAY: F.CHARGE_CURRENT_DETECT,
    F.CHARGE_CURRENT_RELEASE_DELAY: F.CHARGE_CURRENT_DETECT,
}
_LEVELS = (F.CHARGE_HIGH, F.CHARGE_LOW, F.DISCHARGE_HIGH, F.DISCHARGE_LOW)
_CELL_LEVELS = (*RELEASES, *(each for level, hysteresis, _ in RELEASES.values() for each in (level, hysteresis)))
_SENSE_LEVELS = (F.OVERCURRENT_DETECT, F.OVERCURRENT_RELEASE, F.CHARGE_CURRENT_DETECT, F.SHORT_DETECT)


class Lacks(Exception):
    """Says what instrument or wiring would add the row."""


@dataclass(frozen=True)
class Forecast:
    uncertainty: float
    method: str
    remark: str = ""


@dataclass(frozen=True)
class Needs:
    part: Part
    bench: Bench
    fast: bool

    def forecast(self, row: Parameter) -> Forecast:
        """Raises `Lacks`."""
        for cell in self.part.cell_names:
            self._range(_cell_role(cell))
        found = self._forecast(row)
        if found.uncertainty > WORST_SHARE * row.window:
            on_cell = row.function.startswith(("overcharge_", "overdischarge_"))
            role = f"as {_cell_role(row.cell)}" if on_cell else "or a finer instrument on that pin"
            raise Lacks(
                f"this bench would measure it only to {found.uncertainty / row.window:.0%} of its window; needs an SMU "
                f"{role}" + ("" if self.bench.meter else ", or a meter to correct the source")
            )
        return found

    def _forecast(self, row: Parameter) -> Forecast:
        function, at_pack = row.function, self.part.senses_at_pack
        on_cell = function.startswith(("overcharge_", "overdischarge_"))
        if function is F.RELEASE_RULE:
            self._routes(Setup.TIMING)
            return Forecast(0.0, "check")
        if function in _CELL_LEVELS or function in _SENSE_LEVELS:
            return self._threshold(row, _cell_role(row.cell) if on_cell else Role.SENSE)
        if function in TRIP_CURRENTS or (at_pack and not on_cell and (row.unit == "s" or function is F.PULLDOWN)):
            return self._amperes(row)
        if row.unit == "s":
            return self._delay(row, _cell_role(row.cell) if on_cell else Role.SENSE)
        if function in (F.SUPPLY_CURRENT, F.STANDBY_CURRENT):
            return self._supply_current(row)
        if function in (F.PULLUP, F.PULLDOWN):
            self._routes(Setup.QUIET)
            self._sense_smu()
            return Forecast((0.02 if at_pack else 0.004) * row.band.nominal, "V/I")
        if function in (F.ON_RESISTANCE, F.DIODE_VOLTAGE):
            self._probe(Route.POWER_PROBE, amps=row.at.current_a or 0.0)
            if self.bench.meter is None:
                raise Lacks("needs a meter, for four wires")
            self._routes(Setup.FETS)
            return Forecast(0.01 * row.band.nominal, "four wires")
        return self._steady(row)

    def _steady(self, row: Parameter) -> Forecast:
        function, part = row.function, self.part
        self._routes(Setup.QUIET)
        self._routes(Setup.TIMING)
        bracket = (COARSE if self.fast else FINE) * row.window / 2
        if part.senses_at_pack:
            self._sense_smu()
        if part.senses_at_pack and function is not F.TEMPERATURE_TRIP:
            return Forecast(bracket, "bisection")
        on_discharge = (F.DISCHARGE_HIGH, F.DISCHARGE_LOW, F.DELAY_SHORTENING, F.TEMPERATURE_TRIP)
        on_charge = function not in on_discharge and (part.integrated or function is not F.CHARGER_DETECT)
        probe = self._probe(Route.PROBE_CHARGE if on_charge else Route.PROBE_DISCHARGE, volts=row.at.to_v or 0.0)
        if function in _LEVELS:
            reach = reach_of(part, True).cell_v * part.cells
            on = range_for(probe.read_v, reach) or probe.read_v[-1]
            error_v = on.bound(row.at.cell_v * part.cells) + 1e-4 * on.full_scale
            return Forecast(error_v / (1.0 if row.unit == "V" else row.at.current_a or 1.0), "loaded level")
        if function is F.OFF_LEAKAGE:
            return Forecast(0.01 * row.band.high, "current")
        if function is F.DELAY_SHORTENING:
            cell, sense = self._spec(top_role(part)), self._spec(Role.SENSE)
            if (
                sense.min_pulse_s is None
                or cell.setting_s + cell.fall_s > part.need(F.OVERDISCHARGE_DELAY).band.low / 4
            ):
                raise Lacks("needs SMUs on the cells and the sense pin, to act within one over-discharge delay")
        return Forecast(bracket, "bisection")

    def _threshold(self, row: Parameter, role: Role) -> Forecast:
        self._routes(Setup.TIMING)
        spec, on, pulsed = self._spec(role), self._range(role), row.function is F.SHORT_DETECT
        if pulsed:
            self._pulse(spec)
        corrected = self.bench.meter is not None and METER_ROUTES[role] in self.bench.wiring.routes
        level = self.part.idle_v if role is not Role.SENSE else row.band.nominal
        error = math.hypot(source_error(spec, on, level, corrected, pulsed), THRESHOLD_NOISE_V)
        if self._sweeps(spec):
            share = TRAIN_STEP / 2 if pulsed else 1.15 * RAMP_STEP
            return Forecast(math.hypot(error, share * row.window), "pulse train" if pulsed else "ramp")
        remark = f"the {self.bench.roles[role].model} cannot time a ramp, so the reference method is used"
        bracket = max(FINE * row.window, on.step) / 2
        return Forecast(math.hypot(error, bracket), "bisection", remark if self.fast else "")

    def _delay(self, row: Parameter, role: Role) -> Forecast:
        self._routes(Setup.TIMING)
        if row.function is F.SHORT_DELAY:
            span_v = reach_of(self.part, self._has_generator).sense_v
            swept = self._sweeps(self._spec(role)) and makes_short_step(self._spec(role), row, span_v)
            role = Role.GENERATOR if self._has_generator and not swept else role
            self._pulse(self._spec(role))
        spec = self._spec(role)
        self._range(role)
        start, end = row.at.from_v or 0.0, row.at.to_v or 0.0
        # The moment at which a slow edge passes the threshold is only as sure as the threshold is.
        band = self.part.need(_THRESHOLD_OF_DELAY[row.function], row.cell).band
        share = min(band.width / max(abs(end - start), 1e-9) + 0.04, 1.0) / 2
        edge_s = spec.rise_s if end > start else spec.fall_s
        sampling = row.window / SAMPLES_IN_A_WINDOW
        return Forecast(math.hypot(share * edge_s + sampling / 2, sampling / 2, JITTER * row.band.nominal), "step")

    def _supply_current(self, row: Parameter) -> Forecast:
        part, bench = self.part, self.bench
        top = self._spec(top_role(part))
        if not reads_microamps(top) and bench.meter is None:
            raise Lacks("needs an SMU on the cell, or a meter in series with it")
        self._routes(Setup.QUIET)
        ranges = bench.meter.read_a if bench.meter and uses_ammeter(part, bench) else top.read_a
        on = range_for(ranges, row.band.high) or ranges[-1]
        tared = Role.PROBE in bench.roles and reads_microamps(bench.source(Role.SENSE))
        leak = 1.5 * UNMEASURED_LEAK_SIEMENS * (LEAK_STABILITY if tared else 1.0) * row.at.cell_v * part.cells
        pullup, mismatch = part.row(F.PULLUP), 0.0
        if pullup and row.at.sense_v:  # a sense pin that is held at VDD is a little off it
            error_v = source_error(self._spec(Role.SENSE), self._range(Role.SENSE), row.at.sense_v, True, False)
            mismatch = 2 * error_v / pullup.band.low
        return Forecast(math.hypot(on.bound(row.band.nominal), leak, 0.0015 * row.band.nominal, mismatch), "current")

    def _amperes(self, row: Parameter) -> Forecast:
        part, bench = self.part, self.bench
        bracket = (COARSE if self.fast else FINE) * row.window / 2
        probe, reach_a = bench.source(Role.PROBE), row.band.high + row.band.width / 4
        by_smu = probe and not part.senses_at_pack and Route.POWER_PROBE in bench.wiring.routes
        if by_smu and probe and probe.max_current_a >= reach_a and probe.min_pulse_s is not None:
            self._routes(Setup.FETS)
            return Forecast(math.hypot(bracket, 0.01 * row.band.nominal), "bisection")
        load = bench.source(Role.LOAD)
        if load is None or not bench.wiring.power_supply_v:
            raise Lacks("needs an electronic load, with its own supply and power relays")
        self._routes(Setup.LOAD_CHARGE if row.function.startswith("charge_") else Setup.LOAD_DISCHARGE)
        if row.function is F.PULLDOWN:
            self._sense_smu()
            return Forecast(0.02 * row.band.nominal, "V/I")
        if row.unit == "s":
            return Forecast(math.hypot(JITTER * row.band.nominal, 3e-6), "pulse")
        if reach_a > load.max_current_a:
            raise Lacks(f"needs a load that sinks {reach_a:.3g} A")
        return Forecast(
            math.hypot(bracket, (UNAUDITED + load.pulse_gain) * row.band.nominal + 0.015), "pulse bisection"
        )

    def _sweeps(self, spec: SourceSpec) -> bool:
        return self.fast and can_sweep(spec)

    @property
    def _has_generator(self) -> bool:
        return Role.GENERATOR in self.bench.roles and Route.GENERATOR in self.bench.wiring.routes

    def _spec(self, role: Role) -> SourceSpec:
        spec = self.bench.source(role)
        if spec is None:
            raise Lacks(f"needs a {'floating ' * (role is Role.UPPER_CELL)}source as {role}")
        return spec

    def _range(self, role: Role) -> Range:
        reach = reach_of(self.part, self._has_generator)
        span = {Role.SENSE: reach.sense_v, Role.GENERATOR: reach.pulse_v}.get(role, reach.cell_v)
        on = range_for(self._spec(role).force_v, span)
        if on is None:
            raise Lacks(f"needs {span:.3g} V from {role}")
        return on

    def _pulse(self, spec: SourceSpec) -> None:
        if spec.min_pulse_s is None or spec.min_pulse_s > longest_pulse_s(self.part):
            raise Lacks("needs a source on the sense pin that can time a short pulse")

    def _sense_smu(self) -> None:
        if not reads_microamps(self.bench.source(Role.SENSE)):
            raise Lacks("needs an SMU on the sense pin")

    def _probe(self, route: Route, volts: float = 0.0, amps: float = 0.0) -> SourceSpec:
        probe = self.bench.source(Role.PROBE)
        if probe is None or route not in self.bench.wiring.routes:
            raise Lacks(f"needs an SMU as the probe, and the route {route}")
        if amps > probe.max_current_a or range_for(probe.force_v, volts) is None:
            raise Lacks(f"needs a probe SMU that gives {f'{amps:g} A' if amps else f'{volts:g} V'}")
        return probe

    def _routes(self, setup: Setup) -> None:
        if missing := routes_of(setup, self.part, self.bench) - _OPTIONAL - self.bench.wiring.routes:
            raise Lacks(f"needs the route {', '.join(sorted(missing))} in the wiring")


def _cell_role(cell: Cell) -> Role:
    return Role.UPPER_CELL if cell is Cell.UPPER else Role.LOWER_CELL
