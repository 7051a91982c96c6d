"""Runs vitald as a Home Assistant add-on, with the options' sensors and the Supervisor's broker.

Both reach the daemon as variables, which win over the optional vitald.yaml. With an argument, this
is one of the two commands that the Supervisor runs around a backup.
"""

import json
import os
import pwd
import signal
import sqlite3
import subprocess
import sys
import urllib.error
import urllib.request
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from vitald.config import SensorConfig
from vitald.config.yaml_file import read_yaml
from vitald.errors import ConfigError, UserError
from vitald.options import Options

OPTIONS = Path("/data/options.json")
STATE = Path("/data/state")
OWN_FILE = Path("/config/vitald.yaml")
# In STATE: a whole copy of the history for a backup, and a file that config.yaml keeps out of one.
COPY, NOT_RESTORED = "history.backup", "not-restored"
_ASK_EVERY_S = 15.0
_INGRESS = {"HOST": "0.0.0.0", "PORT": "8099", "INGRESS_FROM": "172.30.32.2", "TOKEN": ""}
# The form has no pairs, so it gives KEY_from and KEY_to. These fill in an end that is left empty.
SPANS = {
    "zone_m": (0, 1000),
    "distance_m": (0, 1000),
    "across_m": (-100, 100),
    "heart_limits": Options().heart_limits,
}


def from_options(options: dict[str, Any]) -> dict[str, str]:
    """The form has one level, so the keys that are not a sensor's own go to its driver."""
    sensors: dict[str, Any] = {}
    for keys in map(_filled_in, options["sensors"]):
        own = {key: keys.pop(key) for key in keys.keys() & SensorConfig.model_fields}
        _add(sensors, keys.pop("name"), own | {"driver": keys})
    for keys in map(_filled_in, options["zones"]):
        if (sensor := keys.pop("sensor")) not in sensors:
            raise ConfigError(f"a zone names the sensor {sensor!r}, which the options do not list")
        _add(sensors[sensor].setdefault("zones", {}), keys.pop("name"), keys)
    variables = {f"VITALD_PAGE__{key}": value for key, value in _INGRESS.items()}
    variables["VITALD_SENSORS"] = json.dumps(sensors, ensure_ascii=False, indent=1)
    variables["VITALD_NODE"] = options["node"]
    variables["STATE_DIRECTORY"] = str(STATE)
    if not options["history"]:
        return variables | {"VITALD_HISTORY": "false"}
    history = {"PATH": str(STATE / "history.db"), "REPLAYS": "false"}
    if "max_age_days" in options:
        history["MAX_AGE_DAYS"] = str(options["max_age_days"])
    return variables | {f"VITALD_HISTORY__{key}": value for key, value in history.items()}


def _filled_in(entry: dict[str, Any]) -> dict[str, Any]:
    keys = {key: value for key, value in entry.items() if value not in ("", None)}
    for key, (lowest, highest) in SPANS.items():
        if f"{key}_from" in keys or f"{key}_to" in keys:
            keys[key] = [keys.pop(f"{key}_from", lowest), keys.pop(f"{key}_to", highest)]
    return keys


def _add(named: dict[str, Any], name: str, keys: dict[str, Any]) -> None:
    if named.setdefault(name, keys) is not keys:
        raise ConfigError(f"two sensors or zones in the add-on's options are named {name!r}")


def ask_for_brokers(address: str, token: str) -> Iterator[dict[str, str]]:
    """The Supervisor's answer each time, as variables. Nothing while it has no broker."""
    direct, problem = urllib.request.build_opener(urllib.request.ProxyHandler({})), None
    direct.addheaders = [("Authorization", f"Bearer {token}")]
    while True:
        told, problem, keys = problem, None, {}
        try:
            with direct.open(f"{address}/services/mqtt", timeout=5) as reply:
                broker = json.load(reply)["data"]
            keys = {"host": broker["host"], "tls": broker.get("ssl")}
            keys |= {key: broker.get(key) for key in ("port", "username", "password")}
        except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
            problem = f"the Supervisor does not tell of a broker ({error})"
            if isinstance(error, urllib.error.HTTPError) and error.code == 400:
                problem = "Home Assistant has no MQTT broker"
        if problem not in (None, told):
            cure = "start the Mosquitto broker add-on, or set mqtt.host in vitald.yaml"
            print(f"vitald: {problem}: {cure}", file=sys.stderr)
        yield {f"VITALD_MQTT__{key.upper()}": str(keys[key]) for key in keys if keys[key]}


def follow_the_broker(command: list[str], brokers: Iterator[dict[str, str]]) -> int:
    """Monitoring needs no broker. It starts anew when one appears or gets a new password."""
    broker = next(brokers)
    while True:
        with subprocess.Popen(command, env=os.environ | broker) as daemon:
            try:
                in_use = broker
                while broker == in_use:
                    with suppress(subprocess.TimeoutExpired):
                        return daemon.wait(_ASK_EVERY_S)
                    broker = next(brokers) or in_use
            finally:
                daemon.terminate()


def names_a_broker(path: Path) -> bool:
    mqtt = read_yaml(path).children.get("mqtt") if path.exists() else None
    return mqtt is not None and "host" in mqtt.children


def before_backup() -> None:
    """The backup reads the history while it is being written, so it gets a whole copy too."""
    after_backup()
    (STATE / NOT_RESTORED).touch()
    existing = f"file:{STATE}/history.db?mode=rw"
    try:
        with (
            closing(sqlite3.connect(existing, timeout=30, uri=True)) as history,
            closing(sqlite3.connect(STATE / COPY)) as copy,
        ):
            history.backup(copy)
    except sqlite3.Error:
        # A history that is absent or damaged goes in as it is, and must not fail the backup.
        after_backup()


def after_backup() -> None:
    for name in (COPY, f"{COPY}-journal", NOT_RESTORED):
        (STATE / name).unlink(missing_ok=True)


def take_up_a_restored_history() -> None:
    """A copy that an interrupted backup left behind is older than the history, and is dropped."""
    if (STATE / COPY).exists() and not (STATE / NOT_RESTORED).exists():
        (STATE / "history.db-journal").unlink(missing_ok=True)
        (STATE / COPY).replace(STATE / "history.db")
    after_backup()


def give_up_root() -> None:
    user = pwd.getpwnam("vitald")
    STATE.mkdir(mode=0o700, exist_ok=True)
    # A restored backup may belong to root.
    for path in (STATE, *STATE.rglob("*")):
        with suppress(FileNotFoundError):
            os.chown(path, user.pw_uid, user.pw_gid, follow_symlinks=False)
    os.chdir(STATE)
    # Serial ports keep the host's number for their group, which need not be our dialout's.
    ports = Path("/dev").glob("tty[AUS]*")
    os.setgroups([*os.getgrouplist("vitald", user.pw_gid), *{p.stat().st_gid for p in ports}])
    os.setgid(user.pw_gid)
    os.setuid(user.pw_uid)
    os.umask(0o077)
    os.environ["HOME"] = user.pw_dir


def main() -> int:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    token = os.environ.pop("SUPERVISOR_TOKEN", "")
    os.environ.pop("HASSIO_TOKEN", None)  # The daemon has no use for either.
    if not OPTIONS.exists():
        print("vitald: this image runs only as a Home Assistant add-on", file=sys.stderr)
        return 1
    options = json.loads(OPTIONS.read_bytes())
    give_up_root()
    if sys.argv[1:]:
        {"before-backup": before_backup, "after-backup": after_backup}[sys.argv[1]]()
        return 0
    take_up_a_restored_history()
    try:
        command = ["vitald", "run", *(["--config", str(OWN_FILE)] if OWN_FILE.exists() else [])]
        os.environ.update(from_options(options))
        if names_a_broker(OWN_FILE):
            os.execvp("vitald", command)
    except UserError as error:
        print(f"vitald: {error}", file=sys.stderr)
        return error.exit_status
    except PermissionError:
        print(f"vitald: cannot read {OWN_FILE}: make it readable by all", file=sys.stderr)
        return ConfigError.exit_status
    address = os.environ.get("SUPERVISOR_API", "http://supervisor")
    return follow_the_broker(command, ask_for_brokers(address, token))


if __name__ == "__main__":
    sys.exit(main())
