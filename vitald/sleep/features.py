"""The sleep model's inputs: measures of each epoch, averaged over several spans of the past."""

import math
from dataclasses import dataclass, field
from statistics import median

import numpy as np
from numpy.typing import NDArray

from vitald.reading import Beat, Measurement, Status

EPOCH_S = 30
MEASURES = {
    "movement": {
        "time": "the share of seconds in which the body moves or is away",
        "bouts": "1 if it moves at all",
        "turns": "1 if it moves for as long as a turn takes",
    },
    "pulse": {
        "level": "the log of the heart rate over its median in the last two hours",
        "peak_rank": "the rank of the highest heart rate among those of the last two hours",
        "spread": "the log of the heart rate's relative standard deviation",
        "jump": "the log of the heart rate's relative change since the epoch before",
    },
    "beats": {
        "spread": "the log of the intervals' relative standard deviation",
        "lag1": "the log of the mean relative difference of neighbouring intervals",
        "lag2": "the same two beats apart, where the swing with each breath is widest",
        "lag5": "the same five beats apart, where slower waves show",
    },
}
SPANS_S = (15, 60, 240, 900, 7200)
"""The time constants of the exponential means."""
FEATURES = {
    f"{kind}_{name}_{span_s}s": f"{meaning}; its mean over about {span_s} s"
    for kind, measures in MEASURES.items()
    for name, meaning in measures.items()
    for span_s in SPANS_S
} | {
    "movement_stillness": "the log of the epochs since the last movement, up to half an hour",
    "time_in_bed": "1 on lying down, fading over a quarter of an hour",
}

_COUNT = sum(map(len, MEASURES.values()))
_MOVEMENT = slice(len(MEASURES["movement"]))
_KEPT = np.exp(-EPOCH_S / np.array(SPANS_S))
_BASELINE_EPOCHS = 7200 // EPOCH_S
_TURN_S = 10
_LEAST_RATES, _LEAST_PAIRS = 10, 5
# An interval this far from the epoch's median is of an early or a missed beat.
_NORMAL = 0.25
# Relative differences under this are lost in the radar's errors of timing.
_FLOOR = 0.005
# A trip sets the time in bed back to this many epochs at most, and a long one to none.
_AFTER_TRIP = 14


@dataclass
class Epoch:
    """Half a minute of one person's measurements."""

    seconds: int = 0
    moving_s: int = 0
    away_s: int = 0
    fault_s: int = 0
    heart_rates: list[float] = field(default_factory=list)
    respiration_rates: list[float] = field(default_factory=list)
    beats: list[Beat] = field(default_factory=list)

    def add(self, measurement: Measurement | None) -> None:
        self.seconds += 1
        if measurement is None:
            self.away_s += 1
            return
        self.moving_s += measurement.status is Status.MOVING
        self.fault_s += measurement.status is Status.SENSOR_FAULT
        self.beats += measurement.beats
        if measurement.heart_rate:
            self.heart_rates.append(measurement.heart_rate)
        if measurement.respiration_rate:
            self.respiration_rates.append(measurement.respiration_rate)


class Features:
    def __init__(self) -> None:
        self.epochs_in_bed = 0
        self.epochs_still = math.inf
        """Infinite until a movement has been seen."""
        self._sums = np.zeros((_COUNT, len(SPANS_S)))
        self._weights = np.zeros_like(self._sums)
        self._pulses = np.zeros((2, 0))
        self._level_before = math.nan

    def step(self, epoch: Epoch) -> NDArray[np.float64]:
        """In the order of `FEATURES`. NaN for what has never been measured."""
        active_s = epoch.moving_s + epoch.away_s
        self.epochs_still = 0 if active_s else self.epochs_still + 1
        self.epochs_in_bed += 1
        if epoch.away_s == EPOCH_S:
            self.epochs_in_bed = max(0, min(self.epochs_in_bed - 2, _AFTER_TRIP))
        movement = (active_s / EPOCH_S, active_s > 0, active_s >= _TURN_S)
        measures = np.array([*movement, *self._pulse(epoch), *_beats(epoch.beats)])[:, None]
        known = np.isfinite(measures)
        self._sums = _KEPT * self._sums + (1 - _KEPT) * np.where(known, measures, 0)
        self._weights = _KEPT * self._weights + (1 - _KEPT) * known
        means = self._sums / np.where(self._weights > 1e-9, self._weights, np.nan)
        # The first seconds of movement say more than further ones.
        means[_MOVEMENT] = np.sqrt(means[_MOVEMENT])
        stillness = math.log1p(min(self.epochs_still, self.epochs_in_bed, 1800 / EPOCH_S))
        return np.append(means, (stillness, math.exp(-self.epochs_in_bed * EPOCH_S / 900)))

    def coverage(self, feature: str) -> float:
        """The share of that feature's span in which it could be measured."""
        return float(self._weights.flat[list(FEATURES).index(feature)])

    def _pulse(self, epoch: Epoch) -> tuple[float, ...]:
        before, self._level_before = self._level_before, math.nan
        if len(epoch.heart_rates) < _LEAST_RATES:
            return (math.nan,) * len(MEASURES["pulse"])
        rates = np.log(epoch.heart_rates)
        level = self._level_before = float(rates.mean())
        recent = self._pulses[:, 1 - _BASELINE_EPOCHS :]
        levels, peaks = self._pulses = np.hstack((recent, [[level], [rates.max()]]))
        return (
            max(-0.15, min(level - median(levels.tolist()), 0.15)),
            np.sign(peaks[-1] - peaks).mean(),
            math.log(rates.std() + _FLOOR),
            math.log(abs(level - before) + _FLOOR),
        )


def _beats(beats: list[Beat]) -> list[float]:
    if len(beats) <= _LEAST_PAIRS:
        return [math.nan] * len(MEASURES["beats"])
    times_s, lengths_s = np.array([(beat.t, beat.interval_ms / 1000) for beat in beats]).T
    usual_s = median(lengths_s.tolist())
    logs = np.where(abs(lengths_s / usual_s - 1) < _NORMAL, np.log(lengths_s), np.nan)
    normal = logs[np.isfinite(logs)]
    found = [math.log(normal.std() + _FLOOR) if len(normal) else math.nan]
    for lag in (1, 2, 5):
        steps = abs(logs[lag:] - logs[:-lag])
        unbroken = times_s[lag:] - times_s[:-lag] < (lag + 0.6) * usual_s
        steps = steps[unbroken & np.isfinite(steps)]
        found.append(math.log(steps.mean() + _FLOOR) if len(steps) >= _LEAST_PAIRS else math.nan)
    # They are weighed against each other, so they must be of the same epochs.
    return found if math.isfinite(sum(found)) else [math.nan] * len(found)
