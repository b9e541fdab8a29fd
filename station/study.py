"""What `identify` and `correlate` share. They power chips outside any lot, and store nothing."""

from collections.abc import Callable

from instruments.bench import Bench
from instruments.errors import BenchError
from limits.verdict import Bin
from station import keyboard
from station.runner import ATTEMPTS_ON_BENCH_ERROR
from station.screen import Screen
from station.tester import Tester, UnitResult


class Prompts:
    """The operator at the keyboard. A simulated bench has one of its own, who needs no telling."""

    def __init__(self, bench: Bench, screen: Screen, should_stop: Callable[[], bool]) -> None:
        self._simulated, self._screen, self._should_stop = bench.simulated, screen, should_stop

    def ask(self, message: str) -> bool:
        return self.choose(f"{message} Then press Enter") == ""

    def choose(self, question: str, *letters: str) -> str | None:
        """Empty for Enter alone, one of `letters`, or None to stop."""
        if self._simulated:
            return None if self._should_stop() else ""
        while True:
            keyboard.discard_type_ahead()
            self._screen.aside(f"Socket unpowered. {question} (q stops): ", "bold", end="")
            typed = keyboard.read_line(self._should_stop)
            if typed is None or not self._screen.animated:
                self._screen.aside("")
            if typed is None or typed.casefold() == "q":
                return None
            if typed.casefold() in ("", *letters):
                return typed.casefold()


def attempt(tester: Tester) -> UnitResult:
    """Tests the chip in the socket, afresh after a bench error. Raises BenchError if that keeps coming back."""
    for _ in range(ATTEMPTS_ON_BENCH_ERROR):
        result = tester.test()
        if result.bin is not Bin.BENCH_ERROR:
            return result
    raise BenchError(result.note)
