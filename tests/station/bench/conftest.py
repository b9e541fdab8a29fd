import sys

import pytest

from station.cli import main
from tests.station.bench.processes import serving


@pytest.fixture(scope="session")
def served(tmp_path_factory):
    """The reference bench, behind a real `tripbench sim serve`."""
    with serving(tmp_path_factory.mktemp("served")) as bench:
        yield bench


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Runs `tripbench` in this process, in an empty folder. Returns its exit status, its output and its errors."""
    from station.console import console

    def run(*arguments):
        console.cache_clear()
        monkeypatch.setattr(sys, "argv", ["tripbench", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    return run
