import socket
from pathlib import Path

import pytest

from drivers.devices.phase_shifter.driver import PhaseShiftedDriver
from vitald.cli import main
from vitald.config import load_config
from vitald.errors import ConfigError
from vitald.options import Options

EXAMPLE = """\
node: küche
mqtt: {host: 127.0.0.1, port: 18830}
sensors:
  bed:
    driver: {type: serial_adc, port: /dev/ttyACM0, rate_hz: 100, carrier_hz: 24e9}
  replay:
    driver: {type: file, path: night.npz, speed: 1, loop: false}
    publish_interval_s: 1   # in signal time
"""
SENSOR = "sensors:\n  bed:\n    driver: {type: simulator}\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    def load_text(content, **variables):
        for name, value in variables.items():
            monkeypatch.setenv(f"VITALD_{name}", value)
        path = tmp_path / "vitald.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_config(path)

    return load_text


@pytest.fixture
def refusal(load):
    def message(content, **variables):
        with pytest.raises(ConfigError) as raised:
            load(content, **variables)
        return str(raised.value)

    return message


def test_defaults(load):
    config = load("mqtt:\n" + SENSOR)
    assert (config.node, config.page) == (socket.gethostname(), None)
    assert config.mqtt.address == ("127.0.0.1", 1883)
    assert config.sensors["bed"].options == Options()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_however_the_file_was_saved_it_reads_the_same(load, encoding, line_end):
    config = load(EXAMPLE.replace("\n", line_end).encode(encoding))
    assert config == load(EXAMPLE)
    assert (config.node, config.sensors["bed"].driver.carrier_hz) == ("küche", 24e9)


def test_a_code_page_is_not_guessed_where_it_matters(load, refusal):
    assert load(("# 20 °C\n" + SENSOR).encode("cp1252")).sensors
    assert "line 1: found a letter in an unknown encoding" in refusal(EXAMPLE.encode("cp1252"))


@pytest.mark.parametrize("text", ["0123", "no", "1e3", "12:30", "2026-01-01", "1.10", "0x1F"])
def test_text_stays_text(load, text):
    config = load(f"node: {text}\nmqtt:\n  user: {text}\n  password: {text}\n" + SENSOR)
    assert (config.node, config.mqtt.username, config.mqtt.read_password()) == (text,) * 3


@pytest.mark.parametrize("text", ["1.10", "null", '"a"', "[1]", "{", "true"])
def test_a_password_from_the_environment_stays_as_it_is(load, text):
    assert load(SENSOR, MQTT__USER="a", MQTT__PASSWORD=text).mqtt.read_password() == text


def test_anchors_and_merges_share_settings(load):
    config = load(
        "sensors:\n  a: &a {driver: {type: simulator}, people: 2}\n  b: {<<: *a, people: 3}"
    )
    assert [sensor.people for sensor in config.sensors.values()] == [2, 3]


def test_one_word_switches_a_section(load):
    config = load("page: true\nmqtt: {tls: yes}\n" + SENSOR)
    assert config.page.host == "127.0.0.1"
    assert config.mqtt.address[1] == 8883
    assert load("page: {port: 1}\n" + SENSOR, PAGE="off").page is None


def test_the_environment_wins(load):
    config = load(
        EXAMPLE.replace("replay:", "Guest-Bed:"),
        MQTT__HOST="localhost",
        MQTT__USERNAME="7",
        MQTT__PASSWORD="[0123",
        SENSORS__BED__DRIVER__PORT="/dev/ttyUSB1",
        SENSORS__GUEST_BED__HEART_LIMITS="[50, 120]",
        SENSORS__GUEST_BED__DRIVER__LOOP="true",
        UNRELATED="x",
    )
    assert config.mqtt.address == ("localhost", 18830)
    assert (config.mqtt.username, config.mqtt.read_password()) == ("7", "[0123")
    assert config.sensors["bed"].driver.port == "/dev/ttyUSB1"
    assert config.sensors["Guest-Bed"].heart_limits == (50, 120)
    assert config.sensors["Guest-Bed"].driver.loop is True


def test_a_variable_finds_a_sensor_whose_name_has_no_capitals(load):
    assert load(SENSOR.replace("bed", "süß"), SENSORS__süß__PEOPLE="2").sensors["süß"].people == 2


def test_the_environment_alone_is_enough(monkeypatch):
    with pytest.raises(ConfigError, match=r"no --config was given.*no sensor is configured"):
        load_config(None)
    monkeypatch.setenv("VITALD_SENSORS__BED__DRIVER__TYPE", "simulator")
    assert list(load_config(None).sensors) == ["bed"]


def test_relative_paths_start_beside_the_file(load, tmp_path, tmp_path_factory, monkeypatch):
    monkeypatch.chdir(tmp_path_factory.mktemp("elsewhere"))
    assert load(EXAMPLE).sensors["replay"].driver.path == tmp_path / "night.npz"
    Path("night.npz").touch()
    assert load(EXAMPLE).sensors["replay"].driver.path == Path("night.npz")
    (tmp_path / "night.npz").touch()
    assert load(EXAMPLE).sensors["replay"].driver.path == tmp_path / "night.npz"


def test_passwords_come_from_credentials_a_file_or_the_environment(load, tmp_path, monkeypatch):
    (tmp_path / "mqtt_password").write_text("from systemd\n")
    (tmp_path / "secret").write_bytes(b"\xef\xbb\xbffrom a file\r\n")
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    assert load("mqtt: {username: a}\n" + SENSOR).mqtt.read_password() == "from systemd"
    with_file = "mqtt: {username: a, password_file: secret}\n" + SENSOR
    assert load(with_file).mqtt.read_password() == "from a file"
    config = load(with_file, MQTT__PASSWORD="hunter2")
    assert config.mqtt.read_password() == "hunter2"
    assert "hunter2" not in repr(config)


def test_a_phase_shifter_wraps_the_driver(load):
    config = load(SENSOR + "    phase_shifter: {host: 127.0.0.1, table: [[0, 0], [10, 180]]}")
    assert isinstance(config.sensors["bed"].make_driver(), PhaseShiftedDriver)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("mqtt:\n  hots: a\n" + SENSOR, "line 2: mqtt.hots: unknown key; did you mean host?"),
        ("sensor: {}\n", "line 1: sensor: unknown key; did you mean sensors?"),
        (SENSOR + "    publish: 1", "unknown key; did you mean publish_interval_s?"),
        (EXAMPLE.replace("rate_hz", "rate"), "bed.driver.rate: unknown key; did you mean rate_hz?"),
        ("host: a\n" + SENSOR, "line 1: host: unknown key here; it belongs under mqtt"),
        (SENSOR + "    seed: 1", "bed.seed: unknown key here; it belongs under sensors.bed.driver"),
        ("sensors: {bed: {type: file}}", "it belongs under sensors.bed.driver"),
        (
            "sensors: {bed: {port: /dev/x}}",
            "bed.port: unknown key here; it belongs under sensors.bed.driver",
        ),
        (
            "mqtt: {password abc}\n" + SENSOR,
            "line 1: mqtt: found a word that is no key; put a colon",
        ),
        ("mqtt: {password: a, hots: b}\n" + SENSOR, "mqtt: unknown key; did you mean host?"),
        ("mqtt: {password: a, port: b}\n" + SENSOR, "mqtt.port: should be a valid integer"),
        (SENSOR.replace("}", ", people: 2}"), "it belongs under sensors.bed"),
        (SENSOR + "    node: a", "it belongs at the top level"),
        (SENSOR + "  mqtt: {host: a}", "mqtt is indented like a sensor"),
        ("sensors: {driver: {type: file}}", "a sensor needs a name"),
        ("sensors: [bed]", "sensors: expected names, each with a colon, and not a list"),
        ("mqtt: {zzz: a}\n" + SENSOR, "mqtt.zzz: unknown key; the valid ones, nearest first, are"),
        ("mqtt: {user: a, username: b}\n" + SENSOR, "also given under its other name"),
        (EXAMPLE.replace("24e9", "24"), "found '24'; give it in Hz, such as 24.125e9"),
        (EXAMPLE.replace("24e9", "24 GHz"), "valid number; found '24 GHz'; give it in Hz"),
        (SENSOR + "    heart_limits: [40]", "sensors.bed.heart_limits: expected more values"),
        (SENSOR.replace("simulator", "simulatr"), "did you mean simulator?"),
        (SENSOR + "    method: modwd", "found 'modwd'; did you mean modwt?"),
        ("mqtt: {port: abc}\n" + SENSOR, "line 1: mqtt.port: should be a valid integer"),
        ("mqtt: {port: true}\n" + SENSOR, "mqtt.port: should be a valid integer"),
        ("mqtt: {port: 70000}\n" + SENSOR, "mqtt.port: should be less than or equal to 65535"),
        ("mqtt: {host: 'mqtt://a:1'}\n" + SENSOR, "mqtt.host: expected a host name"),
        ("mqtt: {password: a}\n" + SENSOR, "a password needs a username"),
        ("mqtt: {user: a, password_file: gone}\n" + SENSOR, "cannot read password_file"),
        ("mqtt: {tls: {ca_file: gone}}\n" + SENSOR, "mqtt.tls.ca_file: path does not point"),
        ("mqtt: {tls: {ca_file: vitald.yaml}}\n" + SENSOR, "mqtt.tls: expected PEM"),
        (SENSOR + "    publish_interval_s: .nan", "line 4: sensors.bed.publish_interval_s"),
        (SENSOR + "    buffer_s: 1e12", "sensors.bed.buffer_s: should be less"),
        (SENSOR + "    heart_limits: [90, 60]", "sensors.bed.heart_limits: expected [low, high]"),
        (SENSOR.replace("}", ", rate_hz: 1e15}"), "sensors.bed.driver: the sample rate"),
        ("sensors:\n  bed:\n", "line 2: sensors.bed.driver: this is required"),
        ("sensors:\n  bed: {driver: file}", "expected keys and values with a type"),
        ("sensors:\n  bed: {driver: {type: [a]}}", "sensors.bed.driver: its type is none of"),
        (SENSOR.replace("bed", "a/b"), "line 2: sensors.a/b: a name becomes one level"),
        ("node: a+\n" + SENSOR, "line 1: node: a name becomes one level"),
        ("", "no sensor is configured"),
        ("- a", "expected YAML keys and values"),
        ("sensors:\n\tbed: {}", "line 2: found a tab"),
        (SENSOR + "  bed: {}", "line 4: duplicate key 'bed', first on line 2"),
        ("mqtt:\xa0\n  host: a\n" + SENSOR, "line 1 has a no-break space"),
        ("mqtt: {host: a\n" + SENSOR, "not valid YAML"),
        ("node: a\n---\nnode: b", "line 2: found a second YAML document"),
        ("node: !!python/object/apply:os.getcwd []", "line 1: tags such as"),
        ("node: a\n\0", "line 2: found a control character"),
        ('node: "\\UFFFFFFFF"', "not valid YAML"),
        ("a: &a [*a]", "nested over 20 levels"),
        pytest.param("a: " + "[" * 5000, "nested more than", id="deep"),
        pytest.param("#" * 300_000, "256 KiB at most", id="large"),
        pytest.param("mqtt: {port: " + "9" * 9000 + "}\n" + SENSOR, "mqtt.port", id="long"),
    ],
)
def test_a_mistake_is_named_with_its_place(refusal, text, expected):
    message = refusal(text)
    assert "vitald.yaml" in message
    assert expected in message
    assert len(message) < 1000


def test_an_alias_bomb_is_refused(refusal):
    lines = ["a0: &a0 [x]"] + [f"a{n}: &a{n} [{f'*a{n - 1},' * 9}]" for n in range(1, 12)]
    assert "with aliases expanded" in refusal("\n".join(lines))


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({"MQTT__PORT": "x"}, "VITALD_MQTT__PORT: mqtt.port: should be a valid integer"),
        ({"MQTT__HOTS": "x"}, "VITALD_MQTT__HOTS: mqtt.hots: unknown key; did you mean host?"),
        ({"MQTT_HOST": "x"}, "did you mean VITALD_MQTT__HOST?"),
        ({"MQT__HOST": "x"}, "did you mean VITALD_MQTT__HOST?"),
        ({"MQTT": "{}", "MQTT__PORT": "1"}, "VITALD_MQTT: set the whole section or its keys"),
    ],
)
def test_a_mistake_in_the_environment_names_its_variable(refusal, variables, expected):
    assert expected in refusal(SENSOR, **variables)


@pytest.mark.parametrize(
    "mqtt",
    [
        "{username: a, password: *hunter2}",
        "{username: a, password: !hunter2}",
        "{username: a, password: [hunter2]}",
        "{username: a, pasword: hunter2}",
        "{username: a, password:hunter2}",
        "{password: hunter2}",
        "{username: a, password hunter2}",
        "{username: a, password: ab,hunter2}",
        "{username: a, password: ab,\n  hunter2}",
        "{username: a, password: ab,hunter2: cd}",
        "{username: a, password: ab,hunter2,hunter2}",
        "{username: a, password_file: hunter2}",
        "{port: 1883 password hunter2}",
        "\n  port: 1883\n    password hunter2",
        "\n  password=hunter2: cd",
        "\n  password: |hunter2",
        "{port: 'a:hunter2@b'}",
        "password=hunter2",
        "{host: 'mqtt://a:hunter2@b'}",
        '{username: a, password: "hunter2}',
    ],
)
def test_no_message_shows_a_password(refusal, mqtt):
    assert "hunter2" not in refusal(f"mqtt: {mqtt}\n" + SENSOR)


SECRETS = """\
mqtt: {username: a, password: SECRET, port: 1}
page:
  token: SECRET
  port: 1
sensors:
  bed: {driver: {type: mr60bha2, encryption_key: SECRET, port: "esphome://kit"}, people: 1}
"""


@pytest.mark.parametrize("secret", ["hunter2", "hun,hunter2", "hun, hunter2: 1", "hun}hunter2"])
def test_no_slip_of_one_character_shows_a_secret(refusal, secret):
    text = SECRETS.replace("SECRET", secret)
    for place in (n for n, char in enumerate(text) if char in ":, {}\n"):
        for slip in ("", " ", ",", "="):
            assert "hunter2" not in refusal(text[:place] + slip + text[place + 1 :])


@pytest.mark.parametrize(
    "variables",
    [
        {"MQTT": "{password hunter2}"},
        {"MQTT__PORT": "1 PASSWORD=hunter2"},
        {"PAGE__TOKEN": "hunter2"},
    ],
)
def test_no_message_shows_a_secret_from_the_environment(refusal, variables):
    assert "hunter2" not in refusal(SENSOR, **variables)


def test_a_history_is_kept_for_ever_unless_it_is_turned_off(load):
    history = load(SENSOR).history
    assert (history.max_age_days, history.replays) == (None, False)
    assert load("history: false\n" + SENSOR).history is None
    assert load("history: true\n" + SENSOR, HISTORY="false").history is None


@pytest.mark.parametrize(
    "emptied",
    [
        "history:\n#  path: a.db\n",
        "history:  # on the card\n  # path: a.db\n",
        "page:\n#  port: 1\n",
        "mqtt:\n#  host: a\n",
        "mqtt:\n  tls:\n  #  ca_file: ca.pem\n",
        "    record:\n    #  directory: raw\n",
        "    phase_shifter:\n    #  usb: true\n",
        "    zones:\n    #  left: {side: left}\n",
        "    heart_limits:\n    #  - 50\n    #  - 120\n",
    ],
)
def test_a_section_whose_lines_are_commented_out_counts_as_not_written(load, emptied):
    assert load(SENSOR + emptied) == load(SENSOR)


@pytest.mark.parametrize("off", ["null", "~", "false", "off"])
def test_a_section_that_is_said_to_be_off_is_off(load, off):
    config = load(f"history: {off}\npage: {off}\nmqtt: {{tls: {off}}}\n" + SENSOR)
    assert (config.history, config.page, config.mqtt.tls) == (None, None, None)


def test_a_variable_that_turns_a_section_on_keeps_its_keys(load):
    file = "history: {path: /a.db}\n" + SENSOR
    assert load(file, HISTORY="True").history.path == Path("/a.db")


def test_an_empty_variable_is_null(load):
    assert load("history: true\n" + SENSOR, HISTORY="").history is None


@pytest.mark.parametrize(
    ("sensors", "expected"),
    [
        ("a: {driver: {type: bgt60_spi}}, b: {driver: {type: bgt60_spi}}", "b: the sensor a uses"),
        ("a: {driver: {type: serial_adc, port: /dev/x}, zone_m: [0, 1]}", "a: zone_m needs"),
        ("a: {driver: {type: usb1608g}, people: 2, method: modwt}", "a: method modwt"),
        ("a: {driver: {type: mr60bha2, port: /dev/x}, zones: {b: {side: left}}}", "a: the zone b"),
    ],
)
def test_check_refuses_what_the_radar_cannot_do(tmp_path, capsys, sensors, expected):
    (tmp_path / "a.yaml").write_text(f"sensors: {{{sensors}}}")
    assert main(["run", "--check", "--config", str(tmp_path / "a.yaml")]) == 78
    assert f"a.yaml, line 1: sensors.{expected}" in capsys.readouterr().err


def test_check_accepts_what_the_radar_can_do(tmp_path):
    (tmp_path / "a.yaml").write_text("""sensors:
      a: {driver: {type: mr60bha2, port: /dev/x}, zone_m: [0.3, 1]}
      b: {driver: {type: bgt60_spi}, zones: {left: {side: left}, right: {across_m: [0, 1]}}}
      c: {driver: {type: usb1608g}, phase_shifter: {usb: true}, people: 3}
    """)
    assert main(["run", "--check", "--config", str(tmp_path / "a.yaml")]) == 0


def test_a_missing_file_is_a_configuration_error(tmp_path):
    with pytest.raises(ConfigError, match=r"gone\.yaml: cannot read"):
        load_config(tmp_path / "gone.yaml")
