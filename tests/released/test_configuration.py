"""The released files still load with what they say. Nothing here opens a device or a host."""

import json
import re
import shutil

import pytest
import yaml
from pydantic import SecretStr

from tests.mosquitto import make_certificate
from tests.released.facts import HERE, value_facts
from vitald.config import load_config

FEWEST_KEYS = HERE / "configuration/fewest_keys.yaml"
CHOICES = {
    "simulator.method": "auto fft modwt vmd",
    "bgt60_spi.bin_selection": "combined ppd pearson peak",
    "simulator.driver.scene": "sitting visit empty draught single_channel fmcw two_ranges "
    "two_hearts phase_sweep through_wall",
    "simulator.driver.radar": "iq single_channel phase_shifted pulsed fmcw mimo",
    "file.driver.time_unit": "s ms us ns",
    "file.driver.decimal": "point comma",
    "serial_adc.driver.format": "auto text binary",
    "soundcard.driver.channel": "left right both",
    "usb1608g.driver.range_v": "10 5 2 1",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The configurations, with the files that they name."""
    folder = tmp_path_factory.mktemp("configuration")
    shutil.copytree(HERE / "configuration", folder, dirs_exist_ok=True)
    (folder / "password").write_text("from a file\n")
    for name in ("broker", "client"):
        make_certificate(folder, name)
    return folder


def loaded(path, folder):
    def plain(value):
        if isinstance(value, SecretStr):
            return value.get_secret_value()
        return str(value).removeprefix(f"{folder}/")

    values = json.loads(json.dumps(load_config(path).model_dump(), default=plain))
    return set(value_facts("", values))


def written(path):
    """PyYAML takes 24e9 for text."""
    values = yaml.safe_load(re.sub(r"\b[\d.]+e\d\b", lambda n: f"{float(n[0])}", path.read_text()))
    return {key: value for key, value in values.items() if value is not True}


def variables(name, value):
    if isinstance(value, dict):
        for key, part in value.items():
            yield from variables(f"{name}__{key.upper()}", part)
    else:
        yield name, value if isinstance(value, str) else json.dumps(value)


@pytest.mark.parametrize("name", ["every_key", "fewest_keys"])
def test_every_value_in_the_file_is_taken(name, folder):
    path = folder / f"{name}.yaml"
    assert set(value_facts("", written(path))) - loaded(path, folder) == set()


def test_every_key_can_come_from_the_environment(folder, monkeypatch):
    values = written(folder / "every_key.yaml")
    for name, text in variables("", values):
        monkeypatch.setenv(f"VITALD_{name.removeprefix('__')}", text)
    monkeypatch.chdir(folder)
    assert set(value_facts("", values)) - loaded(None, folder) == set()


@pytest.mark.parametrize("key", CHOICES)
def test_every_choice_is_accepted(key, monkeypatch):
    for choice in CHOICES[key].split():
        monkeypatch.setenv(f"VITALD_SENSORS__{key.upper().replace('.', '__')}", choice)
        facts = {fact.replace('"', "") for fact in loaded(FEWEST_KEYS, HERE)}
        assert f".sensors.{key} = {choice}" in facts


def test_the_other_ways_to_log_in(tmp_path, monkeypatch):
    (tmp_path / "mqtt_password").write_text("from systemd\n")
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    monkeypatch.setenv("VITALD_MQTT__USER", "pi")
    monkeypatch.setenv("VITALD_MQTT__TLS", "true")
    mqtt = load_config(FEWEST_KEYS).mqtt
    assert (mqtt.username, mqtt.read_password(), mqtt.address[1]) == ("pi", "from systemd", 8883)
    monkeypatch.setenv("VITALD_MQTT__PASSWORD", "0123")
    assert load_config(FEWEST_KEYS).mqtt.read_password() == "0123"
