"""The generated tables of the docs follow the part data and the wiring."""

import pytest

from docs import generate_fixture
from docs.generate_families import FOLDER, refreshed
from limits.catalog import BUILT_IN, read_family

FAMILIES = sorted(each.stem for each in BUILT_IN.glob("*.toml"))


@pytest.mark.parametrize("family", FAMILIES)
def test_the_page_is_current(family):
    page = FOLDER / f"{family}.md"
    assert page.read_text(encoding="utf-8") == refreshed(page), "Run: python docs/generate_families.py"


@pytest.mark.parametrize("family", FAMILIES)
def test_the_page_has_every_row(family):
    text = (FOLDER / f"{family}.md").read_text(encoding="utf-8")
    symbols = {row.symbol for entry in read_family(BUILT_IN / f"{family}.toml") for row in entry.part().parameters}
    assert not {symbol for symbol in symbols if f"\n| {symbol} |" not in text}


def test_the_fixture_page_is_current():
    text = generate_fixture.PAGE.read_text(encoding="utf-8")
    assert text == generate_fixture.refreshed(), "Run: python -m docs.generate_fixture"
