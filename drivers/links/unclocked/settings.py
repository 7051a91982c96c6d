"""The keys that every serial driver takes."""

import base64
import os
from contextlib import suppress
from typing import Annotated, ClassVar, Self, TypeAlias

from pydantic import Field, SecretStr, field_validator, model_validator

from drivers.base import DriverSettings
from drivers.links.ports import network_address
from drivers.radar import RateHz

Baud: TypeAlias = Annotated[int, Field(ge=300, le=12_000_000)]

_KEY_BYTES = 32
_NETWORK_DEFAULTS = {"measure_s": 10.0, "start_timeout_s": 10.0}


class UnclockedSettings(DriverSettings):
    needs_commands: ClassVar[bool] = False
    """Whether the device streams only when asked to."""

    port: Annotated[str, Field(pattern=r"^[^\x00]+$")]
    """A path, `socket://HOST:PORT` or `esphome://HOST`."""
    encryption_key: SecretStr | None = None
    """That of an ESPHome device's API."""
    rate_hz: RateHz | None = None
    """Measured on opening, unless given."""
    measure_s: Annotated[float, Field(ge=0.1, le=60)] = 5.0
    """How long the stream is watched to learn its rate. The samples of that time are kept."""
    start_timeout_s: Annotated[float, Field(ge=0.1, le=60)] = 5.0
    """How long to wait for the first samples. Many boards restart when their port is opened."""

    @property
    def over_network(self) -> bool:
        return network_address(self.port) is not None

    @property
    def claims(self) -> str:
        return self.port if self.over_network else os.path.realpath(self.port)

    @field_validator("port")
    @classmethod
    def _is_a_port(cls, port: str) -> str:
        address = network_address(port)
        if address and address.scheme == "esphome" and cls.needs_commands:
            raise ValueError("this board needs commands, but esphome:// only reads: use socket://")
        return port

    @field_validator("encryption_key")
    @classmethod
    def _is_a_key(cls, key: SecretStr | None) -> SecretStr | None:
        with suppress(ValueError):
            if key is None or len(base64.b64decode(key.get_secret_value())) == _KEY_BYTES:
                return key
        raise ValueError("expected the 44 characters of the key under `api:` in ESPHome")

    @model_validator(mode="after")
    def _suits_its_link(self) -> Self:
        address = network_address(self.port)
        if self.encryption_key and not (address and address.scheme == "esphome"):
            raise ValueError("encryption_key is only for a port of the form esphome://HOST")
        for key in _NETWORK_DEFAULTS.keys() - self.model_fields_set if address else ():
            object.__setattr__(self, key, _NETWORK_DEFAULTS[key])
        return self
