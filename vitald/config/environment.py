"""`VITALD_` variables to entries."""

import os
from difflib import get_close_matches
from typing import Any

from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsConfigDict

from vitald.config.tree import SIGN_OF_A_SECRET, Entry
from vitald.config.yaml_file import parse_yaml
from vitald.errors import ConfigError

_PREFIX = "VITALD_"
_NESTING = "__"
_ALWAYS_TEXT = ("PASSWORD", "TOKEN", "KEY", "NODE")


class _Variables(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=_PREFIX, env_nested_delimiter=_NESTING)

    node: str
    mqtt: dict[str, Any]
    page: dict[str, Any]
    history: dict[str, Any]
    sensors: dict[str, Any]


class _TextSource(EnvSettingsSource):
    def decode_complex_value(self, field_name: str, field: Any, value: Any) -> Any:
        """Decode no JSON, so that a password such as 1.10 or null stays as it is."""
        return value


def read_environment() -> Entry:
    _refuse_misspelt()
    variables = _TextSource(_Variables)()
    return Entry(
        {key: _entry(value, _PREFIX + key.upper()) for key, value in variables.items()},
        "the environment",
    )


def _entry(value: Any, variable: str) -> Entry:
    if isinstance(value, dict):
        return Entry(
            {key: _entry(item, variable + _NESTING + key.upper()) for key, item in value.items()},
            variable,
        )
    if value.startswith(("[", "{")) and not variable.endswith(_ALWAYS_TEXT):
        return parse_yaml(value, variable)
    return Entry(value or None, variable, private=bool(SIGN_OF_A_SECRET.search(variable + value)))


def _refuse_misspelt() -> None:
    """pydantic-settings would pass over these in silence. Unrelated variables are left alone."""
    sections = [name.upper() for name in _Variables.model_fields]
    variables = sorted(name.upper() for name in os.environ if name.upper().startswith(_PREFIX))
    for variable in variables:
        if any(other.startswith(variable + _NESTING) for other in variables):
            raise ConfigError(f"{variable}: set the whole section or its keys, but not both")
        name = variable.removeprefix(_PREFIX)
        if name.partition(_NESTING)[0] in sections and not name.startswith("NODE_"):
            continue
        first, _, rest = name.partition("_")
        if nearest := get_close_matches(first, sections, n=1, cutoff=0 if "__" in name else 0.75):
            keys = [nearest[0], rest.lstrip("_")] if rest and nearest != ["NODE"] else nearest
            raise ConfigError(
                f"{variable}: unknown variable; did you mean {_PREFIX}{_NESTING.join(keys)}?"
            )
