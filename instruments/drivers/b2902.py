"""Keysight B2902A and B2902B: two source-measure channels."""

from collections.abc import Sequence
from typing import ClassVar

from instruments.drivers.base import Model
from instruments.drivers.channel import SourceBox, ranges
from instruments.drivers.smu import OTHER, SCPI_WORD, VOLTS, Headers, ListChannel
from instruments.link import Link
from instruments.roles import Quantity
from instruments.specs import Range, SourceSpec

_VOLTS = ((0.2, 0.015, 225e-6), (2.0, 0.02, 350e-6), (20.0, 0.015, 5e-3))
_AMPS = (
    (1e-7, 0.06, 100e-12),
    (1e-6, 0.025, 500e-12),
    (1e-5, 0.025, 1.5e-9),
    (1e-4, 0.02, 25e-9),
    (1e-3, 0.02, 200e-9),
    (1e-2, 0.02, 2.5e-6),
    (0.1, 0.02, 20e-6),
    (1.0, 0.03, 1.5e-3),
    (1.5, 0.05, 3.5e-3),
    (3.0, 0.4, 7e-3),
)
SPEC = SourceSpec(
    force_v=ranges(*((*row, row[0] / 2e5) for row in _VOLTS)),
    force_a=ranges(*((*row, row[0] / 1e5) for row in _AMPS)),
    read_v=ranges(*((*row, row[0] / 2e6) for row in _VOLTS)),
    read_a=ranges(*((*row, row[0] / 1e6) for row in _AMPS)),
    max_current_a=3.0,
    min_limit_a=1e-8,
    sinks=True,
    floats=True,
    opens_when_off=True,
    output_ohm=0.01,
    rise_s=110e-6,
    fall_s=110e-6,
    setting_s=0.008,
    min_step_s=20e-6,
    max_steps=2500,
    min_pulse_s=120e-6,  # it can time 50 µs, but has not settled by then
)


class _Channel(ListChannel):
    nplc_span = (0.001, 100.0)
    least_limit_v = 0.02
    envelope = ((6.0, 3.0), (20.0, 1.5))
    settling_s: ClassVar = {1e-7: 10e-3, 1e-6: 500e-6, 1e-5: 250e-6, 1e-4: 250e-6}

    def __init__(self, box: SourceBox, n: int) -> None:
        headers = {
            quantity: Headers(
                level=f":SOUR{n}:{word}",
                source_range=f":SOUR{n}:{word}:RANG",
                limit=f":SENS{n}:{word}:PROT",
                read_range=f":SENS{n}:{word}:RANG",
                nplc=f":SENS{n}:CURR:NPLC",  # one aperture serves every function
            )
            for quantity, word in SCPI_WORD.items()
        }
        super().__init__(box, n, f":OUTP{n}", headers)

    def put_defaults(self) -> None:
        box, n = self.box, self.number
        box.put(f":OUTP{n}:ON:AUTO", False)  # or :INIT and :MEAS? switch the output on
        box.put(f":OUTP{n}:OFF:MODE", "HIZ")
        box.put(f":OUTP{n}:LOW", "FLO")  # until `configure` says otherwise, so that it earths no node
        for word in SCPI_WORD.values():
            box.put(f":SOUR{n}:{word}:RANG:AUTO", False)
            box.put(f":SENS{n}:{word}:RANG:AUTO", False)
        box.stage(f':SENS{n}:FUNC "VOLT","CURR"')
        box.remember(self.output, False)
        box.expect(f"{self.output}?", False)

    def put_function(self, force: Quantity, floating: bool) -> None:
        self.box.put(f":SOUR{self.number}:FUNC:MODE", SCPI_WORD[force])
        self.box.put(f":OUTP{self.number}:LOW", "FLO" if floating else "GRO")

    def take(self, quantity: Quantity, timeout_s: float) -> tuple[float, bool]:
        box = self.box
        value, tripped = box.ask_proven(
            f":MEAS:{SCPI_WORD[quantity]}? (@{self.number})",
            f"{self.headers[OTHER[self.force]].limit}:TRIP?",
            timeout_s=timeout_s,
        )
        return box.link.reading(value, box.number_shape), box.link.flag(tripped)

    def added_error(self, quantity: Quantity, on: Range, nplc: float) -> float:
        added = next(error for cycles, error in ((1, 0.0), (0.1, 1e-4), (0.01, 2e-4), (0, 2e-3)) if nplc >= cycles)
        # The data sheet's figures are for 2 V and up. Three times as much is assumed elsewhere.
        return added if quantity is VOLTS and on.full_scale >= 2 else 3 * added

    def stage_list(self, levels: Sequence[str]) -> str:
        header = f":SOUR{self.number}:LIST:{SCPI_WORD[self.force]}"
        self.box.stage(f"{header} {','.join(levels)}")
        return f"{header}?"

    def put_pace(self, count: int, step_s: float) -> None:
        box, n = self.box, self.number
        box.put(f":SOUR{n}:{SCPI_WORD[self.force]}:MODE", "LIST")
        box.put(f":SOUR{n}:FUNC:TRIG:CONT", True)  # stay at the last level
        box.put(f":SOUR{n}:WAIT", False)
        box.put(f":SENS{n}:WAIT", False)
        box.put(f":TRIG{n}:TRAN:SOUR", "TIMer")
        box.put(f":TRIG{n}:TRAN:TIM", step_s)
        box.put(f":TRIG{n}:TRAN:COUN", count)

    def stage_start(self) -> None:
        self.box.stage(f":INIT:TRAN (@{self.number})")

    def stage_abort(self) -> None:
        self.box.stage(f":ABOR (@{self.number})")


class B2902(SourceBox):
    number_shape = r"[+-]\d\.\d{6,8}E[+-]\d{2,3}"

    def __init__(self, link: Link, model: Model) -> None:
        super().__init__(link, model)
        self.channels = self._both = {n: _Channel(self, n) for n in (1, 2)}

    def make_safe(self) -> None:
        self.forget()
        self.stage("*CLS", ":ABOR (@1,2)")
        for n in self.channels:
            self.put(f":OUTP{n}", False)
        for n in self.channels:
            self.put(f":OUTP{n}:OFF:MODE", "HIZ")
        self.sync()

    def reset(self) -> None:
        self.forget()
        self.stage("*RST", "*CLS")
        for channel in self._both.values():
            channel.put_defaults()
        self.sync()


MODEL: Model = Model(
    "B2902",
    r"(Keysight|Agilent) Technologies, ?B2902[AB],",
    {1: SPEC, 2: SPEC},
    lambda link: B2902(link, MODEL),
    unconfirmed=(":ABOR (@1,2)", ":INIT:TRAN (@1)", ":SOUR:FUNC:TRIG:CONT ON"),
)
