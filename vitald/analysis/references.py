"""The truth about a recording, against which its readings are scored."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np

from drivers.files import Hints, RecordingError
from drivers.files.arrays.numpy_files import npz_arrays
from drivers.files.arrays.stored import read_small
from drivers.files.base import Source
from drivers.files.recording import refusing_damage
from vitald.analysis.reference_tables import read_references
from vitald.dsp.arrays import Floats

_HEART_WINDOW_S, _FEWEST_BEATS = 20, 6
_HRV_WINDOW_S, _FEWEST_INTERVALS = 60, 20
# The truth leaves out intervals this far from the median, and is unknown if many are.
_ECTOPIC_SHARE, _LEAST_NORMAL_SHARE = 0.2, 0.8
_USUAL_INTERVAL_S = (0.2, 3.0)
_TRUTHS = ("beats_s", "heart", "respiration", "empty")
_KEY = re.compile(
    rf"ref_(person\d+_)?({'|'.join(_TRUTHS)}|from_s|each_beat|away_s)(?:_(?!rate$)(.+))?"
)
_no_rows = partial(np.empty, (0, 2))


@dataclass(frozen=True)
class References:
    """Of one person, or of an empty room. Times are seconds of signal, and rates are a minute."""

    from_s: float = 0.0
    beats_s: Floats = field(default_factory=lambda: np.empty(0))
    each_beat: bool = False
    """Whether `beats_s` are real beats, and not spaced evenly from a rate."""
    heart: Floats = field(default_factory=_no_rows)
    """Rows of time and rate, which count in place of the beats."""
    respiration: Floats = field(default_factory=_no_rows)
    """Rows of time and rate."""
    empty: bool = False
    away_s: Floats = field(default_factory=_no_rows)
    """Rows of when the person left and was back."""
    zone: str | None = None
    others: tuple["References", ...] = ()
    """The further people of the recording."""

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any], offset_s: float = 0) -> Self:
        """From the `ref_` arrays of a recording or a simulation. Bad ones raise `ValueError`."""
        people: dict[tuple[str, str], dict[str, Any]] = {}
        for key in arrays:
            if found := _KEY.fullmatch(key):
                people.setdefault((found[1] or "", found[3] or ""), {})[found[2]] = arrays[key]
        first = people.get(("", ""), {})
        common = {key: first[key] for key in ("from_s", "each_beat") if key in first}
        each = [
            cls._of_one(common | own, zone or None, offset_s)
            for (_, zone), own in sorted(people.items())
            if own.keys() & _TRUTHS
        ] or [cls._of_one(first, None, offset_s)]
        return replace(each[0], others=tuple(each[1:]))

    @classmethod
    def _of_one(cls, arrays: dict[str, Any], zone: str | None, offset_s: float) -> Self:
        def rows(key: str) -> Floats:
            values = np.asarray(arrays.get(key, ()), float)
            if values.size and values.shape[1:] != (2,):
                raise ValueError(f"ref_{key} has the shape {values.shape}, not (n, 2)")
            values = values.reshape(-1, 2)
            values = values[np.argsort(values[:, 0], kind="stable")]
            values += offset_s if key == "away_s" else (offset_s, 0)
            return values if key == "away_s" else values[np.isfinite(values).all(axis=1)]

        from_s = np.asarray(arrays.get("from_s", 0), float)
        if from_s.size != 1 or not np.isfinite(from_s).all():
            raise ValueError("ref_from_s must be one finite number")
        beats_s = np.asarray(arrays.get("beats_s", ()), float).ravel()
        beats_s = np.unique(beats_s[np.isfinite(beats_s)])
        shortest_s, longest_s = _USUAL_INTERVAL_S
        if (
            len(beats_s) > 1
            and not shortest_s <= (usual := np.median(np.diff(beats_s))) <= longest_s
        ):
            raise ValueError(
                f"its reference beats lie {usual:.4g} s apart: give the time of each beat in "
                "seconds, not in milliseconds or samples, and not the intervals"
            )
        return cls(
            from_s.item(),
            beats_s + offset_s,
            bool(np.any(arrays.get("each_beat", False))),
            rows("heart"),
            rows("respiration"),
            bool(np.any(arrays.get("empty", False))),
            rows("away_s"),
            zone,
        )

    @property
    def times_s(self) -> Floats:
        return np.concatenate([self.beats_s, self.heart[:, 0], self.respiration[:, 0]])

    def is_away_at(self, t: float) -> bool:
        return bool(((self.away_s[:, 0] < t) & (t < self.away_s[:, 1])).any())

    def heart_rate_at(self, t: float) -> float | None:
        """The mean rate over the window that ends at `t`."""
        if len(self.heart):
            rates = self.heart[_window(self.heart[:, 0], t, _HEART_WINDOW_S), 1]
            return float(rates.mean()) if len(rates) else None
        beats_s = self.beats_s[_window(self.beats_s, t, _HEART_WINDOW_S)]
        if len(beats_s) < _FEWEST_BEATS:
            return None
        return float(60 * (len(beats_s) - 1) / (beats_s[-1] - beats_s[0]))

    def rmssd_ms_at(self, t: float) -> float | None:
        """Over the window that ends at `t`."""
        intervals_ms = 1000 * np.diff(self.beats_s[_window(self.beats_s, t, _HRV_WINDOW_S)])
        if not self.each_beat or t < _HRV_WINDOW_S or len(intervals_ms) < _FEWEST_INTERVALS:
            return None
        normal = abs(intervals_ms / np.median(intervals_ms) - 1) < _ECTOPIC_SHARE
        if normal.mean() < _LEAST_NORMAL_SHARE:
            return None
        return float(np.sqrt(np.mean(np.diff(intervals_ms)[normal[:-1] & normal[1:]] ** 2)))


def _window(times_s: Floats, end_s: float, length_s: float) -> slice:
    return slice(*times_s.searchsorted((end_s - length_s, end_s), side="right"))


def references_beside(recording: Path) -> Path | None:
    """NAME.references.npz, .csv or .txt, if there is one."""
    stem = recording.resolve() if recording.is_dir() else recording.absolute().with_suffix("")
    paths = (Path(f"{stem}.references.{suffix}") for suffix in ("npz", "csv", "txt"))
    return next(filter(Path.is_file, paths), None)


def load_references(path: Path, hints: Hints, start_s: float | None, offset_s: float) -> References:
    """From an .npz or a table. `start_s` is the Unix time of the recording's start, if known."""
    with refusing_damage(), Source(path, Hints(date_order=hints.date_order)) as source:
        if path.suffix.lower() == ".npz":
            stored = npz_arrays(source)
            arrays = {key: read_small(key, stored[key]) for key in filter(_KEY.fullmatch, stored)}
        else:
            arrays = read_references(source, start_s)
    if not arrays:
        raise RecordingError(f"no references: expected {', '.join(f'ref_{k}' for k in _TRUTHS)}")
    try:
        return References.from_arrays(arrays, offset_s)
    except ValueError as error:
        raise RecordingError(str(error)) from error
