"""A log of everything said to and by the instruments."""

import json
from collections.abc import Mapping
from enum import StrEnum
from pathlib import Path

from instruments.clock import Clock

FORMAT = "tripbench-trace"
VERSION = 1


class Event(StrEnum):
    OPEN = "open"
    SENT = ">"
    RECEIVED = "<"
    TIMEOUT = "timeout"
    ERROR = "error"


class Trace:
    def __init__(self, path: Path, clock: Clock, metadata: Mapping[str, object] | None = None) -> None:
        self._clock = clock
        self._file = path.open("w", encoding="utf-8", newline="\n", buffering=1)
        self._file.write(json.dumps({"format": FORMAT, "version": VERSION, "metadata": dict(metadata or {})}) + "\n")

    def log(self, name: str, event: Event, data: bytes) -> None:
        self._file.write(json.dumps([self._clock.now(), name, event, data.decode("latin-1")]) + "\n")

    def close(self) -> None:
        self._file.close()
