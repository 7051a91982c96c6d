"""From a driver to a real broker, within this process."""

import json
import threading
import time
import urllib.request
from datetime import UTC, datetime, timedelta
from itertools import count, groupby, pairwise
from types import SimpleNamespace

import pytest

from drivers.base import DriverError
from drivers.simulator.driver import SimulatorDriver
from tests.daemon.harness import running, simulated
from tests.mosquitto import wait_until
from vitald import Monitor
from vitald.daemon import processing
from vitald.daemon import sensor as sensor_module
from vitald.daemon.ring import RingBuffer

STATE, EVENT = "vitald/pi/bed/state", "vitald/pi/bed/event"


@pytest.fixture(autouse=True)
def _quick_retries(monkeypatch):
    monkeypatch.setattr(sensor_module, "_FIRST_RETRY_S", 0.02)


@pytest.fixture
def seen(mosquitto):
    return mosquitto.subscribe("vitald/#")


class Device(SimulatorDriver):
    """Like hardware, it does not wait for a slow consumer."""

    can_wait = False


def is_fault(message):
    return message.json["status"] == "sensor_fault"


def published(seen, topic=STATE):
    seen.wait_for("vitald/pi/status", lambda message: message.text == "offline")
    readings = [message.json for message in seen.on(topic)]
    return [{key: value for key, value in r.items() if key != "time"} for r in readings]


def direct(sensor):
    """The readings of a monitor that is fed the sensor's scene with no daemon in between."""
    driver = SimulatorDriver(sensor.driver)
    monitor, readings = Monitor(driver.open(), sensor.options), []
    for _ in range(round(sensor.driver.duration_s)):
        if (phase_deg := monitor.take_phase_request()) is not None:
            driver.request_phase(phase_deg)
        readings += monitor.feed_block(driver.read())
    return json.loads(json.dumps([reading.to_dict() for reading in readings]))


@pytest.mark.parametrize("scene", ["sitting", "phase_sweep"])
def test_a_replay_at_full_speed_loses_nothing_and_ends_the_daemon(mosquitto, seen, scene):
    sensor = simulated(simulator={"scene": scene, "speed": 0, "duration_s": 60}, buffer_s=2)
    with running(mosquitto.port, {"bed": sensor}) as daemon:
        daemon.wait_for_end()
    assert published(seen) == direct(sensor)


def test_phase_requests_reach_the_driver_on_its_own_thread(mosquitto):
    threads = {"read": set(), "request": set()}

    class Noting(SimulatorDriver):
        def read(self):
            threads["read"].add(threading.current_thread())
            return super().read()

        def request_phase(self, phase_deg):
            threads["request"].add(threading.current_thread())
            super().request_phase(phase_deg)

    sensor = simulated(Noting, {"scene": "phase_sweep", "speed": 0, "duration_s": 20})
    with running(mosquitto.port, {"bed": sensor}) as daemon:
        daemon.wait_for_end()
    assert threads["request"] == threads["read"]


def test_the_last_reading_is_published_whatever_the_interval(mosquitto, seen):
    sensor = simulated(simulator={"speed": 0, "duration_s": 3}, publish_interval_s=60)
    with running(mosquitto.port, {"bed": sensor}) as daemon:
        daemon.wait_for_end()
    assert published(seen)[-1]["t"] == 3


def test_a_consumer_that_falls_behind_loses_samples_and_says_so(mosquitto, seen, monkeypatch):
    closed = threading.Event()
    take = RingBuffer.take

    class Hasty(Device):
        def close(self):
            closed.set()

    monkeypatch.setattr(RingBuffer, "take", lambda ring: closed.wait() and take(ring))
    sensor = simulated(Hasty, {"speed": 0, "duration_s": 12}, buffer_s=2)
    with running(mosquitto.port, {"bed": sensor}) as daemon:
        daemon.wait_for_end()
    readings = published(seen)
    assert readings[-1]["t"] == 12
    assert [reading["lost_samples"] for reading in readings[-3:]] == [200, 0, 0]
    assert sum(reading["lost_samples"] for reading in readings) == daemon.health().lost_samples


@pytest.mark.slow
def test_an_unplugged_device_is_reported_retried_and_resumed(mosquitto, seen, caplog):
    plugged, opens_s = threading.Event(), []

    class Pluggable(Device):
        def _open(self):
            opens_s.append(time.monotonic())
            if not plugged.is_set():
                raise DriverError("no such port")
            return super()._open()

        def read(self):
            if not plugged.is_set():
                raise DriverError("the cable was pulled")
            return super().read()

    with running(mosquitto.port, {"bed": simulated(Pluggable)}) as daemon:
        assert seen.wait_for(STATE).json["reason"] == "no such port"
        wait_until(lambda: len(opens_s) >= 6)
        assert opens_s[5] - opens_s[4] >= 0.3
        assert daemon.daemon.ready.is_set()
        assert caplog.text.count("no such port") == 1
        plugged.set()
        seen.wait_for(STATE, lambda message: message.json["presence"])
        plugged.clear()
        fault = seen.wait_for(STATE, lambda m: m.json["reason"] == "the cable was pulled").json
        plugged.set()
        seen.wait_for(STATE, lambda m: m.json["presence"] and m.json["t"] > fault["t"])
    assert (fault["presence"], fault["heart_rate"], fault["subjects"]) == (None, None, [])
    assert all(first["t"] < second["t"] for first, second in pairwise(published(seen)))
    events = [message.json["event_type"] for message in seen.on(EVENT)]
    assert events == ["fault", "recovered", "arrival", "fault", "recovered"]
    availability = [text for text, _ in groupby(m.text for m in seen.on("+/+/bed/availability"))]
    assert availability == ["offline", "online", "offline", "online", "offline"]


def test_a_silent_device_is_reported_with_its_hint_and_reopened(mosquitto, seen):
    class Silent(Device):
        real_time = True

        def read(self):
            self.stop.wait(0.02)

        def silence_hint(self):
            return "check the baud rate"

    with running(mosquitto.port, {"bed": simulated(Silent, silence_s=0.5)}) as daemon:
        assert "check the baud rate" in seen.wait_for(STATE, is_fault).json["reason"]
        wait_until(lambda: daemon.health().reconnects)


@pytest.mark.slow
def test_a_blocked_driver_is_closed_replaced_and_does_not_block_shutdown(mosquitto, seen):
    released, drivers, closed = threading.Event(), [], set()

    class Blocking(Device):
        def _open(self):
            drivers.append(self)
            return super()._open()

        def read(self):
            if self is drivers[0] or self._next_sample >= 600:
                released.wait()
            return super().read()

        def close(self):
            closed.add(self)

    try:
        with running(mosquitto.port, {"bed": simulated(Blocking, silence_s=1)}):
            assert "blocked" in seen.wait_for(STATE, is_fault).json["reason"]
            seen.wait_for(STATE, lambda message: not is_fault(message))
            wait_until(lambda: drivers[1]._next_sample >= 600)
        wait_until(lambda: closed == set(drivers))
    finally:
        released.set()


@pytest.mark.slow
def test_bugs_in_a_driver_or_a_monitor_leave_other_sensors_alone(mosquitto, seen, monkeypatch):
    class Buggy(SimulatorDriver):
        def read(self):
            raise KeyError("oops")

        def close(self):
            raise OSError("again")

    feed_block = Monitor.feed_block
    monkeypatch.setattr(
        Monitor, "feed_block", lambda m, b: 1 / 0 if m.radar.rate_hz == 50 else feed_block(m, b)
    )
    sensors = {
        "bed": simulated(simulator={"duration_s": 20}),
        "a": simulated(Buggy),
        "b": simulated(simulator={"rate_hz": 50}),
    }
    with running(mosquitto.port, sensors):
        assert "KeyError" in seen.wait_for("vitald/pi/a/state", is_fault).json["reason"]
        assert "ZeroDivision" in seen.wait_for("vitald/pi/b/state", is_fault).json["reason"]
        seen.wait_for(STATE, lambda message: message.json["t"] == 20)
    assert published(seen) == direct(sensors["bed"])


def test_jumps_of_the_wall_clock_change_no_reading(mosquitto, seen, monkeypatch):
    jumps = (timedelta(days=(-1) ** n * n) for n in count())
    clock = SimpleNamespace(now=lambda zone: datetime.now(UTC) + next(jumps))
    monkeypatch.setattr(processing, "datetime", clock)
    sensor = simulated(simulator={"speed": 0, "duration_s": 40})
    with running(mosquitto.port, {"bed": sensor}) as daemon:
        daemon.wait_for_end()
    assert published(seen) == direct(sensor)
    assert len({message.json["time"][:10] for message in seen.on(STATE)}) > 30


def test_stuck_processing_is_no_progress(mosquitto, monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(processing, "_STUCK_AFTER_S", 0.1)
    monkeypatch.setattr(Monitor, "feed_block", lambda *_: released.wait() and [])
    with running(mosquitto.port, {"bed": simulated()}) as daemon:
        wait_until(lambda: not daemon.daemon.health().progressing)
        released.set()
        wait_until(lambda: daemon.daemon.health().progressing)


def test_sensing_goes_on_without_a_broker_and_the_page_says_so(stopped_mosquitto):
    with running(stopped_mosquitto.port, {"bed": simulated()}, page={"port": 0}) as daemon:
        wait_until(lambda: daemon.health().readings >= 3)
        direct_opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct_opener.open(daemon.daemon.page.url + "metrics") as response:
            assert 'sensor="bed"' in response.read().decode()
        assert not daemon.daemon.health().broker_connected


def test_replaying_what_the_daemon_recorded_gives_its_readings(mosquitto, seen, tmp_path):
    live = simulated(simulator={"speed": 0, "duration_s": 30}, record={"directory": tmp_path})
    with running(mosquitto.port, {"bed": live}) as daemon:
        daemon.wait_for_end()
    [path] = tmp_path.glob("*.sigmf-meta")
    replay = {"driver": {"type": "file", "path": path, "speed": 0}, "publish_interval_s": 1}
    with running(mosquitto.port, {"replay": replay}) as daemon:
        daemon.wait_for_end()
    seen.wait_for("vitald/pi/replay/state", lambda message: message.json["t"] == 30)
    assert published(seen, "vitald/pi/replay/state") == published(seen)
