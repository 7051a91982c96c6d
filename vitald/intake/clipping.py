"""Whether a converter or an amplifier is driven to its limit."""

import numpy as np

from drivers.base import Samples
from drivers.radar import Radar
from vitald.dsp.arrays import Floats
from vitald.dsp.repeats import most_at_rails, tops_met_again

_CLIPPED_SHARE = 0.05
# Clipping comes and goes with each breath, so the verdict has to outlast one.
_LINGERS_S = 8
# A signal that slows down and rests arrives at its top a code at a time. One that hits a rail
# arrives by more than this many.
_ABRUPT_CODES = 4.0


class Clipping:
    def __init__(self, radar: Radar) -> None:
        self._radar = radar
        self._tops = np.zeros((4, _LINGERS_S))
        self._seconds = self._left_s = 0

    def step(self, frames: Samples) -> bool:
        """Whether there was any of late. `frames` are those of one second, each flattened."""
        self._left_s = _LINGERS_S if self._is_clipped(frames) else self._left_s - 1
        return self._left_s > 0

    def _is_clipped(self, frames: Samples) -> bool:
        radar = self._radar
        if radar.phase_only or radar.kind not in ("iq", "adc"):
            return False
        step = max(1, len(frames) // 500)
        channels = frames.T[:, ::step] if radar.kind == "iq" else frames[-1:].real
        channels = np.ascontiguousarray(channels, np.float64)
        if radar.rails is not None:
            return most_at_rails(channels, *radar.rails) > _CLIPPED_SHARE
        # An unknown rail shows as a top that is met again, and never passed.
        met = tops_met_again(channels, self._tops, self._seconds)
        self._seconds += 1
        places = [place for place in range(met.bit_length()) if met >> place & 1]
        return any(_piles_up((-1) ** place * channels[place // 2]) for place in places)


def _piles_up(values: Floats) -> bool:
    """Whether the top value is far commoner than a coarse converter alone would make it."""
    at_top = values == values.max()
    count = np.count_nonzero(at_top)
    if count < max(4, _CLIPPED_SHARE * len(values)):
        return False
    levels, counts = np.unique(values[~at_top], return_counts=True)
    if len(levels) < 4:
        return False
    code = np.diff(np.append(levels, values.max())).min()
    arrivals = abs(np.diff(values))[at_top[1:] != at_top[:-1]]
    return bool(arrivals.mean() > _ABRUPT_CODES * code and count > 3 * counts[-3:].max())
