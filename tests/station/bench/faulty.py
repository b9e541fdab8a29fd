"""Runs the bench check on a simulated bench with something wrong in it."""

from dataclasses import dataclass, replace

from instruments.benchfile import load_bench
from instruments.opening import build_rig
from instruments.sim.faults import Fault, Injector, Kind
from instruments.sim.simulation import Simulation
from instruments.wiring import Wiring
from sequences.benchcheck.check import State
from station.bench_check import findings
from station.bench_session import OpenBench


@dataclass
class Checked:
    findings: list
    simulation: Simulation

    def said(self, state):
        return "\n".join(each.text for each in self.findings if each.state is state)

    @property
    def faults(self):
        return self.said(State.FAULT)

    @property
    def unproved(self):
        return self.said(State.NOT_PROVED)


def checked(name="sim", *, stuck_open=None, stuck_closed=None, fault=None, built=None, chip=None, bench=None):
    """`built` changes the connections that the fixture really has, and leaves the bench file as it is."""
    bench, injector = bench or load_bench(name), Injector()
    really = replace(bench, wiring=Wiring(tuple(built(bench.wiring.connections)))) if built else bench
    simulation = Simulation(really, faults=injector)
    rig = build_rig(bench, simulation.manager(), simulation.clock)
    rig.make_safe()
    rig.reset()
    if chip:
        simulation.load(chip.part, chip)
    if stuck_closed:
        rig.switch.connect_only(frozenset({stuck_closed}))
    if relay := stuck_open or stuck_closed:
        fault = Fault(Kind.STUCK_RELAY, "switch", channel=relay)
    if fault:
        injector.arm(fault)
    result = Checked(list(findings(OpenBench(rig, simulation, simulation), lambda _: True, bool)), simulation)
    simulation.clock.sleep(0.5)  # a supply that is off takes time to fall
    assert (simulation.outputs_on(), simulation.breaches) == ([], [])
    return result
