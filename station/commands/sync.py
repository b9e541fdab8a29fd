"""`tripbench sync`: a station's records to the central database."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

from limits.errors import InputError
from station.console import Exit, console
from station.errors import StoreError

if TYPE_CHECKING:
    from station.store.sync import Sent

_INTERVAL_S = 2.0


def sync(
    context: typer.Context,
    to: Annotated[str, typer.Option(metavar="URL", help="postgresql://USER@HOST/DATABASE")],
    db: Annotated[str, typer.Option(metavar="PATH", help="This station's database.")] = "tripbench.db",
    follow: Annotated[bool, typer.Option("--follow", help="Keep sending, and wait out network failures.")] = False,
) -> None:
    """Send this station's records to a central PostgreSQL database.

    It is safe to repeat or interrupt. The password may be in the URL, in PGPASSWORD or in a pgpass file.
    """
    from station.store import display_name
    from station.store import sync as central

    if context.args:
        raise InputError("sync takes only options. Give the URL with --to, in quotes.")
    try:
        if follow:
            central.follow(db, to, _INTERVAL_S, _Log().tell)
        sent = central.sync(db, to)
    except KeyboardInterrupt:
        _say("Stopped. The next sync sends whatever is left.")
        raise typer.Exit(Exit.PASSED if follow else Exit.BENCH) from None
    console().print(f"{display_name(to)}: {_counts(sent)}", soft_wrap=True)
    if sent.held:
        raise StoreError(_held(sent))


class _Log:
    """Says what was sent, and says a lasting trouble once."""

    def __init__(self) -> None:
        self._trouble: str | None = None

    def tell(self, result: "Sent | StoreError") -> None:
        now = f"{datetime.now():%Y-%m-%d %H:%M:%S}"
        if isinstance(result, StoreError):
            trouble = f"{result} Trying again every {_INTERVAL_S:g} s."
        else:
            trouble = _held(result)
            if result.runs or result.attempts or result.inspections or trouble != self._trouble:
                _say(f"{now} {_counts(result)}")
        if trouble and trouble != self._trouble:
            _say(f"{now} error: {trouble}")
        self._trouble = trouble


def _say(text: str) -> None:
    console(stderr=True).print(text, soft_wrap=True)


def _counts(sent: "Sent") -> str:
    counts = {"run": sent.runs, "attempt": sent.attempts, "inspection update": sent.inspections}
    named = [f"{count:,} {name}{'s' * (count > 1)}" for name, count in counts.items() if count]
    return f"sent {', '.join(named)}." if named else "nothing new to send."


def _held(sent: "Sent") -> str:
    lots = " ".join(f"Lot {lot!r} was not sent: the server's lot of that name {why}." for lot, why in sent.held.items())
    return lots and f"{lots} Those records stay on this station until the server's lot is removed."


def register(app: typer.Typer) -> None:
    # Typer's own message about a stray argument would repeat it, and it may be a URL with a password.
    app.command(context_settings={"allow_extra_args": True})(sync)
