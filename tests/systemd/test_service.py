"""The unit's own command on the example configuration, with the test in systemd's place."""

import json
import os
import shlex
import socket
import subprocess
import sys
import threading
from urllib.request import ProxyHandler, build_opener

import pytest

from tests.mosquitto import free_port, wait_until
from tests.systemd.files import SYSTEMD, unit_settings


class Manager:
    """Reads all the while, as systemd does: the socket's queue holds few messages."""

    def __enter__(self):
        self.messages = []
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.bind("notify")
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()
        return self

    def __exit__(self, *_):
        self._socket.sendto(b"", "notify")
        self._reader.join()
        self._socket.close()

    def _read(self):
        while message := self._socket.recv(4096):
            self.messages.append(message.decode())


@pytest.mark.slow
def test_the_service_gets_ready_feeds_the_watchdog_and_stops(tmp_path, monkeypatch, mosquitto):
    _, *arguments = shlex.split(unit_settings()["ExecStart"][0])
    arguments = [argument.replace("/etc/vitald", str(SYSTEMD)) for argument in arguments]
    state = tmp_path / "state"
    state.mkdir()
    page_port = free_port()
    environment = {
        **os.environ,
        "NOTIFY_SOCKET": "../notify",
        "WATCHDOG_USEC": "400000",
        "HOME": str(state),
        "TMPDIR": str(state),
        "VITALD_HISTORY__PATH": str(state / "history.db"),
        "VITALD_MQTT__PORT": str(mosquitto.port),
        "VITALD_PAGE__PORT": str(page_port),
    }

    def fetch(path):
        with build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{page_port}{path}") as response:
            return json.load(response)

    monkeypatch.chdir(tmp_path)  # a socket's path must be short
    command = [sys.executable, "-m", "vitald", *arguments]
    with Manager() as manager, subprocess.Popen(command, env=environment, cwd=state) as daemon:
        try:
            wait_until(lambda: "READY=1" in manager.messages or daemon.poll() is not None, 500)
            wait_until(lambda: fetch("/healthz")["status"] == "ok")
            wait_until(lambda: fetch("/state")["chosen"].get("view"))
            pings = manager.messages.count("WATCHDOG=1")
            wait_until(lambda: manager.messages.count("WATCHDOG=1") >= pings + 3)
            daemon.terminate()
            assert daemon.wait(60) == 0
            wait_until(lambda: "STOPPING=1" in manager.messages)
        finally:
            daemon.kill()
    assert any(message.startswith("STATUS=1 of 1 sensors") for message in manager.messages)
    assert [path.name for path in state.iterdir()] == ["history.db"]
