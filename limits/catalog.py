"""Finds parts by number, among the built-in families and the user's own files."""

import difflib
import os
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from limits import toml_file
from limits.errors import InputError
from limits.part import ROOM_GRADE, Part
from limits.resolve import resolve
from limits.schema import FamilyFile

BUILT_IN = Path(__file__).parent / "families"
USER_FOLDER = Path("tripbench-parts")
FOLDERS_VARIABLE = "TRIPBENCH_PARTS"


@dataclass(frozen=True)
class Entry:
    name: str
    file: FamilyFile
    path: Path

    @property
    def full_name(self) -> str:
        return f"{self.file.manufacturer}:{self.name}"

    def part(self, grade: str = ROOM_GRADE) -> Part:
        return resolve(self.file, self.name, grade, str(self.path))


def read_family(path: Path) -> list[Entry]:
    file = toml_file.parse(toml_file.read_text(path), FamilyFile, str(path))
    return [Entry(name, file, path) for name in file.parts]


@cache
def _built_in() -> tuple[Entry, ...]:
    return tuple(entry for path in _files(BUILT_IN) for entry in read_family(path))


def _files(place: Path) -> list[Path]:
    if not place.is_dir():
        return [place]
    # Editors and macOS leave lock and shadow files, whose names start with a dot.
    return sorted(path for path in place.glob("*") if path.suffix.lower() == ".toml" and not path.name.startswith("."))


class Catalog:
    def __init__(self, extra: Sequence[Path] = ()) -> None:
        """`extra` holds part files, and folders of them."""
        places = [*extra, *(Path(each) for each in os.environ.get(FOLDERS_VARIABLE, "").split(os.pathsep) if each)]
        places += [USER_FOLDER] if os.path.isdir(USER_FOLDER) else []  # noqa: PTH112 (Path.is_dir can raise)
        paths = [path for place in places for path in _files(place)]
        built_in = {path.resolve() for path in _files(BUILT_IN)}
        unique = {path.resolve(): path for path in paths if path.resolve() not in built_in}
        self.entries = [*_built_in(), *(entry for path in unique.values() for entry in read_family(path))]
        seen: dict[str, Entry] = {}
        for entry in self.entries:
            first = seen.setdefault(_folded(entry.full_name), entry)
            if first is not entry:
                raise InputError(
                    f"{entry.path}: {entry.full_name} is already defined in {first.path.name}. "
                    "Give one of them another name or manufacturer."
                )

    def entry(self, number: str) -> Entry:
        """`number` may be in any letter case, end in ordering suffixes, and start with `MAKER:`."""
        maker, _, typed = (_folded(each) for each in _folded(number).rpartition(":"))
        entries = [each for each in self.entries if maker in ("", _folded(each.file.manufacturer))]
        # Within one maker the longest name wins. Between makers nothing does: DW01-G may be another's DW01.
        by_maker: dict[str, Entry] = {}
        for each in sorted(entries, key=lambda each: len(each.name)):
            if typed == each.name.casefold() or _has_suffixes(typed, each):
                by_maker[_folded(each.file.manufacturer)] = each
        matches = list(by_maker.values())
        if len(matches) == 1:
            return matches[0]
        if matches:
            choices = " or ".join(f'"{each.full_name}"' for each in matches)
            raise InputError(f"{number} has several makers, with their own limits. Write {choices}.")
        close = [each.full_name if maker else each.name for each in self._close_to(typed)]
        hint = f" Did you mean {', '.join(dict.fromkeys(close))}?" if close else ""
        raise InputError(f"Unknown part {number!r}.{hint} `tripbench parts list` shows them all.")

    def _close_to(self, typed: str) -> list[Entry]:
        names = list(dict.fromkeys(each.name.casefold() for each in self.entries))
        close = [name for name in names if typed and (typed in name or typed.startswith(name))]
        close = close[:4] or difflib.get_close_matches(typed, names, 4, 0.5)
        return [each for name in close for each in self.entries if each.name.casefold() == name]

    def part(self, number: str, grade: str = ROOM_GRADE) -> Part:
        return self.entry(number).part(grade)


def _folded(text: str) -> str:
    """A number copied from a PDF or typed on a Chinese keyboard has other dashes, or full-width letters."""
    return re.sub("[‐‑‒–—−]", "-", unicodedata.normalize("NFKC", text)).strip().casefold()


def _has_suffixes(typed: str, entry: Entry) -> bool:
    """Only listed suffixes count: an unknown one may be another option, with other limits."""
    name = entry.name.casefold()
    known = {suffix.casefold() for suffix in entry.file.suffixes}
    return typed.startswith(f"{name}-") and set(typed[len(name) + 1 :].split("-")) <= known
