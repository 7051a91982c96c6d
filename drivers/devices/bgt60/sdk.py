"""Infineon's DEMO BGT60TR13C board, through the user's own copy of `ifxradarsdk`.

The library runs in a child process: it is native code that can block or crash, and its wheel may
need another Python or architecture than ours.
"""

import base64
import json
import os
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

from drivers.base import READ_TIMEOUT_S, Block, Driver, DriverError, explained, turns
from drivers.devices.bgt60.common import BATCH_S, ChirpSettings
from drivers.links.gaps import Gaps
from drivers.links.ports.base import receive
from drivers.radar import Radar
from firmware_interfaces.bgt60.registers import LOWPASS_HZ

_CHILD = Path(__file__).with_name("sdk_child.py")
# Longer than the child allows itself for closing, and shorter than the daemon allows us.
_EXIT_S = 0.7
_LAST_WORDS_BYTES = 300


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
                "rx_mask": self.receiver_mask,
                "tx_mask": 1,
                "tx_power_level": self.tx_power,
                "lp_cutoff_Hz": LOWPASS_HZ,
                "hp_cutoff_Hz": self.highpass_hz,
                "if_gain_dB": self.gain_db,
            },
        }


class _Child:
    """The process, and the lines that it prints."""

    def __init__(self, python: str, request: dict[str, Any]) -> None:
        # Our own variables can hold the broker's password.
        environment = {k: v for k, v in os.environ.items() if not k.upper().startswith("VITALD_")}
        cure = "set python to an interpreter that has ifxradarsdk"
        with explained(f"cannot run {python}", cure, (OSError, ValueError)):
            self._process: Any = subprocess.Popen(
                [python, _CHILD, json.dumps(request)],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                env=environment,
                start_new_session=True,  # Ctrl-C is for the daemon, which then ends the child
            )
        self._lines: deque[bytes] = deque()
        self._partial = self._last_words = b""
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def next_line(self) -> tuple[str, str]:
        """Its first word and the rest, which are empty if none comes in time."""
        if not self._lines:
            *lines, self._partial = (self._partial + self._read()).split(b"\n")
            self._lines += lines or [b""]
        kind, _, rest = self._lines.popleft().decode(errors="replace").partition(" ")
        return kind, rest

    def close(self) -> None:
        self._process.stdin.close()
        self._process.stdout.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_EXIT_S)
        self._process.kill()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_EXIT_S)

    def _listen(self) -> None:
        with self._process.stderr as pipe:
            while data := pipe.read(1 << 16):
                self._last_words = (self._last_words + data)[-_LAST_WORDS_BYTES:]

    def _read(self) -> bytes:
        with suppress(OSError, ValueError):
            return receive(self._process.stdout.fileno(), READ_TIMEOUT_S)
        self.close()
        self._listener.join(_EXIT_S)
        words = " ".join(self._last_words.decode(errors="replace").split())
        raise DriverError(
            f"the process that runs ifxradarsdk ended with status {self._process.returncode} "
            f"({words or 'no message'}): check that the library suits this Python and machine"
        )


class Bgt60SdkDriver(Driver[Bgt60SdkSettings]):
    settings_type = Bgt60SdkSettings

    def _open(self) -> Radar:
        settings = self.settings
        radar = settings.expected_radar(rails=(-1, 1))
        cure = "lower rate_hz or chirps, or use another USB port or cable"
        self._gaps = Gaps(f"the board on {settings.port}", radar.rate_hz, cure)
        self._last_frame = ""
        self._child = _Child(settings.python or sys.executable, settings.make_request())
        self._on_close.append(self._child.close)
        for _ in turns(settings.start_timeout_s, self.stop):
            if self._next_line()[0] == "ready":
                return radar
        raise DriverError(
            f"ifxradarsdk has not opened {settings.port} after {settings.start_timeout_s:g} s: "
            "plug the board in again, or raise start_timeout_s"
        )

    def read(self) -> Block | None:
        match self._next_line():
            # Noise makes every true frame differ from the last, so a copy is as good as none.
            case ("frame", self._last_frame) | ("gap", "ErrorTimeout"):
                self._gaps.interrupt()
            case "frame", text:
                self._last_frame = text
                frame = np.frombuffer(base64.b64decode(text), "<f4")
                lost = self._gaps.lost_before(1, time.monotonic())
                return self._block(frame.reshape(1, *self.settings.frame_shape), lost)
            case "gap", error:
                self._gaps.fault(error)
        return None

    def silence_hint(self) -> str:
        return "ifxradarsdk gives no fresh frames: unplug the board and plug it in again"

    def _next_line(self) -> tuple[str, str]:
        kind, rest = self._child.next_line()
        if kind == "failed":
            raise DriverError(self._explain(rest))
        return kind, rest

    def _explain(self, found: str) -> str:
        port, python = self.settings.port, self.settings.python or sys.executable
        if found.startswith("ImportError"):
            return (
                f"{python} cannot load ifxradarsdk ({found}): install the wheel from "
                "Infineon's Radar Development Kit, and set python to the interpreter that has it"
            )
        if not os.access(port, os.F_OK):
            cure = "there is no such port; plug the board in, or run `vitald doctor` to find it"
        elif not os.access(port, os.R_OK | os.W_OK):
            cure = "add the user to the group dialout and log in again, or install the udev rules"
        else:
            cure = "check the cable, and stop other users of the port, such as ModemManager"
        return f"expected a DEMO BGT60TR13C on {port}, but ifxradarsdk reports {found}: {cure}"
