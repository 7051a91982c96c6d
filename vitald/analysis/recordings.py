"""Finding recordings, and running a monitor over them."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from pydantic import BaseModel

from drivers.files import Hints, Recording, RecordingError
from drivers.files.base import listed
from drivers.files.formats import infineon_folders, is_recording
from drivers.files.hints import in_keys
from drivers.files.sigmf import distinct_recordings
from drivers.radar import Radar
from vitald.analysis.joining import Joined, following
from vitald.errors import UnsuitableOptionsError, UserError
from vitald.options import Options

if TYPE_CHECKING:
    from vitald.monitor import Monitor

PathLike: TypeAlias = str | os.PathLike[str]

log = logging.getLogger(__name__)


def settings_from(keys: dict[str, Any], *models: type[BaseModel]) -> list[Any]:
    """Share out a call's keyword arguments among the models that have such fields."""
    known = [key for model in models for key in model.model_fields]
    for key in keys.keys() - known:
        close = get_close_matches(key, known, 1) or known
        raise TypeError(f"unexpected keyword argument {key!r}; expected {', '.join(close)}")
    return [model(**{k: keys[k] for k in model.model_fields if k in keys}) for model in models]


@contextmanager
def speaking_of_keys() -> Iterator[None]:
    """For callers in Python, who have no flags."""
    try:
        yield
    except RecordingError as error:
        raise RecordingError(in_keys(error)) from error.__cause__


@speaking_of_keys()
def open_recording(path: PathLike, **hints: Any) -> Recording:
    """Open a file of any format. `hints` are the keys that say what it does not, as `rate_hz`."""
    return open_as_one(os.fspath(path), *settings_from(hints, Hints))


def open_as_one(given: str, hints: Hints) -> Recording:
    """A file, or a folder whose files follow each other."""
    first, *others = following(find_recordings(given), hints)
    if others:
        names = listed([Path(run[0]).name for run in (first, *others)], 4)
        raise RecordingError(f"it holds several recordings, {names}: name one")
    return Joined([Path(name) for name in first], hints)


def find_recordings(given: str) -> list[str]:
    """The path as it was given or, for an ordinary folder, the recordings in and below it."""
    if not os.path.isdir(given) or infineon_folders(Path(given)):  # noqa: PTH112 (Path's may raise)
        return [given]
    found, others = [], []
    for folder, below, files in os.walk(given, onerror=lambda error: log.warning("%s", error)):
        for path in (Path(folder, name) for name in sorted([*below, *files])):
            ignored = path.name.startswith((".", "__MACOSX")) or ".references." in path.name
            if not ignored and is_recording(path):
                found.append(path)
            elif not ignored and path.name in files:
                others.append(path.name)
            if path.name in below and (ignored or path in found[-1:]):
                below.remove(path.name)
    if found and others:
        log.warning("%s: leaving out what is not named like a recording: %s", given, listed(others))
    return distinct_recordings([str(path) for path in sorted(found)]) or [given]


def make_monitor(radar: Radar, options: Options, **keys: Any) -> "Monitor":
    from vitald.monitor import Monitor

    try:
        return Monitor(radar, options, **keys)
    except (UserError, ValueError) as error:
        raise UnsuitableOptionsError(str(error)) from error


def log_notes(name: object, recording: Recording) -> None:
    for note in recording.take_notes():
        log.warning("%s: %s", name, note)
