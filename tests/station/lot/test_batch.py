from pathlib import Path

import openpyxl
import pytest

from station.batch_file import prepare_batch
from tests.station.lot.desk import PART, before_storing, chips, outcomes, press_ctrl_c, stored, write

HEAD = f'bench = "sim"\npart = "{PART}"\nonly = ["VDET3"]\n'


def batch(*jobs, name="jobs.toml"):
    return "batch " + write(name, HEAD + "".join(f"[[job]]\n{each.replace('; ', chr(10))}\n" for each in jobs))


def summary(text):
    return [" ".join(line.split()) for line in text[text.rindex("Job ") :].splitlines()[1:]]


def test_jobs_run_in_turn_with_their_reports_and_a_summary(tripbench):
    chips("PF")
    done = tripbench(batch('lot = "A"; sim_units = "chips.csv"; reports = "out/a.csv"', 'lot = "B"; count = 1'))
    assert done.status == 1
    assert summary(done.out) == [
        f"Lot A (simulated, partial) {PART} has failures 2 units: 1 pass, 1 fail; yield 50.0 %",
        f"Lot B (simulated, partial) {PART} all passed 1 unit: 1 pass; yield 100.0 %",
    ]
    assert "S2" in Path("out/a.csv").read_text("utf-8-sig")


def test_paths_are_beside_the_batch_file_and_json_is_alone(tripbench):
    Path("night").mkdir()
    write("night/serials.txt", "0007\n")
    job = 'lot = "A"; serials = "serials.txt"; db = "a.db"; reports = ["a.json"]'
    done = tripbench(f"{batch(job, name='night/jobs.toml')} --json")
    assert (done.status, done.verdicts) == (0, [("0007", "pass")])
    assert len(stored("A", "night/a.db")) == 1
    assert Path("night/a.json").exists()


def test_a_workbook_runs_and_its_percentages_are_what_it_shows(tripbench):
    book = openpyxl.Workbook()
    for row in (
        ["Night batch"],
        ["Part", "Lot", "Count", "Only", "Min yield", "Stop on fail", "Remarks"],
        [PART, 71, 2, "VDET3, IDD", 0.95, True, "rush"],
        [PART, "0072", 1, "VDET3", 1, None, None],
    ):
        book.active.append(row)
    book.active["E3"].number_format = book.active["E4"].number_format = "0%"
    book.save("jobs.xlsx")
    first, second = (each.prepared.job for each in prepare_batch(Path("jobs.xlsx"), "sim"))
    assert (first.only, first.stop_on_fail, second.stop_on_fail) == (("VDET3", "IDD"), True, False)
    assert (first.guards.min_yield, second.guards.min_yield) == (95, 100)
    assert tripbench("batch jobs.xlsx --bench sim").status == 0
    assert (len(stored("71")), len(stored("0072"))) == (2, 1)


def test_a_csv_with_semicolons_and_decimal_commas_is_read(tripbench):
    write("jobs.csv", f"\ufeffpart;lot;count;guard_band;min_yield\r\n{PART};007;1200;1,5;97,5 %\r\n")
    job = prepare_batch(Path("jobs.csv"), "sim")[0].prepared.job
    assert (job.lot, job.count, job.guard_band, job.guards.min_yield) == ("007", 1200, 1.5, 97.5)


@pytest.mark.parametrize(
    ("job", "cause"),
    [
        ('lot = "B"; count = 1; part = "R5460N999ZZ"', "Unknown part"),
        ('lot = "B"; count = 1; limit = "x.csv"', "Did you mean limits?"),
        ('lot = "B"; count = true', "count: must be a whole number"),
        ("lot = 7; count = 1", "lot: must be text"),
        ("count = 1", "lot: is missing"),
        ('lot = "B"', "no units are named"),
        ('lot = "B"; serials = "absent.txt"', "absent.txt"),
        ('lot = "B"; count = 1; reports = "b.pdf"', "b.pdf"),
        ('lot = "B"; count = 1; reports = "a.csv"', "would overwrite a report of job 1"),
        ('lot = "B"; sim_units = "chips.csv"; reports = "chips.csv"', "would overwrite an input"),
        ('lot = "B"; count = 1; bench = "sim-budget"; only = "VOL1"', "cannot judge"),
        ('lot = "A"; count = 1', "is also job 1's"),
    ],
)
def test_a_fault_in_the_last_job_stops_the_first_from_starting(tripbench, benches, job, cause):
    chips("P")
    done = tripbench(batch('lot = "A"; count = 1; reports = "a.csv"', job))
    assert (done.status, benches, Path("tripbench.db").exists()) == (2, [], False)
    assert cause in done.err.partition("job 2: ")[2]


def test_every_bad_row_is_named_at_once(tripbench):
    done = tripbench("batch --bench sim", write("jobs.csv", f"part,lot,count\n{PART},A,two\n{PART},B,1\nXY,C,1\n"))
    assert [line.split()[:3] for line in done.err.splitlines()[1:]] == [
        ["row", "2:", "count:"],
        ["row", "4:", "Unknown"],
    ]


def test_a_misspelt_column_is_refused(tripbench):
    done = tripbench("batch --bench sim", write("jobs.csv", f"part,lot,count,limts\n{PART},A,1,tight.csv\n"))
    assert done.status == 2
    assert "Did you mean limits?" in done.err


def test_check_runs_nothing(tripbench, benches):
    done = tripbench(batch('lot = "A"; count = 1') + " --check")
    assert (done.status, done.out, benches) == (0, "jobs.toml: 1 job, ready to run.\n", [])


def test_a_stop_leaves_the_later_jobs_for_a_resume(tripbench, monkeypatch):
    command = batch('lot = "A"; count = 1', 'lot = "B"; count = 3; reports = "b.csv"', 'lot = "C"; count = 1')
    before_storing(monkeypatch, "U0002", press_ctrl_c)
    stopped = tripbench(command)
    assert (stopped.status, Path("b.csv").exists()) == (3, False)
    assert "stopped: interrupted 2 of 3 units" in summary(stopped.out)[1]
    assert summary(stopped.out)[2].endswith("not run")
    assert tripbench(f"{command} --resume").status == 0
    assert ([len(stored(lot)) for lot in "ABC"], Path("b.csv").exists()) == ([1, 3, 1], True)


def test_a_bad_lot_or_a_report_that_fails_does_not_cost_the_next_job(tripbench, monkeypatch):
    chips("FFP")
    before_storing(monkeypatch, "S1", lambda _: Path("a.csv").mkdir())
    first = 'lot = "A"; sim_units = "chips.csv"; max_consecutive_failures = 2; reports = "a.csv"'
    done = tripbench(batch(first, 'lot = "B"; count = 1'))
    assert (done.status, outcomes("B")) == (3, [("U0001", 1, "pass")])
    assert "stopped: consecutive failures, report missing" in summary(done.out)[0]


@pytest.mark.parametrize(
    ("job", "instruction"),
    [
        ("handler = true", "Empty the handler and its bins, and load lot B."),
        ('part = "R5460K208AA"', "Fit the socket card for R5460K208AA (PLP1820-6)."),
    ],
)
def test_a_change_of_card_or_of_the_handlers_lot_waits_for_the_operator(tripbench, answers, benches, job, instruction):
    answers += ["q"]
    done = tripbench(batch('lot = "A"; count = 1', f'lot = "B"; count = 1; prompt = true; {job}'))
    assert (done.status, len(benches), stored("B")) == (3, 1, [])
    assert instruction in done.err
