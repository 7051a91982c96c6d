"""The read-only HTTP server, as an output of the daemon. It needs the `page` extra."""

import asyncio
import logging
import os
import socket
from collections.abc import Callable, Mapping
from importlib.resources import files
from ipaddress import ip_address

from aiohttp import hdrs, web
from aiohttp.http import HttpProcessingError

from vitald.history.settings import HistorySettings
from vitald.outputs.base import Health
from vitald.outputs.page import metrics
from vitald.outputs.page.access import Access
from vitald.outputs.page.board import Board, ShownSensor
from vitald.outputs.page.connections import BoundedServer
from vitald.outputs.page.nights import NightsReader, seconds_in
from vitald.outputs.page.settings import PageSettings, is_address

log = logging.getLogger(__name__)

RETRY_S = 5.0
_COOKIE_S = 30 * 86_400
_TYPES = {"css": "text/css", "html": "text/html", "js": "text/javascript", "svg": "image/svg+xml"}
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


class LivePage(Board):
    """Build it on the event loop that will run it."""

    def __init__(
        self,
        settings: PageSettings,
        node: str,
        sensors: Mapping[str, ShownSensor],
        health: Callable[[], Health],
        history: HistorySettings | None,
    ) -> None:
        super().__init__(node, sensors)
        self.url = ""
        """Where to point a browser, once it listens. It holds no token, so it may be logged."""
        self.fault: str | None = None
        """Why it is not listening yet."""
        self._settings, self._health = settings, health
        self._server = BoundedServer(self._handle, access_log=None, logger=log)
        self._listener: asyncio.Server | None = None
        self._retrying: asyncio.Task[None] | None = None
        self._nights = NightsReader(history, node)
        self._access = Access(settings)
        # Home Assistant shows the page in a frame, under a path of its own origin.
        self._policy = _POLICY.format("self" if settings.ingress_from else "none")
        self._static = {f.name: f.read_bytes() for f in (files(__package__) / "static").iterdir()}

    async def start(self, after_s: float = 0) -> None:
        """An address that the machine lacks as yet, or a port in use, must not stop monitoring."""
        await asyncio.sleep(after_s)
        host, port, loop = self._settings.host, self._settings.port, asyncio.get_running_loop()
        try:
            self._listener = await loop.create_server(self._server, host, port)
        except OSError as error:
            # asyncio's own text repeats the address. A failed look-up has a negative number.
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
            fault = f"the live page cannot listen on {host} port {port}: {cause or error}"
            if fault != self.fault:
                log.warning("%s; trying again. If it lasts, change page.host or page.port", fault)
            self.fault, self._retrying = fault, asyncio.create_task(self.start(RETRY_S))
            return
        port = self._listener.sockets[0].getsockname()[1]
        self.fault, self.url = None, f"http://{_url_host(host)}:{port}/"
        log.info("the live page is at %s", self.url)

    async def stop(self) -> None:
        if self._retrying:
            self._retrying.cancel()
        if self._listener:
            self._listener.close()
        await self._server.drop_all()

    async def _handle(self, request: web.BaseRequest) -> web.Response:
        response = await self._respond(request)
        response.headers.update(_HEADERS | {"Content-Security-Policy": self._policy})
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
        # Browsers send a host's cookies to all its ports, so each daemon has a name of its own.
        cookie_name = f"vitald_{request.get_extra_info('sockname', (0, 0))[1]}"
        if not self._access.admits(token=token, cookie=request.cookies.get(cookie_name, "")):
            advice = web.Response(text="Send page.token as 'Authorization: Bearer TOKEN'.\n")
            # The page shows its form, and holds no data.
            response = self._file("index.html") if request.path == "/" else advice
            response.set_status(401)
            response.headers[hdrs.WWW_AUTHENTICATE] = "Bearer"
            return response
        self._server.renew(request.protocol)
        response = await self._answer(request.path, request.query)
        if request.path == "/" and self._access.is_token(token):
            response.set_cookie(
                cookie_name, self._access.cookie, max_age=_COOKIE_S, httponly=True, samesite="Lax"
            )
        return response

    async def _answer(self, path: str, query: Mapping[str, str]) -> web.Response:
        match path:
            case "/":
                return self._file("index.html")
            case "/state":
                chosen, since_s = query.get("sensor", ""), seconds_in(query, "since") or 0
                return web.json_response(body=self.state(self._health(), chosen, since_s))
            case "/nights":
                return web.json_response(text=await self._nights.read(query))
            case "/healthz":
                return _healthz(self._health())
            case "/metrics":
                text = metrics.exposition(self, self._health())
                return web.Response(text=text, headers={"Content-Type": metrics.CONTENT_TYPE})
        return web.Response(status=404, text="Not found.\n")

    def _file(self, name: str) -> web.Response:
        content_type = _TYPES.get(name.rpartition(".")[2], "text/plain")
        return web.Response(body=self._static[name], content_type=content_type, charset="utf-8")


def _url_host(host: str) -> str:
    if is_address(host) and ip_address(host).is_unspecified:
        return socket.gethostname().lower()
    return f"[{host}]" if ":" in host else host


def _healthz(health: Health) -> web.Response:
    """503 only for what a restart would mend. A missing radar or broker is `degraded`."""
    faults = {name: sensor.fault for name, sensor in health.sensors.items()}
    recording = {n: s.recording_fault for n, s in health.sensors.items() if s.recording_fault}
    whole = health.broker_connected and not any([*faults.values(), recording, health.history_fault])
    report = {
        "status": "stuck" if not health.progressing else "ok" if whole else "degraded",
        "broker_connected": health.broker_connected,
        "faults": faults,
        "recording_faults": recording,
        "history_fault": health.history_fault,
    }
    return web.json_response(report, status=200 if health.progressing else 503)
