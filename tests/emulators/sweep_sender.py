"""A program that serves sweeps, written from the framing in docs/hardware/sweep_socket.md."""

import json
import socket
import struct
import threading
import weakref
import zlib
from contextlib import suppress

import numpy as np


def message(kind, number, payload):
    header = b"VSW1" + struct.pack("<III", kind, number % 2**32, len(payload))
    return header + payload + struct.pack("<I", zlib.crc32(payload))


def description(radar, **changes):
    keys = ("freqs_hz", "tx_m", "rx_m", "wall_thickness_m", "wall_permittivity")
    fields = {"fs": radar.rate_hz, **{key: getattr(radar, key) for key in keys}, **changes}
    return message(1, 0, json.dumps(fields).encode())


def sweep(number, values):
    return message(2, number, np.stack((values.real, values.imag), -1).astype("<f4").tobytes())


class SweepSender:
    """Holds a loopback port for life, but answers on it only between `start` and `stop`.

    `script()` gives the byte strings for one connection, which then stays open.
    """

    def __init__(self, script):
        self._script = script
        self._thread = None
        self.port = 0
        self.connected = False
        self._bind()

    def start(self):
        self._listener.listen()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()

    def stop(self):
        if self._thread:
            self._stopping.set()
            self._thread.join()
            self._thread = None
            self._listener.close()
            self._bind()

    def _bind(self):
        self._listener = socket.socket()
        weakref.finalize(self, self._listener.close)
        self._listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._listener.bind(("127.0.0.1", self.port))
        self._listener.settimeout(0.02)
        self.port = self._listener.getsockname()[1]

    def _serve(self):
        while not self._stopping.is_set():
            with suppress(OSError), self._listener.accept()[0] as link:
                self.connected = True
                link.settimeout(0.02)
                link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._talk(link)
            self.connected = False

    def _talk(self, link):
        pieces, left = iter(self._script()), b""
        while not self._stopping.is_set():
            left = left or next(pieces, b"")
            with suppress(TimeoutError):
                if left:
                    left = left[link.send(left) :]
                elif not link.recv(1):
                    return
