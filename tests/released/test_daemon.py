"""One run of `vitald run`, as a subscriber, Home Assistant and an HTTP client see it."""

import http.client
import json
import shutil
from collections import defaultdict
from contextlib import closing
from types import SimpleNamespace

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.daemon.harness import Process
from tests.mosquitto import HOST, PROGRAM, Mosquitto, free_port
from tests.released.facts import RECORDINGS, assert_still_true, key_facts, value_facts

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(PROGRAM is None, reason="Mosquitto is not installed"),
]

TOKEN = "0123456789abcdef"
# Home Assistant makes an entity's id from its platform and name, and statistics from the rest.
ENTITY_KEYS = "platform name device_class state_class unit_of_measurement".split()  # noqa: SIM905


def get(port, path, **headers):
    with closing(http.client.HTTPConnection(HOST, port, timeout=60)) as connection:
        connection.request("GET", path, headers=headers)
        response = connection.getresponse()
        return response.status, response.headers.get_content_type(), response.read().decode()


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A visit to `bed`, a range for `Guest Bed`, and a fault of `late` until its file appears."""
    folder, port = tmp_path_factory.mktemp("daemon"), free_port()
    visit = {"type": "simulator", "scene": "visit", "speed": 0, "duration_s": 240}
    ranging = {"type": "file", "path": str(RECORDINGS / "profiles.sigmf-meta"), "speed": 0}
    sensors = {
        "bed": {"driver": visit},
        "Guest Bed": {"driver": ranging, "people": 2},
        "late": {"driver": {"type": "file", "path": "late.npz", "loop": True}},
    }
    page = {"VITALD_PAGE__PORT": str(port), "VITALD_PAGE__TOKEN": TOKEN}
    broker = Mosquitto(folder).start()
    try:
        seen = broker.subscribe(qos=1)
        with Process(folder, broker.port, sensors, environment=page) as daemon:
            seen.wait_for("vitald/pi/bed/state", lambda state: state.json["t"] == 240, 0, 300)
            seen.wait_for("vitald/pi/Guest Bed/state", lambda state: state.json["t"] == 45)
            seen.wait_for("vitald/pi/late/event")
            responses = {
                path: get(port, path, Authorization=f"Bearer {TOKEN}")
                for path in ("/", "/healthz", "/metrics")
            }
            responses["/?token="] = get(port, f"/?token={TOKEN}")
            responses["/healthz without the token"] = get(port, "/healthz")
            shutil.copy(RECORDINGS / "iq.npz", folder / "copy").rename(folder / "late.npz")
            seen.wait_for("vitald/pi/late/availability", lambda state: state.text == "online")
            seen.wait_for("vitald/pi/late/event", after=1)
            assert daemon.end() == 0
        seen.wait_for("vitald/pi/status", lambda status: status.text == "offline")
        return SimpleNamespace(seen=seen, retained=broker.retained(), responses=responses)
    finally:
        broker.stop()


def test_topics_and_payloads(run):
    facts = []
    for message in run.seen.on("vitald/#") + run.seen.on("homeassistant/#"):
        kept = "retained" if message.topic in run.retained else "not retained"
        facts.append(f"{message.topic} has QoS {message.qos} and is {kept}")
    for message in run.seen.on("vitald/pi/status") + run.seen.on("vitald/pi/late/availability"):
        facts.append(f"{message.topic} says {message.text}")
    for message in run.seen.on("vitald/+/+/state"):
        facts += key_facts("state", message.json)
    for message in run.seen.on("vitald/+/+/event"):
        facts += key_facts(f"event {message.json['event_type']}", message.json)
    assert_still_true("mqtt", facts)


def test_home_assistant_entities(run):
    facts = []
    for message in run.seen.on("homeassistant/device/+/config"):
        config = message.json
        (device,) = config["device"]["identifiers"]
        facts.append(f"{device} is called {config['device']['name']}")
        for component in config["components"].values():
            name, entity = component["unique_id"], config | component
            facts += value_facts(name, {key: entity.get(key) for key in ENTITY_KEYS})
            for state in entity.get("options", []) + entity.get("event_types", []):
                facts.append(f"{name} can be {state}")
    # The third sensor would repeat the first.
    assert_still_true("home_assistant", (fact for fact in facts if "pi_late" not in fact))


def test_routes_and_metrics(run):
    facts = [f"{path} gives {status} {kind}" for path, (status, kind, _) in run.responses.items()]
    health = json.loads(run.responses["/healthz"][2])
    health["faults"] = {"late": health["faults"]["late"]}  # The others may have ended by now.
    facts += [*key_facts("/healthz", health), f"/healthz says {health['status']} in a fault"]
    values = defaultdict(dict)
    for family in text_string_to_metric_families(run.responses["/metrics"][2]):
        facts.append(f"metric {family.name} is a {family.type}")
        for sample in family.samples:
            facts.append(f"metric {sample.name} has the labels {sorted(sample.labels)}")
            values[sample.name][sample.labels.get("sensor")] = sample.value
    assert_still_true("http", facts)
    assert values["vitald_sensor_readings_total"]["bed"] == 240
    assert values["vitald_sensor_up"]["late"] == 0
    assert values["vitald_broker_connected"] == {None: 1}
