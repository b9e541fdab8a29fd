"""Bench time of a unit on `sim` by both methods, and where it goes: `python -m benchmarks.bench_time`.

The times are on the virtual clock, so they are the same on every computer.
"""

import random
import statistics
import sys

from rich.console import Console
from rich.table import Table

from instruments.sim.units import draw_unit
from tests.sequences.screening import station

TARGETS_S = {"R5460N208AA": 7.0, "CM1115-PC": 8.0, "HM5410G": 3.0, "RC01ST5N1A": 6.0}
LEAST_GAIN = {"R5460N208AA": 3.0}
DRAWN = 20


def main() -> int:
    summary = Table("Part", "Target", "Fast", "Reference", "Gain", "Met", f"Fast, {DRAWN} drawn chips", box=None)
    spent: dict[str, dict[str, float]] = {}
    all_met = True
    for name, target_s in TARGETS_S.items():
        with station(name) as bench:
            fast = bench.screen()
            drawn = [bench.screen(draw_unit(bench.part, "", random.Random(seed))) for seed in range(DRAWN)]
        with station(name, method="reference") as bench:
            reference = bench.screen()
        fast_s, reference_s = fast.result.bench_time_s, reference.result.bench_time_s
        met = fast.verdict == reference.verdict == "pass" and fast_s <= target_s
        all_met &= (met := met and reference_s / fast_s >= LEAST_GAIN.get(name, 1.0))
        seconds = (f"{each:.2f} s" for each in (target_s, fast_s, reference_s))
        mean_s = statistics.mean(each.result.bench_time_s for each in drawn)
        summary.add_row(name, *seconds, f"{reference_s / fast_s:.1f}×", "yes" if met else "NO", f"{mean_s:.2f} s")
        spent[name] = dict(fast.result.times)
    breakdown = Table("Fast method, s", *spent, box=None)
    for circuit in dict.fromkeys(each for times in spent.values() for each in times):
        breakdown.add_row(circuit, *(f"{times[circuit]:.2f}" if circuit in times else "" for times in spent.values()))
    with station("R5460N208AA") as bench:
        unshortened_s = bench.screen(shortening_masks=False).result.bench_time_s
    Console(width=100).print(summary, f"R5460N208AA whose delays cannot be shortened: {unshortened_s:.2f} s", "")
    Console(width=100).print(breakdown)
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
