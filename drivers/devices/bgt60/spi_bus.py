"""Linux's SPI and GPIO devices, with errors that name the cure."""

import re
from pathlib import Path
from typing import Any

from drivers.base import DriverError, cure_for, explained, import_library

DEVICES = Path("/dev")
SPI_PATH_PATTERN = r"^/dev/spidev(\d{1,5})\.(\d{1,3})$"
MAX_TRANSFER_BYTES = 4096  # the kernel's default for spidev
_TRANSFER_CURE = f"check that SPI is enabled, and spidev.bufsiz at least {MAX_TRANSFER_BYTES}"


class SpiBus:
    """One chip select, in mode 0."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._device = import_library("spidev", "spi").SpiDev()
        self.close = self._device.close

    def open(self, speed_hz: int) -> None:
        bus, chip_select = map(int, re.findall(SPI_PATH_PATTERN, self._path)[0])
        cure = "add dtparam=spi=on to /boot/firmware/config.txt and reboot"
        with explained(f"cannot open {self._path}", cure, group="spi"):
            self._device.open(bus, chip_select)
            self._device.mode = 0
            self._device.max_speed_hz = speed_hz

    def transfer(self, sent: bytes) -> bytes:
        """Send and receive at once, with chip select held low throughout."""
        with explained(f"a transfer of {len(sent)} bytes on {self._path} failed", _TRANSFER_CURE):
            return bytes(self._device.xfer2(list(sent)))


class OutputPin:
    """A GPIO line that starts high, and that nobody else can take while we hold it."""

    def __init__(self, chip_path: str, line: int) -> None:
        gpiod = _gpiod()
        self._name = f"GPIO {line} of {chip_path}"
        self._line = line
        self._levels = (gpiod.line.Value.INACTIVE, gpiod.line.Value.ACTIVE)
        output = gpiod.LineSettings(
            direction=gpiod.line.Direction.OUTPUT, output_value=self._levels[True]
        )
        cure = "run gpiodetect, and set gpio_chip to the chip whose label begins with pinctrl"
        with explained(f"cannot open {self._name}", cure, (OSError, ValueError), "gpio"):
            self._request = gpiod.request_lines(chip_path, consumer="vitald", config={line: output})
        self.close = self._request.release

    def set(self, high: bool) -> None:
        with explained(f"cannot set {self._name}", "check gpio_chip"):
            self._request.set_value(self._line, self._levels[high])


def header_chip() -> str | None:
    """The GPIO chip of a Pi's header. Its number changes with the kernel, but not its label."""
    gpiod = _gpiod()
    refusal = None
    for path in sorted(map(str, DEVICES.glob("gpiochip*"))):
        try:
            with gpiod.Chip(path) as chip:
                if chip.get_info().label.startswith("pinctrl-"):
                    return path
        except PermissionError as error:
            refusal = DriverError(f"cannot open {path} ({error}): {cure_for(error, 'gpio', '')}")
        except OSError:
            continue
    if refusal:
        raise refusal  # It may be the one, and another chip's line must not be driven instead.
    return None


def _gpiod() -> Any:
    gpiod = import_library("gpiod", "spi")
    if not hasattr(gpiod, "request_lines"):
        raise DriverError(
            'expected version 2 of gpiod, found an older one: run pip install ".[spi]"'
        )
    return gpiod
