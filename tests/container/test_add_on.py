import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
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
from vitald.options import Zone

ROOT = Path(__file__).parents[2]
MANIFEST = yaml.safe_load((ROOT / "config.yaml").read_text())
OPTIONS, SCHEMA = MANIFEST["options"], MANIFEST["schema"]
BROKER = {"host": "core-mosquitto", "port": 1883, "username": "addons", "password": "{007}"}


@pytest.fixture
def configured(monkeypatch):
    def configured(variables, path=None):
        for name, value in variables.items():
            monkeypatch.setenv(name, value)
        return load_config(path)

    return configured


def test_home_assistant_is_offered_this_version_with_its_changes_and_an_icon():
    newest = re.search(r"^## (.+)", (ROOT / "CHANGELOG.md").read_text(), re.MULTILINE)[1]
    assert MANIFEST["version"] == newest == __version__
    assert (ROOT / "icon.png").read_bytes().startswith(b"\x89PNG")


def test_the_form_is_in_step_with_the_program_and_its_labels():
    def keys_of(section):
        return {re.sub("_(from|to)$", "", field) for field in SCHEMA[section][0]}

    types = SCHEMA["sensors"][0]["type"].removeprefix("list(")[:-1].split("|")
    keys = {key for name in types for key in driver_class(name).settings_type.model_fields}
    assert keys_of("sensors") - keys - SensorConfig.model_fields.keys() == {"name"}
    assert keys_of("zones") - Zone.model_fields.keys() == {"name", "sensor"}
    labels = yaml.safe_load((ROOT / "translations/en.yaml").read_text())["configuration"]
    assert labels.keys() == SCHEMA.keys() == OPTIONS.keys() | {"max_age_days"}
    for section in ("sensors", "zones"):
        assert labels[section]["fields"].keys() == SCHEMA[section][0].keys()


def test_the_default_options_keep_a_history_and_serve_the_page_to_the_supervisor(configured):
    config = configured(add_on.from_options(OPTIONS))
    assert config.sensors["bed"].driver.port == "esphome://radar-kit.local"
    assert config.history.path == Path("/data/state/history.db")
    assert config.history.max_age_days is None
    assert MANIFEST["ingress"] and "ports" not in MANIFEST
    assert config.page.port == MANIFEST["ingress_port"]
    assert str(config.page.ingress_from) == "172.30.32.2"


def test_the_options_that_0_1_stored_keep_every_night(configured):
    """The Supervisor lays them over this version's defaults. That form had no age limit."""
    stored = {"node": "vitald", "history": True, "sensors": [{"name": "a", "type": "simulator"}]}
    assert configured(add_on.from_options(OPTIONS | stored)).history.max_age_days is None


def test_the_form_describes_a_double_bed(configured):
    bed = {"name": "bed", "type": "bgt60_stream", "port": "/dev/x", "stay_gap_s": 900}
    bed |= {"zone_m_to": 1.8, "heart_limits_from": 35, "heart_limits_to": 120}
    zones = [
        {"sensor": "bed", "name": "door", "side": "left"},
        {"sensor": "bed", "name": "window", "across_m_from": 0, "distance_m_to": 1.4},
    ]
    options = OPTIONS | {"sensors": [bed], "zones": zones, "max_age_days": 400}
    config = configured(add_on.from_options(options))
    bed = config.sensors["bed"]
    assert (bed.zone_m, bed.heart_limits, bed.stay_gap_s) == ((0, 1.8), (35, 120), 900)
    assert bed.zones == {
        "door": Zone(side="left"),
        "window": Zone(across_m=(0, 100), distance_m=(0, 1.4)),
    }
    assert config.history.max_age_days == 400


def test_the_example_in_its_manual_adds_to_the_options(configured, tmp_path):
    (own,) = re.findall(r"```yaml\n(.*?)```", (ROOT / "DOCS.md").read_text(), re.DOTALL)
    (path := tmp_path / "vitald.yaml").write_text(own + "page: {token: from-an-earlier-release}")
    sensor = configured(add_on.from_options(OPTIONS), path).sensors["bed"]
    assert (sensor.respiration_limits, sensor.driver.type) == ((6, 40), "mr60bha2")
    assert not add_on.names_a_broker(path)
    path.write_text("mqtt: {host: broker.lan}")
    assert add_on.names_a_broker(path)


def test_each_field_reaches_its_place_and_text_stays_text(configured):
    kit = {"type": "mr60bha2", "port": "esphome://kit", "encryption_key": KEY, "people": 2}
    adc = {"type": "serial_adc", "port": "/dev/x", "carrier_hz": 10.525e9, "encryption_key": ""}
    sensors = [{"name": 'Zoë\'s "bed": 🛏', **kit}, {"name": "007", **adc}]
    config = configured(
        add_on.from_options(OPTIONS | {"node": "no", "history": False, "sensors": sensors})
    )
    first, second = (config.sensors[sensor["name"]] for sensor in sensors)
    assert (first.people, first.driver.encryption_key.get_secret_value()) == (2, KEY)
    assert (second.driver.carrier_hz, config.node, config.history) == (10.525e9, "no", None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sensors": OPTIONS["sensors"] * 2}, "are named 'bed'"),
        ({"zones": [{"sensor": "bed", "name": "a", "side": "left"}] * 2}, "are named 'a'"),
        ({"zones": [{"sensor": "bad", "name": "a", "side": "left"}]}, "the sensor 'bad'"),
    ],
)
def test_mistaken_names_are_refused(options, message):
    with pytest.raises(ConfigError, match=message):
        add_on.from_options(OPTIONS | options)


@pytest.mark.parametrize("ssl", [False, True])
def test_the_broker_is_taken_as_it_is(configured, capsys, ssl):
    with supervisor(None, None, {}, BROKER | {"ssl": ssl}) as address:
        asked = add_on.ask_for_brokers(address, TOKEN)
        *before, variables = (next(asked) for _ in range(4))
    assert before == [{}] * 3
    mqtt = configured(variables | add_on.from_options(OPTIONS)).mqtt
    assert (mqtt.address, mqtt.username) == (("core-mosquitto", 1883), "addons")
    assert (mqtt.read_password(), bool(mqtt.tls)) == ("{007}", ssl)
    first, second = capsys.readouterr().err.splitlines()
    assert "no MQTT broker: start the Mosquitto broker add-on" in first
    assert "does not tell of a broker" in second


# Stands in for the daemon: it says which password it got, and ends only with the last.
DAEMON = """import os, sys, time
print(password := os.environ.get("VITALD_MQTT__PASSWORD"), flush=True)
sys.exit(7) if password == "new" else time.sleep(60)"""


def test_the_daemon_runs_without_a_broker_and_follows_a_new_password(monkeypatch):
    passwords = []

    class Heard(subprocess.Popen):
        """It has said its password before the Supervisor is asked again."""

        def __init__(self, command, env):
            super().__init__(command, env=env, stdout=subprocess.PIPE, text=True)
            passwords.append(self.stdout.readline().strip())

    monkeypatch.setattr(subprocess, "Popen", Heard)
    monkeypatch.setattr(add_on, "_ASK_EVERY_S", 0.01)
    with supervisor(None, BROKER, None, BROKER, BROKER | {"password": "new"}) as address:
        command = [sys.executable, "-IS", "-c", DAEMON]
        assert add_on.follow_the_broker(command, add_on.ask_for_brokers(address, TOKEN)) == 7
    assert passwords == ["None", "{007}", "new"]


def nights(path, *new):
    with closing(sqlite3.connect(path)) as history, history:
        history.execute("CREATE TABLE IF NOT EXISTS nights (name)")
        history.executemany("INSERT INTO nights VALUES (?)", [(name,) for name in new])
        return [name for (name,) in history.execute("SELECT name FROM nights")]


@pytest.fixture
def history(tmp_path, monkeypatch):
    monkeypatch.setattr(add_on, "STATE", tmp_path / "state")
    add_on.STATE.mkdir()
    nights(add_on.STATE / "history.db", "first")
    return add_on.STATE / "history.db"


@pytest.mark.parametrize("running", [True, False])
def test_a_restored_history_is_whole(history, tmp_path, monkeypatch, running):
    assert MANIFEST["backup"] == "hot"
    if running:
        add_on.before_backup()
    excluded = shutil.ignore_patterns(*MANIFEST["backup_exclude"])
    restored = shutil.copytree(add_on.STATE, tmp_path / "restored", ignore=excluded)
    if running:
        add_on.after_backup()
        (restored / "history.db").write_bytes(history.read_bytes()[:5000])
        (restored / "history.db-journal").write_text("of another moment")
    assert list(add_on.STATE.iterdir()) == [history]
    monkeypatch.setattr(add_on, "STATE", restored)
    add_on.take_up_a_restored_history()
    assert [path.name for path in restored.iterdir()] == ["history.db"]
    assert nights(restored / "history.db") == ["first"]


def test_a_backup_that_never_ended_costs_no_later_night(history):
    add_on.before_backup()
    nights(history, "second")
    add_on.take_up_a_restored_history()
    assert nights(history) == ["first", "second"]


@pytest.mark.parametrize("spoil", [Path.unlink, lambda path: path.write_text("damaged" * 99)])
def test_no_history_fails_a_backup_or_leaves_an_empty_copy(history, spoil):
    spoil(history)
    add_on.before_backup()
    assert set(add_on.STATE.iterdir()) <= {history}
