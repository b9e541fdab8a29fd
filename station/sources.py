"""Where the runner's units come from."""

from collections import deque
from collections.abc import Callable
from typing import Protocol

from limits.verdict import Bin
from station.worklist import Worklist


class UnitSource(Protocol):
    """Called on the runner's thread with the socket unpowered. `work.lot` is always up to date."""

    def next_serial(self, work: Worklist) -> str | None:
        """The serial of the unit that is now in the socket, or None to end the run.

        It may block until a person is ready, and then returns None once the stop flag is set. To retest, return the
        same serial again: `work.lot.last` is the attempt just stored. `work.lot.next_serial()` numbers a new unit.
        """

    def remaining(self, work: Worklist) -> int | None:
        """How many units are still to come, or None if nobody knows. A run that ends with some left is interrupted."""


class Listed:
    """The job's own serials, in order."""

    def __init__(self) -> None:
        self._queue: deque[str] | None = None

    def _left(self, work: Worklist) -> deque[str]:
        if self._queue is None:
            self._queue = deque(work.todo)
        return self._queue

    def next_serial(self, work: Worklist) -> str | None:
        left = self._left(work)
        return left.popleft() if left else None

    def remaining(self, work: Worklist) -> int:
        return len(self._left(work))


class HandLoaded:
    """Has a person put each unit of another source in the socket. `prompt` gives a typed line, or None to stop."""

    def __init__(self, units: UnitSource, prompt: Callable[[str], str | None]) -> None:
        self._units = units
        self._prompt = prompt
        self._declined = False

    def next_serial(self, work: Worklist) -> str | None:
        last = work.lot.last
        if last and last.bin is Bin.CONTACT:
            question = f"Bad contact. Reseat {last.serial} and press Enter to retest, or type s to set it aside"
            answer = self._choose(question, "s")
            if answer != "s":
                return None if answer is None else last.serial
        serial = self._units.next_serial(work)
        if serial is None:
            return None
        swap = f"Take out {last.serial}, put" if last else "Put"
        return None if self._choose(f"{swap} {serial} in the socket and press Enter", serial) is None else serial

    def remaining(self, work: Worklist) -> int | None:
        left = self._units.remaining(work)
        return None if left is None else left + self._declined

    def _choose(self, question: str, word: str) -> str | None:
        """Enter alone or `word`, so that a scanner can confirm a serial and a wrong label starts nothing."""
        complaint = ""
        while (typed := self._prompt(f"{complaint}{question} (q stops): ")) is not None:
            typed = typed.strip()
            if typed.casefold() in ("", word.casefold()):
                return word if typed else ""
            if typed.casefold() == "q":
                break
            complaint = f"{typed!r} is not {word}. "
        self._declined = True
        return None
