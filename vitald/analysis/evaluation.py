"""Recordings scored against their references."""

from pathlib import Path
from typing import Any

from drivers.files import Hints, Recording, RecordingError
from vitald.analysis.recordings import (
    PathLike,
    find_recordings,
    log_notes,
    readings_of,
    settings_from,
)
from vitald.analysis.references import references_of
from vitald.analysis.scoring import Score, score
from vitald.analysis.split import Part, in_part
from vitald.options import Options


def evaluate(
    path: PathLike, *, split: PathLike | None = None, part: Part | None = None, **keys: Any
) -> Score:
    """Score a recording, or a folder of them. `keys` are those of `Options` and of a file."""
    options, hints = settings_from(keys, Options, Hints)
    if (split is None) != (part is None):
        raise TypeError("split and part go together")
    each = {}
    for name in recordings_of_set(str(path), split, part):
        try:
            (each[name],) = score_recording(name, hints, [options])
        except RecordingError as error:
            raise RecordingError(f"{name}: {error}") from error
    return Score.pooled(each)


def recordings_of_set(given: str, split: PathLike | None, part: Part | None) -> list[str]:
    """A set has the name of its folder, and a single recording that of the folder it lies in."""
    names = find_recordings(given)
    if split is None or part is None:
        return names
    folder = Path(given).absolute().parent if names == [given] else Path(given).resolve()
    chosen = in_part([Path(name) for name in names], folder.name, Path(split), part)
    return [name for name in names if Path(name) in chosen]


def score_recording(name: str, hints: Hints, options: list[Options]) -> list[Score]:
    """With each of the options."""
    scores = []
    for one in options:
        with Recording(Path(name), hints) as recording:
            references = references_of(Path(name))
            readings = list(readings_of(recording, one))
        scores.append(score(readings, references))
    log_notes(name, recording)
    times_s = references.times_s
    if len(times_s) and not ((times_s >= 0) & (times_s <= len(readings))).any():
        raise RecordingError(
            f"none of its references falls within its {len(readings)} s: "
            "their times must be seconds from its start"
        )
    return scores
