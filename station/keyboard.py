"""Reads the operator's answers without ever blocking a stop."""

import os
import sys
import threading
from collections.abc import Callable
from contextlib import suppress

_POLL_S = 0.05


def discard_type_ahead() -> None:
    """Enter pressed twice would otherwise test the chip that is still in the socket under the next serial."""
    if sys.stdin is None or not sys.stdin.isatty():
        return
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with suppress(termios.error):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)


def read_line(should_stop: Callable[[], bool]) -> str | None:
    """None at the end of input, or once the lot is stopped."""
    if sys.stdin is None or should_stop():
        return None
    typed = bytearray()

    def read() -> None:
        # Unbuffered: a thread left waiting inside sys.stdin holds a lock that Python needs in order to exit.
        with suppress(OSError, ValueError):
            while not typed.endswith(b"\n") and (byte := os.read(sys.stdin.fileno(), 1)):
                typed.extend(byte)

    reader = threading.Thread(target=read, daemon=True)
    reader.start()
    while reader.is_alive() and not should_stop():
        reader.join(_POLL_S)
    if should_stop() or not typed.endswith(b"\n"):
        return None
    return typed.decode(os.device_encoding(0) or "utf-8", "replace").strip()
