"""A serial device's bytes, from a port of this host or over the network."""

import threading
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

from drivers.base import import_library
from drivers.links.ports.base import CONNECT_TIMEOUT_S, Port
from drivers.links.ports.local import LocalPort
from drivers.links.ports.raw_socket import SocketPort

_ESPHOME_PORT = 6053


class Address(NamedTuple):
    scheme: str
    host: str
    port: int
    proxy: str
    """The name of one of an ESPHome device's serial proxies, or nothing."""


def network_address(name: str) -> Address | None:
    """None for a path. The `ValueError` does not repeat the name, which may hold a secret."""
    expected = "expected a path, socket://HOST:PORT or esphome://HOST"
    if "://" not in name:
        if "/" not in name and ("." in name or ":" in name):
            raise ValueError(f"{expected}, but found a bare address: put one of those before it")
        return None
    try:
        parts = urlsplit(name)
        port = _ESPHOME_PORT if parts.port is None and parts.scheme == "esphome" else parts.port
    except ValueError:
        raise ValueError(f"{expected}, with a port from 1 to 65535") from None
    if parts.scheme not in ("socket", "esphome"):
        raise ValueError(f"{expected}; set any other serial server to raw TCP, and use socket://")
    if parts.query or parts.fragment or "@" in parts.netloc:
        raise ValueError(f"{expected}, with no options or login; a key goes in encryption_key")
    proxy = unquote(parts.path.removeprefix("/"))
    if not parts.hostname or not port or (proxy and parts.scheme == "socket"):
        raise ValueError(expected)
    return Address(parts.scheme, parts.hostname, port, proxy)


def open_port(name: str, baud: int, stop: threading.Event, key: str | None = None) -> Port:
    """Over the network, the far end sets the baud rate."""
    if (address := network_address(name)) is None:
        return LocalPort(name, baud, stop)
    if address.scheme == "socket":
        return SocketPort(name, (address.host, address.port), stop, CONNECT_TIMEOUT_S)
    import_library("aioesphomeapi", "esphome")
    from drivers.links.ports.esphome import EsphomePort

    return EsphomePort(name, address, key, stop)
