"""A lot as it looks at the command line: the runner's listener and its operator."""

import json
import time
from collections import Counter, defaultdict

from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from limits.units import engineering
from limits.verdict import Bin, Verdict
from reports.json_format import attempt_json
from reports.record import Attempt, Measurement, Run
from station import keyboard
from station.console import Exit
from station.events import AttemptStored, Ending, Event, LotStarted, LotStopped, Notice, Progress, UnitStarted
from station.job import Prepared
from station.runner import LotResult, run_lot
from station.screen import Screen
from station.sources import HandLoaded, Listed, UnitSource
from station.stopping import StopFlag

STYLES = {Verdict.PASS: "green", Verdict.MARGINAL: "yellow", Verdict.FAIL: "bold red", Verdict.ERROR: "magenta"}
_REDRAW_S = 0.1
_LOG_EVERY = 50  # units, where standard error is a file and can show no bar
_SHOWN_ROWS = 6


class Terminal:
    def __init__(self, prepared: Prepared, screen: Screen, stop: StopFlag, total: int | None) -> None:
        self._prepared = prepared
        self._screen = screen
        self._stop = stop
        self._total = total
        self._verdicts: dict[str, Verdict] = {}  # of this run's units
        self._tally: Counter[Verdict] = Counter()
        self._serial = ""
        self._drawn = time.monotonic()
        self._logged = 0
        self._attempts = 0
        self._bench_s = 0.0
        self._times: dict[str, float] = defaultdict(float)

    def loaded(self, units: UnitSource) -> UnitSource:
        """`units`, with prompts if a person has to load them."""
        return HandLoaded(units, self._prompt) if self._prepared.by_hand else units

    def ask(self, message: str) -> bool:
        if not self._prepared.attended:
            self._screen.aside(f"(simulated operator) {message}", "dim")
            return not self._stop.is_set()
        while (answer := self._prompt(f"{message} Then press Enter (q stops): ")) and answer.casefold() != "q":
            pass
        return answer == ""

    def hear(self, event: Event) -> None:
        match event:
            case LotStarted(run):
                self._screen.result(self._heading(run))
            case UnitStarted(serial):
                self._serial = serial
                self._show_progress("", 0)
            case Progress(symbol, done, total):
                self._show_progress(symbol, done / total)
            case AttemptStored():
                self._show_attempt(event)
                self._log_progress()
            case Notice(_, message):
                self._screen.aside(f"warning: {message}", "yellow")
            case LotStopped(ending, message):
                self._screen.clear()
                if ending is not Ending.FINISHED:
                    word = "error" if ending in (Ending.BENCH_ERROR, Ending.STORE_ERROR) else "stopped"
                    self._screen.aside(f"{word}: {message}", "bold red")

    def show_timing(self) -> None:
        if not self._attempts or not self._bench_s:
            return
        table = Table("Circuit", "s/attempt", "%", box=None, pad_edge=False)
        for column in table.columns[1:]:
            column.justify = "right"
        for name, seconds in [*sorted(self._times.items(), key=lambda each: -each[1]), ("total", self._bench_s)]:
            table.add_row(name, f"{seconds / self._attempts:.3f}", f"{100 * seconds / self._bench_s:.1f}")
        self._screen.result("\nSimulated bench time" if self._prepared.bench.simulated else "\nBench time")
        self._screen.result(table)

    def _prompt(self, question: str) -> str | None:
        keyboard.discard_type_ahead()
        self._screen.aside(f"Socket unpowered. {question}", "bold", end="")
        answer = keyboard.read_line(self._stop.is_set)
        if answer is None or not self._screen.animated:
            self._screen.aside("")
        return answer

    def _heading(self, run: Run) -> Text:
        measured = sum(row.status == "measured" for row in run.rows)
        rows = f"{measured} row{'s' * (measured != 1)}" + (" (partial)" if self._prepared.plan.partial else "")
        heading = Text(f"{run.part}, lot {run.lot}: {rows}, {run.method} method, bench {run.bench}", "bold")
        return heading.append(" (SIMULATED)", "bold cyan") if run.simulated else heading

    def _show_progress(self, symbol: str, share: float) -> None:
        if not self._screen.animated or (symbol and time.monotonic() - self._drawn < _REDRAW_S):
            return
        self._drawn = time.monotonic()
        done = len(self._verdicts) - (self._serial in self._verdicts)
        total = max(self._total, done + 1) if self._total else None
        line = Table.grid(padding=(0, 2))
        status = Text(f"{self._so_far(done, total)}  {self._serial} {symbol}", no_wrap=True, overflow="ellipsis")
        line.add_row(ProgressBar(total, done + share, width=24), status)
        self._screen.status(line)

    def _log_progress(self) -> None:
        done = len(self._verdicts)
        if not self._screen.animated and done >= self._logged + _LOG_EVERY and done < (self._total or 0):
            self._logged = done
            self._screen.aside(f"progress: {self._so_far(done, self._total)}")

    def _so_far(self, done: int, total: int | None) -> str:
        judged = len(self._verdicts) - self._tally[Verdict.ERROR]
        units = f"{done} of {total or '?'} units"
        return f"{units}, yield {100 * self._tally[Verdict.PASS] / judged:.1f} %" if judged else units

    def _show_attempt(self, stored: AttemptStored) -> None:
        attempt = stored.attempt
        if not stored.golden:
            if before := self._verdicts.get(attempt.serial):
                self._tally[before] -= 1
            self._verdicts[attempt.serial] = attempt.verdict
            self._tally[attempt.verdict] += 1
            self._attempts += 1
            self._bench_s += attempt.bench_time_s
            for circuit, seconds in stored.times:
                self._times[circuit] += seconds
            if self._screen.as_json:
                self._screen.data(json.dumps(attempt_json(attempt), allow_nan=False))
        self._screen.result(describe_attempt(attempt, stored.golden))


def describe_attempt(attempt: Attempt, golden: bool = False) -> Text:
    text = Text(f"{attempt.serial:<10} ").append(f"{attempt.verdict.upper():<8}", STYLES[attempt.verdict])
    text.append(f" {attempt.bench_time_s:6.2f} s")
    if attempt.bin is not Bin.PASS:
        text.append(f"  bin {attempt.bin.value} ({attempt.bin.label})")
    if golden:
        text.append("  golden unit")
    elif attempt.attempt > 1:
        text.append(f"  attempt {attempt.attempt}")
    if attempt.note:
        text.append(f"\n    {attempt.note}")
    bad = [
        row for verdict in (Verdict.FAIL, Verdict.MARGINAL) for row in attempt.measurements if row.verdict is verdict
    ]
    text.append("".join(f"\n    {_describe_row(row)}" for row in bad[:_SHOWN_ROWS]))
    if rest := bad[_SHOWN_ROWS:]:
        text.append(f"\n    and {', '.join(row.symbol for row in rest)}")
    return text


def _describe_row(row: Measurement) -> str:
    if not row.unit:
        return f"{row.symbol}: {row.note or row.verdict}"
    low, high = engineering(row.min, row.unit), engineering(row.max, row.unit)
    limits = f"max {high}" if row.min is None else f"min {low}" if row.max is None else f"limits {low} to {high}"
    if row.value is None:
        return f"{row.symbol}: {row.note or 'no value'} ({limits})"
    spread = f" ± {engineering(row.uncertainty, row.unit, 2)}" if row.uncertainty else ""
    return f"{row.symbol} = {engineering(row.value, row.unit)}{spread} ({limits})"


def describe_units(result: LotResult) -> str:
    """The job's units, those that an earlier run tested before a resume included."""
    verdicts = Counter(unit.verdict for unit in result.tested)
    counts = ", ".join(f"{verdicts[each]} {each}" for each in STYLES if verdicts[each] or each is Verdict.PASS)
    tested, listed = len(result.tested), len(result.work.serials or ())
    text = f"{tested}{f' of {listed}' if listed > tested else ''} unit{'s' * (max(tested, listed) != 1)}: {counts}"
    judged = tested - verdicts[Verdict.ERROR]
    return f"{text}; yield {100 * verdicts[Verdict.PASS] / judged:.1f} %" if judged else text


def lot_title(prepared: Prepared) -> str:
    marks = ["simulated"] * prepared.bench.simulated + ["partial"] * prepared.plan.partial
    return f"Lot {prepared.job.lot}" + (f" ({', '.join(marks)})" if marks else "")


def exit_status(result: LotResult) -> Exit:
    """By each unit's last attempt, so a bench error that was recovered from leaves no mark."""
    verdicts = {unit.verdict for unit in result.tested}
    if result.stopped.ending is not Ending.FINISHED or Verdict.ERROR in verdicts:
        return Exit.BENCH
    return Exit.PASSED if verdicts == {Verdict.PASS} else Exit.FAILED


def screen_lot(prepared: Prepared, screen: Screen, stop: StopFlag, timing: bool = False) -> LotResult:
    """Test every unit that the job lists, and sum up."""
    work = prepared.worklist()
    if prepared.job.resume and work.runs:
        began = f"{work.runs[-1].started:%Y-%m-%d %H:%M} UTC"
        screen.result(f"Resuming the run of {began}: {len(work.todo)} of {len(work.serials or ())} left to test.")
    terminal = Terminal(prepared, screen, stop, len(work.todo))
    result = run_lot(prepared, terminal.loaded(Listed()), terminal.hear, terminal, stop.is_set)
    if result.tested:
        screen.result(Text(f"\n{lot_title(prepared)}: {describe_units(result)}", "bold"))
        bins = Counter(unit.bin for unit in result.tested if unit.bin is not Bin.PASS)
        if bins:
            screen.result("Bins: " + ", ".join(f"{count} {each.label}" for each, count in bins.most_common()))
        screen.result(f"Stored in {prepared.job.db}.")
        if exit_status(result) is Exit.BENCH:
            screen.result("To test the units that have no verdict, give the same command with --resume.")
    if timing:
        terminal.show_timing()
    return result
