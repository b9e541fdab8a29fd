"""Follows each page of use from top to bottom: saves its files, runs its commands and looks for the output shown."""

import re
from pathlib import Path

import pytest

from tests.station.lot.desk import write

DOCS = Path(__file__).parents[3] / "docs"
BLOCK = re.compile(r"(?s)(?:`([\w.]+)`[^`]*)?\n```(\w+)\n(.*?)```")


def gist(line):
    """Measured values and times move with the simulator's noise."""
    return re.sub(r"= .* \(limits|[\d.]+ s\b", "#", " ".join(line.split()))


@pytest.mark.parametrize(
    ("page", "statuses"),
    [("screening", [0, 0, 0, 3, 0, 0, 3, 0]), ("inspection", [0, 0, 0, 0, 1]), ("batch", [0, 0, 0, 0])],
)
def test_the_commands_of_a_page_do_what_it_says(tripbench, page, statuses):
    ran = []
    for name, kind, text in BLOCK.findall((DOCS / f"{page}.md").read_text("utf-8")):
        if kind == "sh":
            latest = [tripbench(line.removeprefix("tripbench ")) for line in text.splitlines()]
            ran += latest
        elif kind == "text":
            printed = {gist(line) for done in latest for line in done.out.splitlines()}
            assert {gist(line) for line in text.splitlines()} - printed - {"..."} == set()
        else:
            write(name, text)
    assert [done.status for done in ran] == statuses
