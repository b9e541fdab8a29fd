"""Published tables, which are kept outside the repository."""

import csv
from pathlib import Path

import pytest

QUALITY = Path(__file__).resolve().parents[3] / "shared" / "quality"


def published(name):
    path = QUALITY / name
    if not path.exists():
        pytest.skip(f"no shared quality/{name}")
    return path


def published_rows(name):
    with published(name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
