"""What puts a serial device on the network: a raw serial server, and ESPHome's `serial_proxy`."""

import base64
import os
import select
import socket
import struct
import threading
from contextlib import suppress

import serial

from tests.emulators.pty import TICK_S

KEY = base64.b64encode(bytes(range(32))).decode()


class SerialServer:
    """Serves an emulated device's port on loopback. A new client replaces the last."""

    scheme = "socket"

    def __init__(self, device):
        self.device = device
        self.stalled = False
        """Holds the device's bytes back, as Wi-Fi does while it sends again."""
        self.telnet = False
        """Negotiates options and doubles each 0xFF, as ser2net can."""
        self.connections = 0
        self._number = 0
        self._client = self._serial = self._thread = None
        self._abandoned = []
        self._vanish = False
        self._done = threading.Event()
        self._bind()

    @property
    def port(self):
        return f"{self.scheme}://127.0.0.1:{self._number}"

    def plug(self):
        self.device.plug()
        self._listener.listen()
        self._done.clear()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def unplug(self):
        """Connections are then refused, but the port's number stays taken."""
        if self._thread:
            self._done.set()
            self._thread.join()
            self._thread = None
            self.device.unplug()
            for link in (self._listener, *self._abandoned):
                link.close()
            self._bind()

    def vanish(self):
        """Forget the client without a word, as after a loss of power, and take the next."""
        self._vanish = True

    def __enter__(self):
        self.plug()
        return self

    def __exit__(self, *_):
        self.unplug()
        self._listener.close()

    def greet(self):
        if self.telnet:
            self._client.sendall(bytes.fromhex("fffb03 fffb01 fffe01 fffd00 fffb00"))
        self.open_serial()

    def hear(self, data):
        self._serial.write(data)

    def forward(self, data):
        self._client.sendall(data.replace(b"\xff", b"\xff\xff") if self.telnet else data)

    def open_serial(self):
        self._serial = serial.Serial(self.device.port, self.device.baud, timeout=0)

    def _bind(self):
        self._listener = socket.socket()
        self._listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._listener.bind(("127.0.0.1", self._number))
        self._number = self._listener.getsockname()[1]

    def _run(self):
        held = b""
        while not self._done.wait(TICK_S):
            if self._vanish:
                self._abandoned.append(self._client)
                self._client, self._vanish = None, False
                self._drop()
            if not self.device.connected or not self._client:
                held = b""
            try:
                self._hear_network()
                if self._serial:
                    with suppress(BlockingIOError):
                        held += os.read(self._serial.fileno(), 65536)
                if held and not self.stalled:
                    data, held = held, b""
                    self.forward(data)
            except OSError:
                self._drop()
        self._drop()

    def _hear_network(self):
        ready = select.select(filter(None, [self._listener, self._client]), [], [], 0)[0]
        if self._listener in ready:
            self._drop()
            # Only once the device has seen its port close will it start afresh.
            if not self.device.connected:
                self._client = self._listener.accept()[0]
                self.connections += 1
                self.greet()
        elif ready:
            if not (data := self._client.recv(4096)):
                raise ConnectionResetError
            self.hear(data)

    def _drop(self):
        for link in filter(None, (self._client, self._serial)):
            link.close()
        self._client = self._serial = None


class EsphomeDevice(SerialServer):
    """Speaks the native API as its client library defines it, with Noise if it has a key."""

    scheme = "esphome"

    def __init__(self, device, key=KEY, proxies=("radar",), api_minor=19, in_use=False):
        super().__init__(device)
        self.key, self.proxies, self.api_minor, self.in_use = key, proxies, api_minor, in_use
        self.requests = set()
        """The names of all messages that a client has sent."""
        self.backlog = b""
        """What its UART took in while nobody had subscribed."""

    def greet(self):
        self._heard = b""
        self._noise = None

    def hear(self, data):
        self._heard += data
        if self._heard[0] != bool(self.key):
            refusal = b"\x01Bad indicator byte"
            self._send_frame(refusal) if self.key else self._client.sendall(b"\x00" + refusal[1:])
            raise ConnectionResetError
        while len(self._heard) >= 3:
            # In plain text, sizes and types are varints. Those of a client fit in one byte each,
            # but for the type of the proxy's messages, which takes two.
            start = 3 if self.key or self._heard[2] < 128 else 4
            size = int.from_bytes(self._heard[1:3]) if self.key else self._heard[1]
            if len(self._heard) < start + size:
                return
            header, frame = self._heard[:start], self._heard[start : start + size]
            self._heard = self._heard[start + size :]
            if self.key:
                self._hear_encrypted(frame)
            else:
                self._answer((header[2] & 127) + 128 * sum(header[3:]), frame)

    def forward(self, data):
        data, self.backlog = self.backlog + data, b""
        for at in range(0, len(data), 256):
            self._send("SerialProxyDataReceived", instance=self._instance, data=data[at : at + 256])
            self._send("SerialProxyDataReceived", instance=self._instance + 1, data=b"another's")

    def _hear_encrypted(self, frame):
        from cryptography.exceptions import InvalidTag
        from noise.connection import NoiseConnection

        if self._noise is None:
            self._noise = NoiseConnection.from_name(b"Noise_NNpsk0_25519_ChaChaPoly_SHA256")
            self._noise.set_as_responder()
            self._noise.set_psks(base64.b64decode(self.key))
            self._noise.set_prologue(b"NoiseAPIInit\x00\x00")
            self._noise.start_handshake()
            self._send_frame(b"\x01radar-kit\x00")
        elif not self._noise.handshake_finished:
            try:
                self._noise.read_message(frame[1:])
            except InvalidTag:
                self._send_frame(b"\x01Handshake MAC failure")
                raise ConnectionResetError from None
            self._send_frame(b"\x00" + self._noise.write_message())
        else:
            message = self._noise.decrypt(frame)
            self._answer(int.from_bytes(message[:2]), message[4:])

    def _answer(self, number, payload):
        from aioesphomeapi.core import MESSAGE_TYPE_TO_PROTO

        request = MESSAGE_TYPE_TO_PROTO[number].FromString(payload)
        self.requests.add(name := type(request).__name__)
        proxies = [{"name": name} for name in self.proxies]
        if name == "HelloRequest":
            version = {"api_version_major": 1, "api_version_minor": self.api_minor}
            self._send("HelloResponse", name="radar-kit", **version)
        elif name == "DeviceInfoRequest":
            old = proxies if self.api_minor < 15 else []
            self._send("DeviceInfoResponse", name="radar-kit", serial_proxies=old)
        elif name == "DeviceCapabilitiesRequest":
            self._send("DeviceCapabilitiesResponse", serial_proxies=proxies)
        elif name == "PingRequest" and not self.stalled:
            self._send("PingResponse")
        elif name == "SerialProxyRequest":
            self._instance = request.instance
            if self.api_minor >= 16:
                status = 5 if self.in_use else 0
                self._send("SerialProxyRequestResponse", instance=request.instance, status=status)
            if not self.in_use and self.proxies[request.instance] == "radar":
                self.open_serial()

    def _send(self, kind, **fields):
        from aioesphomeapi.core import MESSAGE_TYPE_TO_PROTO

        number, proto = next(p for p in MESSAGE_TYPE_TO_PROTO.items() if p[1].__name__ == kind)
        payload = proto(**fields).SerializeToString()
        if self.key:
            message = struct.pack(">HH", number, len(payload)) + payload
            self._send_frame(self._noise.encrypt(message))
        else:
            self._client.sendall(b"\x00" + varint(len(payload)) + varint(number) + payload)

    def _send_frame(self, frame):
        self._client.sendall(struct.pack(">BH", 1, len(frame)) + frame)


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)
