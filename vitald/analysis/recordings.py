"""Finding recordings, and running a monitor over them."""

import logging
import os
from collections.abc import Callable, Iterator
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from pydantic import BaseModel

from drivers.files import Hints, Recording, RecordingError
from drivers.files.base import listed
from drivers.files.formats import infineon_folders, is_recording
from drivers.files.sigmf import distinct_recordings
from drivers.radar import Radar
from vitald.errors import UnsuitableOptionsError, UserError
from vitald.options import Options
from vitald.reading import Reading

if TYPE_CHECKING:
    from vitald.monitor import Monitor

PathLike: TypeAlias = str | os.PathLike[str]
Watcher: TypeAlias = Callable[["Monitor", list[Reading]], None]
"""Sees the monitor after each block, with the readings that the block completed."""

log = logging.getLogger(__name__)


def settings_from(keys: dict[str, Any], *models: type[BaseModel]) -> list[Any]:
    """Share out a call's keyword arguments among the models that have such fields."""
    known = [key for model in models for key in model.model_fields]
    for key in keys.keys() - known:
        close = get_close_matches(key, known, 1) or known
        raise TypeError(f"unexpected keyword argument {key!r}; expected {', '.join(close)}")
    return [model(**{k: keys[k] for k in model.model_fields if k in keys}) for model in models]


def open_recording(path: PathLike, **hints: Any) -> Recording:
    """Open a file of any format. `hints` are the keys that say what it does not, as `rate_hz`."""
    return Recording(Path(path), *settings_from(hints, Hints))


def find_recordings(given: str) -> list[str]:
    """The path as it was given or, for an ordinary folder, the recordings directly in it."""
    folder = Path(given)
    if not os.path.isdir(given) or infineon_folders(folder):  # noqa: PTH112 (Path's may raise)
        return [given]
    try:
        entries = [
            path
            for path in sorted(folder.iterdir())
            if not path.name.startswith(".") and ".references." not in path.name
        ]
        found = [path for path in entries if is_recording(path)]
    except OSError:
        return [given]  # Opening it will say why.
    if found and (others := sorted({path.name for path in entries} - {p.name for p in found})):
        log.warning("%s: leaving out what is not named like a recording: %s", given, listed(others))
    return distinct_recordings([str(path) for path in found]) or [given]


def make_monitor(radar: Radar, options: Options) -> "Monitor":
    from vitald.monitor import Monitor

    try:
        return Monitor(radar, options)
    except (UserError, ValueError) as error:
        raise UnsuitableOptionsError(str(error)) from error


def readings_of(recording: Recording, options: Options, *watchers: Watcher) -> Iterator[Reading]:
    """A reading for each second."""
    try:
        monitor = make_monitor(recording.radar, options)
        for block in recording.blocks():
            readings = monitor.feed_block(block)
            for watch in watchers:
                watch(monitor, readings)
            yield from readings
    except UnsuitableOptionsError as error:
        raise RecordingError(str(error)) from error


def log_notes(name: object, recording: Recording) -> None:
    for note in recording.take_notes():
        log.warning("%s: %s", name, note)
