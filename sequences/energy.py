"""What an ampere test may put into the die, and what that does to a reading."""

from instruments.errors import BenchError
from limits.part import Parameter, Part

BUDGET_J = 0.08  # in any one pulse
# Assumed of any small package: the share of its thermal resistance that acts within a pulse, and the FETs' slope.
QUICK_SHARE = 0.15
RESISTANCE_PER_K = 0.004


def check_energy(row: Parameter, joules: float) -> None:
    if joules > BUDGET_J:
        raise BenchError(
            f"{row.symbol} was not measured: its pulse would put {joules * 1e3:.0f} mJ into the die, and the budget is "
            f"{BUDGET_J * 1e3:.0f} mJ. Check the part file, or skip that row."
        )


def warming(part: Part, watts: float) -> float:
    """The share by which the FETs' resistance may rise during a short test."""
    return abs(watts) * part.behaviour.thermal_k_per_w * QUICK_SHARE * RESISTANCE_PER_K
