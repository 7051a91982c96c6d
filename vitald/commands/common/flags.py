"""Command-line flags made from the fields of a settings model, so that the two cannot drift."""

import argparse
import ast
import inspect
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError

from drivers.files.hints import flag_of
from vitald.errors import UserError, reason_of

ModelT = TypeVar("ModelT", bound=BaseModel)

_METAVARS = {
    "_hz": "HZ",
    "_m": "M",
    "_s": "S",
    "duration": "S",
    "columns": "I,Q",
    "column": "NAME",
    "dataset": "NAME",
}


class UsageError(UserError):
    exit_status = 2  # As argparse has it.


def add_flags(
    parser: argparse.ArgumentParser, title: str, model: type[BaseModel], without: str = ""
) -> None:
    group = parser.add_argument_group(title)
    descriptions = _descriptions(model)
    for key, field in model.model_fields.items():
        if key == without:
            continue
        text = descriptions.get(key, "").replace("%", "%%")
        if field.default is not None:
            default = field.default if isinstance(field.default, tuple) else [field.default]
            text += f" Default: {','.join(map(str, default))}."
        group.add_argument(flag_of(key), dest=key, help=text, **_form(key, field.annotation))


def from_flags(model: type[ModelT], args: argparse.Namespace, **fixed: Any) -> ModelT:
    given = {key: getattr(args, key, None) for key in model.model_fields} | fixed
    try:
        return model(**{key: value for key, value in given.items() if value is not None})
    except ValidationError as error:
        problem = error.errors()[0]
        flag = f"{flag_of(str(problem['loc'][0]))}: " if problem["loc"] else ""
        written = problem["input"] if isinstance(problem["input"], str) else None
        raise UsageError(flag + reason_of(problem, written)) from error


def _form(key: str, annotation: Any) -> dict[str, Any]:
    for part in _parts(annotation):
        if part is bool:
            return {"action": argparse.BooleanOptionalAction}
        if get_origin(part) is Literal:
            return {"choices": get_args(part)}
        if get_origin(part) is tuple and ... not in get_args(part):
            return {"type": lambda text: re.split("[,:]", text), "metavar": _span_metavar(part)}
    return {"metavar": next((name for end, name in _METAVARS.items() if key.endswith(end)), "N")}


def _span_metavar(annotation: Any) -> str:
    count = len(get_args(annotation))
    return "LOW,HIGH" if count == 2 else ",".join("N" * count)


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from _parts(argument)


def _descriptions(model: type[BaseModel]) -> dict[str, str]:
    """The first paragraph of the docstring under each field."""
    body = next(ast.iter_child_nodes(ast.parse(inspect.getsource(model))))
    found = {}
    for statement, following in pairwise(ast.iter_child_nodes(body)):
        match statement, following:
            case ast.AnnAssign(target=ast.Name(id=key)), ast.Expr(ast.Constant(str(text))):
                found[key] = text.split("\n\n")[0]
    return found
