"""A column of timestamps, in any unit, or of sample numbers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from drivers.base import Samples
from drivers.links.rate_check import TOLERANCE

_TICKS_PER_S = (1.0, 1e3, 1e6, 1e9)
# Below this a clock is taken to have restarted: no board counts in less than a byte.
_SMALLEST_MODULUS = 256
# Damaged lines put a few stamps out of order. Millisecond stamps repeat above 1 kHz.
_MOST_FALLING = 0.1
_FEWEST_RISING = 0.2
# Over seconds, the pace of a clock stays within this; that of a breathing chest does not.
_STEADY = 0.1
# Steps one tick too long are taken for rounding, not for losses, if they are commoner than this.
_ROUNDED_UP = 0.02


def rises(column: Sequence[float]) -> bool:
    """Whether these could be stamps. So could a moment of a slow breath: see `Stamps.steady`."""
    steps = np.diff(column)
    return bool(np.mean(steps < 0) <= _MOST_FALLING and np.mean(steps > 0) >= _FEWEST_RISING)


def _tick(steps: Samples) -> float:
    """The last digit that is printed, or 0 if it is too small to matter."""
    exact = (digits for digits in range(5) if np.allclose(steps, steps.round(digits), 0, 1e-6))
    return next((10.0**-digits for digits in exact), 0.0)


@dataclass(frozen=True)
class Stamps:
    step: float
    """Ticks from one sample to the next."""
    longest_step: float
    """The most that jitter and rounding make of it. Anything longer is a gap."""
    steady: bool
    """Whether the pace was the same all through the column."""

    @classmethod
    def learn(cls, column: Sequence[float]) -> "Stamps":
        """From a column that `rises`."""
        steps = np.diff(column)
        steps = steps[steps >= 0]
        usual = float(np.median(steps[steps > 0]))
        # Gaps only lengthen steps, so it is the short ones that show the jitter. Rounding is the
        # exception: at 800 Hz, every fourth step of a millisecond clock is twice the usual one.
        shortest, rounded_up = np.quantile(steps, (0.05, 1 - _ROUNDED_UP)).tolist()
        jitter = max(usual - shortest, min(rounded_up - usual, _tick(steps)))
        longest = usual + max(0.5 * usual, 1.2 * jitter)
        steps = steps[steps <= longest]
        step = float(steps.mean())
        paces = [part.mean() for part in np.array_split(steps, min(4, len(steps)))]
        return cls(step, longest, bool(np.ptp(paces) < _STEADY * step))

    def missing(self, earlier: float, later: float) -> int | None:
        """How many samples lie between two stamps, or None if the clock went back."""
        step = later - earlier
        if 0 <= step <= self.longest_step:
            return 0
        if step > 0:
            return max(1, round(step / self.step) - 1)
        modulus = 2 ** math.ceil(math.log2(-step))
        return 0 if modulus >= _SMALLEST_MODULUS and step + modulus <= self.longest_step else None

    def rate_hz(self, host_rate_hz: float) -> float:
        """The stamps are more exact than the host's measure, if some unit makes the two agree."""
        for ticks_per_s in _TICKS_PER_S:
            if abs(ticks_per_s / self.step / host_rate_hz - 1) < TOLERANCE / 2:
                return ticks_per_s / self.step
        return host_rate_hz
