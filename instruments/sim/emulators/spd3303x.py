"""Siglent SPD3303X: two programmable supply outputs, and a fixed one that is not wired."""

from typing import ClassVar

from instruments.sim import charges
from instruments.sim.emulator import Reply
from instruments.sim.emulators.analogue import Band
from instruments.sim.emulators.supply import RailFigures, Supply
from instruments.sim.scpi import command
from instruments.sim.syntax import Call

_QUERY_S = 0.010
_MODE_BITS = (0x04, 0x0C, 0x08)  # independent, series, parallel
_RAIL = RailFigures(
    set_v=Band(32, 0.03, 0.01, 0.001),
    set_a=Band(3.2, 0.3, 0.01, 0.001),
    read_v=Band(32, 0.03, 0.01, 0.001),
    read_a=Band(3.2, 0.3, 0.01, 0.001),
    rise_s=0.05,
    fall_s=0.4,
    reset_a=3.2,
)


class SPD3303X(Supply):
    model = "SPD3303X"
    identity = "Siglent Technologies,SPD3303X,{serial},1.01.01.02.07R2,V3.0"
    max_suffix = 2
    lacks = ("*RST", "*CLS", "*OPC", "*OPC?", "*WAI", "*ESR?", "*STB?", "*TST?", "*ESE", "*ESE?", "*SRE", "*SRE?")
    number_format = ".3f"
    error_format = "{code} {text}"
    error_texts: ClassVar = {0: "No Error"}
    rail_figures = (_RAIL, _RAIL)

    def build(self) -> None:
        super().build()
        self._tracking = 0
        self._deaf_until_s = 0.0

    def power_on(self) -> None:
        """The outputs go off, and the settings are kept."""
        for rail in self.rails.values():
            rail.on = False
            rail.apply()

    def odd_state(self) -> list[str]:
        return ["OUTP:TRACK 1", "CH1:VOLT 0.1", "OUTP CH1,ON", "*RST"]

    def disturb(self, at_s: float) -> None:
        self.wait_until(at_s)
        for message in self.odd_state():
            self.respond(message)

    def commands(self, message: str) -> list[str]:
        return [message.strip()]

    def handle(self, message: bytes, at_s: float) -> Reply | None:
        if at_s < self._deaf_until_s or message.rstrip(b"\n").endswith(b"\r"):
            return None
        if b"?" in message:
            return super().handle(message, at_s + _QUERY_S)
        self._deaf_until_s = max(at_s, self.now) + charges.SUPPLY_SETTING_S
        super().handle(message, at_s)
        self.wait_until(self._deaf_until_s)
        return None

    @command("INSTrument <channel>")
    def _select(self, call: Call) -> None:
        self.selected = self.named(call)

    @command("INSTrument?")
    def _get_selected(self, call: Call) -> str:
        return f"CH{self.selected}"

    @command("[CH#]:{VOLTage|CURRent} <level>")
    def _set_level(self, call: Call) -> None:
        first, *rest = self._coupled(call.suffix if "CH" in call.header else self.selected)
        self.rails[first].program(call.word, call, charges.SUPPLY_SETTING_S)
        for channel in rest:
            self.rails[channel].program(call.word, call, 0.0)

    @command("[CH#]:{VOLTage|CURRent}?")
    def _get_level(self, call: Call) -> str:
        return self.show_number(self.rails[call.suffix if "CH" in call.header else self.selected].setting[call.word])

    @command("OUTPut <channel>,<state>")
    def _set_output(self, call: Call) -> None:
        channel, state = int(call.choice(0, "CH1", "CH2", "CH3")[2]), call.choice(1, "ON", "OFF")
        for each in self._coupled(channel) if channel in self.rails else ():
            self.rails[each].switch(state == "ON")

    @command("OUTPut:TRACK <mode>")
    def _set_tracking(self, call: Call) -> None:
        self._tracking = call.integer(0, 0, 2)
        self.power_on()

    @command("MEASure:{VOLTage|CURRent}? [<channel>]")
    def _measure(self, call: Call) -> str:
        return self.show_number(max(self.rails[self.named(call)].read()[call.word], 0.0))

    @command("SYSTem:STATus?")
    def _get_status(self, call: Call) -> str:
        bits = _MODE_BITS[self._tracking]
        for channel, rail in self.rails.items():
            bits |= ((rail.regulation() == "CC") | rail.on << 4) << (channel - 1)
        return f"0x{bits:04X}"

    def _coupled(self, channel: int) -> tuple[int, ...]:
        return (1, 2) if self._tracking else (channel,)
