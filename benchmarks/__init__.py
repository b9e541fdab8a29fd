"""Run each with `python -m benchmarks.NAME` from the top of the checkout. docs/performance.md has the figures."""

from station.cli import use_one_thread

use_one_thread()
