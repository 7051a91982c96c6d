"""Carries the network's beliefs about one echo from second to second."""

import math
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from vitald.dsp.arrays import Floats, Singles
from vitald.vitals.judge.network import GRADES, Network, Standing
from vitald.vitals.measure.beat_times import BeatTimes
from vitald.vitals.measure.measurer import Look, Measures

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
        self._body = network.no_beliefs("body", 1)
        self._standings: dict[str, Standing] = {
            name: (np.zeros((0, 1)), network.no_beliefs(name, 0)) for name in ("heart", "breath")
        }
        self._summary: Singles = np.zeros((1, 0), np.float32)
        self._guesses: dict[str, list[Guess]] = {}

    def step(self, measures: Measures) -> Judgement:
        """The first call needs a look."""
        movement = self._network.scaled("movement", measures.movement)
        if measures.look:
            self._look(measures.look, movement)
        self._body, log_odds = self._network.second(self._body, self._summary, movement)
        person, moving, paused = map(_probability, log_odds[0].tolist())
        return Judgement(person, moving, paused, self._guesses["heart"], self._guesses["breath"])

    def _look(self, look: Look, movement: Singles) -> None:
        network, standings = self._network, self._standings
        scene = network.scene(network.scaled("texture", look.texture), movement, self._body)
        for name, found in (("heart", look.hearts), ("breath", look.breaths)):
            rates = found.rates if len(found.rates) else np.zeros((0, 1))
            standings[name], log_odds = network.contest(
                name, scene, found.features, rates, standings[name]
            )
            self._guesses[name] = _ranked(log_odds, rates)
        self._summary = network.summary(scene, standings["heart"], standings["breath"])


def judge_intervals(times: BeatTimes, within_s: float = math.inf) -> list[Interval]:
    """Those that ended `within_s` ago."""
    first = int(np.count_nonzero(times.ages_s[1:, 0] >= within_s))
    ages_s, out = times.ages_s[first:], trained_network().intervals(times.features[first:])
    estimates_s, blend = ages_s[:-1] - ages_s[1:], np.exp(3 * np.tanh(out[:, 2:]))
    lengths_s = (blend * estimates_s).sum(axis=1) / blend.sum(axis=1, dtype=float)
    columns = ages_s[1:, 0].tolist(), lengths_s.tolist(), out[:, :2].tolist()
    return [
        Interval(age_s, length_s, _probability(log_odds), math.exp(log_error - 5))
        for age_s, length_s, (log_odds, log_error) in zip(*columns, strict=True)
    ]


def _probability(log_odds: float) -> float:
    return 0.5 + 0.5 * math.tanh(0.5 * log_odds)


def _ranked(log_odds: Singles, rates: Floats) -> list[Guess]:
    """The best estimate of each candidate."""
    ranked = []
    for place, leanings in enumerate(np.tanh(0.5 * log_odds).tolist()):
        merits = [sum(leanings[at : at + GRADES]) for at in range(0, len(leanings), GRADES)]
        best = merits.index(max(merits))
        right, close = 0.5 + 0.5 * leanings[GRADES * best], 0.5 + 0.5 * leanings[GRADES * best + 1]
        ranked.append((-merits[best], Guess(place, rates.item(place, best), right, close)))
    return [guess for _, guess in sorted(ranked)]
