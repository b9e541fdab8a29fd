import pytest

from instruments.benchfile import load_bench
from instruments.sim.faults import Fault, Injector, Kind
from instruments.sim.units import SimUnit
from limits.catalog import Catalog
from limits.verdict import Bin
from sequences.plan import make_plan
from station.tester import open_tester
from station.traced import Replay
from tests.station.bench.processes import json_lines

RUN = ("run", "HM5410G", "--lot", "L", "--only", "VCU,TOC", "--json", "--trace", "run.trace")


@pytest.mark.parametrize("options", [("--bench", "sim", "--handler"), ("--bench", "sim-budget", "--stop-on-fail")])
def test_a_replay_gives_the_measurements_of_the_run_under_its_customers_limits(command, tmp_path, options):
    (tmp_path / "limits.csv").write_text("symbol,min,max,unit\nTOC,50,60,ms\n", encoding="utf-8")
    ran = json_lines(command(*RUN, *options, "--count", 2, "--limits", "limits.csv")[1])
    status, out, _ = command("replay", "run.trace", "--json")
    assert [each["verdict"] for each in ran] == ["fail", "fail"]
    assert (status, [each["measurements"] for each in json_lines(out)]) == (0, [e["measurements"] for e in ran])


def test_a_replay_says_where_the_commands_first_differ(command, tmp_path):
    command(*RUN, "--bench", "sim", "--count", 1)
    path = tmp_path / "run.trace"
    lines = path.read_text(encoding="utf-8").splitlines()
    at = max(number for number, line in enumerate(lines) if ":ROUT:CLOS (@" in line)
    lines[at] = lines[at].replace(":ROUT:CLOS (@", ":ROUT:CLOS (@220,")
    path.write_text("\n".join(lines), encoding="utf-8")
    status, out, err = command("replay", "run.trace")
    assert status == 3 and "Attempt" not in out
    assert "sends switch" in err and f"line {at + 1}, has switch >" in err and "(@220," in err


def test_a_replay_meets_the_same_fault_and_recovers_the_same_way(tmp_path):
    bench, part, faults = load_bench("sim"), Catalog().part("HM5410G"), Injector()
    plan = make_plan(part, bench, only=["VDH"])
    with open_tester(plan, bench, operator=None, trace=tmp_path / "t", faults=faults) as tester:
        tester.load(SimUnit("1", part))
        faults.arm(Fault(Kind.TIMEOUT, "pins", nth=3))
        results = [tester.test()]
        tester.recover()
        results.append(tester.test())
    replayed = []
    Replay(tmp_path / "t").run(replayed.append)
    assert [each.bin for each in results] == [Bin.BENCH_ERROR, Bin.PASS]
    assert [(each.note, each.measurements) for each in replayed] == [(each.note, each.measurements) for each in results]


def test_a_trace_of_no_run_is_refused(command, tmp_path):
    header = '{"format": "tripbench-trace", "version": 1, "start_s": 0, "metadata": {}}\n'
    (tmp_path / "check.trace").write_text(header, encoding="utf-8")
    status, _, err = command("replay", "check.trace")
    assert status == 2 and "does not say what was tested" in err
