"""A 34970A-style mainframe with actuator cards in slots 1 and 2, and a multifunction card in slot 3."""

from collections.abc import Callable, Iterable
from typing import ClassVar

from instruments.sim import charges
from instruments.sim.scpi import ScpiEmulator, command
from instruments.sim.syntax import Call, ScpiError

RELAYS = (*range(101, 121), *range(201, 221))
PORTS = (301, 302)
TOTALIZER = 303
_DIGITAL_S = 1 / 95
_COUNTS = 1 << 26


class SwitchUnitEmulator(ScpiEmulator):
    """A simulated handler reaches the digital lines through `output_byte`, `set_input`, `pulse_totalizer`, and
    `on_output`, which is called with the time, the port and its new `output_byte`."""

    actuator: ClassVar[str]  # the answers to SYST:CTYP?
    multifunction: ClassVar[str]
    number_format = "+.9E"

    def build(self) -> None:
        self.on_output: Callable[[float, int, int | None], None] | None = None
        self._closed: set[int] = set()
        self._cycles = dict.fromkeys(RELAYS, 0)
        self._outputs: dict[int, int | None] = dict.fromkeys(PORTS)
        self._inputs = dict.fromkeys(PORTS, 0xFF)  # open lines are pulled up
        self._count = 0
        self._recalls = True

    def output_byte(self, channel: int) -> int | None:
        """What a port drives, or None while it is an input."""
        return self._outputs[channel]

    def set_input(self, channel: int, byte: int) -> None:
        self._inputs[channel] = byte & 0xFF

    def pulse_totalizer(self) -> None:
        self._count = (self._count + 1) % _COUNTS

    def power_on(self) -> None:
        """The relays latch, so losing power disconnects nothing."""
        self._reset_digital()
        if not self._recalls:
            self.reset()

    def reset(self) -> None:
        super().reset()
        self._move(opening=RELAYS)
        self._reset_digital()

    def odd_state(self) -> list[str]:
        return [":ROUT:CLOS (@120,220);:SOUR:DIG:DATA:BYTE 255,(@302);:NOSUCH"]

    # Relays

    @command("ROUTe:{CLOSe|OPEN} (@)")
    def _switch(self, call: Call) -> None:
        channels = _among(call, RELAYS)
        if call.word == "CLOS":
            self._move(closing=channels)
        else:
            self._move(opening=channels)

    @command("ROUTe:CLOSe:EXCLusive (@)")
    def _close_only(self, call: Call) -> None:
        channels = _among(call, RELAYS)
        slots = {channel // 100 for channel in channels}
        self._move(opening=(each for each in RELAYS if each // 100 in slots))
        self._move(closing=channels)

    @command("ROUTe:{CLOSe|OPEN}? (@)")
    def _states(self, call: Call) -> str:
        """From what was commanded: nothing senses the contacts."""
        marks = "01" if call.word == "CLOS" else "10"
        return ",".join(marks[channel in self._closed] for channel in _among(call, RELAYS))

    @command("ROUTe:DONE?")
    def _done(self, call: Call) -> str:
        return "1"

    @command("DIAGnostic:RELay:CYCLes? (@)")
    def _wear(self, call: Call) -> str:
        return ",".join(self.show_integer(self._cycles[channel]) for channel in _among(call, RELAYS))

    def _move(self, opening: Iterable[int] = (), closing: Iterable[int] = ()) -> None:
        self.spend(charges.RELAY_S)
        for channel in sorted(self._closed.intersection(opening)):
            self._closed.remove(channel)
            self.terminals.relay(self.now, channel, False)
        for channel in sorted(set(closing) - self._closed):
            self._closed.add(channel)
            self._cycles[channel] += 1
            self.terminals.relay(self.now, channel, True)

    # The mainframe

    @command("SYSTem:CTYPe? <slot>")
    def _card(self, call: Call) -> str:
        return self.multifunction if _slot(call) == 3 else self.actuator

    @command("SYSTem:CPON <slot>")
    def _reset_cards(self, call: Call) -> None:
        slots = (1, 2, 3) if call.text().upper() == "ALL" else (_slot(call),)
        self._move(opening=(each for each in RELAYS if each // 100 in slots))
        if 3 in slots:
            self._reset_digital()

    @command("ABORt")
    def _abort_scan(self, call: Call) -> None:
        """None of these cards is ever in a scan."""

    @command("MEMory:STATe:RECall:AUTO <state>")
    def _set_recall(self, call: Call) -> None:
        self._recalls = call.boolean()

    @command("MEMory:STATe:RECall:AUTO?")
    def _recall(self, call: Call) -> str:
        return self.show_boolean(self._recalls)

    # Digital lines

    @command("SOURce:DIGital:DATA[:BYTE] <byte>,(@)")
    def _write(self, call: Call) -> None:
        byte, channels = call.integer(0, 0, 255), _among(call, PORTS)
        self.spend(_DIGITAL_S)
        for channel in channels:
            self._drive(channel, byte)

    @command("SOURce:DIGital:DATA[:BYTE]? (@)")
    def _written(self, call: Call) -> str:
        bytes_ = (self._outputs[channel] for channel in _among(call, PORTS))
        return ",".join(self.show_integer(0xFF if byte is None else byte) for byte in bytes_)

    @command("SOURce:DIGital:STATe? (@)")
    def _directions(self, call: Call) -> str:
        return ",".join(self.show_boolean(self._outputs[channel] is not None) for channel in _among(call, PORTS))

    @command("[SENSe]:DIGital:DATA[:BYTE]? (@)")
    def _read(self, call: Call) -> str:
        channels = _among(call, PORTS)
        for channel in channels:
            self._drive(channel, None)
        self.spend(_DIGITAL_S)
        return ",".join(self.show_number(self._inputs[channel]) for channel in channels)

    @command("[SENSe]:TOTalize:DATA? (@)")
    def _total(self, call: Call) -> str:
        _among(call, (TOTALIZER,))
        self.spend(_DIGITAL_S)
        return self.show_number(self._count)

    @command("[SENSe]:TOTalize:CLEar:IMMediate (@)")
    def _clear_total(self, call: Call) -> None:
        _among(call, (TOTALIZER,))
        self._count = 0

    def _reset_digital(self) -> None:
        self._count = 0
        for channel in PORTS:
            self._drive(channel, None)

    def _drive(self, channel: int, byte: int | None) -> None:
        before, self._outputs[channel] = self._outputs[channel], byte
        if byte != before and self.on_output is not None:
            self.on_output(self.now, channel, byte)


def _slot(call: Call) -> int:
    number = call.integer()
    if number not in (100, 200, 300):
        raise ScpiError(111, "Channel list: slot number out of range")
    return number // 100


def _among(call: Call, able: tuple[int, ...]) -> tuple[int, ...]:
    """The listed channels. One that cannot do this refuses the whole list."""
    for channel in call.channels:
        if not 1 <= channel // 100 <= 3:
            raise ScpiError(111, "Channel list: slot number out of range")
        if channel not in able:
            raise ScpiError(112, "Channel list: channel number out of range")
    return call.channels
