"""Finds parts by number, among the built-in families and the user's own files."""

import difflib
import os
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
    tags = {tag for part in file.parts.values() for tag in part.tags}
    for tag in [*file.behaviour_when, *(tag for row in file.row for tag in row.when)]:
        if tag not in tags:
            raise InputError(f"{path}: no part has the tag {tag!r}, so what is written for it would never apply.")
    return [Entry(name, file, path) for name in file.parts]


@cache
def _built_in() -> tuple[Entry, ...]:
    return tuple(entry for path in sorted(BUILT_IN.glob("*.toml")) for entry in read_family(path))


class Catalog:
    def __init__(self, extra: Sequence[Path] = ()) -> None:
        """`extra` holds part files, and folders of them."""
        places = [*extra, *(Path(each) for each in os.environ.get(FOLDERS_VARIABLE, "").split(os.pathsep) if each)]
        places += [USER_FOLDER] if USER_FOLDER.is_dir() else []
        paths = [path for place in places for path in (sorted(place.glob("*.toml")) if place.is_dir() else [place])]
        unique = {path.resolve(): path for path in paths}
        self.entries = [*_built_in(), *(entry for path in unique.values() for entry in read_family(path))]
        seen: dict[str, Entry] = {}
        for entry in self.entries:
            first = seen.setdefault(entry.full_name.casefold(), entry)
            if first is not entry:
                raise InputError(
                    f"{entry.path}: {entry.full_name} is already defined in {first.path.name}. Rename one."
                )

    def entry(self, number: str) -> Entry:
        """`number` may be in any letter case, end in ordering suffixes, and start with `MAKER:`."""
        maker, _, typed = (each.strip().casefold() for each in number.rpartition(":"))
        entries = [each for each in self.entries if maker in ("", each.file.manufacturer.casefold())]
        matches = [each for each in entries if typed == each.name.casefold()]
        matches = matches or [each for each in entries if _has_suffixes(typed, each)]
        if len(matches) == 1:
            return matches[0]
        if matches:
            choices = " or ".join(f'"{each.full_name}"' for each in matches)
            raise InputError(f"{number} has several makers, with their own limits. Write {choices}.")
        names = {each.name.casefold(): each.full_name if maker else each.name for each in self.entries}
        close = difflib.get_close_matches(typed, names, 4, 0.5)
        close = close or [name for name in names if typed and typed in name][:4]
        hint = f" Did you mean {', '.join(names[each] for each in close)}?" if close else ""
        raise InputError(f"Unknown part {number!r}.{hint} `tripbench parts list` shows them all.")

    def part(self, number: str, grade: str = ROOM_GRADE) -> Part:
        return self.entry(number).part(grade)


def _has_suffixes(typed: str, entry: Entry) -> bool:
    """Only listed suffixes count: an unknown one may be another option, with other limits."""
    name = entry.name.casefold()
    known = {suffix.casefold() for suffix in entry.file.suffixes}
    return typed.startswith(f"{name}-") and set(typed[len(name) + 1 :].split("-")) <= known
