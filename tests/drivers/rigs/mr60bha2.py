import numpy as np

from drivers.devices.mr60bha2.driver import Mr60bha2Settings
from tests.drivers.rigs.pty import PtyRig
from tests.emulators.mr60bha2 import VitalsModule


class Mr60bha2Rig(PtyRig):
    type = "mr60bha2"

    def make_device(self, link):
        return VitalsModule(link, rate_hz=20, steps=False, speed=5)

    def settings(self):
        return Mr60bha2Settings(port=self.device.port, rate_hz=20, phase="displacement")

    def sent(self):
        phases = self.device.totals[: self.device.position].astype(float)
        return np.c_[np.cos(phases), np.sin(phases)]
