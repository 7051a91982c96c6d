"""Carries the network's beliefs about one echo from second to second."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from vitald.dsp.arrays import Floats
from vitald.vitals.judge.network import GRADES, Field, Network, Standing
from vitald.vitals.measure.beat_times import BeatTimes
from vitald.vitals.measure.breaths import CANDIDATES
from vitald.vitals.measure.measurer import Candidates, Measures
from vitald.vitals.measure.rivals import RIVALS

WEIGHTS_PATH = Path(__file__).with_name("weights.npz")


@dataclass(frozen=True)
class Guess:
    candidate: int
    """Its place among the measured candidates."""
    rate: float
    right: float
    """The probability that it is this person's rate, and not wrong."""
    close: float
    """The probability that it is within a few per cent."""


@dataclass(frozen=True)
class Judgement:
    """Probabilities."""

    person: float
    moving: float
    paused: float
    hearts: list[Guess]
    """The likeliest first."""
    breaths: list[Guess]


@dataclass(frozen=True)
class Interval:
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
        self._network = trained_network()
        self._body, self._standings = no_beliefs(self._network)
        self._summary = np.zeros(0)
        self._guesses: list[list[Guess]] = []

    def step(self, measures: Measures) -> Judgement:
        movement = finite(measures.movement)
        if look := measures.look:
            fields = (
                padded(look.hearts, RIVALS, self._network, "heart"),
                padded(look.breaths, CANDIDATES, self._network, "breath"),
            )
            self._summary, self._standings, outcomes = self._network.look(
                self._body, self._standings, finite(look.texture), movement, fields
            )
            self._guesses = [
                _ranked(outcome, candidates.rates)
                for outcome, candidates in zip(outcomes, (look.hearts, look.breaths), strict=True)
            ]
        self._body, log_odds = self._network.second(self._body, self._summary, movement)
        person, moving, paused = probability(log_odds).tolist()
        return Judgement(person, moving, paused, *self._guesses)


def judge_intervals(times: BeatTimes) -> list[Interval]:
    estimates_s = -np.diff(times.ages_s, axis=0)
    lengths_s, log_odds, log_errors = trained_network().intervals(
        finite(times.features), estimates_s
    )
    columns = times.ages_s[1:, 0], lengths_s, probability(log_odds), np.exp(log_errors)
    return [Interval(*row) for row in np.column_stack(columns).tolist()]


def no_beliefs(network: Network, *batch: int) -> tuple[Floats, tuple[Standing, Standing]]:
    def zeros(*shape: int) -> Floats:
        nothing: Floats = network.xp.zeros((*batch, *shape), np.float32)
        return nothing

    body, heart, breath = (
        len(network.weights[f"{name}.filter.bias"]) // 2 for name in ("body", "heart", "breath")
    )
    return zeros(body), (
        Standing(zeros(RIVALS, heart), zeros(RIVALS, 1)),
        Standing(zeros(CANDIDATES, breath), zeros(CANDIDATES, 1)),
    )


def padded(candidates: Candidates, places: int, network: Network, name: str) -> Field:
    count = len(candidates.rates)
    columns = (
        network.weights[f"{name}.scale"].shape[1],
        len(network.weights[f"{name}.out.bias"]) // GRADES,
    )
    field = Field(*(np.zeros((places, width), np.float32) for width in (*columns, 1)))
    if count:
        field.features[:count] = finite(candidates.features)
        field.log_rates[:count] = np.log(candidates.rates)
        field.entered[:count] = 1
    return field


def finite(features: Floats) -> Floats:
    """A flat or absurd input must not poison the beliefs."""
    return np.fmax(np.fmin(features, 1e4), -1e4).astype(np.float32)


def probability(log_odds: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(0.5 * log_odds)


def _ranked(log_odds: Floats, rates: Floats) -> list[Guess]:
    """The best estimate of each candidate."""
    chances = probability(log_odds)
    merits = chances.sum(axis=-1)[: len(rates)]
    best = merits.argmax(axis=1).tolist()
    return [
        Guess(place, float(rates[place, best[place]]), *chances[place, best[place], :2].tolist())
        for place in (-merits.max(axis=1)).argsort().tolist()
    ]
