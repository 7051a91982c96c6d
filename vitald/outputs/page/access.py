"""Who may see the page."""

import hmac
import re
import socket
from ipaddress import ip_address

from vitald.outputs.page.settings import PageSettings, is_address, is_loopback

_HOST_HEADER = re.compile(r"(?:\[(?P<address>[\w:.]+)\]|(?P<name>[\w.-]+?)\.?)(?::\d{1,5})?")


class Access:
    def __init__(self, settings: PageSettings) -> None:
        self._on_network = not is_loopback(settings.host)
        self._names = {settings.host, *settings.allowed_hosts}
        if self._on_network:
            machine = socket.gethostname().lower()
            self._names |= {machine, f"{machine.partition('.')[0]}.local"}
        self._proxy = settings.ingress_from
        self._token = settings.token.get_secret_value() if settings.token else None
        # Browsers send a cookie to every port of a host, so it must not be the token itself.
        self.cookie = hmac.digest((self._token or "").encode(), b"cookie", "sha256").hex()

    def refusal(self, peer: str | None, host_header: str) -> str | None:
        """Why nothing at all is served to this client, if so."""
        if self._proxy:
            # It passes on whichever name the user reached it by, and has checked that itself.
            is_proxy = peer and ip_address(peer) == self._proxy
            return None if is_proxy else "Only the proxy at page.ingress_from is served.\n"
        if self.knows_host(host_header):
            return None
        return "Unknown host name. If it is yours, add it to page.allowed_hosts.\n"

    def knows_host(self, header: str) -> bool:
        """False for a foreign name, by which a web site could reach us (DNS rebinding)."""
        match = _HOST_HEADER.fullmatch(header.lower())
        if match is None:
            return False
        host = match["address"] or match["name"]
        return host in self._names or is_loopback(host) or (self._on_network and is_address(host))

    def is_token(self, offered: str) -> bool:
        return self._token is not None and _same(offered, self._token)

    def admits(self, *, token: str, cookie: str) -> bool:
        return self._token is None or self.is_token(token) or _same(cookie, self.cookie)


def _same(offered: str, secret: str) -> bool:
    return offered.isascii() and hmac.compare_digest(offered, secret)
