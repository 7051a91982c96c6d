from typing import ClassVar

import numpy as np

from drivers.files.driver import FileSettings
from tests.drivers.rigs.base import FAULTS, Rig


class FileRig(Rig):
    type = "file"
    cannot: ClassVar = {
        fault: "an open file stays as it is; damaged ones are in the tests of the readers"
        for fault in FAULTS
        if fault != "missing"
    }
    missing_cure = "No such file"

    def settings(self):
        return FileSettings(path=self.tmp_path / "night.npz", speed=0)

    def plug(self):
        np.savez(self.settings().path, iq=self.sent(), fs=100, carrier_hz=24e9)

    def unplug(self):
        self.settings().path.unlink(missing_ok=True)

    def sent(self):
        return np.random.default_rng(0).standard_normal((2000, 2))
