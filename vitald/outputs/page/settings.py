"""The `page:` section of the configuration."""

import re
from ipaddress import ip_address
from typing import Annotated, Self

from pydantic import ConfigDict, Field, IPvAnyAddress, SecretStr, field_validator, model_validator

from drivers.base import Settings

# Wrong guesses are not slowed down, so the token itself must be out of their reach.
_SHORTEST_TOKEN = 12
_HOST_NAME = re.compile(r"[\w-]{1,63}(\.[\w-]{1,63})*", re.ASCII)


class PageSettings(Settings):
    model_config = ConfigDict(hide_input_in_errors=True, coerce_numbers_to_str=True)

    host: str = "127.0.0.1"
    """The address to listen on. Any but a loopback address needs a token."""
    port: Annotated[int, Field(ge=0, le=65535)] = 8750
    """0 takes any free port."""
    token: SecretStr | None = None
    allowed_hosts: tuple[str, ...] = ()
    """Further names by which browsers may ask for the page, such as a reverse proxy's."""
    ingress_from: IPvAnyAddress | None = None
    """The address of a proxy that signs users in, as Home Assistant does. No other is served."""

    @field_validator("host")
    @classmethod
    def _is_host(cls, host: str) -> str:
        return _checked_host(host)

    @field_validator("allowed_hosts")
    @classmethod
    def _are_hosts(cls, hosts: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(_checked_host(host) for host in hosts)

    @field_validator("token")
    @classmethod
    def _is_usable(cls, token: SecretStr | None) -> SecretStr | None:
        if token and not re.fullmatch(f"[!-~]{{{_SHORTEST_TOKEN},}}", token.get_secret_value()):
            raise ValueError(
                f"expected at least {_SHORTEST_TOKEN} ASCII characters and no spaces; "
                "make one with: openssl rand -hex 16"
            )
        return token or None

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
