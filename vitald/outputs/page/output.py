"""The live page as an output of the daemon."""

import asyncio
import logging
import os
import socket
from collections.abc import Callable, Mapping
from ipaddress import ip_address
from typing import TYPE_CHECKING

from vitald.errors import import_extra
from vitald.history.settings import HistorySettings
from vitald.outputs.base import Health
from vitald.outputs.page.board import Board, ShownSensor
from vitald.outputs.page.settings import PageSettings, is_address

if TYPE_CHECKING:
    from vitald.outputs.page.server import Server

log = logging.getLogger(__name__)

RETRY_S = 5.0


class LivePage(Board):
    def __init__(
        self,
        settings: PageSettings,
        node: str,
        sensors: Mapping[str, ShownSensor],
        health: Callable[[], Health],
        history: HistorySettings | None = None,
    ) -> None:
        super().__init__(node, sensors)
        self.url = ""
        """Where to point a browser, once it listens. It holds no token, so it may be logged."""
        self.fault: str | None = None
        """Why it is not listening yet."""
        self._settings, self._health, self._history = settings, health, history
        self._server: Server | None = None
        self._listener: asyncio.Server | None = None
        self._retrying: asyncio.Task[None] | None = None

    async def start(self) -> None:
        import_extra("aiohttp", "page", "the live page")
        from vitald.outputs.page.server import Server

        self._server = Server(self._settings, self, self._health, self._history)
        await self._listen(self._server, after_s=0)

    async def stop(self) -> None:
        if self._retrying:
            self._retrying.cancel()
        if self._listener:
            self._listener.close()
        if self._server:
            await self._server.drop_all()

    async def _listen(self, server: "Server", after_s: float) -> None:
        """An address that the machine lacks as yet, or a port in use, must not stop monitoring."""
        await asyncio.sleep(after_s)
        host, port = self._settings.host, self._settings.port
        try:
            self._listener = await asyncio.get_running_loop().create_server(server, host, port)
        except OSError as error:
            # asyncio's own text repeats the address. A failed look-up has a negative number.
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
            fault = f"the live page cannot listen on {host} port {port}: {cause or error}"
            if fault != self.fault:
                log.warning("%s; trying again. If it lasts, change page.host or page.port", fault)
            self.fault, self._retrying = fault, asyncio.create_task(self._listen(server, RETRY_S))
            return
        port = self._listener.sockets[0].getsockname()[1]
        self.fault, self.url = None, f"http://{_url_host(host)}:{port}/"
        log.info("the live page is at %s", self.url)


def _url_host(host: str) -> str:
    if is_address(host) and ip_address(host).is_unspecified:
        return socket.gethostname().lower()
    return f"[{host}]" if ":" in host else host
