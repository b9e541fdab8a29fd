"""A scope probe whose relay has stuck closed adds its current to the chip's, so small currents are checked for one."""

from collections.abc import Iterable

from instruments.errors import BenchError
from instruments.roles import Sample
from instruments.wiring import PROBE_OHM, Line, Route
from limits.conditions import overdischarged
from limits.functions import Function as F
from limits.functions import PinRole
from sequences import states
from sequences.capture import begin_snapshot, freeze_snapshot, read_snapshot
from sequences.socket import Socket

UPSET = frozenset({F.SUPPLY_CURRENT, F.STANDBY_CURRENT, F.PULLUP, F.OFF_LEAKAGE})
_SEEN_V = 0.45
_SENSE_V = -0.8


def clear(dut: Socket, lines: Iterable[Line], amps: Sample, volts: float) -> None:
    """Lines that together draw less than one probe would need no look."""
    if abs(amps.value) + amps.bound < 0.8 * volts / PROBE_OHM:
        dut.unit.unprobed.update(lines)


def arm(dut: Socket) -> list[Line]:
    """Posts. Returns the lines to look at."""
    part = dut.part
    floats = any(row.at.sense_v is None for row in part.rows(F.STANDBY_CURRENT))
    suspects = (
        (Line.VDD, Route.SCOPE_VDD, True),
        (Line.SENSE, Route.SCOPE_SENSE, floats or any(row.at.sense_v for row in part.rows(F.PULLUP))),
        (Line.CHARGE, Route.SCOPE_CHARGE, not part.integrated or part.senses_at_pack or part.rows(F.OFF_LEAKAGE)),
        (Line.DISCHARGE, Route.SCOPE_DISCHARGE, not part.integrated or part.pin(PinRole.TEMPERATURE)),
    )
    lines = [
        line
        for line, route, matters in suspects
        if matters and route in dut.bench.wiring.routes and line not in dut.unit.unprobed
    ]
    if lines:
        begin_snapshot(dut, lines, dut.discharge.low_v, dut.discharge.high_v)
    return lines


def look(dut: Socket, lines: list[Line]) -> None:
    """Put those lines well away from zero, where the scope must see nothing."""
    part = dut.part
    if not lines:
        return
    if part.integrated and lines != [Line.VDD]:
        states.overdischarge(dut, overdischarged(part))
        if not part.senses_at_pack:
            if dut.probed_line:
                states.watch_with_probe(dut)  # which lifts the pack terminal
                dut.settle()
            dut.bias(dut.top.level, None)
            dut.wait(4e-3)
    else:  # the last circuit may have left the cell at 0 V
        states.recover(dut)
        if Line.SENSE in lines:
            dut.bias(dut.top.level, _SENSE_V)
            dut.unit.protection = F.CHARGE_CURRENT_DETECT, part.cell_names[0]
    freeze_snapshot(dut)
    for line, volts in zip(lines, read_snapshot(dut, lines), strict=True):
        if abs(volts) > _SEEN_V:
            raise BenchError(f"The scope probe is still on the {line} line, and would add to the chip's own current.")
