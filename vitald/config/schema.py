"""Reading entries in the light of the types that the models expect.

YAML's own rules would make a string of `24e9`, a number of the password `0123` and a boolean of
the node `no`. Here the type of the key decides.
"""

import re
from collections.abc import Sequence
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel, SecretStr

from drivers.base import DriverSettings
from drivers.table import DRIVERS, driver_class
from vitald.config.tree import OFF, ON, Entry

_INTEGER = re.compile(r"[-+]?\d{1,30}|0x[0-9a-fA-F]{1,16}", re.ASCII)
_DECIMAL = re.compile(r"[-+]?(\d{1,30}(\.\d{0,30})?|\.\d{1,30})([eE][-+]?\d{1,3})?", re.ASCII)


def interpret(entry: Entry, annotation: Any) -> Any:
    """Plain values for pydantic to validate."""
    types = _alternatives(annotation)
    if isinstance(entry.value, str):
        return _scalar(entry.value, entry, types)
    if entry.value is None:
        required = len(types) == 1 and (_is_model(types[0]) or get_origin(types[0]) is dict)
        return {} if required else None
    values, fields = {}, _fields(annotation, entry)
    for key, child in entry.children.items():
        # A section or list whose lines are all commented out counts as not written.
        if not (child.blank and any(map(_has_lines, _alternatives(fields.get(key))))):
            values[key] = interpret(child, _child_annotation(annotation, entry, key))
    return values if isinstance(entry.value, dict) else list(values.values())


def is_section(annotation: Any) -> bool:
    return any(map(_is_model, _alternatives(annotation)))


def fields_at(root: Entry, annotation: Any, keys: Sequence[str]) -> dict[str, Any]:
    """The names and types that the section at `keys` may hold, whether it was written or not."""
    entry = root
    for key in keys:
        annotation = _child_annotation(annotation, entry, key)
        entry = entry.children.get(key, Entry(None, entry.origin))
    return _fields(annotation, entry)


def _scalar(text: str, entry: Entry, types: list[Any]) -> Any:
    if Path in types:
        return _located(text, entry.folder)
    if NoneType in types and any(map(is_section, types)) and text.lower() in ON + OFF:
        return {} if text.lower() in ON else None
    if entry.quoted or set(types) <= {str, SecretStr, NoneType}:
        return text
    if _INTEGER.fullmatch(text):
        return int(text, 16 if "x" in text else 10)
    return float(text) if _DECIMAL.fullmatch(text) else text


def _located(text: str, folder: Path | None) -> Path:
    """Beside the configuration file, unless it exists in the working directory only."""
    try:
        path = Path(text).expanduser()
        if folder is None or (path.exists() and not (folder / path).exists()):
            return path
    except (OSError, RuntimeError):
        path = Path(text)  # Whoever opens it will say what is wrong with it.
    return (folder or Path()) / path


def _child_annotation(annotation: Any, entry: Entry, key: str) -> Any:
    for option in _alternatives(annotation):
        if get_origin(option) is dict:
            return get_args(option)[1]
        if get_origin(option) in (tuple, list) and isinstance(entry.value, list):
            items = [item for item in get_args(option) if item is not Ellipsis]
            return items[min(int(key), len(items) - 1)]
    return _fields(annotation, entry).get(key, Any)


def _fields(annotation: Any, entry: Entry) -> dict[str, Any]:
    fields = {}
    models = list(filter(_is_model, _alternatives(annotation)))
    if models == [DriverSettings]:
        # Until its type is known, a driver may have the keys of any.
        named = entry.children["type"].value if "type" in entry.children else None
        types = [name for name in DRIVERS if name == named] or DRIVERS
        models = [driver_class(name).settings_type for name in types]
    for model in models:
        for name, field in model.model_fields.items():
            for alias in getattr(field.validation_alias, "choices", [name]):
                fields[alias] = field.annotation
    return fields


def _alternatives(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Annotated:
        return _alternatives(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [found for option in get_args(annotation) for found in _alternatives(option)]
    return [annotation]


def _has_lines(annotation: Any) -> bool:
    return _is_model(annotation) or get_origin(annotation) in (dict, tuple)


def _is_model(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, BaseModel)
