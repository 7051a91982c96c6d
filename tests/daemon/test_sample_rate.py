"""A device whose sample rate is not the stated one, or has to be measured."""

import json
import logging
import threading
from contextlib import contextmanager
from statistics import fmean
from types import SimpleNamespace

import pytest

from drivers.files import Recording
from drivers.simulator.driver import SimulatorDriver
from tests.daemon.harness import running, simulated
from tests.daemon.test_sensors import EVENT, direct, published
from tests.emulators.bridges import SerialServer
from tests.emulators.mr60bha2 import VitalsModule
from tests.outputs.test_recorder import replayed
from vitald.cli import main
from vitald.config import SensorConfig
from vitald.daemon.acquisition import Acquisition


def with_true_rate(monkeypatch, true_hz):
    """A driver that states 200 Hz, on a host whose clock says otherwise."""
    clock = SimpleNamespace(monotonic=lambda: 0.0)
    monkeypatch.setattr("vitald.daemon.acquisition.time", clock)

    class Mistimed(SimulatorDriver):
        real_time = can_wait = True

        def read(self):
            block = super().read()
            clock.monotonic = lambda: block.end / true_hz
            return block

    return Mistimed


def mean(readings, key):
    return fmean(reading[key] for reading in readings[-25:] if reading[key])


@contextmanager
def acquiring(sensor, kept_rate_hz=None):
    source = Acquisition(sensor, logging.getLogger(), kept_rate_hz, ends_on_mismatch=True)
    thread = threading.Thread(target=source.run)
    thread.start()
    source.opened.wait()
    try:
        yield source
    finally:
        source.stop()
        thread.join()


@pytest.mark.parametrize("true_hz", [191, 207, 240])
def test_the_measured_rate_is_used_and_a_replay_gives_the_same(
    mosquitto, monkeypatch, tmp_path, true_hz
):
    seen, scene = mosquitto.subscribe("vitald/#"), {"speed": 0, "duration_s": 60}
    sensor = simulated(with_true_rate(monkeypatch, true_hz), scene, record={"directory": tmp_path})
    with running(mosquitto.port, {"bed": sensor}) as daemon:
        daemon.wait_for_end()
    live, on_time = published(seen), direct(sensor)
    [event] = [m.json for m in seen.on(EVENT) if m.json["event_type"] == "rate_mismatch"]
    assert "200 Hz" in event["reason"] and f"{true_hz} Hz" in event["reason"]
    assert "sensor_fault" not in {reading["status"] for reading in live}
    for rate in ("heart_rate", "respiration_rate"):
        assert mean(live, rate) == pytest.approx(mean(on_time, rate) * true_hz / 200, rel=0.015)

    replay = replayed(max(tmp_path.glob("*.sigmf-data"), key=lambda path: path.stat().st_size))
    later_s = live[-1]["t"] - replay[-1].t
    for was, again in zip(live[-len(replay) :], replay, strict=True):
        again = json.loads(json.dumps(again.delayed(later_s).to_dict()))
        assert was == again | ({"reason": event["reason"]} if was["status"] == "starting" else {})


def test_a_measured_rate_that_no_radar_can_have_is_a_fault(monkeypatch):
    monkeypatch.setattr("drivers.links.rate_check._WINDOW_S", 3600)
    with acquiring(simulated(with_true_rate(monkeypatch, 4), {"speed": 0})) as source:
        while source.ring.take():
            pass
    assert "measures 4 Hz" in source.fault
    assert (source.kept_rate_hz, source.rate_mismatch) == (None, None)


def test_a_reconnect_does_not_measure_the_rate_again(tmp_path):
    module = VitalsModule(tmp_path / "tty", duration_s=60)
    with SerialServer(module) as server:
        driver = {"type": "mr60bha2", "port": server.port}
        with acquiring(SensorConfig(driver=driver | {"measure_s": 1})) as first:
            assert first.kept_rate_hz == first.radar.rate_hz == pytest.approx(16, rel=0.2)
        sensor = SensorConfig(driver=driver | {"measure_s": 30})
        with acquiring(sensor, first.kept_rate_hz) as second:
            assert second.radar.rate_hz == first.radar.rate_hz
            assert module.position < 20 * module.rate_hz


def test_a_rate_that_was_guessed_for_an_empty_room_is_not_kept(tmp_path):
    with VitalsModule(tmp_path / "tty", duration_s=60) as module:
        module.empty(0, total=float("nan"))
        driver = {"type": "mr60bha2", "port": module.port, "baud": 115_200}
        with acquiring(SensorConfig(driver=driver)) as source:
            assert source.radar and source.kept_rate_hz is None


def test_the_record_command_stores_the_measured_rate(monkeypatch, tmp_path):
    mistimed = with_true_rate(monkeypatch, 207)
    monkeypatch.setattr(SensorConfig, "make_driver", lambda it, stop: mistimed(it.driver, stop))
    config, path = tmp_path / "vitald.yaml", tmp_path / "night.sigmf-meta"
    config.write_text("sensors: {bed: {driver: {type: simulator, speed: 0}}}")
    assert main(["record", "-c", str(config), "--duration", "30", str(path)]) == 0
    with Recording(path) as recording:
        assert recording.radar.rate_hz == pytest.approx(207)
