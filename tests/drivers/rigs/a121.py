from drivers.devices.a121 import A121Settings
from tests.drivers.rigs.pty import PtyRig
from tests.emulators.a121 import A121Board


class A121Rig(PtyRig):
    type = "a121"
    tolerance = 1e-3

    def make_device(self, link):
        self.monkeypatch.setattr("drivers.devices.a121._AFTER_BREAK_S", 0.05)
        return A121Board(link, speed=5)

    def settings(self):
        return A121Settings(port=self.device.port, measure_s=0.3)

    def sent(self):
        return list(self.device.profiles)
