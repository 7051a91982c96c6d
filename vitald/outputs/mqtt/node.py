"""Whose a node's name is. Every fresh Pi is `raspberrypi`, and two must never share topics.

The first daemon leaves a retained claim. Any other takes a name of its own, and keeps it.
"""

import asyncio
import hashlib
import logging
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from paho.mqtt.client import MQTTMessage
from pydantic import BaseModel

from vitald.history.settings import state_folder
from vitald.outputs.mqtt.connection import BrokerError, Connection, Message, new_client_id, visit
from vitald.outputs.mqtt.settings import MqttSettings
from vitald.outputs.mqtt.topics import OFFLINE, ONLINE, Topics
from vitald.outputs.threads import in_thread, wait_for_event

log = logging.getLogger(__name__)

_ANSWER_TIMEOUT_S = 1.0
_MOST_NAMESAKES = 9


def machine_id() -> str:
    """A Pi's serial number outlasts a new SD card, and differs between copies of one card.

    `container/start.sh` leaves an identity on a container's volume. One without a volume goes by
    its host's root file system, or else passes for a machine of its own.
    """
    return (
        _read(state_folder() / "machine-id")
        or _read(Path("/proc/cpuinfo"), r"Serial\s*: 0*([1-9a-f]\w+)")
        or _read(Path("/etc/machine-id"))
        or _read(Path("/proc/cmdline"), r"\broot=(?:PART)?UUID=(\S+)")
        or _read(state_folder() / "container-id")
    )


def _read(path: Path, pattern: str = "(.+)") -> str:
    with suppress(OSError):
        if found := re.search(pattern, path.read_text()):
            return found[1]
    return ""


def _digest(text: str) -> str:
    return hashlib.sha256(f"vitald {text}".encode(errors="replace")).hexdigest()[:12]


class _Claim(BaseModel):
    machine: str = ""
    marks: list[str] = []
    radars: list[str] = []
    client: str = ""


class Node:
    """A daemon is the same as before on the same machine, with its state folder or a device.

    One with a real radar also succeeds one without, as the service does a trial by hand.
    `radars` are the names of its real sensors, and `made_up` those of its replays and simulations.
    """

    def __init__(
        self,
        settings: MqttSettings,
        name: str,
        devices: Iterable[str],
        radars: Iterable[str] = (),
        made_up: Iterable[str] = (),
    ) -> None:
        self.client_id = new_client_id()
        self._settings = settings
        self._made_up = set(made_up)
        # All containers have a state folder of one name.
        folder = f"{state_folder()}{_read(state_folder() / 'container-id')}"
        marks = [_digest(mark) for mark in (folder, *filter(None, devices))]
        machine = _digest(machine_id())
        self._own = _Claim(machine=machine, marks=marks, radars=[*radars], client=self.client_id)
        self.claim = self._own.model_dump_json()
        self._marker = state_folder() / "node"
        aside = f"{name}-{machine[:6]}"
        self._names = [name, aside, *(f"{aside}-{n}" for n in range(2, _MOST_NAMESAKES))]
        self._first = 0

    async def choose(self, sensors: Iterable[str]) -> tuple[Topics, dict[str, bytes]]:
        """The topics that are ours to use, and what the broker retains on them."""
        with suppress(OSError, ValueError):
            self._first = self._names.index(await in_thread(self._marker.read_text, "node"))
        async with visit(self._settings, self.client_id) as connection:
            for_good = False
            for name in self._names[self._first :]:
                topics = Topics(name, self._settings.discovery_prefix)
                retained = await _retained(connection, topics, map(topics.discovery, sensors))
                owner = _owner(topics, retained)
                if not self._is_ours(owner):
                    for_good = True
                elif owner and self._would_pass_for(owner):
                    log.warning("%r has real sensors, which no replay or simulation replaces", name)
                elif (
                    owner == self._own
                    or retained.get(topics.status) != ONLINE.encode()
                    or not await self._is_answered(connection, topics)
                ):
                    await self._settle_on(name, for_good=for_good)
                    return topics, retained
        raise BrokerError(f"too many daemons are called {self._names[0]!r}; give each its own node")

    async def clear(self, sensor: str | None, before_s: float) -> None:
        """Remove our retained stays and nights that ended before then."""
        async with visit(self._settings, self.client_id) as connection:
            for name in self._names:
                topics = Topics(name, self._settings.discovery_prefix)
                retained = await _retained(connection, topics)
                if not self._is_ours(_owner(topics, retained)):
                    continue
                for topic, payload in retained.items():
                    if topics.is_erased(topic, payload, sensor, before_s):
                        connection.send(Message(topic, "", retain=True))
            await connection.settle()

    def _is_ours(self, owner: _Claim | None) -> bool:
        if owner is None:
            return True
        own = self._own
        same = {*owner.marks} & {*own.marks} or (own.radars and not owner.radars)
        return bool(same) and owner.machine == own.machine

    def _would_pass_for(self, owner: _Claim) -> bool:
        """Whether a replay or a simulation would replace or remove a real sensor's topics."""
        replaces = not self._own.radars or not self._made_up.isdisjoint(owner.radars)
        return bool(owner.radars) and replaces

    async def _is_answered(self, connection: Connection, topics: Topics) -> bool:
        """`online` may be left from our own last run, which lost its power."""
        answered = asyncio.Event()

        def hear(message: MQTTMessage) -> None:
            theirs = message.topic.startswith(topics.root) and message.topic != topics.namesake
            if theirs and message.payload != OFFLINE.encode():
                answered.set()

        connection.on_message = hear
        connection.send(Message(topics.namesake, self.client_id))
        return await wait_for_event(answered, _ANSWER_TIMEOUT_S)

    async def _settle_on(self, name: str, *, for_good: bool) -> None:
        def remember() -> None:
            self._marker.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._marker.write_text(name)

        if self._first == (first := self._names.index(name)):
            return
        self._first = first
        log.warning(
            "another daemon is called %r, so this one is %r on the broker. If it replaces that "
            "one, stop it, delete %s and clear the retained topic vitald/%s/owner",
            *(self._names[0], name, self._marker, self._names[0]),
        )
        if for_good:  # Or a broker that forgets its claims could swap the two.
            with suppress(OSError):
                await in_thread(remember, "node")


def _owner(topics: Topics, retained: dict[str, bytes]) -> _Claim | None:
    """A claim that cannot be read is a stranger's."""
    try:
        return _Claim.model_validate_json(text) if (text := retained.get(topics.owner)) else None
    except ValueError:
        return _Claim()


async def _retained(
    connection: Connection, topics: Topics, others: Iterable[str] = ()
) -> dict[str, bytes]:
    retained = {}

    def keep(message: MQTTMessage) -> None:
        if message.retain:
            retained[message.topic] = bytes(message.payload)

    connection.on_message = keep
    connection.subscribe([f"{topics.root}#", *others])
    await connection.settle()
    return retained
