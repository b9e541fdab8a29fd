"""Looking at the chip's state, and putting it into one."""

from collections.abc import Mapping

from instruments.roles import Quantity
from instruments.wiring import Line, Route
from limits.functions import Cell
from limits.functions import Function as F
from limits.part import Band, Part
from sequences.capture import begin_snapshot, freeze_snapshot, read_snapshot
from sequences.outputs import Output
from sequences.reach import PACK_BIAS_V, allowed, pin_name
from sequences.reading import ContactError, WrongState
from sequences.socket import GLANCE_S, Socket
from sequences.unit_state import NORMAL

WATCH_A = 1e-6  # the probe SMU's limit while it is only a voltmeter
PULL_A = 10e-6  # and while it pulls a pack terminal up
_HICCUP_S = 0.02
PATIENCE = 4  # times the longest delay, before a chip counts as never switching
_SCOPE_ROUTES = {Line.CHARGE: Route.SCOPE_CHARGE, Line.DISCHARGE: Route.SCOPE_DISCHARGE}


def delay_band(part: Part, function: F) -> Band:
    row, unstated_s = part.row(function), part.behaviour.unstated_delay_s
    return row.band if row else Band(0.0, unstated_s / 2, unstated_s)


def dwell_s(dut: Socket, function: F) -> float:
    return dut.unit.dwell_s(function, delay_band(dut.part, function))


def shortening_v(dut: Socket) -> float | None:
    """The sense level that shortens the cell delays of every good chip, unless this one has shown otherwise."""
    row = dut.part.row(F.DELAY_SHORTENING)
    if row is None or not (dut.unit.fast and dut.unit.shortens):
        return None
    return max(row.band.low - 0.1, allowed(dut.part, Line.SENSE, 2 * dut.reach.cell_v)[0])


def watch_with_probe(dut: Socket) -> None:
    """Posts. At 0 V behind a microampere it can take no pin anywhere that the chip does not."""
    pulls = dut.part.integrated
    probe, before = dut.probe, (dut.probe.on, dut.probe.limit)
    probe.configure(Quantity.VOLTS, probe_span_v(dut), PULL_A if pulls else WATCH_A)
    dut.post(probe, PACK_BIAS_V if pulls else 0.0)
    dut.enable(probe)
    if (probe.on, probe.limit) != before:
        dut.touch(probe)


def probe_span_v(dut: Socket) -> float:
    leakage = dut.part.row(F.OFF_LEAKAGE)
    return max(dut.reach.cell_v * dut.part.cells, (leakage.at.to_v or 0.0) if leakage else 0.0)


def glance_v(dut: Socket, line: Line) -> float | None:
    """A line's voltage in a few milliseconds, if a source on it can read that."""
    if dut.part.senses_at_pack:
        lead = dut.sense if dut.sense.reads and dut.sense.on else None
    else:
        lead = dut.probe if dut.probed_line is line else None
        if lead and not lead.on:
            watch_with_probe(dut)
            dut.settle()
    return lead.source.read(Quantity.VOLTS, lead.span, GLANCE_S).value if lead else None


def is_off(dut: Socket, output: Output) -> bool | None:
    """None if nothing is on that line in this setup."""
    volts = glance_v(dut, output.line)
    if volts is None and dut.has(_SCOPE_ROUTES[output.line]):
        begin_snapshot(dut, [output.line], output.low_v, output.high_v)
        freeze_snapshot(dut)
        (volts,) = read_snapshot(dut, [output.line])
    return None if volts is None else output.is_off(volts)


def wait_until_off(dut: Socket, output: Output, delay: F) -> None:
    """Only waits: the delay itself is never taken from the host's clock."""
    longest_s = dwell_s(dut, delay)
    deadline_s = dut.clock.now() + PATIENCE * longest_s
    while (volts := glance_v(dut, output.line)) is not None:
        if output.is_off(volts):
            return
        if dut.clock.now() > deadline_s:
            raise WrongState(f"{output.name} did not turn off")
        dut.wait(longest_s / 50)
    dut.wait(longest_s)


def overdischarge(dut: Socket, cell_v: float | Mapping[Cell, float]) -> None:
    _protect(dut, cell_v, F.OVERDISCHARGE_DETECT, F.OVERDISCHARGE_DELAY, dut.discharge)


def overcharge(dut: Socket, cell_v: float) -> None:
    _protect(dut, cell_v, F.OVERCHARGE_DETECT, F.OVERCHARGE_DELAY, dut.charge)


def _protect(dut: Socket, cell_v: float | Mapping[Cell, float], detect: F, delay: F, output: Output) -> None:
    held = dut.unit.protection
    if not held or held[0] is not detect:
        recover(dut)
        dut.bias(cell_v, dut.rest_v)
        if (sense_v := shortening_v(dut)) is not None:
            dut.move(dut.sense, sense_v)
            dut.wait(dwell_s(dut, delay) / dut.part.behaviour.delay_shortening_ratio)
            dut.move(dut.sense, dut.rest_v)
            dut.wait(dwell_s(dut, F.CHARGE_CURRENT_RELEASE_DELAY))
        dut.unit.protection = None
        wait_until_off(dut, output, delay)
        dut.unit.protection = detect, dut.part.cell_names[0]
    else:
        dut.bias(cell_v, dut.rest_v)


def recover(dut: Socket) -> None:
    """Let every protection go, doing only what the one that holds needs."""
    held, part = dut.unit.protection, dut.part
    if held == NORMAL:
        return
    detect = held[0] if held else None
    waits = [F.OVERCURRENT_RELEASE_DELAY, F.CHARGE_CURRENT_RELEASE_DELAY]
    if detect in (None, F.OVERDISCHARGE_DETECT) or part.senses_at_pack:
        dut.bias(part.idle_v, part.behaviour.charger_v)
        dut.wait(dwell_s(dut, F.OVERDISCHARGE_RELEASE_DELAY))
    if detect in (None, F.OVERCHARGE_DETECT):
        waits.append(F.OVERCHARGE_RELEASE_DELAY)
    dut.bias(part.idle_v, dut.rest_v)
    dut.wait(max(dwell_s(dut, each) for each in waits))
    dut.unit.protection = NORMAL


def power_up(dut: Socket) -> None:
    """A chip comes up as if from a flat cell, so it is shown a charger."""
    dut.bias(dut.part.idle_v, 0.0)
    dut.unit.protection = F.OVERDISCHARGE_DETECT, Cell.LOWER
    recover(dut)


def check_compliance(dut: Socket) -> None:
    """Raises if a source is held at its current limit, which no chip that sits properly does to it."""
    pins = {dut.top: Line.VDD} | ({dut.cells[Cell.LOWER]: Line.MID} if dut.part.cells == 2 else {})
    pins |= {} if dut.part.senses_at_pack else {dut.sense: Line.SENSE}
    for lead, line in pins.items():
        # The long aperture catches a chip that turns itself off each time that it has pulled its supply down.
        if lead.on and lead.spec.read_a and lead.source.read(Quantity.AMPS, lead.limit, _HICCUP_S).limited:
            raise ContactError(
                f"{pin_name(dut.part, line)} draws more than {lead.limit * 1e3:g} mA: the chip is turned or shorted."
            )
