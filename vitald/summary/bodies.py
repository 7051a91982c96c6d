"""What minutes of rates say that no one second can: whether it lives, and whether it is another."""

import math

from vitald.summary.spread import Spread
from vitald.summary.tally import Tally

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


def shows_life(tally: Tally, look_s: float) -> bool:
    heart, breath, rmssd = tally.vitals.values()

    def shows(vital: Spread, share: float) -> bool:
        return _count(vital) >= max(share * look_s, _LEAST_VALUES)

    if shows(heart, _WITH_ANOTHER_SIGN) and (
        shows(rmssd, _WITH_ANOTHER_SIGN) or (shows(breath, _WITH_ANOTHER_SIGN) and _wavers(breath))
    ):
        return True
    # Beside even breathing, a pulse's wavering may be no more than noise on a test rig's.
    alone = breath if shows(breath, _ALONE) else heart
    steady = shows(alone, _ALONE) and alone.quantile(0.9) <= _ROAMS * alone.quantile(0.1)
    return steady and _wavers(alone)


def is_another_body(earlier: Tally, later: Tally) -> bool:
    factors = []
    for name in ("heart_rate", "respiration_rate"):
        one, other = earlier.vitals[name], later.vitals[name]
        if min(_count(one), _count(other)) >= _LEAST_VALUES:
            above, below = (
                a.quantile(0.1) / b.quantile(0.9) for a, b in ((one, other), (other, one))
            )
            factors.append(max(above, below, 1))
    return math.prod(factors) >= _APART


def _count(vital: Spread) -> int:
    return vital.counts.total() + vital.withheld.total()


def _wavers(vital: Spread) -> bool:
    low, high = vital.quantile(0.05), vital.quantile(0.95)
    return high - low >= max(_WAVERS * low, _WAVERS_AT_LEAST)
