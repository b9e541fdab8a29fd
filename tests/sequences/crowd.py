"""Seeded chips that are hard to judge, and the tally of how the station did on them."""

import random
from collections import Counter
from dataclasses import dataclass, field

from instruments.sim.units import SimUnit, free_rows, measurable, observable_values, true_values
from limits.errors import InputError
from limits.functions import Function as F

_NEAR = 0.05  # of the window: the standard deviation of a value about its limit


def _share(row, value):
    return (value - row.band.low) / row.band.width


def is_inner(unit, inner):
    """Every value, those that follow from others too, lies in that middle share of its window."""
    true = true_values(unit)
    limited = (row for row in measurable(unit.part) if row.min is not None or row.max is not None)
    return all(abs(_share(row, true[row.symbol]) - 0.5) <= inner / 2 + 1e-9 for row in limited)


def inner_chip(part, rng, inner, crowded=False):
    """Spread evenly over the middle of each window or, if `crowded`, mostly towards the ends of that middle."""
    for _ in range(10_000):
        values = {}
        for row in free_rows(part):
            share = rng.betavariate(0.5, 0.5) if crowded and row.unit != "s" else rng.random()
            values[row.symbol] = row.band.low + row.band.width * (0.5 + inner * (share - 0.5))
        unit = SimUnit(f"inner {rng.getrandbits(32):08x}", part, values, shortening_masks=rng.random() < 0.5)
        if is_inner(unit, inner):
            return unit
    raise AssertionError(f"{part.name} has no such chip")


def edge_chip(part, rng):
    """Delays anywhere in their windows, and one to three values just either side of a limit."""
    limits = [(row, each) for row in free_rows(part) for each in (row.min, row.max) if each is not None]
    while True:
        inner = inner_chip(part, rng, 0.8, crowded=True)
        values = dict(inner.values)
        values |= {row.symbol: rng.uniform(row.band.low, row.band.high) for row, _ in limits if row.unit == "s"}
        for row, limit in rng.sample(limits, rng.randint(1, 3)):
            values[row.symbol] = rng.gauss(limit, _NEAR * row.band.width)
        unit = SimUnit(inner.serial.replace("inner", "edge"), part, values, shortening_masks=inner.shortening_masks)
        try:
            true_values(unit)
        except InputError:  # below zero, or above the supply
            continue
        return unit


def hides_second_level(unit):
    """A second over-current level shows only if it lies above the first, and trips sooner."""
    part, true = unit.part, true_values(unit)
    if not part.row(F.OVERCURRENT2_TRIP):
        return False
    first_a, second_a, first_s, second_s = (
        true[part.need(each).symbol]
        for each in (F.OVERCURRENT_TRIP, F.OVERCURRENT2_TRIP, F.OVERCURRENT_DELAY, F.OVERCURRENT2_DELAY)
    )
    return second_s > 0.94 * first_s or second_a < 1.15 * first_a


@dataclass
class Tally:
    counts: Counter = field(default_factory=Counter)
    values: Counter = field(default_factory=Counter)  # by family and symbol
    missed: Counter = field(default_factory=Counter)
    widest: dict = field(default_factory=dict)  # U as a share of the window
    false_passes: list = field(default_factory=list)
    turned_away: list = field(default_factory=list)
    unsound: list = field(default_factory=list)  # a breach, a bench error or an output left on

    def add(self, screened, inner=0.8):
        unit, part = screened.unit, screened.unit.part
        true = observable_values(unit)
        self.counts["chips"] += 1
        self.counts[screened.verdict] += 1
        beyond = []
        for each in screened.result.measurements:
            if each.symbol not in true or each.verdict.value == "skipped":
                continue
            value, slack, key = true[each.symbol], each.uncertainty or 0.0, (part.family, each.symbol)
            if (each.min is not None and value < each.min - slack) or (
                each.max is not None and value > each.max + slack
            ):
                beyond.append(each.symbol)
            if each.value is not None:
                self.values[key] += 1
                self.missed[key] += abs(each.value - value) > slack
                self.widest[key] = max(self.widest.get(key, 0.0), slack / part.find(each.symbol).window)
        self.counts["beyond"] += bool(beyond)
        if beyond and screened.verdict == "pass":
            self.false_passes.append(f"{part.name} {unit.serial}: {beyond}")
        if screened.breaches or screened.outputs_on or screened.verdict == "error":
            self.unsound.append(f"{part.name} {screened}")
        if is_inner(unit, inner):
            undecided = {each.symbol for each in screened.result.measurements if "cannot be told" in each.note}
            if undecided and undecided == screened.symbols("fail", "marginal") and hides_second_level(unit):
                self.counts["undecidable"] += 1
            else:
                self.counts["inner"] += 1
                if screened.verdict != "pass":
                    self.turned_away.append(f"{part.name} {screened}")

    @property
    def coverage(self):
        return 1 - self.missed.total() / self.values.total()

    def merge(self, other):
        for name in ("counts", "values", "missed"):
            getattr(self, name).update(getattr(other, name))
        for name in ("false_passes", "turned_away", "unsound"):
            getattr(self, name).extend(getattr(other, name))
        self.widest |= {key: max(share, self.widest.get(key, 0.0)) for key, share in other.widest.items()}


def crowd(part, seed, count):
    """Every other chip is good by a clear margin."""
    for index in range(count):
        rng = random.Random(f"{part.name} {seed} {index}")
        yield edge_chip(part, rng) if index % 2 else inner_chip(part, rng, 0.8, crowded=True)
