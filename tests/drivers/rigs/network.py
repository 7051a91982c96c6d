"""The serial drivers again, over the network."""

from tests.drivers.rigs.a121 import A121Rig
from tests.drivers.rigs.bgt60_stream import Bgt60StreamRig
from tests.drivers.rigs.mr60bha2 import Mr60bha2Rig
from tests.drivers.rigs.serial_adc import SerialAdcBinaryRig
from tests.emulators.bridges import KEY, EsphomeDevice, SerialServer


class Bridged:
    missing_cure = "power.* Wi-Fi"
    bridge_type = SerialServer
    key = None
    in_lockstep = False

    def __init__(self, tmp_path, monkeypatch):
        super().__init__(tmp_path, monkeypatch)
        self.bridge = self.bridge_type(getattr(self, "device", None) or self.kit)

    def settings(self):
        local = super().settings()
        keys = {"port": self.bridge.port, "encryption_key": self.key}
        return type(local)(**local.model_dump(exclude_unset=True) | keys)

    def plug(self):
        self.bridge.plug()

    def unplug(self):
        self.bridge.unplug()


class SerialAdcSocketRig(Bridged, SerialAdcBinaryRig):
    pass


class Bgt60StreamSocketRig(Bridged, Bgt60StreamRig):
    pass


class A121SocketRig(Bridged, A121Rig):
    pass


class Mr60bha2EsphomeRig(Bridged, Mr60bha2Rig):
    bridge_type = EsphomeDevice
    key = KEY
