"""What minutes of rates say that no one second can: whether it lives, and whether it is another."""

import math
from datetime import datetime
from statistics import median

from vitald.summary.stays import Night
from vitald.summary.tally import Tally
from vitald.summary.vital import Vital

LOOK_S = 600
"""Over this long, no machine or cloth looks alive, and a pulse settles after a trip."""
# Shares of that time for which a pulse must show beside another sign, or one rhythm alone.
_WITH_ANOTHER_SIGN, _ALONE = 0.1, 0.6
_LEAST_VALUES = 10
# An even machine's rate stays within this share and this much a minute. A body's does not.
_WAVERS, _WAVERS_AT_LEAST = 0.015, 0.15
# A resting body's ninth decile is within this factor of its first. A printer's roams further.
_ROAMS = 1.3
# The factors by which the ranges of pulse and breathing lie apart multiply to this in two bodies.
_APART = 1.5
# A fever can quicken both by as much, though hardly by this.
_BEYOND_FEVER = 2.5
# The same body's nights seldom begin closer together, however late it sleeps. After the second
# figure, a bed may have passed to someone else for good.
_NEXT_NIGHT_S, _REMEMBERED_S = 18 * 3600, 14 * 86400
_RATES = ("heart_rate", "respiration_rate")


def shows_life(tally: Tally, look_s: float) -> bool:
    heart, breath, rmssd = tally.vitals.values()

    def shows(vital: Vital, share: float) -> bool:
        return vital.total() >= max(share * look_s, _LEAST_VALUES)

    # A ventilated or paced body has one rhythm as even as a machine's, but hardly both.
    signs = [vital for vital in (heart, breath) if shows(vital, _WITH_ANOTHER_SIGN)]
    if shows(heart, _WITH_ANOTHER_SIGN) and (len(signs) > 1 or shows(rmssd, _WITH_ANOTHER_SIGN)):
        return any(map(_wavers, signs))
    alone = breath if shows(breath, _ALONE) else heart
    steady = shows(alone, _ALONE) and alone.quantile(0.9) <= _ROAMS * alone.quantile(0.1)
    return steady and _wavers(alone)


def is_another_body(earlier: Tally, later: Tally) -> bool:
    factors = []
    for name in _RATES:
        one, other = earlier.vitals[name], later.vitals[name]
        if min(one.total(), other.total()) >= _LEAST_VALUES:
            above, below = (
                a.quantile(0.1) / b.quantile(0.9) for a, b in ((one, other), (other, one))
            )
            factors.append(max(above, below, 1))
    return math.prod(factors) >= _APART


def is_a_pets(night: Night, earlier: list[Night]) -> bool:
    """Whether its rates are too far above those of the recent nights to be the same sleeper's."""
    start_s, _ = _times_s(night)
    recent = [one for one in earlier if start_s - _times_s(one)[1] < _REMEMBERED_S]
    factor = 1.0
    for name in _RATES:
        usual = [rate for one in recent if (rate := getattr(one, name).median)]
        factor *= max(1, (getattr(night, name).median or 0) / median(usual or [math.inf]))
    soon = any(end <= start_s < start + _NEXT_NIGHT_S for start, end in map(_times_s, recent))
    return factor >= (_APART if soon else _BEYOND_FEVER)


def _times_s(night: Night) -> list[float]:
    if not (night.start and night.end):
        return [night.start_t, night.end_t]
    return [datetime.fromisoformat(text).timestamp() for text in (night.start, night.end)]


def _wavers(vital: Vital) -> bool:
    low, high = vital.quantile(0.05), vital.quantile(0.95)
    return high - low >= max(_WAVERS * low, _WAVERS_AT_LEAST)
