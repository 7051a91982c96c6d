"""One sensor, kept running through its faults. Lives on the event loop."""

import asyncio
import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime

from vitald.config import SensorConfig
from vitald.daemon.acquisition import Acquisition
from vitald.daemon.blame import StallWatch, Wordings
from vitald.daemon.processing import Processing
from vitald.outputs.base import SensorHealth, Update
from vitald.outputs.threads import in_thread
from vitald.reading import Place, Reading, Status, ZoneState

_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.5, 10.0
# A device that gave this many readings was working, so its next fault is retried promptly.
_STEADY_READINGS = 10
# The driver is looked at this often, but not until this long after a reading.
_WATCH_S, _CALM_S = 0.25, 2.0
# Loading firmware or scanning a file may rightly be slow. These are multiples of `silence_s`.
_SLOW_REPORTED_AFTER, _SLOW_ABANDONED_AFTER = 2, 24
_SLOW_HOLDS_READY_S = 1.0
# These two and the interpreter's exit must fit in the 2 s that SIGTERM allows.
_CLOSE_TIMEOUT_S, _FORCED_CLOSE_TIMEOUT_S = 0.8, 0.5
# A blocked thread cannot be ended, so only a few may pile up.
_MOST_BLOCKED_THREADS = 4
_MOST_QUEUED_RESULTS = 8
# Older readings give way to the newest, unless processing never catches up.
_MOST_LATE_READINGS = 60


class Sensor:
    def __init__(
        self,
        name: str,
        config: SensorConfig,
        wants_view: Callable[[], bool],
        on_update: Callable[[Update, str | None], None],
    ) -> None:
        """`wants_view` is called from other threads. `on_update` also gets any rate mismatch."""
        self.warm = asyncio.Event()
        """Set once its kernels are loaded, or its device is known to be missing or slow."""
        self.places: tuple[Place, ...] = ()
        """Each new monitor goes on with them, so that ids do not change hands."""
        self._name = name
        self._config = config
        self._wants_view, self._on_update = wants_view, on_update
        self._log = logging.getLogger(f"vitald.sensor.{name}")
        self._loop = asyncio.get_running_loop()
        self._acquisition: Acquisition | None = None
        self._processing: Processing | None = None
        self._blocked: set[asyncio.Future[None]] = set()
        self._fault: str | None = None
        self._wordings = Wordings()
        self._stall: str | None = None
        """Why measuring has started again, for as long as it is starting."""
        self._rate_hz: float | None = None
        """As measured in an earlier stream."""
        self._late_readings = 0
        self._next_fault_reading: asyncio.TimerHandle | None = None
        self._next_look: asyncio.TimerHandle | None = None
        self._look = asyncio.Event()
        self._t = self._stream_t = 0
        self._readings = self._reconnects = self._lost_samples = 0

    @property
    def stuck(self) -> bool:
        return self._processing is not None and self._processing.stuck

    def health(self) -> SensorHealth:
        source, recorder = self._acquisition, self._processing and self._processing.recorder
        return SensorHealth(
            fault=self._fault,
            lag_s=source.ring.lag_s if source and source.ring else 0.0,
            lost_samples=self._lost_samples,
            reconnects=self._reconnects,
            readings=self._readings,
            measured_rate_hz=source.measured_rate_hz if source else None,
            recording_fault=recorder.fault if recorder else None,
        )

    async def run(self) -> None:
        """Returns only when a recording ends. Cancelling it closes the driver."""
        delay_s = _FIRST_RETRY_S
        try:
            while await self._run_once():
                if self._stream_t >= _STEADY_READINGS:
                    delay_s = _FIRST_RETRY_S
                await asyncio.sleep(delay_s)
                delay_s = min(2 * delay_s, _LONGEST_RETRY_S)
                while len(self._blocked) >= _MOST_BLOCKED_THREADS:
                    await asyncio.wait(self._blocked, return_when=asyncio.FIRST_COMPLETED)
                self._reconnects += 1
            self._fault = "the recording has ended"
            self._log.info("%s", self._fault)
        finally:
            self._end_fault_readings()
            self.warm.set()

    async def _run_once(self) -> bool:
        """Open, stream and close. Return whether it has to be done again."""
        self._stream_t = 0
        self._acquisition = acquisition = Acquisition(
            self._config, self._log, self._rate_hz, ends_on_mismatch=True
        )
        room = threading.Semaphore(_MOST_QUEUED_RESULTS)
        host = StallWatch()

        def receive(update: Update) -> None:
            room.release()
            if self._processing is processing and not self._spoilt_by_stall(host, acquisition):
                self._on_reading(update, acquisition)

        def hand_over(update: Update) -> None:
            room.acquire()
            self._call_on_loop(lambda: receive(update))

        self._processing = processing = Processing(
            self._name,
            self._config,
            acquisition,
            self._log,
            self.places,
            self._wants_view,
            on_built=lambda: self._call_on_loop(self.warm.set),
            on_update=hand_over,
        )
        acquiring = in_thread(acquisition.run, f"{self._name} driver")
        working = in_thread(processing.run, f"{self._name} monitor")
        try:
            blocked = await self._watch(acquisition, working, host)
            if self._spoilt_by_stall(host, acquisition):
                self._on_stall(host.take())
                return True
            if acquisition.rate_mismatch:
                self._on_mismatch(f"{acquisition.rate_mismatch}, so measuring starts again at that")
                return True
            if fault := blocked or processing.fault or acquisition.fault:
                self._on_fault(fault)
            return fault is not None
        finally:
            self._rate_hz = acquisition.kept_rate_hz
            self._acquisition = self._processing = None
            release = asyncio.create_task(self._release(acquisition, acquiring, working))
            try:
                await asyncio.shield(release)
            finally:
                await release  # Even a shutdown that comes just now waits for the close.

    def _spoilt_by_stall(self, host: StallWatch, acquisition: Acquisition) -> bool:
        """What a device gives after a stall is old, has holes, or looks like its own fault."""
        if host.stalled() and acquisition.can_wait:
            self._log.warning("the host stalled for %.0f s", host.take())
        return host.stalled()

    async def _watch(
        self, acquisition: Acquisition, working: asyncio.Future[None], host: StallWatch
    ) -> str | None:
        """Wait until processing ends or the host stalls. If the driver blocks, return that."""
        silence_s = self._config.silence_s
        # Counted in turns, not by the clock, so that a stall of the whole host blames no driver.
        call, call_s = None, 0.0
        working.add_done_callback(lambda _: self._look.set())
        while True:
            self._look_in(_WATCH_S)
            await self._look.wait()
            self._look.clear()
            if working.done() or self._spoilt_by_stall(host, acquisition):
                return None
            call_s = call_s + _WATCH_S if acquisition.call == call else 0.0
            call = acquisition.call
            if call is None:
                continue
            if call == 0 or acquisition.can_wait:
                doing = "read" if call else "open"
                fault = f"the source is taking too long to {doing}; check its power and cable"
                if call_s >= _SLOW_HOLDS_READY_S:
                    self.warm.set()
                if call_s >= _SLOW_ABANDONED_AFTER * silence_s:
                    return fault
                if call_s >= _SLOW_REPORTED_AFTER * silence_s:
                    self._on_fault(fault)
            elif call_s >= silence_s:
                return f"the driver is blocked: no answer for {silence_s:g} s; replug the device"

    def _look_in(self, delay_s: float) -> None:
        if self._next_look:
            self._next_look.cancel()
        self._next_look = self._loop.call_later(delay_s, self._look.set)

    async def _release(
        self,
        acquisition: Acquisition,
        acquiring: asyncio.Future[None],
        working: asyncio.Future[None],
    ) -> None:
        acquisition.stop()
        _, left = await asyncio.wait([acquiring, working], timeout=_CLOSE_TIMEOUT_S)
        if acquiring in left and acquisition.call is not None:
            closing = in_thread(acquisition.close_driver, f"{self._name} close")
            left |= (await asyncio.wait([closing], timeout=_FORCED_CLOSE_TIMEOUT_S))[1]
        elif left:
            _, left = await asyncio.wait(left, timeout=_FORCED_CLOSE_TIMEOUT_S)
        for thread in left:
            self._blocked.add(thread)
            thread.add_done_callback(self._blocked.discard)

    def _call_on_loop(self, callback: Callable[[], None]) -> None:
        with suppress(RuntimeError):  # The loop has closed, and the process is on its way out.
            self._loop.call_soon_threadsafe(callback)

    def _on_reading(self, update: Update, acquisition: Acquisition) -> None:
        self._end_fault_readings()
        self._look_in(min(_CALM_S, self._config.silence_s / 2))
        reading = update.reading
        # Each monitor counts from its own start, but `t` goes on rising.
        self._t += reading.t - self._stream_t
        self._stream_t = reading.t
        if self._t != reading.t:
            reading = reading.delayed(self._t - reading.t)
        self._note_fault(reading.reason if reading.status == Status.SENSOR_FAULT else None)
        if self._stall and reading.status == Status.STARTING:
            reading = replace(reading, reason=self._stall)
        else:
            self._stall = None
        behind = update.late and acquisition.rate_check
        self._late_readings = self._late_readings + 1 if behind else 0
        late = 0 < self._late_readings <= _MOST_LATE_READINGS
        self.places = reading.places or self.places
        self._publish(update._replace(reading=reading, late=late))

    def _on_stall(self, stalled_s: float) -> None:
        self._stall = f"the host stalled for {stalled_s:.0f} s, so measuring starts again"
        self._log.warning("%s; check its power, memory and load", self._stall)
        self._t += round(stalled_s)
        if not self._fault:
            self._publish_blind(Status.STARTING, self._stall)

    def _on_mismatch(self, mismatch: str) -> None:
        self._stall = mismatch
        self._t += 1
        self._log.warning("%s", mismatch)
        self._publish_blind(Status.STARTING, mismatch, mismatch)

    def _on_fault(self, fault: str) -> None:
        self.warm.set()
        self._note_fault(self._wordings.settled(fault))
        if self._next_fault_reading is None:
            self._publish_fault()

    def _note_fault(self, fault: str | None) -> None:
        if fault and fault != self._fault:
            self._log.warning("sensor fault: %s", fault)
        elif self._fault and not fault:
            self._log.info("working again")
            self._wordings.forget()
        self._fault = fault

    def _publish_fault(self) -> None:
        """With no samples to count, readings follow the monotonic clock."""
        self._next_fault_reading = self._loop.call_later(1, self._publish_fault)
        self._t += 1
        self._publish_blind(Status.SENSOR_FAULT, self._fault)

    def _end_fault_readings(self) -> None:
        if self._next_fault_reading:
            self._next_fault_reading.cancel()
            self._next_fault_reading = None

    def _publish_blind(
        self, status: Status, reason: str | None, mismatch: str | None = None
    ) -> None:
        zones = {z: ZoneState(status=status, reason=reason, zone=z) for z in self._config.zones}
        reading = Reading(t=self._t, status=status, reason=reason, zones=zones)
        self._publish(Update(self._name, reading, datetime.now(UTC)), mismatch)

    def _publish(self, update: Update, rate_mismatch: str | None = None) -> None:
        self._readings += 1
        self._lost_samples += update.reading.lost_samples
        self._on_update(update, rate_mismatch)
