"""The exploration server of Acconeer's A121 boards, as its open client speaks to it.

A message is a line of JSON, then `payload_size` bytes if it has that key. There is no checksum.
"""

import json
import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_interfaces.framing import Decoder, Parsed

CARRIER_HZ = 60.5e9
POINT_M = 0.0025
"""The unit of distance, roughly. A board tells the exact one."""
FIRST_BAUD = 115_200
TICK_MODULUS = 1 << 32
POINT_BYTES = 4

_MAX_HEADER_BYTES = 8192
_MAX_PAYLOAD_BYTES = 4096 * POINT_BYTES


class Message(NamedTuple):
    header: dict[str, Any]
    payload: bytes


def command(name: str, **fields: object) -> bytes:
    return json.dumps({"cmd": name, **fields}, separators=(",", ":")).encode() + b"\n"


def setup_command(
    version: str, sensor_id: int, rate_hz: float, sweeps: int, subsweep: dict[str, int]
) -> bytes:
    """`subsweep` is in the server's own names, and `version` is its `rss_version`."""
    fixed = {"enable_tx": True, "enable_loopback": False, "phase_enhancement": False}
    if [int(part) for part in re.findall(r"\d+", version)[1:4]] > [1, 9, 0]:
        fixed["iq_imbalance_compensation"] = False
    config = {
        "sweep_rate": 0.0,
        "frame_rate": rate_hz,
        "continuous_sweep_mode": False,
        "double_buffering": False,
        "inter_frame_idle_state": "deep_sleep",
        "inter_sweep_idle_state": "ready",
        "sweeps_per_frame": sweeps,
        "subsweeps": [{**subsweep, **fixed, "prf": "15_6_MHz"}],
    }
    return command("setup", groups=[[{"sensor_id": sensor_id, "config": config}]])


def profile_of(payload: bytes, sweeps: int) -> NDArray[np.complex64]:
    """The sweeps of a frame take milliseconds, so their mean is one quieter profile."""
    total = np.frombuffer(payload, "<i2").reshape(sweeps, -1).sum(axis=0, dtype=np.float32)
    return np.asarray(total / sweeps).view(np.complex64)


class MessageDecoder(Decoder[Message]):
    """A payload counts as whole only once the next message begins where it should."""

    start = re.compile(rb'\{[" ]')

    def _parse(self, buffer: bytes, at: int) -> Parsed[Message]:
        first = buffer.find(b"\n", at, at + _MAX_HEADER_BYTES) + 1
        if not first and len(buffer) < at + _MAX_HEADER_BYTES:
            return None
        try:
            header = json.loads(buffer[at:first].decode("latin-1"))
        except (ValueError, RecursionError):
            return None, at + 1
        size = header.get("payload_size", 0)
        if not ("status" in header and isinstance(size, int) and 0 <= size <= _MAX_PAYLOAD_BYTES):
            return None, at + 1
        if size and not self.start.match(buffer, first + size):
            return None if len(buffer) < first + size + 2 else (None, first)
        return Message(header, buffer[first : first + size]), first + size
