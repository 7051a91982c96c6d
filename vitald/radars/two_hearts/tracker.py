"""Follows up to two hearts in one echo, and says when there really are two."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from vitald.dsp.arrays import Complexes, Floats
from vitald.radars.two_hearts.features import FEATURES, RATES, HeartFeatures
from vitald.vitals.network import Network
from vitald.weights import load_weights

WEIGHTS_PATH = Path(__file__).with_name("weights.npz")
SHORTEST_WINDOW_S = 16.0
WINDOW_S = 30.0
# Closer rates than this, per minute, share one line in a window.
_APART = 4.0
_SAME_LINE = 2.5
# A resting heart's rate changes by less than this factor within a window.
_QUICKEST_CHANGE = 1.25
# The weight of the newest window. Windows overlap, so an average gains less than a sum would claim.
_NEWEST = 0.3

# The following are in natural log odds.
# One window counts no further than this either way, so that a heart is not remembered for long.
_LIMIT = 4.0
_WORTH_CHECKING = -2.0
# Even 0.3 less finds a second person in real recordings of one.
_SECOND_HEART = 0.0
_IN_HALF_A_WINDOW = -2.5
_STILL_THERE = -1.5
# A rate is published while the newest window alone gives it this much.
_NOT_CONTRADICTED = -2.5


@dataclass(frozen=True)
class Heart:
    rate: float
    confidence: float
    """From 0 to 1, but not calibrated, so never published."""
    current: bool
    """Whether the newest window shows it too."""


class TwoHearts:
    def __init__(self) -> None:
        self._log_odds = np.zeros(len(RATES))
        self._weight = 0.0
        self._pair_rates = np.empty(0)
        self.suspects_two = False

    def step(self, window: Complexes, rate_hz: float) -> list[Heart]:
        """Take the latest window, every few seconds. Two hearts, clearest first, or else fewer."""
        hearts = self._update(self._weigh(HeartFeatures(window, rate_hz)))
        is_new_pair = len(hearts) == 2 and not len(self._pair_rates)
        if is_new_pair and not self._beat_together(hearts, window, rate_hz):
            hearts = []
        self._pair_rates = np.array([heart.rate for heart in hearts] if len(hearts) == 2 else [])
        return hearts

    def _beat_together(self, hearts: list[Heart], window: Complexes, rate_hz: float) -> bool:
        """False if they may be one heart, before and after a change of pace."""
        rates = np.array([heart.rate for heart in hearts])
        if rates.max() > _QUICKEST_CHANGE * rates.min():
            return True
        count = int(SHORTEST_WINDOW_S * rate_hz)
        near = abs(RATES - rates[:, None]) < _SAME_LINE
        return all(
            np.where(near, self._weigh(HeartFeatures(end, rate_hz)), -np.inf).max(axis=1).min()
            > _IN_HALF_A_WINDOW
            for end in (window[-count:], window[:count])
        )

    def _weigh(self, features: HeartFeatures) -> Floats:
        """The log odds of a heart at each rate, with each of the best two allowed for the other."""
        alone = _log_odds(features, None)
        first = int(alone.argmax())
        near_first = abs(RATES - RATES[first]) < _APART
        beside_first = _log_odds(features, first)
        second = int(np.where(near_first, -np.inf, beside_first).argmax())
        self.suspects_two = bool(beside_first[second] > _WORTH_CHECKING)
        if self.suspects_two:
            # The first may be only a harmonic or a sideband of the second.
            alone = _log_odds(features, second)
        return np.where(near_first, alone, beside_first)

    def _update(self, newest: Floats) -> list[Heart]:
        self._weight += _NEWEST * (1 - self._weight)
        self._log_odds += _NEWEST * (newest.clip(-_LIMIT, _LIMIT) - self._log_odds)
        # Until a few windows have been seen, the missing ones count against.
        log_odds = self._log_odds - (1 - self._weight)
        hearts: list[Heart] = []
        for _ in range(2):
            best = int(log_odds.argmax())
            known = (abs(self._pair_rates - RATES[best]) < _APART).any()
            if log_odds[best] < (_STILL_THERE if known else _SECOND_HEART):
                break
            near = abs(RATES - RATES[best]) < _SAME_LINE
            rate = float(np.average(RATES[near], weights=np.exp(newest[near] - newest[near].max())))
            confidence = float(1 / (1 + np.exp(-1 - log_odds[best])))
            hearts.append(Heart(rate, confidence, newest[near].max() > _NOT_CONTRADICTED))
            log_odds[abs(RATES - RATES[best]) < _APART + _SAME_LINE] = -np.inf
        return hearts


@cache
def _trained_network() -> Network:
    return Network(load_weights(WEIGHTS_PATH, FEATURES))


def _log_odds(features: HeartFeatures, known: int | None) -> Floats:
    """Of a heart at each rate, besides any at `RATES[known]`."""
    found: Floats = _trained_network().perceptron("pair", features.table(known))[:, 0]
    return found
