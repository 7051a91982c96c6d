import re
from pathlib import Path

import pytest
import yaml

from container import add_on
from drivers.table import driver_class
from tests.emulators.bridges import KEY
from tests.emulators.supervisor import TOKEN, supervisor
from vitald import __version__
from vitald.config import SensorConfig, load_config
from vitald.errors import ConfigError

ROOT = Path(__file__).parents[2]
MANIFEST = yaml.safe_load((ROOT / "config.yaml").read_text())
OPTIONS, (FIELDS,) = MANIFEST["options"], MANIFEST["schema"]["sensors"]
BROKER = {"host": "core-mosquitto", "port": 1883, "username": "addons", "password": "{007}"}


@pytest.fixture
def configured(monkeypatch):
    def configured(variables, path=None):
        for name, value in variables.items():
            monkeypatch.setenv(name, value)
        return load_config(path)

    return configured


def test_the_manifest_is_in_step_with_the_program_and_its_labels():
    assert MANIFEST["version"] == __version__
    drivers = map(driver_class, FIELDS["type"].removeprefix("list(")[:-1].split("|"))
    keys = {key for driver in drivers for key in driver.settings_type.model_fields}
    assert FIELDS.keys() - keys - SensorConfig.model_fields.keys() == {"name"}
    labels = yaml.safe_load((ROOT / "translations/en.yaml").read_text())["configuration"]
    assert labels.keys() == MANIFEST["schema"].keys() == OPTIONS.keys()
    assert labels["sensors"]["fields"].keys() == FIELDS.keys()


def test_the_default_options_make_a_configuration_with_a_history(configured):
    config = configured(add_on.from_options(OPTIONS))
    assert config.sensors["bed"].driver.port == "esphome://radar-kit.local"
    assert config.history.path == Path("/data/state/history.db")


def test_the_examples_in_its_manual_work_together(configured, tmp_path):
    options, own = re.findall(r"```yaml\n(.*?)```", (ROOT / "DOCS.md").read_text(), re.DOTALL)
    (path := tmp_path / "vitald.yaml").write_text(own)
    sensor = configured(add_on.from_options(yaml.safe_load(options)), path).sensors["bed"]
    assert (sensor.heart_limits, sensor.driver.type) == ((40, 120), "mr60bha2")
    assert not add_on.names_a_broker(path)
    path.write_text("mqtt: {host: broker.lan}")
    assert add_on.names_a_broker(path)


def test_each_field_reaches_its_place_and_text_stays_text(configured):
    kit = {"type": "mr60bha2", "port": "esphome://kit", "encryption_key": KEY, "people": 2}
    adc = {"type": "serial_adc", "port": "/dev/x", "carrier_hz": 10.525e9, "encryption_key": ""}
    sensors = [{"name": 'Zoë\'s "bed": 🛏', **kit}, {"name": "007", **adc}]
    config = configured(add_on.from_options({"node": "no", "history": False, "sensors": sensors}))
    first, second = (config.sensors[sensor["name"]] for sensor in sensors)
    assert (first.people, first.driver.encryption_key.get_secret_value()) == (2, KEY)
    assert (second.driver.carrier_hz, config.node, config.history) == (10.525e9, "no", None)


def test_two_sensors_of_one_name_are_refused():
    with pytest.raises(ConfigError, match=r"two sensors .* named 'bed'"):
        add_on.from_options(OPTIONS | {"sensors": OPTIONS["sensors"] * 2})


@pytest.mark.parametrize("ssl", [False, True])
def test_the_broker_is_waited_for_and_taken_as_it_is(configured, monkeypatch, capsys, ssl):
    monkeypatch.setattr(add_on, "_RETRY_S", 0)
    with supervisor(None, None, {}, BROKER | {"ssl": ssl}) as address:
        variables = add_on.from_supervisor(address, TOKEN)
    mqtt = configured(variables | add_on.from_options(OPTIONS)).mqtt
    assert (mqtt.address, mqtt.username) == (("core-mosquitto", 1883), "addons")
    assert (mqtt.read_password(), bool(mqtt.tls)) == ("{007}", ssl)
    first, second = capsys.readouterr().err.splitlines()
    assert "no MQTT broker: start the Mosquitto broker add-on" in first
    assert "does not tell of a broker" in second
