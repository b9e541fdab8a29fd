"""With TRIPBENCH_EVERY_RELAY set, each relay of both relay benches sticks both ways. Otherwise a few do."""

import os
from dataclasses import replace

import pytest

from instruments.benchfile import BUILT_IN, bench_text, load_bench, parse_bench
from instruments.sim.faults import Fault, Kind
from instruments.sim.units import SimUnit
from instruments.wiring import Connection
from limits.catalog import Catalog
from tests.station.bench.faulty import checked

# These end at a second contact, which nothing joins to the rest of the fixture until a chip is in.
NEED_A_CHIP = range(201, 207)
STICKING = [("sim", 101), ("sim", 118), ("sim-keithley", 111), ("sim", 216), ("sim", 203)]
if os.environ.get("TRIPBENCH_EVERY_RELAY"):
    STICKING = [(bench, relay) for bench in BUILT_IN[:2] for relay in (*range(101, 121), *range(201, 218))]


@pytest.mark.parametrize("bench", BUILT_IN)
def test_a_sound_bench_has_no_fault(command, bench):
    status, out, _ = command("bench", "check", "--bench", bench)
    assert status == 0 and "No fault found" in out and "SIMULATED" in out
    assert ("Relays 101-120, 207-217 close and open" in out) == (bench != "sim-budget")
    assert all(f"ok          {role} (" in out for role in ("lower_cell", "upper_cell", "sense"))


@pytest.mark.parametrize(("how", "words"), [("stuck_open", "does not close"), ("stuck_closed", "is stuck closed")])
@pytest.mark.parametrize(("bench", "relay"), STICKING)
def test_a_stuck_relay_is_named_or_else_said_to_be_unproved(bench, relay, how, words):
    result = checked(bench, **{how: relay})
    if relay in NEED_A_CHIP:
        assert not result.faults and f"(relay {relay}): only a chip completes this path" in result.unproved
    else:
        named = [line for line in result.faults.lower().splitlines() if "relay " in line]
        assert any(f"relay {relay} (" in line and words in line for line in named), result.faults
        assert len(named) == 1 + (how == "stuck_open" and relay in (103, 209))  # those two are only ever in series


@pytest.mark.parametrize(
    ("bench", "instrument", "channel", "drift", "role"),
    [
        ("sim", "cells", 2, 0.003, "upper_cell"),
        ("sim-keithley", "pins", 2, 0.01, "probe"),
        ("sim", "generator", 1, 0.06, "generator"),
        ("sim-budget", "supply", 3, -0.01, "lower_cell"),
    ],
)
def test_a_source_that_has_drifted_out_of_its_specification_is_named(bench, instrument, channel, drift, role):
    result = checked(bench, fault=Fault(Kind.DRIFTED_SOURCE, instrument, channel=channel, drift=drift))
    (line,) = result.faults.splitlines()
    assert line.startswith(f"{role} ({instrument}, ") and "calibrated" in line


@pytest.mark.parametrize(
    ("bench", "ends", "words"),
    [
        ("sim", ("upper_cell.lo", "lower_cell.hi"), "wire upper_cell.lo to lower_cell.hi is broken"),
        ("sim", ("supply", "load.hi"), "wires to load.hi and load.lo"),
        ("sim-budget", ("scope.2", "sense"), "lead scope.2 to sense is broken"),
    ],
)
def test_a_broken_wire_is_named(bench, ends, words):
    assert words in checked(bench, built=lambda wires: [each for each in wires if (each.a, each.b) != ends]).faults


def test_a_dirty_socket_is_named_by_its_line():
    result = checked(built=lambda wires: [*wires, Connection("discharge", "earth", ohm=20e6)])
    assert result.faults.startswith("The discharge line leaks to earth.")


def test_a_wrong_resistor_shows_in_the_reading_of_its_path():
    result = checked(built=lambda wires: [replace(each, ohm=470) if each.a == "tap" else each for each in wires])
    assert "No single break" in result.faults and "With 103, 209 closed" in result.faults


def test_a_chip_left_in_the_socket_is_found_unharmed():
    assert "socket is not empty" in checked(chip=SimUnit("left", Catalog().part("CM1115-PC"))).faults


def test_a_bench_that_cannot_find_a_chip_still_does_it_no_harm():
    result = checked("sim-budget", chip=SimUnit("left", Catalog().part("R5460N208AA")))
    assert result.simulation.fixture.chip is not None and not result.simulation.breaches


def test_an_overdue_calibration_is_a_fault(command, tmp_path):
    text = bench_text("sim-budget").replace('"34465A",', '"34465A", calibration_due = 2020-01-31,')
    (tmp_path / "late.toml").write_text(text, encoding="utf-8")
    status, out, _ = command("bench", "check", "--bench", "late.toml")
    assert status == 3 and "FAULT       meter was due on 2020-01-31" in out


def test_without_a_meter_no_source_is_called_good():
    bench = parse_bench(load_bench("sim-budget").text.replace('meter = "meter"', ""), "meterless")
    result = checked(bench=bench)
    assert not result.faults and result.unproved.count("no route puts it across a meter") == 3
