"""A real Mosquitto on a free loopback port, and a subscriber that keeps what it receives."""

import json
import os
import shutil
import signal
import socket
import subprocess
import threading
import time
from collections import deque
from dataclasses import dataclass

from paho.mqtt.client import Client, topic_matches_sub
from paho.mqtt.enums import CallbackAPIVersion

HOST = "127.0.0.1"
PROGRAM = shutil.which("mosquitto", path=f"{os.environ.get('PATH', '')}:/usr/sbin:/usr/local/sbin")
_reserved = deque()


def wait_until(condition, timeout_s=120, what="the condition"):
    """Return the first true value of `condition()`."""
    deadline_s = time.monotonic() + timeout_s
    while not (result := condition()):
        if time.monotonic() > deadline_s:
            raise TimeoutError(f"waited {timeout_s} s for {what}")
        time.sleep(0.02)
    return result


def free_port():
    """It stays bound, so the kernel gives it to no other test while its server is down.

    Connections to it are refused until a server binds it too, with `SO_REUSEADDR`.
    """
    holder = socket.socket()
    holder.bind((HOST, 0))
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    _reserved.append(holder)
    if len(_reserved) > 32:
        _reserved.popleft().close()
    return holder.getsockname()[1]


def make_certificate(folder, name, address=HOST):
    certificate, key = folder / f"{name}.pem", folder / f"{name}.key"
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2"
    names = ["-subj", f"/CN={name}", "-addext", f"subjectAltName=IP:{address}"]
    files = ["-out", certificate, "-keyout", key]
    subprocess.run([*command.split(), *names, *files], check=True, capture_output=True)
    return certificate, key


class Mosquitto:
    """Keeps nothing across a restart. `start` takes further lines of mosquitto.conf."""

    def __init__(self, folder):
        self.folder = folder
        self.port = free_port()
        self.log_path = folder / "mosquitto.log"
        self._process = None
        self._subscribers = []

    def start(self, *settings, anonymous=True):
        lines = [
            f"listener {self.port} {HOST}",
            f"allow_anonymous {str(anonymous).lower()}",
            "set_tcp_nodelay true",
            # Started by root, it would change to a user who cannot read the test's files.
            "user root",
            *settings,
        ]
        path = self.folder / "mosquitto.conf"
        path.write_text("\n".join(lines) + "\n")
        with self.log_path.open("a") as log:
            self._process = subprocess.Popen([PROGRAM, "-c", path], stdout=log, stderr=log)
        wait_until(self._is_listening, what="Mosquitto to listen")
        return self

    def stop(self):
        for subscriber in self._subscribers:
            subscriber.close()
        self._subscribers.clear()
        if self._process:
            self._process.kill()
            self._process.wait()

    def freeze(self):
        self._process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self._process.send_signal(signal.SIGCONT)

    def password_setting(self, username, password):
        """A line for `start` that lets this user in."""
        path = self.folder / "passwords"
        subprocess.run(["mosquitto_passwd", "-c", "-b", path, username, password], check=True)
        return f"password_file {path}"

    def subscribe(self, topic="#", **options):
        """A subscriber that lasts until the broker stops."""
        self._subscribers.append(Subscriber(self.port, topic, **options))
        return self._subscribers[-1]

    def retained(self):
        """Topic and payload of all that a new subscriber is sent."""
        subscriber = Subscriber(self.port, "#")
        subscriber.publish("end-of-retained", "")
        subscriber.wait_for("end-of-retained")
        subscriber.close()
        return {message.topic: message.text for message in subscriber.messages if message.retain}

    def _is_listening(self):
        if self._process.poll() is not None:
            raise RuntimeError(f"Mosquitto did not start:\n{self.log_path.read_text()}")
        with socket.socket() as probe:
            return probe.connect_ex((HOST, self.port)) == 0


@dataclass(frozen=True)
class Message:
    topic: str
    text: str
    retain: bool
    unix_time_s: float
    qos: int

    @property
    def json(self):
        return json.loads(self.text)


class Subscriber:
    def __init__(self, port, topic, login=None, ca_file=None, qos=0):
        self.messages = []
        subscribed = threading.Event()
        self._client = client = Client(CallbackAPIVersion.VERSION2)
        if login:
            client.username_pw_set(*login)
        if ca_file:
            client.tls_set(str(ca_file))
        client.on_connect = lambda *_: client.subscribe(topic, qos)
        client.on_subscribe = lambda *_: subscribed.set()
        client.on_message = lambda _client, _data, message: self.messages.append(
            Message(
                message.topic, message.payload.decode(), message.retain, time.time(), message.qos
            )
        )
        client.connect(HOST, port)
        client.loop_start()
        wait_until(subscribed.is_set, what="the subscription")

    def on(self, topic):
        return [message for message in self.messages if topic_matches_sub(topic, message.topic)]

    def wait_for(self, topic, condition=lambda message: True, after=0, timeout_s=120):
        """The first message on `topic` that meets `condition`, skipping `after` of them."""
        return wait_until(
            lambda: next(filter(condition, self.on(topic)[after:]), None),
            timeout_s,
            f"a message on {topic}",
        )

    def catch_up(self):
        """Wait for all that the broker has passed on so far, which comes before its answer."""
        answered = threading.Event()
        self._client.on_unsubscribe = lambda *_: answered.set()
        self._client.unsubscribe("nothing")
        wait_until(answered.is_set, what="the broker's answer")

    def publish(self, topic, text, retain=False):
        self._client.publish(topic, text, qos=1, retain=retain).wait_for_publish(60)

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()
