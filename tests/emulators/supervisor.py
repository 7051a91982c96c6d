"""Home Assistant's Supervisor, as far as an add-on asks it for the broker."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

TOKEN = "token-of-the-add-on"


@contextmanager
def supervisor(*brokers):
    """Yields its address. Answers with each in turn and then the last; None is no broker yet."""
    answers = list(brokers)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            broker = answers.pop(0) if len(answers) > 1 else answers[0]
            status, body = 200, {"result": "ok", "data": broker}
            if (self.path, self.headers["Authorization"]) != ("/services/mqtt", f"Bearer {TOKEN}"):
                status, body = 401, {"result": "error"}
            elif broker is None:
                status, body = 400, {"result": "error", "message": "Service not enabled"}
            self.send_response(status)
            self.end_headers()
            self.wfile.write(json.dumps(body).encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
