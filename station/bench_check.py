"""`bench check` as it looks at the command line."""

from collections import Counter
from collections.abc import Callable, Iterator
from datetime import date
from pathlib import Path

from rich.text import Text

from instruments.bench import Bench
from instruments.sim.served import RemoteHands
from sequences.benchcheck.check import Finding, State, check_bench
from sequences.reading import Stopped
from sequences.setups import Routes
from station import keyboard
from station.bench_session import OpenBench, open_bench
from station.console import Exit
from station.screen import Screen
from station.stopping import StopFlag

_STYLES = {State.OK: "green", State.FAULT: "bold red", State.NOT_PROVED: "yellow"}
_INDENT = 14


def findings(opened: OpenBench, ask: Callable[[str], bool], should_stop: Callable[[], bool]) -> Iterator[Finding]:
    def rewire(message: str, routes: Routes) -> None:
        if not ask(message):
            raise Stopped
        if opened.hands:
            opened.hands.place_leads(routes)

    if not ask("Take any chip out of the socket."):
        raise Stopped
    if isinstance(opened.hands, RemoteHands):  # the last run's chip is still in it
        opened.hands.empty()
    yield from check_bench(opened.rig, rewire, should_stop, date.today())


def show_check(bench: Bench, trace: Path | None, stop: StopFlag) -> Exit:
    screen, topic = Screen(False, stop.set), ""
    tally: Counter[State] = Counter()

    def ask(message: str) -> bool:
        if bench.simulated:
            screen.aside(f"(simulated operator) {message}", "dim")
            return True
        keyboard.discard_type_ahead()
        screen.aside(f"{message} Then press Enter (q stops): ", "bold", end="")
        answer = keyboard.read_line(stop.is_set)
        return answer is not None and answer.casefold() != "q"

    screen.result(Text(f"Bench {bench.name}", "bold").append(" (SIMULATED)" * bench.simulated, "bold cyan"))
    try:
        with open_bench(bench, trace=trace) as opened:
            for finding in findings(opened, ask, stop.is_set):
                if finding.topic != topic:
                    screen.result(Text(f"\n{(topic := finding.topic)}", "bold"))
                line = Text().append(f"  {finding.state}".ljust(_INDENT), _STYLES[finding.state])
                screen.result(line.append(finding.text.replace("\n", "\n" + " " * _INDENT)))
                tally[finding.state] += 1
    except Stopped:
        screen.aside("stopped: The check was interrupted, and the outputs are off.", "bold red")
        return Exit.BENCH
    faults = tally[State.FAULT]
    verdict = f"{faults} fault{'s' * (faults > 1)}" if faults else "No fault found"
    screen.result(Text(f"\n{verdict}; {tally[State.OK]} ok, {tally[State.NOT_PROVED]} not proved.", "bold"))
    return Exit.BENCH if faults else Exit.PASSED
