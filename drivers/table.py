"""The driver of each `type`. A module is imported only when a sensor asks for it."""

import threading
from pkgutil import resolve_name
from typing import Any

from drivers.base import Driver, DriverSettings

DRIVERS = {
    "a121": "drivers.devices.a121:A121Driver",
    "bgt60_sdk": "drivers.devices.bgt60.sdk:Bgt60SdkDriver",
    "bgt60_spi": "drivers.devices.bgt60.spi:Bgt60SpiDriver",
    "bgt60_stream": "drivers.devices.bgt60.stream:Bgt60StreamDriver",
    "file": "drivers.files.driver:FileDriver",
    "mr60bha2": "drivers.devices.mr60bha2.driver:Mr60bha2Driver",
    "serial_adc": "drivers.devices.serial_adc.driver:SerialAdcDriver",
    "simulator": "drivers.simulator.driver:SimulatorDriver",
    "soundcard": "drivers.devices.soundcard:SoundcardDriver",
    "sweep_socket": "drivers.devices.sweep_socket:SweepSocketDriver",
    "usb1608g": "drivers.devices.usb1608g:Usb1608gDriver",
}


def driver_class(type_name: str) -> type[Driver[Any]]:
    found: type[Driver[Any]] = resolve_name(DRIVERS[type_name])
    return found


def make_driver(settings: DriverSettings, stop: threading.Event | None = None) -> Driver[Any]:
    return driver_class(settings.type)(settings, stop)
