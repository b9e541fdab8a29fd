"""Keysight 34465A multimeter, for DC volts and amps."""

import math

from instruments.drivers.base import Driver, Model
from instruments.drivers.channel import CYCLES_PER_S, ranges
from instruments.drivers.smu import SCPI_WORD
from instruments.roles import Meter, Quantity, Sample
from instruments.specs import MeterSpec, Range

# The 100 V range is left out, because its input is 10 MΩ.
SPEC = MeterSpec(
    read_v=ranges((0.1, 0.005, 3.5e-6, 1e-8), (1.0, 0.0035, 4e-6, 1e-7), (10.0, 0.003, 40e-6, 1e-6)),
    read_a=ranges(
        (1e-6, 0.05, 50e-12, 1e-12),
        (1e-5, 0.05, 200e-12, 1e-11),
        (1e-4, 0.05, 1e-9, 1e-10),
        (1e-3, 0.05, 50e-9, 1e-9),
        (1e-2, 0.05, 2e-6, 1e-8),
        (0.1, 0.05, 5e-6, 1e-7),
        (1.0, 0.08, 100e-6, 1e-6),
        (3.0, 0.2, 600e-6, 3e-6),
    ),
)
_SHUNT_OHM = {1e-6: 1e3, 1e-5: 1e3, 1e-4: 1e3, 1e-3: 100.0, 1e-2: 2.0, 0.1: 2.0, 1.0: 0.5, 3.0: 0.5}
# By power-line cycles: four times the rms noise, as a fraction of the range and in volts at the converter.
_NOISE = {0.02: (12e-6, 12e-6), 0.06: (8e-6, 8e-6), 0.2: (4e-6, 6e-6), 1.0: (1.2e-6, 0.8e-6), 10.0: (0.0, 0.0)}


class Keysight34465A(Driver):
    number_shape = r"[+-]\d\.\d{8}E[+-]\d\d"
    spec = SPEC
    _prepared: tuple[Quantity, list[Range], float] | None = None

    @property
    def instrument(self) -> Driver:
        return self

    def meter(self) -> Meter:
        return self

    def make_safe(self) -> None:
        self.forget()
        self.stage("*CLS", ":ABOR")
        self.sync()

    def reset(self) -> None:
        self.forget()
        self._prepared = None
        self.stage("*RST", "*CLS")
        self._put(Quantity.VOLTS, SPEC.read_v[-1], 1.0)
        self.sync()

    def prepare(self, quantity: Quantity, up_to: float, aperture_s: float) -> None:
        """The aperture is the shortest that the meter has of at least `aperture_s`."""
        usable = [
            each
            for each in (SPEC.read_v if quantity is Quantity.VOLTS else SPEC.read_a)
            if each.full_scale >= abs(up_to)
        ]
        nplc = next((each for each in _NOISE if each >= round(aperture_s * CYCLES_PER_S, 6)), None)
        if not usable or nplc is None:
            raise self.link.error(
                f"cannot read {up_to:g} {quantity} over {aperture_s:g} s. Check the bench file against the plan."
            )
        self._prepared = quantity, usable, nplc
        self._put(quantity, usable[0], nplc)
        self.post()

    def read(self) -> Sample:
        if self._prepared is None:
            raise self.link.error("has not been told what to read. Prepare it first.")
        quantity, usable, nplc = self._prepared
        for on in usable:
            self._put(quantity, on, nplc)
            value = self.link.reading(self.ask_proven(":READ?")[0], self.number_shape)
            if math.isfinite(value):
                of_range, volts = _NOISE[nplc]
                floor = volts if quantity is Quantity.VOLTS else volts / _SHUNT_OHM[on.full_scale]
                return Sample(value, on.bound(value) + of_range * on.full_scale + floor)
        raise self.link.error(f"is overloaded on its {usable[-1].full_scale:g} {quantity} range. Check its wiring.")

    def _put(self, quantity: Quantity, on: Range, nplc: float) -> None:
        word = SCPI_WORD[quantity]
        self.put(":SENS:FUNC", f'"{word}"')
        self.put(f":SENS:{word}:DC:RANG", on.full_scale)
        self.put(f":SENS:{word}:DC:NPLC", nplc)
        self.put(f":SENS:{word}:DC:ZERO:AUTO", True)  # the stated accuracy needs it
        self.put(":SENS:VOLT:DC:IMP:AUTO", True)  # or the input is 10 MΩ


MODEL: Model = Model(
    "34465A",
    r"(Keysight|Agilent) Technologies, ?34465A,",
    {1: SPEC},
    lambda link: Keysight34465A(link, MODEL),
    unconfirmed=(":SENS:VOLT:DC:IMP:AUTO ON",),
)
