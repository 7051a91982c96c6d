"""A serial device behind a pseudo-terminal."""

import fcntl
import os
import random
import select
import struct
import threading
import time
import tty
from contextlib import suppress
from pathlib import Path

TICK_S = 0.005
TCGETS2 = 0x802C542A  # the ioctl that also reports baud rates outside the standard list


class PtyDevice:
    """Subclasses override `connect`, `receive` and `tick`, which all run in the device's thread.

    `port` is a symbolic link, like those of udev, so it stays the same after `unplug` and `plug`.
    With `baud` set, a host that listens at another speed gets noise.
    """

    lockstep = None
    """If a test has one, it gives the device its turns in place of a thread."""

    def __init__(self, link: Path, baud: int | None = None):
        self.port = str(link)
        self.baud = baud
        self.silent = False
        """Hung: takes no notice of the host and sends nothing."""
        self.fragmented = False
        """Sends in small pieces that end anywhere."""
        self.connected = False
        """Whether the host has the port open."""
        self.received = bytearray()
        self._link = link
        self._outbox = bytearray()
        self._lock = threading.Lock()
        self._random = random.Random(0)
        self._unplugged = threading.Event()
        self._master = None

    def connect(self):
        """The host has opened the port."""

    def receive(self, data: bytes):
        """The host has sent these bytes."""

    def tick(self, elapsed_s: float):
        """`send` whatever is due this long after `connect`. Waits while the host lags behind."""

    def send(self, data: bytes):
        """Queue bytes for the host, from any thread."""
        with self._lock:
            self._outbox += data

    def plug(self):
        self._master, slave = os.openpty()
        tty.setraw(slave)
        self._link.symlink_to(os.ttyname(slave))
        os.close(slave)
        os.set_blocking(self._master, False)
        if self.lockstep:
            self.lockstep.devices.append(self)
        else:
            self._unplugged.clear()
            self._thread = threading.Thread(target=self._run, daemon=True)
            self._thread.start()

    def unplug(self):
        if self._master is None:
            return
        if self.lockstep:
            self.lockstep.devices.remove(self)
        else:
            self._unplugged.set()
            self._thread.join()
        self._link.unlink()
        os.close(self._master)
        self._master, self.connected = None, False

    def __enter__(self):
        self.plug()
        return self

    def __exit__(self, *_):
        self.unplug()

    @property
    def host_baud(self) -> int:
        return struct.unpack_from("I", fcntl.ioctl(self._master, TCGETS2, bytes(44)), 40)[0]

    def _run(self):
        while not self._unplugged.wait(TICK_S):
            self.step()

    def step(self):
        (poll := select.poll()).register(self._master, select.POLLIN)
        events = sum(event for _, event in poll.poll(0))
        if not events & select.POLLHUP and not self.connected:
            with self._lock:
                self._outbox.clear()
            self._connected_s = time.monotonic()
            self.connect()
            self.connected = True
        if events & select.POLLIN:
            self._listen()
        if events & select.POLLHUP:
            self.connected = False
        elif not self.silent:
            if not self._outbox:
                self.tick(time.monotonic() - self._connected_s)
            self._flush()

    def _listen(self):
        try:
            data = os.read(self._master, 4096)
        except OSError:
            return
        self.received += data
        if not self.silent:
            self.receive(data)

    def _flush(self):
        with self._lock, suppress(OSError):
            size = len(self._outbox)
            if self.fragmented and size > 1:
                size = self._random.randint(1, size)
            data = bytes(self._outbox[:size])
            if self.baud not in (None, self.host_baud):
                data = self._random.randbytes(size)
            del self._outbox[: os.write(self._master, data)]
