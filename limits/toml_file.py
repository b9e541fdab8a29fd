"""Reads a TOML file as editors really save it, and words what is wrong with it."""

import codecs
import difflib
import re
import tomllib
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from limits.errors import InputError

MAX_BYTES = 1_000_000
CAUSES = {"missing": "is missing", "extra_forbidden": "is not a known field here"}
Model = TypeVar("Model", bound=BaseModel)


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: is larger than {MAX_BYTES:,} bytes.")
    encoding = "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: is not UTF-8. Save the file as UTF-8.") from None
    if "\0" in text:
        raise InputError(f"{path}: is not UTF-8. Save the file as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def parse(text: str, model: type[Model], where: str) -> Model:
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{where}: is not valid TOML: {error}.{_hint(text, str(error))}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{where}: is not valid TOML: a value is too long or too deeply nested.") from None
    try:
        return model.model_validate(document)
    except ValidationError as error:
        problems: dict[str, str] = {}
        for each in error.errors():
            # A list whose every entry was refused also counts as too short, which would mislead.
            if not (each["type"] == "too_short" and each["input"]):
                problems.setdefault(_place(each["loc"], document), _cause(each))
        lines = [f"{place}: {cause}" if place else cause for place, cause in problems.items()]
        raise InputError(f"{where}: " + "\n  ".join(lines[:8] or [error.errors()[0]["msg"]])) from None


def _hint(text: str, message: str) -> str:
    """A hint for the slips that a word processor or a European keyboard makes."""
    match = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(match[1]) - 1] if match else ""
    if re.search("[“”‘’−–\xa0\u200b\u3000，＝]", line):
        return " That line has a typographic quote, dash, sign or space. Retype it in plain ASCII."
    if re.search(r"= *-?\d+(,\d|[\d.]* *[A-DF-Za-df-zµΩ])", line):
        return " Write a number with a decimal point and no unit."
    return ""


def _cause(error: ErrorDetails) -> str:
    if error["type"] == "enum":
        choices = re.findall(r"'(\w+)'", error["msg"])
        if close := difflib.get_close_matches(str(error["input"]).lower(), choices, 3):
            return f"{error['input']!r} is not known. Did you mean {' or '.join(close)}?"
    return CAUSES.get(error["type"], error["msg"].removeprefix("Value error, "))


def _place(location: tuple[int | str, ...], document: object) -> str:
    """The keys that lead to a problem, with an entry of a list named by its symbol or counted from 1."""
    words = []
    for key in location:
        if isinstance(document, list) and isinstance(key, int) and key < len(document):
            document = document[key]
            words.append(str(document.get("symbol", key + 1) if isinstance(document, dict) else key + 1))
        elif isinstance(document, dict):
            document = document.get(key)
            words.append(str(key))
    return ".".join(words)
