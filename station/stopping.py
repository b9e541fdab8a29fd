"""The command line's stop flag, and the signals that set it."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager

_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")  # No system has all four.


class StopFlag:
    """Not a threading.Event: a second signal can arrive while the first handler holds the event's lock."""

    def __init__(self) -> None:
        self._set = False

    def set(self, *_: object) -> None:
        self._set = True

    def is_set(self) -> bool:
        return self._set


@contextmanager
def stop_on_signals() -> Iterator[StopFlag]:
    """A signal only sets the flag, so it can cut short neither an exchange, a power-down nor a write to the store."""
    flag = StopFlag()
    numbers = [getattr(signal, name) for name in _SIGNALS if hasattr(signal, name)]
    # `nohup` asks for the lot to outlive its terminal.
    numbers = [each for each in numbers if (each.name, signal.getsignal(each)) != ("SIGHUP", signal.SIG_IGN)]
    before = {number: signal.signal(number, flag.set) for number in numbers}
    try:
        yield flag
    finally:
        for number, handler in before.items():
            # After a stop the process is on its way out, and one more Ctrl-C must not change its exit status.
            signal.signal(number, signal.SIG_IGN if flag.is_set() else handler)
