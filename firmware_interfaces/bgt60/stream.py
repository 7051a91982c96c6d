"""Version 1 of the streaming protocol that the PSoC 6 AI kit speaks over USB serial.

Every message ends in CR LF. A packet is `B`, the channel's digit and a little-endian array. It has
no checksum or counter and may hold CR LF, so it is known only by its two ends and its length.
"""

import json
import math
import re
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Protocol

from pydantic import BaseModel, Field, PositiveInt

END = b"\r\n"
# The first line end closes whatever the board has heard before.
ASK_CONFIG = END + b"config?" + END

MAX_CONFIG_BYTES = 16384
MAX_PACKET_VALUES = 1 << 20
_MAX_ERROR_BYTES = 200
_OK = b"OK" + END
_ERROR = b"ERROR:"
_ERROR_TEXT = re.compile(rb"ERROR:([ -~]*)\r\n")
_UNFINISHED_ERROR = re.compile(rb"ERROR:[ -~]*\r?")
_OBJECT_START = re.compile(r'\{\s*"')


class _Announced(BaseModel):
    channel: int = Field(ge=1, le=9)
    datatype: Literal["u8", "u16", "u32", "s8", "s16", "s32", "f32", "f64"]
    shape: list[PositiveInt] = Field(min_length=1)
    rates: list[Annotated[float, Field(ge=1e-3, le=1e6)]] = Field(min_length=1)
    timeout_s: float = Field(ge=1e-3, le=1e9)


@dataclass(frozen=True)
class Packet:
    payload: bytes
    """One or more frames."""
    lost_before: int = 0


@dataclass(frozen=True)
class Refusal:
    text: str


class Decoder(Protocol):
    def feed(self, data: bytes) -> list[Packet | Refusal]: ...


@dataclass(frozen=True)
class Offer:
    """The radar stream that a board of either version announces, and how to run it."""

    dtype: str
    """As NumPy names it."""
    shape: tuple[int, ...]
    axes: tuple[int, ...]
    """Those of `shape` in the chip's order: chirp, sample, receiver."""
    starts: dict[float, bytes]
    """The command for each rate in Hz."""
    stop: bytes
    heartbeat: bytes
    heartbeat_timeout_s: float
    decoder: Decoder

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> "Offer":
        """Raises `ValueError` if the reply to `config?` holds no radar that can be read."""
        if (version := config.get("protocol_version")) != 1:
            raise ValueError(f"its JSON is of version {version!r} of the protocol; expected 1")
        try:
            types = [str(sensor["type"]).lower() for sensor in config["sensors"]]
        except (KeyError, TypeError):
            raise ValueError("its list of sensors is malformed") from None
        if "radar" not in types:
            raise ValueError(f"it offers no raw radar, only {types}")
        keys = config["sensors"][types.index("radar")]
        keys["timeout_s"] = config.get("heartbeat_timeout", 5)
        try:
            radar = _Announced.model_validate(keys)
            if (values := math.prod(radar.shape)) > MAX_PACKET_VALUES:
                raise ValueError
        except ValueError:
            raise ValueError(
                f"its radar is announced as {keys}; "
                "expected a channel from 1 to 9, a datatype, a shape, rates and seconds"
            ) from None
        value_bytes = int(radar.datatype[1:]) // 8
        return cls(
            dtype=f"<{radar.datatype[0].replace('s', 'i')}{value_bytes}",
            shape=(values,),
            axes=(0,),
            starts={hz: b"subscribe,%d,%.10g" % (radar.channel, hz) + END for hz in radar.rates},
            stop=b"unsubscribe" + END,
            heartbeat=b"heartbeat" + END,
            heartbeat_timeout_s=radar.timeout_s,
            decoder=PacketDecoder(radar.channel, values * value_bytes),
        )


class ConfigDecoder:
    """Finds the reply to `config?`, which may come after the remains of an earlier stream."""

    def __init__(self) -> None:
        self.pending = b""

    def feed(self, data: bytes) -> dict[str, Any] | None:
        data = self.pending + data
        self.pending = data[-MAX_CONFIG_BYTES:]
        text = data.decode("latin-1")
        for match in _OBJECT_START.finditer(text):
            candidate = text[match.start() : match.start() + MAX_CONFIG_BYTES]
            try:
                config: dict[str, Any] = json.JSONDecoder().raw_decode(candidate)[0]
            except (ValueError, RecursionError):
                continue
            if "protocol_version" in config:
                return config
        return None


class PacketDecoder:
    """The packets of one channel.

    In step, a packet is taken as soon as it ends. After corruption its two ends could be chance
    bytes within others, so the next packet must also begin where it should.
    """

    def __init__(self, channel: int, payload_bytes: int) -> None:
        self._marker = b"B%d" % channel
        self._starts = re.compile(b"|".join((self._marker, _ERROR, _OK)))
        self.packet_bytes = len(self._marker) + payload_bytes + len(END)
        self._skipped_bytes = 0
        self.pending = bytearray()

    def feed(self, data: bytes) -> list[Packet | Refusal]:
        self.pending += data
        events: list[Packet | Refusal] = []
        while match := self._starts.search(self.pending):
            start = match[0]
            self._skip(match.start())
            if start == _OK:
                del self.pending[: len(_OK)]
            elif not (self._take_error if start == _ERROR else self._take_packet)(events):
                return events
        # The tail may be the first part of a start.
        self._skip(max(0, len(self.pending) - len(_ERROR)))
        return events

    def _take_packet(self, events: list[Packet | Refusal]) -> bool:
        """Take or reject the packet at the front. Return False if that needs more bytes."""
        ending = END + self._marker if self._skipped_bytes else END
        payload_end = self.packet_bytes - len(END)
        if len(self.pending) < payload_end + len(ending):
            return False
        if self.pending.startswith(ending, payload_end):
            payload = bytes(self.pending[len(self._marker) : payload_end])
            lost = self._skipped_bytes and max(1, round(self._skipped_bytes / self.packet_bytes))
            events.append(Packet(payload, lost))
            self._skipped_bytes = 0
            del self.pending[: self.packet_bytes]
        else:
            self._skip(1)
        return True

    def _take_error(self, events: list[Packet | Refusal]) -> bool:
        line = bytes(self.pending[:_MAX_ERROR_BYTES])
        if match := _ERROR_TEXT.match(line):
            events.append(Refusal(match[1].decode().strip()))
            del self.pending[: match.end()]
        elif len(line) < _MAX_ERROR_BYTES and _UNFINISHED_ERROR.fullmatch(line):
            return False
        else:
            self._skip(1)
        return True

    def _skip(self, count: int) -> None:
        self._skipped_bytes += count
        del self.pending[:count]
