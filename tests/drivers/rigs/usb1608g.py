import hashlib

from drivers.devices.usb1608g import Usb1608gSettings
from firmware_interfaces.usb1608g import FPGA_IMAGES
from tests.drivers.rigs.base import Rig
from tests.emulators.usb1608g import IMAGES, Daq, UsbBus


def trust_stand_in_images(monkeypatch):
    for version, image in IMAGES.items():
        digest = hashlib.sha256(image).hexdigest()
        monkeypatch.setitem(FPGA_IMAGES, version, FPGA_IMAGES[version]._replace(sha256=digest))


class Usb1608gRig(Rig):
    type = "usb1608g"
    missing_cure = "plug it in"
    tolerance = 2 / 32768

    def __init__(self, tmp_path, monkeypatch):
        super().__init__(tmp_path, monkeypatch)
        trust_stand_in_images(monkeypatch)
        self.bus = UsbBus(monkeypatch)
        self.image = tmp_path / "USB_1608G_2.rbf"
        self.image.write_bytes(IMAGES[2])

    def settings(self):
        return Usb1608gSettings(fpga_image=self.image, range_v=2)

    def plug(self):
        self.daq = Daq()
        self.bus.devices.append(self.daq)

    def unplug(self):
        self.bus.devices.clear()

    def sent(self):
        return self.daq.volts

    def in_use(self):
        return self.daq.claimed or self.daq.scanning

    def silence(self):
        self.daq.silent = True

    def garbage(self):
        """USB has its own checksums, so nonsense reaches the host as a transfer error."""
        self.daq.babbles = True

    def fragment(self):
        self.daq.fragmented = True

    def overrun(self):
        self.daq.overflow()
