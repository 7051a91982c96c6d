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

from vitald.options import Options
from vitald.reading import Measurement, Status
from vitald.vitals.estimator import Vitals
from vitald.vitals.rates import Estimate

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


def lingering(before: float, person: float) -> float:
    return max(person, _FADING * before)


def next_presence(presence: bool | None, person: float) -> bool | None:
    if person < (LEFT if presence else GONE) or person > SURE:
        return person > SURE
    return None if presence is False and person > MAYBE else presence


def next_pause(paused: bool, vitals: Vitals) -> bool:
    return vitals.paused > (_GOES_ON if paused else _PAUSE_BEGINS)


def next_moving(moving: bool, vitals: Vitals) -> bool:
    return vitals.moving > (_GOES_ON if moving else MAYBE)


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
