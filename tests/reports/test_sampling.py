from datetime import timedelta

import pytest

from limits.errors import InputError
from reports.sampling import AQLS, acceptance_probability, decide, master_table, risks, sampling_plan, switching
from tests.reports.lots import START, inspection
from tests.reports.reference import published, published_rows


def test_every_cell_matches_the_published_master_tables():
    rows = published_rows("sampling.csv")
    assert len(rows) == 768
    for row in rows:
        cell = master_table(row["severity"], row["code_letter"], row["aql"])
        assert cell == (int(row["n"]), int(row["ac"]), int(row["re"])), row


def test_code_letters_match_the_published_table_at_both_ends_of_every_row():
    for row in published_rows("code_letters.csv"):
        for size in (int(row.pop("lot_min")), int(row.pop("lot_max") or 10**9)):
            assert {level: sampling_plan(size, "1.0", level).code_letter for level in row} == row


def test_zero_acceptance_sizes_match_the_published_table():
    table = published("standards.md").read_text(encoding="utf-8").split("| 2-8 |")[1].split("\n\n")[0]
    lines = ("| 2-8 |" + table).splitlines()
    assert len(lines) == 15
    for line in lines:
        sizes, *cells = (cell.strip() for cell in line.strip("|").split("|"))
        for size in map(int, sizes.rstrip("+").split("-")):
            expected = [size if cell == "all" else min(size, int(cell)) for cell in cells]
            assert [sampling_plan(size, aql, scheme="c0").n for aql in AQLS] == expected


@pytest.mark.parametrize(
    ("size", "aql", "severity", "expected"),
    [
        (3000, "1", "normal", ("K", 125, 3, 4)),
        (3000, 0.25, "Tightened", ("K", 315, 1, 2)),
        (3000, "0.15 %", "normal", ("K", 80, 0, 1)),
        (20000, "10", "reduced", ("M", 50, 10, 13)),
        (100, "0.010", "normal", ("F", 100, 0, 1)),
    ],
)
def test_an_arrow_changes_the_sample_size_which_never_exceeds_the_lot(size, aql, severity, expected):
    plan = sampling_plan(size, aql, severity=severity)
    assert (plan.code_letter, plan.n, plan.ac, plan.re) == expected


@pytest.mark.parametrize(
    "options",
    [(1, "1.0"), (100, "0.5"), (100, "nan"), (100, "x"), (100, "1", "IV"), (100, "1", "II", "tightened", "c0")],
)
def test_what_no_table_holds_is_refused_rather_than_rounded(options):
    with pytest.raises(InputError):
        sampling_plan(*options)


def test_an_unfinished_sample_can_be_rejected_but_never_accepted():
    plan = sampling_plan(3000, "1.0")
    counts = [(124, 0), (125, 3), (125, 4), (4, 4)]
    assert [decide(plan, *each) for each in counts] == ["incomplete", "accepted", "rejected", "rejected"]


def test_a_count_in_the_gap_of_a_reduced_plan_accepts():
    assert decide(sampling_plan(3000, "1.0", severity="reduced"), 50, 3) == "accepted"


def test_risks_follow_the_binomial_distribution():
    risk = risks(sampling_plan(3000, "1.0"))
    assert risk.producer == pytest.approx(1 - 0.96255, abs=1e-5)
    assert risk.accepted_10 == pytest.approx(0.05266, abs=1e-5)
    assert acceptance_probability(sampling_plan(3000, "1.0", scheme="c0"), 0.01) == pytest.approx(0.656, abs=1e-3)


def history(story):
    """A letter for each lot: a(ccepted) or r(ejected), in capitals if on tightened inspection."""
    return [
        inspection(
            lot=f"L{day}",
            started=START + timedelta(days=day),
            severity="tightened" if letter.isupper() else "normal",
            decision="accepted" if letter in "aA" else "rejected",
        )
        for day, letter in enumerate(story)
    ]


@pytest.mark.parametrize(
    ("story", "severity", "discontinued"),
    [
        ("", "normal", False),
        ("raaar", "tightened", False),
        ("raaaar", "normal", False),
        ("rrAAAA", "tightened", False),
        ("rrAAAAA", "normal", False),
        ("rrAAAAAr", "normal", False),
        ("rrAAAARAAAA", "tightened", False),
        ("rraaaaa", "tightened", False),
        ("rrRARARAR", "tightened", False),
        ("rrRARARARR", "tightened", True),
        ("rrRRRRRA", "tightened", False),
    ],
)
def test_severity_follows_the_switching_rules(story, severity, discontinued):
    state = switching(reversed(history(story)))
    assert (state.severity, state.discontinued) == (severity, discontinued)


def test_resubmitted_and_unfinished_lots_do_not_count():
    later = START + timedelta(days=9)
    again = inspection(lot="L0", started=later, decision="rejected")
    unfinished = [inspection(lot=f"X{n}", started=later, decision="incomplete", severity="tightened") for n in range(5)]
    assert switching([*history("r"), again]).severity == "normal"
    assert switching([*history("rr"), *unfinished]).severity == "tightened"
