"""The fault campaign of docs/faults.md: whole lots through the real runner and store, each with one fault."""

import itertools
import random
import re
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from functools import cache, partial

from instruments.benchfile import load_bench
from instruments.sim.faults import Fault, Injector, Kind
from instruments.sim.units import SimUnit, observable_values
from instruments.wiring import EARTH, Line
from limits.catalog import Catalog
from limits.functions import Function as F
from limits.verdict import Bin, Verdict
from sequences.plan import Status, make_plan
from station.events import AttemptStored, Ending, UnitStarted
from station.job import Job, prepare
from station.runner import run_lot
from station.sources import Listed
from station.tester import open_tester
from tests.sequences.screening import Obliging

HOLES = (
    "false pass",
    "false fail",
    "wrong value",
    "hang",
    "crash",
    "left on",
    "breach",
    "no fresh attempt",
    "not struck",
)
SHORT = "taken for a short"
LASTING = (Kind.STUCK_RELAY, Kind.DRIFTED_SOURCE, Kind.DEAD)
WHOLE_MESSAGE = (
    *(Kind.TIMEOUT, Kind.LATE_REPLY, Kind.DROPPED_CONNECTION, Kind.POWER_CYCLE),
    *(Kind.NEVER_ARMS, Kind.OLD_RECORD, Kind.DEAD),
)
# While the bench opens and closes: the kinds that could leave a wrong setting behind, on the bad chip.
OUTSIDE_THE_UNIT = (
    *(Kind.REJECTED_SETTING, Kind.CLAMPED_SETTING, Kind.ODD_STATE),
    *(Kind.POWER_CYCLE, Kind.DROPPED_CONNECTION),
)
# These take a supply or a contact away from a powered chip, which no software can do in order.
BREACHING = (Kind.POWER_CYCLE, Kind.DEAD, Kind.STUCK_RELAY)
DRIFTS = (0.01, -0.01)
BAD_BY_V = 0.015  # less than a drift moves the threshold
SUPPLY_FALL_S = 0.5
WRONG_U = 2.0  # U is two standard deviations, so among thousands of sound values some lie outside it
HANG_MESSAGES, HANG_BENCH_S = 50, 600.0  # times those of a sound lot, and on top of that many times its time


class Hang(Exception):
    pass


class _Watched(Injector):
    def __init__(self, fault, most_messages, most_s):
        super().__init__(fault)
        self._left, self._most_s = most_messages, most_s

    def deliver(self, emulator, message, at_s):
        self._left -= 1
        if self._left < 0 or at_s > self._most_s:
            raise Hang
        return super().deliver(emulator, message, at_s)


@dataclass(frozen=True)
class Case:
    bench: str
    part: str
    good: bool

    def __str__(self):
        return f"{self.bench} {self.part} {'good' if self.good else 'bad'}"


@dataclass
class Lot:
    faults: Injector
    attempts: list
    unit_begins: int = 0  # among the messages
    unit_ends: int = 0
    stopped: object = None
    crash: Exception | None = None
    left_on: frozenset = frozenset()


@cache
def _prepared(case):
    part, bench = Catalog().part(case.part), load_bench(case.bench)
    lacking = [step.symbol for step in make_plan(part, bench).steps if step.status is Status.BENCH_LACKS]
    row = part.rows(F.OVERCHARGE_DETECT)[0]
    chip = SimUnit("chip", part, {} if case.good else {row.symbol: row.max + BAD_BY_V})
    return prepare(Job(case.part, case.bench, "lot", db="never made.db", count=1, skip=tuple(lacking))), chip


def _live(prepared, faults, fault):
    """Outputs that are on and relays that are closed, but for those that the fault has put out of reach."""
    roles = prepared.bench.roles
    dead = fault.instrument if fault and fault.kind is Kind.DEAD else None
    faults.simulation.clock.sleep(SUPPLY_FALL_S)
    live = {str(role) for role in faults.simulation.outputs_on() if roles[role].instrument != dead}
    relays = set() if dead == "switch" else faults.closed_relays - {fault and fault.channel}
    return frozenset(live | {f"relay {each}" for each in relays})


class Campaign:
    def __init__(self, folder, seed=0):
        self._db, self._seed = str(folder / "campaign.db"), seed
        self._lots = itertools.count()
        self._sound = {}

    def sound(self, case):
        if case not in self._sound:
            lot = self._sound[case] = self._run(case, None, Injector(), 1)
            if lot.crash:
                raise lot.crash
            assert [each.verdict for each in lot.attempts] == [Verdict.PASS if case.good else Verdict.FAIL], case
        return self._sound[case]

    def command_faults(self, case, done=()):
        """A fault for each kind and distinct command, at a drawn occurrence: within the unit, if there is one.

        A kind that strikes a whole message stands for every command in it.
        """
        lot, instruments = self.sound(case), _prepared(case)[0].bench.instruments
        counts, places = Counter(), defaultdict(lambda: ([], []))
        for index, message in enumerate(lot.faults.messages):
            for header, kinds in message.suits.items():
                for kind in sorted(kinds - {Kind.STUCK_RELAY, Kind.DRIFTED_SOURCE}):
                    counts[place := (kind, message.instrument, header)] += 1
                    key = kind, instruments[message.instrument].model, distinct(header)
                    places[key][index >= lot.unit_begins].append((index, *place, counts[place]))
        faults, struck = {}, {}
        for key, (before, later) in places.items():
            if key not in done:
                kind, rng = key[0], random.Random(f"{self._seed} {case} {key}")
                within = [each for each in later if each[0] < lot.unit_ends] if kind is not Kind.ODD_STATE else []
                if not within and (case.good or kind not in OUTSIDE_THE_UNIT):
                    continue
                choices = within or (before or later)[:1]
                shared = [each for each in choices if (kind, each[0]) in struck and kind in WHOLE_MESSAGE]
                index, *place = rng.choice(shared or choices)
                fault = Fault(*place, seed=rng.randrange(1000))
                faults[key] = struck.setdefault((kind, index), fault) if kind in WHOLE_MESSAGE else fault
        return faults

    def hardware_faults(self, case):
        """Each relay sticks at each of its moves. Each source drifts each way, before a unit and within one."""
        lot, counts, steers = self.sound(case), Counter(), defaultdict(lambda: ([], []))
        faults = []
        for index, message in enumerate(lot.faults.messages):
            counts[name := message.instrument] += 1
            faults += [Fault(Kind.STUCK_RELAY, name, None, counts[name], relay) for relay in sorted(message.moved)]
            for channel in message.steered:
                steers[name, channel][index >= lot.unit_begins].append(counts[name])
        for (name, channel), (before, within) in steers.items():
            rng = random.Random(f"{self._seed} {case} {name} {channel}")
            for drift in DRIFTS:
                for nth in dict.fromkeys([*before[:1], *within[:1], *rng.sample(within, min(len(within), 1))]):
                    faults.append(Fault(Kind.DRIFTED_SOURCE, name, None, nth, channel, drift))
        return faults

    def strike(self, case, fault):
        """A lot with that fault. One that lasts gets a second unit, which meets it from its first command."""
        sound, units = self.sound(case).faults, 2 if fault.kind in LASTING else 1
        most_s = HANG_MESSAGES * sound.simulation.clock.now() + HANG_BENCH_S
        return self._run(case, fault, _Watched(fault, HANG_MESSAGES * len(sound.messages), most_s), units)

    def _run(self, case, fault, faults, units):
        prepared, chip = _prepared(case)
        serials = tuple(f"unit {number}" for number in range(units))
        job = replace(prepared.job, db=self._db, lot=f"lot {next(self._lots)}", count=None, seed=self._seed)
        prepared = replace(prepared, job=job, serials=serials, chips=dict.fromkeys(serials, chip))
        lot = Lot(faults, [])

        def listen(event):
            if isinstance(event, UnitStarted) and not lot.attempts:
                lot.unit_begins = len(faults.messages)
            elif isinstance(event, AttemptStored):
                lot.unit_ends = len(faults.messages)
                lot.attempts.append(event.attempt)
                lot.left_on |= _live(prepared, faults, fault)

        try:
            opener = partial(open_tester, faults=faults)
            lot.stopped = run_lot(prepared, Listed(), listen, Obliging(), bool, opener=opener).stopped
        except Exception as error:
            lot.crash = error
        lot.left_on |= _live(prepared, faults, fault)
        return lot


def distinct(header):
    """Without channel numbers; and of a TSP `print`, the first thing that it prints."""
    return re.sub(r"\d+|(?<=smu)[ab]", "#", header.partition(",")[0])


def _shorts_two_lines(case, fault):
    """Such a relay, stuck closed, is the very same circuit as a chip with two pins shorted."""
    connections = _prepared(case)[0].bench.wiring.connections
    across = {each.relay for each in connections if {each.a, each.b} <= {EARTH, *Line}}
    return fault.kind is Kind.STUCK_RELAY and fault.channel in across


def holes(case, fault, lot):
    """Each promise that the lot broke, with what showed it."""
    found = {}
    true = observable_values(_prepared(case)[1])
    for attempt in lot.attempts:
        if attempt.verdict is Verdict.PASS and not case.good:
            found["false pass"] = attempt.serial
        for each in attempt.measurements:
            if each.verdict is Verdict.FAIL and (case.good or each.symbol not in _prepared(case)[1].values):
                found.setdefault("false fail", f"{each.symbol} {each.value} {each.note}")
            elif each.value is not None and each.symbol in true:
                error = abs(each.value - true[each.symbol]) / each.uncertainty
                if error > WRONG_U:
                    found.setdefault("wrong value", f"{each.symbol} ({each.verdict}) is off by {error:.1f} U")
    if "false fail" in found and _shorts_two_lines(case, fault):
        found.pop("wrong value", None)  # they are the values of such a chip, in a unit that has failed
        found[SHORT] = found.pop("false fail")
    if lot.crash:
        found["hang" if isinstance(lot.crash, Hang) else "crash"] = repr(lot.crash)
    elif fault.kind not in LASTING and lot.attempts and lot.attempts[-1].verdict is Verdict.ERROR:
        found["no fresh attempt"] = f"{lot.attempts[-1].note} {lot.stopped.message}"
    if lot.left_on:
        found["left on"] = ", ".join(sorted(lot.left_on))
    if lot.faults.simulation.breaches and fault.kind not in BREACHING:
        found["breach"] = lot.faults.simulation.breaches[0]
    if not lot.faults.fired:
        found["not struck"] = ""
    return found


def outcome(lot):
    if not lot.attempts:
        return "not started"
    if lot.crash or lot.stopped.ending is not Ending.FINISHED:
        return "stopped"
    if lot.attempts[-1].bin in (Bin.CONTACT, Bin.BENCH_ERROR):
        return "no verdict"
    return "recovered" if any(each.verdict is Verdict.ERROR for each in lot.attempts) else "no effect"
