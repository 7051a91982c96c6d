"""A building: many nodes on one Mosquitto, and one subscriber that hears them all.

Each node is the daemon's own MQTT output with a connection of its own. It publishes the same
reading every second, ten times as often as by default.
"""

import asyncio
import multiprocessing
import resource
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime

from benchmarks.processes import STATE_TOPICS, Usage, own_broker, percentiles_ms
from benchmarks.rows import Row, Verdict, optional
from tests.mosquitto import HOST
from vitald.outputs.base import Update
from vitald.outputs.mqtt.output import MqttOutput, PublishedSensor
from vitald.outputs.mqtt.settings import MqttSettings
from vitald.reading import Reading, Status, Subject

_CONNECTS_PER_S = 200
_SETTLE_S = 2
_READING = Reading(
    t=0,
    status=Status.MEASURING,
    presence=True,
    heart_rate=71.8,
    respiration_rate=14.2,
    subjects=(Subject(id=1, status=Status.MEASURING, heart_rate=71.8, respiration_rate=14.2),),
)


def many_nodes(count: int, duration_s: int) -> Iterator[Row]:
    # Inherited by the broker and the nodes. The usual limit is 1024 descriptors.
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    with own_broker() as broker:
        children = optional("psutil").Process().children()
        (pid,) = (child.pid for child in children if child.name() == "mosquitto")
        seen = broker.subscribe(STATE_TOPICS)
        # In another process, so that the nodes and the subscriber do not wait for one interpreter.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            before, after = pool.submit(_run_nodes, broker.port, pid, count, duration_s).result()
    heard, sent = seen.messages, count * duration_s
    delays_s = [m.unix_time_s - datetime.fromisoformat(m.json["time"]).timestamp() for m in heard]
    median_ms, most_ms = percentiles_ms(delays_s or [float("inf")])
    yield Row(
        Verdict.of(len(heard) == sent),
        f"{count} nodes: {len(heard)} of {sent} readings arrived, {len(heard) / duration_s:.0f} "
        "a second",
        f"delay {median_ms:.1f} ms, 99 % within {most_ms:.1f}; Mosquitto took "
        f"{after.core_share_since(before):.1%} of a core and {after.resident_mib:.0f} MiB",
    )


def _run_nodes(port: int, broker_pid: int, count: int, duration_s: int) -> tuple[Usage, Usage]:
    """Return the broker's usage before and after the readings."""

    async def run() -> tuple[Usage, Usage]:
        settings = MqttSettings(host=HOST, port=port)
        sensors = {"bed": PublishedSensor("simulator", interval_s=1, people=1)}
        nodes = [MqttOutput(settings, f"room{number}", sensors) for number in range(count)]
        for node in nodes:
            await node.start()
            await asyncio.sleep(1 / _CONNECTS_PER_S)
        await asyncio.sleep(_SETTLE_S)
        before = Usage.of(broker_pid)
        await asyncio.gather(*(_publish(n, at / count, duration_s) for at, n in enumerate(nodes)))
        after = Usage.of(broker_pid)
        await asyncio.sleep(_SETTLE_S)
        await asyncio.gather(*(node.stop() for node in nodes))
        return before, after

    return asyncio.run(run())


async def _publish(node: MqttOutput, offset_s: float, duration_s: int) -> None:
    """Nodes start at different times, so their seconds are spread evenly."""
    loop = asyncio.get_running_loop()
    first_s = loop.time() + offset_s
    for t in range(duration_s):
        await asyncio.sleep(first_s + t - loop.time())
        node.publish(Update("bed", replace(_READING, t=t + 1), datetime.now(UTC)))
