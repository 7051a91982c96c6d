import re
import signal
import subprocess
import sys
from contextlib import closing
from types import SimpleNamespace

import pytest
import serial
import yaml
from serial.tools import list_ports

from tests.emulators.a121 import A121Board
from tests.emulators.bgt60_tensor_stream import Psoc6KitV2
from tests.emulators.bridges import KEY, EsphomeDevice, SerialServer
from tests.emulators.e36312a import PowerSupply
from tests.emulators.e36312a_links import LanPort
from tests.emulators.mr60bha2 import VitalsModule
from tests.emulators.serial_adc import AdcBoard
from tests.emulators.soundcard import Card, SoundSystem
from tests.emulators.usb1608g import Daq, UsbBus
from tests.mosquitto import wait_until
from vitald.cli import main
from vitald.commands.doctor import discovery
from vitald.config import load_config


@pytest.fixture
def attach(monkeypatch, tmp_path):
    """Replaces every way in which the doctor sees this machine."""

    def attach(ports=(), usb=(), cards=()):
        listed = [
            SimpleNamespace(
                device=str(tmp_path / name), vid=vid, pid=pid, product=text, interface="".join(more)
            )
            for name, vid, pid, text, *more in ports
        ]
        monkeypatch.setattr(list_ports, "comports", lambda: listed)
        monkeypatch.setattr(serial, "Serial", lambda *_, **__: pytest.fail("a port was opened"))
        monkeypatch.setattr(discovery, "SERIAL_LINKS", tmp_path / "by-id")
        monkeypatch.setattr(discovery, "HEADER_SPI", tmp_path / "spidev0.0")
        UsbBus(monkeypatch, *usb)
        SoundSystem(monkeypatch, *cards)

    return attach


@pytest.fixture
def check(tmp_path, capsys, mosquitto):
    def check(drivers, seconds=2):
        sensors = {name: {"driver": driver, "silence_s": 2} for name, driver in drivers.items()}
        path = tmp_path / "vitald.yaml"
        mqtt = {"host": "127.0.0.1", "port": mosquitto.port}
        path.write_text(yaml.safe_dump({"mqtt": mqtt, "sensors": sensors}))
        status = main(["doctor", "-c", str(path), "--seconds", str(seconds)])
        sections = {}
        for line in capsys.readouterr().out.splitlines():
            if line.startswith(" "):
                verdict, name, text = line.split(maxsplit=2)
                sections[next(reversed(sections))][name] = f"{verdict} {text}"
            else:
                sections[line.removeprefix("sensor ").split()[0]] = {}
        return status, sections

    return check


def printed_configuration(capsys, tmp_path):
    assert main(["doctor"]) == 0
    text = capsys.readouterr().out
    (tmp_path / "found.yaml").write_text(text)
    return text, load_config(tmp_path / "found.yaml").sensors


def adc(board, **settings):
    return {"type": "serial_adc", "port": board.port, "rate_hz": 100, "adc_bits": 12, **settings}


def test_attached_devices_become_a_configuration_without_a_byte_sent(attach, capsys, tmp_path):
    daq = Daq()
    attach(
        ports=[
            ("ttyACM0", 0x2341, 0x0043, "Uno\nnode: \x1b[2J"),
            ("ttyACM1", 0x058B, 0x0251, "IFX CDC"),
            ("ttyACM2", 0x058B, 0x0001, None),
            ("ttyACM3", 0x303A, 0x1001, None),
            ("ttyACM4", 0x1234, 0x5678, "Modem"),
            ("ttyS0", None, None, None),
        ],
        usb=[daq, SimpleNamespace(vendor_id=0x2A8D, product_id=0x1102)],
        cards=[Card(), Card("Built-in microphone")],
    )
    (tmp_path / "spidev0.0").touch()
    (tmp_path / "by-id").mkdir()
    (tmp_path / "by-id/usb-Uno").symlink_to(tmp_path / "ttyACM0")
    text, sensors = printed_configuration(capsys, tmp_path)
    types = ["serial_adc", "bgt60_sdk", "bgt60_stream", "mr60bha2", "usb1608g", "soundcard"]
    assert [sensor.driver.type for sensor in sensors.values()] == types
    assert sensors["serial_adc_1"].driver.port == str(tmp_path / "by-id/usb-Uno")
    assert sensors["soundcard_1"].driver.device == "RFbeam ST100: USB Audio"
    assert "phase_shifter: {type: e36312a, usb: true" in text
    assert "type: bgt60_spi" in text
    assert "ttyACM4: not recognised" in text
    assert "\x1b" not in text
    assert not daq.requests


def test_of_an_acconeer_board_only_the_port_that_works_is_offered(attach, capsys, tmp_path):
    board = (0x10C4, 0xEA70, "Acconeer XE125")
    attach([("ttyUSB0", *board, "Enhanced Com Port"), ("ttyUSB1", *board, "Standard Com Port")])
    (sensor,) = printed_configuration(capsys, tmp_path)[1].values()
    assert (sensor.driver.type, sensor.driver.port) == ("a121", str(tmp_path / "ttyUSB0"))


@pytest.mark.slow
def test_the_usb_radars_pass(check, tmp_path):
    with A121Board(tmp_path / "a121") as board, Psoc6KitV2(tmp_path / "kit") as kit:
        drivers = {
            "bed": {"type": "a121", "port": board.port},
            "desk": {"type": "bgt60_stream", "port": kit.port, "rate_hz": 16},
        }
        status, sections = check(drivers, seconds=3)
    assert status == 0, sections
    assert sections["bed"]["device"] == "ok profiles (1 × 21) at 60.5 GHz"
    assert sections["desk"]["device"].startswith("ok adc (1 × 16 × 128)")


def test_with_nothing_attached_it_says_so(attach, capsys, tmp_path):
    attach()
    text, sensors = printed_configuration(capsys, tmp_path)
    assert "No radar was recognised" in text
    assert list(sensors) == ["simulated"]


@pytest.mark.slow
def test_a_sound_set_up_passes(check, tmp_path):
    with AdcBoard(tmp_path / "tty") as board:
        fmcw = {"type": "simulator", "scene": "fmcw", "speed": 0}
        status, sections = check({"bed": adc(board), "desk": fmcw}, seconds=3)
    assert status == 0, sections
    assert re.fullmatch(r"ok 127\.0\.0\.1 port \d+", sections["broker"]["login"])
    for sensor in ("bed", "desk"):
        assert {"rate", "level", "clipping", "noise"} <= sections[sensor].keys()
    # The board's noise is 0.01 of an echo, which is 400 codes.
    assert float(sections["bed"]["noise"].split()[1]) == pytest.approx(4, rel=0.5)


@pytest.mark.slow
def test_each_fault_is_named(check, tmp_path):
    with (
        AdcBoard(tmp_path / "fast", rate_hz=125) as fast,
        AdcBoard(tmp_path / "loud", offset=(5, 0)) as loud,
        AdcBoard(tmp_path / "unknown", offset=(4.5, 0)) as unknown,
        AdcBoard(tmp_path / "flat", "{i},0\n") as flat,
        AdcBoard(tmp_path / "hung") as hung,
    ):
        hung.spoil = lambda number, data: data if number < 80 else b""
        boards = {"fast": fast, "loud": loud, "flat": flat, "hung": hung}
        drivers = {name: adc(board, timestamp=False) for name, board in boards.items()}
        drivers["unknown"] = adc(unknown, adc_bits=None, timestamp=False)
        drivers["gone"] = {"type": "mr60bha2", "port": str(tmp_path / "gone")}
        status, sections = check(drivers, seconds=3)
    assert status == 1
    assert sections["fast"]["rate"].startswith("FAIL the sample rate should be 100 Hz")
    assert "measures 12" in sections["fast"]["rate"]
    assert sections["loud"]["clipping"].startswith("FAIL")
    assert sections["unknown"]["clipping"].startswith("FAIL")
    assert "Q 0 to 0: flat" in sections["flat"]["level"]
    assert sections["hung"]["device"].startswith("FAIL the device is silent: no samples for 2 s")
    assert "plug the device in" in sections["gone"]["device"]


@pytest.mark.slow
def test_modules_on_the_network_are_checked(check, tmp_path):
    modules = [VitalsModule(tmp_path / name, duration_s=60) for name in "abc"]
    modules[1].empty(0)
    with (
        EsphomeDevice(modules[0]) as kit,
        SerialServer(modules[1]) as empty,
        EsphomeDevice(modules[2]) as locked,
    ):
        ports = {"kit": kit.port, "empty": empty.port, "locked": locked.port}
        drivers = {name: {"type": "mr60bha2", "port": ports[name], "rate_hz": 16} for name in ports}
        drivers["kit"]["encryption_key"] = KEY
        sections = check(drivers)[1]
    assert sections["kit"]["target"] == "ok at 0.8 m"
    assert "longest wait" in sections["kit"]["network"]
    assert sections["empty"]["target"].startswith("warn the module sees nobody")
    assert not any(text.startswith("FAIL") for text in sections["empty"].values())
    assert sections["locked"]["device"].startswith("FAIL")
    assert "set encryption_key" in sections["locked"]["device"]


def test_bytes_are_captured_over_the_network(tmp_path, monkeypatch):
    monkeypatch.setenv("ESPHOME_KEY", KEY)
    with EsphomeDevice(AdcBoard(tmp_path / "tty", "<{n}>")) as kit:
        assert main(["doctor", "--capture", kit.port, str(tmp_path / "bin"), "--seconds", "1"]) == 0
    assert b"><" in (tmp_path / "bin").read_bytes()
    assert main(["doctor", "--capture", "socket://kit", str(tmp_path / "other")]) == 1


def test_a_broker_that_is_down_fails_the_check(check, mosquitto):
    mosquitto.stop()
    status, sections = check({"bed": {"type": "simulator", "speed": 0}})
    assert status == 1
    assert sections["broker"]["login"].startswith("FAIL")
    assert sections["bed"]["device"].startswith("ok")


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_switches_the_supply_off(number, tmp_path, mosquitto):
    path = tmp_path / "vitald.yaml"
    command = [sys.executable, "-m", "vitald", "doctor", "--config", path, "--seconds", "600"]
    with closing(LanPort(PowerSupply())) as link:
        link.plug()
        sensor = {"driver": {"type": "simulator"}, "phase_shifter": link.settings}
        mqtt = {"host": "127.0.0.1", "port": mosquitto.port}
        path.write_text(yaml.safe_dump({"mqtt": mqtt, "sensors": {"bench": sensor}}))
        # The tests themselves may be running under nohup.
        process = subprocess.Popen(["env", "--default-signal=HUP", *command])
        try:
            wait_until(lambda: link.supply.channels[2].on)
            process.send_signal(number)
            process.wait(60)
        finally:
            process.kill()
        assert not link.supply.channels[2].on


def test_a_bad_configuration_has_the_daemons_exit_status(tmp_path):
    assert main(["doctor", "--config", str(tmp_path / "absent.yaml")]) == 78


@pytest.mark.slow
def test_raw_bytes_are_captured_and_no_file_is_overwritten(tmp_path, capsys):
    path = tmp_path / "bytes.bin"
    with AdcBoard(tmp_path / "tty", "<{n}>", baud=9600) as board:
        command = ["doctor", "--capture", board.port, str(path), "--baud", "9600", "--seconds", "1"]
        assert main(command) == 0
        captured = path.read_bytes()
        assert main(command) == 1
    assert b"><" in captured
    assert path.read_bytes() == captured
    assert path.stat().st_mode & 0o777 == 0o600
    assert "File exists" in capsys.readouterr().err
    assert not board.received
