"""What the daemon says on the broker, and how it comes back after an outage."""

import asyncio
import json
import logging
import random
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any

from paho.mqtt.client import MQTTMessage

from vitald.history.records import DatedStay
from vitald.outputs.base import Update
from vitald.outputs.mqtt import home_assistant
from vitald.outputs.mqtt.beats import HeldBeats
from vitald.outputs.mqtt.connection import BrokerError, Connection, Message, new_client_id
from vitald.outputs.mqtt.schedule import Schedule
from vitald.outputs.mqtt.settings import MqttSettings
from vitald.outputs.mqtt.topics import OFFLINE, ONLINE, Topics
from vitald.reading import Status
from vitald.summary.events import Event, EventType

log = logging.getLogger(__name__)

# The longest delay, a timeout of the connection and one reading fit within 10 s.
_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.5, 4.0
_LEAVE_TIMEOUT_S = 0.8
# Home Assistant subscribes a moment after it discovers a device, and so may miss one reading.
_SUBSCRIBED_AFTER_S = 3.0
_FAULT_EVENTS = (EventType.FAULT, EventType.RECOVERED)


@dataclass(frozen=True)
class PublishedSensor:
    model: str
    interval_s: float
    people: int


class MqttOutput:
    """Without a connection, readings and events are dropped: there is never a backlog."""

    wants_view = False

    def __init__(
        self, settings: MqttSettings, node: str, sensors: dict[str, PublishedSensor]
    ) -> None:
        self.reconnects = 0
        self.problem: str | None = None
        self.tried = asyncio.Event()
        """Set once the first attempt to connect has succeeded or failed."""
        self._settings = settings
        self._topics = Topics(node, settings.discovery_prefix)
        self._sensors = sensors
        self._schedules = {name: Schedule(sensor.interval_s) for name, sensor in sensors.items()}
        self._unsent: dict[str, Update] = {}
        self._beats = {name: HeldBeats() for name in sensors}
        self._last_stays: dict[str, DatedStay | None] = {}
        """None where there is known to be none, as after an erasure."""
        self._stays_on_broker: set[str] = set()
        self._available: set[str] = set()
        self._client_id = new_client_id()
        self._connection: Connection | None = None
        self._task: asyncio.Task[None] | None = None
        self._echoes_due = 0
        self._has_namesake = False
        self._may_tidy = False
        """No other daemon of this node is online, so what is retained is our own."""
        self._untold: dict[str, Message] = {}
        """A `fault` or `recovered` event that an outage has kept from the broker."""

    @property
    def connected(self) -> bool:
        return self._connection is not None

    async def start(self) -> None:
        self._task = asyncio.create_task(self._stay_connected())

    def publish(self, update: Update) -> None:
        beats = self._beats[update.sensor]
        if beats.belong_to_others(update.reading):
            if (earlier := self._unsent[update.sensor]).late:
                beats.release(earlier.reading)  # It is too old to be sent as news.
            else:
                self._send_reading(update.sensor)
        self._unsent[update.sensor] = update
        beats.add(update.reading)
        if not self._connection:
            beats.release(update.reading)
        elif not update.late and self._schedules[update.sensor].admits(update.reading):
            self._send_reading(update.sensor)

    def set_last_stay(self, sensor: str, stay: DatedStay | None) -> None:
        """It is retained, and sent again on each connection, so no outage loses it."""
        self._last_stays[sensor] = stay
        self._send_last_stay(sensor)

    def publish_event(self, sensor: str, event: Event, time: datetime) -> None:
        message = Message(self._topics.event(sensor), _timed_json(asdict(event), time))
        if self._connection:
            self._send(message)
        else:
            self._keep_if_of_fault(message)

    def retire(self, sensor: str) -> None:
        """The sensor's recording has ended: send its last reading, and mark it unavailable."""
        if sensor in self._unsent:
            self._send_reading(sensor)
        self._set_available(sensor, False)

    async def flush(self, timeout_s: float) -> None:
        if self._connection:
            await self._connection.flush(timeout_s)

    async def stop(self) -> None:
        for sensor in list(self._available):
            self._set_available(sensor, False)
        self._retain(self._topics.status, OFFLINE)
        connection, self._connection = self._connection, None
        if connection:
            await connection.leave(_LEAVE_TIMEOUT_S)
        if self._task:
            self._task.cancel()
            await asyncio.wait([self._task])

    async def _stay_connected(self) -> None:
        will = Message(self._topics.status, OFFLINE, retain=True)
        delay_s, was_connected = _FIRST_RETRY_S, False
        while True:
            connection = Connection(self._settings, self._client_id, will)
            try:
                await connection.open()
                self.reconnects += was_connected
                delay_s, was_connected = _FIRST_RETRY_S, True
                self._begin(connection)
                error = await connection.keep()
                if self._connection is None:
                    return
            except BrokerError as refusal:
                error = refusal
            except Exception as bug:
                log.exception("the MQTT client failed unexpectedly")
                error = BrokerError(f"the MQTT client failed ({bug!r})")
            finally:
                self._connection = None
                connection.close()
                for message in connection.unsent:
                    self._keep_if_of_fault(message)
            self.tried.set()
            if str(error) != self.problem:
                log.warning("%s; sensing goes on, and so do attempts to connect", error)
            self.problem = str(error)
            # Spread out, so that a building's nodes do not all return in the same instant.
            await asyncio.sleep(delay_s * random.uniform(0.7, 1))
            delay_s = min(2 * delay_s, _LONGEST_RETRY_S)

    def _keep_if_of_fault(self, message: Message) -> None:
        """So that `fault` and `recovered` always alternate. Two that both went unsent cancel."""
        if message.topic not in map(self._topics.event, self._sensors):
            return
        of_fault = json.loads(message.payload)["event_type"] in _FAULT_EVENTS
        if of_fault and not self._untold.pop(message.topic, None):
            self._untold[message.topic] = message

    def _begin(self, connection: Connection) -> None:
        log.info("connected to the MQTT broker at %s port %d", *self._settings.address)
        self._connection, self.problem, self._echoes_due = connection, None, 0
        self._may_tidy = not self._has_namesake
        connection.on_message = self._on_message
        connection.on_stale = self._hurry
        topics = self._topics
        # What these hold from an earlier run arrives after the status, and before anything below
        # replaces it.
        earlier = [topics.availability("+"), *map(topics.discovery, self._sensors)]
        connection.subscribe(
            [topics.status, topics.birth, topics.namesake, topics.summary("+"), *earlier]
        )
        # Each sensor stays unavailable until its next reading, so no old value shows as current.
        for sensor in self._sensors:
            self._set_available(sensor, False)
        self._say_online()
        self._announce()
        for sensor in self._last_stays:
            self._send_last_stay(sensor)
        while self._untold:
            self._send(self._untold.popitem()[1])
        self.tried.set()

    def _say_online(self) -> None:
        self._echoes_due += 1
        self._retain(self._topics.status, ONLINE)

    def _announce(self) -> None:
        self._hurry()
        if self._settings.discovery:
            for sensor in self._sensors:
                self._retain(self._topics.discovery(sensor), json.dumps(self._discovery(sensor)))
            asyncio.get_running_loop().call_later(_SUBSCRIBED_AFTER_S, self._hurry)

    def _discovery(self, name: str) -> home_assistant.Json:
        sensor = self._sensors[name]
        return home_assistant.discovery(
            self._topics, name, sensor.model, sensor.interval_s, sensor.people
        )

    def _hurry(self) -> None:
        for schedule in self._schedules.values():
            schedule.hurry()

    def _on_message(self, message: MQTTMessage) -> None:
        if self._connection is None:
            return
        topic, payload = message.topic, bytes(message.payload)
        if topic == self._topics.status and message.retain:
            self._may_tidy &= payload != ONLINE.encode()
        elif topic == self._topics.status:
            self._on_own_status(payload)
        elif message.retain:
            self._clear_leftover(topic, payload)
        elif topic == self._topics.birth and payload == ONLINE.encode():
            self._announce()
        elif topic == self._topics.namesake and payload != self._client_id.encode():
            self._meet_namesake()
        elif self._has_namesake:
            self._restore(topic, payload)

    def _on_own_status(self, payload: bytes) -> None:
        if payload != ONLINE.encode():
            # The will of an earlier connection can fire long after this one began.
            self._say_online()
        elif self._echoes_due:
            self._echoes_due -= 1
        else:
            self._send(Message(self._topics.namesake, self._client_id))
            self._meet_namesake()

    def _meet_namesake(self) -> None:
        log.warning(
            "another daemon on this broker is also called %r; give each its own `node`",
            self._topics.node,
        )
        self._has_namesake, self._may_tidy = True, False
        for sensor in list(self._available):  # It has marked its own as unavailable, by name.
            self._set_available(sensor, True)

    def _restore(self, topic: str, payload: bytes) -> None:
        """Undo what a namesake did to our sensors as it stopped or, if of version 0.1, tidied."""
        for sensor in self._sensors:
            available = sensor in self._available
            if topic == self._topics.discovery(sensor) and not payload:
                self._announce()
            elif topic == self._topics.availability(sensor) and (
                not payload or (available and payload != ONLINE.encode())
            ):
                self._set_available(sensor, available)

    def _clear_leftover(self, topic: str, payload: bytes) -> None:
        """Remove the sensors and entities that an earlier configuration had and this one lacks."""
        topics = self._topics
        name = topic.rpartition("/")[0].rpartition("/")[2]
        if not self._may_tidy and name not in self._sensors:
            return  # Also for every discovery topic, which does not hold a sensor's name.
        if topic == topics.availability(name) and name not in self._sensors:
            log.info("removing %r from the broker, since it is no longer configured", name)
            self._retain(topics.discovery(name), "")
            self._retain(topic, "")
        if topic == topics.summary(name):
            self._stays_on_broker.add(name)
            if name not in self._sensors or self._last_stays.get(name, "not known") is None:
                self.set_last_stay(name, None)
        for sensor in self._sensors:
            if topic != topics.discovery(sensor):
                continue
            current = self._discovery(sensor)
            if not self._settings.discovery:
                self._retain(topic, "")
            elif removal := home_assistant.with_removals(current, payload):
                self._retain(topic, json.dumps(removal))
                self._retain(topic, json.dumps(current))

    def _send_reading(self, sensor: str) -> None:
        update = self._unsent.pop(sensor)
        payload = _timed_json(self._beats[sensor].release(update.reading).to_dict(), update.time)
        self._send(Message(self._topics.state(sensor), payload, qos=0))
        working = update.reading.status != Status.SENSOR_FAULT
        if working != (sensor in self._available):
            self._set_available(sensor, working)

    def _send_last_stay(self, sensor: str) -> None:
        if stay := self._last_stays[sensor]:
            self._stays_on_broker.add(sensor)
            self._retain(self._topics.summary(sensor), json.dumps(stay.payload(), allow_nan=False))
        elif sensor in self._stays_on_broker:
            self._stays_on_broker.remove(sensor)
            self._retain(self._topics.summary(sensor), "")

    def _set_available(self, sensor: str, available: bool) -> None:
        (self._available.add if available else self._available.discard)(sensor)
        self._retain(self._topics.availability(sensor), ONLINE if available else OFFLINE)

    def _retain(self, topic: str, payload: str) -> None:
        self._send(Message(topic, payload, retain=True))

    def _send(self, message: Message) -> None:
        if self._connection:
            self._connection.send(message)


def _timed_json(fields: dict[str, Any], time: datetime) -> str:
    return json.dumps({"time": time.isoformat(timespec="milliseconds"), **fields}, allow_nan=False)
