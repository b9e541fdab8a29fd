"""`tripbench sampling`: how many units to test, and when to accept."""

import json
from typing import Annotated

import typer


def sampling(
    lot_size: Annotated[int, typer.Option(metavar="N", help="Units in the lot.")],
    aql: Annotated[str, typer.Option(metavar="A", help="Acceptance quality limit in per cent, 0.010 to 10.")],
    level: Annotated[str, typer.Option(help="Inspection level: I, II, III, or S-1 to S-4.")] = "II",
    severity: Annotated[str, typer.Option(help="normal, tightened or reduced.")] = "normal",
    scheme: Annotated[str, typer.Option(help="z1.4, or c0 for a zero-acceptance plan.")] = "z1.4",
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show the sampling plan for a lot, and its risks."""
    from reports.sampling import describe_plan, describe_risks, risks, sampling_plan

    plan = sampling_plan(lot_size, aql, level, severity, scheme)
    if as_json:
        print(json.dumps({"code_letter": plan.code_letter or None, "n": plan.n, "ac": plan.ac, "re": plan.re}))
        return
    print(describe_plan(plan))
    print(describe_risks(plan))
    if plan.n < plan.lot_size:
        risk = risks(plan)
        print("\nNonconforming  Lots accepted")
        for fraction, accepted in ((risk.accepted_95, 95), (risk.accepted_50, 50), (risk.accepted_10, 10)):
            print(f"{100 * fraction:11.3g} %  {accepted:11d} %")


def register(app: typer.Typer) -> None:
    app.command()(sampling)
