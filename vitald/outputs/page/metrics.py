"""The daemon's health, presence and sleep in Prometheus's text format. It holds no rates."""

from collections.abc import Iterator, Mapping

from vitald import __version__
from vitald.outputs.base import Health
from vitald.outputs.page.board import Board

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_LABEL_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n"})


def exposition(board: Board, health: Health) -> str:
    sensors = health.sensors.items()
    not_recording = {name: bool(sensor.recording_fault) for name, sensor in sensors}
    of_node = (
        ("progressing", "1 unless processing is stuck.", health.progressing),
        ("broker_connected", "1 while connected to the broker.", health.broker_connected),
        ("broker_reconnects_total", "Reconnections to the broker.", health.broker_reconnects),
        ("history_failing", "1 while the history cannot be kept.", bool(health.history_fault)),
    )
    of_sensors: tuple[tuple[str, str, Mapping[str, float | None]], ...] = (
        ("up", "1 unless the sensor has a fault.", {n: s.fault is None for n, s in sensors}),
        ("recording_failing", "1 while samples cannot be recorded.", not_recording),
        ("lag_seconds", "Signal waiting to be processed.", {n: s.lag_s for n, s in sensors}),
        ("lost_samples_total", "Samples lost.", {n: s.lost_samples for n, s in sensors}),
        ("reconnects_total", "Reopenings of the device.", {n: s.reconnects for n, s in sensors}),
        ("readings_total", "Readings made.", {n: s.readings for n, s in sensors}),
        ("reading_age_seconds", "Time since the latest reading.", board.ages_s()),
        ("sample_rate_hertz", "Measured sample rate.", {n: s.measured_rate_hz for n, s in sensors}),
    )
    identity = _labels(node=board.node, version=__version__)
    lines = list(_family("info", "Node name and version.", {identity: 1}))
    for name, meaning, value in of_node:
        lines += _family(name, meaning, {"": value})
    for name, meaning, values in of_sensors:
        labelled = {_labels(sensor=sensor): value for sensor, value in values.items()}
        lines += _family(f"sensor_{name}", meaning, labelled)
    origins = {_labels(sensor=name, origin=s.origin): 1 for name, s in board.sensors.items()}
    lines += _family("sensor_info", "Whether it is a radar, a replay or a simulation.", origins)
    readings = [(name, update.reading) for name, update in board.current().items()]
    places: dict[str, Mapping[str, object]] = {
        "sensor": {_labels(sensor=name): reading for name, reading in readings},
        "zone": {_labels(sensor=n, zone=z): r.zones[z] for n, r in readings for z in r.zones},
    }
    for kind, states in places.items():
        for key, meaning in (("presence", "1 while someone is there."), ("asleep", "1 in sleep.")):
            values = {labels: getattr(state, key) for labels, state in states.items()}
            lines += _family(f"{kind}_{key}", meaning, values)
    return "\n".join(lines) + "\n"


def _family(name: str, meaning: str, samples: Mapping[str, float | None]) -> Iterator[str]:
    yield f"# HELP vitald_{name} {meaning}"
    yield f"# TYPE vitald_{name} {'counter' if name.endswith('_total') else 'gauge'}"
    for labels, value in samples.items():
        if value is not None:
            yield f"vitald_{name}{labels} {value:.15g}"


def _labels(**labels: str) -> str:
    pairs = (f'{name}="{text.translate(_LABEL_ESCAPES)}"' for name, text in labels.items())
    return "{" + ",".join(pairs) + "}"
