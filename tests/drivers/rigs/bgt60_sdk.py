import os

from drivers.devices.bgt60.sdk import Bgt60SdkSettings
from tests.drivers.rigs.base import Rig
from tests.emulators.bgt60_sdk import DemoBoard


class Bgt60SdkRig(Rig):
    type = "bgt60_sdk"
    missing_cure = "ErrorNoDevice.*plug the board in"

    def __init__(self, tmp_path, monkeypatch):
        super().__init__(tmp_path, monkeypatch)
        self.board = DemoBoard(tmp_path, monkeypatch)

    def settings(self):
        return Bgt60SdkSettings(port=str(self.board.port))

    def plug(self):
        self.board.plug()

    def unplug(self):
        self.board.unplug()

    def sent(self):
        return self.board.sent

    def in_use(self):
        return self.board.in_use

    def silence(self):
        self.board.cause("hang")

    def garbage(self):
        self.board.cause("chatter")

    def fragment(self):
        read = os.read
        self.monkeypatch.setattr(os, "read", lambda fd, size: read(fd, min(size, 777)))

    def overrun(self):
        self.board.cause("overflow")
