"""A protector as its datasheet's state machine, driven by its pin voltages alone."""

import random
from collections.abc import Callable
from itertools import pairwise

from instruments.sim.circuit import Circuit
from instruments.sim.die import Die, pin_node
from instruments.sim.elements import Comparator
from instruments.sim.stages import Drivers, Fets
from instruments.sim.timer import Timer
from instruments.sim.units import SimUnit
from limits.functions import Cell, PinRole
from limits.functions import Function as F
from limits.part import RELEASES, Bound, Pin

JITTER = 0.003
DELAY_PER_VOLT = 0.03
# What no datasheet gives.
POWER_ON_V = 1.2
ASLEEP_BELOW_VDD_V = 1.0
DEFAULT_PULLUP_OHM, DEFAULT_PULLDOWN_OHM = 500e3, 50e3
DEFAULT_SUPPLY_SIEMENS, DEFAULT_STANDBY_SIEMENS = 1e-6, 2e-8
THERMISTOR_BIAS_OHM, THERMISTOR_RELEASE = 100e3, 1.4
CLAMP_KNEE_V, CLAMP_OHM = 0.55, 20.0

OVERCHARGE, OVERDISCHARGE, OVERCURRENT, CHARGE_CURRENT, HOT = (
    "overcharge",
    "overdischarge",
    "overcurrent",
    "charge current",
    "hot",
)


def _above(comparator: Comparator | None) -> bool:
    return comparator is not None and comparator.above


def _below(comparator: Comparator | None) -> bool:
    return comparator is not None and not comparator.above


class Chip:
    def __init__(
        self, circuit: Circuit, unit: SimUnit, rng: random.Random, breach: Callable[[str], None], dead: bool = False
    ) -> None:
        self.die = die = Die(circuit, unit, rng)
        self.states: set[str] = set()
        self._breach = breach
        self._behaviour = unit.part.behaviour
        self._per_volt = rng.uniform(-DELAY_PER_VOLT, DELAY_PER_VOLT)
        self._timers: dict[F | str, Timer] = {}
        for pin in dict.fromkeys(unit.part.pinout):
            self._protect(pin)
        if not dead:
            self.stage = Fets(die, self._follow_resistance, breach) if unit.part.integrated else Drivers(die)
            self._build_supply()
            self._build_cell_detectors()
            self._build_sense_detectors()
            self._build_timers()
        circuit.add(*die.elements)
        if not dead:
            self._update()

    def remove(self) -> None:
        self.die.present = False
        for timer in self._timers.values():
            timer.run(0)
        self.die.circuit.remove(*self.die.elements)

    def _protect(self, pin: Pin) -> None:
        """A rating 0.3 V beyond a rail stands for a clamp diode to that rail."""
        die, node = self.die, pin_node(pin.name)
        if pin.lowest and not pin.lowest.from_vdd and pin.lowest.volts > -CLAMP_KNEE_V:
            die.diode(die.vss, node, CLAMP_KNEE_V, CLAMP_OHM)
        if pin.highest and pin.highest.from_vdd and pin.highest.volts < CLAMP_KNEE_V:
            die.diode(node, die.vdd, CLAMP_KNEE_V, CLAMP_OHM)
        for bound, sign in ((pin.lowest, -1.0), (pin.highest, 1.0)):
            if bound:
                self._watch_rating(pin, bound, sign)

    def _watch_rating(self, pin: Pin, bound: Bound, sign: float) -> None:
        def flipped() -> None:
            if beyond.above:
                self._breach(f"{pin.name} went {'above' if sign > 0 else 'below'} its rating of {bound}")

        rail = self.die.vdd if bound.from_vdd else self.die.vss
        beyond = self.die.comparator({pin_node(pin.name): sign, rail: -sign}, sign * bound.volts, flipped, noisy=False)

    def _compare(self, high: str, low: str, threshold: float | None) -> Comparator | None:
        return None if threshold is None else self.die.comparator({high: 1.0, low: -1.0}, threshold, self._update)

    def _build_supply(self) -> None:
        die, cells = self.die, self.die.part.cells
        self._powered = self._compare(die.vdd, die.vss, POWER_ON_V)
        self._was_powered = False
        self._supply = die.branch(die.vdd, die.vss)
        self._pullup, self._pulldown = die.branch(die.sense, die.vdd), die.branch(die.sense, die.vss)
        self._pulled_up = self._compare(die.sense, die.vdd, -ASLEEP_BELOW_VDD_V)
        # The supply current is a conductance, taken from whichever row's bias is nearest.
        self._draws: dict[F, tuple[list[float], list[Comparator | None]]] = {}
        defaults = {F.SUPPLY_CURRENT: DEFAULT_SUPPLY_SIEMENS, F.STANDBY_CURRENT: DEFAULT_STANDBY_SIEMENS}
        for function, default in defaults.items():
            points = sorted((row.at.cell_v * cells, die.values[row.symbol]) for row in die.part.rows(function))
            borders = [self._compare(die.vdd, die.vss, (a + b) / 2) for (a, _), (b, _) in pairwise(points)]
            self._draws[function] = [amps / volts for volts, amps in points] or [default], borders

    def _build_cell_detectors(self) -> None:
        die, part = self.die, self.die.part
        mid = die.node(PinRole.MID) if part.cells == 2 else die.vdd
        across = {Cell.UPPER: (die.vdd, mid), Cell.LOWER: (mid, die.vss)}
        self._cells: dict[tuple[F, bool], list[Comparator | None]] = {}
        for detect, (level, hysteresis, sign) in RELEASES.items():
            for cell in part.cell_names:
                row = part.need(detect, cell)
                detect_v = die.values[row.symbol]
                release_v = die.value(level, cell) or detect_v + sign * (die.value(hysteresis, cell) or 0.0)
                for releasing, volts in ((False, detect_v), (True, release_v)):
                    # The true value holds ahead of the datasheet's series resistor, which carries the supply current.
                    if cell is part.cell_names[0]:
                        vdd_v = volts + row.at.cell_v * (part.cells - 1)
                        volts -= row.at.series_ohm * vdd_v * self._draws[F.SUPPLY_CURRENT][0][-1]
                    self._cells.setdefault((detect, releasing), []).append(self._compare(*across[cell], volts))
        inhibit_v = die.value(F.ZERO_VOLT_INHIBIT)
        self._not_inhibited = self._compare(*across[Cell.LOWER], inhibit_v)
        start_v = die.value(F.ZERO_VOLT_CHARGE)
        if start_v is None:
            start_v = abs(die.value(F.CHARGER_DETECT) or POWER_ON_V)
        self._charger_starts = self._compare(die.vdd, die.sense, start_v)

    def _build_sense_detectors(self) -> None:
        die, part, behaviour = self.die, self.die.part, self._behaviour
        self._by_current: list[tuple[Comparator, float]] = []

        def detector(by_volts: F | None, by_amps: F, sign: float) -> Comparator | None:
            if not part.senses_at_pack:
                return self._compare(die.sense, die.vss, die.value(by_volts) if by_volts else None)
            amps = die.value(by_amps)
            assert isinstance(self.stage, Fets)
            comparator = self._compare(die.sense, die.vss, amps and sign * amps * self.stage.ohm)
            if comparator and amps:
                self._by_current.append((comparator, sign * amps))
            return comparator

        self._overcurrent = detector(F.OVERCURRENT_DETECT, F.OVERCURRENT_TRIP, 1)
        self._overcurrent2 = detector(None, F.OVERCURRENT2_TRIP, 1)
        self._short = detector(F.SHORT_DETECT, F.SHORT_TRIP, 1)
        self._charge_current = detector(F.CHARGE_CURRENT_DETECT, F.CHARGE_CURRENT_TRIP, -1)
        self._load_held = self._overcurrent
        if row := part.row(F.OVERCURRENT_RELEASE):
            self._load_held = self._compare(die.sense, die.vdd, die.values[row.symbol] - row.at.cell_v * part.cells)
        levels = (behaviour.charger_below_v, die.value(F.CHARGER_DETECT), die.value(F.CHARGE_CURRENT_DETECT))
        charger_v = next((each for each in levels if each is not None), behaviour.charger_v / 2)
        self._charger = self._compare(die.sense, die.vss, charger_v)
        self._weak_charger = self._compare(die.sense, die.vss, behaviour.wakes_below_v)
        self._charger_gone = self._compare(die.sense, die.vss, behaviour.charge_current_releases_above_v) or (
            self._charger if behaviour.charger_timeout else self._charge_current
        )
        self._shortening = self._compare(die.sense, die.vss, die.value(F.DELAY_SHORTENING))
        self._thermistor: list[Comparator] = []
        if trip_ohm := die.value(F.TEMPERATURE_TRIP):
            node = die.node(PinRole.TEMPERATURE)
            die.branch(node, die.vdd, 1 / THERMISTOR_BIAS_OHM)
            for ohm in (trip_ohm, trip_ohm * THERMISTOR_RELEASE):
                share = ohm / (ohm + THERMISTOR_BIAS_OHM)
                self._thermistor.append(die.comparator({node: 1, die.vdd: -share, die.vss: share - 1}, 0, self._update))

    def _follow_resistance(self) -> None:
        """A chip that senses at its FETs trips on the current, whatever their resistance."""
        assert isinstance(self.stage, Fets)
        for comparator, amps in self._by_current:
            comparator.move(amps * self.stage.ohm)

    def _build_timers(self) -> None:
        def add(key: F | str, function: F | None, state: str, enter: bool) -> None:
            part = self.die.part
            row = part.row(function) if function else None
            delay_s = self.die.values[row.symbol] if row else self._behaviour.unstated_delay_s / 2
            stated_v = (row.at.cell_v if row else part.idle_v) * part.cells
            if row and row.at.to_v is not None and state in (OVERCHARGE, OVERDISCHARGE):
                stated_v += row.at.to_v - row.at.cell_v

            def stretch() -> float:
                return (1 + self._per_volt * (self.die.supply_v() - stated_v)) * self.die.rng.gauss(1, JITTER)

            self._timers[key] = Timer(self.die.circuit, delay_s, stretch, lambda: self._move(state, enter))

        for function, state, enter in (
            (F.OVERCHARGE_DELAY, OVERCHARGE, True),
            (F.OVERCHARGE_RELEASE_DELAY, OVERCHARGE, False),
            (F.OVERDISCHARGE_DELAY, OVERDISCHARGE, True),
            (F.OVERDISCHARGE_RELEASE_DELAY, OVERDISCHARGE, False),
            (F.OVERCURRENT_DELAY, OVERCURRENT, True),
            (F.OVERCURRENT2_DELAY, OVERCURRENT, True),
            (F.SHORT_DELAY, OVERCURRENT, True),
            (F.OVERCURRENT_RELEASE_DELAY, OVERCURRENT, False),
            (F.CHARGE_CURRENT_DELAY, CHARGE_CURRENT, True),
            (F.CHARGE_CURRENT_RELEASE_DELAY, CHARGE_CURRENT, False),
        ):
            add(function, function, state, enter)
        add("charger timeout", F.OVERCHARGE_DELAY, CHARGE_CURRENT, True)
        add("hot", None, HOT, True)
        add("cool", None, HOT, False)

    def _move(self, state: str, enter: bool) -> None:
        (self.states.add if enter else self.states.discard)(state)
        if enter and state == OVERCHARGE and self._behaviour.never_both_off:
            self.states -= {OVERDISCHARGE, OVERCURRENT}
        self._update()

    def _update(self) -> None:
        powered = _above(self._powered)
        if powered != self._was_powered:  # It comes up as from a flat cell.
            self._was_powered, self.states = powered, {OVERDISCHARGE} if powered else set()
        states = self.states
        charge = not states & {OVERCHARGE, CHARGE_CURRENT, HOT} if powered else _above(self._charger_starts)
        charge = charge and not _below(self._not_inhibited)
        discharge = powered and not states & {OVERDISCHARGE, OVERCURRENT, HOT}
        rates = self._rates(charge, discharge) if powered else {}
        for key, timer in self._timers.items():
            timer.run(rates.get(key, 0.0))
        self.stage.set(charge, discharge)

        die, change = self.die, self.die.circuit.change
        asleep = not powered or (OVERDISCHARGE in states and _above(self._pulled_up))
        siemens, borders = self._draws[F.STANDBY_CURRENT if asleep else F.SUPPLY_CURRENT]
        change(self._supply, siemens[sum(map(_above, borders))])
        # A charge over-current that ends only above VSS needs the pull-up to get there once the charger has gone.
        lifts = CHARGE_CURRENT in states and (self._behaviour.charge_current_releases_above_v or 0.0) > 0
        change(self._pullup, (OVERDISCHARGE in states or lifts) / (die.value(F.PULLUP) or DEFAULT_PULLUP_OHM))
        loaded = OVERCURRENT in states and OVERDISCHARGE not in states
        change(self._pulldown, loaded / (die.value(F.PULLDOWN) or DEFAULT_PULLDOWN_OHM))

    def _rates(self, charge: bool, discharge: bool) -> dict[F | str, float]:
        """How fast each timer runs: 0 unless its condition holds."""
        behaviour, states, cells = self._behaviour, self.states, self._cells
        too_high = any(map(_above, cells[F.OVERCHARGE_DETECT, False]))
        too_low = any(map(_below, cells[F.OVERDISCHARGE_DETECT, False]))
        charger = _below(self._charger)
        shortened = charge and _below(self._shortening)
        pace = behaviour.delay_shortening_ratio if shortened else 1.0

        discharged = not any(map(_above, cells[F.OVERCHARGE_DETECT, True]))
        recharged = all(map(_above, cells[F.OVERDISCHARGE_DETECT, True]))
        outranked = behaviour.never_both_off and too_high
        if charger:
            wakes = outranked or (not too_low if behaviour.charger_releases_at == "detect" else recharged)
        else:
            wakes = recharged and (behaviour.releases_alone or _below(self._weak_charger))
        halted = OVERDISCHARGE in states and not charger
        low_counts = too_low and OVERDISCHARGE not in states and not outranked
        low_counts = low_counts and (charge or not behaviour.never_both_off)
        both_on = charge and discharge
        watching_load = both_on and not (too_high and behaviour.overcharge_masks_overcurrent)
        # A chip that can turn both paths off puts the charging of a flat cell before its charge current detector.
        flat = too_low and not behaviour.never_both_off
        watching_charger = both_on and not flat and not (shortened and self.die.unit.shortening_masks)
        return {
            F.OVERCHARGE_DELAY: pace * (too_high and OVERCHARGE not in states and not halted),
            F.OVERCHARGE_RELEASE_DELAY: OVERCHARGE in states
            and (discharged or (_above(self._overcurrent) and not too_high)),
            F.OVERDISCHARGE_DELAY: pace * low_counts,
            F.OVERDISCHARGE_RELEASE_DELAY: OVERDISCHARGE in states and wakes,
            F.OVERCURRENT_DELAY: watching_load and _above(self._overcurrent),
            F.OVERCURRENT2_DELAY: watching_load and _above(self._overcurrent2),
            F.SHORT_DELAY: watching_load and _above(self._short),
            F.OVERCURRENT_RELEASE_DELAY: OVERCURRENT in states and _below(self._load_held),
            F.CHARGE_CURRENT_DELAY: watching_charger and _below(self._charge_current),
            F.CHARGE_CURRENT_RELEASE_DELAY: CHARGE_CURRENT in states and _above(self._charger_gone),
            "charger timeout": behaviour.charger_timeout and watching_charger and charger,
            "hot": bool(self._thermistor) and HOT not in states and not self._thermistor[0].above,
            "cool": HOT in states and self._thermistor[1].above,
        }
