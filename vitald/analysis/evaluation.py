"""Recordings scored against their references."""

from pathlib import Path
from typing import Any, Self

from pydantic import model_validator

from drivers.base import Settings
from drivers.files import Hints, RecordingError
from drivers.files.formats import is_piped
from vitald.analysis import recordings
from vitald.analysis.joining import naming
from vitald.analysis.recordings import PathLike, find_recordings, make_monitor, open_as_one
from vitald.analysis.references import load_references, references_beside
from vitald.analysis.scoring import Score, score
from vitald.analysis.split import Part, in_part
from vitald.options import Options


class Truth(Settings):
    """Where the references are, and which recordings count."""

    reference: Path | None = None
    """For one recording: a table of times and rates, a list of intervals or beats, or an .npz."""
    reference_offset_s: float = 0
    """Added to the references' times, for a device that was started this much later."""
    split: Path | None = None
    """A YAML file with each set's validation and test recordings."""
    part: Part | None = None
    """Score only this part of the split."""

    @model_validator(mode="after")
    def _has_both(self) -> Self:
        if (self.split is None) != (self.part is None):
            raise ValueError("split and part go together")
        return self

    def recordings_of(self, given: str) -> list[str]:
        """A set has the name of its folder, and a single recording that of the one it lies in."""
        single = self.reference or references_beside(Path(given))
        names = [given] if single else find_recordings(given)
        if self.split is None or self.part is None:
            return names
        folder = Path(given).absolute().parent if names == [given] else Path(given).resolve()
        chosen = in_part([Path(name) for name in names], folder.name, self.split, self.part)
        return [name for name in names if Path(name) in chosen]


@recordings.speaking_of_keys()
def evaluate(path: PathLike, **keys: Any) -> Score:
    """Score a recording, or a folder of them. `keys` are those of `Options`, a file and `Truth`."""
    options, hints, truth = recordings.settings_from(keys, Options, Hints, Truth)
    each = {}
    for name in truth.recordings_of(str(path)):
        with naming(name):
            (each[name],) = score_recording(hints, [options], truth, name)
    return Score.pooled(each)


def score_recording(hints: Hints, options: list[Options], truth: Truth, name: str) -> list[Score]:
    """With each of the options."""
    path = truth.reference or references_beside(Path(name)) or Path(name)
    if path == Path(name) and path.suffix.lower() != ".npz" and path.exists():
        beside = f"{path.stem}.references.csv or .npz"
        raise RecordingError(f"no references: give --reference FILE, or put {beside} beside it")
    if len(options) > 1 and is_piped(Path(name)):
        raise RecordingError("a pipe can be read only once: give one --method, or a file")
    scores, offset_s = [], truth.reference_offset_s
    for one in options:
        with open_as_one(name, hints) as recording:
            with naming(None if path == Path(name) else path.name):
                references = load_references(path, hints, recording.unix_s(0), offset_s)
            monitor = make_monitor(recording.radar, one)
            readings = [each for block in recording.blocks() for each in monitor.feed_block(block)]
        scores.append(score(readings, references))
    recordings.log_notes(name, recording)
    times_s = references.times_s
    if len(times_s) and not ((times_s >= 0) & (times_s <= len(readings))).any():
        raise RecordingError(
            f"none of its references falls within its {len(readings)} s: "
            "their times must be clock times, or seconds from its start"
        )
    return scores
