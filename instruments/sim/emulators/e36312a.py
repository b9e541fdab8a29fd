"""Keysight E36312A: three supply outputs."""

from instruments.sim import charges
from instruments.sim.emulators.analogue import Band
from instruments.sim.emulators.supply import Rail, RailFigures, Supply
from instruments.sim.scpi import command
from instruments.sim.syntax import Call

_LEVEL = "[SOURce]:{VOLTage|CURRent}[:LEVel][:IMMediate][:AMPLitude]"


def _rail(volts: float, offset_v: float, amps: float, least_a: float) -> RailFigures:
    return RailFigures(
        set_v=Band(volts, 0.03, offset_v, 0.5e-3),
        set_a=Band(1.03 * amps, 0.04, 3e-3, 0.1e-3),
        read_v=Band(volts, 0.04, offset_v, 0.25e-3),
        read_a=Band(1.03 * amps, 0.04, 3e-3, 0.2e-3),
        rise_s=0.05,
        fall_s=0.2,
        reset_a=amps,
        least_a=least_a,
    )


class E36312A(Supply):
    model = "E36312A"
    identity = "Keysight Technologies,E36312A,{serial},2.1.0-1.0.4-1.12"
    max_suffix = 3
    rail_figures = (_rail(6.18, 2e-3, 5, 2e-3), _rail(25.75, 5e-3, 1, 1e-3), _rail(25.75, 5e-3, 1, 1e-3))

    def odd_state(self) -> list[str]:
        return ["VOLT 0.1,(@1:3);:OUTP ON,(@1:3);:VOLT:PROT 0.05,(@1);:INST:NSEL 3"]

    def _rails(self, call: Call) -> list[Rail]:
        return [self.rails[each] for each in (self.listed(call) if call.channels else (self.selected,))]

    @command("INSTrument:NSELect <channel>")
    def _select(self, call: Call) -> None:
        self.selected = call.integer(0, 1, 3)

    @command("INSTrument:NSELect?")
    def _get_selected(self, call: Call) -> str:
        return self.show_integer(self.selected)

    @command(_LEVEL + " <level>[,(@)]")
    def _set_level(self, call: Call) -> None:
        for rail in self._rails(call):
            rail.program(call.word, call, charges.SUPPLY_SETTING_S)

    @command(_LEVEL + "? [(@)]")
    def _get_level(self, call: Call) -> str:
        return ",".join(self.show_number(rail.setting[call.word]) for rail in self._rails(call))

    @command("OUTPut[:STATe] <state>[,(@)]")
    def _set_output(self, call: Call) -> None:
        for rail in self._rails(call):
            rail.switch(call.boolean())

    @command("OUTPut[:STATe]? [(@)]")
    def _get_output(self, call: Call) -> str:
        return ",".join(self.show_boolean(rail.on) for rail in self._rails(call))

    @command("[SOURce]:VOLTage:PROTection[:LEVel] <level>[,(@)]")
    def _set_protection(self, call: Call) -> None:
        for rail in self._rails(call):
            rail.trip_v = call.number(0, 0, 1.1 * rail.figures.set_v.full_scale)
            self.spend(charges.SUPPLY_SETTING_S)
            rail.apply()

    @command("[SOURce]:VOLTage:PROTection:TRIPped? [(@)]")
    def _get_tripped(self, call: Call) -> str:
        return ",".join(self.show_boolean(rail.tripped) for rail in self._rails(call))

    @command("MEASure[:SCALar]:{VOLTage|CURRent}[:DC]? [(@)]")
    def _measure(self, call: Call) -> str:
        return ",".join(self.show_number(rail.read()[call.word]) for rail in self._rails(call))

    @command("STATus:QUEStionable:INSTrument:ISUMmary#:CONDition?")
    def _get_regulation(self, call: Call) -> str:
        rail = self.rails[call.suffix]
        return self.show_integer({"CC": 1, "CV": 2, "UR": 3}[rail.regulation()] * rail.on)
