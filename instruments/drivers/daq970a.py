"""Keysight DAQ970A and DAQ973A."""

from instruments.drivers.base import Model
from instruments.drivers.switch_unit import SPECS, UNCONFIRMED, SwitchUnit

MODEL: Model = Model(
    "DAQ970A",
    r"Keysight Technologies,DAQ97[03]A,",
    SPECS,
    lambda link: SwitchUnit(link, MODEL, actuator="DAQM903A", multifunction="DAQM907A"),
    (*UNCONFIRMED, ":ROUT:DONE?", ":SYST:CPON ALL", ":SYST:CTYP? 100"),
)
