"""A server of raw bytes over TCP, such as ser2net or ESPHome's stream server."""

import re
import socket
import threading

from drivers.base import DriverError, explained
from drivers.links.ports.base import Port, receive

# A reader sends nothing, so only probes can show that the peer has lost its power: within 11 s.
_KEEPALIVE = {"TCP_KEEPIDLE": 5, "TCP_KEEPINTVL": 2, "TCP_KEEPCNT": 3}
# A telnet server begins by negotiating options: IAC, then WILL, WONT, DO or DONT, then a number.
_TELNET_GREETING = re.compile(rb"(\xff[\xfb-\xfe][\x00-\x2f]){2}")
_GREETING_BYTES = 6
_NAME_CURE = "check the name, or give its IP address"
_CONNECT_CURE = "check its power and Wi-Fi or cable, that its server runs, and the address and port"


class SocketPort(Port):
    _cure = "check its power and Wi-Fi or cable, and that no other program connects to it"

    def __init__(
        self, name: str, address: tuple[str, int], stop: threading.Event, timeout_s: float
    ) -> None:
        unknown = (socket.gaierror, ValueError)
        with (
            explained(f"cannot connect to {name}", _CONNECT_CURE),
            explained(f"cannot find the host of {name}", _NAME_CURE, unknown),
        ):
            self._socket = socket.create_connection(address, timeout_s)
        self._socket.setblocking(False)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for option, value in _KEEPALIVE.items():
            if hasattr(socket, option):
                self._socket.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), value)
        self._greeting = b""
        super().__init__(name, stop)

    def _receive(self, timeout_s: float) -> bytes:
        data = receive(self._socket.fileno(), timeout_s)
        if len(self._greeting) < _GREETING_BYTES:
            self._greeting += data[:_GREETING_BYTES]
            if _TELNET_GREETING.match(self._greeting):
                raise DriverError(
                    f"{self.name} speaks telnet, which alters the bytes: set the server to raw "
                    "TCP; in ser2net, take `telnet` out of the accepter"
                )
        return data

    def write(self, data: bytes) -> None:
        """Commands are a few bytes long, so a full buffer means that the peer has long gone."""
        with self._in_use():
            self._socket.sendall(data)

    def close(self) -> None:
        self._socket.close()
