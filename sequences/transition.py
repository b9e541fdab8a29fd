"""One change of the chip's state: what is moved to bring it about, from where, and where it shows."""

from dataclasses import dataclass

from instruments.wiring import PROBE_OHM, Line
from limits.functions import Cell
from limits.functions import Function as F
from limits.part import Band, Parameter
from sequences.lead import Lead
from sequences.outputs import Output
from sequences.reading import Estimate
from sequences.socket import Socket
from sequences.states import WATCH_A, delay_band, dwell_s, recover
from sequences.unit_state import NORMAL, THRESHOLD_NOISE_V

_UNSTATED_OHM = {F.PULLUP: (300e3, 100e6), F.PULLDOWN: (5e3, 1e6)}  # assumed where a datasheet gives none


@dataclass(frozen=True)
class Transition:
    row: Parameter | None  # None: it is made only for the sake of another
    detector: tuple[F, Cell]
    lead: Lead
    output: Output
    start: float  # a level that holds the chip in the state before
    end: float  # a level that switches every good chip
    far: float  # where a search for the threshold gives up
    band: Band  # of the threshold
    window: float
    delay: Band
    delay_key: str
    cell_v: float  # on the cells that are not moved
    sense_v: float | None  # while a cell is moved
    cause: "Transition | None" = None  # for a release, the trip before it
    pulse_s: float | None = None  # the longest that a level may be held before a slower detector could act

    @property
    def trips(self) -> bool:
        return self.cause is None

    @property
    def sign(self) -> float:
        return 1.0 if self.end > self.start else -1.0


def moves_cell(dut: Socket, change: Transition) -> bool:
    return change.lead in dut.cells.values()


def others_v(dut: Socket, change: Transition) -> float:
    """What the other cell adds at the scope's probe."""
    return change.cell_v * (dut.part.cells - 1) if moves_cell(dut, change) else 0.0


def supply_at(dut: Socket, change: Transition, level: float) -> float:
    return level + others_v(dut, change) if moves_cell(dut, change) else change.cell_v * dut.part.cells


def hold_s(dut: Socket, change: Transition) -> float:
    """How long a level must stand for this chip to answer it."""
    return dut.unit.dwell_s(change.delay_key, change.delay) + change.lead.edge_s


def glitch_s(dut: Socket, change: Transition) -> float:
    """The briefest that the new state may last, if another detector takes it back at once."""
    short = dut.part.row(F.SHORT_DELAY)
    if change.trips:
        cycles = dut.part.rows(F.OVERCURRENT_RELEASE) or moves_cell(dut, change)
        release = F.OVERDISCHARGE_RELEASE_DELAY if moves_cell(dut, change) else F.OVERCURRENT_RELEASE_DELAY
        overlapping = not moves_cell(dut, change) or dut.part.release_band(*change.detector) == change.band
        return delay_band(dut.part, release).nominal / 2 if cycles and overlapping else 1.0
    loaded = not moves_cell(dut, change) or (change.sense_v is None and not dut.part.senses_at_pack)
    return max(short.band.low / 2, short.band.nominal / 5) if short and loaded else 1.0


def make_ready(dut: Socket, change: Transition) -> None:
    """Bring the chip to the state before, with every source at its starting level."""
    unit, on_cell = dut.unit, moves_cell(dut, change)
    if change.cause is None:
        recover(dut)
    elif unit.protection != change.detector or not on_cell:
        make_ready(dut, change.cause)
        dut.move(change.lead, change.cause.end)
        dut.wait(hold_s(dut, change.cause))
        unit.protection = change.detector
    if on_cell:
        cells = {cell: change.start if lead is change.lead else change.cell_v for cell, lead in dut.cells.items()}
        dut.bias(cells, change.sense_v)
    elif change.lead is dut.generator:
        if not change.lead.on:
            dut.bias(change.cell_v, 0.0)
        dut.hand_to_generator()
    else:
        dut.bias(change.cell_v, change.start)
        if change.cause:
            dut.wait(dwell_s(dut, F.SHORT_DELAY))


def note_state(dut: Socket, change: Transition, switched: bool, off: bool) -> None:
    """After a capture that ended with the output off or on. A level on the sense pin may trip it at any time."""
    if not moves_cell(dut, change):
        dut.unit.protection = change.detector
    elif off and switched and not change.trips:  # it woke, and took its floating sense pin for a load
        dut.unit.protection = F.OVERCURRENT_DETECT, Cell.LOWER
    else:
        dut.unit.protection = change.detector if off else NORMAL


def at_the_pin(dut: Socket, change: Transition, found: Estimate) -> Estimate:
    """A threshold at the source, as the datasheet means it, and with every error but the method's."""
    lead, part = change.lead, dut.part
    found = found.widened(lead.error(found.value, change.pulse_s is not None), THRESHOLD_NOISE_V)
    if lead is not dut.top:
        if moves_cell(dut, change) or change.trips:
            return found
        return found.plus(_through(dut, F.PULLDOWN, found.value * lead.spec.output_ohm), -1)
    vdd_v = supply_at(dut, change, found.value)
    ohm = dut.bench.wiring.series_ohm(Line.VDD)
    asleep = change.detector[0] is F.OVERDISCHARGE_DETECT and not change.trips
    row = part.row(F.STANDBY_CURRENT if asleep and change.sense_v is None else F.SUPPLY_CURRENT)
    own = dut.unit.found(row) or (Estimate(row.band.nominal, row.band.width) if row else Estimate(0.0, 5e-6))
    own_ohm = ohm - (change.row.at.series_ohm if change.row else 0.0)
    # Outputs that are high feed their probes through the same resistor.
    probes = (
        0.0 if part.integrated else (1 + change.trips) * vdd_v / PROBE_OHM + WATCH_A * (dut.probed_line is not None)
    )
    drop = Estimate(own_ohm * own.value + ohm * probes, abs(own_ohm) * (own.uncertainty + own.value / 3))
    if asleep and change.sense_v is not None:
        drop = drop.plus(_through(dut, F.PULLUP, ohm * (vdd_v - change.sense_v)))
    return found.plus(drop.widened(ohm * probes / 2), -1)


def _through(dut: Socket, resistor: F, volt_ohms: float) -> Estimate:
    """The drop that the current of one of the sense pin's resistors makes: its voltage, times the series resistance."""
    row = dut.part.row(resistor)
    if known := dut.unit.found(row):
        return Estimate(volt_ohms / known.value, 0.1 * abs(volt_ohms) / known.value)
    least, most = (row.band.low, row.band.high) if row else _UNSTATED_OHM[resistor]
    return Estimate(volt_ohms * (1 / least + 1 / most) / 2, abs(volt_ohms) * (1 / least - 1 / most) / 2)
