"""Laboratory nights as the measurements that a monitor would give, one a second."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy.optimize import nnls

from vitald.reading import Beat, Measurement, Status
from vitald.sleep.features import EPOCH_S, Epoch, Features

# The wrist's counts, one each 15 s, were published under a centred Gaussian of this width.
_COUNT_S, _SMOOTHING_S = 15, 49
_LEAST_COUNT = 0.1
# A monitor's heart rate is the mean over this long, and it lists a beat this long after it.
_RATE_WINDOW_S, _BEAT_DELAY_S = 20, 3
# As on real radar: the error of a beat's time, and the shares of rates and intervals withheld.
_TIMING_ERROR_S, _RATES_LOST, _BEATS_LOST = 0.01, 0.15, 0.35
# A sign of life that says nothing about sleep.
_STILL = Measurement(status=Status.MEASURING, respiration_rate=14)
_MOVING = Measurement(status=Status.MOVING)


@dataclass(frozen=True)
class Night:
    person: str
    stages: np.ndarray
    """One an epoch: -1 is unscored, 0 awake, and the rest asleep."""
    seconds: list[Measurement]

    @cached_property
    def scored(self) -> tuple[np.ndarray, ...]:
        """For each scored epoch: its features, whether it is awake, and whose it is."""
        epochs, features = [Epoch() for _ in self.stages], Features()
        for second, measurement in enumerate(self.seconds):
            epochs[second // EPOCH_S].add(measurement)
        rows = np.array(list(map(features.step, epochs)))[self.stages >= 0]
        return rows, self.stages[self.stages >= 0] == 0, np.full(len(rows), self.person)


def movement_night(path: Path, gain: float = 1) -> Night:
    """A count of 1 is taken for 2 s of movement and one of 56 for all 15, times the gain."""
    with np.load(path) as night:
        stages, smoothed = night["stage"], night["movement"]
    counts = unsmoothed(np.nan_to_num(smoothed))
    moving_s = np.round(2 * gain * np.sqrt(counts)) * (counts > _LEAST_COUNT)
    moving = (np.arange(_COUNT_S) < moving_s[:, None]).ravel().tolist()
    stages = np.where(np.isnan(smoothed), -1, stages)
    return Night(path.stem[:3], stages, [_MOVING if one else _STILL for one in moving])


def unsmoothed(smoothed: np.ndarray) -> np.ndarray:
    """The counts before smoothing, which would show a movement minutes before it happens.

    Most counts are zero and none is negative, which makes the inverse well posed.
    """
    step, margin, per_epoch = 60, 15, EPOCH_S // _COUNT_S
    counts = np.zeros(per_epoch * len(smoothed))
    for first in range(0, len(smoothed), step):
        epochs = np.arange(max(0, first - margin), min(len(smoothed), first + step + margin))
        cells = np.arange(per_epoch * epochs[0] - margin, per_epoch * epochs[-1] + margin)
        apart_s = (epochs[:, None] + 0.5) * EPOCH_S - (cells + 0.5) * _COUNT_S
        blur = np.exp(-0.5 * (apart_s / _SMOOTHING_S) ** 2)
        found = nnls(blur, smoothed[epochs], maxiter=20_000)[0]
        inner = (cells // (per_epoch * step) == first // step) & (cells < len(counts))
        counts[cells[inner]] = found[inner]
    return counts


def beat_night(path: Path, *, flawed: bool = False, intervals: bool = True) -> Night:
    """`flawed` adds a radar's gaps and errors of timing. Some radars give no `intervals`."""
    with np.load(path) as night:
        stages, beats_s = night["stage"], night["beats_s"]
    rng = np.random.default_rng(list(path.stem.encode()))
    seconds = np.arange(1, len(stages) * EPOCH_S + 1)
    beats_s = np.sort(beats_s + flawed * rng.normal(0, _TIMING_ERROR_S, len(beats_s)))
    chance = np.repeat(rng.random(len(seconds) // 10), 10) if flawed else np.ones(len(seconds))
    first, end = np.searchsorted(beats_s, (seconds - _RATE_WINDOW_S, seconds))
    spans_s = beats_s[end - 1] - beats_s[np.minimum(first, end - 1)]
    known = (spans_s > _RATE_WINDOW_S / 2) & (chance > _RATES_LOST)
    rates = np.round(60 * (end - first - 1) / np.maximum(spans_s, 1), 1)
    lengths_ms = np.maximum(1, np.round(1000 * np.diff(beats_s))).astype(int)
    beats = tuple(map(Beat, beats_s[1:].tolist(), lengths_ms.tolist()))
    listed = np.searchsorted(beats_s[1:], np.append(0, seconds) - _BEAT_DELAY_S)
    measurements = [
        Measurement(
            status=Status.MEASURING,
            heart_rate=rate if known[n] else None,
            beats=beats[listed[n] : listed[n + 1]] if intervals and chance[n] > _BEATS_LOST else (),
        )
        for n, rate in enumerate(rates.tolist())
    ]
    return Night(path.stem[:3], stages, measurements)
