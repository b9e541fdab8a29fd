"""The attributes and functions of one channel of a Keithley 2600B, such as `smua`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import cycle, islice

from instruments.sim import charges
from instruments.sim.emulator import Emulator
from instruments.sim.emulators.lua import LuaRuntimeError, Value
from instruments.sim.emulators.scpi_smu import NOT_A_NUMBER
from instruments.sim.emulators.smu_unit import CURR, VOLT, Figures, Unit
from instruments.sim.ports import Drive
from instruments.sim.syntax import ScpiError

Function = Callable[[list[Value]], list[Value] | None]
_CONSTANTS = {
    0.0: "OUTPUT_DCAMPS OUTPUT_OFF OUTPUT_NORMAL AUTORANGE_OFF AUTOZERO_OFF SENSE_LOCAL DISABLE SOURCE_IDLE",
    1.0: "OUTPUT_DCVOLTS OUTPUT_ON OUTPUT_ZERO AUTORANGE_ON AUTOZERO_ONCE SENSE_REMOTE ENABLE SOURCE_HOLD",
    2.0: "OUTPUT_HIGH_Z AUTOZERO_AUTO",
}
# Whole numbers that are only stored: the value after a reset, and the highest.
_STORED = {
    "sense": (0, 1),
    "source.offmode": (0, 2),
    "source.offfunc": (1, 1),
    "measure.autozero": (2, 2),
    "trigger.count": (1, 268_435_455),
    "trigger.source.action": (0, 1),
    "trigger.source.stimulus": (0, 99),
    "trigger.endpulse.action": (1, 1),
    "trigger.endsweep.action": (0, 1),
}
_OFF_LIMIT_A = 1e-3


@dataclass(frozen=True)
class Attribute:
    get: Callable[[], Value]
    set: Callable[[float], None] | None = None


def constant(value: Value) -> Attribute:
    return Attribute(lambda: value)


def whole(value: float, low: int, high: int) -> int:
    if not low <= value <= high or value != int(value):
        raise ScpiError(-222)
    return int(value)


class TspSmu:
    def __init__(self, box: Emulator, channel: int, figures: Figures, pace: Callable[[int, int], float]) -> None:
        """`pace` gives the period of a trigger source, from its event and the number of steps."""
        self.unit = unit = Unit(box, channel, figures, self._when_off)
        self._box, self._pace = box, pace
        self.attributes = {name: constant(value) for value, names in _CONSTANTS.items() for name in names.split()} | {
            "source.func": Attribute(lambda: float(unit.forces == VOLT), self._set_function),
            "source.output": Attribute(lambda: float(unit.on), self._switch),
            "source.compliance": Attribute(unit.limited),
            "measure.nplc": Attribute(lambda: unit.nplc, self._set_nplc),
        }
        self.attributes |= {name: self._stored_attribute(name) for name in _STORED}
        self.functions: dict[str, Function] = {
            "reset": lambda args: self.reset(),
            "abort": lambda args: self._abort(),
            "trigger.initiate": lambda args: self._initiate(),
            "measure.iv": lambda args: [*self._measure(CURR, VOLT)],
            "measure.r": lambda args: [self._resistance()],
        }
        for letter, quantity in (("v", VOLT), ("i", CURR)):
            self._declare(letter, quantity)

    def reset(self) -> None:
        self._box.spend(charges.OUTPUT_S * self.unit.on)
        self.stored = {name: default for name, (default, _) in _STORED.items()}
        self._idle = {VOLT: 0.0, CURR: 0.0}  # the level settings, which a held list leaves as they were
        self._list: tuple[str, list[float]] = VOLT, []
        self._zeroed: object = None
        self.unit.reset()

    def _declare(self, letter: str, quantity: str) -> None:
        unit = self.unit

        def set_level(level: float) -> None:
            unit.set_level(quantity, level)
            self._idle[quantity] = level

        def flag(flags: Callable[[], dict[str, bool]]) -> Attribute:
            return Attribute(
                lambda: float(flags()[quantity]), lambda value: flags().update({quantity: bool(whole(value, 0, 1))})
            )

        self.attributes |= {
            f"source.level{letter}": Attribute(lambda: self._idle[quantity], set_level),
            f"source.limit{letter}": Attribute(lambda: unit.limit[quantity], partial(unit.set_limit, quantity)),
            f"source.range{letter}": Attribute(
                lambda: unit.source_band[quantity].full_scale, partial(unit.set_source_range, quantity)
            ),
            f"measure.range{letter}": Attribute(
                lambda: unit.measure_band[quantity].full_scale, partial(unit.set_measure_range, quantity)
            ),
            f"source.autorange{letter}": flag(lambda: unit.source_auto),
            f"measure.autorange{letter}": flag(lambda: unit.measure_auto),
        }
        self.functions[f"measure.{letter}"] = lambda args: [*self._measure(quantity)]
        self.functions[f"trigger.source.list{letter}"] = partial(self._set_list, quantity)

    def _stored_attribute(self, name: str) -> Attribute:
        def store(value: float) -> None:
            self.stored[name] = whole(value, name == "trigger.count", _STORED[name][1])
            self.unit.apply()

        return Attribute(lambda: float(self.stored[name]), store)

    def _when_off(self) -> Drive | None:
        if self.stored["source.offmode"] == 2:
            return None
        if self.stored["source.offmode"] == 0 and self.stored["source.offfunc"] == 0:
            return Drive(False, -40.0, 40.0)
        return Drive(True, -_OFF_LIMIT_A, _OFF_LIMIT_A)

    def _set_function(self, value: float) -> None:
        self.unit.set_function((CURR, VOLT)[whole(value, 0, 1)])

    def _switch(self, value: float) -> None:
        on = bool(whole(value, 0, 1))
        if on != self.unit.on:
            self.unit.switch(on)
            self.unit.level.update(self._idle)

    def _set_nplc(self, value: float) -> None:
        if not 0.001 <= value <= 25:
            raise ScpiError(-222)
        self.unit.nplc = value

    def _measure(self, *quantities: str) -> list[float]:
        unit, apertures = self.unit, 1
        if self.stored["measure.autozero"] == 2:
            state = unit.nplc, unit.forces, *unit.measure_band.values()
            apertures, self._zeroed = 2 if state == self._zeroed else 3, state
        taken = unit.integrate(apertures)
        values = [unit.convert(quantity, *taken) for quantity in quantities]
        return [NOT_A_NUMBER if abs(value) > 1e37 else value for value in values]

    def _resistance(self) -> float:
        amps, volts = self._measure(CURR, VOLT)
        return volts / amps if amps and NOT_A_NUMBER not in (amps, volts) else NOT_A_NUMBER

    def _set_list(self, quantity: str, args: list[Value]) -> None:
        table = args[0] if args and isinstance(args[0], list) else []
        levels = [each for each in table if isinstance(each, float)]
        if not levels or len(levels) != len(table):
            raise LuaRuntimeError("bad argument #1 (a table of numbers expected)")
        self._list = quantity, levels

    def _initiate(self) -> None:
        stored, unit = self.stored, self.unit
        quantity, levels = self._list
        if unit.running or (stored["trigger.source.action"] and (not levels or quantity != unit.forces)):
            raise ScpiError(-221)
        if stored["trigger.source.action"] and stored["trigger.endpulse.action"]:
            steps = list(islice(cycle(levels), min(stored["trigger.count"], 100_000)))
            period_s = self._pace(stored["trigger.source.stimulus"], len(steps))
            if period_s:
                unit.run(steps, 0.0, period_s, hold=bool(stored["trigger.endsweep.action"]))

    def _abort(self) -> None:
        if self.unit.running:
            self.unit.abort()
            self.unit.set_level(self.unit.forces, self._idle[self.unit.forces])
