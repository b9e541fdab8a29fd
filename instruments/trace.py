"""A log of everything said to and by the instruments, which can be played back through the drivers.

The file is JSON, a value a line. The first is the header. Each of the others is `[seconds, instrument, event, data]`,
with one character of data for each byte. On the real clock a fifth item may list the times that the program read since
the line before, because what it sends next can depend on them.
"""

import json
import math
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Any, Self

from pyvisa import ResourceManager, rname

from instruments.backend import manager_over
from instruments.clock import Clock
from instruments.errors import BenchError, BenchFileError

FORMAT = "tripbench-trace"
VERSION = 1
_SHOWN_BYTES = 400


class Event(StrEnum):
    OPEN = "open"
    SENT = ">"
    RECEIVED = "<"
    TIMEOUT = "timeout"
    ERROR = "error"
    MARK = "mark"  # a step of the program's own, such as the start of a unit


class Trace:
    """Each line is flushed, so that a crash loses none. `metadata` is any JSON object, and `replay` hands it back."""

    def __init__(self, path: Path, clock: Clock, metadata: Mapping[str, object] | None = None) -> None:
        self.failure: OSError | None = None  # why the log ends early; the caller should tell the user
        self._clock = clock
        self._times_read: list[float] = []
        header = {"format": FORMAT, "version": VERSION, "start_s": clock.now(), "metadata": dict(metadata or {})}
        self._file = path.open("w", encoding="utf-8", newline="\n", buffering=1)
        self._write(header)

    def log(self, name: str, event: Event, data: bytes) -> None:
        times, self._times_read = self._times_read, []
        self._write([self._clock.now(), name, event, data.decode("latin-1"), *([times] if times else [])])

    def mark(self, step: str) -> None:
        self.log("", Event.MARK, step.encode())

    def now(self) -> float:
        """A trace is also a `Clock`, whose readings a replay will repeat."""
        self._times_read.append(now := self._clock.now())
        return now

    def sleep(self, seconds: float) -> None:
        self._clock.sleep(seconds)

    def close(self) -> None:
        with suppress(OSError):
            self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _write(self, value: object) -> None:
        # A full disk or a closed log must never keep an output-off from being sent.
        if not self._file.closed:
            try:
                self._file.write(json.dumps(value) + "\n")
            except OSError as error:
                self.failure = error
                self.close()


def replay(path: Path) -> tuple[ResourceManager, "Player", dict[str, Any]]:
    """A manager whose instruments answer as recorded, a clock that follows the recorded times, and the metadata.

    The first command that differs from the trace raises `BenchError`, and so does everything after it.
    """
    try:
        data = path.read_bytes()
        text = data.decode(json.detect_encoding(data))
    except (OSError, UnicodeError) as error:
        raise BenchFileError(f"Cannot read the trace {path}: {error}") from error
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    start_s, metadata = _header(path, lines[0][1] if lines else "")
    entries: deque[_Entry] = deque()
    for number, line in lines[1:]:
        try:
            entries.append(_entry(number, line))
        except (ValueError, TypeError, AttributeError) as error:
            if (number, line) != lines[-1] or text.endswith("\n"):  # a crash may cut the last line short
                raise BenchFileError(f"{path}, line {number}, is damaged. Use the file as it was written.") from error
    player = Player(path, start_s, entries)
    return manager_over(player.connect), player, metadata


@dataclass(frozen=True)
class _Entry:
    line: int
    at_s: float
    name: str
    event: Event
    data: bytes
    times_read: deque[float]


def _header(path: Path, line: str) -> tuple[float, dict[str, Any]]:
    with suppress(ValueError, TypeError, KeyError):
        header = json.loads(line)
        if header["format"] == FORMAT:
            if header["version"] != VERSION:
                raise BenchFileError(f"{path} is a trace of version {header['version']!r}. Upgrade tripbench.")
            return _seconds(header["start_s"]), dict(header["metadata"])
    raise BenchFileError(f"{path} is not a trace. Give a file that --trace wrote.")


def _entry(number: int, line: str) -> _Entry:
    at_s, name, event, data, *more = json.loads(line)
    times = deque(map(_seconds, more[0] if more else ()))
    return _Entry(number, _seconds(at_s), str(name), Event(event), data.encode("latin-1"), times)


def _seconds(value: float) -> float:
    if not math.isfinite(value):
        raise ValueError(value)
    return value


def _canonical(address: str) -> str:
    with suppress(ValueError):
        return rname.to_canonical_name(address)
    return address


class Player:
    """The recorded events in their order, and the clock."""

    def __init__(self, path: Path, start_s: float, entries: deque[_Entry]) -> None:
        self._path = path
        self._now = start_s
        self._entries = entries
        self._difference = ""

    def now(self) -> float:
        if self._entries and self._entries[0].times_read:
            self._now = self._entries[0].times_read.popleft()
        return self._now

    def sleep(self, seconds: float) -> None:
        self._now += max(seconds, 0.0)

    def mark(self, step: str) -> None:
        entry = self._peek(f"comes to {step!r}")
        if (entry.event, entry.data) != (Event.MARK, step.encode()):
            raise self._differs(f"comes to {step!r}", entry)
        self._take()

    def is_at(self, step: str) -> bool:
        """Whether the program made that mark at this very point."""
        entry = self._entries[0] if self._entries and not self._difference else None
        return entry is not None and (entry.event, entry.data) == (Event.MARK, step.encode()) and not entry.times_read

    def skip_to_mark(self) -> str:
        """Pass over what lies before the next mark, and say which that is."""
        while (entry := self._peek("looks for the next unit")).event != Event.MARK:
            self._entries.popleft()
        return entry.data.decode("latin-1")

    def connect(self, address: str) -> "_Recorded":
        entry = self._peek(f"opens {address}")
        if entry.event != Event.OPEN or _canonical(entry.data.decode("utf-8", "replace")) != _canonical(address):
            raise self._differs(f"opens {address}", entry)
        self._take_with_its_error()
        return _Recorded(self, entry.name)

    def send(self, name: str, data: bytes) -> None:
        action = f"sends {name} {data[:_SHOWN_BYTES]!r}"
        entry = self._peek(action)
        if (entry.name, entry.event, entry.data) != (name, Event.SENT, data):
            raise self._differs(action, entry)
        self._take_with_its_error()

    def receive(self, name: str) -> bytes:
        entry = self._peek(f"waits for {name}")
        if entry.name != name or entry.event in (Event.OPEN, Event.SENT, Event.MARK):
            raise self._differs(f"waits for {name}", entry)
        return self._take()

    def _peek(self, action: str) -> _Entry:
        if not self._entries and not self._difference:
            self._difference = f"The replay {action}, but {self._path} has ended."
        if self._difference:
            raise BenchError(self._difference)
        return self._entries[0]

    def _differs(self, action: str, entry: _Entry) -> BenchError:
        recorded = f"{entry.name} {entry.event} {entry.data[:_SHOWN_BYTES]!r}".lstrip()
        self._difference = (
            f"The replay {action},\nbut {self._path}, line {entry.line}, has {recorded}.\n"
            "Use the version of tripbench and the part files that made the trace."
        )
        return BenchError(self._difference)

    def _take(self) -> bytes:
        entry = self._entries.popleft()
        self._now = max(self._now, entry.at_s)
        if entry.event == Event.ERROR:
            raise OSError(entry.data.decode("utf-8", "replace"))
        return entry.data

    def _take_with_its_error(self) -> None:
        self._take()
        if self._entries and self._entries[0].event == Event.ERROR:
            self._take()


@dataclass(frozen=True)
class _Recorded:
    player: Player
    name: str

    def send(self, data: bytes) -> None:
        self.player.send(self.name, data)

    def receive(self, timeout_s: float) -> bytes:
        return self.player.receive(self.name)
