"""Plans are those of ANSI Z1.4's tables. A lot of 50 at AQL 10 has code letter D: 8 units, accept on 2, reject on 3."""

import json
import re
from pathlib import Path

import pytest

from station.errors import StoreError
from station.store import Store, open_store
from tests.station.lot.desk import PART, QUICK, before_storing, chips, outcomes, press_ctrl_c, stored, write
from tests.station.store.records import make_inspection, make_run

EIGHT = f"inspect {QUICK} --lot L --lot-size 50 --aql 10"
TWO = f"inspect {QUICK} --lot-size 8 --aql 6.5"  # normal: 2 units, accept on 0. Tightened: 3 units


def counts(done):
    return tuple(done.lines[-1][key] for key in ("decision", "tested", "nonconforming"))


def test_an_accepted_lot_shows_its_plan_and_risks_and_keeps_its_labels(tripbench):
    done = tripbench(f"{EIGHT} {chips('PFPPMPPPPP')} --supplier Acme --order PO-7 --date-code 2601")
    assert (done.status, len(stored())) == (0, 8)
    assert "test 8 of 50 units; accept on 2 nonconforming, reject on 3" in done.out
    # By the binomial distribution, 3 or more of 8 at 10 % has a chance of 0.0381. Z1.4's table X-D-1 gives 53.9 %.
    assert re.search(r"3\.8 % are rejected \(producer's risk\).* 53\.[89] % nonconforming", done.out)
    assert "ACCEPTED" in done.out
    with open_store("tripbench.db") as store:
        (kept,) = store.inspections("L")
    assert (kept.supplier, kept.order, kept.date_code, kept.decision) == ("Acme", "PO-7", "2601", "accepted")


def test_marginal_units_are_nonconforming(tripbench):
    done = tripbench(f"{EIGHT} {chips('MPMPMPPP')} --json")
    assert (done.status, counts(done), done.lines[-1]["fits"]) == (1, ("rejected", 8, 3), [])


def test_an_error_is_retested_and_then_replaced_and_never_counted(tripbench):
    done = tripbench(f"{TWO} --lot L {chips('PCPP')} --json")
    assert (done.status, counts(done), done.lines[-1]["set_aside"]) == (0, ("accepted", 2, 0), 1)
    assert outcomes() == [("S1", 1, "pass"), ("S2", 1, "contact"), ("S2", 2, "contact"), ("S3", 1, "pass")]


def test_a_person_is_asked_to_reseat_an_error(tripbench, answers):
    answers += ["", "s", "", ""]
    assert tripbench(f"{TWO} --lot L {chips('CPP')} --prompt").status == 0
    assert outcomes() == [("S1", 1, "contact"), ("S2", 1, "pass"), ("S3", 1, "pass")]


def test_too_few_units_are_never_an_acceptance(tripbench):
    short = tripbench(f"{TWO} --lot L {chips('PC')} --json")
    assert (short.status, counts(short)) == (3, ("incomplete", 1, 0))
    finished = tripbench(f"{TWO} --lot L {chips('PCP')} --json --resume")
    assert (finished.status, counts(finished)) == (0, ("accepted", 2, 0))


@pytest.mark.parametrize("more", ["--resume", ""])
def test_starting_again_cannot_shake_off_the_failures_so_far(tripbench, monkeypatch, more):
    before_storing(monkeypatch, "S2", press_ctrl_c)
    stopped = tripbench(f"{EIGHT} {chips('FFPPPPPF')} --json")
    assert (stopped.status, counts(stopped)) == (3, ("incomplete", 2, 2))
    done = tripbench(f"{EIGHT} {chips('PPPPPPPF')} --json {more}")
    assert (done.status, counts(done), len(stored())) == (1, ("rejected", 8, 3), 8)


@pytest.mark.parametrize(("change", "cause"), [("--aql 4.0", "began with aql '10'"), ("--guard-band 0", "guard band")])
def test_a_sample_that_has_begun_keeps_its_terms(tripbench, change, cause):
    tripbench(f"{EIGHT} --count 1")
    done = tripbench(f"{EIGHT} {change}")
    assert (done.status, len(stored())) == (2, 1)
    assert cause in done.err


def test_a_decision_stands(tripbench):
    assert tripbench(f"{TWO} --lot L {chips('FP')}").status == 1
    again, shown = tripbench(f"{TWO} --lot L"), tripbench(f"{TWO} --lot L --resume --json")
    assert (again.status, shown.status, counts(shown), len(stored())) == (2, 1, ("rejected", 2, 1), 2)
    assert "that decision stands" in again.err


def test_a_decision_that_was_not_stored_is_not_shown_until_a_resume_stores_it(tripbench, monkeypatch):
    def fail(*_):
        raise StoreError("The disk is full.")

    with monkeypatch.context() as patch:
        before_storing(patch, "U0002", lambda _: patch.setattr(Store, "save_inspection", fail))
        lost = tripbench(f"{TWO} --lot L")
    assert (lost.status, "ACCEPTED" in lost.out) == (3, False)
    assert (tripbench(f"{TWO} --lot L --resume").status, len(stored())) == (0, 2)
    assert json.loads(tripbench("lots --json").out)[0]["decision"] == "accepted"


def test_two_rejections_tighten_a_supplier_until_five_lots_are_accepted(tripbench):
    def plan(lot, kinds="PPP", more="--supplier acme"):
        found = tripbench(f"{TWO} --lot {lot} {chips(kinds)} --json {more}").lines[-1]
        return found["severity"], found["n"]

    assert [plan("R1", "FP"), plan("R2", "PF", "--supplier ACME")] == [("normal", 2)] * 2
    assert plan("X", more="--supplier Other") == ("normal", 2)
    assert [plan(f"T{number}") for number in range(5)] == [("tightened", 3)] * 5
    assert plan("N") == ("normal", 2)
    assert plan("Z", more="--supplier acme --severity reduced") == ("reduced", 2)


def test_a_zero_acceptance_plan_numbers_its_own_units(tripbench):
    done = tripbench(f"inspect {QUICK} --lot L --lot-size 50 --aql 10 --scheme c0 --json")
    assert (done.status, counts(done), done.lines[-1]["ac"]) == (0, ("accepted", 3, 0), 0)


@pytest.mark.parametrize("wrong", ["--aql 3", "--level IV", "--lot-size 1", "--severity lax", "--scheme c1"])
def test_a_plan_that_no_table_holds_powers_nothing(tripbench, benches, wrong):
    assert (tripbench(f"{EIGHT} {wrong}").status, benches, list(Path().iterdir())) == (2, [], [])


@pytest.mark.parametrize(("real", "label"), [("R5460N208AA", "R5460N208AF"), ("R5460N202AA", "R5460N204AA")])
def test_a_mislabelled_reel_is_rejected_and_its_report_names_the_real_code(tripbench, real, label):
    reel = write("reel.csv", f"serial,part\n1,{real}\n2,{real}\n")
    done = tripbench(f"inspect {label} --bench sim --lot L --lot-size 8 --aql 6.5 --sim-units {reel} --json")
    assert (done.status, counts(done), done.lines[-1]["fits"]) == (1, ("rejected", 2, 2), [real])
    tripbench("report --lot L -o lot.html")
    assert f"fit {real}, not the {label} on the label" in Path("lot.html").read_text("utf-8")


def test_failures_that_fit_the_label_name_no_code(tripbench):
    slow = write("slow.csv", "serial,tVDET3\n1,0.02\n2,0.02\n")
    done = tripbench(
        f"inspect {PART} --bench sim --only VDET3,tVDET3 --lot L --lot-size 8 --aql 6.5 --sim-units {slow} --json"
    )
    assert (counts(done), done.lines[-1]["fits"]) == (("rejected", 2, 2), [])


def test_a_discontinued_supplier_is_refused_until_the_user_asks_for_tightened(tripbench, benches):
    with open_store("tripbench.db", create=True) as store:
        for number in range(7):  # two that tighten, and five more
            store.save_inspection(make_inspection(make_run(f"R{number}"), supplier="Acme", decision="rejected"))
    refused = tripbench(f"{TWO} --lot L --supplier Acme")
    assert (refused.status, benches) == (2, [])
    assert "discontinued" in refused.err
    assert tripbench(f"{TWO} --lot L --supplier Acme --severity tightened").status == 0


def test_units_that_run_has_tested_are_no_part_of_the_sample(tripbench):
    tripbench(f"run {QUICK} --lot L --count 2")
    done = tripbench(f"{TWO} --lot L --count 2 --resume --json")
    assert (done.status, done.verdicts) == (0, [("U0003", "pass"), ("U0004", "pass")])
