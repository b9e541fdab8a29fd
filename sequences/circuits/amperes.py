"""Trip currents and their delays by single pulses of the electronic load, each watched on the scope."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from instruments.roles import Trigger, View
from instruments.wiring import PROBE_OHM, SCOPE_CHANNELS, Line, Role
from limits.functions import Function as F
from limits.part import Parameter
from sequences import states
from sequences.capture import Shot, arm, take
from sequences.circuits.fets import implied_trip_a
from sequences.circuits.supply import resistance
from sequences.energy import BUDGET_J
from sequences.reading import Estimate, Reading, Traces, WrongState
from sequences.search import first_guess, for_verdict, search
from sequences.socket import Socket
from sequences.unit_state import JITTER, NORMAL, Timing

UNAUDITED = 0.012  # nothing checks the load's current during a unit, so its U allows for this much drift
RECOVERY_LIMIT_A = 0.05  # the sense source must outpull a load that is set to zero
LOAD_OFF = Estimate(1e-6, 0.3e-6)  # siemens
OFF_SHARE = 0.65  # of the loop's supply, across FETs that have turned off
OVERDRIVE = 1.03
_DELAYS = {
    F.OVERCURRENT_TRIP: F.OVERCURRENT_DELAY,
    F.OVERCURRENT2_TRIP: F.OVERCURRENT2_DELAY,
    F.SHORT_TRIP: F.SHORT_DELAY,
    F.CHARGE_CURRENT_TRIP: F.CHARGE_CURRENT_DELAY,
}


@dataclass
class _Pulser:
    dut: Socket
    sign: float
    traces: Traces = ()
    least_tripping_a: float | None = None  # of the last search

    def __post_init__(self) -> None:
        part = self.dut.part
        self.load = self.dut.leads[Role.LOAD]
        self.ohm = max(row.band.high for row in part.rows(F.ON_RESISTANCE))
        supply_v = self.dut.bench.wiring.power_supply_v
        self.output = replace(
            self.dut.discharge if self.sign > 0 else self.dut.charge,
            level_v=self.sign * OFF_SHARE * supply_v,
            off_above=self.sign > 0,
            low_v=-1.1 * supply_v,
            high_v=1.1 * supply_v,
        )

    def pulse(
        self, row: Parameter, amps: float, width_s: float, hold_v: float | None = None, then: float | None = None
    ) -> Estimate | None:
        """The delay to the trip, if there was one. The load is slow to set, so it is told the likely next level."""
        for _ in range(2):
            shot = self._shoot(row, amps, width_s, hold_v, then)
            if not shot.is_off(shot.seen.start_s):
                off_s = shot.switch_time(True, 0.0, width_s + 2 * self.load.edge_s)
                self.traces = shot.traces if off_s is not None or not self.traces else self.traces
                if off_s is None:
                    return None
                self.dut.unit.protection = F.OVERCURRENT_DETECT, row.cell
                # The trigger lies low on the pulse's edge, and the threshold high on it.
                edge_s = self.load.edge_s * amps / self.load.range.full_scale
                return shot.delay(Estimate(0.4 * edge_s, 0.3 * edge_s), off_s)
            self.dut.unit.protection = None
        raise WrongState("the FETs were off before the pulse")

    def _shoot(self, row: Parameter, amps: float, width_s: float, hold_v: float | None, then: float | None) -> Shot:
        dut, load = self.dut, self.load
        width_s = min(width_s, BUDGET_J / (amps**2 * self.ohm))
        dut.check(dut.sense, [0.0, self.sign * dut.bench.wiring.power_supply_v])
        load.source.load_pulse(load.setting(amps), width_s)
        # The sense line shows the FETs' drop finely enough to trigger on. It clips at a trip, and is not read.
        least_v = self.sign * row.band.low * min(each.band.low for each in dut.part.rows(F.ON_RESISTANCE))
        view = View(SCOPE_CHANNELS[Line.SENSE], *sorted((-0.2 * least_v, 2 * least_v)))
        step_s = min(dut.part.need(_DELAYS[row.function]).window / 60, width_s / 400)
        length_s = width_s + 4 * load.edge_s
        arm(dut, view, Trigger(view.channel, 0.35 * least_v, self.sign > 0), self.output, 20 * step_s, length_s, step_s)
        if dut.unit.protection != NORMAL or dut.top.level != row.at.cell_v:
            dut.sense.set_limit(RECOVERY_LIMIT_A)
            if dut.unit.protection is None:
                states.recover(dut)
            dut.bias(row.at.cell_v, dut.part.behaviour.rest_v if dut.part.senses_at_pack else dut.rest_v)
            dut.wait(max(states.dwell_s(dut, each) for each in _RELEASES))
            dut.unit.protection = NORMAL
        if hold_v is not None:
            dut.sense.set_limit(1e-3)
        dut.hold_sense(hold_v)
        dut.settle()
        dut.touch(load)
        dut.enable(load)
        dut.settle()

        def fire() -> None:
            load.source.fire()
            dut.wait(length_s)
            if then is not None:
                load.source.load_pulse(load.setting(then), width_s)

        return take(dut, fire, 0.0, self.output, None, load.edge_s)

    def width_s(self, row: Parameter) -> float:
        """One width for both directions where their delays are alike, which saves a setting."""
        own = self.dut.part.need(_DELAYS[row.function]).band
        first = self.dut.part.need(F.OVERCURRENT_DELAY).band
        delay = first if own.high <= first.high <= 2 * own.high else own
        return 1.05 * delay.high + 0.3 * delay.width + self.load.edge_s

    def first_trial_a(self, row: Parameter) -> float | None:
        guess = first_guess(self.dut.unit, row, implied_trip_a(self.dut, row))
        return guess.value - guess.uncertainty if guess else None

    def threshold(
        self,
        row: Parameter,
        width_s: float,
        then: Callable[[float], float | None],
        faster_than_s: float = 1e9,
        floor_a: float = 0.0,
    ) -> Reading:
        """`then` gives the level that will follow, if the search ends with a trip at the one that it is passed."""

        def trips(amps: float) -> bool:
            following = None if not unit.fast else 2 * expected - amps if amps < expected else then(amps)
            delay = self.pulse(row, amps, width_s, then=following)
            if delay:
                self.least_tripping_a = amps
            return delay is not None and delay.value < faster_than_s

        unit, expected = self.dut.unit, implied_trip_a(self.dut, row)
        error = self.load.error(expected, pulsed=True) + UNAUDITED * expected
        near = max(row.band.low - row.band.width / 2, 0.6 * row.band.low, floor_a)
        far = min(row.band.high + row.band.width / 2, self.load.span)
        self.traces, self.least_tripping_a = (), None
        outcome = search(trips, near, far, for_verdict(unit, row, error), "A", guess=first_guess(unit, row, expected))
        found, note = outcome.estimate, outcome.note and f"the FETs {outcome.note}"
        error = self.load.error(found.value, pulsed=True) + UNAUDITED * found.value if found else error
        return Reading(row, found and found.widened(error), "pulse bisection", note, self.traces)

    def delay(
        self, trip: Parameter, amps: float, width_s: float, hold_v: float | None = None, then: float | None = None
    ) -> Reading:
        row = self.dut.part.need(_DELAYS[trip.function])
        self.traces = ()
        found = self.pulse(trip, amps, width_s, hold_v, then)
        if found:
            self.dut.unit.timings[row.function] = Timing(found, self.dut.vdd_v)
        note = "" if found else f"the FETs did not turn off within {width_s:.3g} s"
        return Reading(row, found, "pulse", note, self.traces, f"{row.condition}, {amps:.3g} A")


def _sure_a(row: Parameter) -> float:
    """Enough to trip every good chip."""
    return row.band.high + 0.3 * row.band.width


def set_ahead(dut: Socket) -> None:
    """Posts. The load is slow to set, so it is told its first pulse while it is off and other circuits run."""
    row = dut.part.row(F.CHARGE_CURRENT_TRIP)
    if dut.part.senses_at_pack and Role.LOAD in dut.leads and row and dut.unit.wants(row):
        pulser = _Pulser(dut, -1.0)
        if amps := pulser.first_trial_a(row):
            pulser.load.source.load_pulse(pulser.load.setting(amps), pulser.width_s(row))


def charge_pulses(dut: Socket) -> Iterator[Reading]:
    pulser = _Pulser(dut, -1.0)
    for row in dut.part.rows(F.CHARGE_CURRENT_TRIP):
        yield from _level_and_delay(pulser, row)


def discharge_pulses(dut: Socket) -> Iterator[Reading]:
    pulser, part = _Pulser(dut, 1.0), dut.part
    for row in part.rows(F.OVERCURRENT_TRIP):
        if part.senses_at_pack and row is part.row(F.OVERCURRENT_TRIP):
            yield from _two_levels(pulser, row)
        else:
            yield from _level_and_delay(pulser, row)
    for row in part.rows(F.SHORT_TRIP):
        yield from _level_and_delay(pulser, row)


def _level_and_delay(pulser: _Pulser, row: Parameter) -> Iterator[Reading]:
    unit, part, width_s = pulser.dut.unit, pulser.dut.part, pulser.width_s(row)
    timed = part.senses_at_pack and unit.wants(part.need(_DELAYS[row.function]))
    if unit.wants(row):
        yield pulser.threshold(row, width_s, lambda _: _sure_a(row) if timed else None)
    if timed:
        yield pulser.delay(row, _sure_a(row), width_s)


def _two_levels(pulser: _Pulser, row: Parameter) -> Iterator[Reading]:
    """A second over-current level shows only by tripping sooner than this same chip's first."""
    unit, part = pulser.dut.unit, pulser.dut.part
    second, pulldown = part.row(F.OVERCURRENT2_TRIP), part.row(F.PULLDOWN)
    second_rows = [each for each in (second, part.row(F.OVERCURRENT2_DELAY)) if each and unit.wants(each)]
    if not (second_rows or any(map(unit.wants, (row, part.row(F.OVERCURRENT_DELAY), pulldown)))):
        return
    width_s = pulser.width_s(row)
    yield (threshold := pulser.threshold(row, width_s, lambda amps: OVERDRIVE * amps))
    # Just enough to trip this chip, so that a second level above it stays out of the delay.
    amps = OVERDRIVE * pulser.least_tripping_a if pulser.least_tripping_a else _sure_a(row)
    hold_v = pulldown.at.sense_v if pulldown and unit.wants(pulldown) else None
    yield (first := pulser.delay(row, amps, width_s, hold_v))
    if pulldown and hold_v is not None:
        yield _pulldown(pulser, pulldown, hold_v)
    if second is None or not second_rows:
        return
    quick = pulser.delay(second, _sure_a(second), width_s, then=pulser.first_trial_a(second))
    if first.estimate is None or quick.estimate is None:
        yield from (
            replace(quick, row=each, estimate=None, note="the first level has no delay") for each in second_rows
        )
    elif first.estimate.value - quick.estimate.value < 2.5 * (
        first.estimate.uncertainty + JITTER * quick.estimate.value
    ):
        note = f"cannot be told from outside: the chip trips no sooner than by {first.row.symbol}"
        yield from (replace(quick, row=each, estimate=None, note=note, undecidable=True) for each in second_rows)
    else:
        yield quick
        if unit.wants(second):
            middle_s = (first.estimate.value + quick.estimate.value) / 2
            floor_a, short = threshold.estimate.value if threshold.estimate else 0.0, part.row(F.SHORT_TRIP)
            then_a = pulser.first_trial_a(short) if short else None
            yield pulser.threshold(second, width_s, lambda _: then_a, middle_s, floor_a)


def _pulldown(pulser: _Pulser, row: Parameter, hold_v: float) -> Reading:
    """The sense source has held the pin since the trip. It also feeds the loop's bleed resistor."""
    dut, wiring = pulser.dut, pulser.dut.bench.wiring
    dut.disable(pulser.load)
    dut.settle()
    across_v = wiring.power_supply_v - hold_v
    stray = Estimate(hold_v / wiring.bleed_ohm, 0.002 * hold_v / wiring.bleed_ohm)
    stray = stray.plus(Estimate(across_v * LOAD_OFF.value, across_v * LOAD_OFF.uncertainty), -1)
    stray = stray.plus(Estimate(2 * hold_v / PROBE_OHM, 0.0))
    try:
        return resistance(dut, row, 0.0, stray)
    except WrongState as state:
        return Reading(row, None, "V/I", str(state))


_RELEASES = (F.OVERCURRENT_RELEASE_DELAY, F.CHARGE_CURRENT_RELEASE_DELAY)
