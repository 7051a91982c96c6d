"""The Measurement Computing USB-1608G family, through pyusb."""

import errno
import math
import time
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
import usb.core
import usb.util
from pydantic import BeforeValidator, Field, model_validator

from drivers.base import Block, Driver, DriverError, explained
from drivers.links.fields import CwSettings
from drivers.links.gaps import Gaps
from drivers.radar import MIN_RATE_HZ, Radar
from firmware_interfaces import usb1608g as protocol
from firmware_interfaces.framing import Cutter
from firmware_interfaces.usb1608g import Calibration, Request, Status

# Within every model's limit for two channels. The FIFO then holds only 40 ms.
_MAX_RATE_HZ = 50_000
# Scans are sent in packets of about this long: a packet costs the same to read whatever its size.
_PACKET_S = 0.04
_SCAN_TIMEOUT_MS = 150
_CONTROL_TIMEOUT_MS = 1000
_DRAIN_TIMEOUT_MS = 5
# Twice what the FIFO holds.
_DRAIN_BYTES = 4 * protocol.FIFO_SAMPLES
# Whether data stop after an overrun is unverified, so the status is read even while they flow:
# this often, or twice in the time that the FIFO takes to fill.
_STATUS_EVERY_S = 1.0
_LARGEST_IMAGE_FILE_BYTES = 2_000_000
_LIBUSB_CURE = "the USB-1608G needs the libusb library: run apt install libusb-1.0-0"


def _number(value: object) -> object:
    """From the environment, a number comes as text."""
    return int(value) if isinstance(value, str) and value.isdecimal() else value


class Usb1608gSettings(CwSettings):
    type: Literal["usb1608g"] = "usb1608g"
    channels: Annotated[
        tuple[Annotated[int, Field(ge=0, le=15)], ...], Field(min_length=1, max_length=2)
    ] = (0, 1)
    """The inputs of I and Q, or that of the only channel."""
    differential: bool = False
    range_v: Annotated[Literal[10, 5, 2, 1], BeforeValidator(_number)] = 10
    rate_hz: Annotated[float, Field(ge=MIN_RATE_HZ, le=_MAX_RATE_HZ)] = 1000
    fpga_image: Path | None = None
    """The vendor's image, which the device needs again after each loss of power."""
    serial_number: Annotated[str, Field(coerce_numbers_to_str=True)] | None = None
    """Chooses among several devices."""
    calibration: bool = True
    """Whether to apply the factory calibration."""
    scans_per_packet: Annotated[int, Field(ge=1, le=256)] | None = None
    """By default 40 ms of them. The vendor's library sends 1 up to 1 kHz, at far more CPU time."""

    @property
    def claims(self) -> str:
        return f"the USB-1608G {self.serial_number or 'that is attached'}"

    @model_validator(mode="after")
    def _has_the_inputs(self) -> Self:
        if len(set(self.channels)) < len(self.channels):
            raise ValueError("channels names the same input twice")
        if self.differential and max(self.channels) > 7:
            raise ValueError("differential channels run from 0 to 7")
        return self


class Usb1608gDriver(Driver[Usb1608gSettings]):
    """Delivers volts."""

    settings_type = Usb1608gSettings
    _name = "USB-1608G"

    def _open(self) -> Radar:
        settings = self.settings
        self._rate_hz = protocol.true_rate_hz(settings.rate_hz)
        self._channels = len(settings.channels)
        fifo_s = protocol.FIFO_SAMPLES / self._channels / self._rate_hz
        self._status_every_s = min(_STATUS_EVERY_S, fifo_s / 2)
        self._scan_list = protocol.scan_list(
            settings.channels, settings.range_v, settings.differential
        )
        no_library = explained("cannot reach USB", _LIBUSB_CURE, usb.core.NoBackendError)
        with self._in_use(), no_library:
            self._choose_device()
            model = protocol.MODELS[self._device.idProduct]
            self._name = model.name
            self._claim()
            if Status.FPGA_LOADED not in self._status():
                self._load_fpga(model.image_version)
            self._receive(Request.FPGA_VERSION, 2)
            self._send(Request.STOP_SCAN)
            self._calibration = self._read_calibration()
            self._send(Request.SCAN_LIST, self._scan_list)
            # The first conversion after loading the FPGA is invalid.
            self._receive(Request.CONVERT, 2, self.settings.channels[0])
            self._start()
        cure = "lower rate_hz, or use another USB port or cable"
        self._gaps = Gaps(f"the {self._name}", self._rate_hz, cure)
        self._status_read_s = time.monotonic()
        low, high = self._calibration.volts(np.array(protocol.SATURATED_CODES, np.uint16))
        return settings.expected_radar(self._rate_hz, self._channels, (float(low), float(high)))

    def read(self) -> Block | None:
        with self._in_use():
            data, stalled = self._read_scans(self._read_bytes, _SCAN_TIMEOUT_MS)
            now_s = time.monotonic()
            if not data or now_s - self._status_read_s > self._status_every_s:
                self._status_read_s = now_s
                status = self._status()
                if stalled or Status.OVERRUN in status or Status.SCANNING not in status:
                    self._gaps.fault("an overrun" if Status.OVERRUN in status else "a halted scan")
                    self._start()
                    return None
        codes = np.frombuffer(self._scans.feed(data), "<u2").reshape(-1, self._channels)
        if not len(codes):
            return None
        lost = self._gaps.lost_before(len(codes), now_s)
        return self._block(self._calibration.volts(codes), lost)

    def silence_hint(self) -> str:
        return f"the {self._name} says that it is scanning: unplug it and plug it in again"

    def _choose_device(self) -> None:
        wanted = self.settings.serial_number
        found = usb.core.find(find_all=True, idVendor=protocol.VENDOR_ID)
        devices = [device for device in found if device.idProduct in protocol.MODELS]
        if not devices:
            raise DriverError(
                f"expected a USB-1608G (USB vendor {protocol.VENDOR_ID:04x}), found none: "
                "plug it in and check that lsusb lists it"
            )
        numbers = []
        for self._device in devices:
            self._on_close.append(partial(usb.util.dispose_resources, self._device))
            if wanted is None and len(devices) == 1:
                return
            reply = self._receive(Request.SERIAL_NUMBER, protocol.SERIAL_NUMBER_BYTES)
            numbers.append(reply.decode("ascii", "replace").strip("\0 "))
            if wanted is not None and numbers[-1].lstrip("0") == wanted.upper().lstrip("0"):
                return
            self.close()
        raise DriverError(
            f"expected {f'the USB-1608G {wanted}' if wanted else 'one USB-1608G'}, "
            f"found {', '.join(numbers)}: set serial_number to the one to use"
        )

    def _claim(self) -> None:
        interface = self._device.get_active_configuration()[protocol.INTERFACE, 0]
        usb.util.claim_interface(self._device, protocol.INTERFACE)
        self._on_close.append(partial(self._send, Request.STOP_SCAN))
        endpoint = usb.util.find_descriptor(interface, bEndpointAddress=protocol.SCAN_ENDPOINT)
        if endpoint is None:
            raise OSError(f"it has no endpoint {protocol.SCAN_ENDPOINT:#x}")
        packet_bytes: int = endpoint.wMaxPacketSize
        scan_bytes = 2 * self._channels
        wanted = self.settings.scans_per_packet or max(1, round(_PACKET_S * self._rate_hz))
        self._samples_per_packet = min(wanted * scan_bytes, packet_bytes) // 2
        self._read_bytes = packet_bytes * math.ceil(wanted * scan_bytes / packet_bytes)

    def _load_fpga(self, version: int) -> None:
        path = self.settings.fpga_image
        cure = (
            f"set fpga_image to src/usb/fw/{protocol.FPGA_IMAGES[version].source_name} "
            "from the vendor's uldaq library"
        )
        if path is None:
            raise DriverError(f"the {self._name} needs its FPGA image: {cure}")
        with explained(f"cannot use {path}", cure, (OSError, ValueError)), path.open("rb") as file:
            image = protocol.fpga_image(file.read(_LARGEST_IMAGE_FILE_BYTES), version)
        self._send(Request.FPGA_LOAD, protocol.FPGA_UNLOCK)
        for at in range(0, len(image), protocol.FPGA_CHUNK_BYTES):
            if self.stop.is_set():
                raise DriverError("stopped while opening")
            self._send(Request.FPGA_DATA, image[at : at + protocol.FPGA_CHUNK_BYTES])
        if Status.FPGA_LOADED not in self._status():
            raise OSError("its FPGA did not start from the image")

    def _read_calibration(self) -> Calibration:
        range_v = self.settings.range_v
        if not self.settings.calibration:
            return Calibration(range_v)
        self._send(Request.EEPROM_ADDRESS, protocol.calibration_address(range_v))
        stored = self._receive(Request.EEPROM, protocol.CALIBRATION_BYTES)
        cure = "set calibration: false, since rates do not depend on it"
        with explained(f"the calibration of the {self._name} is damaged", cure, ValueError):
            return Calibration.parse(stored, range_v)

    def _start(self) -> None:
        """A sample left over from an earlier scan would swap I and Q, so none is left anywhere."""
        self._send(Request.STOP_SCAN)
        self._send(Request.SCAN_LIST, self._scan_list)
        self._device.clear_halt(protocol.SCAN_ENDPOINT)
        self._send(Request.CLEAR_FIFO)
        drained = 0
        while drained < _DRAIN_BYTES and (
            data := self._read_scans(_DRAIN_BYTES, _DRAIN_TIMEOUT_MS)[0]
        ):
            drained += len(data)
        self._scans = Cutter(2 * self._channels)
        self._send(
            Request.START_SCAN, protocol.start_packet(self._rate_hz, self._samples_per_packet)
        )

    def _read_scans(self, size: int, timeout_ms: int) -> tuple[bytes, bool]:
        """The bytes, if any came, and whether the endpoint has stalled."""
        try:
            return bytes(self._device.read(protocol.SCAN_ENDPOINT, size, timeout_ms)), False
        except OSError as error:
            if error.errno in (errno.ETIMEDOUT, errno.EPIPE):
                return b"", error.errno == errno.EPIPE
            raise

    def _status(self) -> Status:
        return Status(int.from_bytes(self._receive(Request.STATUS, 2), "little"))

    def _send(self, request: Request, data: bytes = b"") -> None:
        self._device.ctrl_transfer(protocol.CONTROL_OUT, request, 0, 0, data, _CONTROL_TIMEOUT_MS)

    def _receive(self, request: Request, size: int, value: int = 0) -> bytes:
        reply = bytes(
            self._device.ctrl_transfer(
                protocol.CONTROL_IN, request, value, 0, size, _CONTROL_TIMEOUT_MS
            )
        )
        if len(reply) != size:
            raise OSError(f"expected {size} bytes for request {request:#x}, found {len(reply)}")
        return reply

    def _in_use(self) -> AbstractContextManager[None]:
        cure = "check its cable and power, and plug it in again"
        return explained(f"the {self._name} failed", cure, group="plugdev")
