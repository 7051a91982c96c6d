import random

from drivers.devices.bgt60.stream import Bgt60StreamSettings
from tests.drivers.rigs.base import Rig
from tests.emulators.bgt60_stream import Psoc6Kit
from tests.emulators.bgt60_tensor_stream import Psoc6KitV2


class Bgt60StreamRig(Rig):
    type = "bgt60_stream"
    missing_cure = "plug the device in"
    in_lockstep = True

    def __init__(self, tmp_path, monkeypatch):
        super().__init__(tmp_path, monkeypatch)
        self.kit = Psoc6Kit(tmp_path / "ttyACM0", speed=5)

    def settings(self):
        return Bgt60StreamSettings(port=self.kit.port, rate_hz=16)

    def plug(self):
        self.kit.plug()

    def unplug(self):
        self.kit.unplug()

    def sent(self):
        return list(self.kit.frames)

    def in_use(self):
        return self.kit.connected

    def silence(self):
        self.kit.silent = True

    def garbage(self):
        self.kit.send(b"B4" + random.Random(0).randbytes(5000))

    def fragment(self):
        self.kit.fragmented = True

    def overrun(self):
        self.kit.cuts = 1


class Bgt60TensorStreamRig(Bgt60StreamRig):
    def __init__(self, tmp_path, monkeypatch):
        super().__init__(tmp_path, monkeypatch)
        self.kit = Psoc6KitV2(tmp_path / "ttyACM0", speed=5)
