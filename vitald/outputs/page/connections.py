"""Bounds on what clients can take: the daemon needs its descriptors for radars and the broker."""

import asyncio
from typing import Any

from aiohttp import web

MOST_CONNECTIONS = 64
# The page asks twice a second. A client with no admitted request for this long is dropped.
IDLE_TIMEOUT_S = 20.0


class BoundedServer(web.Server):
    def __init__(self, *arguments: Any, **keys: Any) -> None:
        super().__init__(*arguments, **keys)
        self._open: dict[web.RequestHandler, tuple[asyncio.Transport, asyncio.TimerHandle]] = {}
        """The longest idle comes first."""

    def connection_made(self, handler: web.RequestHandler, transport: asyncio.Transport) -> None:
        # Making room, rather than refusing, keeps idle clients from locking others out.
        if len(self._open) >= MOST_CONNECTIONS:
            self._drop(next(iter(self._open)))
        deadline = asyncio.get_running_loop().call_later(IDLE_TIMEOUT_S, self._drop, handler)
        self._open[handler] = transport, deadline

    def connection_lost(
        self, handler: web.RequestHandler, exc: BaseException | None = None
    ) -> None:
        self._forget(handler)

    def renew(self, handler: web.RequestHandler) -> None:
        if transport := self._forget(handler):
            self.connection_made(handler, transport)

    async def drop_all(self) -> None:
        for handler in list(self._open):
            self._drop(handler)
        await asyncio.sleep(0)  # sockets close on the loop's next turn

    def _drop(self, handler: web.RequestHandler) -> None:
        if transport := self._forget(handler):
            transport.abort()  # `close` would wait for the client to read what is buffered

    def _forget(self, handler: web.RequestHandler) -> asyncio.Transport | None:
        transport, deadline = self._open.pop(handler, (None, None))
        if deadline:
            deadline.cancel()
        return transport
