"""A protector's two kinds of output: CMOS gate drivers, or a pair of FETs that heat the die."""

import math
from collections.abc import Callable

import numpy as np

from instruments.sim.die import Die
from instruments.sim.units import DEFAULT_DIODE_V, SOFT_KNEE, SOFT_OHM
from limits.functions import Function as F
from limits.functions import PinRole

AMBIENT_C = 25.0
DEFAULT_OUTPUT_OHM = 5e3
RESISTANCE_PER_K = 0.004
# The die's own heat capacity and then the package's: each a share of the thermal resistance, and a time constant.
THERMAL_POLES = ((0.12, 0.010), (0.88, 8.0))
_FELT_V = 0.004


class Drivers:
    """The charge output's low side goes to the sense pin, as it must turn off a FET whose source is there."""

    def __init__(self, die: Die) -> None:
        self._die = die
        charge, discharge = die.node(PinRole.CHARGE), die.node(PinRole.DISCHARGE)
        self._switches = [
            (die.branch(charge, die.vdd), self._siemens(F.CHARGE_HIGH)),
            (die.branch(charge, die.sense), self._siemens(F.CHARGE_LOW)),
            (die.branch(discharge, die.vdd), self._siemens(F.DISCHARGE_HIGH)),
            (die.branch(discharge, die.vss), self._siemens(F.DISCHARGE_LOW)),
        ]

    def _siemens(self, function: F) -> float:
        row = self._die.part.row(function)
        if row is None:
            return 1 / DEFAULT_OUTPUT_OHM
        value = self._die.values[row.symbol]
        if row.unit == "V":
            high = function in (F.CHARGE_HIGH, F.DISCHARGE_HIGH)
            value = (row.at.cell_v * self._die.part.cells - value if high else value) / (row.at.current_a or 1)
        return 1 / max(value, 1.0)

    def set(self, charge: bool, discharge: bool) -> None:
        for (branch, siemens), on in zip(self._switches, (charge, not charge, discharge, not discharge), strict=True):
            self._die.circuit.change(branch, siemens if on else 0.0)


class Fets:
    """Two FETs with a common drain, each with its body diode."""

    def __init__(self, die: Die, resistance_moved: Callable[[], None], breach: Callable[[str], None]) -> None:
        self._die, self._resistance_moved, self._breach = die, resistance_moved, breach
        part = die.part
        self.pack = die.node(PinRole.PACK)
        self.source = die.node(PinRole.SOURCE) if part.pin(PinRole.SOURCE) else die.vss
        self._charge, self._discharge = die.branch(self.pack, "drain"), die.branch(self.source, "drain")
        drop_v = die.value(F.DIODE_VOLTAGE) or DEFAULT_DIODE_V
        self._conductors = [self._charge, self._discharge]
        for anode in (self.pack, self.source):
            die.diode(anode, "drain", SOFT_KNEE * drop_v, SOFT_OHM)
            self._conductors.append(die.diode(anode, "drain", 0.8 * drop_v, 0.2 * drop_v))
        leak = part.row(F.OFF_LEAKAGE)
        self._off_siemens = die.values[leak.symbol] / (leak.at.to_v or 1) if leak else 1e-10
        points = sorted((row.at.cell_v, die.values[row.symbol]) for row in part.rows(F.ON_RESISTANCE))
        self._biases, self._ohms = zip(*(points or [(part.idle_v, 0.06)]), strict=True)
        self.ohm: float = self._ohms[0]
        self._on = (False, False)
        self._rises = [0.0] * len(THERMAL_POLES)
        self._felt_k = self._watts = self._tick_s = 0.0
        self._heated_s = die.circuit.now
        self._turn = 0
        across = {self.pack: 1.0, self.source: -1.0}
        self._flow = [die.comparator(across, level, self._wake, noisy=False) for level in (-_FELT_V, _FELT_V)]
        for anode in (self.pack, self.source):  # A diode may carry microamperes for long, and then amperes.
            die.comparator({anode: 1.0, "drain": -1.0}, 0.8 * drop_v, self._wake, noisy=False)
        self.hottest_c = AMBIENT_C

    def set(self, charge: bool, discharge: bool) -> None:
        if (charge, discharge) != self._on:
            self._on = (charge, discharge)
            self._conduct()
            self._wake()

    def _conduct(self) -> None:
        for branch, on in zip((self._charge, self._discharge), self._on, strict=True):
            self._die.circuit.change(branch, 2 / self.ohm if on else self._off_siemens)

    def _wake(self) -> None:
        """The power may be about to change: look again soon, and then less and less often."""
        self._heat(self._watts)
        self._watts, self._tick_s = 0.0, 10e-6
        if self._flow[1].above or not self._flow[0].above:
            self._schedule()
        else:
            self._turn += 1

    def _schedule(self) -> None:
        self._turn += 1
        turn, circuit = self._turn, self._die.circuit
        circuit.at(circuit.now + self._tick_s, lambda: self._tick() if turn == self._turn else None)

    def _tick(self) -> None:
        if not self._die.present:
            return
        drops = [(self._die.circuit.volts(each.a, each.b), each) for each in self._conductors]
        self._watts = sum(volts * (volts * each.siemens + each.amps) for volts, each in drops)
        self._heat(self._watts)
        if self._watts > 1e-3 or self._tick_s < 1e-3 or all(self._on):
            self._tick_s = min(3 * self._tick_s, 2e-3 if self._watts > 0.2 else 10e-3)
            self._schedule()

    def _heat(self, watts: float) -> None:
        die = self._die
        elapsed, self._heated_s = die.circuit.now - self._heated_s, die.circuit.now
        for index, (share, tau_s) in enumerate(THERMAL_POLES):
            final = watts * share * die.part.behaviour.thermal_k_per_w
            self._rises[index] = final + (self._rises[index] - final) * math.exp(-elapsed / tau_s)
        rise = sum(self._rises)
        if self.hottest_c <= die.part.behaviour.max_junction_c < AMBIENT_C + rise:
            self._breach(f"the die reached {AMBIENT_C + rise:.0f} °C")
        self.hottest_c = max(self.hottest_c, AMBIENT_C + rise)
        if abs(rise - self._felt_k) > max(0.5, 0.2 * self._felt_k):  # in steps, as each means a new solution
            self._felt_k = round(2 * rise) / 2
        cold_ohm = float(np.interp(round(die.supply_v(), 1), self._biases, self._ohms))
        ohm = cold_ohm * (1 + RESISTANCE_PER_K * self._felt_k)
        if ohm != self.ohm and all(self._on):
            self.ohm = ohm
            self._conduct()
            self._resistance_moved()
