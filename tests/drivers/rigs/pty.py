import random
from abc import abstractmethod

from tests.drivers.rigs.base import Rig
from tests.emulators.pty import PtyDevice


class PtyRig(Rig):
    """A device that streams unasked, and has a `skip` for the samples it is to lose."""

    missing_cure = "plug the device in"
    in_lockstep = True

    def __init__(self, tmp_path, monkeypatch):
        super().__init__(tmp_path, monkeypatch)
        self.device = self.make_device(tmp_path / "tty")

    @abstractmethod
    def make_device(self, link) -> PtyDevice: ...

    def plug(self):
        self.device.plug()

    def unplug(self):
        self.device.unplug()

    def in_use(self):
        return self.device.connected

    def silence(self):
        self.device.silent = True

    def garbage(self):
        self.device.send(random.Random(0).randbytes(3000))

    def fragment(self):
        self.device.fragmented = True

    def overrun(self):
        self.device.skip = 40
