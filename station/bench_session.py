"""Opens a bench, real or simulated, makes it safe, and leaves it safe."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from pyvisa import ResourceManager

from instruments.bench import IN_PROCESS, Bench
from instruments.clock import Clock, RealClock
from instruments.errors import BenchError
from instruments.opening import build_rig, is_other_kind, own, visa_manager
from instruments.rig import Rig
from instruments.sim.faults import Injector
from instruments.sim.served import RemoteHands
from instruments.sim.simulation import Simulation
from instruments.sim.units import SimUnit
from instruments.trace import Player, Trace
from instruments.wiring import Route
from limits.errors import InputError
from limits.part import Part


class Hands(Protocol):
    """The simulated person at a simulated bench."""

    def load(self, socket: Part, unit: SimUnit | None) -> None: ...

    def place_leads(self, routes: frozenset[Route]) -> None: ...


@dataclass(frozen=True)
class OpenBench:
    rig: Rig
    hands: Hands | None
    simulation: Simulation | None  # if it is in this process
    trace: Trace | Player | None = None  # being written, or being replayed


@contextmanager
def open_bench(
    bench: Bench,
    *,
    seed: int = 0,
    trace: Path | None = None,
    trace_metadata: Mapping[str, object] | None = None,
    faults: Injector | None = None,
    replayed: tuple[ResourceManager, Player] | None = None,
) -> Iterator[OpenBench]:
    """Every output is off and every relay open on the way in, and again on any way out."""
    with ExitStack() as stack:
        hands: Hands | None = None
        simulation = None
        clock: Clock
        if replayed:
            manager, clock = replayed
        elif bench.simulator == IN_PROCESS:
            hands = simulation = Simulation(bench, seed, faults)
            manager, clock = simulation.manager(), simulation.clock
            stack.callback(manager.close)
        else:
            stack.enter_context(own(bench))
            manager, clock = visa_manager(bench.visa), RealClock()
        try:
            log = stack.enter_context(Trace(trace, clock, trace_metadata)) if trace else None
        except OSError as error:
            raise InputError(f"Cannot write the trace {trace}: {error.strerror}.") from None
        rig = build_rig(bench, manager, log if log and isinstance(clock, RealClock) else clock, log)
        stack.callback(rig.close)
        rig.make_safe()
        _check_kind(bench, rig)
        if bench.simulated and not (simulation or replayed):
            hands = RemoteHands(bench.simulator)
        try:
            rig.reset()
            yield OpenBench(rig, hands, simulation, replayed[1] if replayed else log)
        except BaseException as error:
            try:
                rig.make_safe()
            except BenchError as unsafe:
                if isinstance(error, BenchError) and str(unsafe) not in str(error):
                    raise BenchError(f"{error}\nThe bench could not be made wholly safe: {unsafe}") from error
            raise
        rig.make_safe()
        if log and log.failure:
            raise BenchError(f"The trace {trace} ends early: {log.failure.strerror}.")


def _check_kind(bench: Bench, rig: Rig) -> None:
    """So that an edited bench file cannot pass the simulator off as real."""
    for name, instrument in rig.instruments.items():
        if is_other_kind(instrument.identity, bench.simulated):
            kind = "a real instrument" if bench.simulated else "simulated"
            raise BenchError(f"{name} is {kind} ({instrument.identity}), and the bench file says otherwise.")
