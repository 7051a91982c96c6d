"""What the phase sweep hands from its front end to the vitals."""

from dataclasses import dataclass, replace

import numpy as np

from vitald.dsp.arrays import Floats


@dataclass(frozen=True)
class Dwell:
    """The slow part of the mixer's output while the phase shifter stood at one setting."""

    phase_deg: float
    """NaN if the setting is not known."""
    began_s: float
    """When the shifter settled, which may be long before the first of these samples."""
    times_s: Floats
    samples: Floats

    @property
    def length_s(self) -> float:
        return float(self.times_s[-1] - self.times_s[0]) if len(self.times_s) else 0.0

    def since(self, start_s: float) -> "Dwell":
        first = np.searchsorted(self.times_s, start_s)
        return replace(self, times_s=self.times_s[first:], samples=self.samples[first:])


def apart_deg(first_deg: float, second_deg: float) -> float:
    """Settings half a turn apart are alike: one gives the negative of the other."""
    return abs((first_deg - second_deg + 90) % 180 - 90)
