"""A broker, the daemon and a subscriber, all on one event loop."""

import asyncio
import json
import logging
import os
import socket
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, nullcontext, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from amqtt.broker import Broker
from paho.mqtt.client import MQTTMessage
from rich.live import Live

from drivers.simulator.driver import SimulatorSettings
from drivers.simulator.presets import PRESETS
from vitald.commands.common.messages import telling_notes
from vitald.commands.demo import Session
from vitald.commands.demo.display import Display, legend, say
from vitald.commands.demo.night import write_last_night
from vitald.config import Config, SensorConfig
from vitald.daemon.core import Daemon
from vitald.errors import UserError
from vitald.history.settings import HistorySettings
from vitald.options import Zone
from vitald.outputs.mqtt.connection import Connection, visit
from vitald.outputs.mqtt.settings import MqttSettings
from vitald.outputs.page.settings import PageSettings

_LOOPBACK = "127.0.0.1"
_NODE = "demo"
# Enough signal for both rates, delivered at once.
_HEAD_START_S = 40
_LEAVE_TIMEOUT_S = 0.3


async def run_demo(scenes: list[str], session: Session, stop: asyncio.Event) -> None:
    page = PageSettings(port=session.page_port)
    _free_port(page.port, "--page-port")  # The daemon would wait for it, with no address to show.
    live = Live() if sys.stdout.isatty() else None
    async with _embedded_broker(_free_port(session.broker_port, "--broker-port")) as mqtt:
        with live or nullcontext(), telling_notes(say), TemporaryDirectory() as folder:
            say("Simulated sensors. Not a medical or safety device. Ctrl-C stops.")
            say("\n".join(map(legend, scenes)))
            say(f"Broker: mosquitto_sub -h {mqtt.host} -p {mqtt.port} -t 'vitald/#' -v")
            history = HistorySettings(path=Path(folder, "history.db"))
            zones = PRESETS[scenes[0]].sides
            await asyncio.to_thread(write_last_night, history.path, _NODE, scenes[0], zones)
            sensors = {scene: _sensor(scene) for scene in scenes}
            daemon = Daemon(
                Config(node=_NODE, mqtt=mqtt, page=page, history=history, sensors=sensors)
            )
            # An ordinary client: the display knows only what came through the broker.
            async with visit(mqtt) as client:
                showing = asyncio.create_task(_show(daemon, client, Display(live), session, stop))
                try:
                    await daemon.run(stop)
                finally:
                    if not showing.cancel():
                        showing.result()


def _free_port(wanted: int, flag: str) -> int:
    try:
        with socket.create_server((_LOOPBACK, wanted)) as finder:
            return int(finder.getsockname()[1])
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise UserError(f"{flag} {wanted}: {cause}; choose another, or leave it out") from error


def _sensor(scene: str) -> SensorConfig:
    return SensorConfig(
        driver=SimulatorSettings(scene=scene, head_start_s=_HEAD_START_S),
        people=PRESETS[scene].people,
        zones={side: Zone(side=side) for side in PRESETS[scene].sides},
        publish_interval_s=1,
    )


async def _show(
    daemon: Daemon, client: Connection, display: Display, session: Session, stop: asyncio.Event
) -> None:
    """Whatever ends this, such as a closed pipe, ends the demo."""
    messages = asyncio.Queue[MQTTMessage]()
    client.on_message = messages.put_nowait
    client.subscribe([f"vitald/{_NODE}/+/{kind}" for kind in ("state", "event", "summary")])
    keeping = asyncio.create_task(client.keep())
    try:
        await daemon.outputs_started.wait()
        if daemon.page:
            say(f"Live page: {daemon.page.url}")
            say(f"Last night, made up and not measured: {daemon.page.url}#view=nights")
        await daemon.ready.wait()
        if session.duration:
            asyncio.get_running_loop().call_later(session.duration, stop.set)
        while message := await messages.get():
            _, _, sensor, kind = message.topic.split("/")
            # Anyone on this host may publish to the broker.
            with suppress(ValueError, LookupError, TypeError, AttributeError):
                getattr(display, kind)(sensor, json.loads(message.payload))
    finally:
        keeping.cancel()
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
