"""Linux's SPI and GPIO devices, with errors that name the cure."""

import re
from pathlib import Path
from typing import Any

from drivers.base import DeviceLostError, DeviceUnavailableError, cure_for, import_library

DEVICES = Path("/dev")
SPI_PATH_PATTERN = r"^/dev/spidev(\d{1,5})\.(\d{1,3})$"
MAX_TRANSFER_BYTES = 4096  # the kernel's default for spidev


class SpiBus:
    """One chip select, in mode 0.

    The constructor raises `DeviceUnavailableError`; `transfer` raises `DeviceLostError`.
    """

    def __init__(self, path: str, speed_hz: int) -> None:
        self._path = path
        self._device = import_library("spidev", "spi").SpiDev()
        self.close = self._device.close
        bus, chip_select = map(int, re.findall(SPI_PATH_PATTERN, path)[0])
        try:
            self._device.open(bus, chip_select)
            self._device.mode = 0
            self._device.max_speed_hz = speed_hz
        except OSError as error:
            self.close()
            cure = "add dtparam=spi=on to /boot/firmware/config.txt and reboot"
            raise _unavailable(path, error, group="spi", if_missing=cure) from error

    def transfer(self, sent: bytes) -> bytes:
        """Send and receive at once, with chip select held low throughout."""
        try:
            return bytes(self._device.xfer2(list(sent)))
        except OSError as error:
            raise DeviceLostError(
                f"a transfer of {len(sent)} bytes on {self._path} failed ({error}): check that "
                f"SPI is still enabled and that spidev.bufsiz is at least {MAX_TRANSFER_BYTES}"
            ) from error


class OutputPin:
    """A GPIO line that starts high, and that nobody else can take while we hold it.

    The constructor raises `DeviceUnavailableError`; `set` raises `DeviceLostError`.
    """

    def __init__(self, chip_path: str, line: int) -> None:
        gpiod = _gpiod()
        self._name = f"GPIO {line} of {chip_path}"
        self._line = line
        self._levels = (gpiod.line.Value.INACTIVE, gpiod.line.Value.ACTIVE)
        output = gpiod.LineSettings(
            direction=gpiod.line.Direction.OUTPUT, output_value=self._levels[True]
        )
        try:
            self._request = gpiod.request_lines(chip_path, consumer="vitald", config={line: output})
        except (OSError, ValueError) as error:
            cure = "run gpiodetect, and set gpio_chip to the chip whose label begins with pinctrl"
            raise _unavailable(self._name, error, group="gpio", if_missing=cure) from error
        self.close = self._request.release

    def set(self, high: bool) -> None:
        try:
            self._request.set_value(self._line, self._levels[high])
        except OSError as error:
            raise DeviceLostError(f"cannot set {self._name} ({error}): check gpio_chip") from error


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
            refusal = _unavailable(path, error, group="gpio", if_missing="")
        except OSError:
            continue
    if refusal:
        raise refusal  # It may be the one, and another chip's line must not be driven instead.
    return None


def _gpiod() -> Any:
    gpiod = import_library("gpiod", "spi")
    if not hasattr(gpiod, "request_lines"):
        raise DeviceUnavailableError(
            'expected version 2 of gpiod, found an older one: run pip install ".[spi]"'
        )
    return gpiod


def _unavailable(name: str, error: Exception, group: str, if_missing: str) -> Exception:
    cure = cure_for(error, group, if_missing)
    return DeviceUnavailableError(f"cannot open {name} ({error}): {cure}")
