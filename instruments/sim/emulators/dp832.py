"""Rigol DP832 with the LAN option and without the 1 mV one: three supply outputs."""

from typing import ClassVar

from instruments.sim.emulators.analogue import Band
from instruments.sim.emulators.supply import RailFigures, Supply
from instruments.sim.scpi import command
from instruments.sim.syntax import Call

_SETTING_S = 0.118
_LEVEL = "[SOURce#]:{VOLTage|CURRent}[:LEVel][:IMMediate][:AMPLitude]"
_PROTECTION = "[SOURce#]:VOLTage:PROTection"


def _rail(volts: float, percent: float, set_v: float, read_v: float, rise_s: float, fall_s: float) -> RailFigures:
    return RailFigures(
        set_v=Band(volts, percent, set_v, 0.01),
        set_a=Band(3.2, 0.2, 5e-3, 0.001),
        read_v=Band(volts, percent, read_v, 0.01),
        read_a=Band(3.2, 0.15, 5e-3, 0.01),
        rise_s=rise_s,
        fall_s=fall_s,
        reset_a=3.0,
    )


class DP832(Supply):
    model = "DP832"
    identity = "RIGOL TECHNOLOGIES,DP832,{serial},00.01.14"
    max_suffix = 3
    number_format = ".3f"
    integer_format = "d"
    boolean_words = ("OFF", "ON")
    error_format = '{code},"{text}"'
    error_texts: ClassVar = {-113: "Undefined header; keyword cannot be found"}
    rail_figures = (
        _rail(32, 0.05, 0.02, 0.01, 0.05, 0.4),
        _rail(32, 0.05, 0.02, 0.01, 0.05, 0.4),
        _rail(5.3, 0.1, 0.005, 0.005, 0.015, 0.1),
    )

    def build(self) -> None:
        super().build()
        self.terminals.join_lows(2, 3)

    def reset(self) -> None:
        super().reset()
        self.errors.clear()
        self._trip_v = {channel: 1.03125 * rail.figures.set_v.full_scale for channel, rail in self.rails.items()}

    def odd_state(self) -> list[str]:
        return [":SOUR1:VOLT 0.1;:OUTP CH1,ON;:SOUR1:VOLT:PROT 0.05;:SOUR1:VOLT:PROT:STAT ON;:OUTP CH2,ON;:INST CH3"]

    def _channel(self, call: Call) -> int:
        return call.suffix if call.header.partition(":")[0][-1].isdigit() else self.selected

    @command("*OPT?")
    def _options(self, call: Call) -> str:
        return "0,0,0,DP8-LAN,0,0"

    @command("INSTrument:NSELect <channel>")
    def _select(self, call: Call) -> None:
        self.selected = call.integer(0, 1, 3)

    @command("INSTrument[:SELEct] <channel>")
    def _select_named(self, call: Call) -> None:
        self.selected = self.named(call)

    @command(_LEVEL + " <level>")
    def _set_level(self, call: Call) -> None:
        self.rails[self._channel(call)].program(call.word, call, _SETTING_S)

    @command(_LEVEL + "?")
    def _get_level(self, call: Call) -> str:
        return self.show_number(self.rails[self._channel(call)].setting[call.word])

    @command("OUTPut[:STATe] <channel>[,<state>]")
    def _set_output(self, call: Call) -> None:
        last = len(call.args) - 1
        self.rails[self.named(call, last - 1)].switch(call.boolean(last))

    @command("OUTPut[:STATe]? [<channel>]")
    def _get_output(self, call: Call) -> str:
        return self.show_boolean(self.rails[self.named(call)].on)

    @command("OUTPut:{MODE|CVCC}? [<channel>]")
    def _get_regulation(self, call: Call) -> str:
        return self.rails[self.named(call)].regulation()

    @command("OUTPut:SENSe? [<channel>]")
    def _get_sense(self, call: Call) -> str:
        return "NONE"

    @command("MEASure[:{VOLTage|CURRent|POWer|POWEr|ALL}][:DC]? [<channel>]")
    def _measure(self, call: Call) -> str:
        values = self.rails[self.named(call)].read()
        texts = {name: f"{abs(value):.{3 if name == 'POW' else 4}f}" for name, value in values.items()}
        return ",".join(texts.values()) if call.word == "ALL" else texts[call.word.removesuffix("E")]

    @command(_PROTECTION + "[:LEVel] <level>")
    def _set_trip(self, call: Call) -> None:
        channel = self._channel(call)
        self._trip_v[channel] = call.number(0, 0.01, 1.04 * self.rails[channel].figures.set_v.full_scale)
        self._protect(channel, self.rails[channel].trip_v is not None)

    @command(_PROTECTION + "[:LEVel]?")
    def _get_trip(self, call: Call) -> str:
        return self.show_number(self._trip_v[self._channel(call)])

    @command(_PROTECTION + ":STATe <state>")
    def _set_protection(self, call: Call) -> None:
        self._protect(self._channel(call), call.boolean())

    @command(_PROTECTION + ":STATe?")
    def _get_protection(self, call: Call) -> str:
        return self.show_boolean(self.rails[self._channel(call)].trip_v is not None)

    @command(_PROTECTION + ":TRIPped?")
    def _get_tripped(self, call: Call) -> str:
        return "YES" if self.rails[self._channel(call)].tripped else "NO"

    @command(_PROTECTION + ":CLEar")
    def _clear_and_resume(self, call: Call) -> None:
        rail = self.rails[self._channel(call)]
        was_tripped, rail.tripped = rail.tripped, False
        rail.switch(rail.on or was_tripped)

    @command("OUTPut:OVP:CLEAR [<channel>]")
    def _clear(self, call: Call) -> None:
        self.rails[self.named(call)].tripped = False

    def _protect(self, channel: int, on: bool) -> None:
        self.spend(_SETTING_S)
        self.rails[channel].trip_v = self._trip_v[channel] if on else None
        self.rails[channel].apply()
