import errno
import threading
from contextlib import closing
from pathlib import Path

import pytest
import serial

from drivers.base import DriverError
from drivers.links.ports import local
from drivers.links.ports.local import LocalPort
from tests.emulators.pty import PtyDevice


def open_port(path, baud=115_200):
    return closing(LocalPort(str(path), baud, threading.Event()))


def test_a_second_user_is_refused(tmp_path):
    with (
        PtyDevice(tmp_path / "tty") as device,
        open_port(device.port),
        pytest.raises(DriverError, match="in use: stop the other program"),
    ):
        open_port(device.port)


def test_a_file_is_no_port(tmp_path):
    (tmp_path / "notes").touch()
    with pytest.raises(DriverError, match=r"Could not configure port.*vitald doctor"):
        open_port(tmp_path / "notes")


def test_a_lack_of_permission_names_the_group(monkeypatch, tmp_path):
    def refuse(*args, **options):
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial, "Serial", refuse)
    with pytest.raises(DriverError, match="add the user to the group dialout"):
        open_port(tmp_path / "tty")


def test_a_port_of_the_group_tty_is_named_as_the_console(monkeypatch, tmp_path):
    def refuse(*args, **options):
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial, "Serial", refuse)
    monkeypatch.setattr(Path, "group", lambda path: "tty")
    with pytest.raises(DriverError, match=r"Linux console.*raspi-config"):
        open_port(tmp_path / "ttyAMA0")


def test_a_console_that_does_open_is_warned_of(monkeypatch, tmp_path, caplog):
    monkeypatch.setattr(local, "_CONSOLES", tmp_path / "active")
    with PtyDevice(tmp_path / "serial0") as device:
        (tmp_path / "active").write_text(f"tty1 {Path(device.port).resolve().name}\n")
        with open_port(device.port):
            assert "raspi-config" in caplog.text
