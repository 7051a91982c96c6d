"""Acconeer's XM125 and its other A121 boards, with the vendor's exploration server on them."""

import logging
import math
from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from drivers.base import DriverError
from drivers.links.ports.local import LocalPort
from drivers.links.rate_check import TOLERANCE
from drivers.links.unclocked.driver import UnclockedDriver
from drivers.links.unclocked.settings import Baud, UnclockedSettings
from drivers.links.unclocked.stamps import Stamps
from drivers.radar import MIN_RATE_HZ, Radar
from firmware_interfaces import a121

log = logging.getLogger(__name__)

# The vendor's client gives the server this long to start afresh.
_AFTER_BREAK_S = 1.0
# Half the kernel's buffer. A full one would make flow control hold the board up.
_GATHERED_BYTES = 2048
_FEWEST_FRAMES = 4


class A121Settings(UnclockedSettings):
    """The defaults are those of the vendor's own breathing application."""

    needs_commands = True

    type: Literal["a121"] = "a121"
    rate_hz: Annotated[float, Field(ge=MIN_RATE_HZ + 1, le=200)] = 20
    """Frames a second to ask for. The frames' own time stamps tell the true rate."""
    measure_s: Annotated[float, Field(ge=0.1, le=60)] = 1
    start_m: Annotated[float, Field(ge=0.1, le=4.5)] = 0.3
    end_m: Annotated[float, Field(ge=0.2, le=4.5)] = 1.5
    step_length: Annotated[int, Field(ge=24, le=96, multiple_of=24)] = 24
    """From one range bin to the next, in units of 2.5 mm."""
    profile: Annotated[int, Field(ge=1, le=5)] = 3
    hwaas: Annotated[int, Field(ge=1, le=511)] = 32
    sweeps_per_frame: Annotated[int, Field(ge=1, le=32)] = 16
    receiver_gain: Annotated[int, Field(ge=0, le=23)] = 16
    baud: Baud | None = None
    """What the link is raised to. By default the board's highest."""
    flow_control: bool = True

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.end_m <= self.start_m:
            raise ValueError(f"end_m is {self.end_m:g}; expected more than start_m")
        return self

    @property
    def subsweep(self) -> dict[str, int]:
        steps = math.ceil((self.end_m - self.start_m) / (self.step_length * a121.POINT_M))
        span = {"start_point": int(self.start_m // a121.POINT_M), "num_points": steps + 1}
        return span | self.model_dump(include={"step_length", "profile", "hwaas", "receiver_gain"})

    def expected_radar(self, point_m: float = a121.POINT_M) -> Radar:
        return Radar(
            kind="profiles",
            rate_hz=self.rate_hz,
            carrier_hz=a121.CARRIER_HZ,
            frame_shape=(1, self.subsweep["num_points"]),
            bin_m=self.step_length * point_m,
            first_bin_m=self.subsweep["start_point"] * point_m,
        )


class A121Driver(UnclockedDriver[A121Settings]):
    settings_type = A121Settings
    _dtype = np.complex64

    def _open(self) -> Radar:
        self._connect(a121.FIRST_BAUD)
        self._decoder = a121.MessageDecoder()
        self._saturated = False
        self._last_tick: int | None = None
        self._logged = ""
        try:
            return self._start()
        except (LookupError, TypeError) as error:
            raise ValueError(f"its replies are not as expected ({error!r})") from error

    def _start(self) -> Radar:
        settings, port = self.settings, self._port
        if isinstance(port, LocalPort):
            port.send_break(settings.flow_control)
            self.stop.wait(_AFTER_BREAK_S)
        info = self._ask(a121.command("get_system_info"), "system_info")["system_info"]
        self._on_close.append(lambda: port.write(a121.command("stop_streaming")))
        if info["sensor"] != "a121":
            raise ValueError(f"expected an A121, found the sensor {info['sensor']!r}")
        sensors = self._ask(a121.command("get_sensor_info"), "sensor_info")["sensor_info"]
        if not (ids := [at + 1 for at, sensor in enumerate(sensors) if sensor["connected"]]):
            raise ValueError("the board finds no sensor: check that it is seated")
        baud = settings.baud or info.get("max_baudrate") or a121.FIRST_BAUD
        if isinstance(port, LocalPort) and baud != a121.FIRST_BAUD:
            self._ask(a121.command("set_uart_baudrate", baudrate=baud), "message")
            port.set_baud(baud)
        frames = settings.rate_hz, settings.sweeps_per_frame, settings.subsweep
        setup = self._ask(a121.setup_command(info["rss_version"], ids[0], *frames), "metadata")
        radar = settings.expected_radar(setup["metadata"][0][0]["base_step_length_m"])
        self._frame_bytes = a121.POINT_BYTES * settings.sweeps_per_frame * radar.frame_shape[1]
        fill_s = _GATHERED_BYTES / self._frame_bytes / settings.rate_hz
        self._longest_gather_s = min(self._longest_gather_s, fill_s)
        port.write(a121.command("start_streaming"))
        rate_hz = info["ticks_per_second"] / self._learn_ticks().step
        if rate_hz < (1 - TOLERANCE) * settings.rate_hz:
            log.warning(
                "%s gives only %.3g frames a second: raise baud, or lower sweeps_per_frame",
                settings.port,
                rate_hz,
            )
        self._begin(self.kept_rate_hz or rate_hz)
        return radar

    def _ask(self, command: bytes, key: str) -> dict[str, Any]:
        """The reply, which is known by a key that it has."""
        self._port.write(command)
        for data in self._listen(self.settings.start_timeout_s):
            for header, _ in self._messages(data):
                if key in header:
                    return header
        raise ValueError(self.silence_hint())

    def _learn_ticks(self) -> Stamps:
        frames: list[a121.Message] = []
        wanted = max(_FEWEST_FRAMES, self.settings.measure_s * self.settings.rate_hz)
        for data in self._listen(self.settings.start_timeout_s + self.settings.measure_s):
            frames += filter(self._is_frame, self._messages(data))
            if len(frames) >= wanted:
                break
        ticks = [frame.header["result_info"][0][0]["tick"] for frame in frames]
        if len(set(ticks)) < _FEWEST_FRAMES:
            raise ValueError(self.silence_hint())
        self._stamps = Stamps.learn(ticks)
        self._take(frames)
        return self._stamps

    def _messages(self, data: bytes) -> list[a121.Message]:
        messages = self._decoder.feed(data)
        for header, _ in messages:
            if header.get("level") == "ERROR":
                self._logged = f" after {header.get('log')!r}"
            if header["status"] == "error":
                raise DriverError(
                    f"the board on {self.settings.port} says {header.get('message')!r}"
                    f"{self._logged}: check the driver's keys, or reset it"
                )
        return messages

    def _is_frame(self, message: a121.Message) -> bool:
        match message.header:
            case {"result_info": [[{"tick": int()}]]}:
                return len(message.payload) == self._frame_bytes
        return False

    def _decode(self, data: bytes) -> None:
        self._take(filter(self._is_frame, self._messages(data)))

    def _take(self, frames: Iterable[a121.Message]) -> None:
        for header, payload in frames:
            info = header["result_info"][0][0]
            step = 0 if self._last_tick is None else info["tick"] - self._last_tick
            lost = self._stamps.missing(0, step % a121.TICK_MODULUS) or 0
            self._last_tick, self._saturated = info["tick"], info.get("data_saturated", False)
            if info.get("calibration_needed"):
                raise DriverError(f"the board on {self.settings.port} asks to be calibrated")
            self._queue.lose(lost + self._saturated)
            if not self._saturated:
                profile = a121.profile_of(payload, self.settings.sweeps_per_frame)
                self._queue.extend(profile[None, None])

    def _diagnose(self, data: bytes) -> tuple[str, str]:
        if self._saturated:
            return "frames that are not saturated", "lower receiver_gain, or move it back"
        cure = "flash that firmware, use an XE125's Enhanced port, and check baud and flow_control"
        return "Acconeer's exploration server", cure
