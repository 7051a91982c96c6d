"""Command-line flags made from the fields of a settings model, so that the two cannot drift."""

import argparse
import re
from collections.abc import Iterator
from typing import Any, Literal, TypeVar, get_args, get_origin

import yaml
from pydantic import BaseModel, ValidationError

from drivers.files.hints import flag_of
from vitald.errors import UserError, reason_of

ModelT = TypeVar("ModelT", bound=BaseModel)


class UsageError(UserError):
    exit_status = 2  # As argparse has it.


def add_flags(
    parser: argparse.ArgumentParser, title: str, model: type[BaseModel], without: str = ""
) -> None:
    group = parser.add_argument_group(title)
    for key, field in model.model_fields.items():
        if key == without:
            continue
        text = (field.description or "").split("\n\n")[0].replace("%", "%%")
        if (
            not field.is_required()
            and field.default_factory is None
            and field.default not in (None, {})
        ):
            default = field.default if isinstance(field.default, tuple) else [field.default]
            text += f" Default: {','.join(map(str, default))}."
        group.add_argument(flag_of(key), dest=key, help=text, **_form(key, field.annotation))


def from_flags(model: type[ModelT], args: argparse.Namespace, **fixed: Any) -> ModelT:
    given = {key: getattr(args, key, None) for key in model.model_fields} | fixed
    try:
        return model(**{key: value for key, value in given.items() if value is not None})
    except ValidationError as error:
        problem = error.errors()[0]
        key, *within = problem["loc"] or ("",)
        names = [name for name in within if isinstance(name, str) and name.isidentifier()]
        flag = "".join(f"{name}: " for name in (flag_of(str(key)), *names)) if key else ""
        written = problem["input"] if isinstance(problem["input"], str) else None
        raise UsageError(flag + reason_of(problem, written)) from error


def list_scenes(parser: argparse.ArgumentParser, scenes: dict[str, str]) -> None:
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = "scenes:" + "".join(f"\n  {name:<16}{text}" for name, text in scenes.items())


def _form(key: str, annotation: Any) -> dict[str, Any]:
    for part in _parts(annotation):
        if part is bool:
            return {"action": argparse.BooleanOptionalAction}
        if get_origin(part) is dict:
            return {"type": _mapping, "metavar": "YAML"}
        if get_origin(part) is Literal:
            return {"choices": get_args(part)}
        if get_origin(part) is tuple and ... not in get_args(part):
            count = len(get_args(part))
            metavar = "LOW,HIGH" if count == 2 else ",".join("N" * count)
            return {"type": lambda text: re.split("[,:]", text), "metavar": metavar}
    return {"metavar": key.rpartition("_")[2].upper()}  # Its unit, if it has one.


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from _parts(argument)


def _mapping(text: str) -> Any:
    try:
        return yaml.load(text, yaml.BaseLoader)  # All stays text, so a zone may be named 1 or off.
    except yaml.YAMLError as error:
        raise argparse.ArgumentTypeError(" ".join(str(error).split())) from error
