"""Part files for tests, made by editing sound ones."""

from pathlib import Path

from limits.catalog import BUILT_IN, Catalog

INVENTED = Path(__file__).parents[1] / "parts"
SOURCES = {
    "one": INVENTED / "invented_one_cell.toml",
    "two": INVENTED / "invented_two_cell.toml",
    "fets": BUILT_IN / "cm1115.toml",
    "pack": BUILT_IN / "rc01st5n1a.toml",
}


def edited(folder, source, *changes):
    """A change is (old, new), or a symbol whose row goes. An empty `old` appends."""
    text = SOURCES[source].read_text(encoding="utf-8").replace('"not named"', '"Another"')
    for change in changes:
        if isinstance(change, str):
            blocks = text.split("[[row]]")
            kept = [block for block in blocks if f'symbol = "{change}"' not in block]
            assert len(kept) < len(blocks)
            text = "[[row]]".join(kept)
        else:
            old, new = change
            assert old in text
            text = text.replace(old, new, 1) if old else f"{text}\n{new}\n"
    path = folder / f"{source}.toml"
    path.write_text(text, encoding="utf-8")
    return path


def load(path):
    return Catalog([path]).entries[-1].part()


def field(symbol, line):
    """The change that adds a line to a row."""
    return f'symbol = "{symbol}"\n', f'symbol = "{symbol}"\n{line}\n'


def row(symbol, function, unit, *lines):
    """The change that adds a row."""
    return "", "\n".join(["[[row]]", f'symbol = "{symbol}"', f'function = "{function}"', f'unit = "{unit}"', *lines])
