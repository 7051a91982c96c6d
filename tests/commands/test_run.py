"""`vitald run` as a process."""

import signal
import socket
import subprocess
import sys
import threading
from contextlib import closing
from pathlib import Path

import pytest

from tests.daemon.harness import Process
from tests.emulators.e36312a import PowerSupply
from tests.emulators.e36312a_links import LanPort
from tests.mosquitto import wait_until

STATE, STATUS = "vitald/pi/bed/state", "vitald/pi/status"
BED = {"bed": {"driver": {"type": "simulator", "speed": 20}, "publish_interval_s": 1}}


def check(path):
    command = [sys.executable, "-X", "importtime", "-m", "vitald", "run", "--check", "-c", path]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_a_bad_configuration_exits_78_without_a_traceback_or_numba(tmp_path):
    (tmp_path / "bad.yaml").write_text("sensors: {bed: {driver: {type: simulator, sped: 1}}}")
    result = check(tmp_path / "bad.yaml")
    assert result.returncode == 78
    assert "bad.yaml, line 1: sensors.bed.driver.sped: unknown key" in result.stderr
    assert "Traceback" not in result.stderr
    assert " numba" not in result.stderr


def test_check_accepts_a_configuration_whose_device_is_absent(tmp_path):
    (tmp_path / "good.yaml").write_text("sensors: {bed: {driver: {type: file, path: gone.npz}}}")
    result = check(tmp_path / "good.yaml")
    assert result.returncode == 0
    assert "history off, sensors bed (file)" in result.stdout  # A replay is not kept.


def test_check_names_the_history_that_will_be_kept(tmp_path):
    (tmp_path / "good.yaml").write_text("sensors: {bed: {driver: {type: bgt60_spi}}}")
    assert "vitald/history.db, sensors bed" in check(tmp_path / "good.yaml").stdout


@pytest.mark.slow
def test_true_rates_arrive_and_the_end_of_the_scene_exits_0(mosquitto, tmp_path):
    seen = mosquitto.subscribe()
    driver = {"type": "simulator", "scene": "sitting", "speed": 0, "duration_s": 60}
    with Process(tmp_path, mosquitto.port, {"bed": {"driver": driver}}) as daemon:
        assert daemon.popen.wait(300) == 0
    last = seen.wait_for(STATE, lambda message: message.json["t"] == 60).json
    assert last["respiration_rate"] == pytest.approx(14, abs=1.5)
    assert last["heart_rate"] == pytest.approx(68, abs=3)
    assert mosquitto.retained()[STATUS] == "offline"


@pytest.mark.slow
def test_status_is_right_after_sigkill_and_after_sigterm_with_a_blocked_driver(mosquitto, tmp_path):
    seen = mosquitto.subscribe()
    with Process(tmp_path, mosquitto.port, BED):
        seen.wait_for(STATUS)
    assert seen.wait_for(STATUS, after=1).text == "offline"

    sensors = BED | {"blocked": {"driver": {"type": "file", "path": "night.npz"}}}
    block = "import time, drivers.files.driver as d; d.FileDriver.open = lambda _: time.sleep(999)"
    with Process(tmp_path, mosquitto.port, sensors, prelude=block) as daemon:
        seen.wait_for(STATE, after=len(seen.on(STATE)) + 2, timeout_s=300)
        assert mosquitto.retained()[STATUS] == "online"
        assert daemon.end(signal.SIGTERM) == 0
    assert mosquitto.retained()[STATUS] == "offline"
    assert "Traceback" not in daemon.log


@pytest.mark.slow
def test_sigterm_turns_the_phase_shifters_supply_off(mosquitto, tmp_path):
    supply = PowerSupply()
    with closing(LanPort(supply)) as link:
        link.plug()
        driver = {"type": "simulator", "radar": "single_channel"}
        sensors = {"bed": {"driver": driver, "phase_shifter": link.settings}}
        patient = "lengthen('vitald.daemon.sensor._CLOSE_TIMEOUT_S')"
        with Process(tmp_path, mosquitto.port, sensors, prelude=patient) as daemon:
            wait_until(lambda: "ready" in daemon.log and supply.channels[2].on, 300)
            assert daemon.end() == 0
        wait_until(lambda: not supply.channels[2].on)


@pytest.mark.slow
@pytest.mark.skipif(not Path("/proc/self/io").exists(), reason="needs Linux's I/O accounting")
def test_steady_running_writes_no_files_and_no_log(mosquitto, tmp_path):
    seen = mosquitto.subscribe()
    with Process(tmp_path, mosquitto.port, BED) as daemon:
        wait_until(lambda: "ready" in daemon.log and seen.on(STATE), 300)

        def writes():
            """Sockets are written with `send`, which this does not count."""
            lines = Path(f"/proc/{daemon.popen.pid}/io").read_text().splitlines()
            return next(line for line in lines if line.startswith("wchar"))

        seen.wait_for(STATE, after=len(seen.on(STATE)) + 5)
        before = writes()
        seen.wait_for(STATE, after=len(seen.on(STATE)) + 40)
        assert writes() == before


@pytest.mark.slow
def test_under_full_load_the_watchdog_is_fed_and_the_broker_kept(mosquitto, tmp_path):
    seen = mosquitto.subscribe(STATUS)
    busy = {f"bed{n}": {"driver": {"type": "simulator", "speed": 0}} for n in range(4)}
    path = f"{mosquitto.folder}/notify"
    environment = {"NOTIFY_SOCKET": path, "WATCHDOG_USEC": "1000000"}
    messages = []

    def listen():
        """All along, since the socket's queue may hold only ten and the daemon does not wait."""
        while b"STOPPING=1" not in messages:
            messages.append(systemd.recv(4096))

    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(path)
        threading.Thread(target=listen, daemon=True).start()
        with Process(tmp_path, mosquitto.port, busy, environment=environment) as daemon:
            wait_until(lambda: b"READY=1" in messages, 300)
            ready = messages.index(b"READY=1")
            wait_until(lambda: messages[ready:].count(b"WATCHDOG=1") >= 8, 300)
            seen.catch_up()
            assert [message.text for message in seen.messages] == ["online"]
            assert daemon.end() == 0
        wait_until(lambda: b"STOPPING=1" in messages)
    assert b"STATUS=4 of 4 sensors working; broker connected" in messages
