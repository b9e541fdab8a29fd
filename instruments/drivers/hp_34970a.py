"""HP, Agilent or Keysight 34970A, and the 34972A."""

from instruments.drivers.base import Model
from instruments.drivers.switch_unit import SPECS, UNCONFIRMED, SwitchUnit

MODEL: Model = Model(
    "34970A",
    r"(HEWLETT-PACKARD|Agilent Technologies|Keysight Technologies),3497[02]A,",
    SPECS,
    lambda link: SwitchUnit(link, MODEL, actuator="34903A", multifunction="34907A"),
    UNCONFIRMED,
)
