"""A stalled host, a failing disk and endless noise, each named once and as what it is."""

import json
import random
import signal
import threading
import time
import urllib.request

import pytest

from drivers.base import DriverError
from drivers.links.unclocked.driver import excerpt
from drivers.simulator.driver import SimulatorDriver
from tests.daemon.harness import Process, running, simulated
from tests.mosquitto import free_port, wait_until
from vitald import Monitor
from vitald.daemon import sensor as sensor_module
from vitald.daemon.blame import STALL_S, Wordings
from vitald.outputs import recorder

STATE = "vitald/pi/bed/state"


@pytest.mark.slow
def test_a_stalled_host_is_named_and_no_old_reading_follows(mosquitto, tmp_path):
    seen = mosquitto.subscribe("vitald/#")
    sensors = {
        name: {"driver": {"type": "simulator", **driver}, "publish_interval_s": 1, "silence_s": s}
        for name, driver, s in [("bed", {}, 2), ("cot", {}, 60), ("replay", {"speed": 1.01}, 2)]
    }
    with Process(tmp_path, mosquitto.port, sensors, stalls=True) as daemon:
        for name in sensors:
            seen.wait_for(f"vitald/pi/{name}/state", after=2)
        daemon.popen.send_signal(signal.SIGSTOP)
        time.sleep(2 * STALL_S)
        thawed_s, count = time.time(), len(seen.on(STATE))
        daemon.popen.send_signal(signal.SIGCONT)
        seen.wait_for(STATE, after=count + 3)
    assert "the host stalled for" in seen.on(STATE)[count].json["reason"]
    assert "replay: the host stalled" in daemon.log
    assert "fault" not in daemon.log
    assert {m.json["event_type"] for m in seen.on("vitald/pi/+/event")} <= {"arrival"}
    for name in sensors:
        after = [m for m in seen.on(f"vitald/pi/{name}/state") if m.unix_time_s > thawed_s]
        assert len(after) <= after[-1].unix_time_s - thawed_s + 3


def test_of_a_backlog_only_the_newest_readings_are_published(mosquitto, monkeypatch):
    seen, closed, feed_block = mosquitto.subscribe(), threading.Event(), Monitor.feed_block

    class Hasty(SimulatorDriver):
        real_time, can_wait = True, False

        def close(self):
            closed.set()

    monkeypatch.setattr(Monitor, "feed_block", lambda *both: closed.wait() and feed_block(*both))
    with running(mosquitto.port, {"bed": simulated(Hasty, {"speed": 0, "duration_s": 20})}):
        seen.wait_for(STATE, lambda message: message.json["t"] == 20)
    assert {message.json["t"] for message in seen.on(STATE)} <= {1, 18, 19, 20}


def test_noise_is_one_fault(mosquitto, monkeypatch, caplog):
    monkeypatch.setattr(sensor_module, "_LONGEST_RETRY_S", 0.01)
    monkeypatch.setattr(sensor_module, "_FIRST_RETRY_S", 0.01)
    rng = random.Random(0)

    class Noisy(SimulatorDriver):
        def _open(self):
            raise DriverError(f"found {excerpt(rng.randbytes(rng.randint(9, 40)))}: fix")

    with running(mosquitto.port, {"bed": simulated(Noisy)}) as daemon:
        wait_until(lambda: daemon.health().reconnects > 20)
    assert caplog.text.count("sensor fault") == 1


def test_quoted_text_makes_no_new_fault_but_other_words_do():
    wordings = Wordings()
    texts = [f"the port's 9 lines hold {excerpt(d)}: fix" for d in (b"a'b", b"c\"d'\\", b"e\r\n")]
    assert {wordings.settled(text) for text in texts} == {texts[0]}
    assert wordings.settled("found silence") == "found silence"


def test_a_failing_recording_degrades_the_health_until_it_resumes(mosquitto, tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "_FLUSH_PERIOD_S", 0.02)
    monkeypatch.setattr(recorder, "_RETRY_S", 0.02)
    (folder := tmp_path / "raw").touch()
    sensor, port = simulated(record={"directory": folder}), free_port()

    def get(route):
        with urllib.request.urlopen(f"http://127.0.0.1:{port}/{route}") as answer:
            return answer.read().decode()

    with running(mosquitto.port, {"bed": sensor}, page={"port": port}) as daemon:
        wait_until(
            lambda: daemon.health().recording_fault and daemon.daemon.health().broker_connected
        )
        health = json.loads(get("healthz"))
        assert (health["status"], list(health["recording_faults"])) == ("degraded", ["bed"])
        assert 'vitald_sensor_recording_failing{sensor="bed"} 1' in get("metrics")
        folder.unlink()
        wait_until(lambda: json.loads(get("healthz"))["status"] == "ok")
    assert list(folder.glob("bed-*.sigmf-data"))
