import asyncio
import os
import socket
import sys
import uuid
from contextlib import suppress

import pytest

from vitald.daemon.notify import Notifier


@pytest.fixture(params=["path", "abstract"])
def manager(request, tmp_path, monkeypatch):
    """systemd's end of the socket."""
    if request.param == "abstract" and sys.platform != "linux":
        pytest.skip("only Linux has abstract sockets")
    monkeypatch.chdir(tmp_path)  # a socket's path must be short
    name = f"@vitald-test-{uuid.uuid4()}" if request.param == "abstract" else "notify"
    monkeypatch.setenv("NOTIFY_SOCKET", name)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(name.replace("@", "\0"))
        listener.setblocking(False)
        yield listener


def received(manager):
    messages = []
    with suppress(BlockingIOError):
        while True:
            messages.append(manager.recv(4096).decode())
    return messages


def run_watchdog(monkeypatch, progress):
    """Run `keep_alive` through these answers, and return the pauses that it took."""
    pauses_s = []

    async def sleep(seconds):
        pauses_s.append(seconds)
        if len(pauses_s) == len(progress):
            raise TimeoutError

    monkeypatch.setattr(asyncio, "sleep", sleep)
    with pytest.raises(TimeoutError):
        asyncio.run(Notifier().keep_alive(iter(progress).__next__))
    return pauses_s


def test_states_arrive_as_datagrams(manager):
    notifier = Notifier()
    notifier.send("READY=1")
    notifier.send("STATUS=Küche: fine")
    notifier.send("STOPPING=1")
    assert received(manager) == ["READY=1", "STATUS=Küche: fine", "STOPPING=1"]


def test_a_status_stays_one_assignment(manager):
    Notifier().send("STATUS=bed\nREADY=1\0\udcff")
    assert received(manager) == [r"STATUS=bed\nREADY=1\x00\udcff"]


def test_the_watchdog_is_fed_only_during_progress(manager, monkeypatch, caplog):
    monkeypatch.setenv("WATCHDOG_USEC", "60000000")
    monkeypatch.setenv("WATCHDOG_PID", str(os.getpid()))
    pauses_s = run_watchdog(monkeypatch, [True, True, False, False, False, True])
    assert received(manager) == ["WATCHDOG=1"] * 3
    assert pauses_s == [15] * 6
    assert caplog.text.count("stuck") == 1


@pytest.mark.parametrize(
    "environment",
    [
        {},
        {"WATCHDOG_USEC": "0"},
        {"WATCHDOG_USEC": "soon"},
        {"WATCHDOG_USEC": "9", "WATCHDOG_PID": "0"},
    ],
)
def test_no_pings_without_a_watchdog_of_our_own(manager, monkeypatch, environment):
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    asyncio.run(Notifier().keep_alive(lambda: True))
    assert received(manager) == []


def test_a_manager_that_does_not_read_costs_one_warning(manager, caplog):
    notifier = Notifier()
    for _ in range(2000):
        notifier.send("x" * 1000)
    assert len(caplog.records) == 1


def test_outside_systemd_nothing_is_said(caplog):
    Notifier().send("READY=1")
    assert not caplog.records


@pytest.mark.parametrize("progressing", [True, False])
def test_a_containers_heartbeat_beats_only_while_all_progresses(monkeypatch, tmp_path, progressing):
    monkeypatch.setenv("VITALD_HEARTBEAT_FILE", str(tmp_path / "heartbeat"))

    async def one_turn():
        beating = asyncio.create_task(Notifier().keep_alive(lambda: progressing))
        await asyncio.sleep(0)
        beating.cancel()

    asyncio.run(one_turn())
    assert (tmp_path / "heartbeat").exists() == progressing
