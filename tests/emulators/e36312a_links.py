"""The emulated supply's LAN socket and USB port."""

import errno
import select
import socket
import struct
import threading
import time
from contextlib import suppress

from usb.core import USBError, USBTimeoutError

from tests.emulators.usb1608g import Descriptor, UsbBus, stall

BULK_OUT, BULK_IN, INTERRUPT_IN = 0x02, 0x86, 0x88


class LanPort:
    """Serves the supply on loopback. The port is held, but refuses, while it is unplugged."""

    def __init__(self, supply):
        self.supply = supply
        self.fragmented = False
        self.noise = b""
        """Goes out once, before the next reply."""
        self.clients = {}
        self.port = 0
        self._thread = None
        self._reserve()
        self.settings = {"host": "127.0.0.1", "port": self.port}

    def _reserve(self):
        self._server = socket.socket()
        self._server.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._server.bind(("127.0.0.1", self.port))
        self.port = self._server.getsockname()[1]

    @property
    def in_use(self):
        return bool(self.clients)

    def plug(self):
        self._server.listen()
        self._unplugged = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def drop_connections(self):
        for client in list(self.clients):
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)

    def unplug(self):
        if self._thread:
            self._unplugged.set()
            self._thread.join()
            self._thread = None
            while self.clients:
                self.clients.popitem()[0].close()
            self._server.close()
            self._reserve()

    def close(self):
        self.unplug()
        self._server.close()

    def _serve(self):
        while not self._unplugged.is_set():
            for ready in select.select([self._server, *self.clients], [], [], 0.02)[0]:
                if ready is self._server:
                    client = ready.accept()[0]
                    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    self.clients[client] = b""
                    continue
                with suppress(OSError):
                    if data := ready.recv(4096):
                        self._answer(ready, data)
                        continue
                del self.clients[ready]
                ready.close()

    def _answer(self, client, data):
        *lines, self.clients[client] = (self.clients[client] + data).split(b"\n")
        for line in lines:
            if reply := self.supply.execute(line.decode()):
                reply, self.noise = self.noise + reply, b""
                size = 3 if self.fragmented else len(reply)
                for start in range(0, len(reply), size):
                    client.sendall(reply[start : start + size])
                    time.sleep(0.001 * self.fragmented)


class UsbPort(UsbBus):
    """A pyusb backend with the supply as its one USBTMC device."""

    vendor_id, product_id = 0x2A8D, 0x1102

    def __init__(self, supply, monkeypatch):
        super().__init__(monkeypatch)
        self.supply = supply
        self.settings = {"usb": True}
        self.permitted = True
        self.fragmented = self.claimed = self._aborted = False
        self.noise = b""
        self.kernel_driver = True
        self._command = self._reply = b""
        self._request = None

    @property
    def in_use(self):
        return self.claimed

    def plug(self):
        self.devices, self.claimed, self.kernel_driver = [self], False, True

    def unplug(self):
        self.devices = []

    close = unplug

    def get_device_descriptor(self, dev):
        descriptor = super().get_device_descriptor(dev)
        descriptor.iSerialNumber = 3
        return descriptor

    def get_configuration_descriptor(self, dev, config):
        if config:
            raise IndexError(config)
        return super().get_configuration_descriptor(dev, config)

    def get_interface_descriptor(self, dev, intf, alt, config):
        if alt:
            raise IndexError(alt)
        return Descriptor(bNumEndpoints=3, bInterfaceClass=0xFE, bInterfaceSubClass=3)

    def get_endpoint_descriptor(self, dev, ep, intf, alt, config):
        address, kind = ((INTERRUPT_IN, 3), (BULK_IN, 2), (BULK_OUT, 2))[ep]
        return Descriptor(bEndpointAddress=address, bmAttributes=kind, wMaxPacketSize=512)

    def is_kernel_driver_active(self, dev_handle, intf):
        return self.kernel_driver

    def detach_kernel_driver(self, dev_handle, intf):
        self.kernel_driver = False

    def claim_interface(self, dev_handle, intf):
        if self.kernel_driver:
            raise USBError("Resource busy", errno=errno.EBUSY)
        super().claim_interface(dev_handle, intf)

    def ctrl_transfer(self, dev_handle, request_type, request, value, index, data, timeout):
        self._attached(dev_handle)
        match request_type, request, len(data):
            case 0x80, 6, _:  # a string descriptor: the language, or the serial number
                text = "MY59000001".encode("utf-16-le") if value & 0xFF else b"\x09\x04"
                return self._fill(data, bytes([len(text) + 2, 3]) + text)
            case 0xA2, 3, 2:  # INITIATE_ABORT_BULK_IN
                self._request, self._aborted = None, True
            case (0xA2, 4, 8) | (0xA1, 7, 24):  # CHECK_ABORT_BULK_IN_STATUS, GET_CAPABILITIES
                pass
            case _:
                raise stall()
        return self._fill(data, b"\x01".ljust(len(data), b"\0"))

    def bulk_write(self, dev_handle, ep, intf, data, timeout):
        self._attached(dev_handle)
        kind, tag, inverted, _, size, attributes = struct.unpack_from("<4BIB", data)
        if ep != BULK_OUT or not tag or tag + inverted != 255 or len(data) % 4:
            raise stall()
        if kind == 2 and self._request is None:
            self._request = tag, size
        elif kind == 1:
            self._command += bytes(data[12 : 12 + size])
            if attributes & 1:
                self._reply, self._command = self.supply.execute(self._command.decode()), b""
        else:
            raise stall()
        return len(data)

    def bulk_read(self, dev_handle, ep, intf, buff, timeout):
        self._attached(dev_handle)
        if self._aborted:  # An empty packet ends the transfer.
            self._aborted = False
            return 0
        if ep != BULK_IN or not (self._request and self._reply):
            time.sleep(timeout / 1000)
            raise USBTimeoutError("Operation timed out", errno=errno.ETIMEDOUT)
        (tag, size), self._request = self._request, None
        size = 3 if self.fragmented else size
        part, self._reply = self._reply[:size], self._reply[size:]
        header = struct.pack("<4BIB3x", 2, tag, 255 - tag, 0, len(part), not self._reply)
        noise, self.noise = self.noise, b""
        return self._fill(buff, noise + header + part + bytes(-len(part) % 4))
