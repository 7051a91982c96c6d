"""Version 1 of the streaming protocol that the PSoC 6 AI kit speaks over USB serial.

Every message ends in CR LF. A packet is `B`, the channel's digit and a little-endian array. It has
no checksum or counter and may hold CR LF, so it is known only by its two ends and its length.
"""

import json
import math
import re
from collections.abc import Callable
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BaseModel, Field, PositiveInt

from firmware_interfaces.framing import Decoder, Parsed

END = b"\r\n"
# The first line end closes whatever the board has heard before.
ASK_CONFIG = END + b"config?" + END

MAX_CONFIG_BYTES = 16384
MAX_PACKET_VALUES = 1 << 20
# A reply to a command. An error also matches as far as it has come.
_REPLY = re.compile(rb"OK\r\n|ERROR:([ -~]{0,190})(?:\r\n|\r?\Z)")
_OBJECT_START = re.compile(r'\{\s*"')


class _Announced(BaseModel):
    channel: int = Field(ge=1, le=9)
    datatype: Literal["u8", "u16", "u32", "s8", "s16", "s32", "f32", "f64"]
    shape: list[PositiveInt] = Field(min_length=1)
    rates: list[Annotated[float, Field(ge=1e-3, le=1e6)]] = Field(min_length=1)
    timeout_s: float = Field(ge=1e-3, le=1e9)


class Packet(NamedTuple):
    number: int
    """That of its first frame. Lost frames count too."""
    payload: bytes


class Refusal(NamedTuple):
    text: str


class Offer(NamedTuple):
    """The radar stream that a board of either version announces, and how to run it."""

    version: int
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
    decode: Callable[[bytes], list[Packet | Refusal]]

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
            version=1,
            dtype=f"<{radar.datatype[0].replace('s', 'i')}{value_bytes}",
            shape=(values,),
            axes=(0,),
            starts={hz: b"subscribe,%d,%.10g" % (radar.channel, hz) + END for hz in radar.rates},
            stop=b"unsubscribe" + END,
            heartbeat=b"heartbeat" + END,
            heartbeat_timeout_s=radar.timeout_s,
            decode=PacketDecoder(radar.channel, values * value_bytes).feed,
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


class PacketDecoder(Decoder[Packet | Refusal]):
    """The packets of one channel.

    In step, a packet is taken as soon as it ends. After corruption its two ends could be chance
    bytes within others, so the next packet must also begin where it should.
    """

    def __init__(self, channel: int, payload_bytes: int) -> None:
        super().__init__()
        self._marker = b"B%d" % channel
        self.start = re.compile(self._marker + b"|" + _REPLY.pattern)
        self.packet_bytes = len(self._marker) + payload_bytes + len(END)
        self._number = self._explained_bytes = 0

    def _parse(self, buffer: bytes, at: int) -> Parsed[Packet | Refusal]:
        if reply := _REPLY.match(buffer, at):
            if not reply[0].endswith(END):
                return None
            self._explained_bytes += len(reply[0])
            return None if reply[1] is None else Refusal(reply[1].decode().strip()), reply.end()
        skipped_bytes = self._passed + at - self._explained_bytes
        ending = END + self._marker if skipped_bytes else END
        payload_end = at + self.packet_bytes - len(END)
        if not buffer.startswith(ending, payload_end):
            return None if len(buffer) < payload_end + len(ending) else (None, at + 1)
        self._number += 1 + (skipped_bytes and max(1, round(skipped_bytes / self.packet_bytes)))
        self._explained_bytes += skipped_bytes + self.packet_bytes
        payload = buffer[at + len(self._marker) : payload_end]
        return Packet(self._number, payload), at + self.packet_bytes
