"""Simulated people as their radars would send them, and vitald's code that decodes that.

The bytes are made beforehand and come in the portions that the drivers ask for. Only the system
calls that would fetch them are left out.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import MagicMock, patch

import numpy as np

from drivers.base import Block, Driver, EndOfStream, Samples
from drivers.devices.a121 import A121Driver, A121Settings
from drivers.devices.bgt60.stream import Bgt60StreamDriver, Bgt60StreamSettings
from drivers.devices.serial_adc.driver import SerialAdcDriver, SerialAdcSettings
from drivers.devices.soundcard import SoundcardDriver, SoundcardSettings
from drivers.radar import Radar
from drivers.simulator import Simulation
from drivers.simulator.presets import PRESETS, RADARS
from firmware_interfaces.bgt60.samples import MAX_CODE, packed_size, to_frames, unpack
from firmware_interfaces.framing import Cutter
from tests.emulators.a121 import A121Board
from tests.emulators.bgt60_tensor_stream import Psoc6KitV2
from tests.emulators.person import seated_person
from tests.emulators.serial_adc import SAMPLES_PER_FRAME, binary_frame
from tests.emulators.soundcard import Card

CW_RATE_HZ = 1000
_READS_PER_S = 10


@dataclass(frozen=True)
class Wire:
    simulation: Simulation
    radar: Radar
    blocks: Iterator[Block]
    """Decodes as it is iterated."""
    simulates: bool = False
    """Whether iterating simulates instead, which is then no part of the cost."""


def cw_binary(duration_s: int) -> Wire:
    def encode(codes: list[list[int]]) -> bytes:
        starts = range(0, len(codes), SAMPLES_PER_FRAME)
        return b"".join(binary_frame(n, codes[n : n + SAMPLES_PER_FRAME]) for n in starts)

    return _serial(duration_s, encode)


def cw_text(duration_s: int) -> Wire:
    return _serial(duration_s, lambda codes: b"".join(b"%d,%d\r\n" % (i, q) for i, q in codes))


def st100(duration_s: int) -> Wire:
    card = Card()
    sounddevice = MagicMock()
    listed = {"name": card.name, "max_input_channels": 2, "default_samplerate": 44100}
    sounddevice.query_devices.return_value = [listed]
    driver = SoundcardDriver(SoundcardSettings(device=card.name, channel="both"))
    with patch.dict(sys.modules, sounddevice=sounddevice):
        radar = driver.open()
    stream = sounddevice.InputStream.call_args.kwargs
    size, status = stream["blocksize"], SimpleNamespace(input_overflow=False)
    buffers = [card.record(size) for _ in range(duration_s * stream["samplerate"] // size)]

    def blocks() -> Iterator[Block]:
        for buffer in buffers:
            stream["callback"](buffer, size, None, status)
            if block := driver.read():
                yield block

    return Wire(card.simulation, radar, blocks())


def bgt60(duration_s: int) -> Wire:
    radar = RADARS["fmcw"]
    simulation = Simulation(PRESETS["fmcw"].scene, radar)
    frames = simulation.read_seconds(duration_s)
    codes = np.rint(MAX_CODE * (0.5 + 0.45 * frames / abs(frames).max())).astype(np.uint32)
    # As the FIFO holds them: the receiver changes fastest, and two samples fill three bytes.
    first, second = codes.transpose(0, 2, 3, 1).reshape(-1, 2).T
    packed = (first << 12 | second).astype(">u4").view(np.uint8).reshape(-1, 4)[:, 1:].tobytes()
    wholes = map(Cutter(packed_size(frames[0].size)).feed, _portions(packed, duration_s))
    decoded = (to_frames(unpack(whole), radar.frame_shape) for whole in wholes)
    return Wire(simulation, radar, _numbered(decoded))


def a121(duration_s: int) -> Wire:
    board = A121Board(Path())
    port = _AnsweringPort(board, lambda: board.next_frames(20 * duration_s), duration_s)
    radar, blocks = _opened(A121Driver(A121Settings(port="recorded")), port)
    return Wire(board.simulation, radar, blocks)


def ai_kit(duration_s: int) -> Wire:
    kit = Psoc6KitV2(Path())
    chunks = (kit.next_chunk() for _ in range(16 * duration_s))
    port = _AnsweringPort(kit, lambda: b"".join(chunks), duration_s)
    radar, blocks = _opened(
        Bgt60StreamDriver(Bgt60StreamSettings(port="recorded", rate_hz=16)), port
    )
    return Wire(kit.simulation, radar, blocks)


def through_wall(duration_s: int) -> Wire:
    """No wire, and each second is simulated when it is due: all of them would fill a Pi."""
    simulation = Simulation(PRESETS["through_wall"].scene, RADARS["mimo"])
    seconds = (simulation.read_seconds(1) for _ in range(duration_s))
    return Wire(simulation, simulation.radar, _numbered(seconds), simulates=True)


def _serial(duration_s: int, encode: Callable[[list[list[int]]], bytes]) -> Wire:
    simulation = seated_person(CW_RATE_HZ)
    codes = np.rint(2048 + 400 * simulation.read_seconds(duration_s)).astype(int)
    port = _RecordedPort(encode(codes.tolist()), duration_s)
    driver = SerialAdcDriver(SerialAdcSettings(port="recorded", rate_hz=CW_RATE_HZ, adc_bits=12))
    return Wire(simulation, *_opened(driver, port))


def _opened(driver: Driver, port: "_RecordedPort") -> tuple[Radar, Iterator[Block]]:
    with patch("drivers.links.unclocked.driver.open_port", return_value=port):
        radar = driver.open()

    def blocks() -> Iterator[Block]:
        with suppress(EndOfStream):
            while True:
                if block := driver.read():
                    yield block

    return radar, blocks()


class _RecordedPort:
    def __init__(self, data: bytes, duration_s: int) -> None:
        self._data, self._bytes_per_s, self._position = data, len(data) / duration_s, 0

    def read(self, gather_s: float) -> bytes:
        first = self._position
        self._position += round(gather_s * self._bytes_per_s)
        if first >= len(self._data):
            raise EndOfStream
        return self._data[first : self._position]

    def close(self) -> None:
        """Holds nothing."""


class _AnsweringPort(_RecordedPort):
    """An emulator answers the commands. Once it streams, `record` makes all of its bytes."""

    def __init__(self, device, record: Callable[[], bytes], duration_s: int) -> None:
        super().__init__(b"", duration_s)
        self._device, self._record, self._duration_s = device, record, duration_s
        self._replies: list[bytes] = []
        device.send = self._replies.append

    def write(self, data: bytes) -> None:
        self._device.receive(data)
        if self._device.streaming:
            super().__init__(self._record(), self._duration_s)

    def read(self, gather_s: float) -> bytes:
        return self._replies.pop(0) if self._replies else super().read(gather_s)


def _portions(data: bytes, duration_s: int) -> Iterator[bytes]:
    cuts = np.linspace(0, len(data), duration_s * _READS_PER_S + 1).astype(int).tolist()
    return (data[start:end] for start, end in pairwise(cuts))


def _numbered(pieces: Iterator[Samples]) -> Iterator[Block]:
    start = 0
    for samples in pieces:
        yield Block(samples, start)
        start += len(samples)
