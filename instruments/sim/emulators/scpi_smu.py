"""The commands that source-measure units with a SCPI tree have in common."""

from abc import abstractmethod
from functools import partial
from typing import ClassVar

from instruments.sim import charges
from instruments.sim.emulators.smu_unit import OTHER, Figures, Unit
from instruments.sim.ports import Drive
from instruments.sim.scpi import Handler, ScpiEmulator, command
from instruments.sim.syntax import Call, ScpiError, forms

NOT_A_NUMBER = 9.91e37
SOURCE = "[SOURce#]:{VOLTage|CURRent}"
SENSE = "SENSe#:{VOLTage|CURRent}[:DC]"
PROTECTION = SENSE + ":PROTection"
_LEVEL = SOURCE + "[:LEVel][:IMMediate][:AMPLitude]"


def function_named(text: str) -> str:
    """VOLT, CURR or RES, from a measure function's name such as `curr:dc`."""
    for name in ("VOLTage", "CURRent", "RESistance"):
        if text.upper().removesuffix(":DC") in forms(name):
            return forms(name)[0]
    raise ScpiError(-224)


class ScpiSmu(ScpiEmulator):
    figures: ClassVar[Figures]
    nplc_span: ClassVar[tuple[float, float]]
    source_is_implied: ClassVar[bool] = False  # :SOURce may be left out
    number_format = "+.6E"

    def build(self) -> None:
        self.units = {
            channel: Unit(self, channel, self.figures, partial(self.when_off, channel))
            for channel in range(1, self.max_suffix + 1)
        }

    def reset(self) -> None:
        super().reset()
        for unit in self.units.values():
            self.spend(charges.OUTPUT_S * unit.on)
            unit.reset()

    @abstractmethod
    def when_off(self, channel: int) -> Drive | None:
        """What an output that is off puts on its terminals."""

    def apply(self, *index: int | str) -> None:
        for unit in self.units.values():
            unit.apply()

    def execute(self, handler: Handler, call: Call) -> str | bytes | None:
        if not self.source_is_implied and call.header.startswith(("VOLT", "CURR", "FUNC")):
            raise ScpiError(-113)
        return handler(self, call)

    def _value(self, call: Call, low: float, default: float | None = None) -> float:
        most = self.units[call.suffix].most(call.word)
        return call.number(0, low * most, most, default)

    @command("[SOURce#]:FUNCtion[:MODE] <function>")
    def _set_function(self, call: Call) -> None:
        self.units[call.suffix].set_function(call.choice(0, "VOLTage", "CURRent"))

    @command("[SOURce#]:FUNCtion[:MODE]?")
    def _get_function(self, call: Call) -> str:
        return self.units[call.suffix].forces

    @command(_LEVEL + " <level>")
    def _set_level(self, call: Call) -> None:
        self.units[call.suffix].set_level(call.word, self._value(call, -1, 0.0))

    @command(_LEVEL + "?")
    def _get_level(self, call: Call) -> str:
        return self.show_number(self.units[call.suffix].level[call.word])

    @command(SOURCE + ":RANGe <range>")
    def _set_source_range(self, call: Call) -> None:
        self.units[call.suffix].set_source_range(call.word, self._value(call, -1))

    @command(SOURCE + ":RANGe?")
    def _get_source_range(self, call: Call) -> str:
        return self.show_range(self.units[call.suffix].source_band[call.word].full_scale)

    @command(SOURCE + ":RANGe:AUTO <state>")
    def _set_source_auto(self, call: Call) -> None:
        self.units[call.suffix].source_auto[call.word] = call.boolean()

    @command(SOURCE + ":RANGe:AUTO?")
    def _get_source_auto(self, call: Call) -> str:
        return self.show_boolean(self.units[call.suffix].source_auto[call.word])

    @command(SENSE + ":RANGe[:UPPer] <range>")
    def _set_measure_range(self, call: Call) -> None:
        self.units[call.suffix].set_measure_range(call.word, self._value(call, -1))

    @command(SENSE + ":RANGe[:UPPer]?")
    def _get_measure_range(self, call: Call) -> str:
        return self.show_range(self.units[call.suffix].measure_band[call.word].full_scale)

    @command(SENSE + ":RANGe:AUTO <state>")
    def _set_measure_auto(self, call: Call) -> None:
        self.units[call.suffix].measure_auto[call.word] = call.boolean()
        self.apply()

    @command(SENSE + ":RANGe:AUTO?")
    def _get_measure_auto(self, call: Call) -> str:
        return self.show_boolean(self.units[call.suffix].measure_auto[call.word])

    @command(SENSE + ":NPLCycles <cycles>")
    def _set_nplc(self, call: Call) -> None:
        self.units[call.suffix].nplc = call.number(0, *self.nplc_span, self.figures.reset_nplc)

    @command(SENSE + ":NPLCycles?")
    def _get_nplc(self, call: Call) -> str:
        return self.show_number(self.units[call.suffix].nplc)

    @command(PROTECTION + "[:LEVel] <limit>")
    def _set_limit(self, call: Call) -> None:
        self.units[call.suffix].set_limit(call.word, self._value(call, -1, self.figures.reset_limit[call.word]))

    @command(PROTECTION + "[:LEVel]?")
    def _get_limit(self, call: Call) -> str:
        return self.show_number(self.units[call.suffix].limit[call.word])

    @command(PROTECTION + ":TRIPped?")
    def _get_tripped(self, call: Call) -> str:
        unit = self.units[call.suffix]
        return self.show_boolean(call.word == OTHER[unit.forces] and unit.limited())

    @command("OUTPut#[:STATe] <state>")
    def _set_output(self, call: Call) -> None:
        self.units[call.suffix].switch(call.boolean())

    @command("OUTPut#[:STATe]?")
    def _get_output(self, call: Call) -> str:
        return self.show_boolean(self.units[call.suffix].on)

    @command("STATus:PRESet")
    def _preset_status(self, call: Call) -> None:
        """Only the standard event register is kept, and this leaves it alone."""

    def show_range(self, full_scale: float) -> str:
        return self.show_number(full_scale)
