"""A bench's instruments, by role, and the two things that are done to all of them at once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from instruments.bench import Bench
from instruments.clock import Clock
from instruments.errors import BenchError
from instruments.roles import Instrument, Meter, Quantity, Scope, Source, Switch
from instruments.wiring import Role

# Whatever drives a pin goes off before the cells that its rating is relative to, and the relays open last.
_OFF_ORDER = (Role.LOAD, Role.GENERATOR, Role.PROBE, Role.SENSE, Role.UPPER_CELL, Role.LOWER_CELL)
_CELLS = (Role.UPPER_CELL, Role.LOWER_CELL)
_FILTER_S = 0.02  # for a cell's current limit to empty the filter capacitor
_HOLD_SPAN_V, _HOLD_LIMIT_A = 1.0, 1e-3


@dataclass(frozen=True)
class Rig:
    bench: Bench
    clock: Clock
    instruments: Mapping[str, Instrument]
    sources: Mapping[Role, Source]
    scope: Scope
    meter: Meter | None
    switch: Switch | None

    def make_safe(self, *, keep_switch: bool = False, hold_sense: bool = False) -> None:
        """Connect afresh and turn everything off. One that fails does not keep the others from their turn.

        With `hold_sense`, for a chip known to be powered, the sense source comes on at 0 V while the cells fall.
        """
        absent = self._wind_down(hold_sense)
        first = [self.sources[role].instrument.name for role in _OFF_ORDER if role in self.sources]
        last = [self.switch.instrument.name] if self.switch else []
        others = [name for name in self.instruments if name not in last]
        problems = []
        for name in dict.fromkeys([*first, *others, *([] if keep_switch else last)]):
            try:
                if name in absent:
                    raise absent[name]
                _persist(self.instruments[name], self.instruments[name].make_safe)
            except BenchError as error:
                roles = self.bench.roles_of(name) or "no role"
                problems.append(str(error) if roles == name else f"{roles}: {error}")
        if problems:
            raise BenchError("\n".join(problems))

    def reset(self, *, keep_switch: bool = False) -> None:
        for instrument in self.instruments.values():
            if not (keep_switch and self.switch and instrument is self.switch.instrument):
                try:
                    instrument.reset()
                except BenchError:
                    _persist(instrument, instrument.make_safe)
                    instrument.reset()

    def close(self) -> None:
        for instrument in self.instruments.values():
            instrument.close()

    def _wind_down(self, hold_sense: bool) -> dict[str, BenchError]:
        """Cells that were merely turned off would leave the filter charged, and each pin to fall at its own pace.

        Returns why each instrument that has never answered does not. Any other error is left to turning it off.
        """
        absent: dict[str, BenchError] = {}
        for role, source in ((role, self.sources[role]) for role in _OFF_ORDER if role in self.sources):
            instrument = source.instrument
            try:
                if instrument.name not in absent:
                    _persist(instrument, partial(self._lower, role, hold_sense))
            except BenchError as error:
                if not instrument.identity:
                    absent[instrument.name] = error
            if role in _CELLS and instrument.identity:
                self.clock.sleep(source.spec.fall_s + _FILTER_S)
        return absent

    def _lower(self, role: Role, hold_sense: bool) -> None:
        source = self.sources[role]
        if role is Role.SENSE and hold_sense:
            if all(self.sources[cell].instrument is not source.instrument for cell in _CELLS if cell in self.sources):
                source.instrument.make_safe()  # which drops the errors that would keep it from coming on
            source.configure(Quantity.VOLTS, _HOLD_SPAN_V, _HOLD_LIMIT_A)
            source.enable()
        elif role in (Role.SENSE, *_CELLS):
            source.wind_down()
        else:
            source.disable()
        source.instrument.sync()


def _persist(instrument: Instrument, action: Callable[[], None]) -> None:
    """On a fresh connection, and after a failure once more."""
    try:
        instrument.connect()
        action()
    except BenchError:
        if not instrument.identity:  # it has never answered, so a second wait would only delay the news
            raise
        instrument.connect()
        action()
