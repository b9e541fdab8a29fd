"""What the tests of whole lots share. Most measure VDET3 alone, which is quick: 185 to 215 mV for this part."""

import functools
import json
import signal
from dataclasses import dataclass
from pathlib import Path

from instruments.benchfile import bench_text
from instruments.sim.faults import Injector
from station import tester
from station.store import Store, open_store

PART = "R5460N208AA"
QUICK = f"{PART} --bench sim --only VDET3"
RUN = f"run {QUICK} --lot L"
_CHIPS = {"P": ",", "F": ",0.23", "M": ",0.215", "C": "open:VC,"}


@dataclass
class Done:
    status: int
    out: str
    err: str

    @property
    def lines(self):
        return [json.loads(line) for line in self.out.splitlines()]

    @property
    def verdicts(self):
        return [(each["serial"], each["verdict"]) for each in self.lines if "serial" in each]


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return name


def chips(kinds):
    """The option for chips S1, S2 and so on, a letter each: Pass, Fail, Marginal, or no Contact."""
    rows = "".join(f"S{number},{_CHIPS[kind]}\n" for number, kind in enumerate(kinds, 1))
    return "--sim-units " + write("chips.csv", f"serial,fault,VDET3\n{rows}")


def bench_file(old, new):
    text = bench_text("sim")
    assert old in text
    return write("bench.toml", text.replace(old, new))


def stored(lot="L", db="tripbench.db"):
    with open_store(db) as store:
        return list(store.attempts(lot))


def outcomes(lot="L"):
    return [(each.serial, each.attempt, each.bin.label) for each in stored(lot)]


def before_storing(monkeypatch, serial, act):
    """Calls `act(store)` once, when that unit has been tested and is about to be stored."""
    add, waiting = Store.add_attempt, [act]

    def add_attempt(store, attempt):
        if attempt.serial == serial and waiting:
            waiting.pop()(store)
        add(store, attempt)

    monkeypatch.setattr(Store, "add_attempt", add_attempt)


def press_ctrl_c(*_):
    signal.raise_signal(signal.SIGINT)


def fault_after(monkeypatch, serial, fault):
    """The next bench that is opened suffers `fault` once that unit is done."""
    injector = Injector()
    monkeypatch.setattr(tester, "open_tester", functools.partial(tester.open_tester, faults=injector))
    before_storing(monkeypatch, serial, lambda _: injector.arm(fault))
