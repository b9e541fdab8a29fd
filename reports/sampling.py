"""Single sampling by attributes: ANSI Z1.4 and zero-acceptance plans, the lot decision and the switching rule."""

import math
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass

from limits.errors import InputError
from reports.record import Inspection

SCHEMES = ("z1.4", "c0")
SEVERITIES = ("normal", "tightened", "reduced")
AQLS = ("0.010", "0.015", "0.025", "0.040", "0.065", "0.10", "0.15", "0.25",
        "0.40", "0.65", "1.0", "1.5", "2.5", "4.0", "6.5", "10")  # fmt: skip

# The largest lot of each row of the tables. A last row takes every larger lot.
_LOT_SIZES = (8, 15, 25, 50, 90, 150, 280, 500, 1200, 3200, 10_000, 35_000, 150_000, 500_000)
_CODE_LETTERS = {
    "S-1": "AAAABBBBCCCCDDD",
    "S-2": "AAABBBCCCDDDEEE",
    "S-3": "AABBCCDDEEFFGGH",
    "S-4": "AABCCDEEFGGHJJK",
    "I": "AABCCDEFGHJKLMN",
    "II": "ABCDEFGHJKLMNPQ",
    "III": "BCDEFGHJKLMNPQR",
}
_LETTERS = "ABCDEFGHJKLMNPQR"
_FULL_SIZES = (2, 3, 5, 8, 13, 20, 32, 50, 80, 125, 200, 315, 500, 800, 1250, 2000)
_SAMPLE_SIZES = {"normal": _FULL_SIZES, "tightened": _FULL_SIZES, "reduced": (2, 2, *_FULL_SIZES[:-2])}

# Ac and Re depend only on the diagonal, row + column, of a master table. Every other diagonal holds arrows.
_DIAGONALS = {
    "normal": {14: (0, 1), 17: (1, 2), 18: (2, 3), 19: (3, 4), 20: (5, 6), 21: (7, 8), 22: (10, 11), 23: (14, 15),
               24: (21, 22)},
    "tightened": {15: (0, 1), 18: (1, 2), 19: (2, 3), 20: (3, 4), 21: (5, 6), 22: (8, 9), 23: (12, 13), 24: (18, 19)},
    "reduced": {14: (0, 1), 17: (0, 2), 18: (1, 3), 19: (1, 4), 20: (2, 5), 21: (3, 6), 22: (5, 8), 23: (7, 10),
                24: (10, 13)},
}  # fmt: skip

# Squeglia's c = 0 sample sizes: a row for each lot size, a column for each AQL. 0 is the whole lot.
_C0_SIZES = (
    (0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 5, 3, 2, 2),
    (0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 13, 8, 5, 3, 2, 2),
    (0, 0, 0, 0, 0, 0, 0, 0, 0, 20, 13, 8, 5, 3, 3, 2),
    (0, 0, 0, 0, 0, 0, 0, 0, 32, 20, 13, 8, 5, 5, 5, 3),
    (0, 0, 0, 0, 0, 0, 80, 50, 32, 20, 13, 8, 7, 6, 5, 4),
    (0, 0, 0, 0, 0, 125, 80, 50, 32, 20, 13, 12, 11, 7, 6, 5),
    (0, 0, 0, 0, 200, 125, 80, 50, 32, 20, 20, 19, 13, 10, 7, 6),
    (0, 0, 0, 315, 200, 125, 80, 50, 48, 47, 29, 21, 16, 11, 9, 7),
    (0, 800, 500, 315, 200, 125, 80, 75, 73, 47, 34, 27, 19, 15, 11, 8),
    (1250, 800, 500, 315, 200, 125, 120, 116, 73, 53, 42, 35, 23, 18, 13, 9),
    (1250, 800, 500, 315, 200, 192, 189, 116, 86, 68, 50, 38, 29, 22, 15, 9),
    (1250, 800, 500, 315, 300, 294, 189, 135, 108, 77, 60, 46, 35, 29, 15, 9),
    (1250, 800, 500, 490, 476, 294, 218, 170, 123, 96, 74, 56, 40, 29, 15, 9),
    (1250, 800, 750, 715, 476, 345, 270, 200, 156, 119, 90, 64, 40, 29, 15, 9),
    (1250, 1200, 1112, 715, 556, 435, 303, 244, 189, 143, 102, 64, 40, 29, 15, 9),
)


@dataclass(frozen=True, slots=True)
class SamplingPlan:
    """The fields are named as in `Inspection`. A c = 0 plan has no level or code letter: both are empty."""

    scheme: str
    lot_size: int
    aql: str
    level: str
    severity: str
    code_letter: str  # of the lot size, before any arrow
    n: int  # never more than the lot
    ac: int
    re: int


@dataclass(frozen=True, slots=True)
class Risks:
    """Fractions, from the binomial distribution: they describe a continuing series of lots."""

    producer: float  # the chance of rejecting a lot made at the AQL
    accepted_95: float  # the fraction nonconforming at which 95 % of lots are accepted
    accepted_50: float
    accepted_10: float  # the limiting quality


@dataclass(frozen=True, slots=True)
class Switching:
    severity: str  # normal or tightened
    reason: str
    discontinued: bool = False  # acceptance stops until the supplier has corrected the cause


def sampling_plan(
    lot_size: int, aql: str | float, level: str = "II", severity: str = "normal", scheme: str = "z1.4"
) -> SamplingPlan:
    """The plan for a lot. Takes the options as a user typed them, and refuses those that no table holds."""
    if lot_size < 2:
        raise InputError(f"A lot of {lot_size} cannot be sampled. Give a lot size of 2 or more.")
    scheme = _one_of("scheme", scheme, SCHEMES)
    level = _one_of("inspection level", level, _CODE_LETTERS)
    severity = _one_of("severity", severity, SEVERITIES)
    row, column = bisect_left(_LOT_SIZES, lot_size), _aql_column(aql)
    if scheme == "c0":
        if (level, severity) != ("II", "normal"):
            raise InputError("A c = 0 plan has no inspection level or severity. Leave them out, or use scheme z1.4.")
        level, letter, n, ac, re = "", "", _C0_SIZES[row][column] or lot_size, 0, 1
    else:
        letter = _CODE_LETTERS[level][row]
        n, ac, re = master_table(severity, letter, AQLS[column])
    return SamplingPlan(scheme, lot_size, AQLS[column], level, severity, letter, min(n, lot_size), ac, re)


def master_table(severity: str, code_letter: str, aql: str) -> tuple[int, int, int]:
    """Sample size, Ac and Re of one cell of Z1.4's tables II-A to II-C, after following its arrow."""
    row, column = _LETTERS.index(code_letter), AQLS.index(aql)
    if severity == "tightened" and code_letter in "QR" and aql == "0.025":
        return 3150, 1, 2  # Row S, which no other cell uses.
    if severity == "tightened" and code_letter == "A" and aql == "10":
        return 8, 1, 2  # Z1.4 has an arrow down here, where the diagonal would give 0/1.
    diagonals = _DIAGONALS[severity]
    up = [r for r in range(row, -1, -1) if r + column in diagonals]
    down = [r for r in range(row, len(_LETTERS)) if r + column in diagonals]
    points_up = row + column == 15 and severity != "tightened"
    row = (up + down if points_up else down + up)[0]  # An arrow that would leave the table points the other way.
    return (_SAMPLE_SIZES[severity][row], *diagonals[row + column])


def decide(plan: SamplingPlan | Inspection, tested: int, nonconforming: int) -> str:
    """Accepted, rejected or incomplete. `tested` leaves out errors, and `nonconforming` includes marginal units.

    Reaching Re rejects at once, since no further unit could undo it. A count in a reduced plan's gap accepts.
    """
    if nonconforming >= plan.re:
        return "rejected"
    return "accepted" if tested >= plan.n else "incomplete"


def acceptance_probability(plan: SamplingPlan | Inspection, fraction: float) -> float:
    """One point of the operating characteristic: the chance of acceptance at this fraction nonconforming."""
    counts = range(min(plan.re, plan.n + 1))
    return min(1.0, sum(math.comb(plan.n, d) * fraction**d * (1 - fraction) ** (plan.n - d) for d in counts))


def risks(plan: SamplingPlan | Inspection) -> Risks:
    def quality_at(probability: float) -> float:
        low, high = 0.0, 1.0
        for _ in range(50):
            middle = (low + high) / 2
            low, high = (middle, high) if acceptance_probability(plan, middle) > probability else (low, middle)
        return high

    producer = 1 - acceptance_probability(plan, float(plan.aql) / 100)
    return Risks(producer, quality_at(0.95), quality_at(0.5), quality_at(0.1))


def describe_plan(plan: SamplingPlan | Inspection) -> str:
    table = "c = 0 plan"
    if plan.scheme != "c0":
        table = f"ANSI Z1.4 level {plan.level}, {plan.severity}, code letter {plan.code_letter}"
    sample = f"all {plan.n:,} units" if plan.n >= plan.lot_size else f"{plan.n:,} of {plan.lot_size:,} units"
    text = f"{table}, AQL {plan.aql} %: test {sample}; accept on {plan.ac} nonconforming, reject on {plan.re}."
    if plan.re > plan.ac + 1:
        text += " A count in between accepts the lot, and sends the next one back to normal inspection."
    return text


def describe_risks(plan: SamplingPlan | Inspection) -> str:
    if plan.n >= plan.lot_size:
        return "Every unit is tested, so there is no sampling risk."
    risk = risks(plan)
    return (
        f"Of lots made at the AQL, {100 * risk.producer:.1f} % are rejected (producer's risk). "
        f"Of lots with {100 * risk.accepted_10:.3g} % nonconforming, 10 % are still accepted (consumer's risk)."
    )


def switching(history: Iterable[Inspection]) -> Switching:
    """The severity for the next lot, from the inspections of one supplier and part, in any order.

    Only the first decision on each lot under Z1.4 counts. Reduced inspection is never the answer: a user chooses it.
    """
    first: dict[str, Inspection] = {}
    for inspection in sorted(history, key=lambda each: each.started):
        if inspection.decision != "incomplete" and inspection.scheme == "z1.4":
            first.setdefault(inspection.lot, inspection)

    state = Switching("normal", "no earlier lots call for tightened inspection")
    rejections: list[bool] = []  # of the present spell
    for lot in first.values():
        rejected = lot.decision == "rejected"
        if state.discontinued:
            state, rejections = Switching("tightened", f"inspection resumed with lot {lot.lot}"), []
        if state.severity == "normal":
            rejections.append(rejected)
            if sum(rejections[-5:]) >= 2:
                reason = f"2 rejections within 5 successive lots, the second being lot {lot.lot}"
                state, rejections = Switching("tightened", reason), []
        elif rejected or lot.severity == "tightened":  # Passing an easier plan earns no way back to normal.
            rejections.append(rejected)
            if sum(rejections) >= 5:
                reason = f"5 lots rejected on tightened inspection, the last being lot {lot.lot}"
                state = Switching("tightened", reason, discontinued=True)
            elif rejections[-5:] == [False] * 5:
                state, rejections = Switching("normal", "5 successive lots accepted on tightened inspection"), []
    return state


def _one_of(what: str, typed: str, choices: Iterable[str]) -> str:
    for choice in choices:
        if choice.lower().replace("-", "") == typed.strip().lower().replace("-", ""):
            return choice
    raise InputError(f"There is no {what} {typed!r}. Use one of: {', '.join(choices)}.")


def _aql_column(aql: str | float) -> int:
    try:
        return [float(each) for each in AQLS].index(float(str(aql).strip().removesuffix("%")))
    except ValueError:
        raise InputError(f"The tables have no AQL {aql!r}. Use one of these, in per cent: {', '.join(AQLS)}.") from None
