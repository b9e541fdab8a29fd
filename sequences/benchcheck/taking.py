"""Takes the bench check's readings. One source is on at a time, and none while a relay or a lead moves."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from instruments.rig import Rig
from instruments.roles import Quantity, Sample, Source, Trigger, View
from instruments.wiring import Role, Route
from sequences.benchcheck.network import ITSELF, LIMIT_A, VOLTMETER, Switch, Trial
from sequences.calibration import CYCLE_S
from sequences.circuits.contact import CHECK_V
from sequences.reading import Stopped
from sequences.setups import Rewire, Router

_SETTLE_S = 0.01
_SCREEN_V = (-0.4, 0.4)
_FETCH_TIMEOUT_S = 2.0


class Taker:
    def __init__(self, rig: Rig, rewire: Rewire, should_stop: Callable[[], bool]) -> None:
        self._rig, self._router, self._should_stop = rig, Router(rig, rewire), should_stop

    def switches_of(self, *routes: Route) -> frozenset[Switch]:
        made = self._rig.bench.wiring.made_by(frozenset(routes))
        return frozenset(each.relay or min(each.routes.intersection(routes)) for each in made)

    def take(self, trial: Trial, up_to_a: float) -> Sample:
        """CHECK_V is below every diode's knee and within every pin's rating, should a chip have been left in."""
        with self._driving(trial.source, trial.closed, Quantity.VOLTS, CHECK_V) as source:
            self._move(source, CHECK_V)
            if trial.reader == ITSELF:
                return source.read(Quantity.AMPS, up_to_a, CYCLE_S)
            if trial.in_amps:
                return self._meter(Quantity.AMPS, up_to_a)
            return self._meter(Quantity.VOLTS, 1.0) if trial.reader == VOLTMETER else self._scope(int(trial.reader[-1]))

    def by_meter(self, trial: Trial, levels: Sequence[float]) -> list[Sample]:
        """The caller has shown that levels above CHECK_V cannot reach the socket."""
        span = max(map(abs, levels))
        samples = []
        with self._driving(trial.source, trial.closed, Quantity.VOLTS, span) as source:
            for level in levels:
                self._move(source, level)
                samples.append(self._meter(Quantity.VOLTS, 1.1 * span))
        return samples

    def load(self, closed: frozenset[Switch], amps: float) -> Sample:
        """The voltage across the load while it sinks this current."""
        with self._driving(Role.LOAD, closed, Quantity.AMPS, amps) as source:
            self._move(source, amps)
            return source.read(Quantity.VOLTS, self._rig.bench.wiring.power_supply_v, CYCLE_S)

    @contextmanager
    def _driving(self, role: Role, closed: frozenset[Switch], force: Quantity, span: float) -> Iterator[Source]:
        """After an error it leaves the output to whoever opened the bench, who makes all of it safe."""
        if self._should_stop():
            raise Stopped
        routes = frozenset(each for each in closed if isinstance(each, Route))
        if self._router.needs_hands(routes):
            self._router.connect(routes)
        if self._rig.switch:
            self._rig.switch.connect_only(frozenset(each for each in closed if isinstance(each, int)))
        source = self._rig.sources[role]
        source.configure(force, span, LIMIT_A, floating=source.spec.floats)
        source.enable()
        yield source
        self._move(source, 0.0)
        source.disable()
        source.instrument.sync()

    def _move(self, source: Source, level: float) -> None:
        source.set(level)
        source.instrument.sync()
        self._rig.clock.sleep(_SETTLE_S + (source.spec.rise_s if level > 0 else source.spec.fall_s))

    def _meter(self, quantity: Quantity, up_to: float) -> Sample:
        assert self._rig.meter is not None
        self._rig.meter.prepare(quantity, up_to, CYCLE_S)
        self._rig.meter.instrument.sync()
        self._rig.clock.sleep(_SETTLE_S)  # a shunt that has just come in must first charge the line
        return self._rig.meter.read()

    def _scope(self, channel: int) -> Sample:
        scope, (low_v, high_v) = self._rig.scope, _SCREEN_V
        scope.prepare([View(channel, low_v, high_v)], Trigger(channel, high_v, True), 0.0, 1e-3, 1e-5)
        scope.start()
        scope.wait_armed()
        scope.force()
        (record,) = scope.fetch([channel], _FETCH_TIMEOUT_S)
        return Sample(float(np.median(record.volts)), scope.spec.gain_error * (high_v - low_v))
