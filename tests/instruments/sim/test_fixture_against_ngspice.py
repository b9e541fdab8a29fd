"""The fixture's DC and RC answers, against ngspice on a netlist made from the same wiring.

The netlist takes the wiring data and the assumed parasitics, and none of the fixture's code. Resistors stand in for the
chip on both sides.
"""

import random
import shutil
import subprocess
from itertools import count

import numpy as np
import pytest

from instruments.sim import fixture as assumed
from instruments.sim.circuit import STRAY_FARAD, STRAY_SIEMENS
from instruments.sim.elements import Diode
from instruments.wiring import Line, Role, Route
from tests.instruments.sim.wired import Wired, bench_named

pytestmark = pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")

EARTHED = ("earth", "vss", "source")
# Each source's level, and the resistance behind it.
SOURCES = {
    "lower_cell": (3.1, 0.5),
    "upper_cell": (3.7, 0.7),
    "sense": (-0.8, 2.0),
    "probe": (1.3, 3.0),
    "generator": (0.45, 50.0),
    "load": (0.2, 1.5),
}
SOCKET = [
    *((line.value, f"{line}.2", 0.05) for line in Line),
    ("vdd", "vss", 68e3),
    ("mid", "vss", 150e3),
    ("sense", "vss", 40e3),
    ("charge", "vdd", 47e3),
    ("discharge", "vdd", 8e3),
]
EDGE_S = 1e-6
SCOPES = ("scope_vdd", "scope_sense", "scope_charge", "scope_discharge")
IN_USE = [
    ("sim", ("two_cells", "sense", "meter_audit", "probe_earth", "probe_discharge")),
    ("sim", ("two_cells", "generator", *SCOPES)),
    ("sim", ("one_cell", "sense", "pullup", *SCOPES)),
    ("sim", ("one_cell", "sense_to_pack", "power_probe", "meter_pack")),
    ("sim", ("one_cell", "sense_to_pack", "power_discharge", "scope_charge")),
    ("sim-keithley", ("one_cell", "sense_to_pack", "power_charge", "scope_charge")),
    ("sim-budget", ("two_cells", "sense", *SCOPES)),
    ("sim-budget", ("one_cell", "sense", "pullup", "scope_charge")),
]
CONTACT_CHECK = ("sim", ("probe_earth", *(route.value for route in Route if route.startswith("check"))))


def miswired(name):
    """Each route once, among others that it was never meant to meet."""
    routes = sorted(route.value for route in bench_named(name).wiring.routes)
    return [(name, (route, *random.Random(route).sample(routes, 4))) for route in routes]


def node(net):
    return "0" if net in EARTHED else "n_" + net.replace(".", "_")


def elements(bench, routes):
    """Each as a SPICE letter, two nets and a value."""
    for each in bench.wiring.connections:
        if each.routes & {Route(route) for route in routes}:
            yield "R", each.a, each.b, each.ohm + (assumed.POWER_RELAY_OHM if each.power else assumed.RELAY_OHM)
        elif each.relay:
            yield "R", each.a, each.b, 1 / assumed.OPEN_SIEMENS
        elif each.routes:
            continue
        elif each.volts:
            yield "V", each.a, f"{each.a}.inside", each.volts
            yield "R", f"{each.a}.inside", each.b, assumed.SUPPLY_OHM
        else:
            kind, value = ("R", each.ohm) if each.ohm else ("C", each.farad) if each.farad else ("V", 0.0)
            yield kind, each.a, each.b, value
        if each.relay:
            yield "C", each.a, each.b, assumed.OPEN_FARAD
            yield from (("C", net, "earth", assumed.RELAY_TO_EARTH_FARAD) for net in (each.a, each.b))
    for line in Line:
        yield "C", line.value, "earth", assumed.LINE_FARAD
        yield "R", line.value, "earth", 1 / (0.65 * assumed.LINE_LEAK_SIEMENS)
    for channel in range(1, 5):
        yield "R", f"scope.{channel}", "earth", 10e6
        yield "C", f"scope.{channel}", "earth", assumed.PROBE_FARAD
    yield from (("R", *each) for each in SOCKET)
    for role in sources_of(bench):
        yield "R", f"{role}.inside", f"{role}.hi", SOURCES[role][1]


def sources_of(bench):
    return [role for role in SOURCES if Role(role) in bench.roles]


def tied_to_earth(bench, routes):
    """The nets whose voltage does not rest on leakage alone."""
    pairs = [{a, b} for kind, a, b, value in elements(bench, routes) if kind != "C" and value < 1e8]
    pairs += [{f"{role}.inside", f"{role}.lo"} for role in sources_of(bench)]
    nets = set(EARTHED)
    for _ in pairs:
        nets = nets.union(*(pair for pair in pairs if pair & nets))
    return sorted(net for net in nets - set(EARTHED) if not net.endswith(".inside"))


def ngspice(folder, bench, routes, analysis, wanted, extra=()):
    """A row for each point of the analysis: its time, and then each wanted vector."""
    numbers, parts = count(), list(elements(bench, routes))
    for net in sorted({net for _, a, b, _ in parts for net in (a, b) if not net.endswith(".inside")}):
        parts += [("R", net, "earth", 1 / STRAY_SIEMENS), ("C", net, "earth", STRAY_FARAD)]
    lines = [
        f"{kind}{next(numbers)} {node(a)} {node(b)} {value!r}" for kind, a, b, value in parts if node(a) != node(b)
    ]
    for role in sources_of(bench):
        level = SOURCES[role][0]
        lines.append(f"V{role} {node(f'{role}.inside')} {node(f'{role}.lo')} DC {level} PWL(0 0 {EDGE_S} {level})")
    control = [".control", "set wr_singlescale", analysis, f"wrdata out.txt {' '.join(wanted)}", "quit", ".endc"]
    netlist = ["fixture", *lines, *extra, ".options reltol=1e-5 method=gear", *control, ".end", ""]
    (folder / "fixture.cir").write_text("\n".join(netlist), encoding="ascii")
    subprocess.run(["ngspice", "-n", "-b", "fixture.cir"], cwd=folder, check=True, capture_output=True, timeout=60)
    return np.loadtxt(folder / "out.txt", ndmin=2)


def at_rest(name, routes):
    wired = Wired(name, routes)
    for a, b, ohm in SOCKET:
        wired.circuit.resistor(wired.fixture.node(a), wired.fixture.node(b), ohm)
    for role in sources_of(wired.bench):
        wired.force(role, 0.0, SOURCES[role][1])
    return wired.wait(1.0)


def stepped(wired):
    for role in sources_of(wired.bench):
        wired.force(role, *SOURCES[role], edge_s=EDGE_S)
    return wired


@pytest.mark.parametrize(
    ("name", "routes"), [*IN_USE, CONTACT_CHECK, *miswired("sim"), *miswired("sim-budget")], ids=str
)
def test_every_dc_voltage_and_source_current_agrees(tmp_path, name, routes):
    wired = stepped(at_rest(name, routes)).wait(1.0)
    nets, roles = tied_to_earth(wired.bench, routes), sources_of(wired.bench)
    wanted = [*(f"v({node(net)})" for net in nets), *(f"i(V{role})" for role in roles)]
    ((_, *spice),) = ngspice(tmp_path, wired.bench, routes, "op", wanted)
    # The margins are the spread of the socket's leakage, which the fixture draws at random.
    assert {net: wired.volts(net) for net in nets} == pytest.approx(dict(zip(nets, spice, strict=False)), abs=4e-4)
    assert [-wired.read(role).amps for role in roles] == pytest.approx(spice[len(nets) :], rel=1e-4, abs=2e-8)


@pytest.mark.parametrize(("name", "routes"), IN_USE, ids=str)
def test_every_socket_line_follows_a_step_as_in_ngspice(tmp_path, name, routes):
    lines = ["vdd", "mid", "sense", "charge", "discharge"]
    wired = stepped(at_rest(name, routes))
    spice = ngspice(tmp_path, wired.bench, routes, "tran 20n 100u 0 20n", [f"v({node(line)})" for line in lines])
    start_s, ours, theirs = wired.now, [], []
    for at_s in np.geomspace(0.5e-6, 100e-6, 20):
        wired.wait(start_s + at_s - wired.now)
        ours.append([wired.volts(line) for line in lines])
        theirs.append([np.interp(at_s, spice[:, 0], column) for column in spice[:, 1:].T])
    assert np.ptp(theirs, axis=0).max() > 0.05
    assert np.array(ours) == pytest.approx(np.array(theirs), abs=2e-3)


def test_a_clamp_that_turns_on_during_a_step_agrees(tmp_path):
    routes, wired = ("two_cells",), at_rest("sim", ("two_cells",))
    clamp = Diode(wired.circuit, "vdd", "mid", 0.55, 20.0)
    wired.circuit.add(clamp.branch, clamp.watch)
    same = ["B1 n_vdd n_mid I=max(v(n_vdd,n_mid)-0.55,0)/20"]
    spice = ngspice(tmp_path, wired.bench, routes, "tran 5n 20u 0 5n", ["v(n_vdd,n_mid)"], same)
    stepped(wired)
    ours = [wired.wait(0.5e-6).volts("vdd") - wired.volts("mid") for _ in range(40)]
    assert ours[0] < 0.55 < ours[-1]
    assert ours == pytest.approx(np.interp(np.arange(1, 41) * 0.5e-6, *spice.T), abs=1e-3)
