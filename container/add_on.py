"""Starts vitald as a Home Assistant add-on, with the options' sensors and the Supervisor's broker.

Both reach the daemon as variables, which win over the optional vitald.yaml.
"""

import json
import os
import pwd
import signal
import sys
import time
import urllib.error
import urllib.request
from pathlib import Path
from typing import Any

from vitald.config import SensorConfig
from vitald.config.yaml_file import read_yaml
from vitald.errors import ConfigError, UserError

OPTIONS = Path("/data/options.json")
STATE = Path("/data/state")
OWN_FILE = Path("/config/vitald.yaml")
_RETRY_S = 5


def from_options(options: dict[str, Any]) -> dict[str, str]:
    """The form has one level, so the keys that are not a sensor's own go to its driver."""
    sensors: dict[str, Any] = {}
    for entry in options.get("sensors", []):
        keys = {key: value for key, value in entry.items() if value not in ("", None)}
        if (name := keys.pop("name", "")) in sensors:
            raise ConfigError(f"two sensors in the add-on's options are named {name!r}")
        own = {key: keys.pop(key) for key in keys.keys() & SensorConfig.model_fields}
        sensors[name] = own | {"driver": keys}
    variables = {"VITALD_SENSORS": json.dumps(sensors, ensure_ascii=False)}
    variables["VITALD_NODE"] = options["node"]
    if options["history"]:
        variables["VITALD_HISTORY__PATH"] = str(STATE / "history.db")
    else:
        variables["VITALD_HISTORY"] = "false"
    return variables


def from_supervisor(address: str, token: str) -> dict[str, str]:
    """Waits until there is a broker, which may be installed or started after this add-on."""
    request = urllib.request.Request(
        f"{address}/services/mqtt", headers={"Authorization": f"Bearer {token}"}
    )
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    told = None
    while True:
        try:
            with direct.open(request, timeout=10) as reply:
                broker = json.load(reply)["data"]
            keys = {key: broker.get(key) for key in ("port", "username", "password")}
            keys |= {"host": broker["host"], "tls": broker.get("ssl")}
            return {f"VITALD_MQTT__{key.upper()}": str(keys[key]) for key in keys if keys[key]}
        except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
            problem = f"the Supervisor does not tell of a broker ({error})"
            if isinstance(error, urllib.error.HTTPError) and error.code == 400:
                problem = "Home Assistant has no MQTT broker"
        if problem != told:
            cure = "start the Mosquitto broker add-on, or set mqtt.host in vitald.yaml"
            print(f"vitald: waiting, since {problem}: {cure}", file=sys.stderr)
        told = problem
        time.sleep(_RETRY_S)


def names_a_broker(path: Path) -> bool:
    mqtt = read_yaml(path).children.get("mqtt") if path.exists() else None
    return mqtt is not None and "host" in mqtt.children


def give_up_root() -> None:
    user = pwd.getpwnam("vitald")
    STATE.mkdir(mode=0o700, exist_ok=True)
    # A restored backup may belong to root.
    for path in (STATE, *STATE.rglob("*")):
        os.chown(path, user.pw_uid, user.pw_gid, follow_symlinks=False)
    os.chdir(STATE)
    # Serial ports keep the host's number for their group, which need not be our dialout's.
    ports = Path("/dev").glob("tty[AUS]*")
    os.setgroups([*os.getgrouplist("vitald", user.pw_gid), *{p.stat().st_gid for p in ports}])
    os.setgid(user.pw_gid)
    os.setuid(user.pw_uid)
    os.environ["HOME"] = user.pw_dir


def main() -> int:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    token = os.environ.pop("SUPERVISOR_TOKEN", None)
    os.environ.pop("HASSIO_TOKEN", None)  # The daemon has no use for either.
    if token is None or not OPTIONS.exists():
        print("vitald: this image runs only as a Home Assistant add-on", file=sys.stderr)
        return 1
    options = json.loads(OPTIONS.read_bytes())
    give_up_root()
    try:
        os.environ.update(from_options(options))
        if not names_a_broker(OWN_FILE):
            address = os.environ.get("SUPERVISOR_API", "http://supervisor")
            os.environ.update(from_supervisor(address, token))
    except UserError as error:
        print(f"vitald: {error}", file=sys.stderr)
        return error.exit_status
    except PermissionError:
        print(f"vitald: cannot read {OWN_FILE}: make it readable by all", file=sys.stderr)
        return ConfigError.exit_status
    own = ["--config", str(OWN_FILE)] if OWN_FILE.exists() else []
    return os.execvp("vitald", ["vitald", "run", *own])


if __name__ == "__main__":
    sys.exit(main())
