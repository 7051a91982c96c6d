"""A broker, the daemon and a subscriber, all on one event loop."""

import asyncio
import json
import logging
import os
import socket
import tempfile
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from amqtt.broker import Broker
from paho.mqtt.client import MQTTMessage

from drivers.simulator.driver import SimulatorSettings
from drivers.simulator.presets import PRESETS
from vitald.commands.demo import Session
from vitald.commands.demo.display import Display, open_display
from vitald.commands.demo.night import write_last_night
from vitald.config import Config, SensorConfig
from vitald.daemon.core import Daemon
from vitald.errors import UserError
from vitald.history.settings import HistorySettings
from vitald.options import Zone
from vitald.outputs.mqtt import MqttSettings
from vitald.outputs.mqtt.connection import BrokerError, Connection, new_client_id
from vitald.outputs.page import PageSettings

_LOOPBACK = "127.0.0.1"
_NODE = "demo"
# Enough signal for both rates, delivered at once.
_HEAD_START_S = 40
_LEAVE_TIMEOUT_S = 0.3


async def run_demo(scenes: list[str], session: Session, stop: asyncio.Event) -> None:
    page = PageSettings(port=session.page_port)
    _free_port(page.port, "--page-port")  # The daemon would wait for it, with no address to show.
    async with _embedded_broker(_free_port(session.broker_port, "--broker-port")) as mqtt:
        with open_display(scenes) as display, tempfile.TemporaryDirectory() as folder:
            display.say("Simulated sensors. Not a medical or safety device. Ctrl-C stops.")
            display.say(f"Broker: mosquitto_sub -h {mqtt.host} -p {mqtt.port} -t 'vitald/#' -v")
            history = HistorySettings(path=Path(folder, "history.db"))
            zones = PRESETS[scenes[0]].sides
            await asyncio.to_thread(write_last_night, history.path, _NODE, scenes[0], zones)
            daemon = Daemon(_config(scenes, mqtt, page, history))
            async with _subscriber(mqtt, display, stop):
                guide = asyncio.create_task(_guide(daemon, display, session.duration, stop))
                try:
                    await daemon.run(stop)
                finally:
                    guide.cancel()


def _free_port(wanted: int, flag: str) -> int:
    try:
        with socket.create_server((_LOOPBACK, wanted)) as finder:
            return int(finder.getsockname()[1])
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise UserError(f"{flag} {wanted}: {cause}; choose another, or leave it out") from error


def _config(
    scenes: list[str], mqtt: MqttSettings, page: PageSettings, history: HistorySettings
) -> Config:
    sensors = {
        scene: SensorConfig(
            driver=SimulatorSettings(scene=scene, head_start_s=_HEAD_START_S),
            people=PRESETS[scene].people,
            zones={side: Zone(side=side) for side in PRESETS[scene].sides},
            publish_interval_s=1,
        )
        for scene in scenes
    }
    return Config(node=_NODE, mqtt=mqtt, page=page, history=history, sensors=sensors)


async def _guide(
    daemon: Daemon, display: Display, duration_s: float | None, stop: asyncio.Event
) -> None:
    await daemon.outputs_started.wait()
    if daemon.page:
        display.say(f"Live page: {daemon.page.url}")
        display.say(f"Last night, made up and not measured: {daemon.page.url}#view=nights")
    await daemon.ready.wait()
    if duration_s is not None:
        await asyncio.sleep(duration_s)
        stop.set()


@asynccontextmanager
async def _embedded_broker(port: int) -> AsyncIterator[MqttSettings]:
    # It warns of every client that comes without a name, or goes.
    for library in ("amqtt", "transitions"):
        logging.getLogger(library).setLevel(logging.ERROR)
    listener = {"type": "tcp", "bind": f"{_LOOPBACK}:{port}"}
    plugins = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
    broker = Broker({"listeners": {"default": listener}, "plugins": plugins})
    await broker.start()
    try:
        yield MqttSettings(host=_LOOPBACK, port=port)
    finally:
        await asyncio.wait([asyncio.create_task(broker.shutdown())], timeout=_LEAVE_TIMEOUT_S)


@asynccontextmanager
async def _subscriber(
    mqtt: MqttSettings, display: Display, stop: asyncio.Event
) -> AsyncIterator[None]:
    """An ordinary client: the display knows only what came through the broker."""
    connection = Connection(mqtt, new_client_id())
    closed_pipes: list[BrokenPipeError] = []
    shows = {"state": display.reading, "event": display.event, "summary": display.stay}

    def show(message: MQTTMessage) -> None:
        _, _, sensor, kind = message.topic.split("/")
        try:
            shows[kind](sensor, json.loads(message.payload))
        except BrokenPipeError as error:
            closed_pipes.append(error)
            stop.set()
        except (ValueError, LookupError, TypeError):
            pass  # Anyone on this host may publish to the broker.

    connection.on_message = show
    try:
        await connection.open()
    except BrokerError as error:
        connection.close()
        raise UserError(str(error)) from error
    connection.subscribe([f"vitald/{_NODE}/+/{kind}" for kind in shows])
    keeping = asyncio.create_task(connection.keep())
    try:
        yield
    finally:
        await connection.leave(_LEAVE_TIMEOUT_S)
        keeping.cancel()
        connection.close()
    if closed_pipes:
        raise closed_pipes[0]
