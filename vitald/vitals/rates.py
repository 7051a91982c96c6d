"""Which candidate, if any, is sure enough to be given as a rate."""

import math
from typing import NamedTuple

from vitald.vitals.model import Guess, Inference

# A rate within this share of the model's is of the same rhythm, and seldom wrong if that is right.
_CONFIRMING = 0.08


class _Thresholds(NamedTuple):
    right: float
    """The least probability that a published rate is not wrong."""
    close: float
    """And that it is close."""
    other: float
    """The share of the leader's odds at which another candidate leaves the matter open."""
    apart: float
    """The share by which its rate must differ."""


# Higher thresholds lose faint real pulses, and lower ones pass a pulse's double or half.
_HEART, _SCANT_HEART = _Thresholds(0.64, 0.25, 0.015, 0.1), _Thresholds(0.85, 0.65, 0.015, 0.1)
# Uneven breaths are counted more loosely.
_BREATH, _SCANT_BREATH = _Thresholds(0.75, 0.4, 0.1, 0.2), _Thresholds(0.95, 0.4, 0.1, 0.2)


class Estimate(NamedTuple):
    rate: float | None = None
    confidence: float | None = None
    doubt: str | None = None
    """Why there is no rate."""


def heart_estimate(inference: Inference, *, scant: bool = False) -> Estimate:
    """`scant` says that the signal is still short, or sampled too seldom to show a beat's edges."""
    return _estimate(inference.hearts, _SCANT_HEART if scant else _HEART, "pulse", "heart")


def breath_estimate(inference: Inference, *, scant: bool = False) -> Estimate:
    thresholds = _SCANT_BREATH if scant else _BREATH
    return _estimate(inference.breaths, thresholds, "breathing", "breathing")


def _estimate(guesses: list[Guess], thresholds: _Thresholds, sign: str, source: str) -> Estimate:
    if not guesses or guesses[0].right < thresholds.right or guesses[0].close < thresholds.close:
        return Estimate(doubt=f"no clear {sign}")
    best, *others = guesses
    for other in others:
        likely = other.right * (1 - best.right) >= thresholds.other * best.right * (1 - other.right)
        if likely and abs(math.log(other.rate / best.rate)) > thresholds.apart:
            return Estimate(doubt=f"two rhythms could each be the {source}")
    return Estimate(best.rate, best.right)


def confirmed(rate: float, modelled: Estimate, name: str) -> Estimate:
    """A rate that was found by other means, if the model believes in the same."""
    if modelled.rate is None:
        return modelled
    if abs(rate / modelled.rate - 1) > _CONFIRMING:
        return Estimate(doubt=f"no clear {name} mode")
    return Estimate(rate)
