"""The read-only HTTP server."""

import asyncio
import logging
from collections.abc import Callable
from importlib.resources import files
from pathlib import PurePath

from aiohttp import hdrs, web
from aiohttp.http import HttpProcessingError

from vitald.outputs.base import Health
from vitald.outputs.page import metrics
from vitald.outputs.page.access import Access
from vitald.outputs.page.board import Board
from vitald.outputs.page.connections import BoundedServer
from vitald.outputs.page.nights import NightsReader
from vitald.outputs.page.settings import PageSettings

log = logging.getLogger(__name__)

_COOKIE_LIFE_S = 30 * 86_400
_CONTENT_TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; form-action 'none'; base-uri 'none'; frame-ancestors '{}'"
)
_HEADERS = {
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "Server": "vitald",
    "X-Content-Type-Options": "nosniff",
}


def _is_our_fault(record: logging.LogRecord) -> bool:
    """aiohttp logs malformed requests, which would flood the log and could quote a token."""
    return not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError))


log.addFilter(_is_our_fault)


class Server:
    def __init__(
        self,
        settings: PageSettings,
        board: Board,
        health: Callable[[], Health],
        nights: NightsReader,
    ) -> None:
        self._settings = settings
        self._board = board
        self._health = health
        self._nights = nights
        self._access = Access(settings)
        self._http = BoundedServer(self._handle, access_log=None, logger=log)
        self._listener: asyncio.Server | None = None
        self._cookie_name = ""
        self._static = {
            file.name: file.read_bytes()
            for file in files(__package__).joinpath("static").iterdir()
            if PurePath(file.name).suffix in _CONTENT_TYPES
        }

    async def start(self) -> int:
        """Listen, and return the port."""
        self._listener = await asyncio.get_running_loop().create_server(
            self._http, self._settings.host, self._settings.port
        )
        port: int = self._listener.sockets[0].getsockname()[1]
        self._cookie_name = f"vitald_{port}"
        return port

    async def stop(self) -> None:
        if self._listener is not None:
            self._listener.close()
        await self._http.drop_all()

    async def _handle(self, request: web.BaseRequest) -> web.Response:
        response = await self._respond(request)
        # Home Assistant shows the page in a frame, under a path of its own origin.
        policy = _POLICY.format("self" if self._settings.ingress_from else "none")
        response.headers.update(_HEADERS | {"Content-Security-Policy": policy})
        # Requests sent back to back must not keep the loop from the daemon's own work.
        await asyncio.sleep(0)
        return response

    async def _respond(self, request: web.BaseRequest) -> web.Response:
        if refusal := self._access.refusal(request.remote, request.headers.get(hdrs.HOST, "")):
            return web.Response(status=403, text=refusal)
        if request.method not in ("GET", "HEAD"):
            return web.Response(status=405, text="Read-only.\n", headers={"Allow": "GET, HEAD"})
        # These hold no data, and the form that asks for the token needs them.
        if (name := request.path.removeprefix("/static/")) in self._static:
            return self._file(name)
        scheme, _, bearer = request.headers.get(hdrs.AUTHORIZATION, "").partition(" ")
        token = (bearer if scheme.lower() == "bearer" else request.query.get("token", "")).strip()
        if not self._access.admits(token=token, cookie=request.cookies.get(self._cookie_name, "")):
            return self._ask_for_token(request)
        self._http.renew(request.protocol)
        match request.path:
            case "/":
                return self._index(token)
            case "/state":
                query = request.query
                state = self._board.state(
                    self._health(), query.get("sensor"), query.get("cursor", "")
                )
                return web.json_response(text=state)
            case "/nights":
                return web.json_response(text=await self._nights.read(request.query))
            case "/healthz":
                return self._healthz()
            case "/metrics":
                text = metrics.exposition(self._board, self._health())
                return web.Response(text=text, headers={"Content-Type": metrics.CONTENT_TYPE})
        return web.Response(status=404, text="Not found.\n")

    def _file(self, name: str) -> web.Response:
        content_type = _CONTENT_TYPES[PurePath(name).suffix]
        return web.Response(body=self._static[name], content_type=content_type, charset="utf-8")

    def _index(self, token: str) -> web.Response:
        response = self._file("index.html")
        if self._access.is_token(token):
            response.set_cookie(
                self._cookie_name,
                self._access.cookie,
                max_age=_COOKIE_LIFE_S,
                httponly=True,
                samesite="Lax",
            )
        return response

    def _ask_for_token(self, request: web.BaseRequest) -> web.Response:
        if request.path == "/":
            response = self._file("index.html")  # which shows its form, and holds no data
        else:
            response = web.Response(text="Send page.token as 'Authorization: Bearer TOKEN'.\n")
        response.set_status(401)
        response.headers[hdrs.WWW_AUTHENTICATE] = "Bearer"
        return response

    def _healthz(self) -> web.Response:
        """503 only for what a restart would mend. A missing radar or broker is `degraded`."""
        health = self._health()
        faults = {name: sensor.fault for name, sensor in health.sensors.items()}
        whole = health.broker_connected and all(fault is None for fault in faults.values())
        recording = {n: s.recording_fault for n, s in health.sensors.items() if s.recording_fault}
        whole = whole and health.history_fault is None and not recording
        status = "stuck" if not health.progressing else "ok" if whole else "degraded"
        return web.json_response(
            {
                "status": status,
                "broker_connected": health.broker_connected,
                "faults": faults,
                "recording_faults": recording,
                "history_fault": health.history_fault,
            },
            status=200 if health.progressing else 503,
        )
