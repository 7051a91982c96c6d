"""The faults befall the supply. Those of the radar belong to its own driver's rig."""

from typing import ClassVar

from drivers.devices.phase_shifter.driver import PhaseShiftedDriver
from drivers.devices.phase_shifter.settings import PhaseShifterSettings
from drivers.simulator.driver import SimulatorSettings
from tests.drivers.rigs.base import Rig
from tests.emulators.e36312a import PowerSupply
from tests.emulators.e36312a_links import LanPort, UsbPort


class PhaseShifterLanRig(Rig):
    type = "simulator"
    cannot: ClassVar = {"overrun": "the supply sends nothing but replies"}
    missing_cure = "check that it is on"

    def __init__(self, tmp_path, monkeypatch):
        super().__init__(tmp_path, monkeypatch)
        monkeypatch.setattr("drivers.devices.phase_shifter.driver._CHECK_EVERY_S", 0.02)
        self.link = self.make_link(PowerSupply())

    def make_link(self, supply):
        return LanPort(supply)

    def settings(self):
        return SimulatorSettings(scene="single_channel", speed=40)

    def make_driver(self, stop):
        shifter = PhaseShifterSettings(**self.link.settings, settling_s=0.01, timeout_s=2)
        return PhaseShiftedDriver(super().make_driver(stop), shifter)

    def plug(self):
        self.link.plug()

    def unplug(self):
        self.link.unplug()

    def sent(self):
        return self.settings().make_simulation().read_seconds(30)

    def in_use(self):
        return self.link.in_use

    def silence(self):
        self.link.supply.silent = True

    def garbage(self):
        self.link.noise = b"\xff\x00nonsense\n"

    def fragment(self):
        self.link.fragmented = True


class PhaseShifterUsbRig(PhaseShifterLanRig):
    missing_cure = "2a8d:1102.*cable"

    def make_link(self, supply):
        return UsbPort(supply, self.monkeypatch)
