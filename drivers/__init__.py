"""Everything that yields blocks of radar samples: devices, files and the simulator."""

from importlib import import_module
from typing import Any


def import_optional(failure: type[Exception], module: str, extra: str, purpose: str = "it") -> Any:
    """Import a library, or say which extra brings it. Each layer has a `failure` of its own."""
    try:
        return import_module(module)
    except ImportError as error:
        cure = f'run pip install ".[{extra}]" in the vitald checkout'
        raise failure(f"{purpose} needs the extra {extra} ({error}): {cure}") from error
