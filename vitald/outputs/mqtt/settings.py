"""The `mqtt:` section of the configuration."""

import os
import re
import ssl
from pathlib import Path
from typing import Annotated, Self

from pydantic import AliasChoices, Field, FilePath, SecretStr, field_validator, model_validator

from drivers.base import Settings
from vitald.outputs.mqtt.topics import check_level
from vitald.outputs.page.settings import is_address

_PASSWORD_CREDENTIAL = "mqtt_password"
_LONGEST_SECRET = 4096
_PLAIN_PORT, _TLS_PORT = 1883, 8883


class TlsSettings(Settings):
    """The broker's certificate and name are always verified."""

    ca_file: FilePath | None = None
    """In place of the system's certificate authorities."""
    cert_file: FilePath | None = None
    key_file: FilePath | None = None

    @model_validator(mode="after")
    def _is_loadable(self) -> Self:
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        try:
            self.make_context()
        except ssl.SSLError as error:
            raise ValueError(
                f"expected PEM certificates and a matching key without a passphrase ({error})"
            ) from None
        except OSError as error:
            raise ValueError(f"cannot read a certificate or key: {error.strerror}") from None
        return self

    def make_context(self) -> ssl.SSLContext:
        context = ssl.create_default_context(cafile=self.ca_file)
        if self.ca_file:
            # Python 3.13 demands extensions that a CA made by Mosquitto's instructions lacks.
            # The chain, the dates and the name are verified all the same.
            context.verify_flags &= ~ssl.VERIFY_X509_STRICT
        if self.cert_file:
            # Given no password, OpenSSL would ask for one on the terminal.
            context.load_cert_chain(self.cert_file, self.key_file, password="")
        return context


class MqttSettings(Settings):
    host: str = "127.0.0.1"
    port: Annotated[int, Field(ge=1, le=65535)] | None = None
    username: Annotated[str, Field(max_length=_LONGEST_SECRET)] | None = Field(
        default=None, validation_alias=AliasChoices("username", "user")
    )
    password: Annotated[SecretStr, Field(max_length=_LONGEST_SECRET)] | None = None
    password_file: Path | None = None
    tls: TlsSettings | None = None
    keepalive_s: Annotated[int, Field(ge=2, le=3600)] = 15
    discovery: bool = True
    discovery_prefix: Annotated[str, Field(max_length=200)] = "homeassistant"

    @field_validator("host")
    @classmethod
    def _is_host(cls, host: str) -> str:
        if not (is_address(host) or re.fullmatch(r"[\w-]{1,63}(\.[\w-]{1,63})*\.?", host)):
            raise ValueError(
                "expected a host name or an IP address alone; port, username and tls are "
                "keys of their own"
            )
        return host

    @field_validator("discovery_prefix")
    @classmethod
    def _is_topic(cls, prefix: str) -> str:
        for level in prefix.split("/"):
            check_level(level)
        return prefix

    @model_validator(mode="after")
    def _has_usable_login(self) -> Self:
        if self.password and self.password_file:
            raise ValueError("password and password_file are both set; keep one")
        if (self.password or self.password_file) and not self.username:
            raise ValueError("a password needs a username")
        self.read_password()
        return self

    @property
    def address(self) -> tuple[str, int]:
        return self.host, self.port or (_TLS_PORT if self.tls else _PLAIN_PORT)

    def read_password(self) -> str | None:
        """From `password`, `password_file` or systemd's credentials. Raises `ValueError`."""
        if self.password:
            return self.password.get_secret_value()
        path = self.password_file or _credential_path()
        if path is None or not self.username:
            return None
        try:
            with path.open(encoding="utf-8-sig") as file:
                password = file.readline(_LONGEST_SECRET).rstrip("\n")
        except OSError as error:
            raise ValueError(f"cannot read password_file {path}: {error.strerror}") from None
        except UnicodeError:
            raise ValueError(f"password_file {path} is not UTF-8 text") from None
        if not password and self.password_file:
            raise ValueError(f"the first line of password_file {path} is empty")
        return password or None


def _credential_path() -> Path | None:
    folder = os.environ.get("CREDENTIALS_DIRECTORY")
    return path if folder and (path := Path(folder, _PASSWORD_CREDENTIAL)).exists() else None
