"""Attached devices, told by what the kernel already knows. No port is opened."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import usb.core
import yaml
from serial.tools import list_ports

from drivers.base import DriverError
from drivers.devices.soundcard import audio_inputs
from drivers.links.fields import K_BAND_HZ
from firmware_interfaces import e36312a, usb1608g
from vitald.errors import printable

Keys: TypeAlias = dict[str, Any]

SERIAL_LINKS = Path("/dev/serial/by-id")
HEADER_SPI = Path("/dev/spidev0.0")

_INFINEON = 0x058B
_CYPRESS = 0x04B4
# From owners' listings of the DEMO BGT60TR13C. Infineon's other radar baseboards may share them.
_RADAR_BASEBOARDS = (0x0058, 0x0251)
# Seeed's kit has an ESP32-C6, which shows up under either name.
_KIT_MAKERS = {0x2886: "a Seeed board", 0x303A: "an Espressif board"}
_BOARD_MAKERS = {
    0x0403: "an FTDI serial adapter",
    0x0483: "an STM32 board",
    0x067B: "a Prolific serial adapter",
    0x10C4: "a Silicon Labs serial adapter",
    0x16C0: "a Teensy",
    0x1A86: "a WCH serial adapter",
    0x2341: "an Arduino",
    0x239A: "an Adafruit board",
    0x2A03: "an Arduino",
    0x2E8A: "a Raspberry Pi Pico",
}
_GUESS = "Its USB id does not show what is wired to it."


class Find(NamedTuple):
    title: str
    driver: Keys | None = None
    notes: Sequence[str] = ()


def find_devices() -> list[Find]:
    return [*_serial_ports(), *_usb_devices(), *_sound_cards(), *_header()]


def as_configuration(finds: list[Find]) -> str:
    """YAML that `vitald run` takes as it is, with all else in comments."""
    lines = ["sensors:"]
    counts: Counter[str] = Counter()
    for find in finds:
        # A device chooses its own name.
        lines += [f"  # {printable(text)}" for text in (find.title, *find.notes)]
        if find.driver:
            name = find.driver["type"]
            counts[name] += 1
            lines.append(f"  {name}_{counts[name]}:")
            lines.append(f"    driver: {_inline(find.driver)}")
        lines.append("")
    if not counts:
        lines.append("  # No radar was recognised. Plug one in, or try this simulated one.")
        lines += ["  simulated:", "    driver: {type: simulator}", ""]
    return "\n".join(lines)


def _inline(keys: Keys) -> str:
    return yaml.safe_dump(keys, default_flow_style=True, sort_keys=False, width=10_000).strip()


def _serial_ports() -> Iterator[Find]:
    for port in sorted(list_ports.comports(), key=lambda port: port.device):
        if port.vid is None or port.pid is None:
            continue
        what, driver, notes = _serial_device(port)
        if driver and not os.access(port.device, os.R_OK | os.W_OK):
            notes.append("You may not open this port: join the group dialout and log in again.")
        ids = f"USB {port.vid:04x}:{port.pid:04x}" + (f" {port.product!r}" if port.product else "")
        yield Find(f"{port.device}: {what}, {ids}", driver, notes)


def _serial_device(port: Any) -> tuple[str, Keys | None, list[str]]:
    # The numbers in ttyACM0 and ttyUSB0 change with the order of plugging in.
    links = (link for link in sorted(SERIAL_LINKS.glob("*")) if link.resolve() == Path(port.device))
    vendor, path = port.vid, str(next(links, port.device))
    adc = {"type": "serial_adc", "port": path, "baud": 115_200, "carrier_hz": K_BAND_HZ}
    module = {"type": "mr60bha2", "port": path}
    sdk = {"type": "bgt60_sdk", "port": path}
    stream = {"type": "bgt60_stream", "port": path}
    if board := re.search(r"\bX[BCEM]12\d", port.product or ""):
        if "standard" in (port.interface or "").lower():
            return f"the unused second port of an Acconeer {board[0]}", None, []
        flash = "It needs Acconeer's exploration server: see docs/hardware/a121.md."
        return f"an Acconeer {board[0]}", {"type": "a121", "port": path}, [flash]
    if vendor == _INFINEON and port.pid in _RADAR_BASEBOARDS:
        return "Infineon DEMO BGT60TR13C", sdk, ["It needs Infineon's ifxradarsdk."]
    if vendor == _INFINEON:
        other = f"If it is the DEMO BGT60TR13C, use driver: {_inline(sdk)}"
        return "an Infineon board, probably the PSoC 6 AI kit with its BGT60TR13C", stream, [other]
    if vendor == _CYPRESS:
        cure = "If this is a PSoC 6 AI kit, move the cable to its other USB connector."
        return "a Cypress debugger or adapter", None, [cure]
    if vendor in _KIT_MAKERS:
        other = f"If it samples an analog radar, use driver: {_inline(adc)}"
        flash = "Seeed's kit needs new firmware first: see docs/hardware/mr60bha2.md."
        return f"{_KIT_MAKERS[vendor]}, as in the MR60BHA2 kit", module, [_GUESS, flash, other]
    if vendor in _BOARD_MAKERS:
        other = f"For an MR60BHA2 or LD6002, use driver: {_inline(module)}"
        return _BOARD_MAKERS[vendor], adc, [_GUESS, other]
    return "not recognised", None, []


def _usb_devices() -> Iterator[Find]:
    try:
        ids = [(device.idVendor, device.idProduct) for device in usb.core.find(find_all=True)]
    except (usb.core.NoBackendError, OSError) as error:
        yield Find(f"USB instruments were not looked for ({error}): they need libusb-1.0.")
        return
    daqs = [id_[1] for id_ in ids if id_[0] == usb1608g.VENDOR_ID and id_[1] in usb1608g.MODELS]
    for product in daqs:
        model = usb1608g.MODELS[product]
        image = usb1608g.FPGA_IMAGES[model.image_version].source_name
        notes = [f"Copy src/usb/fw/{image} from the vendor's uldaq library to /etc/vitald."]
        if len(daqs) > 1:
            notes.append("Add serial_number: `vitald doctor -c` on one such sensor lists them.")
        driver = {
            "type": "usb1608g",
            "channels": [0, 1],
            "range_v": 10,
            "carrier_hz": K_BAND_HZ,
            "fpga_image": f"/etc/vitald/{image}",
        }
        title = f"Measurement Computing {model.name}, USB {usb1608g.VENDOR_ID:04x}:{product:04x}"
        yield Find(title, driver, notes)
    if (supply := (e36312a.USB_VENDOR_ID, e36312a.USB_PRODUCT_ID)) in ids:
        shifter = _inline({"type": "e36312a", "usb": True, "output": 2})
        yield Find(
            f"Keysight {e36312a.MODEL} power supply, USB {supply[0]:04x}:{supply[1]:04x}",
            notes=["If it drives a phase shifter, add to the sensor:", f"phase_shifter: {shifter}"],
        )


def _sound_cards() -> Iterator[Find]:
    try:
        names = [card["name"] for card in audio_inputs().values()]
    except DriverError as error:
        yield Find(f"Audio inputs were not looked for: {error}")
        return
    for name in names:
        if re.search("usb|st100|rfbeam", name, re.IGNORECASE):
            # The card's number, too, changes with the order of plugging in.
            lasting = re.sub(r" \(hw:\d+,\d+\)$", "", name)
            unique = sum(lasting in other for other in names) == 1
            driver = {"type": "soundcard", "device": lasting if unique else name, "channel": "left"}
            note = "An RFbeam ST100 looks like this, and so does a microphone."
            yield Find(f"USB audio input {name!r}", driver, [note])


def _header() -> Iterator[Find]:
    if HEADER_SPI.exists():
        driver = _inline({"type": "bgt60_spi", "device": str(HEADER_SPI)})
        note = f"For a BGT60TR13C on the header, such as the DreamHAT+, use driver: {driver}"
        yield Find(f"{HEADER_SPI}: an SPI bus, which does not show what is on it", notes=[note])
