"""Sensors joined to outputs, from start to shutdown."""

import asyncio
import gc
import logging
from importlib import import_module

from vitald.config import Config
from vitald.daemon.logs import describe_bug
from vitald.daemon.notify import Notifier
from vitald.daemon.sensor import Sensor
from vitald.history.journal import Journal
from vitald.outputs.base import Health, Output, Update
from vitald.outputs.mqtt import MqttOutput, PublishedSensor
from vitald.outputs.nights import Nights
from vitald.outputs.page import LivePage
from vitald.outputs.threads import in_thread, wait_for_event
from vitald.summary.events import Event

log = logging.getLogger(__name__)

# A quick replay would be over before the broker had answered. A dead broker must not delay us.
_BROKER_HEAD_START_S = 1.0
_LAST_READINGS_TIMEOUT_S = 5.0
_STATUS_EVERY_S = 4.0
# Sensors that started together would end each second together, and their readings would queue.
_STAGGER_S = 0.02


class Daemon:
    """Build it on the event loop that will run it."""

    def __init__(self, config: Config) -> None:
        self.outputs_started = asyncio.Event()
        self.ready = asyncio.Event()
        published = {
            name: PublishedSensor(sensor.driver.type, sensor.publish_interval_s, sensor.people or 1)
            for name, sensor in config.sensors.items()
        }
        self._mqtt = MqttOutput(config.mqtt, config.node, published)
        self._sensors = {name: Sensor(name, keys, self) for name, keys in config.sensors.items()}
        journals = {n: Journal(n, keys, keys.driver.type) for n, keys in config.sensors.items()}
        self._nights = Nights(journals, config.history, self._mqtt)
        # In this order, so that a stay which ends with the daemon is published before it leaves.
        self._outputs: list[Output] = [self._nights, self._mqtt]
        self.page: LivePage | None = None
        if config.page:
            self.page = LivePage(
                config.page, config.node, list(config.sensors), self.health, config.history
            )
            # First, so that a port in use ends the start before the broker hears of it.
            self._outputs.insert(0, self.page)
        self._notifier = Notifier()

    async def run(self, stop: asyncio.Event) -> None:
        """Run until `stop` is set, or until every sensor is a recording that has ended."""
        serving = asyncio.create_task(self._serve())
        stopped = asyncio.create_task(stop.wait())
        try:
            await asyncio.wait([serving, stopped], return_when=asyncio.FIRST_COMPLETED)
        finally:
            self._notifier.stopping()
            stopped.cancel()
            serving.cancel()
            await asyncio.gather(asyncio.wait([serving]), *(out.stop() for out in self._outputs))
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

    def wants_view(self) -> bool:
        return any(output.wants_view for output in self._outputs)

    def on_update(self, update: Update, events: list[Event]) -> None:
        for output in self._outputs:
            try:
                output.publish(update)
            except Exception as error:
                describe_bug(log, type(output).__name__, error)
        for event in events:
            self._mqtt.publish_event(update.sensor, event, update.time)

    async def _serve(self) -> None:
        for output in self._outputs:
            await output.start()
        self.outputs_started.set()
        if self.page:
            log.info("the live page is at %s", self.page.url)
        # Before any device is opened, since importing numba would starve its reader.
        await asyncio.gather(
            in_thread(lambda: import_module("vitald.monitor"), "warm-up"),
            wait_for_event(self._mqtt.tried, _BROKER_HEAD_START_S),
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
            for task in background:
                task.cancel()

    async def _run_sensor(self, name: str, delay_s: float) -> None:
        await asyncio.sleep(delay_s)
        await self._sensors[name].run()
        self._nights.retire(name)
        self._mqtt.retire(name)

    async def _report(self) -> None:
        for sensor in self._sensors.values():
            await sensor.warm.wait()
        # Each full collection would otherwise walk all of numba, holding up readings meanwhile.
        gc.freeze()
        log.info("ready")
        self._notifier.ready()
        self.ready.set()
        shown = None
        while self._notifier.has_manager:
            if (summary := self._summary()) != shown:
                self._notifier.status(shown := summary)
            await asyncio.sleep(_STATUS_EVERY_S)

    def _summary(self) -> str:
        sensors = self.health().sensors
        faults = [f"{name}: {s.fault}" for name, s in sensors.items() if s.fault]
        of_disk = [s.recording_fault for s in sensors.values() if s.recording_fault][:1]
        count = len(self._sensors)
        broker = "broker connected" if self._mqtt.connected else self._mqtt.problem or "no broker"
        working = f"{count - len(faults)} of {count} sensors working"
        return "; ".join(filter(None, [working, broker, *faults[:1], *of_disk, self._nights.fault]))

    def _progressing(self) -> bool:
        return not any(sensor.stuck for sensor in self._sensors.values())
