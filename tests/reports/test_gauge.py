import pytest

from limits.errors import InputError
from limits.verdict import Verdict
from reports.gauge import Trial, gauge_study, stored_repeats
from reports.gauge_file import read_repeats
from tests.reports.lots import attempt, lot, run
from tests.reports.reference import published


def trials(**means):
    """Each operator's mean for each part, measured as the mean less 1 and the mean plus 1: a variance of 2."""
    return [
        Trial(str(part), operator, mean + error)
        for operator, row in means.items()
        for part, mean in enumerate(row)
        for error in (-1, 1)
    ]


def test_the_aiag_study_gives_its_published_figures():
    study = gauge_study(read_repeats(published("grr_aiag.csv")).trials)
    spread = (study.repeatability_sd, study.reproducibility_sd, study.grr_sd, study.part_sd)
    assert spread == pytest.approx((0.199933, 0.226838, 0.302373, 1.042327), abs=5e-6)
    assert (round(study.grr_percent, 2), study.ndc, round(study.interaction_p, 3)) == (27.86, 4, 0.974)


def test_a_significant_interaction_is_kept_in_reproducibility():
    # About the grand mean, parts are ±20, operators ±10 and the interaction ±5: mean squares 3200, 800 and 200.
    study = gauge_study(trials(A=[-25, 5], B=[-15, 35]))
    assert study.interaction_p == pytest.approx(0.000562, abs=1e-6)  # F(1, 4) = 100, or t(4) = 10
    assert study.repeatability_sd**2 == pytest.approx(2)
    assert study.reproducibility_sd**2 == pytest.approx((800 - 200) / 4 + (200 - 2) / 2)
    assert study.part_sd**2 == pytest.approx((3200 - 200) / 4)


def test_one_operator_gives_repeatability_alone():
    study = gauge_study(trials(A=[0, 10, 20]))
    assert (study.repeatability_sd**2, study.reproducibility_sd, study.part_sd**2) == pytest.approx((2, 0, 99))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (trials(A=[1, 2], B=[1, 2])[:-1], r"Operator 'B' has 1 reading\(s\) of part '1', not 2"),
        (trials(A=[1, 2], B=[1]), "Operator 'B' has 0"),
        (trials(A=[1, 2])[::2], "at least twice"),
        (trials(A=[1], B=[2]), "at least 2 parts"),
        ([Trial(part, "A", float(part)) for part in "1122"], "No repeat differs"),
    ],
)
def test_a_study_that_anova_cannot_analyse_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        gauge_study(given)


@pytest.mark.parametrize(
    ("row", "message"), [("1,A,1,4.3", "already in row 2"), ("1,A,2,", "no value"), ("1,A,2,4 mA", "one unit")]
)
def test_a_bad_row_is_refused_with_its_number(tmp_path, row, message):
    path = tmp_path / "study.csv"
    path.write_text(f"part,operator,trial,value\n1,A,1,4.2\n{row}\n", encoding="utf-8")
    with pytest.raises(InputError, match=f"row 3: .*{message}"):
        read_repeats(path)


def test_stored_repeats_take_the_operator_from_the_run_and_leave_out_errors_and_extras():
    ada, bo = run(), run(id="run-2", operator="Bo")
    attempts = [attempt("1", of=ada, VDET1U=4.0, IDD=Verdict.ERROR)]
    attempts += [attempt(serial, of=each, VDET1U=4.24) for each in (ada, bo) for serial in "1122"]
    attempts += [attempt("2", of=bo, VDET1U=4.26)]
    repeats = stored_repeats(lot(attempts, ada, bo), "vdet1u")
    assert list(repeats.trials) == [Trial(part, name, 4.24) for name in ("Ada", "Bo") for part in "1122"]
    assert (repeats.unit, repeats.left_out) == ("V", 1)
