import os
import subprocess
import sys
from pathlib import Path

PROGRAM = """
import atexit, os, sys
from station.cli import main
early = "numpy" in sys.modules
atexit.register(lambda: print(early, os.environ.get("OPENBLAS_NUM_THREADS")))
main()
"""


def test_the_command_holds_blas_to_one_thread_before_numpy_loads():
    environment = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
    command = [sys.executable, "-c", PROGRAM, "--help"]
    done = subprocess.run(command, env=environment, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.stdout.splitlines()[-1] == "False 1"
