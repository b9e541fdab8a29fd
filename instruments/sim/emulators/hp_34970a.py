"""HP, Agilent or Keysight 34970A with two 34903A cards and a 34907A."""

from instruments.sim.emulators.switch_unit import SwitchUnitEmulator


class Hp34970a(SwitchUnitEmulator):
    model = "34970A"
    identity = "HEWLETT-PACKARD,34970A,0,13-2-2"
    actuator = "HEWLETT-PACKARD,34903A,0,1.0"
    multifunction = "HEWLETT-PACKARD,34907A,0,1.0"
    error_depth = 10
    one_client = True

    def respond(self, message: str) -> bytes | None:
        """It has no network port. Over RS-232, or a bridge to it, lines end in CR LF."""
        reply = super().respond(message)
        return None if reply is None else reply[:-1] + b"\r\n"
