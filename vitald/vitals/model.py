"""Runs the trained network on one echo's measures, from second to second."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from vitald.vitals.measure.beat_times import BeatTimes
from vitald.vitals.measure.measurer import FEATURE_NAMES, Measures
from vitald.vitals.network import Array, Network, Scored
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
    return Network({name: layer.astype(float) for name, layer in weights.items()})


class Model:
    def __init__(self) -> None:
        self._network = network = trained_network()
        self._body = network.start("body")
        self._hearts: tuple[Array, ...] = network.start("heart", 0), np.zeros((0, 1))
        self._breaths: tuple[Array, ...] = network.start("breath", 0), np.zeros((0, 1))

    def step(self, measures: Measures) -> Inference:
        """The first measures have a frame."""
        network = self._network
        if frame := measures.frame:
            scene = network.scene(frame.window, measures.movement)
            self._hearts = hearts = network.score("heart", scene, *frame.hearts, self._hearts)
            self._breaths = breaths = network.score("breath", scene, *frame.breaths, self._breaths)
            self._summary = network.summary(scene, hearts, breaths)
            self._guesses = _guesses(hearts), _guesses(breaths)
        self._body, log_odds = network.body(self._summary, measures.movement, self._body)
        person, moving, paused, mixed = _probabilities(log_odds)
        return Inference(person, moving, paused, mixed, *self._guesses)


def weigh_intervals(times: BeatTimes, within_s: float = np.inf) -> list[Interval]:
    """Those that ended `within_s` ago."""
    ages_s, recent = times.ages_s, times.ages_s[1:, 0] < within_s
    estimates_s = (ages_s[:-1] - ages_s[1:])[recent]
    lengths_s, log_odds, log_errors = trained_network().intervals(
        estimates_s, times.features[recent]
    )
    columns = ages_s[1:, 0][recent].tolist(), lengths_s.tolist(), _probabilities(log_odds)
    return list(map(Interval, *columns, np.exp(log_errors).tolist()))


def _guesses(scored: Scored) -> list[Guess]:
    rows = enumerate(zip(scored.rates.tolist(), _probabilities(scored.log_odds), strict=True))
    guesses = [Guess(place, rate, *chances) for place, (rate, chances) in rows]
    return sorted(guesses, key=lambda guess: -guess.right - guess.close)


def _probabilities(log_odds: Array) -> Array:
    return (0.5 + 0.5 * np.tanh(0.5 * log_odds)).tolist()
