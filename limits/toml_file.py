"""Reads a TOML file as editors really save it, and words what is wrong with it."""

import codecs
import tomllib
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from limits.errors import InputError

MAX_BYTES = 1_000_000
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
        raise InputError(f"{where}: is not valid TOML: {error}.") from None
    try:
        return model.model_validate(document)
    except ValidationError as error:
        problems = {_place(each["loc"], document): each["msg"] for each in reversed(error.errors())}
        lines = [f"{place}: {message}" for place, message in reversed(problems.items())]
        raise InputError(f"{where}: " + "\n  ".join(lines[:8])) from None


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
