"""A driver's thread, from one `open` to its `close`."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from queue import SimpleQueue
from typing import Any

from drivers.base import READ_TIMEOUT_S, Driver, DriverError, EndOfStream
from drivers.links.rate_check import RateCheck
from drivers.radar import Radar
from vitald.config import SensorConfig
from vitald.daemon.logs import describe_bug
from vitald.daemon.ring import RingBuffer

_CLOSE_TIMEOUT_S = 5.0


class Acquisition:
    """`run` is the thread. Everything else is for other threads.

    A monitor and a recording have one sample rate. So with `ends_on_mismatch` the stream ends when
    its rate proves wrong, and the next one, given this one's `kept_rate_hz`, has the measured rate.
    """

    def __init__(
        self,
        config: SensorConfig,
        log: logging.Logger,
        kept_rate_hz: float | None = None,
        *,
        ends_on_mismatch: bool = False,
    ) -> None:
        self.kept_rate_hz = kept_rate_hz
        self.radar: Radar | None = None
        self.ring: RingBuffer | None = None
        self.opened = threading.Event()
        """Set once there is a radar and a ring, or once there never will be."""
        self.can_wait = False
        self.fault: str | None = None
        self.rate_check: RateCheck | None = None
        """Only for a source that runs in real time."""
        self.longest_wait_s = 0.0
        self.rate_mismatch: str | None = None
        self.call: int | None = None
        """The number of the call into the driver that is under way. `open` is 0."""
        self.phase_requests: SimpleQueue[float] = SimpleQueue()
        self._ends_on_mismatch = ends_on_mismatch
        self._config = config
        self._log = log
        self._stop = threading.Event()
        self._driver: Driver[Any] | None = None

    @property
    def measured_rate_hz(self) -> float | None:
        return self.rate_check.measured_hz if self.rate_check else None

    @contextmanager
    def running(self) -> Iterator[None]:
        """For a command that takes from the ring itself. There is none if the opening failed."""
        thread = threading.Thread(target=self.run, daemon=True)
        thread.start()
        try:
            self.opened.wait()
            yield
        finally:
            self.stop()
            thread.join(_CLOSE_TIMEOUT_S)

    def run(self) -> None:
        try:
            self.call = 0
            self._driver = driver = self._config.make_driver(self._stop)
            driver.kept_rate_hz = self.kept_rate_hz
            self.radar = radar = driver.open()
            self.kept_rate_hz = driver.kept_rate_hz
            self.can_wait = driver.can_wait
            if driver.real_time:
                self.rate_check = RateCheck(radar.rate_hz, self._config.driver.over_network)
            # A source that can wait would only keep a longer buffer full.
            self.ring = ring = RingBuffer(radar, 0 if self.can_wait else self._config.buffer_s)
            self.opened.set()
            self._stream(driver, radar, ring)
        except EndOfStream:
            pass
        except DriverError as error:
            if not self._stop.is_set():  # Or it only complains of being stopped.
                self.fault = str(error) or type(error).__name__
        except BaseException as error:  # A vendor's library may even call `exit`.
            self.fault = describe_bug(self._log, "the driver", error)
        finally:
            self.call = None
            self.opened.set()
            if self.ring:
                self.ring.close()
            self.close_driver()

    def stop(self) -> None:
        self._stop.set()
        self.opened.set()
        if self.ring:
            self.ring.close(discard=True)

    def close_driver(self) -> None:
        """From another thread, this is the last resort for a driver that is blocked."""
        try:
            if self._driver:
                self._driver.close()
        except Exception as error:
            describe_bug(self._log, "closing the driver", error)

    def _stream(self, driver: Driver[Any], radar: Radar, ring: RingBuffer) -> None:
        read_s, silent_s, calls = time.monotonic(), 0.0, 0
        while not self._stop.is_set():
            if self.can_wait and radar.phase_shifter:
                # Running ahead would delay each phase request by the length of the buffer.
                ring.wait_until_consumed()
            # A phase shifter must be free to take a request at any time.
            if not radar.phase_shifter and (idle_s := driver.idle_s()) > 0:
                self._stop.wait(idle_s)
            self.call = calls = calls + 1
            while not self.phase_requests.empty():
                driver.request_phase(self.phase_requests.get())
            block = driver.read()
            self.call = None
            now_s = time.monotonic()
            # A read that took far longer than it may shows a stalled host, not a silent device.
            read_s, silent_s = now_s, silent_s + min(now_s - read_s, 2 * READ_TIMEOUT_S)
            if block is None or not len(block.samples):
                # A slow replay may rightly pause for longer than a device.
                if driver.real_time and silent_s > self._config.silence_s:
                    raise DriverError(
                        f"the device is silent: no samples for {self._config.silence_s:g} s; "
                        f"{driver.silence_hint()}"
                    )
                if block is None:
                    continue
            else:
                self.longest_wait_s, silent_s = max(self.longest_wait_s, silent_s), 0.0
            if self.rate_check:
                self.rate_check.add(block.end, now_s)
                self.rate_mismatch = self.rate_check.mismatch
            if self.rate_mismatch and self._ends_on_mismatch:
                self._keep_measured_rate(radar)
                return
            ring.put(block, wait=self.can_wait)
            del block  # Or its megabytes would stay while the next is read.

    def _keep_measured_rate(self, radar: Radar) -> None:
        try:
            self.kept_rate_hz = replace(radar, rate_hz=self.measured_rate_hz or 0).rate_hz
        except ValueError as error:
            mismatch, self.rate_mismatch = self.rate_mismatch, None
            raise DriverError(f"{mismatch}, and {error}") from error
