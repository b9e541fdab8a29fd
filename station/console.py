"""Exit statuses, and where messages go."""

import sys
from enum import IntEnum
from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import Console


class Exit(IntEnum):
    PASSED = 0
    FAILED = 1
    USAGE = 2
    BENCH = 3


@cache
def console(*, stderr: bool = False) -> "Console":
    """Markup is off, because serials and lot names are the user's text."""
    from rich.console import Console

    stream = sys.stderr if stderr else sys.stdout
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, width=None if stream.isatty() else 160)
