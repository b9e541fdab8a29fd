"""Siglent SDL1020X electronic load.

A change of mode turns the input off, so it stays in its pulse mode, where level A is the steady current.
"""

from instruments.drivers.base import Model
from instruments.drivers.channel import Channel, SourceBox, ranges
from instruments.link import Link
from instruments.roles import Quantity, Sample
from instruments.specs import SourceSpec

_AMPS = ranges((5.0, 0.05, 2.5e-3, 1e-3), (30.0, 0.05, 15e-3, 1e-3))
SPEC = SourceSpec(
    force_v=(),
    force_a=_AMPS,
    read_v=ranges((36.0, 0.05, 18e-3, 1e-3)),
    read_a=_AMPS,
    max_current_a=30.0,
    min_limit_a=None,
    sinks=False,  # it takes current at one polarity, and cannot go negative
    floats=True,
    opens_when_off=False,  # about 1 MΩ remains
    output_ohm=0.03,
    rise_s=15e-6,
    fall_s=15e-6,
    setting_s=0.135,
    min_pulse_s=20e-6,
    pulse_gain=0.0025,
)
_FASTEST = {5.0: 0.5, 30.0: 2.5}  # A/µs, by range
_INPUT = ":INP:STAT"
_STEADY = ":CURR:TRAN:ALEV"
_PEAK = ":CURR:TRAN:BLEV"
_RANGE = ":CURR:TRAN:IRANG"
_SLEWS = (":CURR:TRAN:SLEW:POS", ":CURR:TRAN:SLEW:NEG")
_RANGE_SHAPE = r"\d+(\.0+)?"


class _Input(Channel):
    _on = _AMPS[0]
    _level = 0.0

    def configure(self, force: Quantity, span: float, limit: float, *, floating: bool = False) -> None:
        box = self.box
        self._on = self.force_range(force, span)
        box.put(_INPUT, False)
        if box.put(_RANGE, self._on.full_scale, shape=_RANGE_SHAPE):
            box.forget(_PEAK, *_SLEWS)  # a lower range clamps them
        self._put_level(0.0)
        for header in _SLEWS:
            box.put(header, _FASTEST[self._on.full_scale])
        box.post()
        self.mark_configured()

    def enable(self) -> None:
        self.check_configured()
        self.box.prove()
        self.box.put(_INPUT, True)
        self.box.post()

    def disable(self) -> None:
        self.box.put(_INPUT, False)
        self.box.post()

    def wind_down(self) -> None:
        self.disable()

    def set(self, level: float) -> None:
        self.check_configured()
        self._put_level(level)
        self.box.post()

    def set_limit(self, limit: float) -> None:
        """A load has no limit."""

    def read(self, quantity: Quantity, up_to: float, aperture_s: float) -> Sample:
        """The load chooses its own aperture. It is `limited` when it cannot sink what was set."""
        box = self.box
        self.check_configured()
        if box.remembered(_INPUT) is not True:
            raise self.refusal("cannot read with its input off")
        box.expect(f"{_STEADY}?", self._level)
        box.expect(f"{_INPUT}?", True)
        queries = [":MEAS:CURR?", ":MEAS:VOLT?"] if quantity is Quantity.VOLTS else [":MEAS:CURR?"]
        values = [box.link.number(each, box.number_shape) for each in box.ask_proven(*queries)]
        on = SPEC.read_v[0] if quantity is Quantity.VOLTS else self._on
        return Sample(values[-1], on.bound(values[-1]), values[0] < self._level - 2 * self._on.bound(self._level))

    def load_pulse(self, level: float, width_s: float) -> None:
        self.check_configured()
        self.check_within("level", level, 0, self._on.full_scale)
        self.check_within("pulse width", width_s, SPEC.min_pulse_s or 0.0, 999)
        self.box.put(_PEAK, round(level, 3))
        self.box.put(":CURR:TRAN:BWID", round(width_s, 6))
        self.box.post()

    def fire(self) -> None:
        """Waits for the load to take the trigger, since it does so some milliseconds late."""
        if self.box.remembered(_PEAK) is None or self.box.remembered(_INPUT) is not True:
            raise self.refusal("cannot fire without a pulse loaded and its input on")
        self.box.stage("*TRG")
        self.box.link.flag(self.box.ask("*OPC?")[0])

    def _put_level(self, level: float) -> None:
        self.check_within("level", level, 0, self._on.full_scale)
        self._level = round(level, 3)
        self.box.put(_STEADY, self._level)


class SDL1020X(SourceBox):
    number_shape = r"-?\d+\.\d{6}"
    chains_commands = False
    chains_queries = False  # it would join the replies with nothing between them

    def __init__(self, link: Link, model: Model) -> None:
        super().__init__(link, model)
        self.channels = {1: _Input(self, 1)}
        self._busy = False

    def connect(self) -> None:
        super().connect()
        self._busy = False

    def make_safe(self) -> None:
        self.forget()
        self.put(_INPUT, False)
        self.stage("*CLS")
        self.sync()

    def reset(self) -> None:
        self.forget()
        self.stage("*RST", "*CLS")
        self.put(":VOLT:ON", 0.0)
        self.put(":TRIG:SOUR", "BUS")  # or *TRG does nothing
        self.put(":CURR:TRAN:VRANG", SPEC.read_v[0].full_scale, shape=_RANGE_SHAPE)
        self.put(":CURR:TRAN:MODE", "PULSe")  # it counts only from the next :FUNC:TRAN
        self.put(":FUNC:TRAN", "CURRent")
        self.remember(_INPUT, False)
        self.expect(f"{_INPUT}?", False)
        self.sync()

    def write(self, message: str) -> None:
        if self._busy:  # a setting that follows an unfinished one is garbled
            self.link.flag(self.query("*OPC?", None))
        super().write(message)
        self._busy = True

    def query(self, message: str, timeout_s: float | None) -> str:
        reply = super().query(message, timeout_s)
        self._busy = False
        if message == ":SYST:ERR?" and reply.startswith("-"):
            self.link.read_line()  # an error ends in two line feeds
        return reply


MODEL: Model = Model(
    "SDL1020X",
    r"Siglent Technologies, ?SDL1020X,",
    {1: SPEC},
    lambda link: SDL1020X(link, MODEL),
    unconfirmed=("*RST", "*CLS", "*ESR?", "*TRG", ":CURR:TRAN:ALEV"),
)
