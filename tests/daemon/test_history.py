"""The whole daemon, from simulated samples to a stay on the broker and in the file."""

import json
import signal

import pytest

from drivers.simulator.driver import SimulatorDriver, SimulatorSettings
from tests.daemon.harness import OwnDriverSensor, Process, running, simulated
from tests.mosquitto import wait_until
from vitald.history.database import Database
from vitald.history.file import HistoryError
from vitald.history.settings import HistorySettings

pytestmark = pytest.mark.slow
SUMMARY = "vitald/pi/bed/summary"


def test_a_killed_daemon_goes_on_with_the_stay(tmp_path, mosquitto):
    path, seen = tmp_path / "history.db", mosquitto.subscribe("vitald/#")

    def start(**driver):
        sensors = {"bed": {"driver": {"type": "simulator", **driver}, "stay_least_s": 60}}
        environment = {"VITALD_HISTORY__PATH": str(path)}
        return Process(tmp_path, mosquitto.port, sensors, environment=environment)

    def saved():
        try:
            return Database(path).stays()
        except HistoryError:
            return None

    with start(head_start_s=185) as daemon:
        (before,) = wait_until(saved, 500)
        daemon.end(signal.SIGKILL)
    assert not before.finished
    with start(speed=0, duration_s=120) as daemon:
        assert daemon.popen.wait(500) == 0
    (after,) = saved()
    assert (after.finished, after.place.origin, after.start_s) == (
        True,
        "simulation",
        before.start_s,
    )
    assert after.stay.present_s == pytest.approx(before.stay.present_s + 105, abs=15)
    assert after.stay.respiration_rate.median == pytest.approx(14, abs=1)
    seen.wait_for(SUMMARY)
    assert [message.json for message in seen.on(SUMMARY)] == [
        json.loads(json.dumps(after.payload()))
    ]


def test_a_damaged_file_stops_neither_readings_nor_the_summary(tmp_path, mosquitto):
    (path := tmp_path / "history.db").write_text("rubbish" * 100)
    seen = mosquitto.subscribe("vitald/#")
    sensors = {"bed": simulated(simulator={"head_start_s": 60}, stay_least_s=20)}
    with running(mosquitto.port, sensors, history={"path": path}) as run:
        seen.wait_for("vitald/pi/bed/state", lambda message: message.json["t"] > 60, timeout_s=500)
        assert "is damaged" in run.daemon.health().history_fault
    assert seen.wait_for(SUMMARY).json["present_s"] >= 20
    assert path.read_text() == "rubbish" * 100


def test_by_default_a_device_is_kept_and_its_summary_outlasts_a_restart_without_a_broker(
    stopped_mosquitto,
):
    visit = SimulatorSettings(speed=0, duration_s=90)
    sensors = {
        "bed": OwnDriverSensor(
            driver={"type": "serial_adc", "port": "unused", "rate_hz": 100, "carrier_hz": 24e9},
            build=lambda _, stop: SimulatorDriver(visit, stop),
            stay_least_s=60,
        ),
        "demo": simulated(simulator={"speed": 0, "duration_s": 90}, stay_least_s=60),
    }
    with running(stopped_mosquitto.port, sensors) as run:
        run.wait_for_end()
    (kept,) = Database(HistorySettings().path).stays()
    assert (kept.place.sensor, kept.place.origin) == ("bed", "radar")
    seen = stopped_mosquitto.start().subscribe(SUMMARY)
    with running(stopped_mosquitto.port, sensors):
        assert seen.wait_for(SUMMARY).json["end"] == kept.stay.end


def test_each_zone_has_its_topics_and_rows_and_a_page_outlasts_the_recording(tmp_path, mosquitto):
    path, seen = tmp_path / "history.db", mosquitto.subscribe("vitald/pi/bed/#")
    zones = {"near": {"distance_m": (0, 1.15)}, "far": {"distance_m": (1.15, 2)}}
    scene = {"scene": "two_ranges", "speed": 0, "duration_s": 70}
    sensors = {"bed": simulated(simulator=scene, zones=zones, stay_least_s=40)}
    for earlier in range(2):
        with running(mosquitto.port, sensors, history={"path": path}, page={"port": 0}) as run:
            wait_until(lambda run=run: run.health().fault, 500)
            assert not run.task.done()
        assert len(Database(path).stays()) == 2, earlier
    seen.catch_up()
    for zone, rate in (("near", 12), ("far", 18)):
        state, stay = (seen.on(f"vitald/pi/bed/{zone}/{k}")[-1].json for k in ("state", "summary"))
        rates = state["respiration_rate"], stay["respiration_rate"]["median"]
        assert (stay["zone"], rates) == (zone, pytest.approx((rate, rate), abs=1.5))
        assert seen.on(f"vitald/pi/bed/{zone}/event")[0].json["event_type"] == "arrival"
    assert not seen.on(SUMMARY)


def test_a_place_keeps_its_id_through_a_restart(tmp_path, mosquitto):
    near, far = {"distance_m": 0.8}, {"distance_m": 1.5, "respiration_rate": 18}
    seen = mosquitto.subscribe("vitald/pi/bed/state")
    for people, last_t in (([near], 40), ([far], 41)):
        scene = {"radar": "fmcw", "room": {"people": people}, "speed": 0, "duration_s": last_t}
        history = {"path": tmp_path / "history.db"}
        with running(mosquitto.port, {"bed": simulated(simulator=scene)}, history=history) as run:
            run.wait_for_end()
    ends = [seen.wait_for("#", lambda m, t=t: m.json["t"] == t).json for t in (40, 41)]
    assert [[one["id"] for one in end["subjects"]] for end in ends] == [[1], [2]]
