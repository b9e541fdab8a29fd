"""Keeps two processes from running one lot of one database."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from station.errors import StoreError


@contextmanager
def lot_lock(db: str, lot: str) -> Iterator[None]:
    """The system frees the lock when its process ends, however that happens."""
    folder = Path(f"{Path(db).expanduser().resolve()}-locks")
    lock = FileLock(folder / hashlib.sha256(lot.encode()).hexdigest()[:16])
    try:
        folder.mkdir(exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        raise StoreError(f"Another process is running lot {lot!r} in {db}. Wait for it, or stop it.") from None
    except OSError as error:
        raise StoreError(
            f"{db}: cannot write beside the database ({error.strerror}). Check that its folder is not read-only "
            "and the disk is not full."
        ) from None
    try:
        yield
    finally:
        lock.release()
