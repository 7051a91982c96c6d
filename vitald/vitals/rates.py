"""Which candidate, if any, is sure enough to be given as a rate."""

import math
from typing import NamedTuple

from vitald.vitals.judge.judge import Guess, Judgement

# A rate within this share of the judge's is of the same rhythm, and seldom wrong if that is right.
_CONFIRMING = 0.08


class _Bars(NamedTuple):
    right: float
    """The least probability that a published rate is not wrong."""
    close: float
    """And that it is close."""
    rival: float
    """The share of the leader's odds at which a rival leaves the matter open."""
    apart: float
    """The share by which its rate must differ."""


# Higher bars lose faint real pulses, and lower ones pass a pulse's double or half.
_HEART_BARS, _EARLY_HEART_BARS = _Bars(0.65, 0.25, 0.03, 0.08), _Bars(0.85, 0.6, 0.03, 0.08)
# Uneven breaths are counted more loosely.
_BREATH_BARS = _Bars(0.7, 0.4, 0.1, 0.2)


class Estimate(NamedTuple):
    rate: float | None = None
    confidence: float | None = None
    doubt: str | None = None
    """Why there is no rate."""


def heart_estimate(judgement: Judgement, *, early: bool = False) -> Estimate:
    """`early` says that there is less signal yet than a heart rate is the mean over."""
    bars = _EARLY_HEART_BARS if early else _HEART_BARS
    contested = "two rhythms could each be the heart"
    return _estimate(judgement.hearts, bars, "no clear pulse", contested)


def breath_estimate(judgement: Judgement) -> Estimate:
    contested = "two rhythms could each be the breathing"
    return _estimate(judgement.breaths, _BREATH_BARS, "no clear breathing", contested)


def _estimate(guesses: list[Guess], bars: _Bars, unclear: str, contested: str) -> Estimate:
    if not guesses:
        return Estimate(doubt=unclear)
    best, *rivals = guesses
    if best.right < bars.right or best.close < bars.close:
        return Estimate(doubt=unclear)
    for rival in rivals:
        likely = rival.right * (1 - best.right) >= bars.rival * best.right * (1 - rival.right)
        if likely and abs(math.log(rival.rate / best.rate)) > bars.apart:
            return Estimate(doubt=contested)
    return Estimate(best.rate, best.right)


def confirmed(rate: float, judged: Estimate, name: str) -> Estimate:
    """A rate that was found by other means, if the judge believes in the same."""
    if judged.rate is None:
        return judged
    if abs(rate / judged.rate - 1) > _CONFIRMING:
        return Estimate(doubt=f"no clear {name} mode")
    return Estimate(rate)
