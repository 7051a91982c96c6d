"""Opening such a device, measuring its rate and numbering its samples."""

import math
import time
from abc import abstractmethod
from collections.abc import Iterable, Iterator
from typing import ClassVar, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from drivers.base import Block, Driver, DriverError, Samples, turns
from drivers.links.gaps import LONGEST_GAP_S, Numbers
from drivers.links.ports import open_port
from drivers.links.ports.base import GATHER_S
from drivers.links.rate_check import Arrival, steadiest_rate_hz
from drivers.links.sample_queue import SampleQueue
from drivers.links.unclocked.pause_check import PauseCheck
from drivers.links.unclocked.settings import UnclockedSettings
from drivers.radar import MAX_RATE_HZ, MIN_RATE_HZ, Radar

# Fewer separate arrivals than this say more about the bursts than about the rate.
_FEWEST_ARRIVALS = 4
_MARGIN_S = 0.005
# Short, since a loss of unnumbered samples shows only as a pause between reads.
_LONGEST_GATHER_S = 0.1
_SHOWN_BYTES = 24
# Of a sketch's loop, a USB adapter and the host together.
_JITTER_S = 0.25
# Wi-Fi sleeps between beacons and sends again after a loss, so a backlog may come in by stages.
_NETWORK_JITTER_S, _NETWORK_CATCH_UP_S = 0.5, 3.0
# The rush after a stall says nothing of the rate, so watching goes on for this many times as long.
_STALL_S, _AFTER_A_STALL = 1.0, 2

SettingsT = TypeVar("SettingsT", bound=UnclockedSettings)


class UnclockedDriver(Driver[SettingsT]):
    """A subclass decodes bytes into `_queue`; this class keeps time and makes the blocks."""

    _dtype: ClassVar[DTypeLike] = np.float64
    _unusable = b""
    """The latest bytes since the last sample, for a diagnosis."""

    @property
    def _known_rate_hz(self) -> float | None:
        return self.kept_rate_hz or self.settings.rate_hz

    @abstractmethod
    def _decode(self, data: bytes) -> None: ...

    @abstractmethod
    def _diagnose(self, data: bytes) -> tuple[str, str]:
        """What was expected in place of these bytes, which may be none, and the likely cure."""

    def open(self) -> Radar:
        try:
            return super().open()
        except ValueError as error:
            raise DriverError(f"{self.settings.port}: {error}") from error

    def read(self) -> Block | None:
        if not self._queue or self._pauses.in_doubt:
            self._receive(self._read_port(self._gather_s()))
            self._find_losses()
        if not self._queue or self._pauses.in_doubt:
            return None
        block = self._queue.pop(math.ceil(self._rate_hz))
        if (gap_s := block.lost_before / self._rate_hz) > LONGEST_GAP_S:
            raise DriverError(
                f"the samples from {self.settings.port} leap by {gap_s:.0f} s, so the board has "
                "restarted, or sent old ones: if this recurs, check its power"
            )
        return block

    def silence_hint(self) -> str:
        expected, cure = self._diagnose(self._unusable)
        if self.settings.over_network and not self._unusable:
            cure = f"check the Wi-Fi at {self.settings.port}; {cure}"
        return f"expected {expected}, found {excerpt(self._unusable)}: {cure}"

    def _connect(self, baud: int) -> None:
        self.close()
        key = self.settings.encryption_key
        secret = None if key is None else key.get_secret_value()
        self._port = open_port(self.settings.port, baud, self.stop, secret)
        self._on_close.append(self._port.close)
        self._queue = SampleQueue(self._dtype)
        self._arrivals: list[Arrival] = []
        """Those that have yet to be checked for pauses, which takes the rate."""
        self._numbers = Numbers(f"the board on {self.settings.port}")
        self._longest_gather_s = _LONGEST_GATHER_S
        self._unusable = b""

    def _receive(self, data: bytes) -> None:
        before = self._queue.taken
        self._decode(data)
        if self._queue and self._queue.taken > before:
            self._unusable = b""
            self._arrivals.append(Arrival(self._queue.taken, time.monotonic()))

    def _find_losses(self) -> None:
        arrivals, self._arrivals, missing = self._arrivals, [], 0
        for samples, time_s in arrivals:
            if loss := self._pauses.add(Arrival(samples + missing, time_s)):
                self._queue.forget_before(loss.placed_from, loss.missing)
                missing += loss.missing

    def _take_numbered(self, number: int, samples: Samples) -> None:
        self._queue.lose(self._numbers.lost_before(number, len(samples)))
        self._queue.extend(samples)

    def _read_port(self, gather_s: float = GATHER_S) -> bytes:
        data = self._port.read(gather_s)
        self._unusable = (self._unusable + data)[-1024:]
        return data

    def _gather_s(self) -> float:
        """Only the last sample of a second is urgent, because it completes a reading."""
        left_s = 1 - (self._queue.taken / self._rate_hz) % 1
        return min(left_s + _MARGIN_S, self._longest_gather_s)

    def _listen(self, duration_s: float) -> Iterator[bytes]:
        """The bytes that arrive during this much of `open`."""
        for _ in turns(duration_s, self.stop):
            if data := self._read_port():
                yield data

    def _watch(self) -> Iterator[bytes]:
        """The bytes of `measure_s`, and of up to as long again to outweigh a stall in it."""
        measure_s = self.settings.measure_s
        heard_s = time.monotonic()
        end_s = heard_s + measure_s
        for data in self._listen(measure_s * (2 if self.settings.over_network else 1)):
            now_s = time.monotonic()
            if (wait_s := now_s - heard_s) > _STALL_S:
                end_s = max(end_s, now_s + _AFTER_A_STALL * wait_s)
            heard_s = now_s
            yield data
            if now_s > end_s:
                return

    def _await_samples(self) -> None:
        for data in self._listen(self.settings.start_timeout_s):
            self._receive(data)
            if self._queue:
                return
        raise ValueError(self.silence_hint())

    def _measured_rate_hz(self, reads: Iterable[bytes] = ()) -> float:
        """From what has arrived since `open`, and these further reads."""
        for data in reads:
            self._receive(data)
        count, over_network = len(self._arrivals), self.settings.over_network
        rate_hz = count >= _FEWEST_ARRIVALS and steadiest_rate_hz(self._arrivals, over_network)
        if not rate_hz:
            raise ValueError(
                f"samples came only {count} times in {self.settings.measure_s:g} s, "
                "too seldom to measure their rate: set rate_hz, or raise measure_s"
            )
        return rate_hz

    def _begin(self, rate_hz: float, jitter_s: float = _JITTER_S) -> None:
        """End `open`. No loss shorter than `jitter_s` is inferred from the host clock."""
        if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
            raise DriverError(
                f"expected {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} samples a second from "
                f"{self.settings.port}, found {rate_hz:.3g}: change the rate in its firmware"
            )
        self._rate_hz = self.kept_rate_hz = rate_hz
        self._unusable = b""
        start = (self._arrivals or [Arrival(self._queue.taken, time.monotonic())]).pop(0)
        if self.settings.over_network:
            self._pauses = PauseCheck(rate_hz, _NETWORK_JITTER_S, start, _NETWORK_CATCH_UP_S)
        else:
            self._pauses = PauseCheck(rate_hz, jitter_s, start)
        self._find_losses()


def is_text(data: bytes) -> bool:
    printable = sum(32 <= byte < 127 or byte in b"\t\r\n" for byte in data)
    return printable > 0.9 * len(data)


def excerpt(data: bytes) -> str:
    """The last few bytes, fit for an error message."""
    if not data:
        return "silence"
    if is_text(data):
        return f"the text {data[-2 * _SHOWN_BYTES :].decode('latin-1')!a}"
    return f"the bytes {data[-_SHOWN_BYTES:].hex(' ')}"
