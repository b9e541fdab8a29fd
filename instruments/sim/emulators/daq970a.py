"""Keysight DAQ970A with two DAQM903A cards and a DAQM907A."""

from instruments.sim.emulators.switch_unit import SwitchUnitEmulator


class Daq970a(SwitchUnitEmulator):
    model = "DAQ970A"
    identity = "Keysight Technologies,DAQ970A,{serial},A.02.04-00.16-11.29-00.02-02-01"
    actuator = "Keysight Technologies,DAQM903A,0,1.0"
    multifunction = "Keysight Technologies,DAQM907A,0,1.0"
