"""The two ways to reach the supply. Both raise `OSError`, with the cure where one is known."""

import errno
import socket
import time
from contextlib import suppress
from typing import Any, Protocol

from firmware_interfaces import e36312a, usbtmc

# How long `receive` waits, which is how soon a stop is noticed.
_POLL_S = 0.1
# Neither connecting nor sending can be interrupted, so they get less time than a reply.
_BLOCKING_S = 1.0


class Link(Protocol):
    def send(self, data: bytes) -> None: ...

    def receive(self) -> bytes:
        """The next bytes, or none after a short wait."""

    def close(self) -> None: ...


class LanLink:
    def __init__(self, host: str, port: int) -> None:
        try:
            self._socket = socket.create_connection((host, port), _BLOCKING_S)
        except (OSError, UnicodeError) as error:
            raise OSError(
                f"cannot connect ({error}); check that it is on, and that host matches the "
                "address in its LAN settings"
            ) from error
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.settimeout(_POLL_S)

    def send(self, data: bytes) -> None:
        self._socket.sendall(data)

    def receive(self) -> bytes:
        try:
            data = self._socket.recv(e36312a.MAX_REPLY_BYTES)
        except TimeoutError:
            return b""
        if not data:
            raise OSError("it closed the connection; check its power and that nothing else uses it")
        return data

    def close(self) -> None:
        self._socket.close()


class UsbLink:
    def __init__(self, serial_number: str | None) -> None:
        self._device = _find_usb_device(serial_number)
        self._tag = 0
        self._requested = False
        self._detached: int | None = None
        try:
            self._claim()
            self._clear()
        except OSError as error:
            self.close()
            raise _with_cure(error) from error

    def _claim(self) -> None:
        import usb.util

        interface = usb.util.find_descriptor(
            self._device.get_active_configuration(),
            bInterfaceClass=usbtmc.INTERFACE_CLASS,
            bInterfaceSubClass=usbtmc.INTERFACE_SUBCLASS,
        )
        if interface is None:
            raise OSError("it has no USBTMC interface; use the LAN")
        self._interface = interface.bInterfaceNumber
        with suppress(NotImplementedError):
            if self._device.is_kernel_driver_active(self._interface):
                self._device.detach_kernel_driver(self._interface)
                self._detached = self._interface
        usb.util.claim_interface(self._device, self._interface)
        self._out, self._in = sorted(
            endpoint.bEndpointAddress
            for endpoint in interface
            if usb.util.endpoint_type(endpoint.bmAttributes) == usb.util.ENDPOINT_TYPE_BULK
        )

    def _clear(self) -> None:
        """Drop any reply that an earlier connection left unread."""
        self._control(usbtmc.INITIATE_CLEAR, 1)
        deadline_s = time.monotonic() + _BLOCKING_S
        while self._control(usbtmc.CHECK_CLEAR_STATUS, 2) == usbtmc.STATUS_PENDING:
            if time.monotonic() > deadline_s:
                raise OSError("it does not clear its buffers; switch it off and on")
            self._read()
        self._device.clear_halt(self._out)

    def _control(self, request: int, length: int) -> int | None:
        reply = self._device.ctrl_transfer(
            usbtmc.CLASS_REQUEST_IN, request, 0, self._interface, length, int(1000 * _BLOCKING_S)
        )
        return next(iter(reply), None)

    def send(self, data: bytes) -> None:
        self._tag = usbtmc.next_tag(self._tag)
        self._write(usbtmc.encode_message(self._tag, data))

    def receive(self) -> bytes:
        if not self._requested:
            self._tag = usbtmc.next_tag(self._tag)
            self._write(usbtmc.encode_request(self._tag, e36312a.MAX_REPLY_BYTES))
            self._requested = True
        if not (transfer := self._read()):
            return b""
        self._requested = False
        try:
            return usbtmc.decode_reply(self._tag, transfer)
        except usbtmc.TransferError as error:
            raise OSError(f"{error}; try another cable, or the LAN") from error

    def _write(self, transfer: bytes) -> None:
        self._device.write(self._out, transfer, int(1000 * _BLOCKING_S))

    def _read(self) -> bytes:
        import usb.core

        try:
            # Whole packets, with room for the header.
            size = 2 * e36312a.MAX_REPLY_BYTES
            return bytes(self._device.read(self._in, size, int(1000 * _POLL_S)))
        except usb.core.USBTimeoutError:
            return b""

    def close(self) -> None:
        import usb.util

        with suppress(OSError):
            if self._detached is not None:
                usb.util.release_interface(self._device, self._detached)
                self._device.attach_kernel_driver(self._detached)
        with suppress(OSError):
            usb.util.dispose_resources(self._device)


def _find_usb_device(serial_number: str | None) -> Any:
    import usb.core

    ids = {"idVendor": e36312a.USB_VENDOR_ID, "idProduct": e36312a.USB_PRODUCT_ID}
    try:
        devices = list(usb.core.find(find_all=True, **ids))
    except usb.core.NoBackendError as error:
        raise OSError("libusb is missing; run sudo apt install libusb-1.0-0") from error
    if not devices:
        raise OSError(
            f"no USB device {e36312a.USB_VENDOR_ID:04x}:{e36312a.USB_PRODUCT_ID:04x} is attached; "
            "check its power and the cable to its rear port"
        )
    if serial_number is None and len(devices) == 1:
        return devices[0]
    try:
        by_serial_number = {device.serial_number: device for device in devices}
    except (OSError, ValueError) as error:  # pyusb's answer when it may not open the device
        raise _with_cure(OSError(errno.EACCES, "cannot read its serial number")) from error
    if serial_number not in by_serial_number:
        raise OSError(f"set serial_number to one of {', '.join(map(str, by_serial_number))}")
    return by_serial_number[serial_number]


def _with_cure(error: OSError) -> OSError:
    if error.errno in (errno.EACCES, errno.EPERM):
        return OSError(f"{error.strerror}; install vitald's udev rule and plug it in again")
    if error.errno == errno.EBUSY:
        return OSError(f"{error.strerror}; close the other program that is using it")
    return error
