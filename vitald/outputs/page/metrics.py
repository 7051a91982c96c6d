"""The daemon's health, presence and sleep in Prometheus's text format. It holds no rates."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from vitald import __version__
from vitald.outputs.base import Health, SensorHealth
from vitald.outputs.page.board import Board

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_LABEL_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n"})


def exposition(board: Board, health: Health) -> str:
    lines = []
    for name, meaning, samples in _families(board, health):
        lines.append(f"# HELP vitald_{name} {meaning}")
        lines.append(f"# TYPE vitald_{name} {'counter' if name.endswith('_total') else 'gauge'}")
        lines += (f"vitald_{name}{at} {one:.15g}" for at, one in samples.items() if one is not None)
    return "\n".join(lines) + "\n"


def _families(board: Board, health: Health) -> Iterator[tuple[str, str, Mapping[str, Any]]]:
    """Each has a name, a meaning, and values by their labels."""

    def each(value: Callable[[SensorHealth], float | None]) -> dict[str, float | None]:
        return {_labels(sensor=name): value(sensor) for name, sensor in health.sensors.items()}

    failing = each(lambda s: bool(s.recording_fault))
    ages_s = {_labels(sensor=name): age_s for name, age_s in board.ages_s().items()}
    origins = {_labels(sensor=name, origin=s.origin): 1 for name, s in board.sensors.items()}
    yield "info", "Node name and version.", {_labels(node=board.node, version=__version__): 1}
    yield "progressing", "1 unless processing is stuck.", {"": health.progressing}
    yield "broker_connected", "1 while connected to the broker.", {"": health.broker_connected}
    yield "broker_reconnects_total", "Reconnections to the broker.", {"": health.broker_reconnects}
    yield "history_failing", "1 while the history cannot be kept.", {"": bool(health.history_fault)}
    yield "sensor_up", "1 unless the sensor has a fault.", each(lambda s: s.fault is None)
    yield "sensor_recording_failing", "1 while samples cannot be recorded.", failing
    yield "sensor_lag_seconds", "Signal waiting to be processed.", each(lambda s: s.lag_s)
    yield "sensor_lost_samples_total", "Samples lost.", each(lambda s: s.lost_samples)
    yield "sensor_reconnects_total", "Reopenings of the device.", each(lambda s: s.reconnects)
    yield "sensor_readings_total", "Readings made.", each(lambda s: s.readings)
    yield "sensor_reading_age_seconds", "Time since the latest reading.", ages_s
    yield "sensor_sample_rate_hertz", "Measured sample rate.", each(lambda s: s.measured_rate_hz)
    yield "sensor_info", "Whether it is a radar, a replay or a simulation.", origins
    readings = [(name, update.reading) for name, update in board.current().items()]
    sensors = {_labels(sensor=name): reading for name, reading in readings}
    zones = {_labels(sensor=n, zone=z): r.zones[z] for n, r in readings for z in r.zones}
    for kind, states in (("sensor", sensors), ("zone", zones)):
        for key, meaning in (("presence", "1 while someone is there."), ("asleep", "1 in sleep.")):
            yield f"{kind}_{key}", meaning, {at: getattr(one, key) for at, one in states.items()}


def _labels(**labels: str) -> str:
    pairs = (f'{name}="{text.translate(_LABEL_ESCAPES)}"' for name, text in labels.items())
    return "{" + ",".join(pairs) + "}"
