"""The whole fault campaign, and the table of its counts. The exit status is 1 if it finds a hole.

Run from the checkout: python -m benchmarks.faults [--seed N] [--kind KIND] [--bench B] [--part PART]
"""

import argparse
import sys
import tempfile
import time
from collections import Counter, defaultdict
from pathlib import Path

from instruments.sim.faults import Kind
from tests.station.bench.campaign import HOLES, SHORT, Campaign, Case, holes, outcome

# A later part is struck only at the commands that those before it have not sent.
PARTS = {
    "sim": ("R5460N208AA", "HM5410G", "RC01ST5N1A", "CM1115-PC"),
    "sim-keithley": ("HM5410G", "RC01ST5N1A", "CM1115-PC", "R5460N208AA"),
    "sim-budget": ("RC01ST5N1A", "R5460N208AA"),
}
BAD_WITH_RELAYS = ("R5460N208AA", "RC01ST5N1A")  # a part with gate outputs, and one with FETs
OUTCOMES = ("no effect", "recovered", "no verdict", "stopped", "not started")


def trials(campaign):
    """Each case with a fault, and the number of distinct commands that the fault stands for."""
    done = {True: set(), False: set()}
    for bench, parts in PARTS.items():
        for case in (Case(bench, part, good) for part in parts for good in (True, False)):
            faults = campaign.command_faults(case, done[case.good])
            done[case.good].update(faults)
            yield from ((case, fault, commands) for fault, commands in Counter(faults.values()).items())
            if bench == "sim" and (case.good or case.part in BAD_WITH_RELAYS):
                yield from ((case, fault, 1) for fault in campaign.hardware_faults(case))
            elif bench == "sim" or case.part == parts[0]:
                drifts = (each for each in campaign.hardware_faults(case) if each.kind is Kind.DRIFTED_SOURCE)
                yield from ((case, fault, 1) for fault in drifts)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--kind", type=Kind, choices=list(Kind), action="append")
    parser.add_argument("--bench", choices=PARTS)
    parser.add_argument("--part", choices=PARTS["sim"])
    options = parser.parse_args()
    counts = defaultdict(Counter)
    with tempfile.TemporaryDirectory() as folder:
        campaign = Campaign(Path(folder), options.seed)
        chosen = [
            (case, fault, commands)
            for case, fault, commands in trials(campaign)
            if fault.kind in (options.kind or Kind) and options.bench in (None, case.bench)
            if options.part in (None, case.part)
        ]
        for number, (case, fault, commands) in enumerate(chosen):
            if number % 100 == 0:
                print(f"{number} of {len(chosen)}: {case}", file=sys.stderr, flush=True)
            lot = campaign.strike(case, fault)
            found = holes(case, fault, lot)
            if found:
                print(f"{case}: {fault}: {found}", flush=True)
            for row in (fault.kind, "all"):
                counts[row].update(["lots", outcome(lot), *found])
                counts[row].update({"places": commands, "breached": bool(lot.faults.simulation.breaches)})
    columns = ("places", "lots", *OUTCOMES, "breached")
    print(f"\n| Fault | {' | '.join(each.capitalize() for each in columns)} |\n|---|{'--:|' * len(columns)}")
    for row in filter(counts.__contains__, (*Kind, "all")):
        print(f"| {row} | {' | '.join(str(counts[row][each]) for each in columns)} |")
    print(f"\n{', '.join(f'{each}: ' + str(counts['all'][each]) for each in (*HOLES, SHORT))}")
    print(f"{time.process_time() / 60:.0f} CPU minutes")
    return any(counts["all"][each] for each in HOLES)


if __name__ == "__main__":
    sys.exit(main())
