"""A device handler on an emulated switch unit's digital lines. It knows the lines, and nothing of the station."""

from instruments.sim.emulators.switch_unit import SwitchUnitEmulator

REJECT = 15  # the tray for a unit whose bin the handler could not read
_BIN, _END_OF_TEST, _READY, _OFFLINE = 0x0F, 0x10, 0x20, 0x80
_EMPTY = 0xFE  # line 0 pulled low
_SETUP_S = 0.001  # the bin must stand this long before the pulse
_PULSE_S = 0.010


class SimHandler:
    """Starts a unit when the station is ready, and sorts it at the end of a sound end-of-test pulse."""

    def __init__(self, switch: SwitchUnitEmulator, output_port: int, input_port: int, units: int | None = None) -> None:
        """`units` is what its tubes hold; None never runs out."""
        self._switch = switch
        self._ports = output_port, input_port
        self._left = units
        self._lines = 0xFF
        self._changed_s = 0.0
        self._bin = REJECT
        self._holding = False
        self._sorted: list[int] = []
        switch.on_output = self._watch

    @property
    def trays(self) -> list[int]:
        """Where each unit went. One that is still in the socket goes to the reject tray when the handler is cleared."""
        return self._sorted + [REJECT] * self._holding

    def _watch(self, at_s: float, port: int, byte: int | None) -> None:
        if port != self._ports[0]:
            return
        before, now, stood_s = self._lines, 0xFF if byte is None else byte, at_s - self._changed_s
        self._lines, self._changed_s = now, at_s
        if not before & _OFFLINE and before & _END_OF_TEST:
            self._sort(self._bin if stood_s >= _PULSE_S and not now & _END_OF_TEST else REJECT)
        if now & _OFFLINE:
            return
        if now & _END_OF_TEST:
            self._bin = now & _BIN if before == now & ~_END_OF_TEST and stood_s >= _SETUP_S else REJECT
        elif now & _READY:
            self._sort(REJECT)  # a unit that never got its end of test
            self._start()

    def _sort(self, tray: int) -> None:
        if self._holding:
            self._sorted.append(tray or REJECT)
            self._holding = False

    def _start(self) -> None:
        if self._left == 0:
            self._switch.set_input(self._ports[1], _EMPTY)
            return
        self._left = None if self._left is None else self._left - 1
        self._holding = True
        self._switch.pulse_totalizer()
