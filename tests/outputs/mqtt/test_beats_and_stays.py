"""What readings and stays leave on real Mosquitto."""

from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from tests.daemon.harness import event_loop_thread
from tests.history.runs import Run
from tests.mosquitto import wait_until
from tests.summary.readings import ASLEEP
from vitald.outputs.base import Update
from vitald.outputs.mqtt.output import MqttOutput, PublishedSensor
from vitald.outputs.mqtt.settings import MqttSettings
from vitald.reading import Beat, Reading, Status, Subject, ZoneState

STATE, SUMMARY = "vitald/pi/bed/state", "vitald/pi/bed/summary"


@pytest.fixture
def call():
    with event_loop_thread() as call:
        yield call


@pytest.fixture
def start(call, stopped_mosquitto):
    with ExitStack() as cleanup:

        def start_output(sensor="bed", origin="radar", **others):
            origins = {sensor: origin} | others
            sensors = {name: PublishedSensor("any", 10, 2, one) for name, one in origins.items()}
            output = MqttOutput(MqttSettings(port=stopped_mosquitto.port), "pi", sensors)
            call(output.start)
            cleanup.callback(call, output.stop)
            call(output.tried.wait)
            return output

        yield start_output


@pytest.fixture
def stay(tmp_path):
    return Run(tmp_path / "history.db").live((600, ASLEEP)).finish().told[0]


def tell(output, row, old=False):
    output.set_last(row, old=old)


def publish(output, seconds, ids, late=False):
    """Each person beats once a second, with an interval that tells whose it is."""
    for t in seconds:
        people = [Subject(id=n, status=Status.MEASURING, beats=(Beat(t, 900 + n),)) for n in ids]
        reading = Reading(t=t, status=Status.MEASURING, beats=people[0].beats)
        reading = replace(reading, subjects=tuple(people))
        output.publish(Update("bed", reading, datetime.now(UTC), late=late))


def beats_of(parts):
    return [(beat["t"], beat["interval_ms"] - 900) for part in parts for beat in part["beats"]]


def test_every_beat_is_published_once_and_under_its_own_person(mosquitto, start, call):
    seen, output = mosquitto.subscribe(), start()
    call(publish, output, range(1, 26), (1, 2))
    call(publish, output, range(26, 40), (2,))
    call(output.retire, "bed")
    seen.wait_for(STATE, lambda message: message.json["t"] == 39)
    sent = [message.json for message in seen.on(STATE)]
    assert len(sent) < 10
    assert beats_of(sent) == [(t, 1 if t < 26 else 2) for t in range(1, 40)]
    for person, last_t in ((1, 25), (2, 39)):
        own = [one for reading in sent for one in reading["subjects"] if one["id"] == person]
        assert beats_of(own) == [(t, person) for t in range(1, last_t + 1)]
    assert all(one["beats"] == one["subjects"][0]["beats"] for one in sent)


def test_the_top_level_and_each_zone_carry_all_beats_of_one_person(mosquitto, start, call):
    seen, output = mosquitto.subscribe(), start()
    for t in range(1, 40):
        own = {n: {"status": Status.MEASURING, "beats": (Beat(t, 900 + n),)} for n in (1, 2)}
        main, left = 1 if t < 15 else 2, 1 if t < 28 else 2
        subjects = tuple(Subject(id=n, **own[n]) for n in own)
        zones = {"left": ZoneState(id=left, **own[left])}
        reading = Reading(t=t, main_id=main, subjects=subjects, zones=zones, **own[main])
        call(output.publish, Update("bed", reading, datetime.now(UTC)))
    call(output.retire, "bed")
    seen.wait_for(STATE, lambda message: message.json["t"] == 39)
    sent = [message.json for message in seen.on(STATE)]
    for parts, key in ((sent, "main_id"), ([one["zones"]["left"] for one in sent], "id")):
        assert [t for t, _ in beats_of(parts)] == list(range(1, 40))
        assert all({whose for _, whose in beats_of([one])} == {one[key]} for one in parts)


def test_a_reading_that_is_sent_for_its_beats_does_not_stand_as_current(mosquitto, start, call):
    seen, output = mosquitto.subscribe(), start()

    def change_zones():
        for t, whom, rate in ((1, 1, None), (2, 1, 60), (3, 2, None)):
            own = {"status": Status.MEASURING, "beats": (Beat(t, 900),), "heart_rate": rate}
            subjects = tuple(Subject(id=n, **own) for n in (1, 2))
            zones = {"left": ZoneState(id=whom, **own)}
            reading = Reading(t=t, main_id=1, subjects=subjects, zones=zones, **own)
            output.publish(Update("bed", reading, datetime.now(UTC)))

    call(change_zones)
    call(output.flush, 60)
    seen.catch_up()
    assert [message.json["heart_rate"] for message in seen.on(STATE)] == [None, 60, None]


def test_beats_from_a_backlog_come_with_the_first_current_reading(mosquitto, start, call):
    seen, output = mosquitto.subscribe(), start()
    call(publish, output, range(1, 20), (1,), True)
    call(publish, output, range(20, 40), (2,), True)
    call(publish, output, [40], (2,))
    assert beats_of([seen.wait_for(STATE).json]) == [(t, 2) for t in range(20, 41)]


def test_an_outage_drops_its_beats_and_keeps_its_stay(stopped_mosquitto, start, call, stay):
    output = start()
    call(publish, output, range(1, 30), (1,))
    call(tell, output, stay)
    seen = stopped_mosquitto.start().subscribe()
    assert seen.wait_for(SUMMARY).json["end"] == stay.stay.end
    call(publish, output, [30], (1,))
    assert beats_of([seen.wait_for(STATE).json]) == [(30, 1)]


@pytest.mark.parametrize("why", ["erased", "no longer configured", "simulated"])
def test_a_stay_outlives_the_daemon_until_it_is_cleared(mosquitto, start, call, stay, why):
    origin = "simulation" if why == "simulated" else "radar"
    first = start(origin=origin)
    call(tell, first, replace(stay, place=replace(stay.place, origin=origin)))
    call(first.stop)
    second = start(origin=origin)
    call(second.flush, 60)
    call(second.stop)
    assert SUMMARY in mosquitto.retained()
    if why == "erased":
        call(start().withdraw, "bed", stay.end_s + 1)
    else:
        start("bed" if why == "simulated" else "sofa")
    wait_until(lambda: SUMMARY not in mosquitto.retained())


@pytest.mark.parametrize("broker_is_late", [False, True])
def test_a_history_that_is_behind_does_not_replace_the_retained_stay(
    mosquitto, start, call, stay, broker_is_late
):
    newer = replace(stay, stay=replace(stay.stay, end="2026-03-02T00:00:00+00:00", present_s=3600))
    first = start()
    call(tell, first, newer)
    call(first.stop)
    second = MqttOutput(MqttSettings(port=mosquitto.port), "pi", first._sensors)
    if broker_is_late:
        call(tell, second, stay, True)
    call(second.start)
    call(second.tried.wait)
    call(tell, second, stay, True)
    call(second.stop)
    assert '"present_s": 3600' in mosquitto.retained()[SUMMARY]


@pytest.mark.parametrize(
    "trial",
    [("bed", "simulation", {}), ("demo", "replay", {}), ("bed", "replay", {"cot": "radar"})],
)
def test_a_trial_leaves_a_real_sensors_topics_as_they_are(mosquitto, start, call, stay, trial):
    sensor, origin, others = trial
    real = start()
    call(tell, real, stay)
    call(real.stop)
    before = mosquitto.retained()
    made_up = start(sensor, origin, **others)
    call(tell, made_up, replace(stay, place=replace(stay.place, sensor=sensor, origin=origin)))
    call(made_up.stop)
    after = mosquitto.retained()
    assert before.items() <= after.items()
    assert sum(topic.endswith("/summary") for topic in after) == 2
    call(start().flush, 60)
    assert mosquitto.retained()["vitald/pi/status"] == "online"


@pytest.mark.parametrize(
    ("origins", "nodes"), [(("simulation", "radar"), 1), (("radar", "replay"), 2)]
)
def test_the_service_succeeds_a_trial_by_hand_but_no_trial_takes_its_topics(
    mosquitto, start, call, monkeypatch, tmp_path, origins, nodes
):
    for origin in origins:
        monkeypatch.setenv("STATE_DIRECTORY", str(tmp_path / origin))
        call(start(origin=origin).stop)
    assert sum(topic.endswith("/owner") for topic in mosquitto.retained()) == nodes
