"""A Seeed MR60BHA2 or Hi-Link LD6002, wired straight to a serial adapter.

It behaves as owners' logs and captures do. The MR60BHA2 sends steps of the phase 8 or 16 times a
second, and the LD6002 the phase itself 50 times. Both send zeros from an empty room.
"""

import struct

import numpy as np

from tests.emulators.person import chest_phase
from tests.emulators.pty import PtyDevice

FIRMWARES = {
    "mr60bha2_8_hz": {"rate_hz": 8, "steps": True},
    "mr60bha2_16_hz": {"rate_hz": 16, "steps": True},
    "ld6002": {"rate_hz": 50, "steps": False, "baud": 1_382_400},
}
# What the module claims, whoever is or is not there.
FROZEN_HEART_RATE = 111.0
FROZEN_RESPIRATION_RATE = 27.0
BIN_CM = 5.74


def inverted_xor(data):
    total = 0
    for byte in data:
        total ^= byte
    return bytes([~total & 0xFF])


def tiny_frame(frame_id, frame_type, payload):
    header = struct.pack(">BHHH", 1, frame_id % 65536, len(payload), frame_type)
    return header + inverted_xor(header) + payload + inverted_xor(payload)


def phase_report(total, breath=0.0, heart=0.0):
    return 0x0A13, struct.pack("<3f", total, breath, heart)


def distance_report(distance_cm):
    return 0x0A16, struct.pack("<If", 1, distance_cm) if distance_cm > 0 else bytes(4)


def presence_report(flag):
    return 0x0F09, bytes([bool(flag), 0])


def rate_reports(respiration, heart):
    return (0x0A14, struct.pack("<f", respiration)), (0x0A15, struct.pack("<f", heart))


def as_steps(phases):
    return (np.diff(phases, prepend=phases[0]) + np.pi) % (2 * np.pi) - np.pi


class VitalsModule(PtyDevice):
    """`totals`, `flags` and `distances_cm` hold what it will say. A total of NaN is not sent."""

    def __init__(self, link, rate_hz=16, steps=True, speed=1, baud=115_200, duration_s=200):
        super().__init__(link, baud)
        self.rate_hz = rate_hz
        self.speed = speed
        phases, self.simulation = chest_phase(rate_hz, duration_s)
        self.totals = (as_steps(phases) if steps else phases).astype(np.float32)
        self.flags = np.ones(len(phases), bool)
        self.distances_cm = BIN_CM * (14 + (np.random.default_rng(0).random(len(phases)) < 0.2))
        self.skip = 0
        """So many of the next rounds of reports never reach the host."""
        self.spoil = lambda frame_type, data: data
        self.position = 0
        self._id = 0xFF00

    def during(self, from_s, to_s=1e6):
        return slice(round(from_s * self.rate_hz), round(to_s * self.rate_hz))

    def empty(self, from_s, to_s=1e6, total=0.0):
        span = self.during(from_s, to_s)
        self.totals[span], self.flags[span], self.distances_cm[span] = total, False, 0

    def connect(self):
        self.position = 0

    def tick(self, elapsed_s):
        while self.position < min(elapsed_s * self.speed * self.rate_hz, len(self.totals)):
            if data := self.next_round():
                self.send(data)

    def next_round(self):
        data = b"".join(self._frame(*report) for report in self._reports(self.position))
        self.position += 1
        if self.skip:
            self.skip -= 1
            return b""
        return data + (b"target in\r\n" if self.position % 50 == 0 else b"")

    def _frame(self, frame_type, payload):
        self._id += 1
        return self.spoil(frame_type, tiny_frame(self._id, frame_type, payload))

    def _reports(self, at):
        if not np.isnan(total := self.totals[at]):
            yield phase_report(total, 0.8 * bool(total), 0.16 * bool(total))
        yield distance_report(self.distances_cm[at])
        if at % 10 == 0:
            yield presence_report(self.flags[at])
            yield 0x0A17, bytes.fromhex("9472FC3C01D9A63E")
            yield from rate_reports(FROZEN_RESPIRATION_RATE, FROZEN_HEART_RATE)
            yield 0x0100, b"breath rate = 27.000000 "
