"""Runs the images that `run` has built, as an engine would. Usage: check.py SCRATCH."""

import json
import os
import signal
import subprocess
import sys
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path

import yaml

from tests.emulators.bridges import KEY, EsphomeDevice
from tests.emulators.mr60bha2 import VitalsModule
from tests.emulators.supervisor import TOKEN, supervisor
from tests.mosquitto import HOST, Mosquitto, wait_until

LOGIN = ("addons", "a password: with #signs")
USER_ID = 10001
MANIFEST = yaml.safe_load(Path("config.yaml").read_text())


class Container:
    def __init__(self, image, folder, volumes, variables):
        about = json.loads(subprocess.check_output(["buildah", "inspect", "--type=image", image]))
        self._config = about["Docker"]["config"]
        name = subprocess.check_output(["buildah", "from", "--pull-never", image], text=True)
        self._beats = folder / "beats"
        self._beats.mkdir()
        self._beats.chmod(0o1777)
        self.log_path = folder / "log"
        # In a chroot, the image's own place for it would be this machine's /dev/shm.
        variables = variables | {"VITALD_HEARTBEAT_FILE": "/mnt/heartbeat"}
        self._run = ["buildah", "run", f"--volume={self._beats}:/mnt"]
        self._run += [f"--volume={outside}:{inside}" for outside, inside in volumes.items()]
        self._run += [f"--env={key}={value}" for key, value in variables.items()]
        self._run += [name.strip(), "--"]

    def is_healthy(self):
        kind, command = self._config["Healthcheck"]["Test"]
        assert kind == "CMD-SHELL"
        return self.succeeds(command)

    def succeeds(self, command):
        return (
            subprocess.run([*self._run, "sh", "-c", command], capture_output=True).returncode == 0
        )

    @contextmanager
    def running(self):
        with self.log_path.open("w") as log:
            command = [*self._run, *self._config["Entrypoint"]]
            process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        try:
            yield
            ours = [pid for pid in descendants(process.pid) if is_ours(pid)]
            assert ours[-1:] == descendants(process.pid)[-1:], "the daemon runs as root"
            assert self.is_healthy()
            os.kill(ours[0], signal.SIGTERM)
            assert process.wait(30) == 0
        finally:
            for pid in descendants(process.pid) if process.poll() is None else ():
                os.kill(pid, signal.SIGKILL)
            print(text := self.log_path.read_text())
        assert "kernels" not in text, "the kernels were not compiled ahead"
        assert not any(secret in text for secret in (KEY, TOKEN, LOGIN[1]))
        for heartbeat in self._beats.iterdir():
            os.utime(heartbeat, (0, heartbeat.stat().st_mtime - 120))
        assert not self.is_healthy()


def is_ours(pid):
    """Buildah has processes of its own above the image's, one of them under the image's user."""
    user, command = subprocess.check_output(["ps", "-ww", "-o", "uid=,args=", str(pid)]).split(
        None, 1
    )
    return int(user) == USER_ID and not command.startswith(b"buildah")


def descendants(pid):
    children = subprocess.run(["pgrep", "-P", str(pid)], capture_output=True).stdout.split()
    return [pid, *(found for child in children for found in descendants(int(child)))]


def await_breathing(seen, topic, true_rate):
    reading = seen.wait_for(topic, lambda message: message.json["respiration_rate"]).json
    print(f"{topic}: {reading['respiration_rate']} breaths a minute at {reading['t']} s")
    assert abs(reading["respiration_rate"] - true_rate) < 2


def check_image(folder, broker, seen):
    driver = {"type": "simulator", "speed": 5, "room": {"people": [{"respiration_rate": 18}]}}
    config = folder / "vitald.yaml"
    config.write_text(json.dumps({"node": "image", "sensors": {"bed": {"driver": driver}}}))
    config.chmod(0o644)
    mqtt = {"PORT": broker.port, "USERNAME": LOGIN[0], "PASSWORD": LOGIN[1]}
    variables = {f"VITALD_MQTT__{key}": value for key, value in mqtt.items()}
    volumes = {config: "/etc/vitald/vitald.yaml"}
    with Container("localhost/vitald", folder, volumes, variables).running():
        await_breathing(seen, "vitald/image/bed/state", 18)


def check_add_on(folder, broker, seen):
    service = {"host": HOST, "port": broker.port, "username": LOGIN[0], "password": LOGIN[1]}
    with EsphomeDevice(VitalsModule(folder / "tty")) as kit, supervisor(service) as address:
        sensor = {"name": "bed", "type": "mr60bha2", "port": kit.port, "encryption_key": KEY}
        data = folder / "data"
        data.mkdir()
        options = {"node": "add-on", "history": True, "sensors": [sensor], "zones": []}
        (data / "options.json").write_text(json.dumps(options))
        (data / "options.json").chmod(0o600)
        variables = {"SUPERVISOR_API": address, "SUPERVISOR_TOKEN": TOKEN}
        add_on = Container("localhost/add-on", folder, {data: "/data"}, variables)
        with add_on.running():
            await_breathing(seen, "vitald/add-on/bed/state", 15)
            wait_until((data / "state/history.db").exists, what="the history")
            with closing(HTTPConnection(HOST, MANIFEST["ingress_port"])) as page:
                page.request("GET", "/")
                assert page.getresponse().status == 403, "the page is not the Supervisor's alone"
            assert add_on.succeeds(MANIFEST["backup_pre"])
            assert (data / "state/history.backup").read_bytes().startswith(b"SQLite")
            assert add_on.succeeds(MANIFEST["backup_post"])
            assert not (data / "state/history.backup").exists()
            assert [message.text for message in seen.on("vitald/add-on/status")] == ["online"]


def main(scratch):
    broker = Mosquitto(scratch)
    broker.start(broker.password_setting(*LOGIN), anonymous=False)
    try:
        for check in (check_image, check_add_on):
            (folder := scratch / check.__name__).mkdir()
            check(folder, broker, broker.subscribe("vitald/#", login=LOGIN))
    finally:
        broker.stop()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
