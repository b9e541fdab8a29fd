"""The options of `run` that `plan`, `identify` and `correlate` take too. Imports nothing heavy."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from station.job_options import _symbols

symbols = _symbols

PartNumber = Annotated[str, Argument(metavar="PART", help="The part number.")]
BenchName = Annotated[str, Option(metavar="B", help="A bench file, or a simulated bench such as sim.")]
Only = Annotated[list[str] | None, Option(metavar="SYM,..", help="Measure only these rows.")]
Skip = Annotated[list[str] | None, Option(metavar="SYM,..", help="Leave these rows out.")]
Limits = Annotated[Path | None, Option(metavar="FILE", help="A customer's tighter limits, CSV or xlsx.")]
Parts = Annotated[list[Path] | None, Option(metavar="PATH", help="Your own part file or folder.")]
Grade = Annotated[str, Option(metavar="G", help="The temperature table whose limits apply.")]
SimUnits = Annotated[Path | None, Option(metavar="FILE", help="Test the simulated chips of this CSV.")]
Seed = Annotated[int, Option(metavar="N", min=0, help="Seeds simulated chips and noise.")]
AllowOverdue = Annotated[bool, Option("--allow-overdue", help="Run with an overdue calibration.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
