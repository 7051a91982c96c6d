"""What the harmonics of a beat template say about whatever made it."""

import math
from functools import cached_property

from vitald.dsp.arrays import Floats

# Only a beat has edges above the first. Its push lies below the second, and little of it above
# the third.
_SHARP_HZ, _PUSH_HZ, _HIGHEST_HZ = 2.5, 3.5, 6.5
# Shares of the template that real beats stay within: below the first, the second and above the
# third of those, and in the acceleration as a whole.
_MOST_SLOW, _LEAST_PUSH, _MOST_ABOVE, _LEAST_LINEAR = 0.75, 0.02, 0.6, 0.22
# A lone tone above this, with this share of the template, comes from a machine.
_HUM_HZ, _HUM_SHARE = 4.5, 0.35
# It is lone if it has this many times the power of the two harmonics beside it.
_HUM_PROMINENCE = 8
# Two heart sounds half a cycle apart put up to 0.75 of a template into even harmonics.
_TWICE_SHARE, _THRICE_SHARE = 0.88, 0.75


class BeatShape:
    def __init__(self, power: Floats, rate: float) -> None:
        """`power` has a row for each trace, the acceleration first, and a column per harmonic."""
        shares = power / (power.sum() or 1)
        self._linear: list[float] = shares[0].tolist()
        self._all: list[float] = shares.sum(axis=0).tolist()
        self._rate = rate

    @cached_property
    def _strongest(self) -> int:
        return max(1, self._linear.index(max(self._linear)))

    @property
    def strongest_line(self) -> float:
        """The strongest harmonic of the acceleration, per minute."""
        return self._rate * self._strongest

    @property
    def sharp(self) -> bool:
        """Mostly bursts and quick edges, and not a slow swell."""
        return self._below(_SHARP_HZ) < 0.5

    @property
    def plain(self) -> bool:
        """Mostly one sine."""
        return self._linear[self._strongest] > 0.5

    @property
    def beat_like(self) -> bool:
        """Richer than the swing of cloth, and with a push that the rattle of a fan lacks."""
        above = sum(self._linear) - self._below(_HIGHEST_HZ)
        rich = not self.plain and self._below(_SHARP_HZ) < _MOST_SLOW
        rich = rich and sum(self._linear) > _LEAST_LINEAR
        return rich and above < _MOST_ABOVE and self._below(_PUSH_HZ) > _LEAST_PUSH

    @property
    def hums(self) -> bool:
        """Mostly one high tone, such as the blades of a fan make."""
        line, share = self._strongest, self._linear[self._strongest]
        beside = sum(self._linear[line - 1 : line + 2]) - share
        high = line >= 3 and self.strongest_line > 60 * _HUM_HZ
        return high and share > max(_HUM_PROMINENCE * beside, _HUM_SHARE)

    @property
    def repeats_itself(self) -> bool:
        """Just two or three beats of a faster rhythm."""
        return sum(self._all[::2]) > _TWICE_SHARE or sum(self._all[::3]) > _THRICE_SHARE

    @property
    def uneven_share(self) -> float:
        """How unlike its two halves are, from 0 to 1."""
        return sum(self._all[1::2])

    def _below(self, frequency_hz: float) -> float:
        return sum(self._linear[: math.ceil(60 * frequency_hz / self._rate)])
