"""Version 2 of the AI kit's protocol, which is Infineon's Tensor Streaming Protocol.

Protobuf messages, each after its length. The few that are needed are known here by their field
numbers. Nothing marks a message's start, but it has one field, so two lengths must agree.
"""

import math
import re
import struct
from collections import defaultdict
from contextlib import suppress
from typing import Any, TypeAlias

from firmware_interfaces.bgt60.stream import MAX_PACKET_VALUES, Offer, Packet, Refusal
from firmware_interfaces.framing import Decoder, Parsed

Fields: TypeAlias = defaultdict[int, list[Any]]

CAPABILITIES, CONFIGURATION, _ERROR, _DATA = 1, 2, 3, 4
_START, _STOP, _WATCHDOG = 3, 4, 5
_ALL_DEVICES = 1  # −1, as a signed field encodes it
# A reply repeats this, which tells it from chance bytes in the remains of an earlier stream.
_TAG = 99
_TAG_FIELDS = {CAPABILITIES: 2, CONFIGURATION: 6}
_SENSOR, _OUTPUT, _FAILED = 1, 2, 3
# The last six are fixed-point types, whose scale matters to no rate.
_DTYPES = dict(
    enumerate(("u1", "i1", "u2", "i2", "u4", "i4", "f4", "f8", *("i1", "i2", "i4") * 2), 1)
)
_FEWEST_VALUES = 8
_AXIS_NAMES = ("chirp", "sample", "rx|receiver|antenna")
_HEADER = re.compile(rb"[\x80-\xff]{0,2}[\0-\x7f][\x0a\x12\x1a\x22\x2a][\x80-\xff]{0,2}[\0-\x7f]")
_HEADER_BYTES = 7


def _request(kind: int, fields: dict[int, int]) -> bytes:
    """For values under 128, which take one byte each."""
    body = bytes(byte for number, value in fields.items() for byte in (number << 3, value))
    return bytes([len(body) + 2, kind << 3 | 2, len(body)]) + body


_STOP_ALL = _request(_STOP, {1: _ALL_DEVICES})
ASK_CAPABILITIES = _STOP_ALL + _request(CAPABILITIES, {1: _ALL_DEVICES, 2: _TAG})


def ask_configuration(device: int) -> bytes:
    """It changes no option, so the board keeps its own."""
    return _request(CONFIGURATION, {1: device, 3: _TAG})


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for count, byte in enumerate(data[at : at + 10]):
        value |= (byte & 127) << 7 * count
        if byte < 128:
            return value, at + count + 1
    raise ValueError("its reply is no protobuf message")


def _fields(data: bytes) -> Fields:
    fields: Fields = defaultdict(list)
    at = 0
    while at < len(data):
        key, at = _varint(data, at)
        size, at = _varint(data, at) if key & 7 in (0, 2) else (4 if key & 7 == 5 else 8, at)
        fields[key >> 3].append(data[at : at + size] if key & 7 else size)
        at += size if key & 7 else 0
    return fields


def _int(fields: Fields, number: int) -> int:
    return next((value for value in fields[number] if isinstance(value, int)), 0)


def _bytes(fields: Fields, number: int) -> bytes:
    return next((value for value in fields[number] if isinstance(value, bytes)), b"")


def _text(fields: Fields, number: int) -> str:
    return _bytes(fields, number).decode(errors="replace")


def _parts(fields: Fields, number: int) -> list[Fields]:
    return [_fields(value) for value in fields[number] if isinstance(value, bytes)]


class MessageDecoder(Decoder[tuple[int, Fields]]):
    """Gives each response's kind and fields.

    Data has no checksum, so it counts as whole only once the next message begins where it should.
    """

    start = _HEADER

    def _parse(self, buffer: bytes, at: int) -> Parsed[tuple[int, Fields]]:
        kind, first, end = _bounds(buffer, at)
        if kind and len(buffer) < end + _HEADER_BYTES * (kind == _DATA):
            return None
        if kind and (kind != _DATA or _bounds(buffer, end)[0]):
            with suppress(ValueError):
                fields = _fields(buffer[first:end])
                if kind not in _TAG_FIELDS or _int(fields, _TAG_FIELDS[kind]) == _TAG:
                    return (kind, fields), end
        return None, at + 1


def _bounds(buffer: bytes, at: int) -> tuple[int, int, int]:
    """The kind of the message that begins here, or 0, and where its fields start and end."""
    if not _HEADER.match(buffer, at):
        return 0, at, at
    outer, key_at = _varint(buffer, at)
    inner, start = _varint(buffer, key_at + 1)
    return (buffer[key_at] >> 3) * (key_at + outer == start + inner), start, start + inner


class Board:
    """The reply to `ASK_CAPABILITIES`. Raises `ValueError` if it has no radar."""

    def __init__(self, capabilities: Fields) -> None:
        board = _fields(_bytes(capabilities, 1))
        self._timeout_s = _int(board, 5) / 1000 or math.inf
        devices = _parts(board, 6)
        offers = (
            f"{_text(device, 2)!r} {[_sizes(stream) for stream in _parts(device, 6)]}"
            for device in devices
        )
        self._no_radar = f"it offers no raw radar, only {', '.join(offers) or 'nothing'}"
        for device in devices:
            named = re.search("radar|bgt60", _text(device, 2) + _text(device, 3), re.IGNORECASE)
            if named and _int(device, 4) == _SENSOR and _int(device, 1) < 128:
                self.radar_id = _int(device, 1)
                return
        raise ValueError(self._no_radar)

    def offer(self, configuration: Fields) -> Offer:
        """From the reply to `ask_configuration`."""
        if _int(configuration, 4) == _FAILED:
            raise ValueError(f"its radar has failed: {_text(configuration, 5)!r}")
        for index, stream in enumerate(_parts(configuration, 3)):
            (rate_hz,) = struct.unpack("<f", _bytes(stream, 5).ljust(4, b"\0")[:4])
            sizes, dtype = _sizes(stream), _DTYPES.get(_int(stream, 3))
            fits = _FEWEST_VALUES <= math.prod(sizes) <= MAX_PACKET_VALUES
            if _int(stream, 2) == _OUTPUT and dtype and fits and rate_hz > 0:
                named = [(_text(axis, 1).lower(), _int(axis, 2)) for axis in _parts(stream, 4)]
                axes = [(name, size) for name, size in named if size > 1 or "chirp" in name]
                frame_bytes = math.prod(sizes) * int(dtype[-1])
                return Offer(
                    version=2,
                    dtype="<" + dtype,
                    shape=tuple(size for _, size in axes),
                    axes=_in_chip_order([name for name, _ in axes]),
                    starts={rate_hz: _request(_START, {1: self.radar_id})},
                    stop=_STOP_ALL,
                    heartbeat=_request(_WATCHDOG, {}),
                    heartbeat_timeout_s=self._timeout_s,
                    decode=ChunkDecoder(self.radar_id, index, frame_bytes).feed,
                )
        raise ValueError(self._no_radar)


def _sizes(stream: Fields) -> list[int]:
    return [_int(axis, 2) for axis in _parts(stream, 4)]


def _in_chip_order(names: list[str]) -> tuple[int, ...]:
    """The axes as chirp, sample and receiver if their names say so, and otherwise as they are."""
    found = [at for role in _AXIS_NAMES for at, name in enumerate(names) if re.match(role, name)]
    return tuple(found if len(found) == len(names) else range(len(names)))


class ChunkDecoder:
    """The frames of one stream."""

    def __init__(self, device: int, stream: int, frame_bytes: int) -> None:
        self._source = device, stream
        self._frame_bytes = frame_bytes
        self._messages = MessageDecoder()

    def feed(self, data: bytes) -> list[Packet | Refusal]:
        events: list[Packet | Refusal] = []
        for kind, fields in self._messages.feed(data):
            if kind == _ERROR and re.fullmatch("[ -~]{4,}", text := _text(fields, 1)):
                events.append(Refusal(text))
            elif kind == _DATA and (_int(fields, 1), _int(fields, 2)) == self._source:
                payload = _bytes(fields, 5)
                if payload and len(payload) == _int(fields, 3) * self._frame_bytes:
                    events.append(Packet(_int(fields, 4), payload))
        return events
