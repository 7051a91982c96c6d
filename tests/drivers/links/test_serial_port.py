import errno
import threading
from contextlib import closing

import pytest
import serial

from drivers.base import DeviceUnavailableError
from drivers.links.serial_port import SerialPort
from tests.emulators.pty import PtyDevice


def open_port(path, baud=115_200):
    return closing(SerialPort(str(path), baud, threading.Event()))


def test_a_second_user_is_refused(tmp_path):
    with (
        PtyDevice(tmp_path / "tty") as device,
        open_port(device.port),
        pytest.raises(DeviceUnavailableError, match="in use: stop the other program"),
    ):
        open_port(device.port)


def test_a_file_is_no_port(tmp_path):
    (tmp_path / "notes").touch()
    with pytest.raises(DeviceUnavailableError, match="does not work as one"):
        open_port(tmp_path / "notes")


def test_a_lack_of_permission_names_the_group(monkeypatch, tmp_path):
    def refuse(*args, **options):
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial, "Serial", refuse)
    with pytest.raises(DeviceUnavailableError, match="add the user to the group dialout"):
        open_port(tmp_path / "tty")
