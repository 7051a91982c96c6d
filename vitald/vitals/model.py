"""Runs the trained network on one echo's measures, from second to second."""

import math
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from vitald.vitals.measure.beat_times import BeatTimes
from vitald.vitals.measure.measurer import FEATURE_NAMES, Measures
from vitald.vitals.network import Array, Network
from vitald.weights import load_weights

WEIGHTS_PATH = Path(__file__).with_name("weights.npz")


class Guess(NamedTuple):
    candidate: int
    """Its place among the measured candidates."""
    rate: float
    right: float
    """The probability that it is this person's rate, and not wrong."""
    close: float
    """The probability that it is within a few per cent."""


class Inference(NamedTuple):
    """Probabilities."""

    person: float
    moving: float
    paused: float
    mixed: float
    hearts: list[Guess]
    """The likeliest first."""
    breaths: list[Guess]


class Interval(NamedTuple):
    """Between two heartbeats."""

    age_s: float
    """Since the beat that ends it."""
    length_s: float
    right: float
    """The probability that it is within a few hundredths of a second."""
    error_s: float
    """The mean error to expect if it is."""


@cache
def trained_network() -> Network:
    weights = load_weights(WEIGHTS_PATH, FEATURE_NAMES)
    for name in [name.removeprefix("heart") for name in weights if name.startswith("heart")]:
        # Each NumPy call costs more than its arithmetic, so hearts and breaths go as one batch.
        both = _stacked(*(np.atleast_2d(weights.pop(kind + name)) for kind in ("heart", "breath")))
        weights[f"both{name}"] = both[:, None] if ".ratio" in name else both
    weights["both.spread"][weights["both.spread"] == 0] = 1
    return Network(weights)


class Model:
    def __init__(self) -> None:
        self._network = network = trained_network()
        self._body = network.start("body")
        self._scored: tuple[Array, ...] = network.start("both", 2, 1), np.zeros((2, 1, 1), "f4")

    def step(self, measures: Measures) -> Inference:
        """The first measures have a frame."""
        network, movement = self._network, measures.movement.astype(np.float32)
        if frame := measures.frame:
            scene = network.scene(frame.window.astype(np.float32), movement)
            estimates, features = map(_stacked, frame.hearts, frame.breaths)
            self._scored = scored = network.score("both", scene, estimates, features, self._scored)
            self._summary = network.summary(scene, *scored.hidden)
            rates, log_odds = scored.rates.tolist(), scored.log_odds.tolist()
            counts = len(frame.hearts.rates), len(frame.breaths.rates)
            self._guesses = list(map(_guesses, counts, rates, log_odds))
        self._body, log_odds = network.body(self._summary, movement, self._body)
        return Inference._make([*map(_probability, log_odds.tolist()), *self._guesses])


def weigh_intervals(times: BeatTimes, within_s: float = np.inf) -> list[Interval]:
    """Those that ended `within_s` ago."""
    first = np.count_nonzero(times.ages_s[1:, 0] >= within_s)
    ages_s, features = times.ages_s[first:], times.features[first:].astype(np.float32)
    estimates_s = ages_s[:-1] - ages_s[1:]
    lengths_s, log_odds, log_errors = trained_network().intervals(estimates_s, features)
    columns = ages_s[1:, 0].tolist(), lengths_s.tolist(), map(_probability, log_odds.tolist())
    return list(map(Interval, *columns, np.exp(log_errors).tolist()))


def _stacked(first: Array, second: Array) -> Array:
    """Two matrices, padded with zeros to one shape."""
    shape = max(len(first), len(second), 1), max(first.shape[1], second.shape[1])
    both = np.zeros((2, *shape), np.float32)
    both[0, : len(first), : first.shape[1]] = first
    both[1, : len(second), : second.shape[1]] = second
    return both


def _guesses(count: int, rates: list[float], log_odds: list[list[float]]) -> list[Guess]:
    guesses = [Guess(at, rates[at], *map(_probability, log_odds[at])) for at in range(count)]
    return sorted(guesses, key=lambda guess: -guess.right - guess.close)


def _probability(log_odds: float) -> float:
    return 0.5 + 0.5 * math.tanh(0.5 * log_odds)
