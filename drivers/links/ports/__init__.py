"""A serial device's bytes, from a port of this host or over the network."""

import threading

from drivers.links.ports.address import network_address
from drivers.links.ports.base import CONNECT_TIMEOUT_S, GATHER_S, Port
from drivers.links.ports.local import LocalPort
from drivers.links.ports.raw_socket import SocketPort

__all__ = ["GATHER_S", "LocalPort", "Port", "SocketPort", "network_address", "open_port"]


def open_port(name: str, baud: int, stop: threading.Event, key: str | None = None) -> Port:
    """Raises `DeviceUnavailableError`. Over the network, the far end sets the baud rate."""
    if (address := network_address(name)) is None:
        return LocalPort(name, baud, stop)
    if address.scheme == "socket":
        return SocketPort(name, (address.host, address.port), stop, CONNECT_TIMEOUT_S)
    from drivers.links.ports.esphome import EsphomePort

    return EsphomePort(name, address, key, stop)
