"""Sensors joined to outputs, from start to shutdown."""

import asyncio
import gc
import logging
import sys
import time
import zlib
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING

from drivers.base import DriverSettings
from vitald.config import Config
from vitald.daemon.logs import describe_bug
from vitald.daemon.notify import Notifier
from vitald.daemon.process import LIBC
from vitald.daemon.sensor import Sensor
from vitald.errors import import_extra
from vitald.history.journal import Journal
from vitald.history.records import Source
from vitald.outputs.base import Health, Update
from vitald.outputs.mqtt.output import MqttOutput, PublishedSensor
from vitald.outputs.nights import Nights
from vitald.outputs.page.board import ShownSensor
from vitald.outputs.threads import in_thread, wait_for_event
from vitald.summary.events import EventFinder

if TYPE_CHECKING:
    from vitald.outputs.page.server import LivePage

log = logging.getLogger(__name__)

# A quick replay would be over before the broker had answered. Neither it nor the history's
# disk may delay us for longer.
_HEAD_START_S = 1.5
_LAST_READINGS_TIMEOUT_S = 5.0
# The status is looked at ever more seldom while it stays the same.
_FIRST_STATUS_S, _LONGEST_STATUS_S = 1.0, 16.0
# Sensors that started together would end each second together, and their readings would queue.
_STAGGER_S = 0.02


class Daemon:
    """Build it on the event loop that will run it."""

    def __init__(self, config: Config) -> None:
        self.outputs_started = asyncio.Event()
        self.ready = asyncio.Event()
        self._published: dict[str, PublishedSensor] = {}
        self._journals: dict[str, Journal] = {}
        for name, keys in config.sensors.items():
            origin, device = keys.origin, repr(keys.driver)
            one = PublishedSensor(keys.driver.type, keys.publish_interval_s, 1, origin, device)
            self._published[name] = replace(one, people=keys.people, has_stays=not keys.zones)
            self._published |= {f"{name}/{zone}": one for zone in keys.zones}
            source = Source(config.node, name, origin)
            self._journals[name] = Journal(source, keys, _recording(keys.driver))
        self._mqtt = MqttOutput(config.mqtt, config.node, self._published)
        self._events = {name: EventFinder() for name in self._published}
        self._sensors = {
            name: Sensor(name, keys, self._wants_view, self._on_update)
            for name, keys in config.sensors.items()
        }
        self._nights = Nights(self._journals, config.history, self._mqtt)
        self._outputs: list[Nights | MqttOutput | LivePage] = [self._nights, self._mqtt]
        self.page: LivePage | None = None
        if config.page:
            import_extra("aiohttp", "page", "the live page")
            from vitald.outputs.page import server

            shown = {name: ShownSensor(keys.origin, keys) for name, keys in config.sensors.items()}
            self.page = server.LivePage(
                config.page, config.node, shown, self.health, config.history
            )
            self._outputs.append(self.page)
        self._notifier = Notifier()

    async def run(self, stop: asyncio.Event) -> None:
        """Run until `stop` is set, or until every sensor is a recording that has ended.

        With a page it goes on even then, so that the recording can be looked at.
        """
        serving = asyncio.create_task(self._serve())
        stopped = asyncio.create_task(stop.wait())
        try:
            await asyncio.wait([serving, stopped], return_when=asyncio.FIRST_COMPLETED)
        finally:
            self._notifier.send("STOPPING=1")
            stopped.cancel()
            serving.cancel()
            await asyncio.gather(asyncio.wait([serving]), self._stop_outputs())
        if not serving.cancelled():
            serving.result()

    def health(self) -> Health:
        return Health(
            progressing=self._progressing(),
            broker_connected=self._mqtt.connected,
            broker_reconnects=self._mqtt.reconnects,
            sensors={name: sensor.health() for name, sensor in self._sensors.items()},
            history_fault=self._nights.fault,
        )

    def _wants_view(self) -> bool:
        return self.page is not None and self.page.wants_view

    def _on_update(self, update: Update, rate_mismatch: str | None) -> None:
        reading = update.reading
        in_zones = [
            Update(f"{update.sensor}/{zone}", reading.of_zone(zone), update.time, late=update.late)
            for zone in reading.zones
        ]
        for output in self._outputs:
            try:
                for one in [update, *in_zones] if output is self._mqtt else [update]:
                    output.publish(one)
            except Exception as error:
                describe_bug(log, type(output).__name__, error)
        for one in (update, *in_zones):
            for event in self._events[one.sensor].step(one.reading, rate_mismatch):
                self._mqtt.publish_event(one.sensor, event, one.time)

    async def _stop_outputs(self) -> None:
        await self._nights.stop()  # First, so that a stay which ends with the daemon is published.
        await asyncio.gather(*(out.stop() for out in self._outputs if out is not self._nights))

    async def _serve(self) -> None:
        for output in self._outputs:
            await output.start()
        self.outputs_started.set()
        # Before any device is opened, since importing numba would starve its reader.
        await asyncio.gather(
            in_thread(_load_kernels, "warm-up"),
            wait_for_event(self._mqtt.tried, _HEAD_START_S),
            wait_for_event(self._nights.tried, _HEAD_START_S),
        )
        async with asyncio.TaskGroup() as tasks:
            sensors = [
                tasks.create_task(self._run_sensor(name, place * _STAGGER_S % 1))
                for place, name in enumerate(self._sensors)
            ]
            chores = (self._report(), self._notifier.keep_alive(self._progressing))
            background = [tasks.create_task(chore) for chore in chores]
            await asyncio.wait(sensors)
            await self.ready.wait()
            await self._mqtt.flush(_LAST_READINGS_TIMEOUT_S)
            if self.page:
                log.info("all recordings have ended; the page stays up until the daemon is stopped")
                await asyncio.Event().wait()
            for task in background:
                task.cancel()

    async def _run_sensor(self, name: str, delay_s: float) -> None:
        await asyncio.sleep(delay_s)
        self._sensors[name].places = self._journals[name].places(time.time())
        await self._sensors[name].run()
        self._nights.retire(name)
        for published in self._published:
            if published.partition("/")[0] == name:
                self._mqtt.retire(published)

    async def _report(self) -> None:
        for sensor in self._sensors.values():
            await sensor.warm.wait()
        # Each full collection would otherwise walk all of numba, holding up readings meanwhile.
        gc.freeze()
        if hasattr(LIBC, "malloc_trim"):  # Loading the kernels has left holes in the heap.
            LIBC.malloc_trim(0)
        log.info("ready")
        self._notifier.send("READY=1")
        self.ready.set()
        shown, wait_s = None, 0.0
        while self._notifier.address:
            wait_s = min(2 * wait_s, _LONGEST_STATUS_S)
            if (summary := self._summary()) != shown:
                shown, wait_s = summary, _FIRST_STATUS_S
                self._notifier.send(f"STATUS={summary}")
            await asyncio.sleep(wait_s)

    def _summary(self) -> str:
        sensors = self.health().sensors
        faults = [f"{name}: {s.fault}" for name, s in sensors.items() if s.fault]
        of_disk = [s.recording_fault for s in sensors.values() if s.recording_fault][:1]
        of_outputs = [*of_disk, self._nights.fault, self.page.fault if self.page else None]
        count = len(self._sensors)
        broker = "broker connected" if self._mqtt.connected else self._mqtt.problem or "no broker"
        working = f"{count - len(faults)} of {count} sensors working"
        return "; ".join(filter(None, [working, broker, *faults[:1], *of_outputs]))

    def _progressing(self) -> bool:
        return not any(sensor.stuck for sensor in self._sensors.values())


def _load_kernels() -> None:
    """Without SciPy and cffi, which numba imports if it can, and which would hold 12 MiB."""
    hidden = [name for name in ("scipy", "cffi") if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        import_module("vitald.monitor")
    finally:
        for name in hidden:
            del sys.modules[name]


def _recording(driver: DriverSettings) -> int | None:
    """A number for a source that gives the same samples each time, and then ends."""
    keys = driver.model_dump(exclude={"speed", "head_start_s"})
    if driver.type == "file":
        with suppress(OSError):
            found = keys["path"].stat()
            keys["path"] = keys["path"].name, found.st_size, found.st_mtime_ns
    elif not keys.get("duration_s"):
        return None
    return zlib.crc32(repr(keys).encode()) >> 1
