"""An Acconeer A121 board with the exploration server. `.ci/check_a121.py` has their client use it.

A pseudo-terminal carries no break, so here the server starts afresh whenever its port is opened.
"""

import json
import time

import numpy as np

from drivers.radar import Radar
from drivers.simulator import Person, Scene, Simulation
from tests.emulators.pty import PtyDevice

POINT_M = 0.00250227400101721
PERSON = Person(distance_m=0.9, heart_rate=66, respiration_rate=14)
CODES_PER_ECHO = 500


def message(payload=b"", status="ok", **header):
    line = json.dumps({"status": status, **header, "payload_size": len(payload)})
    return line.replace(", ", ",").replace(": ", ":").encode() + b"\n" + payload


def as_sweeps(profile, count):
    """Rows of whole numbers whose mean is the profile, to 1 / `count`."""
    totals = np.rint(count * np.stack([profile.real, profile.imag], axis=-1))
    return ((totals + np.arange(count)[:, None, None]) // count).astype("<i2")


class A121Board(PtyDevice):
    """It looks at `PERSON`, or plays `recording`: frames of sweeps, points and two parts."""

    def __init__(self, link, speed=1.0, version="a121-v1.10.0", recording=None):
        super().__init__(link, baud=115_200)
        self.speed, self.version, self.recording = speed, version, recording
        self.sensor, self.connected_sensors = "a121", [False, True]
        self.true_hz = None
        """The rate that it manages, if not the one asked for."""
        self.first_tick = 2**32 - 2_000_000
        self.flags = {}
        self.refusal = None
        self.skip = self.cuts = 0
        """So many frames will never be sent, or will lose their middle."""
        self.profiles, self.commands = [], []
        self.connect()

    def connect(self):
        self.baud = self._next_baud = 115_200
        self.streaming, self._line = False, b""

    def receive(self, data):
        self.baud = self._next_baud
        *lines, self._line = (self._line + data).split(b"\n")
        for line in lines:
            self.commands.append(json.loads(line))
            self.send(self.obey(**self.commands[-1]))

    def obey(self, cmd, baudrate=None, groups=None):
        if cmd == "get_system_info":
            info = {"rss_version": self.version, "sensor": self.sensor, "sensor_count": 2}
            info |= {"ticks_per_second": 1_000_000, "hw": "xm125", "max_baudrate": 2_000_000}
            return message(system_info=info)
        if cmd == "get_sensor_info":
            return message(sensor_info=[{"connected": it} for it in self.connected_sensors])
        if cmd == "set_uart_baudrate":
            self._next_baud = baudrate
            return message(message="set baudrate")
        if cmd == "setup":
            return self._set_up(**groups[0][0])
        self.streaming = {"start_streaming": True, "stop_streaming": False}[cmd]
        self._started_s, self._taken = time.monotonic(), 0
        return message(status="start" if self.streaming else "stop")

    def _set_up(self, sensor_id, config):
        if self.refusal or self.streaming or not self.connected_sensors[sensor_id - 1]:
            log = {"level": "ERROR", "timestamp": 1, "module": "rss", "log": self.refusal}
            return message(status="log", **log) + message(status="error", message="setup failed")
        (part,) = config["subsweeps"]
        self._sweeps, points = config["sweeps_per_frame"], part["num_points"]
        self._rate_hz = self.true_hz or config["frame_rate"]
        radar = Radar(
            kind="profiles",
            rate_hz=self._rate_hz,
            carrier_hz=60.5e9,
            frame_shape=(1, points),
            bin_m=part["step_length"] * POINT_M,
            first_bin_m=part["start_point"] * POINT_M,
        )
        self.simulation = Simulation(Scene(people=(PERSON,)), radar)
        metadata = {
            "frame_data_length": self._sweeps * points,
            "sweep_data_length": points,
            "subsweep_data_offset": [0],
            "subsweep_data_length": [points],
            "calibration_temperature": 27,
            "base_step_length_m": POINT_M,
            "max_sweep_rate": 1372.8,
        }
        return message(tick_period=0, metadata=[[metadata]])

    def tick(self, elapsed_s):
        if self.streaming:
            due = int((time.monotonic() - self._started_s) * self._rate_hz * self.speed)
            self.send(self.next_frames(min(due - self._taken, 40)))

    def next_frames(self, count):
        if self.recording is not None:
            frames = self.recording[self._taken : self._taken + count]
        else:
            profiles = CODES_PER_ECHO * self.simulation.read(count)[:, 0] if count else []
            frames = [as_sweeps(profile, self._sweeps) for profile in profiles]
        return b"".join(map(self._frame, frames))

    def _frame(self, sweeps):
        tick = (self.first_tick + round(1e6 * self._taken / self._rate_hz)) % 2**32
        self._taken += 1
        self.profiles.append(sweeps.mean(axis=0, keepdims=True) @ [1, 1j])
        info = dict.fromkeys(("data_saturated", "frame_delayed", "calibration_needed"), False)
        info |= {"tick": tick, "temperature": 27, **self.flags}
        data = message(sweeps.tobytes(), result_info=[[info]])
        if self.skip:
            self.skip -= 1
            return b""
        if self.cuts:
            self.cuts -= 1
            return data[:-100] + data[-33:]
        return data
