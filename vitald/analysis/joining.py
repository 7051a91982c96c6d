"""Files that follow each other in time, as a logger leaves them, read as one recording."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from difflib import SequenceMatcher
from pathlib import Path

from drivers.base import Block
from drivers.files import Hints, Recording, RecordingError
from drivers.files.formats import is_piped
from drivers.radar import Radar

# From the end of one file to the start of the next. After more, it may well be somebody else.
_PAUSE_S = (-2, 60)
_RATE_TOLERANCE = 0.002


class Joined(Recording):
    """Time between the files is a gap."""

    def __init__(self, paths: list[Path], hints: Hints) -> None:
        super().__init__(paths[0], hints)
        self._later, self._clock, self._clock_from_s = paths[1:], self.unix_s, 0.0
        self.unix_s = lambda t: self._clock(t - self._clock_from_s)

    def blocks(self) -> Iterator[Block]:
        end, rate_hz = 0, self.radar.rate_hz
        for block in super().blocks():
            end = block.end
            yield block
        for path in self._later:
            with naming(path.name), Recording(path, self.hints) as later:
                pause_s = (later.unix_s(0) or 0) - (self.unix_s(end / rate_hz) or 0)
                first = end + max(0, round(pause_s * rate_hz))
                self._clock, self._clock_from_s = later.unix_s, first / rate_hz
                for block in later.blocks():
                    start = first + block.start
                    yield replace(block, start=start, lost_before=start - end)
                    end, self.progress = first + block.end, later.progress
            self.notes += [f"{path.name} follows, and is read as part of it"]
            self.notes += [f"{path.name}: {note}" for note in later.take_notes()]


@contextmanager
def naming(name: str | None) -> Iterator[None]:
    """Say in an error which file it is about."""
    try:
        yield
    except RecordingError as error:
        raise RecordingError(f"{name}: {error}" if name else error) from error


def following(names: list[str], hints: Hints) -> list[list[str]]:
    """The names in runs. Each file of a run lies beside the one before, and begins as that ends."""
    dated: dict[str, tuple[float, float, Radar]] = {}
    for name in () if len(names) < 2 or any(is_piped(Path(n)) for n in names) else names:
        with suppress(RecordingError), Recording(Path(name), hints) as recording:
            if (start_s := recording.unix_s(0)) is not None:
                length_s = max(block.end for block in recording.blocks()) / recording.radar.rate_hz
                dated[name] = start_s, recording.unix_s(length_s) or start_s, recording.radar

    def follows(name: str, earlier: str) -> bool:
        (_, end_s, radar), (start_s, _, own) = dated[earlier], dated[name]
        return (
            _PAUSE_S[0] <= start_s - end_s <= _PAUSE_S[1]
            and Path(name).parent == Path(earlier).parent
            and math.isclose(own.rate_hz, radar.rate_hz, rel_tol=_RATE_TOLERANCE)
            and replace(own, rate_hz=radar.rate_hz) == radar
        )

    runs: list[list[str]] = []
    for name in sorted(dated, key=lambda name: dated[name][0]):
        # Two sensors may log side by side, and only their names tell them apart.
        if fitting := [run for run in runs if follows(name, run[-1])]:
            max(fitting, key=lambda run: SequenceMatcher(None, name, run[-1]).ratio()).append(name)
        else:
            runs.append([name])
    runs += [[name] for name in names if name not in dated]
    return sorted(runs, key=lambda run: names.index(run[0]))
