"""A monitor's thread: from the ring buffer to readings."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING

from drivers.radar import Radar
from vitald.config import SensorConfig
from vitald.daemon.acquisition import Acquisition
from vitald.daemon.logs import describe_bug
from vitald.daemon.ring import RingBuffer
from vitald.errors import UserError
from vitald.outputs.base import Update
from vitald.reading import Place

if TYPE_CHECKING:
    from vitald.monitor import Monitor
    from vitald.outputs.recorder import Recorder

_BEHIND = "because processing fell behind"
_LATE_S, _STUCK_AFTER_S = 2.0, 20.0
# Compiling every kernel of a chain takes minutes on the smallest Pi.
_BUILD_STUCK_AFTER_S = 600.0
# Building a monitor imports modules, which is safest from one thread at a time.
_building = threading.Lock()


@dataclass
class Processing:
    """`run` is the thread, from which the three functions are called."""

    name: str
    config: SensorConfig
    acquisition: Acquisition
    log: logging.Logger
    places: tuple[Place, ...]
    wants_view: Callable[[], bool]
    on_built: Callable[[], None]
    on_update: Callable[[Update], None]
    fault: str | None = None
    recorder: "Recorder | None" = None
    _due_s: float | None = None

    @property
    def stuck(self) -> bool:
        due_s = self._due_s
        return due_s is not None and time.monotonic() > due_s

    def run(self) -> None:
        self.acquisition.opened.wait()
        radar, ring = self.acquisition.radar, self.acquisition.ring
        try:
            if radar and ring:
                monitor = self._build(radar)
                self.on_built()
                self._process(monitor, ring)
        except UserError as error:
            self.fault = f"the sensor's options do not suit its radar: {error}"
        except Exception as error:
            self.fault = describe_bug(self.log, "processing", error)
        finally:
            self._due_s = None
            if self.recorder:
                self.recorder.close()

    def _build(self, radar: Radar) -> "Monitor":
        self._due_s = time.monotonic() + _BUILD_STUCK_AFTER_S
        with _building:
            from vitald.monitor import Monitor

            options, gap_s = self.config.options, self.config.stay_gap_s
            monitor = Monitor(radar, options, places=self.places, stay_gap_s=gap_s)
            if self.config.record:
                from vitald.outputs.recorder import Recorder

                self.recorder = Recorder(self.config.record, self.name, radar, resumes=True)
            return monitor

    def _process(self, monitor: "Monitor", ring: RingBuffer) -> None:
        source, people, overrun = self.acquisition, self.config.most_people(monitor.radar), 0
        while True:
            if (phase_deg := monitor.take_phase_request()) is not None:
                source.phase_requests.put(phase_deg)
            self._due_s = None
            if (block := ring.take()) is None:
                return
            self._due_s = time.monotonic() + _STUCK_AFTER_S
            now, lag_s = datetime.now(UTC), 0 if source.can_wait else ring.lag_s
            if block.lost_before:
                cause = _BEHIND if ring.overrun_samples > overrun else "on the way from the device"
                self.log.warning("lost %d samples %s", block.lost_before, cause)
                overrun = ring.overrun_samples
            if self.recorder:
                self.recorder.write(block, wait=source.can_wait)
            readings = monitor.feed_block(block)
            for reading in readings:
                view = monitor.view() if reading is readings[-1] and self.wants_view() else None
                age_s = lag_s + readings[-1].t - reading.t
                ended, late = now - timedelta(seconds=age_s), age_s > _LATE_S
                self.on_update(Update(self.name, reading, ended, view, late, people))
            del block  # Or its megabytes would stay while the next is taken.
