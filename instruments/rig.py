"""A bench's instruments, by role, and the two things that are done to all of them at once."""

from collections.abc import Mapping
from dataclasses import dataclass

from instruments.bench import Bench
from instruments.clock import Clock
from instruments.errors import BenchError
from instruments.roles import Instrument, Meter, Scope, Source, Switch
from instruments.wiring import Role

# Whatever drives a pin goes off before the cells that its rating is relative to, and the relays open last.
_OFF_ORDER = (Role.LOAD, Role.GENERATOR, Role.PROBE, Role.SENSE, Role.UPPER_CELL, Role.LOWER_CELL)


@dataclass(frozen=True)
class Rig:
    bench: Bench
    clock: Clock
    instruments: Mapping[str, Instrument]
    sources: Mapping[Role, Source]
    scope: Scope
    meter: Meter | None
    switch: Switch | None

    def make_safe(self, *, keep_switch: bool = False) -> None:
        """Connect afresh and turn everything off. One that fails does not keep the others from their turn."""
        first = [self.sources[role].instrument.name for role in _OFF_ORDER if role in self.sources]
        last = [self.switch.instrument.name] if self.switch else []
        others = [name for name in self.instruments if name not in last]
        problems = []
        for name in dict.fromkeys([*first, *others, *([] if keep_switch else last)]):
            try:
                self._make_safe(self.instruments[name])
            except BenchError as error:
                problems.append(f"{self.bench.roles_of(name) or 'no role'}: {error}")
        if problems:
            raise BenchError("\n".join(problems))

    def reset(self, *, keep_switch: bool = False) -> None:
        for instrument in self.instruments.values():
            if not (keep_switch and self.switch and instrument is self.switch.instrument):
                instrument.reset()

    def close(self) -> None:
        for instrument in self.instruments.values():
            instrument.close()

    @staticmethod
    def _make_safe(instrument: Instrument) -> None:
        known = bool(instrument.identity)
        try:
            instrument.connect()
            instrument.make_safe()
        except BenchError:
            if not (known or instrument.identity):  # it has never answered, so a second wait would only delay the news
                raise
            instrument.connect()
            instrument.make_safe()
