"""An inspection at the command line."""

import json
from dataclasses import asdict

from rich.text import Text

from reports.sampling import describe_plan, describe_risks
from station.console import Exit
from station.events import Ending, Event, LotStarted
from station.inspection import Request, Sample
from station.job import Prepared, existing_store
from station.runner import run_lot
from station.screen import Screen
from station.stopping import StopFlag
from station.terminal import Terminal, lot_title

_DECISIONS = {
    "accepted": (Exit.PASSED, "bold green"),
    "rejected": (Exit.FAILED, "bold red"),
    "incomplete": (Exit.BENCH, "bold magenta"),
}


def inspect_lot(prepared: Prepared, request: Request, screen: Screen, stop: StopFlag, timing: bool = False) -> Exit:
    sample = Sample(request)
    with existing_store(prepared.job) as store:
        total = sample.remaining(sample.open(prepared, store))
    terminal = Terminal(prepared, screen, stop, total)

    def hear(event: Event) -> None:
        terminal.hear(event)
        if isinstance(event, LotStarted):
            screen.result(f"{describe_plan(sample.inspection)}\n{describe_risks(sample.inspection)}\n")
        sample.hear(event)

    result = run_lot(prepared, terminal.loaded(sample), hear, terminal, stop.is_set, make_work=sample.open)
    if result.stopped.ending is not Ending.STORE_ERROR and sample.begun:
        with existing_store(prepared.job) as store:
            if store:
                sample.save(store)  # A decision, like a verdict, is shown only once it is stored.
        _show_decision(prepared, sample, screen)
    if timing:
        terminal.show_timing()
    return _DECISIONS[sample.inspection.decision][0] if result.stopped.ending is Ending.FINISHED else Exit.BENCH


def _show_decision(prepared: Prepared, sample: Sample, screen: Screen) -> None:
    found = sample.inspection
    if screen.as_json:
        fields = {key: value for key, value in asdict(found).items() if key not in ("id", "started")}
        fields |= {"code_letter": found.code_letter or None, "partial": prepared.plan.partial}
        screen.data(json.dumps(fields | {"set_aside": sample.set_aside}))
    line = Text(f"\n{lot_title(prepared)}: ", "bold").append(found.decision.upper(), _DECISIONS[found.decision][1])
    screen.result(line)
    screen.result(
        f"{found.tested} of {found.n} tested, {found.nonconforming} nonconforming "
        f"(accept on {found.ac}, reject on {found.re})."
    )
    if sample.set_aside:
        screen.result(f"{sample.set_aside} more ended in an error, such as a bad contact, and did not count.")
    if found.fits:
        screen.result(f"Most failing units fit {' or '.join(found.fits)}. Check the label on the reel.")
    if found.tested < found.n:
        screen.result("To finish the sample, give the same command with --resume, listing more units if it needs them.")
