"""One thread and one made-up clock for a test, its driver and its serial devices.

The pseudo-terminals stay real. Time passes only while the test or the driver waits, and the devices
then take their turns, so the speed and the stalls of the machine change nothing.
"""

import sys
import threading
import time
from types import SimpleNamespace

from drivers.links.ports import local
from tests.emulators.pty import TICK_S, PtyDevice

_MODULES = ("drivers.", "tests.drivers.", "tests.emulators.", "tests.mosquitto")


def replace_time(monkeypatch, clock):
    """`clock` stands in for the module `time` in the drivers, their tests and the emulators."""
    for name, module in list(sys.modules.items()):
        if name.startswith(_MODULES) and name != __name__ and vars(module).get("time") is time:
            monkeypatch.setattr(module, "time", clock)


class Lockstep:
    def __init__(self, monkeypatch):
        self.devices = []
        self.now_s = 1000.0
        self._receive_now = local.receive
        replace_time(monkeypatch, self)
        monkeypatch.setattr(PtyDevice, "lockstep", self)
        monkeypatch.setattr(local, "receive", self._receive)
        monkeypatch.setattr("drivers.base.threading", SimpleNamespace(Event=self.event))

    def monotonic(self):
        return self.now_s

    def sleep(self, duration_s):
        end_s = self.now_s + duration_s
        while self.now_s < end_s:
            self.now_s = min(end_s, self.now_s + TICK_S)
            for device in self.devices:
                device.step()

    def event(self):
        event = threading.Event()
        event.wait = lambda timeout_s: event.is_set() or bool(self.sleep(timeout_s))
        return event

    def _receive(self, descriptor, timeout_s):
        end_s = self.now_s + timeout_s
        while not (data := self._all_sent(descriptor)) and self.now_s < end_s:
            self.sleep(TICK_S)
        return data

    def _all_sent(self, descriptor):
        """The kernel passes bytes on in its own time, unless a reader finds none waiting."""
        return b"".join(iter(lambda: self._receive_now(descriptor, 0), b""))
