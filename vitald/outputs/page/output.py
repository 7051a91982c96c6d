"""The live page as an output of the daemon."""

import os
import socket
from collections.abc import Callable
from ipaddress import ip_address
from typing import TYPE_CHECKING

from vitald.errors import UserError, import_extra
from vitald.history.settings import HistorySettings
from vitald.outputs.base import Health, Update
from vitald.outputs.page.board import Board
from vitald.outputs.page.nights import NightsReader
from vitald.outputs.page.settings import PageSettings, is_address

if TYPE_CHECKING:
    from vitald.outputs.page.server import Server


class LivePage:
    """`publish` only stores. Browsers come and fetch, so none can hold up the daemon."""

    def __init__(
        self,
        settings: PageSettings,
        node: str,
        sensors: list[str],
        health: Callable[[], Health],
        history: HistorySettings | None = None,
    ) -> None:
        self.url = ""
        """Where to point a browser, once started. It holds no token, so it may be logged."""
        self._settings = settings
        self._board = Board(node, sensors)
        self._health = health
        self._nights = NightsReader(history)
        self._server: Server | None = None

    @property
    def wants_view(self) -> bool:
        return self._board.watched

    async def start(self) -> None:
        import_extra("aiohttp", "page", "the live page")
        from vitald.outputs.page.server import Server

        host, port = self._settings.host, self._settings.port
        self._server = Server(self._settings, self._board, self._health, self._nights)
        try:
            port = await self._server.start()
        except OSError as error:
            await self.stop()
            # asyncio's own text repeats the address. A failed look-up has a negative number.
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
            raise UserError(
                f"the live page cannot listen on {host} port {port}: {cause or error}; "
                "change page.host or page.port"
            ) from error
        self.url = f"http://{_url_host(host)}:{port}/"

    def publish(self, update: Update) -> None:
        self._board.post(update)

    async def stop(self) -> None:
        server, self._server = self._server, None
        if server is not None:
            await server.stop()


def _url_host(host: str) -> str:
    if is_address(host) and ip_address(host).is_unspecified:
        return socket.gethostname().lower()
    return f"[{host}]" if ":" in host else host
