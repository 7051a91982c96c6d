"""A board that speaks version 1 of the PSoC 6 AI kit's streaming protocol.

The protocol does not say what a packet holds. The chirp here is the driver's own assumption, and
the shape and type of a packet are the test's choice.
"""

import json
import math
import time

from tests.emulators.bgt60_room import Room, in_fifo_order
from tests.emulators.pty import PtyDevice

# The part of a sweep from 61.0201 to 61.4799 GHz that falls between its samples.
START_HZ = 61.0201e9 + 249 * 164 * 610.3515625
END_HZ = START_HZ + 128 * 34 * 164 * 610.3515625
MICROPHONE = {"channel": 1, "type": "microphone", "datatype": "s16", "shape": [256, 1]}
RADAR = {"channel": 4, "type": "RADAR", "datatype": "s16", "shape": [1, 2048], "rates": [16]}


def announcement(**changes):
    return {
        "device_name": "PSoC6",
        "protocol_version": 1,
        "heartbeat_timeout": 5,
        "sensors": [{**MICROPHONE, "rates": [16000]}, RADAR],
        **changes,
    }


class Psoc6Kit(PtyDevice):
    """Packets come at `true_hz` times `speed`, whatever rate the kit announces."""

    def __init__(
        self, link, speed=1.0, true_hz=16.0, config=None, shape=(1, 16, 128), datatype="s16"
    ):
        super().__init__(link, baud=1_000_000)
        radar = RADAR | {"shape": [math.prod(shape)], "datatype": datatype}
        self._dtype = {"s16": "<i2", "u16": "<u2", "f32": "<f4"}[datatype]
        self.config = config or announcement(sensors=[{**MICROPHONE, "rates": [16000]}, radar])
        self.streaming = False
        self.refusal = None
        """What to answer to any subscription."""
        self.skips = 0
        """So many packets will never be sent."""
        self.cuts = 0
        """So many packets will lose their middle."""
        self.frames = []
        self.commands = []
        self._packets_per_s = true_hz * speed
        self._room = Room(START_HZ, END_HZ, true_hz, shape)
        self._line = b""

    def receive(self, data):
        *lines, self._line = (self._line + data).split(b"\r\n")
        for line in lines:
            self.commands.append(line.decode())
            if reply := self._obey(*line.decode().split(",")):
                self.send(reply.replace("\n", "\r\n").encode() + b"\r\n")

    def _obey(self, verb, *arguments):
        if verb in ("", "heartbeat"):
            self._heartbeat_s = time.monotonic()
            return None
        if verb == "config?":
            self.streaming = False
            return json.dumps(self.config, indent=4)
        if verb == "unsubscribe":
            self.streaming = False
            return "OK"
        if verb != "subscribe":
            return "ERROR:no such command"
        if self.refusal or arguments != ("4", "16"):
            return f"ERROR:{self.refusal or 'no such stream'}"
        self._heartbeat_s = self._started_s = time.monotonic()
        self._taken = 0
        self.streaming = True
        return None

    def tick(self, elapsed_s):
        now_s = time.monotonic()
        if self.streaming and now_s - self._heartbeat_s > self.config["heartbeat_timeout"]:
            self.streaming = False
        if not self.streaming:
            return
        due = int((now_s - self._started_s) * self._packets_per_s) - self._taken
        for frame in self._room.codes(min(due, 4)):
            self._taken += 1
            self.frames.append(frame)
            packet = b"B4" + in_fifo_order(frame).astype(self._dtype).tobytes() + b"\r\n"
            if self.skips:
                self.skips -= 1
            elif self.cuts:
                self.cuts -= 1
                self.send(packet[:1000] + packet[1777:])
            else:
                self.send(packet)
