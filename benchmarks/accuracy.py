"""Screens seeded chips that are crowded round their limits, by the fast method: `python -m benchmarks.accuracy`."""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor

from tests.sequences.crowd import Tally, crowd
from tests.sequences.screening import FAMILIES, catalog, station

LOT = 20  # chips on one bench, whose instruments have errors of their own
LEAST_COVERAGE, MOST_TURNED_AWAY, WIDEST = 0.95, 0.002, 0.10


def screen_lot(number: int) -> Tally:
    """The families take turns, and the R5460's turns go through its codes."""
    turn, family = divmod(number, len(FAMILIES))
    codes = [each.part() for each in catalog().entries if each.part().family == catalog().part(FAMILIES[family]).family]
    tally = Tally()
    with station(codes[turn % len(codes)], seed=number) as bench:
        for unit in crowd(bench.part, number, LOT):
            tally.add(bench.screen(unit))
    return tally


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chips", type=int, default=4000)
    parser.add_argument("--first-lot", type=int, default=0, help="another number gives other chips")
    parser.add_argument("--jobs", type=int, default=None)
    options = parser.parse_args()
    total = Tally()
    with ProcessPoolExecutor(options.jobs) as pool:
        for tally in pool.map(screen_lot, range(options.first_lot, options.first_lot + options.chips // LOT)):
            for line in (*tally.false_passes, *tally.turned_away, *tally.unsound):
                print(line[:400], file=sys.stderr, flush=True)
            total.merge(tally)
    counts = total.counts
    worst = max(total.values, key=lambda row: total.missed[row] / total.values[row])
    widest = max(total.widest, key=total.widest.__getitem__)
    print(f"{counts['chips']} chips: {counts['pass']} pass, {counts['marginal']} marginal, {counts['fail']} fail")
    print(f"Outside a limit by more than U: {counts['beyond']}, of which {len(total.false_passes)} passed")
    print(f"True value within U: {total.coverage:.2%} of {total.values.total()} values")
    print(f"  least for {' '.join(worst)}: {1 - total.missed[worst] / total.values[worst]:.1%}")
    print(f"Widest U: {total.widest[widest]:.1%} of the window of {' '.join(widest)}")
    print(f"Within the inner 80 %: {counts['inner']}, of which {len(total.turned_away)} were turned away")
    print(f"  and {counts['undecidable']} more whose second current level cannot be told from outside (marginal)")
    print(f"Rating breaches, bench errors or outputs left on: {len(total.unsound)}")
    met = (
        not (total.false_passes or total.unsound)
        and total.coverage >= LEAST_COVERAGE
        and total.widest[widest] <= WIDEST
        and len(total.turned_away) < MOST_TURNED_AWAY * counts["inner"]
    )
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
