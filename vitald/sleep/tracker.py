"""From the features to `asleep`.

No public nights hold movement, beats and sleep together, so each kind of evidence has a logistic
regression of its own, and their log odds are added. Hysteresis keeps the answer from flickering.
"""

import math
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vitald.reading import Measurement
from vitald.sleep.features import EPOCH_S, FEATURES, Epoch, Features
from vitald.sleep.onset import Onset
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
_LEAST_HEART_ODDS, _MOST_HEART_ODDS = -0.5, 2.0
# With no breath, pulse or movement for this long, stillness may as well be an empty bed.
_LONGEST_BLIND_EPOCHS = 300 // EPOCH_S
# Whoever is away for longer may come back for anything but sleep.
LONGEST_TRIP_S = 600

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
        self._onset: Onset | None = Onset()
        """None once they have certainly slept."""
        self._asleep = self._known = False
        self._epochs_blind = self._away_s = 0

    @property
    def withheld(self) -> bool:
        """They seem to sleep, but may be sitting still. What follows will tell."""
        return bool(self._known and self._asleep and self._onset and self._onset.is_possible)

    def step(self, measurement: Measurement | None) -> bool | None:
        """Call once a second, with None while the person is away. None means not known."""
        self._epoch.add(measurement)
        if self._epoch.seconds == EPOCH_S:
            self._judge(self._epoch)
            self._epoch = Epoch()
        self._away_s = 0 if measurement else self._away_s + 1
        if measurement is None:
            self._asleep, self._known = False, True
            if self._away_s >= (EPOCH_S if self._onset else LONGEST_TRIP_S):
                self._onset = Onset()
            return None
        return None if not self._known or (self._asleep and self._onset) else self._asleep

    def _judge(self, epoch: Epoch) -> None:
        alive = epoch.moving_s or epoch.away_s or epoch.heart_rates or epoch.respiration_rates
        self._epochs_blind = 0 if alive else self._epochs_blind + 1
        if epoch.fault_s > EPOCH_S / 2 or self._epochs_blind > _LONGEST_BLIND_EPOCHS:
            self._known = False
            return
        awake = self._log_odds_awake(self._features.step(epoch))
        settled = self._features.epochs_in_bed > _SETTLING_EPOCHS
        self._asleep = settled and awake < (_HYSTERESIS if self._asleep else -_HYSTERESIS)
        if self._onset:
            self._onset.step(epoch, self._asleep)
            if self._asleep and self._onset.is_certain(self._features.epochs_still):
                self._onset = None
        # Someone who was found lying still, as after a restart, may have been asleep all along.
        self._known = settled or self._features.epochs_still < math.inf

    def _log_odds_awake(self, features: NDArray[np.float64]) -> float:
        centred = np.where(np.isnan(features), 0, features - self._weights["mean"])
        movement, pulse, beats = self._weights["slopes"] @ centred + self._weights["bias"]
        with_pulse = self._features.coverage("pulse_level_240s")
        with_beats = min(with_pulse, 2 * self._features.coverage("beats_lag1_240s"))
        heart = with_beats * beats + (with_pulse - with_beats) * pulse
        if self._features.epochs_still > _LONGEST_STILL_EPOCHS and with_pulse > 0.5:
            return float(heart)
        return float(max(_LEAST_HEART_ODDS, min(heart, _MOST_HEART_ODDS)) + movement)
