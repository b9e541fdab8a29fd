"""Standard output and standard error while a lot runs. Losing either stops the lot, and never raises."""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any, TextIO, cast

from rich.console import Console, RenderableType
from rich.live import Live
from rich.text import Text

from station.console import Exit


class _Guarded:
    """A stream whose reader may go away: `| head`, a closed terminal, a full disk."""

    def __init__(self, stream: TextIO, on_loss: Callable[[OSError], None]) -> None:
        self._stream = stream
        self._on_loss = on_loss

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
            self._stream.flush()
        except OSError as error:
            self._on_loss(error)
            # Python flushes again as it exits, and a failure there would replace our exit status.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())
        return len(text)

    def flush(self) -> None:
        self.write("")


def _console(stream: TextIO, on_loss: Callable[[OSError], None]) -> Console:
    file = cast(IO[str], _Guarded(stream, on_loss))
    return Console(file=file, markup=False, highlight=False, emoji=False, width=None if stream.isatty() else 160)


class Screen:
    """With `as_json`, standard output holds JSON alone, and what people read goes to standard error."""

    def __init__(self, as_json: bool, on_loss: Callable[[], None]) -> None:
        self.as_json = as_json
        self._lost: OSError | None = None

        def lose_output(error: OSError) -> None:
            self._lost = error
            on_loss()

        self._out = _console(sys.stdout, lose_output)
        self._err = _console(sys.stderr, lambda _: on_loss())
        self._live = Live(console=self._err, auto_refresh=False, transient=True, redirect_stdout=False,
                          redirect_stderr=False)  # fmt: skip

    @property
    def animated(self) -> bool:
        return self._err.is_interactive

    def data(self, line: str) -> None:
        self.clear()
        self._out.file.write(line + "\n")

    def result(self, shown: RenderableType) -> None:
        self.clear()
        (self._err if self.as_json else self._out).print(shown, soft_wrap=isinstance(shown, str | Text))

    def aside(self, text: str, style: str = "", end: str = "\n") -> None:
        self.clear()
        self._err.print(Text(text, style), soft_wrap=True, end=end)

    def status(self, shown: RenderableType) -> None:
        """A line that the next one replaces."""
        self._live.update(shown)
        self._live.start()
        self._live.refresh()

    def clear(self) -> None:
        self._live.stop()

    def finish(self, status: Exit) -> Exit:
        """A script must not take a file that was cut short for the whole lot. A closed pipe is its reader's choice."""
        if self._lost is None or isinstance(self._lost, BrokenPipeError):
            return status
        self.aside(f"error: Cannot write standard output ({self._lost.strerror}). The results are stored.", "bold red")
        return Exit.BENCH
