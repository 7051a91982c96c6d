"""vitald's own framing for a MIMO radar's sweeps, which docs/hardware/sweep_socket.md defines."""

import math
import struct
import zlib
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, ValidationError

MAGIC = b"VSW1"

_HEADER = struct.Struct("<4sIII")
_CHECK = struct.Struct("<I")
_DESCRIPTION, _SWEEP = 1, 2
_MOST_JSON_BYTES = 1 << 20


class Description(BaseModel):
    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False)

    fs: float
    freqs_hz: tuple[float, ...] = Field(min_length=1)
    tx_m: tuple[tuple[float, float, float], ...] = Field(min_length=1)
    rx_m: tuple[tuple[float, float, float], ...] = Field(min_length=1)
    carrier_hz: float | None = None
    wall_thickness_m: float | None = None
    wall_permittivity: float | None = None

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.tx_m), len(self.rx_m), len(self.freqs_hz)


class Sweep(NamedTuple):
    number: int
    values: NDArray[np.complex64]


class SweepDecoder:
    """Give it bytes as they come, and ask for messages until it has none."""

    def __init__(self) -> None:
        self._pending = bytearray()
        self._description: Description | None = None

    def next_message(self, data: bytes = b"") -> Description | Sweep | None:
        """None if more bytes are needed. A `ValueError` is final: nothing after it is trusted."""
        self._pending += data
        if not MAGIC.startswith(start := bytes(self._pending[: len(MAGIC)])):
            raise ValueError(f"a message starts with {MAGIC!r}, not {start!r}")
        if len(self._pending) < _HEADER.size:
            return None
        _, kind, number, length = _HEADER.unpack_from(self._pending)
        self._check_header(kind, length)
        end = _HEADER.size + length
        if len(self._pending) < end + _CHECK.size:
            return None
        payload = self._pending[_HEADER.size : end]
        if zlib.crc32(payload) != _CHECK.unpack_from(self._pending, end)[0]:
            raise ValueError("a message does not match its CRC-32")
        del self._pending[: end + _CHECK.size]
        if kind == _SWEEP and self._description:
            return Sweep(number, np.frombuffer(payload, "<c8").reshape(self._description.shape))
        self._description = _describe(payload)
        return self._description

    def _check_header(self, kind: int, length: int) -> None:
        if kind == _DESCRIPTION:
            if length > _MOST_JSON_BYTES:
                raise ValueError(f"a description has at most {_MOST_JSON_BYTES} bytes")
        elif kind != _SWEEP:
            raise ValueError(f"a message is of kind {_DESCRIPTION} or {_SWEEP}, not {kind}")
        elif self._description is None:
            raise ValueError("a sweep came before the description")
        elif length != (expected := 8 * math.prod(self._description.shape)):
            raise ValueError(
                f"a sweep of {self._description.shape} float32 pairs has {expected} bytes, "
                f"not {length}"
            )


def _describe(payload: bytearray) -> Description:
    try:
        return Description.model_validate_json(payload)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"])) or "text"
        raise ValueError(f"the description's {key} is wrong: {first['msg']}") from None
