"""One connection to the broker: paho-mqtt, driven by the event loop.

A frozen broker's kernel goes on accepting data, which the broker would pass on as news when it
thaws. So messages wait here until the broker has answered a probe, and readings that have waited
too long are dropped. Nothing is carried from one connection to the next.
"""

import asyncio
import secrets
import socket
import ssl
import time
from collections import deque
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Any, NamedTuple

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from vitald.errors import UserError
from vitald.outputs.mqtt.settings import MqttSettings
from vitald.outputs.threads import in_thread, wait_for_event

_ANSWER_TIMEOUT_S = 4.0
_LEAVE_TIMEOUT_S = 0.8
_STALE_S = 2.0
# Probes also serve as pings, and find a broker that has restarted without closing the connection.
_LONGEST_QUIET_S = 7.5
# Unsubscribing from what we never subscribed to is answered by any broker, and changes nothing.
_PROBE_TOPIC = "vitald/probe"
_LOGIN_REFUSALS = ("Not authorized", "Bad user name or password")
_NO_ANSWER = "does not answer (timed out); it may be frozen, or the network may be down"


class BrokerError(UserError):
    """The broker cannot be reached, refuses, or has gone."""


class Message(NamedTuple):
    topic: str
    payload: str
    qos: int = 1
    """0 marks a reading, which is dropped rather than sent late."""
    retain: bool = False


def new_client_id() -> str:
    """Random, because two clients of one id would evict each other without end."""
    return f"vitald-{secrets.token_hex(6)}"


@asynccontextmanager
async def visit(settings: MqttSettings, client_id: str = "") -> AsyncIterator["Connection"]:
    """A connection for one job. It has no will, which might mark a daemon as offline."""
    connection = Connection(settings, client_id or new_client_id())
    try:
        await connection.open()
        yield connection
        await connection.leave()
    finally:
        connection.close()


def check_broker(settings: MqttSettings) -> str | None:
    """Log in and out, publishing nothing. Return the problem in words, if there is one."""

    async def check() -> None:
        async with visit(settings):
            pass

    try:
        asyncio.run(check())
    except BrokerError as error:
        return str(error)
    return None


class Connection:
    def __init__(self, settings: MqttSettings, client_id: str, will: Message | None = None) -> None:
        self.on_message: Callable[[MQTTMessage], None] = lambda message: None
        self.on_stale: Callable[[], None] = lambda: None
        self._settings = settings
        self._loop = asyncio.get_running_loop()
        self._socket: socket.socket | None = None
        self._outbox: deque[tuple[float, Message]] = deque()
        self._probing = False
        self._timer: asyncio.TimerHandle | None = None
        self._answered = asyncio.Event()
        self._ended = asyncio.Event()
        self._problem: str | None = None
        self._client = Client(CallbackAPIVersion.VERSION2, client_id, reconnect_on_failure=False)
        self._client.connect_timeout = _ANSWER_TIMEOUT_S
        # A limit would let readings overtake the acknowledged messages before them.
        self._client.max_inflight_messages = 0
        if will:
            self._client.will_set(*will)

    async def open(self) -> None:
        """Connect and log in, or raise `BrokerError`. Call `close` in either case."""
        try:
            self._socket = await in_thread(self._dial, "mqtt connect")
        except (OSError, ValueError) as error:
            raise self._error(_explain(error)) from error
        client = self._client
        client.on_connect = self._on_connect
        client.on_unsubscribe = self._on_probe_answered
        client.on_message = lambda _client, _data, message: self.on_message(message)
        client.on_socket_close = self._on_socket_close
        self._loop.add_reader(self._socket, self._read)
        self._write()
        if not await wait_for_event(self._answered, _ANSWER_TIMEOUT_S):
            raise self._error(_NO_ANSWER)
        if self._problem or not self._socket:
            raise self._error(
                self._problem
                or "closed the connection before the login; check mqtt.port and mqtt.tls, and "
                "whether it wants a client certificate"
            )

    async def keep(self) -> BrokerError:
        """Keep the connection alive, and return why it ended."""
        self._probe()
        await self._ended.wait()
        return self._error(self._problem or "closed the connection")

    def subscribe(self, topics: list[str]) -> None:
        self._client.subscribe([(topic, 0) for topic in topics])
        self._write()

    @property
    def unsent(self) -> list[Message]:
        return [message for _, message in self._outbox]

    def send(self, message: Message) -> None:
        self._outbox.append((time.monotonic(), message))
        self._probe()

    async def flush(self, timeout_s: float) -> bool:
        """Wait until the broker has all that was sent, and return whether it has."""
        deadline_s = time.monotonic() + timeout_s
        # The first answer releases the outbox, and the second shows that it has arrived.
        for _ in range(2):
            self._answered.clear()
            self._probe()
            left_s = deadline_s - time.monotonic()
            if not self._socket or not await wait_for_event(self._answered, left_s):
                return False
        return self._socket is not None  # Closing ends the wait too.

    async def settle(self) -> None:
        """As `flush`, but raises `BrokerError` if the broker does not answer."""
        if not await self.flush(_ANSWER_TIMEOUT_S):
            raise self._error(self._problem or _NO_ANSWER)

    async def leave(self) -> None:
        """Send what is left and disconnect. If the broker is too slow, the will takes over."""
        if await self.flush(_LEAVE_TIMEOUT_S):
            self._client.disconnect()

    def close(self, problem: str | None = None) -> None:
        self._problem = problem or self._problem
        if connected := self._socket:
            self._on_socket_close()
            connected.close()
        # The callbacks make a cycle that would keep the client until the next full collection.
        self._client.on_connect = self._client.on_unsubscribe = None
        self._client.on_message = self._client.on_socket_close = None

    def _next(self, delay_s: float, step: Callable[[], None]) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = self._loop.call_later(delay_s, step)

    def _dial(self) -> socket.socket:
        """Blocks. Files are read each time, so a new password or certificate needs no restart."""
        settings, client = self._settings, self._client
        if settings.username:
            client.username_pw_set(settings.username, settings.read_password())
        if settings.tls:
            client.tls_set_context(settings.tls.make_context())
        client.connect(*settings.address, keepalive=settings.keepalive_s)
        connected = client.socket()
        if not isinstance(connected, socket.socket):
            raise ConnectionResetError("the connection closed at once")
        connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return connected

    def _probe(self) -> None:
        if self._socket and not self._probing:
            self._probing = True
            self._next(_ANSWER_TIMEOUT_S, lambda: self.close(_NO_ANSWER))
            self._client.unsubscribe(_PROBE_TOPIC)
            self._await_room()

    def _read(self) -> None:
        try:
            self._client.loop_read()
            while isinstance(self._socket, ssl.SSLSocket) and self._socket.pending():
                self._client.loop_read()
        except Exception as error:  # paho's parser raises all sorts on what is not MQTT.
            self.close(f"sent something unexpected ({error!r}); check mqtt.port")
        self._write()

    def _write(self) -> None:
        if self._socket and self._client.want_write():
            self._client.loop_write()
        self._await_room()

    def _await_room(self) -> None:
        if self._socket and self._client.want_write():
            self._loop.add_writer(self._socket, self._write)
        elif self._socket:
            self._loop.remove_writer(self._socket)

    def _on_connect(
        self, _client: Client, _data: Any, _flags: Any, code: ReasonCode, _: Any
    ) -> None:
        if str(code) in _LOGIN_REFUSALS:
            self._problem = f"refused the login ({code}); check mqtt.username and the password"
        elif code.is_failure:
            self._problem = f"refused the connection ({code})"
        self._answered.set()

    def _on_probe_answered(self, *_: Any) -> None:
        self._probing = False
        self._next(min(_LONGEST_QUIET_S, self._settings.keepalive_s / 2), self._probe)
        while self._outbox:
            queued_s, message = self._outbox.popleft()
            if message.qos == 0 and time.monotonic() - queued_s > _STALE_S:
                self.on_stale()
            else:
                self._client.publish(*message)
        self._answered.set()

    def _on_socket_close(self, *_: Any) -> None:
        if self._socket:
            self._loop.remove_reader(self._socket)
            self._loop.remove_writer(self._socket)
        if self._timer:
            self._timer.cancel()
        self._socket = None
        self._answered.set()
        self._ended.set()

    def _error(self, problem: str) -> BrokerError:
        host, port = self._settings.address
        return BrokerError(f"the MQTT broker at {host} port {port} {problem}")


def _explain(error: Exception) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return (
            f"has a TLS certificate that fails verification ({error.verify_message}); check "
            "mqtt.tls.ca_file, that mqtt.host is a name in the certificate, and this host's clock"
        )
    if isinstance(error, ssl.SSLError):
        return f"failed the TLS handshake ({error.reason or error}); is that its TLS port?"
    if isinstance(error, ConnectionRefusedError):
        return "is unreachable (connection refused); check that it runs and listens there"
    if isinstance(error, ConnectionError):
        return f"dropped the connection ({error}); check mqtt.port and mqtt.tls"
    if isinstance(error, socket.gaierror):
        return f"cannot be found by name ({error.strerror}); check mqtt.host"
    if isinstance(error, TimeoutError):
        return _NO_ANSWER
    return f"cannot be reached ({error})"
