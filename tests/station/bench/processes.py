"""The `tripbench` command as a real process, and a served bench for it to work on."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from instruments.benchfile import load_bench
from instruments.sim.served import RemoteHands

PATIENCE_S = 120
_COMMAND = [sys.executable, "-c", "from station.cli import main; main()"]
_ENVIRONMENT = {"PYTHONPATH": str(Path(__file__).parents[3]), "PYTHONUTF8": "1"}


@contextmanager
def started(*arguments, cwd):
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    command = [*_COMMAND, *map(str, arguments)]
    with subprocess.Popen(command, cwd=cwd, env=os.environ | _ENVIRONMENT, **streams) as process:
        try:
            yield process
        finally:
            process.kill()


def finished(process):
    out, err = process.communicate(timeout=PATIENCE_S)
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


def tripbench(*arguments, cwd):
    with started(*arguments, cwd=cwd) as process:
        return finished(process)


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def wait_until(condition, process):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.05)


@dataclass
class Served:
    path: Path

    def __post_init__(self):
        self.bench = load_bench(str(self.path))
        self.hands = RemoteHands(self.bench.simulator)

    def address(self, name):
        return self.bench.instruments[name].address

    def ask(self, name, query):
        """Straight to the instrument, past every driver."""
        port = int(self.address(name).split("::")[2])
        with socket.create_connection(("127.0.0.1", port), PATIENCE_S) as peer, peer.makefile("rb") as replies:
            peer.sendall(query.encode() + b"\n")
            return replies.readline().decode().strip()

    def is_safe(self):
        outputs = [self.ask(name, f":OUTP{channel}?") for name in ("cells", "pins") for channel in (1, 2)]
        outputs += [self.ask("generator", ":OUTP1?"), self.ask("load", ":INP:STAT?")]
        return {*outputs, *self.ask("switch", ":ROUT:CLOS? (@101:120,201:220)").split(",")} == {"0"}


@contextmanager
def serving(folder, bench="sim"):
    path = folder / "served.toml"
    with started("sim", "serve", "--bench", bench, "--write-bench", path, cwd=folder) as process:
        wait_until(path.exists, process)
        yield Served(path)
