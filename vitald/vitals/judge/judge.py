"""Carries the network's beliefs about one echo from second to second."""

import math
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from vitald.dsp.arrays import Floats, Singles
from vitald.vitals.judge.network import (
    Layers,
    Network,
    contest,
    follow_body,
    see_scene,
    sum_up,
    weigh_intervals,
)
from vitald.vitals.measure.beat_times import BeatTimes
from vitald.vitals.measure.measurer import Candidates, Measures

WEIGHTS_PATH = Path(__file__).with_name("weights.npz")


class Guess(NamedTuple):
    candidate: int
    """Its place among the measured candidates."""
    rate: float
    right: float
    """The probability that it is this person's rate, and not wrong."""
    close: float
    """The probability that it is within a few per cent."""


class Judgement(NamedTuple):
    """Probabilities."""

    person: float
    moving: float
    paused: float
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
    with np.load(WEIGHTS_PATH) as stored:
        return Network({name: stored[name].astype(np.float32) for name in stored.files})


class Judge:
    def __init__(self) -> None:
        self._network = network = trained_network()
        self._body: Singles = np.zeros((1, network.body_width), np.float32)
        self._summary: Singles = np.zeros((1, network.summary.shape[1]), np.float32)
        self._hearts = _Contest(network.hearts, network.belief_width)
        self._breaths = _Contest(network.breaths, network.belief_width)

    def step(self, measures: Measures) -> Judgement:
        network, hearts, breaths = self._network, self._hearts, self._breaths
        movement = measures.movement[None]
        if look := measures.look:
            scene = see_scene(network.scene, look.texture[None], movement)
            hearts.step(scene, look.hearts)
            breaths.step(scene, look.breaths)
            self._summary = sum_up(network.summary, scene, hearts.beliefs, breaths.beliefs)
        self._body, person, moving, paused = follow_body(
            network.body, movement, self._summary, self._body
        )
        return Judgement(person, moving, paused, hearts.guesses, breaths.guesses)


class _Contest:
    """Among the candidates for one rate."""

    def __init__(self, layers: Layers, width: int) -> None:
        self.beliefs: Singles = np.zeros((0, width), np.float32)
        self.guesses: list[Guess] = []
        self._layers = layers
        self._rates: Floats = np.zeros((0, 1))

    def step(self, scene: Singles, found: Candidates) -> None:
        self.beliefs, rows = contest(self._layers, scene, *found, self._rates, self.beliefs)
        self._rates = found.rates
        self.guesses = [Guess(place, *row) for place, row in enumerate(rows.tolist())]
        self.guesses.sort(key=lambda guess: -guess.right - guess.close)


def judge_intervals(times: BeatTimes, within_s: float = math.inf) -> list[Interval]:
    """Those that ended `within_s` ago."""
    rows = weigh_intervals(trained_network().intervals, *times, within_s)
    return [Interval(*row) for row in rows.tolist()]
