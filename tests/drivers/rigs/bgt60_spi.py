from typing import ClassVar

from drivers.devices.bgt60.spi import Bgt60SpiSettings
from tests.drivers.rigs.base import Rig
from tests.emulators.bgt60_spi import Chip, Pi


class Bgt60SpiRig(Rig):
    type = "bgt60_spi"
    cannot: ClassVar = {"fragment": "the host clocks the bus, so a transfer is never short"}
    missing_cure = "chip id 0x000303.*read 0x000000.*seated"

    def __init__(self, tmp_path, monkeypatch):
        super().__init__(tmp_path, monkeypatch)
        self.pi = Pi(monkeypatch)

    def settings(self):
        return Bgt60SpiSettings()

    def plug(self):
        self.pi.chip = Chip()

    def unplug(self):
        self.pi.chip = None

    def sent(self):
        return self.pi.chip.frames

    def in_use(self):
        return self.pi.open_buses or self.pi.reset_held or self.pi.chip.running

    def silence(self):
        self.pi.chip.stalled = True

    def garbage(self):
        self.pi.chip.garbled_bursts = 1

    def overrun(self):
        self.pi.chip.take_frames(50)


class Bgt60SpiLongFrameRig(Bgt60SpiRig):
    """A fast clock, and frames that take several bursts, which end in the middle of a chirp."""

    def settings(self):
        return Bgt60SpiSettings(speed_hz=50_000_000, rate_hz=20, chirps=16, receivers=(1, 3))
