"""`VITALD_` variables to entries."""

import os
from difflib import get_close_matches

from vitald.config.model import Config
from vitald.config.tree import SIGN_OF_A_SECRET, Entry
from vitald.config.yaml_file import parse_yaml
from vitald.errors import ConfigError

_PREFIX = "VITALD_"
_NESTING = "__"
_ALWAYS_TEXT = ("PASSWORD", "TOKEN", "KEY", "NODE")


def read_environment() -> Entry:
    root = Entry({}, "the environment")
    for name, text in os.environ.items():
        if not (variable := name.upper()).startswith(_PREFIX) or not _is_ours(variable):
            continue
        if any(other.upper().startswith(variable + _NESTING) for other in os.environ):
            raise ConfigError(f"{variable}: set the whole section or its keys, but not both")
        *sections, key = name[len(_PREFIX) :].lower().split(_NESTING)
        parent = root
        for depth, section in enumerate(sections, 1):
            origin = _PREFIX + _NESTING.join(sections[:depth]).upper()
            parent = parent.children.setdefault(section, Entry({}, origin))
        parent.children[key] = _entry(text, variable)
    return root


def _entry(text: str, variable: str) -> Entry:
    if text.startswith(("[", "{")) and not variable.endswith(_ALWAYS_TEXT):
        return parse_yaml(text, variable)
    return Entry(text or None, variable, private=bool(SIGN_OF_A_SECRET.search(variable + text)))


def _is_ours(variable: str) -> bool:
    """A misspelt one is refused, and an unrelated one is left alone."""
    name, sections = variable.removeprefix(_PREFIX), [key.upper() for key in Config.model_fields]
    if name.partition(_NESTING)[0] in sections and not name.startswith("NODE_"):
        return True
    first, _, rest = name.partition("_")
    if nearest := get_close_matches(first, sections, n=1, cutoff=0 if _NESTING in name else 0.75):
        keys = [nearest[0], rest.lstrip("_")] if rest and nearest != ["NODE"] else nearest
        meant = _PREFIX + _NESTING.join(keys)
        raise ConfigError(f"{variable}: unknown variable; did you mean {meant}?")
    return False
