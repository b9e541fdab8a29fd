"""A protector's delay: it runs while its condition holds, and starts afresh if that lapses."""

from collections.abc import Callable

from instruments.sim.circuit import Circuit

# The supply voltage is looked at when this much of the delay has run, by when any step on it has ended.
_LOOK_AT = 0.7


class Timer:
    def __init__(
        self, circuit: Circuit, delay_s: float, stretch: Callable[[], float], expired: Callable[[], None]
    ) -> None:
        """`stretch` gives the factor, from jitter and the supply voltage, on this one run of the delay."""
        self._circuit, self._delay_s, self._stretch, self._expired = circuit, delay_s, stretch, expired
        self._rate = 0.0
        self._since_s = self._run_s = self._goal_s = 0.0
        self._stretched = False
        self._turn = 0

    def run(self, rate: float) -> None:
        """Zero stops and clears it; more than one is a shortened delay."""
        if rate == self._rate:
            return
        now = self._circuit.now
        if self._rate and rate:
            self._run_s += (now - self._since_s) * self._rate
        else:
            self._run_s, self._goal_s, self._stretched = 0.0, _LOOK_AT * self._delay_s, False
        self._rate, self._since_s = rate, now
        self._schedule()

    def _schedule(self) -> None:
        self._turn += 1
        turn = self._turn
        if self._rate:
            at_s = self._since_s + (self._goal_s - self._run_s) / self._rate
            self._circuit.at(at_s, lambda: self._due() if turn == self._turn else None)

    def _due(self) -> None:
        if self._stretched:
            self._rate = 0.0
            self._expired()
        else:
            self._goal_s, self._stretched = self._delay_s * self._stretch(), True
            self._schedule()
