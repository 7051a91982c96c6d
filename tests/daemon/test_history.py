"""The whole daemon, from simulated samples to a stay on the broker and in the file."""

import json
import signal

import pytest

from tests.daemon.harness import Process, running, simulated
from tests.mosquitto import wait_until
from vitald.history.database import Database
from vitald.history.file import HistoryError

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
