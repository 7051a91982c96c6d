"""Status: from the judge's probabilities to what is published.

Presence moves only when the probability of a person passes a bar, so it does not flicker:

    from      below LEFT   below GONE   above MAYBE   above SURE
    null      false        false        null          true
    false     false        false        null          true
    true      false        true         true          true

The status is then the first of these that holds:

    absent            presence is false
    starting          presence is null, or there is too little signal for any rate
    moving            the body probably moves
    breathing_pause   its breathing has probably paused
    measuring         a rate is likely enough to be published
    starting          none has been since they came
    poor_signal       otherwise
"""

import math
from typing import NamedTuple

from vitald.options import Options
from vitald.reading import Measurement, Status
from vitald.vitals.judge.judge import Guess, Judgement

# A wrong `false` turns off the light on a sleeper, so it takes more than a wrong `true` does.
GONE, MAYBE, SURE = 0.03, 0.5, 0.8
# And it takes more again to give up someone who was there. An emptied room can stay at 0.01.
LEFT = 0.015
# After a turn a faint chest can take some seconds to show again. So for presence, the probability
# of someone who was there falls no faster than by this factor a second, which takes 12 s.
_FADING = 0.67
# A rate for nobody is worse still. Cloth and fans pass for breathing far more often than for a
# pulse, so breaths alone take this much to give the first rate of a visit.
CERTAIN = 0.99
# A pause is announced as an event, and an echo that fades looks much like one.
_PAUSE_BEGINS = 0.95
# A pause or a movement goes on while it has this much, so that neither flickers.
_GOES_ON = 0.3
# A rate right at a limit wavers to both sides of it, and should not flicker out for that. A share
# of a slow limit is too little, so there the slack is the second figure, per minute.
_LIMIT_SLACK, _LEAST_SLACK = 0.03, 0.3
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


def lingering(before: float, person: float) -> float:
    return max(person, _FADING * before)


def next_presence(presence: bool | None, person: float) -> bool | None:
    if person < (LEFT if presence else GONE) or person > SURE:
        return person > SURE
    return None if presence is False and person > MAYBE else presence


def next_pause(paused: bool, judgement: Judgement) -> bool:
    return judgement.paused > (_GOES_ON if paused else _PAUSE_BEGINS)


def next_moving(moving: bool, judgement: Judgement) -> bool:
    return judgement.moving > (_GOES_ON if moving else MAYBE)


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


def report(
    presence: bool | None,
    heart: Estimate,
    breath: Estimate,
    options: Options,
    *,
    proven: bool,
    moving: bool,
    paused: bool,
) -> Measurement:
    """`proven` says that a pulse or breathing has been found since this person came."""
    if presence is False:
        return Measurement(status=Status.ABSENT)
    if presence is None:
        return Measurement(status=Status.STARTING, reason="not yet sure that anyone is there")
    if moving:
        return Measurement(status=Status.MOVING, reason="the body is moving")
    if not proven:
        return Measurement(status=Status.STARTING, reason="waiting for breaths and beats")
    heart = _limited(heart, options.heart_limits, "heart")
    breath = _limited(breath, options.respiration_limits, "respiration")
    if paused:
        status, breath = Status.BREATHING_PAUSE, Estimate(doubt="the chest is still")
    else:
        status = Status.MEASURING if heart.rate or breath.rate else Status.POOR_SIGNAL
    return Measurement(
        status=status,
        reason="; ".join(filter(None, (breath.doubt, heart.doubt))) or None,
        heart_rate=heart.rate,
        heart_confidence=heart.confidence,
        respiration_rate=breath.rate,
        respiration_confidence=breath.confidence,
    )


def within(rate: float, limits: tuple[float, float]) -> bool:
    low, high = limits
    return low - max(_LIMIT_SLACK * low, _LEAST_SLACK) <= rate <= high * (1 + _LIMIT_SLACK)


def _limited(estimate: Estimate, limits: tuple[float, float], name: str) -> Estimate:
    low, high = limits
    if estimate.rate is None or within(estimate.rate, limits):
        return estimate
    return Estimate(doubt=f"the {name} rate is outside {low:g} to {high:g}")
