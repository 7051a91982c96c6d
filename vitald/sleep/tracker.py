"""From the features to `asleep`.

No public nights hold movement, beats and sleep together, so each kind of evidence has a logistic
regression of its own, and their log odds are added. Hysteresis keeps the answer from flickering.
"""

import math
from collections import deque
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from statistics import fmean, median
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vitald.reading import Measurement
from vitald.sleep.features import EPOCH_S, FEATURES, Epoch, Features
from vitald.weights import load_weights

WEIGHTS_PATH = Path(__file__).with_name("weights.npz")
MODELS = {
    "movement": ("movement_", "time_in_bed"),
    "pulse": ("pulse_",),
    "beats": ("pulse_", "beats_"),
}
"""The rows of the weights, and how the names of each one's features begin."""

# The log odds that it takes to change the answer, either way.
_HYSTERESIS = 0.3
# Few fall asleep sooner, and the sleeper's own baseline takes as long to form.
_SETTLING_EPOCHS = 600 // EPOCH_S
# Every sleeper stirs within this time. If none of it shows, stillness is no evidence.
_LONGEST_STILL_EPOCHS = 7200 // EPOCH_S
# The heart's models have seen few people and carry over badly to others. So beside movement their
# log odds are held to this range, in which a calm pulse cannot outweigh a restless body.
_HEART_LOG_ODDS = -0.5, 2.0
# With no breath, pulse or movement for this long, stillness may as well be an empty bed.
_LONGEST_BLIND_EPOCHS = 300 // EPOCH_S
# Whoever has not slept yet may be sitting at a desk, which the laboratory nights do not show. So
# sleep first takes the settling time without a movement, and a breathing rate that changes by less
# than this share from epoch to epoch. It is set, not trained: no public nights hold breathing.
_EVEN_BREATHING = 0.04
# Some sleepers twitch or breathe unevenly all night, so that is asked for no longer than this.
_LONGEST_ONSET_EPOCHS = 5400 // EPOCH_S

Weights = Mapping[str, NDArray[Any]]


@cache
def _shipped_weights() -> Weights:
    return load_weights(WEIGHTS_PATH, FEATURES)


class SleepTracker:
    """Follows one person. The answer changes once an epoch, or at once when they get up."""

    def __init__(self, weights: Weights | None = None) -> None:
        self._weights = weights or _shipped_weights()
        self._features = Features()
        self._epoch = Epoch()
        self._asleep = self._slept = self._known = False
        self._epochs_blind = 0
        self._breathing: float | None = None
        self._breathing_changes: deque[float] = deque(maxlen=2 * _SETTLING_EPOCHS)

    def step(self, measurement: Measurement | None) -> bool | None:
        """Call once a second, with None while the person is away. None means not known."""
        self._epoch.add(measurement)
        if self._epoch.seconds == EPOCH_S:
            self._judge(self._epoch)
            self._epoch = Epoch()
        if measurement is None:
            self._asleep, self._known = False, True
            return None
        return self._asleep if self._known else None

    def _judge(self, epoch: Epoch) -> None:
        alive = epoch.moving_s or epoch.away_s or epoch.heart_rates or epoch.respiration_rates
        self._epochs_blind = 0 if alive else self._epochs_blind + 1
        if epoch.fault_s > EPOCH_S / 2 or self._epochs_blind > _LONGEST_BLIND_EPOCHS:
            self._known = False
            return
        awake = self._log_odds_awake(self._features.step(epoch))
        self._follow_breathing(epoch.respiration_rates)
        in_bed = self._features.epochs_in_bed
        settled = in_bed > _SETTLING_EPOCHS
        if self._asleep:
            self._asleep = awake < _HYSTERESIS
        elif settled and (self._slept or in_bed > _LONGEST_ONSET_EPOCHS or self._is_calm()):
            self._asleep = awake < -_HYSTERESIS
        self._slept = self._asleep or (self._slept and in_bed > 0)
        # Someone who was found lying still, as after a restart, may have been asleep all along.
        self._known = settled or self._features.epochs_still < math.inf

    def _log_odds_awake(self, features: NDArray[np.float64]) -> float:
        centred = np.nan_to_num(features - self._weights["mean"])
        movement, pulse, beats = self._weights["slopes"] @ centred + self._weights["bias"]
        with_pulse = self._features.coverage("pulse_level_240s")
        with_beats = min(with_pulse, 2 * self._features.coverage("beats_lag1_240s"))
        heart = with_beats * beats + (with_pulse - with_beats) * pulse
        if self._features.epochs_still > _LONGEST_STILL_EPOCHS and with_pulse > 0.5:
            return float(heart)
        return float(np.clip(heart, *_HEART_LOG_ODDS) + movement)

    def _follow_breathing(self, rates: list[float]) -> None:
        before, self._breathing = self._breathing, median(rates) if rates else None
        if before and self._breathing:
            self._breathing_changes.append(abs(math.log(self._breathing / before)))

    def _is_calm(self) -> bool:
        still = self._features.epochs_still >= _SETTLING_EPOCHS
        return still and fmean(self._breathing_changes or [0]) < _EVEN_BREATHING
