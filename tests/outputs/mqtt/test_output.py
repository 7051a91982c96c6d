"""The MQTT output against real Mosquitto, with a made-up reading every 50 ms."""

import asyncio
import json
import re
import socket
import threading
import time
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from itertools import count
from pathlib import Path

import pytest

from tests.daemon.harness import event_loop_thread
from tests.mosquitto import HOST, make_certificate, wait_until
from vitald.outputs import nights
from vitald.outputs.base import Update
from vitald.outputs.mqtt import connection
from vitald.outputs.mqtt.connection import check_broker
from vitald.outputs.mqtt.output import MqttOutput, PublishedSensor
from vitald.outputs.mqtt.settings import MqttSettings
from vitald.outputs.mqtt.topics import Topics, check_level
from vitald.reading import Reading, Status
from vitald.summary.events import Event, EventType

STATE, STATUS = "vitald/pi/bed/state", "vitald/pi/status"
DISCOVERY = "homeassistant/device/+/config"
LEAVE_S, LAST_SAVE_S = connection._LEAVE_TIMEOUT_S, nights._LAST_SAVE_TIMEOUT_S


class Node:
    def __init__(self, call, port, node="pi", sensors=None, interval_s=1, device="", **mqtt):
        """`sensors` gives the number of people of each."""
        self.t = 0
        self._call = call
        self._sensors = {
            name: PublishedSensor("simulator", interval_s, people, device=device)
            for name, people in (sensors or {"bed": 1}).items()
        }
        self.output = MqttOutput(MqttSettings(port=port, **mqtt), node, self._sensors)
        call(self.output.start)
        self._feeding = call(lambda: asyncio.ensure_future(self._feed()))

    async def _feed(self):
        for self.t in count(1):
            for name in self._sensors:
                reading = Reading(t=self.t, status=Status.MEASURING, heart_rate=61.5)
                self.output.publish(Update(name, reading, datetime.now(UTC)))
            await asyncio.sleep(0.05)

    def wait_for_problem(self, words):
        wait_until(lambda: words in (self.output.problem or ""), what=words)

    def stop(self):
        self._call(self._feeding.cancel)
        self._call(self.output.stop)


@pytest.fixture
def start():
    with event_loop_thread() as call, ExitStack() as cleanup:

        def start_node(port, **keys):
            node = Node(call, port, **keys)
            cleanup.callback(node.stop)
            return node

        yield start_node


def test_a_reading_is_strict_json_with_a_utc_time_and_is_not_retained(mosquitto, start):
    seen = mosquitto.subscribe()
    node = start(mosquitto.port)
    reading = seen.wait_for(STATE).json
    assert datetime.fromisoformat(reading.pop("time")).utcoffset() == timedelta(0)
    assert reading == Reading(t=reading["t"], status=Status.MEASURING, heart_rate=61.5).to_dict()
    node.stop()
    seen.wait_for(STATUS, lambda message: message.text == "offline")
    retained = mosquitto.retained()
    assert json.loads(retained.pop(Topics("pi", "homeassistant").discovery("bed")))["components"]
    assert retained.pop("vitald/pi/owner")
    assert retained == {STATUS: "offline", "vitald/pi/bed/availability": "offline"}


def test_a_sensor_becomes_available_only_after_a_fresh_reading(mosquitto, start):
    seen = mosquitto.subscribe("vitald/#")
    start(mosquitto.port)
    seen.wait_for("vitald/pi/bed/availability", lambda message: message.text == "online")
    first = [(m.topic.rpartition("/")[2], m.text[:7]) for m in seen.messages[1:5]]
    assert first == [
        ("availability", "offline"),
        ("status", "online"),
        ("state", '{"time"'),
        ("availability", "online"),
    ]


@pytest.mark.slow
def test_a_broker_that_starts_late_and_restarts_gets_all_but_a_backlog(
    stopped_mosquitto, start, caplog
):
    broker = stopped_mosquitto
    node = start(broker.port)
    for _ in range(2):
        node.wait_for_problem("connection refused")
        last_missed = node.t
        seen = broker.start().subscribe()
        seen.wait_for(STATE)
        seen.wait_for(DISCOVERY)
        assert min(message.json["t"] for message in seen.on(STATE)) > last_missed
        assert broker.retained()[STATUS] == "online"
        broker.stop()
    assert node.output.reconnects == 1
    assert "connection refused" in caplog.text


@pytest.mark.slow
def test_a_frozen_broker_is_noticed_and_passes_on_no_stale_readings(mosquitto, start, monkeypatch):
    monkeypatch.setattr(connection, "_ANSWER_TIMEOUT_S", 1)
    seen = mosquitto.subscribe()
    node = start(mosquitto.port)
    seen.wait_for(STATE)
    mosquitto.freeze()
    # One that was already on its way cannot be called back.
    frozen_t = node.t + 1
    node.wait_for_problem("does not answer")
    thawed_t = node.t
    mosquitto.thaw()
    seen.wait_for(STATE, lambda message: message.json["t"] > thawed_t)
    assert not [message for message in seen.on(STATE) if frozen_t < message.json["t"] < thawed_t]
    wait_until(lambda: mosquitto.retained()[STATUS] == "online")


def test_a_short_freeze_drops_the_readings_that_went_stale(mosquitto, start, monkeypatch):
    monkeypatch.setattr(connection, "_STALE_S", 0.2)
    monkeypatch.setattr(connection, "_ANSWER_TIMEOUT_S", 120)
    seen = mosquitto.subscribe()
    node = start(mosquitto.port)
    seen.wait_for(STATE)
    mosquitto.freeze()
    frozen_t = node.t + 1
    wait_until(lambda: node.t > frozen_t + 15)
    mosquitto.thaw()
    after = seen.wait_for(STATE, lambda message: message.json["t"] > frozen_t)
    assert after.json["t"] > frozen_t + 10
    assert node.output.reconnects == 0


def test_a_frozen_broker_does_not_hold_up_the_stop(mosquitto, start, monkeypatch):
    assert LEAVE_S + LAST_SAVE_S <= 2  # SIGTERM's allowance.
    monkeypatch.setattr(connection, "_LEAVE_TIMEOUT_S", LEAVE_S)
    monkeypatch.setattr(connection, "_ANSWER_TIMEOUT_S", 3600)  # The freeze is never noticed.
    seen = mosquitto.subscribe()
    node = start(mosquitto.port)
    seen.wait_for(STATE)
    mosquitto.freeze()
    node.stop()
    mosquitto.thaw()
    seen.wait_for(STATUS, lambda message: message.text == "offline")


def test_a_refused_password_is_named_but_not_shown(stopped_mosquitto, start, tmp_path, caplog):
    broker = stopped_mosquitto
    broker.start(broker.password_setting("vitald", "right-secret"), anonymous=False)
    seen = broker.subscribe(login=("vitald", "right-secret"))
    (tmp_path / "password").write_text("wrong-secret\n")
    node = start(broker.port, username="vitald", password_file=tmp_path / "password")
    node.wait_for_problem("refused the login")
    (tmp_path / "password").write_text("right-secret\n")
    seen.wait_for(STATE)
    assert "password" in caplog.text
    assert "-secret" not in caplog.text


def test_tls_is_verified(stopped_mosquitto, start, tmp_path):
    broker = stopped_mosquitto
    certificate, key = make_certificate(tmp_path, "broker")
    other, other_key = make_certificate(tmp_path, "other", "127.0.0.2")

    def problem(**keys):
        return check_broker(MqttSettings(port=broker.port, **keys))

    broker.start(f"certfile {other}", f"keyfile {other_key}")
    assert "mismatch" in problem(tls={"ca_file": other})
    assert "certificate that fails verification" in problem(tls={})
    assert "mqtt.tls" in problem()
    node = start(broker.port, tls={"ca_file": certificate})
    node.wait_for_problem("certificate that fails verification")
    broker.stop()
    broker.start(f"certfile {certificate}", f"keyfile {key}")
    broker.subscribe(ca_file=certificate).wait_for(STATE)


def test_a_client_certificate_is_presented(stopped_mosquitto, tmp_path):
    certificate, key = make_certificate(tmp_path, "broker")
    client, client_key = make_certificate(tmp_path, "client")
    broker = stopped_mosquitto.start(
        f"certfile {certificate}", f"keyfile {key}", f"cafile {client}", "require_certificate true"
    )
    tls = {"ca_file": certificate}
    assert check_broker(MqttSettings(port=broker.port, tls=tls))
    tls |= {"cert_file": client, "key_file": client_key}
    assert check_broker(MqttSettings(port=broker.port, tls=tls)) is None


def test_a_server_that_is_no_broker_is_a_problem_in_words():
    with socket.create_server((HOST, 0)) as server:

        def answer():
            with server.accept()[0] as client:
                client.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n" * 9)

        threading.Thread(target=answer, daemon=True).start()
        assert "mqtt.port" in check_broker(MqttSettings(port=server.getsockname()[1]))


def test_a_restarted_home_assistant_is_sent_discovery_and_a_reading(mosquitto, start):
    seen = mosquitto.subscribe()
    start(mosquitto.port, interval_s=1e9)
    seen.wait_for(STATE)
    seen.publish("homeassistant/status", "online")
    seen.wait_for(DISCOVERY, after=1)
    seen.wait_for(STATE, after=1)


def test_a_late_will_does_not_outlive_the_fault(mosquitto, start):
    seen = mosquitto.subscribe()
    start(mosquitto.port)
    seen.wait_for(STATE)
    seen.publish(STATUS, "offline", retain=True)
    assert seen.wait_for(STATUS, after=2).text == "online"


def test_a_second_daemon_of_one_host_takes_another_name(mosquitto, start, caplog, monkeypatch):
    monkeypatch.setattr("vitald.outputs.mqtt.node._ANSWER_TIMEOUT_S", 100)
    seen = mosquitto.subscribe()
    first = start(mosquitto.port)
    seen.wait_for(STATE)
    assert "another daemon" not in caplog.text
    second = start(mosquitto.port, sensors={"sofa": 1})
    assert re.fullmatch("vitald/pi-\\w{6}/sofa/state", seen.wait_for("vitald/+/sofa/state").topic)
    assert "another daemon" in caplog.text
    second.stop()
    assert (first.output.connected, mosquitto.retained()[STATUS]) == (True, "online")


def test_a_daemon_that_lost_its_power_keeps_its_name(mosquitto, start):
    seen = mosquitto.subscribe()
    first = start(mosquitto.port)
    seen.wait_for(STATE)
    first.stop()
    seen.publish(STATUS, "online", retain=True)
    start(mosquitto.port, sensors={"sofa": 1})
    assert seen.wait_for("vitald/+/sofa/state").topic == "vitald/pi/sofa/state"


@pytest.mark.slow
def test_the_keepalive_is_kept_when_there_is_nothing_to_publish(mosquitto, start):
    seen = mosquitto.subscribe()
    node = start(mosquitto.port, interval_s=1e9, keepalive_s=4, discovery=False)
    seen.wait_for(STATE)
    time.sleep(7.5)  # The broker gives up after 6 s of silence.
    assert [message.text for message in seen.on(STATUS)] == ["online"]
    assert node.output.connected


@pytest.fixture
def start_pi(start, monkeypatch, tmp_path):
    def start_on(serial, *arguments, **keys):
        monkeypatch.setattr("vitald.outputs.mqtt.node.machine_id", lambda: serial)
        monkeypatch.setenv("STATE_DIRECTORY", str(tmp_path / serial))
        return start(*arguments, **keys)

    return start_on


def test_a_pi_that_is_off_keeps_its_topics_from_another_of_its_name(mosquitto, start_pi):
    seen = mosquitto.subscribe()
    first = start_pi("a", mosquitto.port, sensors={"bed": 1, "cot": 1})
    seen.wait_for(STATE)
    seen.publish("vitald/pi/cot/summary", "{}", retain=True)
    first.stop()
    seen.catch_up()
    before, count = mosquitto.retained(), len(seen.on(STATE))
    second = start_pi("b", mosquitto.port)
    own = seen.wait_for("vitald/+/bed/state", lambda message: message.topic != STATE).topic
    second.stop()
    assert before.items() <= mosquitto.retained().items()
    seen.catch_up()
    assert len(seen.on(STATE)) == count
    mosquitto.stop()
    seen = mosquitto.start().subscribe()  # It has forgotten both.
    start_pi("b", mosquitto.port)
    assert seen.wait_for("vitald/+/bed/state").topic == own
    start_pi("a", mosquitto.port)
    seen.wait_for(STATE)


def test_a_fault_from_before_the_first_connection_stays_off_a_namesakes_topic(
    stopped_mosquitto, start_pi
):
    seen = stopped_mosquitto.start().subscribe()
    start_pi("a", stopped_mosquitto.port)
    seen.wait_for(STATE)
    stopped_mosquitto.freeze()
    late = start_pi("b", stopped_mosquitto.port)
    late._call(late.output.publish_event, "bed", Event(EventType.FAULT, 1), datetime.now(UTC))
    stopped_mosquitto.thaw()
    assert re.fullmatch("vitald/pi-\\w{6}/bed/event", seen.wait_for("vitald/+/bed/event").topic)


def test_containers_are_told_apart_by_their_volumes(mosquitto, start, monkeypatch, tmp_path):
    """All have the same state folder, on one machine or on machines that they cannot see."""
    monkeypatch.setenv("STATE_DIRECTORY", str(tmp_path))
    for volume in "aab":
        (tmp_path / "machine-id").write_text(volume)
        node = start(mosquitto.port)
        wait_until(lambda node=node: node.output.connected)
        node.stop()
        owners = [topic for topic in mosquitto.retained() if topic.endswith("/owner")]
        assert len(owners) == (2 if volume == "b" else 1)


@pytest.mark.parametrize(
    ("first", "second", "nodes"),
    [
        ("a UUID=1 ttyACM0", "a UUID=1 ttyACM1", 1),  # Its radar has moved.
        ("a UUID=1 ttyACM0", "b UUID=1 ttyACM0", 1),  # It was updated.
        ("a UUID=1 ttyACM0", "b UUID=1 ttyACM1", 2),
        ("a UUID=1 ttyACM0", "b UUID=2 ttyACM0", 2),
        ("a /dev/sda1 ttyACM0", "b /dev/sda1 ttyACM0", 2),
        ("a /dev/sda1 ttyACM0", "a /dev/sda1 ttyACM0", 1),
    ],
)
def test_containers_without_volumes_are_told_apart_while_one_is_off(
    mosquitto, start, monkeypatch, tmp_path, first, second, nodes
):
    monkeypatch.setenv("STATE_DIRECTORY", str(tmp_path))
    monkeypatch.setattr("vitald.outputs.mqtt.node.Path", lambda path: tmp_path / Path(path).name)
    for container, root, device in (first.split(), second.split()):
        (tmp_path / "container-id").write_text(container)
        (tmp_path / "cmdline").write_text(f"BOOT_IMAGE=/vmlinuz-{container} root={root} ro")
        node = start(mosquitto.port, device=device)
        wait_until(lambda node=node: node.output.connected)
        node.stop()
    assert sum(topic.endswith("/owner") for topic in mosquitto.retained()) == nodes


def test_two_pis_that_come_at_once_end_up_apart(stopped_mosquitto, start_pi):
    nodes = [start_pi(serial, stopped_mosquitto.port) for serial in "ab"]
    for node in nodes:
        node.wait_for_problem("connection refused")
    stopped_mosquitto.start()
    wait_until(lambda: all(node.output.connected for node in nodes))
    wait_until(lambda: list(stopped_mosquitto.retained().values()).count("online") == 4)


def test_there_are_entities_for_as_many_people_as_the_monitor_follows(mosquitto, start):
    seen = mosquitto.subscribe()
    first = start(mosquitto.port, sensors={"bed": None})
    update = Update("bed", Reading(t=1, status=Status.ABSENT), datetime.now(UTC), most_people=3)
    first._call(first.output.publish, update)
    seen.wait_for(DISCOVERY, lambda message: "person_3_asleep" in message.text)
    first.stop()
    seen.catch_up()
    count = len(seen.on(DISCOVERY))
    start(mosquitto.port, sensors={"bed": None})  # They stay while the radar is missing.
    assert seen.wait_for(DISCOVERY, after=count).json["components"]["person_3_asleep"]["name"]


def test_fault_and_recovered_alternate_across_an_outage(stopped_mosquitto, start):
    node = start(stopped_mosquitto.port)
    node.wait_for_problem("connection refused")
    sent = []
    node.output._send = lambda message, send=node.output._send: (
        sent.append(message) or send(message)
    )
    for t, kind in enumerate(["fault", "recovered", "arrival", "fault"]):
        node._call(node.output.publish_event, "bed", Event(EventType(kind), t), datetime.now(UTC))
    stopped_mosquitto.start().subscribe().wait_for(STATE)
    events = [json.loads(message.payload) for message in sent if message.topic.endswith("event")]
    assert [(event["event_type"], event["t"]) for event in events] == [("fault", 3)]


@pytest.mark.parametrize(
    "name",
    ["👨\u200d👩\u200d👧 room", "اتاق\u200cخواب", "寝室\u3000一", "lit\xa0bébé", "\U0001fae9"],  # noqa: RUF001
)
def test_names_in_any_writing_pass_the_broker(mosquitto, start, name):
    seen = mosquitto.subscribe()
    start(mosquitto.port, sensors={check_level(name): 1})
    seen.wait_for(f"vitald/pi/{name}/state")


@pytest.mark.parametrize(
    "name", ["a\nb", "a\x85b", "a\u202eb", "a\uffff", "\ud800", "\u200d", "a/b"], ids=range(7)
)
def test_names_that_mqtt_or_a_log_cannot_hold_are_refused(name):
    with pytest.raises(ValueError, match="control"):
        check_level(name)


def test_nothing_retained_acts_as_a_command(mosquitto, start):
    seen = mosquitto.subscribe()
    for topic in ("homeassistant/status", "vitald/pi/bed/set", STATUS):
        seen.publish(topic, "offline", retain=True)
    seen.publish(Topics("pi", "homeassistant").discovery("bed"), '{"components": 7}', retain=True)
    start(mosquitto.port)
    seen.wait_for(STATE, after=3)
    assert mosquitto.retained()[STATUS] == "online"


def test_removed_sensors_and_people_go_but_other_nodes_stay(mosquitto, start):
    seen = mosquitto.subscribe()
    topics = Topics("pi", "homeassistant")
    for node in ("pi", "pi_2"):
        earlier = start(mosquitto.port, node=node, sensors={"bed": 3, "cot": 1})
        seen.wait_for(f"vitald/{node}/cot/state")
        earlier.stop()
    start(mosquitto.port, sensors={"bed": 2})
    seen.wait_for("vitald/pi/cot/availability", lambda message: not message.text)
    removal = seen.wait_for(topics.discovery("bed"), after=1).json["components"]
    final = seen.wait_for(topics.discovery("bed"), after=2).json["components"]
    assert removal["person_3_heart_rate"] == {"platform": "sensor"}
    assert next(iter(removal)).startswith("person_3")
    assert "person_3_heart_rate" not in final
    assert removal["person_2_heart_rate"] == final["person_2_heart_rate"]
    retained = mosquitto.retained()
    assert topics.discovery("cot") not in retained
    assert Topics("pi_2", "homeassistant").discovery("cot") in retained


def test_turning_discovery_off_removes_the_devices(mosquitto, start):
    seen = mosquitto.subscribe()
    earlier = start(mosquitto.port)
    seen.wait_for(DISCOVERY)
    earlier.stop()
    start(mosquitto.port, discovery=False)
    assert seen.wait_for(DISCOVERY, after=1).text == ""


def test_names_that_look_alike_get_their_own_legal_ids():
    pairs = [("a_b", "c"), ("a", "b_c"), ("a.b", "c"), ("a b", "c"), ("aäb", "c"), ("aöb", "c")]
    ids = {Topics(node, "homeassistant").device_id(sensor) for node, sensor in pairs}
    assert len(ids) == len(pairs)
    assert all(re.fullmatch("[A-Za-z0-9_-]+", device_id) for device_id in ids)
