"""The bench check's steps, and what each one finds."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from enum import StrEnum

from instruments.rig import Rig
from instruments.roles import Sample
from instruments.specs import range_for
from instruments.wiring import Role, Route
from limits.units import engineering
from sequences.benchcheck.network import ITSELF, LEAKY_LINES, LIMIT_A, Network, Trial
from sequences.benchcheck.taking import Taker
from sequences.benchcheck.trials import Trials, in_working_order
from sequences.calibration import MAX_LEAK_SIEMENS
from sequences.circuits.contact import CHECK_V
from sequences.setups import Rewire

CELL_LEVELS_V, SIGNED_LEVELS_V = (1.5, 3.0, 4.5), (-2.0, 0.05, 2.0)
LOAD_A = 0.1
SUPPLY_TOLERANCE = 0.1
DUE_SOON_DAYS = 30
_CHIP_A = 50e-6
_SHOWN_READINGS = 8


class State(StrEnum):
    OK = "ok"
    FAULT = "FAULT"
    NOT_PROVED = "not proved"


@dataclass(frozen=True)
class Finding:
    topic: str
    state: State
    text: str


def check_bench(rig: Rig, rewire: Rewire, should_stop: Callable[[], bool], today: date) -> Iterator[Finding]:
    """For a rig that has been made safe and reset. Raises BenchError if an instrument fails, and Stopped on a stop."""
    for name, instrument in rig.instruments.items():
        instrument.sync()
        yield Finding("Instruments", State.OK, f"{name}: {instrument.identity}; no error queued")
    yield from _calibration(rig, today)
    check = _Check(rig, Taker(rig, rewire, should_stop))
    if check.finds_chip():
        yield Finding(
            "Paths", State.FAULT, "The socket is not empty, or its two vss contacts touch. Take the chip out."
        )
        return
    paths = list(check.paths())
    yield from paths
    if any(each.state is State.FAULT for each in paths):
        text = "The other paths, the leakage and the sources. Mend this, and check again."
        yield Finding("Paths", State.NOT_PROVED, text)
        return
    yield from check.leakage()
    yield from check.sources()
    if Role.LOAD in rig.sources:
        yield from check.load()
    for instrument in rig.instruments.values():
        instrument.sync()


def _calibration(rig: Rig, today: date) -> Iterator[Finding]:
    entries = rig.bench.instruments
    for name, entry in entries.items():
        if due := entry.calibration_due:
            days = (due - today).days
            text = f"{name} {'was' if days < 0 else 'is'} due on {due}"
            soon = f", in {days} day{'s' * (days != 1)}" if 0 <= days <= DUE_SOON_DAYS else ""
            yield Finding("Calibration", State.FAULT if days < 0 else State.OK, text + soon)
    if undated := [name for name, entry in entries.items() if entry.calibration_due is None]:
        yield Finding(
            "Calibration", State.NOT_PROVED, f"The bench file has no calibration_due for {', '.join(undated)}"
        )


class _Check:
    def __init__(self, rig: Rig, taker: Taker) -> None:
        self._bench, self._taker = rig.bench, taker
        self._network = Network(rig.bench)
        self._trials = Trials(self._network)
        self._seen: dict[Trial, Sample] = {}

    def finds_chip(self) -> bool:
        if Role.PROBE not in self._bench.roles or Route.CHECK_VSS not in self._bench.wiring.routes:
            return False
        trial = Trial(Role.PROBE, self._taker.switches_of(Route.CHECK_VSS, Route.PROBE_EARTH), ITSELF)
        return self._take(trial).value > _CHIP_A

    def paths(self) -> Iterator[Finding]:
        trials = self._trials
        self._seen = {trial: self._take(trial) for trial in in_working_order(list(trials.chosen))}
        wrong = [self._describe(*each) for each in self._seen.items() if not trials.fits(*each)]
        if not wrong:
            yield from self._proved()
            return
        claims = [each.claim for each in trials.diagnose(self._seen, self._take)]
        if len(claims) == 1:
            lines = [claims[0][0].upper() + claims[0][1:] + ".", wrong[0]]
        elif claims:
            lines = ["One of these, which no reading can tell apart:", *(f"- {each}" for each in claims), wrong[0]]
        else:
            heading = "No single break or stuck relay explains these. Look for several, or for a poor contact:"
            more = [f"and {len(wrong) - _SHOWN_READINGS} more"] if len(wrong) > _SHOWN_READINGS else []
            lines = [heading, *(f"- {each}" for each in wrong[:_SHOWN_READINGS]), *more]
        yield Finding("Paths", State.FAULT, "\n".join(lines))

    def leakage(self) -> Iterator[Finding]:
        most = engineering(MAX_LEAK_SIEMENS * 1e9, "", 2)
        for line, trial in self._trials.leakage.items():
            siemens, bound = self._seen[trial].value / CHECK_V, self._seen[trial].bound / CHECK_V
            state = State.OK if abs(siemens) <= MAX_LEAK_SIEMENS else State.FAULT
            yield Finding("Leakage", state, f"{line}: {siemens * 1e9:.1f} ± {bound * 1e9:.1f} nA/V (at most {most})")
        wired = {net for each in self._bench.wiring.connections for net in (each.a, each.b)}
        if rest := [line for line in LEAKY_LINES if line in wired and line not in self._trials.leakage]:
            yield Finding("Leakage", State.NOT_PROVED, f"{', '.join(rest)}: no route reads nanoamperes there")

    def sources(self) -> Iterator[Finding]:
        findings = {role: self._against_meter(role) for role in self._network.outputs if role is not Role.LOAD}
        yield from findings.values()
        compared = [role for role, each in findings.items() if each.state is not State.NOT_PROVED]
        off = {self._bench.roles[role].instrument for role in compared if findings[role].state is State.FAULT}
        if len(off) > 1:
            yield Finding("Sources", State.FAULT, "Several instruments disagree with the meter, so suspect the meter.")

    def load(self) -> Iterator[Finding]:
        """Both directions at once join the load's loop to itself, so no voltage reaches the socket."""
        routes, wanted_v = (Route.POWER_DISCHARGE, Route.POWER_CHARGE), self._bench.wiring.power_supply_v
        closed = self._taker.switches_of(*routes)
        doubtful = {each for suspect in self._trials.unproved for edge in suspect.broken for each in edge.switches}
        if not self._bench.wiring.routes.issuperset(routes) or closed & doubtful:
            yield Finding("Sources", State.NOT_PROVED, "load: its loop cannot be closed without a chip")
            return
        sample = self._taker.load(closed, LOAD_A)
        good = not sample.limited and abs(sample.value - wanted_v) <= SUPPLY_TOLERANCE * wanted_v
        text = f"load: sees {sample.value:.2f} V of its {wanted_v:g} V supply, and "
        text += f"{'cannot sink' if sample.limited else 'sinks'} {engineering(LOAD_A, 'A')}"
        advice = ". Check that supply, and the wires to load.hi and load.lo."
        yield Finding("Sources", State.OK if good else State.FAULT, text if good else text + advice)
        yield Finding("Sources", State.NOT_PROVED, "load: the accuracy of its current, which the meter cannot read")

    def _take(self, trial: Trial) -> Sample:
        return self._taker.take(trial, min(1.2 * abs(self._network.expected(trial).high), LIMIT_A))

    def _proved(self) -> Iterator[Finding]:
        unproved, connections = self._trials.unproved, self._bench.wiring.connections
        doubtful = {edge.connection for suspect in unproved for edge in suspect.broken}
        doubtful |= {
            each for each in connections for suspect in unproved if each.relay and each.relay == suspect.welded
        }
        relays = {each.relay for each in connections if each.relay} - {each.relay for each in doubtful if each}
        if relays:
            yield Finding("Paths", State.OK, f"Relays {_runs(sorted(relays))} close and open")
        sound = [each for each in self._trials.suspects if each.broken and each not in unproved]
        count = sum(not any(edge.connection and edge.connection.relay for edge in each.broken) for each in sound)
        yield Finding("Paths", State.OK, f"{count} wires, leads and probes conduct")
        for each in connections:
            if each in doubtful:
                to_contact = any(net.endswith(".2") for net in (each.a, each.b))
                why = "only a chip completes this path" if to_contact else "no reading on this bench depends on it"
                yield Finding("Paths", State.NOT_PROVED, f"{each}: {why}")
        for edge in (edge for suspect in unproved for edge in suspect.broken if not edge.connection):
            yield Finding("Paths", State.NOT_PROVED, f"{edge.name}: no reading on this bench depends on it")
        if any(each.farad for each in connections):
            yield Finding("Paths", State.NOT_PROVED, "The capacitors: every reading here is at DC")

    def _against_meter(self, role: Role) -> Finding:
        its, spec, trial = self._bench.roles[role], self._bench.source(role), self._trials.to_meter(role)
        assert spec is not None
        name = f"{role} ({its.instrument}, {its.model} channel {its.channel})"
        if trial is None:
            return Finding("Sources", State.NOT_PROVED, f"{name}: no route puts it across a meter")
        maybe_closed = trial.closed | {each.welded for each in self._trials.unproved if each.welded}
        levels: tuple[float, ...] = (CHECK_V,)
        if not self._network.reaches_socket(role, maybe_closed):
            levels = CELL_LEVELS_V if role in (Role.LOWER_CELL, Role.UPPER_CELL) else SIGNED_LEVELS_V
        on = range_for(spec.force_v, max(levels)) or spec.force_v[-1]
        errors = [
            (sample.value - level, on.bound(level) + sample.bound, level)
            for level, sample in zip(levels, self._taker.by_meter(trial, levels), strict=True)
        ]
        error, allowed, level = max(errors, key=lambda each: abs(each[0]) / each[1])
        text = f"{name}: off by {engineering(error, 'V', 2)} at {level:g} V ({engineering(allowed, 'V', 2)} allowed)"
        if abs(error) > allowed:
            return Finding("Sources", State.FAULT, f"{text}. Have it and the meter calibrated.")
        return Finding("Sources", State.OK, text)

    def _describe(self, trial: Trial, sample: Sample) -> str:
        expected, unit = self._network.expected(trial), "A" if trial.in_amps else "V"
        smallest = 1e-10 if trial.in_amps else 1e-3
        low, high, value = (
            engineering(round(each / smallest) * smallest, unit, 2)
            for each in (expected.low, expected.high, sample.value)
        )
        closed = ", ".join(sorted(map(str, trial.closed))) or "nothing"
        reader = "it" if trial.reader == ITSELF else trial.reader
        right = low if low == high else f"{low} to {high}"
        return f"With {closed} closed and {trial.source} at {CHECK_V:g} V, {reader} reads {value}; {right} is right."


def _runs(numbers: list[int]) -> str:
    """101, 102, 103, 205 as 101-103, 205."""
    starts = [each for each in numbers if each - 1 not in numbers]
    ends = [each for each in numbers if each + 1 not in numbers]
    return ", ".join(f"{start}-{end}" if end > start else str(start) for start, end in zip(starts, ends, strict=True))
