"""A monitor's thread: from the ring buffer to readings."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING

from drivers.radar import Radar
from vitald.config import SensorConfig
from vitald.daemon.acquisition import Acquisition
from vitald.daemon.logs import describe_bug
from vitald.daemon.ring import RingBuffer
from vitald.errors import UnsuitableOptionsError, UserError
from vitald.outputs.recorder import Recorder
from vitald.radars.view import View
from vitald.reading import Place, Reading

if TYPE_CHECKING:
    from vitald.monitor import Monitor

_STUCK_AFTER_S = 20.0
# Compiling every kernel of a chain takes minutes on the smallest Pi.
_BUILD_STUCK_AFTER_S = 600.0
# Building a monitor imports modules, which is safest from one thread at a time.
_building = threading.Lock()


@dataclass(frozen=True)
class Result:
    reading: Reading
    time: datetime
    view: View | None
    age_s: float
    """How long its last sample has waited here."""


class Processing:
    """`run` is the thread, from which `on_built` and `on_result` are called."""

    def __init__(
        self,
        name: str,
        config: SensorConfig,
        acquisition: Acquisition,
        log: logging.Logger,
        *,
        wants_view: Callable[[], bool],
        on_built: Callable[[], None],
        on_result: Callable[[Result], None],
        places: tuple[Place, ...] = (),
    ) -> None:
        self.fault: str | None = None
        self.lost_samples = 0
        self._name = name
        self._config = config
        self._places = places
        self._acquisition = acquisition
        self._log = log
        self._wants_view = wants_view
        self._on_built = on_built
        self._on_result = on_result
        self._recorder: Recorder | None = None
        self._due_s: float | None = None
        self._overrun_samples = 0

    @property
    def stuck(self) -> bool:
        due_s = self._due_s
        return due_s is not None and time.monotonic() > due_s

    @property
    def recording_fault(self) -> str | None:
        return self._recorder.fault if self._recorder else None

    def run(self) -> None:
        self._acquisition.opened.wait()
        radar, ring = self._acquisition.radar, self._acquisition.ring
        try:
            if radar and ring:
                monitor = self._build(radar)
                self._on_built()
                self._process(monitor, ring)
        except UserError as error:
            self.fault = f"the sensor's options do not suit its radar: {error}"
        except Exception as error:
            self.fault = describe_bug(self._log, "processing", error)
        finally:
            self._due_s = None

    def _build(self, radar: Radar) -> "Monitor":
        self._due_s = time.monotonic() + _BUILD_STUCK_AFTER_S
        with _building:
            from vitald.monitor import Monitor

            try:
                options, gap_s = self._config.options, self._config.stay_gap_s
                return Monitor(radar, options, places=self._places, stay_gap_s=gap_s)
            except ValueError as error:
                raise UnsuitableOptionsError(str(error)) from error

    def _process(self, monitor: "Monitor", ring: RingBuffer) -> None:
        recorder: Recorder | None = None
        with ExitStack() as cleanup:
            while True:
                if (phase_deg := monitor.take_phase_request()) is not None:
                    self._acquisition.phase_requests.put(phase_deg)
                self._due_s = None
                if (block := ring.take()) is None:
                    return
                self._due_s = time.monotonic() + _STUCK_AFTER_S
                lag_s = 0 if self._acquisition.can_wait else ring.lag_s
                taken = datetime.now(UTC) - timedelta(seconds=lag_s)
                if block.lost_before:
                    self._count_loss(block.lost_before, ring)
                if self._config.record:
                    if recorder is None:
                        recorder = Recorder(
                            self._config.record, self._name, monitor.radar, resumes=True
                        )
                        self._recorder = recorder
                        cleanup.callback(recorder.close)
                    if self._acquisition.can_wait:
                        recorder.wait_for_disk()
                    recorder.write(block)
                readings = monitor.feed_block(block)
                for reading in readings:
                    wanted = reading is readings[-1] and self._wants_view()
                    before_s = readings[-1].t - reading.t
                    ended = taken - timedelta(seconds=before_s)
                    view = monitor.view() if wanted else None
                    self._on_result(Result(reading, ended, view, lag_s + before_s))
                del block  # Or its megabytes would stay while the next is taken.

    def _count_loss(self, lost: int, ring: RingBuffer) -> None:
        self.lost_samples += lost
        if ring.overrun_samples > self._overrun_samples:
            self._log.warning("lost %d samples, because processing fell behind", lost)
        else:
            self._log.warning("lost %d samples on the way from the device", lost)
        self._overrun_samples = ring.overrun_samples
