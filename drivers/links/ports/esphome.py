"""ESPHome's `serial_proxy`, read through its own client library.

The library's event loop runs while the port is opened, read or closed. It is asked to subscribe and
nothing else: neither to write nor to set up the UART.
"""

import asyncio
import threading
from contextlib import suppress

from aioesphomeapi import core
from aioesphomeapi.client import APIClient
from aioesphomeapi.model import SerialProxyDataReceived, SerialProxyStatus

from drivers.base import READ_TIMEOUT_S, DriverError, turns
from drivers.links.ports import Address
from drivers.links.ports.base import CONNECT_TIMEOUT_S, Port

# The library gives up on a peer that leaves its pings unanswered for 4.5 times this long.
_PING_S = 2.5
_CLOSE_TIMEOUT_S = 0.4
_CHECK_LINK = "check its power, its Wi-Fi and its address"
_NOT_FOUND = "its name is not found: check it and the device's power, or give its IP address"
# The proxy leaves its UART unread while nobody subscribes, so a new client first gets old bytes.
# They come in messages of this size, and the first shorter one has emptied the buffer.
_FULL_MESSAGE_BYTES = 256


class EsphomePort(Port):
    _cure = _CHECK_LINK

    def __init__(self, name: str, address: Address, key: str | None, stop: threading.Event) -> None:
        super().__init__(name, stop)
        self._problem = _NOT_FOUND
        """The library would go on looking for a name far longer than we wait."""
        self._data = b""
        self._subscribed = self._live = False
        self._loop, self._news = asyncio.new_event_loop(), asyncio.Event()
        self._session = self._loop.create_task(self._serve(address, key))
        with suppress(DriverError):  # Even if it is stopped, it must be closed.
            for _ in turns(CONNECT_TIMEOUT_S, stop):
                self._run_until_news(READ_TIMEOUT_S)
                if self._subscribed:
                    return
                if self._session.done():
                    break
        problem = self._problem
        self.close()
        raise DriverError(f"cannot read {name}: {problem}")

    def close(self) -> None:
        if not (self._loop.is_closed() or self._loop.is_running()):
            self._session.cancel()
            self._loop.run_until_complete(asyncio.wait([self._session], timeout=_CLOSE_TIMEOUT_S))
            self._loop.close()

    def _receive(self, timeout_s: float) -> bytes:
        if self._session.done():
            raise OSError("the connection ended")
        self._run_until_news(timeout_s)
        data, self._data = self._data, b""
        return data

    def _run_until_news(self, timeout_s: float) -> None:
        self._news.clear()
        timer = self._loop.call_later(timeout_s, self._news.set)
        self._loop.run_until_complete(self._news.wait())
        timer.cancel()

    async def _serve(self, address: Address, key: str | None) -> None:
        """Until the connection ends, or this is cancelled."""

        async def on_stop(_expected: bool) -> None:
            ended.set()

        def on_data(message: SerialProxyDataReceived) -> None:
            if message.instance == instance:
                if self._live:
                    self._data += message.data
                    self._news.set()
                self._live |= len(message.data) < _FULL_MESSAGE_BYTES

        ended = asyncio.Event()
        client = APIClient(
            address.host,
            address.port,
            client_info="vitald",
            keepalive=_PING_S,
            noise_psk=key,
            provide_time=False,
        )
        try:
            await client.start_resolve_host(on_stop, log_errors=False)
            self._problem = f"no answer: {_CHECK_LINK}"
            await client.start_connection()
            await client.finish_connection(login=True)
            offer = await client.device_capabilities_compat(await client.device_info())
            instance = _choose([proxy.name for proxy in offer.serial_proxies], address.proxy)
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
            self._news.set()
            await ended.wait()
        except Exception as error:
            self._problem = _explain(error)
        finally:
            await client.disconnect(force=True)


def _choose(names: list[str], wanted: str) -> int:
    if not names:
        raise LookupError("it has no serial_proxy: flash firmware/esphome/mr60bha2.yaml")
    if wanted in names:
        return names.index(wanted)
    if wanted or len(names) > 1:
        raise LookupError(f"its serial proxies are {names}: end the port with /NAME of one")
    return 0


def _explain(error: Exception) -> str:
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
