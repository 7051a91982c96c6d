"""Connecting to a TCP server in a way that a stop can cut short."""

import errno
import os
import selectors
import socket
import threading
import time

from drivers.base import READ_TIMEOUT_S


def connect(host: str, port: int, timeout_s: float, stop: threading.Event) -> socket.socket:
    """A socket that does not block. Raises `OSError`, and `socket.gaierror` for an unknown host."""
    deadline_s = time.monotonic() + timeout_s
    try:
        addresses = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    except ValueError as error:
        raise socket.gaierror(socket.EAI_NONAME, "not a host name") from error
    code = errno.EADDRNOTAVAIL
    for family, kind, protocol, _, address in addresses:
        try:
            link = socket.socket(family, kind, protocol)
        except OSError as error:
            code = error.errno or errno.EIO
            continue
        link.setblocking(False)
        if (code := link.connect_ex(address)) == errno.EINPROGRESS:
            code = _await_connection(link, deadline_s, stop)
        if not code:
            return link
        link.close()
    raise OSError(code, os.strerror(code))


def _await_connection(link: socket.socket, deadline_s: float, stop: threading.Event) -> int:
    """0, or the error number."""
    with selectors.DefaultSelector() as selector:
        selector.register(link, selectors.EVENT_WRITE)
        while not stop.is_set() and time.monotonic() < deadline_s:
            if selector.select(READ_TIMEOUT_S):
                return link.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)
    return errno.ETIMEDOUT
