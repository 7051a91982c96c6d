"""The `page:` section of the configuration."""

import re
from ipaddress import ip_address
from typing import Annotated, Self

from pydantic import AfterValidator, ConfigDict, Field, IPvAnyAddress, SecretStr, model_validator

from drivers.base import Settings

# Wrong guesses are not slowed down, so the token itself must be out of their reach.
_SHORTEST_TOKEN = 12
_HOST_NAME = re.compile(r"[\w-]{1,63}(\.[\w-]{1,63})*", re.ASCII)


def is_address(host: str) -> bool:
    try:
        ip_address(host)
    except ValueError:
        return False
    return True


def is_loopback(host: str) -> bool:
    return ip_address(host).is_loopback if is_address(host) else host == "localhost"


def _checked_host(host: str) -> str:
    if not is_address(host) and not _HOST_NAME.fullmatch(host):
        raise ValueError(f"expected a host name or an IP address without a port, not {host!r}")
    return host.lower()


def _checked_token(token: SecretStr | None) -> SecretStr | None:
    if token and not re.fullmatch(f"[!-~]{{{_SHORTEST_TOKEN},}}", token.get_secret_value()):
        raise ValueError(
            f"expected at least {_SHORTEST_TOKEN} ASCII characters and no spaces; "
            "make one with: openssl rand -hex 16"
        )
    return token or None


class PageSettings(Settings):
    model_config = ConfigDict(hide_input_in_errors=True, coerce_numbers_to_str=True)

    host: Annotated[str, AfterValidator(_checked_host)] = "127.0.0.1"
    """The address to listen on. Any but a loopback address needs a token."""
    port: Annotated[int, Field(ge=0, le=65535)] = 8750
    """0 takes any free port."""
    token: Annotated[SecretStr | None, AfterValidator(_checked_token)] = None
    allowed_hosts: tuple[Annotated[str, AfterValidator(_checked_host)], ...] = ()
    """Further names by which browsers may ask for the page, such as a reverse proxy's."""
    ingress_from: IPvAnyAddress | None = None
    """The address of a proxy that signs users in, as Home Assistant does. No other is served."""

    @model_validator(mode="after")
    def _is_private(self) -> Self:
        if self.token and self.ingress_from:
            raise ValueError("the proxy at ingress_from signs users in, so remove page.token")
        if not (self.token or self.ingress_from or is_loopback(self.host)):
            raise ValueError(
                f"host {self.host} shows vital signs to the network, so it needs a token: "
                "set page.token (make one with: openssl rand -hex 16), or use host 127.0.0.1"
            )
        return self
