"""How the chip turns on: at power-up, and after an over-discharge, where versions of one part differ."""

from collections.abc import Iterator
from dataclasses import dataclass

from instruments.roles import Quantity
from limits.conditions import overdischarged
from limits.functions import Function as F
from limits.part import Part
from sequences import states
from sequences.checks import RELEASE_RULE
from sequences.reading import Reading, check
from sequences.search import first_guess, for_verdict, search
from sequences.socket import GLANCE_S, Socket
from sequences.unit_state import NORMAL

CLEARANCE_V = 0.04


@dataclass(frozen=True)
class Rule:
    alone: bool  # it wakes at the idle bias with no charger
    early: bool | None  # it wakes with a charger at `between_v`; None where its limits allow either

    def __str__(self) -> str:
        return (
            f"{'wakes' if self.alone else 'stays off'} with no charger; "
            f"{'wakes' if self.early else 'stays off'} with a charger just above the threshold"
        )


def between_v(part: Part) -> float:
    """A cell voltage above every good chip's threshold and, if there is room, below its release level."""
    threshold = max(row.band.high for row in part.rows(F.OVERDISCHARGE_DETECT))
    release = min(part.release_band(F.OVERDISCHARGE_DETECT, cell).low for cell in part.cell_names)
    if release - threshold >= 2 * CLEARANCE_V:
        return (threshold + release) / 2
    return threshold + 2 * CLEARANCE_V if part.behaviour.charger_releases_at == "detect" else release - CLEARANCE_V


def rule_of(part: Part, cell_v: float) -> Rule:
    at_detect = part.behaviour.charger_releases_at == "detect"
    band = part.need(F.OVERDISCHARGE_DETECT).band if at_detect else part.release_band(F.OVERDISCHARGE_DETECT)
    return Rule(part.behaviour.releases_alone, True if cell_v > band.high else False if cell_v < band.low else None)


def paths_left_off(dut: Socket) -> list[str]:
    """Of the outputs that this setup can see."""
    states.recover(dut)
    outputs = [dut.discharge] if dut.part.integrated else [dut.discharge, dut.charge]
    glanced = [each for each in outputs if dut.probed_line is each.line]
    return [each.name for each in glanced or outputs if states.is_off(dut, each)]


def release_rule(dut: Socket) -> Iterator[Reading]:
    part = dut.part
    standby = part.row(F.STANDBY_CURRENT)
    low_v, level_v = standby.at.cell_v if standby else overdischarged(part), between_v(part)
    release_s = states.dwell_s(dut, F.OVERDISCHARGE_RELEASE_DELAY)

    if dut.unit.protection != (F.OVERDISCHARGE_DETECT, part.cell_names[0]):
        states.overdischarge(dut, low_v)
    dut.bias(part.idle_v, dut.rest_v if part.senses_at_pack else None)
    # A floating sense pin is still high when the chip wakes, and trips it once more before it is pulled down.
    dut.wait(release_s + states.dwell_s(dut, F.SHORT_DELAY) + 2 * states.dwell_s(dut, F.OVERCURRENT_RELEASE_DELAY))
    alone = not states.is_off(dut, dut.discharge)
    if alone:
        dut.unit.protection = F.OVERCURRENT_DETECT, part.cell_names[0]

    states.overdischarge(dut, low_v)
    dut.bias(level_v, dut.rest_v)
    dut.move(dut.sense, part.behaviour.charger_v)
    dut.wait(release_s)
    dut.move(dut.sense, dut.rest_v)
    early = not states.is_off(dut, dut.discharge)
    if early:
        dut.wait(states.dwell_s(dut, F.CHARGE_CURRENT_RELEASE_DELAY))
        dut.unit.protection = NORMAL
    seen, wanted = Rule(alone, early), rule_of(part, level_v)
    yield check(RELEASE_RULE, seen.alone == wanted.alone and wanted.early in (None, seen.early), str(seen))


def charger_detect(dut: Socket) -> Iterator[Reading]:
    """Between the threshold and the release level, only a charger wakes the chip. Lower the sense pin until it does."""
    row, part = dut.part.need(F.CHARGER_DETECT), dut.part

    def wakes(level: float) -> bool:
        if dut.unit.protection != (F.OVERDISCHARGE_DETECT, part.cell_names[0]) or dut.top.level != between_v(part):
            states.overdischarge(dut, overdischarged(part))
            dut.bias(between_v(part), dut.rest_v)
        dut.move(dut.sense, level)
        dut.wait(states.dwell_s(dut, F.OVERDISCHARGE_RELEASE_DELAY))
        if part.senses_at_pack:
            awake = dut.sense.source.read(Quantity.VOLTS, dut.sense.span, GLANCE_S).limited
        else:
            awake = not states.is_off(dut, dut.discharge)
        if awake:
            dut.unit.protection = F.CHARGE_CURRENT_DETECT, row.cell
        return awake

    error = dut.sense.error(row.band.low) + 0.015 * abs(row.band.low)
    far = max(2.5 * row.band.low, -dut.reach.sense_v)
    enough = for_verdict(dut.unit, row, error)
    outcome = search(wakes, row.band.high / 4, far, enough, "V", guess=first_guess(dut.unit, row))
    found = outcome.estimate
    yield Reading(row, found and found.widened(error), "bisection", outcome.note and f"the chip {outcome.note}")
