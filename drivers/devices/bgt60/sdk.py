"""Infineon's DEMO BGT60TR13C board, through the user's own copy of `ifxradarsdk`.

The library runs in a child process: it is native code that can block or crash, and its wheel may
need another Python or architecture than ours.
"""

import json
import os
import selectors
import subprocess
import sys
import threading
import time
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PositiveFloat

from drivers.base import READ_TIMEOUT_S, Block, DeviceLostError, DeviceUnavailableError, Driver
from drivers.devices.bgt60.common import BATCH_S, ChirpSettings, rest_s
from drivers.links.gaps import Gaps
from drivers.radar import Radar
from firmware_interfaces.bgt60.registers import LOWPASS_HZ
from firmware_interfaces.bgt60.samples import Frames
from firmware_interfaces.bgt60.sdk_pipe import Notice, PipeDecoder

_CHILD = Path(__file__).with_name("sdk_child.py")
# Longer than the child allows itself for closing, and shorter than the daemon allows us.
_EXIT_S = 0.7
_PIPE_BYTES = 1 << 16
_LAST_WORDS_BYTES = 300
# Noise makes every true frame differ from the last, so this long a run of copies is a hang.
_FROZEN_S = 1.0


class Bgt60SdkSettings(ChirpSettings):
    type: Literal["bgt60_sdk"] = "bgt60_sdk"
    port: Annotated[str, Field(pattern=r"^/[^\x00]+$")]
    """Required, because without it the library probes every port and the network."""
    python: Annotated[str, Field(min_length=1)] | None = None
    """The interpreter that has `ifxradarsdk`. By default our own."""
    start_timeout_s: PositiveFloat = 30

    @property
    def claims(self) -> str:
        return os.path.realpath(self.port)

    def make_request(self) -> dict[str, Any]:
        """What the child is to do, in the library's own names."""
        return {
            "port": self.claims,  # the library may not follow udev's links
            "shape": self.frame_shape,
            "frames_per_flush": max(1, int(BATCH_S * self.rate_hz)),
            "sequence": {
                "frame_repetition_time_s": 1 / self.rate_hz,
                "chirp_repetition_time_s": self.wanted_chirp_period_s,
                "num_chirps": self.chirps,
                "tdm_mimo": False,
            },
            "chirp": {
                "start_frequency_Hz": self.start_hz,
                "end_frequency_Hz": self.end_hz,
                # The exact rate, so that the library cannot round to another divider than we do.
                "sample_rate_Hz": self.make_sequence().ramp.adc_rate_hz,
                "num_samples": self.samples,
                "rx_mask": self.make_analog().receiver_mask,
                "tx_mask": 1,
                "tx_power_level": self.tx_power,
                "lp_cutoff_Hz": LOWPASS_HZ,
                "hp_cutoff_Hz": self.highpass_hz,
                "if_gain_dB": self.gain_db,
            },
        }


class _Child:
    """The process and its pipes."""

    def __init__(self, python: str, request: dict[str, Any]) -> None:
        # Our own variables can hold the broker's password.
        environment = {k: v for k, v in os.environ.items() if not k.upper().startswith("VITALD_")}
        try:
            self._process = subprocess.Popen(
                [python, _CHILD, json.dumps(request)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                env=environment,
                start_new_session=True,  # Ctrl-C is for the daemon, which then ends the child
            )
        except (OSError, ValueError) as error:
            raise DeviceUnavailableError(
                f"cannot run {python} ({error}): set python to an interpreter that has ifxradarsdk"
            ) from error
        self._last_words = b""
        self._selector = selectors.PollSelector()
        for pipe in (self._process.stdout, self._process.stderr):
            assert pipe is not None
            self._selector.register(pipe, selectors.EVENT_READ)

    def read(self, timeout_s: float) -> bytes:
        """What it has printed, if anything. Raises `DeviceLostError` once it has ended."""
        output, ended = b"", False
        for key, _ in self._selector.select(timeout_s):
            data = os.read(key.fd, _PIPE_BYTES)
            if key.fileobj is self._process.stdout:
                output, ended = data, not data
            elif data:
                self._last_words = (self._last_words + data)[-_LAST_WORDS_BYTES:]
            else:
                self._selector.unregister(key.fileobj)
        if ended:
            self.close()
            words = " ".join(self._last_words.decode(errors="replace").split())
            raise DeviceLostError(
                f"the process that runs ifxradarsdk ended with status {self._process.returncode} "
                f"({words or 'no message'}): check that the library suits this Python and machine"
            )
        return output

    def close(self) -> None:
        process = self._process
        for pipe in (process.stdin, process.stdout, process.stderr):
            assert pipe is not None
            pipe.close()
        with suppress(subprocess.TimeoutExpired):
            process.wait(_EXIT_S)
        process.kill()
        with suppress(subprocess.TimeoutExpired):
            process.wait(_EXIT_S)


class Bgt60SdkDriver(Driver[Bgt60SdkSettings]):
    settings_type = Bgt60SdkSettings

    def __init__(self, settings: Bgt60SdkSettings, stop: threading.Event | None = None) -> None:
        super().__init__(settings, stop)
        self._child: _Child | None = None
        self._python = settings.python or sys.executable

    def _open(self) -> Radar:
        settings = self.settings
        radar = settings.make_radar(rails=(-1, 1))
        self._decoder = PipeDecoder(settings.frame_shape)
        self._events: deque[Frames | Notice] = deque()
        self._gaps = Gaps(
            f"the board on {settings.port}",
            radar.rate_hz,
            "lower rate_hz or chirps, or use another USB port or cable",
        )
        self._last_frame = b""
        self._copies = 0
        self._rate_hz = radar.rate_hz
        self._pipe_s = _PIPE_BYTES / self._decoder.frame_line_bytes / radar.rate_hz
        self._rest_until_s = 0.0
        self._child = _Child(self._python, settings.make_request())
        self._await_ready()
        return radar

    def read(self) -> Block | None:
        deadline_s = time.monotonic() + READ_TIMEOUT_S
        while not (frames := self._take_frames()):
            now_s = time.monotonic()
            if now_s >= deadline_s or self.stop.wait(max(0, self._rest_until_s - now_s)):
                return None
            self._receive(deadline_s - time.monotonic())
        now_s = time.monotonic()
        block = self._block(np.concatenate(frames), self._gaps.lost_before(len(frames), now_s))
        if len(frames) / self._rate_hz < self._pipe_s / 2:
            self._rest_until_s = now_s + rest_s(block.end, self._rate_hz, self._pipe_s)
        return block

    def close(self) -> None:
        if self._child is not None:
            self._child.close()
            self._child = None

    def silence_hint(self) -> str:
        return "ifxradarsdk gives no frames: unplug the board and plug it in again"

    def _await_ready(self) -> None:
        deadline_s = time.monotonic() + self.settings.start_timeout_s
        while time.monotonic() < deadline_s:
            self._heed_stop()
            self._receive(READ_TIMEOUT_S)
            while self._events:
                event = self._events.popleft()
                if isinstance(event, Notice) and event.kind == "ready":
                    return
                if isinstance(event, Notice) and event.kind == "failed":
                    raise DeviceUnavailableError(self._explain(event))
        raise DeviceUnavailableError(
            f"ifxradarsdk has not opened {self.settings.port} after "
            f"{self.settings.start_timeout_s:g} s: plug the board in again, "
            "or raise start_timeout_s"
        )

    def _receive(self, timeout_s: float) -> None:
        assert self._child is not None
        self._events += self._decoder.feed(self._child.read(timeout_s))

    def _take_frames(self) -> list[Frames]:
        """The next unbroken run among the events."""
        frames: list[Frames] = []
        while self._events:
            event = self._events[0]
            if not isinstance(event, Notice) and (raw := event.tobytes()) != self._last_frame:
                self._last_frame, self._copies = raw, 0
                frames.append(event)
            elif frames:
                break
            elif isinstance(event, Notice):
                self._heed(event)
            else:
                self._drop_copy()
            self._events.popleft()
        return frames

    def _heed(self, notice: Notice) -> None:
        if notice.kind == "failed":
            raise DeviceLostError(self._explain(notice))
        if notice.error == "ErrorTimeout":
            self._gaps.interrupt()
        elif notice.kind != "ready":
            self._gaps.fault(notice.error or "a garbled line from the child process")

    def _drop_copy(self) -> None:
        self._gaps.interrupt()
        self._copies += 1
        if self._copies >= _FROZEN_S * self.settings.rate_hz:
            raise DeviceLostError(
                f"expected fresh frames from the board on {self.settings.port}, but one came "
                f"{self._copies + 1} times over: unplug the board and plug it in again"
            )

    def _explain(self, failure: Notice) -> str:
        port = self.settings.port
        found = f"{failure.error}: {failure.text}" if failure.text else failure.error
        if failure.error == "ImportError":
            return (
                f"{self._python} cannot load ifxradarsdk ({failure.text}): install the wheel from "
                "Infineon's Radar Development Kit, and set python to the interpreter that has it"
            )
        if not os.access(port, os.F_OK):
            cure = "there is no such port; plug the board in, or run `vitald doctor` to find it"
        elif not os.access(port, os.R_OK | os.W_OK):
            cure = "add the user to the group dialout and log in again, or install the udev rules"
        else:
            cure = "check the cable, and stop other users of the port, such as ModemManager"
        return f"expected a DEMO BGT60TR13C on {port}, but ifxradarsdk reports {found}: {cure}"
