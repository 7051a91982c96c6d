"""Readings against references: coverage, mean absolute error and the share that is wrong."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Self

import numpy as np

from vitald.dsp.arrays import Floats
from vitald.reading import Reading, Status

HEART_WINDOW_S = 20
_FEWEST_BEATS = 6
# A value is wrong when it is off by more than this share and by more than its rate's floor.
# For the heart that is the tolerance of ECG monitors.
_WRONG_SHARE = 0.1
HEART_FLOOR = 5.0
RESPIRATION_FLOOR = 2.0
CONFIDENCE_EDGES = (0.0, 0.5, 0.7, 0.8, 0.9, 1.0)
PERSON_FIGURES = ("present", "called_absent", "extra_people", "pause")
EMPTY_FIGURES = ("called_present", "absent")


@dataclass(frozen=True)
class References:
    """The truth about one recording."""

    from_s: float = 0.0
    beats_s: Floats = field(default_factory=lambda: np.empty(0))
    respiration: Floats = field(default_factory=lambda: np.empty((0, 2)))
    """Rows of time and rate."""
    empty: bool = False
    away_s: Floats = field(default_factory=lambda: np.empty((0, 2)))
    """Rows of when the person left and was back."""

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any]) -> Self:
        """From the `ref_` arrays of a recording or a simulation. Bad ones raise `ValueError`."""
        from_s = np.asarray(arrays.get("ref_from_s", 0), float)
        beats_s = np.asarray(arrays.get("ref_beats_s", ()), float).ravel()
        respiration = np.asarray(arrays.get("ref_respiration", ()), float)
        if from_s.size != 1 or not np.isfinite(from_s).all():
            raise ValueError("ref_from_s must be one finite number")
        if respiration.size and respiration.shape[1:] != (2,):
            raise ValueError(f"ref_respiration has the shape {respiration.shape}, not (n, 2)")
        respiration = respiration.reshape(-1, 2)
        away_s = np.asarray(arrays.get("ref_away_s", ()), float)
        if away_s.size and away_s.shape[1:] != (2,):
            raise ValueError(f"ref_away_s has the shape {away_s.shape}, not (n, 2)")
        return cls(
            from_s.item(),
            np.unique(beats_s[np.isfinite(beats_s)]),
            respiration[np.isfinite(respiration).all(axis=1)],
            bool(np.any(arrays.get("ref_empty", False))),
            away_s.reshape(-1, 2),
        )

    def is_away_at(self, t: float) -> bool:
        return bool(((self.away_s[:, 0] < t) & (t < self.away_s[:, 1])).any())

    def heart_rate_at(self, t: float) -> float | None:
        """The mean rate over the beats of the window that ends at `t`."""
        first, end = np.searchsorted(self.beats_s, (t - HEART_WINDOW_S, t), side="right")
        if end - first < _FEWEST_BEATS:
            return None
        return float(60 * (end - first - 1) / (self.beats_s[end - 1] - self.beats_s[first]))


@dataclass
class Errors:
    """Running totals over the values that were given."""

    values: int = 0
    wrong_values: int = 0
    total_error: float = 0.0

    def add(self, error: float, wrong: bool) -> None:
        self.values += 1
        self.wrong_values += wrong
        self.total_error += abs(error)

    def merge(self, other: Self) -> None:
        self.values += other.values
        self.wrong_values += other.wrong_values
        self.total_error += other.total_error

    @property
    def mae(self) -> float | None:
        return self.total_error / self.values if self.values else None

    @property
    def wrong(self) -> float | None:
        return self.wrong_values / self.values if self.values else None


@dataclass(kw_only=True)
class RateScore(Errors):
    """One rate's figures. Never quote one of coverage, MAE and wrong without the others."""

    floor: float
    points: int = 0
    """Seconds that have a reference."""
    bands: dict[tuple[float, float], Errors] = field(
        default_factory=lambda: {band: Errors() for band in pairwise(CONFIDENCE_EDGES)}
    )
    """By the confidence that came with the value."""
    pairs: Counter[tuple[float, float]] = field(default_factory=Counter)
    """How often each reference met each value, to a tenth, so that it stops growing."""

    def compare(self, value: float | None, confidence: float | None, truth: float) -> None:
        self.points += 1
        if value is None:
            return
        error = value - truth
        wrong = abs(error) > max(self.floor, _WRONG_SHARE * truth)
        self.add(error, wrong)
        self.pairs[round(truth, 1), round(value, 1)] += 1
        if confidence is not None:
            band = bisect_right(CONFIDENCE_EDGES[1:-1], confidence)
            self.bands[CONFIDENCE_EDGES[band], CONFIDENCE_EDGES[band + 1]].add(error, wrong)

    def merge(self, other: Self) -> None:
        super().merge(other)
        self.points += other.points
        self.pairs.update(other.pairs)
        for band, errors in other.bands.items():
            self.bands[band].merge(errors)

    @property
    def coverage(self) -> float | None:
        return self.values / self.points if self.points else None


@dataclass
class Score:
    """The figures of any number of recordings together."""

    heart: RateScore = field(default_factory=lambda: RateScore(floor=HEART_FLOOR))
    respiration: RateScore = field(default_factory=lambda: RateScore(floor=RESPIRATION_FLOOR))
    person: Counter[str] = field(default_factory=Counter)
    """The `seconds` with a person there, and how many of them had each of `PERSON_FIGURES`."""
    empty: Counter[str] = field(default_factory=Counter)
    """The same for empty recordings, with `with_a_rate` and `EMPTY_FIGURES`."""

    def rates(self) -> dict[str, RateScore]:
        """Those that had a reference."""
        both = {"heart": self.heart, "respiration": self.respiration}
        return {name: rate for name, rate in both.items() if rate.points}

    def merge(self, other: Self) -> None:
        self.heart.merge(other.heart)
        self.respiration.merge(other.respiration)
        self.person.update(other.person)
        self.empty.update(other.empty)

    def add(self, readings: Iterable[Reading], references: References) -> Self:
        """Score the readings of one recording, which come one for each second."""
        breaths = references.respiration[references.respiration[:, 0] >= references.from_s]
        breaths = breaths[np.argsort(breaths[:, 0])]
        times_s = breaths[:, 0].copy()
        for reading in readings:
            first, end = np.searchsorted(times_s, (reading.t, reading.t + 1))
            for rate in breaths[first:end, 1].tolist():
                self.respiration.compare(
                    reading.respiration_rate, reading.respiration_confidence, rate
                )
            if reading.t < references.from_s:
                continue
            if (truth := references.heart_rate_at(reading.t)) is not None:
                self.heart.compare(reading.heart_rate, reading.heart_confidence, truth)
            there, gone = reading.presence is True, reading.presence is False
            if references.empty:
                rated = any(
                    one.heart_rate is not None or one.respiration_rate is not None
                    for one in (reading, *reading.subjects)
                )
                self.empty.update(seconds=1, with_a_rate=+rated, called_present=there, absent=gone)
            elif not references.is_away_at(reading.t):
                self.person.update(
                    seconds=1,
                    present=there,
                    called_absent=gone,
                    extra_people=len(reading.subjects) > 1,
                    pause=reading.status is Status.BREATHING_PAUSE,
                )
        return self
