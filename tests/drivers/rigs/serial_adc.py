from typing import ClassVar

from drivers.devices.serial_adc.driver import SerialAdcSettings
from tests.drivers.rigs.pty import PtyRig
from tests.emulators.serial_adc import AdcBoard


class SerialAdcStampedRig(PtyRig):
    type = "serial_adc"
    line = "{ms},{i},{q}\r\n"

    def make_device(self, link):
        return AdcBoard(link, self.line, speed=10)

    def settings(self):
        return SerialAdcSettings(port=self.device.port, rate_hz=100, measure_s=0.1)

    def sent(self):
        return self.device.codes[: self.device.position]


class SerialAdcBinaryRig(SerialAdcStampedRig):
    line = None


class SerialAdcPlainRig(SerialAdcStampedRig):
    line = "{i},{q}\r\n"
    cannot: ClassVar = {"overrun": "only the host clock shows it, so it is tested in real time"}
