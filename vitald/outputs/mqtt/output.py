"""What the daemon says on the broker, and how it comes back after an outage."""

import asyncio
import json
import logging
import random
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from typing import Any

from paho.mqtt.client import MQTTMessage

from vitald.history.records import Origin, Row
from vitald.outputs.base import Update
from vitald.outputs.mqtt import home_assistant
from vitald.outputs.mqtt.connection import BrokerError, Connection, Message
from vitald.outputs.mqtt.node import Node
from vitald.outputs.mqtt.schedule import Schedule
from vitald.outputs.mqtt.settings import MqttSettings
from vitald.outputs.mqtt.topics import LAST_KINDS, OFFLINE, ONLINE, Topics, field_of
from vitald.reading import Reading, Status
from vitald.summary.events import Event, EventType
from vitald.summary.stays import Night

log = logging.getLogger(__name__)

# The longest delay, a timeout of the connection and one reading fit within 10 s.
_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.5, 4.0
# Home Assistant subscribes a moment after it discovers a device, and so may miss one reading.
_SUBSCRIBED_AFTER_S = 3.0
_FAULT_EVENTS = (EventType.FAULT, EventType.RECOVERED)


@dataclass(frozen=True)
class PublishedSensor:
    model: str
    interval_s: float
    people: int | None
    """None until its radar is known."""
    origin: Origin = "radar"
    device: str = ""
    """Whatever tells it from other devices of its model."""
    has_stays: bool = True
    """Otherwise its zones have them."""


class MqttOutput:
    """Without a connection, readings and events are dropped: there is never a backlog."""

    def __init__(
        self, settings: MqttSettings, node: str, sensors: dict[str, PublishedSensor]
    ) -> None:
        self.reconnects = 0
        self.problem: str | None = None
        self.tried = asyncio.Event()
        """Set once the first attempt to connect has succeeded or failed."""
        self._settings = settings
        devices = [sensor.device for sensor in sensors.values()]
        radars = [name for name, sensor in sensors.items() if sensor.origin == "radar"]
        self._node = Node(settings, node, devices, radars, made_up=sensors.keys() - radars)
        self._topics = Topics(node, settings.discovery_prefix)
        self._sensors = dict(sensors)
        self._schedules = {name: Schedule(sensor.interval_s) for name, sensor in sensors.items()}
        self._unsent: dict[str, tuple[Update, list[Reading]]] = {}
        """The newest, and the readings of the same people that have beats."""
        self._last: dict[tuple[str, str], str] = {}
        """The last stay and night of each sensor, by its name and their kind."""
        self._new: set[tuple[str, str]] = set()
        """Those of them that have ended since the start."""
        self._erased: dict[str | None, float] = {}
        """What the broker has yet to forget."""
        self._announced: dict[str, bytes] = {}
        self._available: set[str] = set()
        self._connection: Connection | None = None
        self._task: asyncio.Task[None] | None = None
        self._has_claimed = False
        self._untold: dict[str, str] = {}
        """A `fault` or `recovered` that an outage has held up. By sensor: the node may change."""

    @property
    def connected(self) -> bool:
        return self._connection is not None

    async def start(self) -> None:
        self._task = asyncio.create_task(self._stay_connected())

    def publish(self, update: Update) -> None:
        sensor = self._sensors[update.sensor]
        if update.most_people not in (None, sensor.people):
            self._sensors[update.sensor] = replace(sensor, people=update.most_people)
            self._announce([update.sensor])
        if not self._connection:
            self._unsent.pop(update.sensor, None)
            return
        reading, (_, with_beats) = update.reading, self._unsent.get(update.sensor, (update, []))
        if with_beats and _people(with_beats[0]) != _people(reading):
            if not self._unsent[update.sensor][0].late:  # Or it is too old to be sent as news.
                self._send_reading(update.sensor)
                self._schedules[update.sensor].hurry()  # What that says is already overturned.
            with_beats = []
        if reading.beats or any(one.beats for one in reading.subjects):
            with_beats.append(reading)
        self._unsent[update.sensor] = update, with_beats
        if not update.late and self._schedules[update.sensor].admits(reading):
            self._send_reading(update.sensor)

    def set_last(self, row: Row, *, old: bool) -> None:
        """It is retained, and sent again on each connection, so no outage loses it.

        An `old` one is from before this start, so something newer may be known.
        """
        name = "/".join(filter(None, (row.place.sensor, row.place.zone)))
        key = name, "night" if isinstance(row.stay, Night) else "summary"
        if self._offer(key, json.dumps(row.payload(), allow_nan=False), old=old):
            self._retain(self._topics.of(*key), self._last[key])

    def withdraw(self, sensor: str | None, before_s: float) -> None:
        """Stop showing what ended before then. None is every sensor."""
        if not self._connection:
            self._erased[sensor] = max(before_s, self._erased.get(sensor, 0))
        for key, payload in list(self._last.items()):
            if self._topics.is_erased(topic := self._topics.of(*key), payload, sensor, before_s):
                del self._last[key]
                self._new.discard(key)
                self._retain(topic, "")

    def publish_event(self, sensor: str, event: Event, time: datetime) -> None:
        message = Message(self._topics.of(sensor, "event"), _timed_json(asdict(event), time))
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
            await connection.leave()
        if self._task:
            self._task.cancel()
            await asyncio.wait([self._task])

    async def _stay_connected(self) -> None:
        delay_s, was_connected = _FIRST_RETRY_S, False
        while True:
            connection = None
            try:
                self._topics, retained = await self._node.choose(self._sensors)
                will = Message(self._topics.status, OFFLINE, retain=True)
                connection = Connection(self._settings, self._node.client_id, will)
                await connection.open()
                self.reconnects += was_connected
                delay_s, was_connected = _FIRST_RETRY_S, True
                self._begin(connection, retained)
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
                if connection:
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
        sensor, kind = self._topics.split(message.topic)
        of_fault = kind == "event" and field_of(message.payload, "event_type") in _FAULT_EVENTS
        if of_fault and not self._untold.pop(sensor, None):
            self._untold[sensor] = message.payload

    def _begin(self, connection: Connection, retained: dict[str, bytes]) -> None:
        log.info("connected to the MQTT broker at %s port %d", *self._settings.address)
        self._connection, self.problem, self._has_claimed = connection, None, False
        connection.on_message = self._on_message
        connection.on_stale = self._hurry
        topics = self._topics
        connection.subscribe([topics.status, topics.birth, topics.namesake, topics.owner])
        self._retain(topics.owner, self._node.claim)
        # Each sensor stays unavailable until its next reading, so no old value shows as current.
        for sensor in self._sensors:
            self._set_available(sensor, False)
        self._retain(topics.status, ONLINE)
        self._announced = {
            name: retained.get(topics.discovery(name), b"") for name in self._sensors
        }
        self._announce(self._sensors)
        for topic, payload in retained.items():
            self._take_over(topic, payload)
        self._erased = {}
        for key, last in self._last.items():
            self._retain(topics.of(*key), last)
        while self._untold:
            sensor, event = self._untold.popitem()
            self._send(Message(topics.of(sensor, "event"), event))
        self.tried.set()

    def _take_over(self, topic: str, payload: bytes) -> None:
        """Keep or remove what an earlier run has left."""
        name, kind = key = self._topics.split(topic)
        sensor = self._sensors.get(name)
        if kind == "availability" and not sensor:
            log.info("removing %r from the broker, since it is no longer configured", name)
            self._retain(self._topics.discovery(name), "")
            self._retain(topic, "")
        elif kind in LAST_KINDS:
            made_up = field_of(payload, "origin") not in ("", "radar")
            if (
                not (sensor and sensor.has_stays)
                or (made_up and sensor.origin == "radar")
                or any(self._topics.is_erased(topic, payload, *one) for one in self._erased.items())
            ):
                self._retain(topic, "")
            else:
                self._offer(key, payload.decode(errors="replace"), old=True)

    def _offer(self, key: tuple[str, str], payload: str, *, old: bool) -> bool:
        """A history that could not be written is behind the broker, and must not set it back."""
        sensor, last = self._sensors.get(key[0]), self._last.get(key, "")
        if not (sensor and sensor.has_stays) or payload == last:
            return False
        if not old:
            self._new.add(key)
        elif key in self._new or field_of(payload, "end") <= field_of(last, "end"):
            return False
        self._last[key] = payload
        return True

    def _announce(self, sensors: Iterable[str]) -> None:
        self._hurry()
        for name in sensors if self._connection else ():
            sensor, earlier, messages = self._sensors[name], self._announced[name], []
            if self._settings.discovery:
                people = sensor.people or home_assistant.people_in(earlier)
                current = home_assistant.discovery(
                    self._topics, name, sensor.model, sensor.interval_s, people, sensor.has_stays
                )
                removal = home_assistant.with_removals(current, earlier)
                messages = [json.dumps(one) for one in (removal, current) if one]
            for message in messages or [""] * bool(earlier):
                self._retain(self._topics.discovery(name), message)
                self._announced[name] = message.encode()
        asyncio.get_running_loop().call_later(_SUBSCRIBED_AFTER_S, self._hurry)

    def _hurry(self) -> None:
        for schedule in self._schedules.values():
            schedule.hurry()

    def _on_message(self, message: MQTTMessage) -> None:
        topic, payload, topics = message.topic, bytes(message.payload), self._topics
        if message.retain or not self._connection:
            return
        if topic == topics.birth and payload == ONLINE.encode():
            self._announce(self._sensors)
        # The will of an earlier connection can fire long after this one began.
        elif topic == topics.namesake or (topic == topics.status and payload != ONLINE.encode()):
            self._retain(topics.status, ONLINE)
        elif topic == topics.owner and payload == self._node.claim.encode():
            self._has_claimed = True
        elif topic == topics.owner and payload and self._has_claimed:
            self._connection.close()  # Two came at once, and the other's claim stands.

    def _send_reading(self, sensor: str) -> None:
        update, with_beats = self._unsent.pop(sensor)
        fields = update.reading.to_dict()
        earlier = [_parts(one.to_dict()) for one in with_beats if one is not update.reading]
        for *before, part in zip(*earlier, _parts(fields), strict=True):
            part["beats"] = [beat for one in (*before, part) for beat in one["beats"]]
        payload = _timed_json(fields, update.time)
        self._send(Message(self._topics.of(sensor, "state"), payload, qos=0))
        working = update.reading.status != Status.SENSOR_FAULT
        if working != (sensor in self._available):
            self._set_available(sensor, working)

    def _set_available(self, sensor: str, available: bool) -> None:
        (self._available.add if available else self._available.discard)(sensor)
        self._retain(self._topics.of(sensor, "availability"), ONLINE if available else OFFLINE)

    def _retain(self, topic: str, payload: str) -> None:
        self._send(Message(topic, payload, retain=True))

    def _send(self, message: Message) -> None:
        if self._connection:
            self._connection.send(message)


def _parts(fields: dict[str, Any]) -> list[dict[str, Any]]:
    """Those of a reading that have beats."""
    return [fields, *fields["subjects"], *fields["zones"].values()]


def _people(reading: Reading) -> object:
    in_zones = {name: zone.id for name, zone in reading.zones.items()}
    return reading.main_id, [one.id for one in reading.subjects], in_zones


def _timed_json(fields: dict[str, Any], time: datetime) -> str:
    return json.dumps({"time": time.isoformat(timespec="milliseconds"), **fields}, allow_nan=False)
