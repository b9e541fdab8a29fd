"""The command itself. Nothing here listens on any address but loopback."""

import os
import signal
import subprocess
import sys
from contextlib import closing, contextmanager
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from station.cli import main
from station.web import server
from tests.station.web.line import PATIENCE_S, Remote

TOKEN = "correct-horse-battery"


@contextmanager
def serve(folder, bench="sim", **environment):
    command = [sys.executable, "-c", "from station.cli import main; main()", "serve", "--bench", bench, "--port", "0"]
    inherited = {name: value for name, value in os.environ.items() if name != "TRIPBENCH_TOKEN"}
    with subprocess.Popen(
        [*command, "--only", "VDET3,IDD"], cwd=folder, env=inherited | environment, stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            yield process, process.stdout.readline().split()[-1]
        finally:
            process.kill()


@pytest.fixture
def refusal(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("TRIPBENCH_TOKEN", raising=False)

    def call(options):
        monkeypatch.setattr(sys, "argv", ["tripbench", "serve", *options.split()])
        with pytest.raises(SystemExit) as stop:
            main()
        assert (stop.value.code, list(tmp_path.iterdir())) == (2, [])
        return capsys.readouterr().err

    return call


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGTERM")
def test_it_listens_on_loopback_and_a_signal_ends_it_with_the_lot_stored(tmp_path):
    with serve(tmp_path) as (process, url):
        assert url.startswith("http://127.0.0.1:")
        line = Remote(url, tmp_path / "tripbench.db")
        with closing(line.http):
            line.start()
            line.test("A1")
        process.send_signal(signal.SIGTERM)
        assert process.wait(PATIENCE_S) == 0
    assert line.stored() == [("A1", 1, "pass")]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGTERM")
def test_a_signal_in_the_middle_of_a_unit_stores_it_as_interrupted(tmp_path):
    with serve(tmp_path, "sim-budget") as (process, url):
        line = Remote(url, tmp_path / "tripbench.db")
        with closing(line.http):
            line.start()
            line.act("unit", serial="A1")
            line.until("prompt")
        process.send_signal(signal.SIGTERM)
        assert process.wait(PATIENCE_S) == 3
    assert line.stored() == [("A1", 1, "interrupted")]


def test_a_browser_needs_the_token_once_and_the_terminal_never_shows_it(tmp_path, tab):
    with serve(tmp_path, TRIPBENCH_TOKEN=TOKEN) as (_, url):
        assert TOKEN not in url
        assert "needs its token" in tab(SimpleNamespace(url=url)).inner_text("body")
        page = tab(SimpleNamespace(url=url.replace("TOKEN", TOKEN)))
        page.reload()
        expect(page.get_by_role("button", name="Start lot")).to_be_visible()
        assert TOKEN not in page.url


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ("--bench sim --host 0.0.0.0", "needs --token"),
        ("--bench sim --token short", "16 or more"),
        ("--bench nowhere.toml", "nowhere.toml"),
        ("--bench sim --limits missing.csv", "no such file"),
        ("--bench sim --guard-band -1", "--guard-band"),
    ],
)
def test_bad_options_are_refused_before_it_listens(refusal, monkeypatch, options, complaint):
    monkeypatch.setattr(server, "listen", lambda *_: pytest.fail("it went on to listen"))
    assert complaint in refusal(options)


def test_a_port_in_use_is_named(refusal):
    with server.listen("127.0.0.1", 0) as taken:
        assert "is in use" in refusal(f"--bench sim --port {taken.getsockname()[1]}")
