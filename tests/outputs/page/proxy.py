"""Stands in for Home Assistant: a panel whose frame shows the page under a path prefix."""

import threading
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

PREFIX = "/api/hassio_ingress/AbC-123_x"
ADDRESS = "127.0.0.2"
"""From which it connects to the page."""
_PANEL = f'<iframe src="{PREFIX}/" width="900" height="700"></iframe>'.encode()


class Proxy(ThreadingHTTPServer):
    def __init__(self, page_port):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.page_port = page_port
        self.url = f"http://127.0.0.1:{self.server_port}/"
        self.signed_in = True
        self.strays = []
        """Paths that were asked for without the prefix."""
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def handle_error(self, *_):
        """A tab that closes hangs up."""


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        if self.path in ("/", "/favicon.ico"):
            return self._answer(200, [("Content-Type", "text/html")], _PANEL)
        if not self.path.startswith(PREFIX):
            self.server.strays.append(self.path)
            return self._answer(404)
        if not self.server.signed_in:
            return self._answer(401)
        page = HTTPConnection("127.0.0.1", self.server.page_port, source_address=(ADDRESS, 0))
        try:
            headers = {"Host": "home.example:8123", "X-Ingress-Path": PREFIX}
            page.request("GET", self.path.removeprefix(PREFIX), headers=headers)
            response = page.getresponse()
            return self._answer(response.status, response.getheaders(), response.read())
        finally:
            page.close()

    def _answer(self, status, headers=(), body=b""):
        self.send_response_only(status)
        for header in headers:
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass
