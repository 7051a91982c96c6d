"""ESPHome's `serial_proxy`, read through its own client library.

The library wants an event loop, so it gets a thread, and hands the bytes over through a socket
pair. It is asked to subscribe and nothing else: neither to write nor to set up the UART.
"""

import asyncio
import socket
import threading
import time
from contextlib import suppress
from typing import TYPE_CHECKING

from drivers.base import READ_TIMEOUT_S, DeviceLostError, DeviceUnavailableError, import_library
from drivers.links.ports.address import Address
from drivers.links.ports.base import CONNECT_TIMEOUT_S, Port

if TYPE_CHECKING:
    from aioesphomeapi.client import APIClient

# The library gives up on a peer that leaves its pings unanswered for 4.5 times this long.
_PING_S = 2.5
_CLOSE_TIMEOUT_S = 0.4
_CHECK_LINK = "check its power, its Wi-Fi and its address"
_NOT_FOUND = "its name is not found: check it and the device's power, or give its IP address"
# The proxy leaves its UART unread while nobody subscribes, so a new client first gets old bytes.
# They come in messages of this size, and the first shorter one has emptied the buffer.
_FULL_MESSAGE_BYTES = 256


class EsphomePort(Port):
    def __init__(self, name: str, address: Address, key: str | None, stop: threading.Event) -> None:
        import_library("aioesphomeapi", "esphome")
        self._address = address
        self._key = key
        self._problem: str | None = None
        self._resolved = self._subscribed = self._live = False
        self._settled = threading.Event()
        """Set once subscribed, or once it never will be."""
        self._ours, self._theirs = socket.socketpair()
        self._ours.setblocking(False)
        super().__init__(name, stop)
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)
        self._thread.start()
        deadline_s = time.monotonic() + CONNECT_TIMEOUT_S
        while not (stop.is_set() or time.monotonic() > deadline_s):
            if self._settled.wait(READ_TIMEOUT_S):
                break
        if not self._subscribed:
            # The library would go on looking for a name far longer than we wait.
            late = f"no answer: {_CHECK_LINK}" if self._resolved else _NOT_FOUND
            problem = self._problem or late
            self.close()
            raise DeviceUnavailableError(f"cannot read {name}: {problem}")

    def write(self, data: bytes) -> None:
        raise DeviceLostError(f"{self.name} is only ever read: use socket:// for this device")

    def close(self) -> None:
        self._ours.close()
        self._thread.join(_CLOSE_TIMEOUT_S)

    def _fileno(self) -> int:
        return self._ours.fileno()

    def _lost(self, error: Exception) -> DeviceLostError:
        return DeviceLostError(f"lost {self.name}: {self._problem or error}")

    def _run(self) -> None:
        with self._theirs:
            asyncio.run(self._serve())

    async def _serve(self) -> None:
        """Until either end closes. Closing the pair is how each tells the other."""
        from aioesphomeapi.client import APIClient

        closed, pipe = await asyncio.open_connection(sock=self._theirs)
        client = APIClient(
            self._address.host,
            self._address.port,
            client_info="vitald",
            keepalive=_PING_S,
            noise_psk=self._key,
            provide_time=False,
        )
        subscribing = asyncio.create_task(self._subscribe(client, pipe))
        with suppress(OSError):
            await closed.read()
        subscribing.cancel()
        await client.disconnect(force=True)
        pipe.close()

    async def _subscribe(self, client: "APIClient", pipe: asyncio.StreamWriter) -> None:
        from aioesphomeapi.model import SerialProxyDataReceived, SerialProxyStatus

        async def on_stop(_expected: bool) -> None:
            self._problem = self._problem or f"the connection ended: {_CHECK_LINK}"
            pipe.close()

        def on_data(message: SerialProxyDataReceived) -> None:
            if message.instance == instance and not pipe.is_closing():
                if self._live:
                    pipe.write(message.data)
                self._live |= len(message.data) < _FULL_MESSAGE_BYTES

        try:
            await client.start_resolve_host(on_stop, log_errors=False)
            self._resolved = True
            await client.start_connection()
            await client.finish_connection(login=True)
            offer = await client.device_capabilities_compat(await client.device_info())
            instance = _choose([proxy.name for proxy in offer.serial_proxies], self._address.proxy)
            client.subscribe_serial_proxy_data(on_data)
            answer = await client.serial_proxy_subscribe_await_response(instance)
            if answer and answer.status is SerialProxyStatus.PORT_IN_USE:
                raise LookupError(
                    "another client has its serial_proxy: stop that, such as a running vitald; "
                    "one that has vanished is dropped within minutes"
                )
            if answer and answer.status is not SerialProxyStatus.OK:
                raise LookupError("it refuses the subscription: see its own log")
            self._subscribed = True
        except Exception as error:  # Nobody else would hear of it in this thread.
            self._problem = _explain(error)
        self._settled.set()


def _choose(names: list[str], wanted: str) -> int:
    if not names:
        raise LookupError("it has no serial_proxy: flash firmware/esphome/mr60bha2.yaml")
    if wanted in names:
        return names.index(wanted)
    if wanted or len(names) > 1:
        raise LookupError(f"its serial proxies are {names}: end the port with /NAME of one")
    return 0


def _explain(error: Exception) -> str:
    from aioesphomeapi import core

    cures: dict[type[Exception], str] = {
        core.RequiresEncryptionAPIError: "it wants a key: set encryption_key as in its `api:`",
        core.InvalidEncryptionKeyAPIError: "encryption_key is not the key in its `api:`",
        core.EncryptionPlaintextAPIError: "it has no key: give it one, or remove encryption_key",
        core.ResolveAPIError: _NOT_FOUND,
        core.SocketAPIError: f"it cannot be reached: {_CHECK_LINK}",
        core.TimeoutAPIError: f"no answer: {_CHECK_LINK}",
        core.ProtocolAPIError: "it does not speak ESPHome's API: for raw bytes, use socket://",
        LookupError: str(error),
    }
    found = (cure for kind, cure in cures.items() if isinstance(error, kind))
    return next(found, f"{error}: {_CHECK_LINK}")
