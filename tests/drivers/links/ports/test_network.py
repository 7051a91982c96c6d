import asyncio
import sys
import threading
from contextlib import closing

import pytest

from drivers.base import DriverError
from drivers.devices.mr60bha2.driver import Mr60bha2Driver, Mr60bha2Settings
from drivers.links.ports import esphome, network_address, open_port
from tests.drivers.test_contract import take
from tests.emulators.bridges import KEY, EsphomeDevice, SerialServer
from tests.emulators.mr60bha2 import VitalsModule
from tests.mosquitto import wait_until
from vitald.config import load_config
from vitald.errors import ConfigError

OTHER_KEY = "A" * 43 + "="


@pytest.fixture
def module(tmp_path):
    return VitalsModule(tmp_path / "tty", duration_s=60)


def opened(name, key=None):
    return closing(open_port(name, 115_200, threading.Event(), key))


def sensor_of(tmp_path, driver, more=""):
    (tmp_path / "vitald.yaml").write_text(f"sensors: {{bed: {{driver: {{{driver}}}, {more}}}}}")
    return load_config(tmp_path / "vitald.yaml").sensors["bed"]


def test_addresses():
    assert network_address("/dev/ttyUSB0") is None
    assert network_address("socket://[::1]:6638") == ("socket", "::1", 6638, "")
    assert network_address("esphome://kit/My%20radar") == ("esphome", "kit", 6053, "My radar")


@pytest.mark.parametrize(
    ("keys", "problem"),
    [
        ("port: 'socket://kit'", "socket://HOST:PORT"),
        ("port: 192.168.1.50", "bare address"),
        ("port: 'radar-kit:6638'", "bare address"),
        ("port: 'socket://kit:99999'", "1 to 65535"),
        ("port: 'rfc2217://kit:7000'", "raw TCP"),
        ("port: 'esphome://kit?key=hunter2'", "a key goes in encryption_key"),
        ("port: 'esphome://kit', encryption_key: hunter2", "44 characters"),
        (f"port: /dev/ttyUSB0, encryption_key: '{KEY}'", "only for a port of the form"),
    ],
)
def test_a_bad_port_is_a_configuration_error_that_shows_no_secret(tmp_path, keys, problem):
    with pytest.raises(ConfigError, match=problem) as error:
        sensor_of(tmp_path, f"type: mr60bha2, {keys}")
    assert "hunter2" not in str(error.value)
    assert KEY not in str(error.value)


def test_a_kit_that_needs_commands_cannot_use_a_link_that_only_reads(tmp_path):
    with pytest.raises(ConfigError, match="needs commands"):
        sensor_of(tmp_path, "type: bgt60_stream, port: 'esphome://kit'")


def test_the_network_gets_more_time_unless_told_otherwise(tmp_path):
    sensor = sensor_of(tmp_path, "type: mr60bha2, port: 'socket://kit:6638'")
    assert (sensor.silence_s, sensor.driver.measure_s) == (12, 10)
    keys = "type: mr60bha2, port: 'socket://kit:6638', measure_s: 5"
    sensor = sensor_of(tmp_path, keys, "silence_s: 5")
    assert (sensor.silence_s, sensor.driver.measure_s) == (5, 5)


@pytest.mark.parametrize(
    ("device", "path"),
    [({}, ""), ({"key": None}, ""), ({"api_minor": 14}, ""), ({"proxies": "x radar"}, "/radar")],
)
def test_esphome_is_asked_to_subscribe_and_nothing_more(module, device, path):
    device |= {"proxies": device.get("proxies", "radar").split()}
    with EsphomeDevice(module, **device) as kit, opened(kit.port + path, kit.key) as port:
        assert wait_until(port.read)[:1] == b"\x01"
        with pytest.raises(DriverError, match="only ever read"):
            port.write(b"\x01")
    assert {name for name in kit.requests if "Serial" in name} == {"SerialProxyRequest"}


@pytest.mark.parametrize(
    ("device", "key", "cure"),
    [
        ({}, None, "it wants a key"),
        ({}, OTHER_KEY, "encryption_key is not the key"),
        ({"key": None}, KEY, "it has no key"),
        ({"proxies": ()}, KEY, "no serial_proxy: flash"),
        ({"proxies": ("radar", "meter")}, KEY, "'radar', 'meter'.*/NAME"),
        ({"in_use": True}, KEY, "another client"),
    ],
)
def test_what_esphome_refuses_is_explained(module, caplog, device, key, cure):
    with (
        EsphomeDevice(module, **device) as kit,
        pytest.raises(DriverError, match=cure) as error,
    ):
        opened(kit.port, key)
    assert (key or KEY) not in f"{error.value} {caplog.text}"


def test_a_raw_server_is_not_taken_for_esphome(module):
    with SerialServer(module) as server, pytest.raises(DriverError):
        opened(server.port.replace("socket", "esphome"))


@pytest.mark.slow
def test_an_esphome_device_that_vanishes_is_given_up(module, monkeypatch):
    monkeypatch.setattr(esphome, "_PING_S", 0.3)
    with EsphomeDevice(module) as kit, opened(kit.port, KEY) as port:
        kit.vanish()
        with pytest.raises(DriverError, match="the connection ended"):
            wait_until(lambda: port.read() is None)


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "aioesphomeapi", None)
    with pytest.raises(DriverError, match="extra esphome"):
        opened("esphome://127.0.0.1:1")


@pytest.mark.parametrize("old_bytes", [100, 256, 8192])
def test_what_esphome_held_from_before_is_not_taken_for_live_signal(module, old_bytes):
    while_occupied = b"".join(module.next_round() for _ in range(300))
    module.empty(0)
    with EsphomeDevice(module) as kit:
        kit.backlog = while_occupied[:old_bytes]
        settings = Mr60bha2Settings(port=kit.port, encryption_key=KEY, rate_hz=16)
        with closing(Mr60bha2Driver(settings)) as driver:
            driver.open()
            blocks = take(driver)
    assert not any(block.sighting.target or block.lost_before for block in blocks)


def test_a_name_that_nobody_answers_to_is_said_to_be_unknown(monkeypatch):
    monkeypatch.setattr(esphome, "CONNECT_TIMEOUT_S", 0.3)
    resolver = "aioesphomeapi.host_resolver.async_resolve_host"
    monkeypatch.setattr(resolver, lambda *_, **__: asyncio.sleep(30))
    with pytest.raises(DriverError, match="its name is not found"):
        opened("esphome://radar-kit.local")


def test_a_kit_that_is_off_is_reported_in_plain_words(module):
    with EsphomeDevice(module) as kit:
        kit.unplug()
        with pytest.raises(DriverError, match=r"\d: it cannot be reached: check its"):
            opened(kit.port, KEY)


def test_a_server_in_telnet_mode_is_named(module):
    with SerialServer(module) as server:
        server.telnet = True
        driver = Mr60bha2Driver(Mr60bha2Settings(port=server.port, rate_hz=16))
        with closing(driver), pytest.raises(DriverError, match="speaks telnet"):
            driver.open()
