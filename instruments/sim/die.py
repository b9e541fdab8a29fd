"""What the chip's logic and its output stages share: true values, pins, and the elements put in the circuit."""

import random
from collections.abc import Callable, Mapping

from instruments.sim.circuit import Branch, Circuit, Watch
from instruments.sim.elements import Comparator, Diode
from instruments.sim.units import SimUnit, true_values
from limits.functions import Cell, PinRole
from limits.functions import Function as F

THRESHOLD_NOISE_V = 1e-4


def pin_node(name: str) -> str:
    return f"pin {name}"


class Die:
    def __init__(self, circuit: Circuit, unit: SimUnit, rng: random.Random) -> None:
        self.circuit, self.unit, self.part, self.rng = circuit, unit, unit.part, rng
        self.values = true_values(unit)
        self.elements: list[Branch | Watch] = []
        self.present = True
        self.vdd, self.vss = self.node(PinRole.VDD), self.node(PinRole.VSS)
        self.sense = self.node(PinRole.PACK if self.part.senses_at_pack else PinRole.SENSE)

    def node(self, role: PinRole) -> str:
        pin = self.part.pin(role)
        assert pin is not None
        return pin_node(pin.name)

    def value(self, function: F, cell: Cell | None = None) -> float | None:
        row = self.part.row(function, cell)
        return self.values[row.symbol] if row else None

    def supply_v(self) -> float:
        return self.circuit.volts(self.vdd, self.vss)

    def branch(self, a: str, b: str, siemens: float = 0.0) -> Branch:
        self.elements.append(branch := Branch(a, b, siemens))
        return branch

    def diode(self, anode: str, cathode: str, knee_v: float, ohm: float) -> Branch:
        diode = Diode(self.circuit, anode, cathode, knee_v, ohm)
        self.elements += [diode.branch, diode.watch]
        return diode.branch

    def comparator(
        self, weights: Mapping[str, float], threshold: float, flipped: Callable[[], None], noisy: bool = True
    ) -> Comparator:
        sigma = THRESHOLD_NOISE_V if noisy else 0.0
        comparator = Comparator(self.circuit, weights, threshold, flipped, lambda: self.rng.gauss(0, sigma))
        self.elements.append(comparator.watch)
        return comparator
