import time
from dataclasses import replace
from itertools import count

import numpy as np

from drivers.devices.sweep_socket import SweepSocketSettings
from drivers.simulator.presets import RADARS
from tests.drivers.rigs.base import Rig
from tests.emulators.sweep_sender import SweepSender, description, sweep

MIMO = RADARS["mimo"]
SMALL = replace(
    MIMO, frame_shape=(2, 3, 8), tx_m=MIMO.tx_m[:2], rx_m=MIMO.rx_m[:3], freqs_hz=MIMO.freqs_hz[:8]
)


class SweepSocketRig(Rig):
    type = "sweep_socket"
    missing_cure = "that its server runs, and the address and port"

    def __init__(self, tmp_path, monkeypatch):
        super().__init__(tmp_path, monkeypatch)
        self._sender = SweepSender(self._script)
        self._rng = np.random.default_rng(0)

    def settings(self):
        return SweepSocketSettings(port=self._sender.port, timeout_s=20)

    def plug(self):
        self._sent, self._faults = [], set()
        self._sender.start()

    def unplug(self):
        self._sender.stop()

    def sent(self):
        return np.array(self._sent[:])

    def in_use(self):
        return self._sender.connected

    def silence(self):
        self._faults.add("silence")

    def garbage(self):
        self._faults.add("garbage")

    def fragment(self):
        self._faults.add("fragment")

    def overrun(self):
        self._faults.add("overrun")

    def _script(self):
        for data in self._messages():
            if "silence" in self._faults:
                return
            cuts = self._rng.integers(1, len(data), 3) if "fragment" in self._faults else []
            edges = sorted({0, *cuts})
            for start, end in zip(edges, [*edges[1:], len(data)], strict=True):
                time.sleep(0.002)
                yield data[start:end]

    def _messages(self):
        yield description(SMALL)
        for number in count(1000):
            pairs = self._rng.standard_normal((*SMALL.frame_shape, 2), np.float32)
            self._sent.append(pairs.view(np.complex64)[..., 0])
            data = sweep(number, self._sent[-1])
            if self._happens("garbage"):
                yield data[:100] + self._rng.bytes(50) + data[100:]
            elif not self._happens("overrun"):
                yield data

    def _happens(self, fault):
        if due := fault in self._faults:
            self._faults.remove(fault)
        return due
