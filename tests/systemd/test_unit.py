import re
import subprocess
import sys
from fnmatch import fnmatch

import pytest

from drivers.table import DRIVERS
from firmware_interfaces import e36312a, usb1608g
from tests.systemd.files import SYSTEMD, UNIT, needs, unit_settings
from vitald.config import load_config
from vitald.errors import ConfigError

# The names in /proc/devices and the owning groups of the devices that each driver opens.
SERIAL = ({"ttyACM", "ttyUSB", "ttyAMA", "ttyS"}, {"dialout"})
NO_DEVICE = (set(), set())
DEVICES = {
    "a121": SERIAL,
    "bgt60_sdk": SERIAL,
    "bgt60_spi": ({"spi", "gpiochip"}, {"spi", "gpio"}),
    "bgt60_stream": SERIAL,
    "file": NO_DEVICE,
    "mr60bha2": SERIAL,
    "serial_adc": SERIAL,
    "simulator": NO_DEVICE,
    "soundcard": ({"alsa"}, {"audio"}),
    "sweep_socket": NO_DEVICE,
    "usb1608g": ({"usb_device"}, {"plugdev"}),
}
RULES = (SYSTEMD / "70-vitald.rules").read_text()


def analyze(*arguments):
    return subprocess.run(["systemd-analyze", *arguments], capture_output=True, text=True)


@needs("systemd-analyze")
@pytest.mark.parametrize(("key", "valid"), [("WatchdogSec", True), ("WatchdgSec", False)])
def test_systemd_accepts_the_unit_and_would_notice_a_typo(tmp_path, key, valid):
    unit = tmp_path / UNIT.name
    text = UNIT.read_text().replace("/opt/vitald/bin/vitald", sys.executable)
    unit.write_text(text.replace("WatchdogSec", key))
    done = analyze("verify", "--recursive-errors=no", unit)
    assert (done.returncode == 0 and unit.name not in done.stderr) == valid, done.stderr


@needs("systemd-analyze")
def test_exposure_is_at_most_two():
    done = analyze("security", "--offline=true", "--threshold=20", UNIT)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("driver", DRIVERS)
def test_every_driver_can_reach_its_devices(driver):
    devices, groups = DEVICES[driver]
    unit = unit_settings()
    assert {f"char-{device} rw" for device in devices} <= set(unit["DeviceAllow"])
    assert groups <= set(unit["SupplementaryGroups"][0].split())


def test_every_group_is_made_by_the_installer():
    made = set(re.findall(r"^m vitald (\w+)", (SYSTEMD / "vitald.sysusers").read_text(), re.M))
    assert made == set(unit_settings()["SupplementaryGroups"][0].split())
    assert made >= set(re.findall(r'GROUP="(\w+)"', RULES))


@pytest.mark.parametrize(
    ("vendor", "product"),
    [
        *((usb1608g.VENDOR_ID, product) for product in usb1608g.MODELS),
        (e36312a.USB_VENDOR_ID, e36312a.USB_PRODUCT_ID),
    ],
)
def test_udev_hands_over_every_usb_device_that_we_drive(vendor, product):
    pattern = rf'idVendor}}=="{vendor:04x}", ATTR{{idProduct}}=="([^"]+)", GROUP="plugdev"'
    (products,) = re.findall(pattern, RULES)
    assert any(fnmatch(f"{product:04x}", choice) for choice in products.split("|"))


def test_a_bad_configuration_is_not_retried():
    assert unit_settings()["RestartPreventExitStatus"] == [str(ConfigError.exit_status)]


@pytest.mark.parametrize(("stored", "password"), [("s3cret\n", "s3cret"), ("", None), ("\n", None)])
def test_the_daemon_finds_the_units_credential(tmp_path, monkeypatch, stored, password):
    name, _ = unit_settings()["LoadCredential"][0].split(":")
    (tmp_path / name).write_text(stored)
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    monkeypatch.setenv("VITALD_MQTT__USERNAME", "vitald")
    assert load_config(SYSTEMD / "vitald.yaml").mqtt.read_password() == password


def test_the_example_runs_as_it_is_and_shows_nothing_to_the_network():
    config = load_config(SYSTEMD / "vitald.yaml")
    assert [sensor.driver.type for sensor in config.sensors.values()] == ["simulator"]
    assert (config.page, config.mqtt.host) == (None, "127.0.0.1")
    assert config.history.max_age_days is None


def test_the_commented_examples_are_valid_and_cover_every_driver(tmp_path):
    # Prose has one space after the #; a setting has none, or its indentation.
    text = re.sub(r"^( *)#(?! \S)", r"\1", (SYSTEMD / "vitald.yaml").read_text(), flags=re.M)
    (tmp_path / "all.yaml").write_text(text)
    config = load_config(tmp_path / "all.yaml")
    assert {sensor.driver.type for sensor in config.sensors.values()} == set(DRIVERS)
    assert config.node == "bedroom-pi" and config.page and config.mqtt.tls
    (state,) = unit_settings()["StateDirectory"]
    assert config.sensors["bed"].record.directory.is_relative_to(f"/var/lib/{state}")
