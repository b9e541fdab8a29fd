"""Choose a writer by extension, and replace the file only once the new one is whole."""

import errno
import importlib
import os
import uuid
from contextlib import suppress
from pathlib import Path

from limits.errors import InputError
from reports.lot import Lot

# Each is imported when it is used: a CSV report need not wait for a spreadsheet library.
_WRITERS = {
    ".xlsx": "workbook",
    ".csv": "csv_format",
    ".json": "json_format",
    ".html": "html_format",
    ".stdf": "stdf_format",
}
_HELD = "it is open in Excel or another program, or is read-only. Close it and try again, or choose another name."


class WriteError(Exception):
    """The disk failed while a report was being written."""


def _is_held(error: OSError) -> bool:
    return isinstance(error, PermissionError) or error.errno == errno.EBUSY


def check_report_path(path: Path) -> None:
    """Refuse a path that cannot take a report. Cheap, so call it before a lot is run."""
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"Cannot tell a report format from the name {path}. End it in one of: {', '.join(_WRITERS)}.")
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is a folder or a device. Give the report a file name.")
        with suppress(FileNotFoundError):
            path.open("rb+").close()
    except OSError as error:
        reason = _HELD if _is_held(error) else f"{error.strerror}. Choose another name."
        raise InputError(f"Cannot write {path}: {reason}") from error


def write_report(lot: Lot, path: Path) -> None:
    check_report_path(path)
    writer = importlib.import_module(f"reports.{_WRITERS[path.suffix.lower()]}")
    target = path.resolve()  # Through a link, replace the file and keep the link.
    draft = target.with_name(f".tripbench-{uuid.uuid4().hex[:12]}.tmp")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        draft.touch(exist_ok=False)
    except OSError as error:
        raise InputError(f"Cannot write in {target.parent}: {error.strerror}. Choose another folder.") from error
    try:
        writer.write(lot, draft)
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        if _is_held(error):
            raise InputError(f"Cannot write {path}: {_HELD}") from error
        raise WriteError(f"Cannot write {path}: {error.strerror or error}. Any older file is unchanged.") from error
    finally:
        with suppress(OSError):
            draft.unlink(missing_ok=True)
