"""Which rates have led of late. A faint rhythm comes back to its rate, and noise does not."""

import math

import numpy as np

from vitald.dsp.arrays import Floats
from vitald.dsp.jit import kernel

# The columns that `RateMemory.step` returns: the rate remembered near a candidate's, and how far
# off it is; and the share of the last minutes' votes that it has.
RATE, OFFSET, SHARE = range(3)
# In analysis frames: about one window, and a few minutes.
_MEMORIES = 12.0, 45.0
# Rates are kept on a logarithmic scale, and a vote reaches this many places to either side.
_STEP, _PLACES, _REACH = 0.02, 300, 4


class RateMemory:
    def __init__(self) -> None:
        self._shares = np.zeros((len(_MEMORIES), _PLACES))
        self._frames = 0

    @property
    def usual_rate(self) -> float:
        """That which has led most, or zero."""
        top = int(self._shares[1].argmax())
        return math.exp(_STEP * top) if top else 0.0

    def share(self, rate: float) -> float:
        return self._shares.item(1, round(min(_PLACES - 1, math.log(rate) / _STEP)))

    def step(self, rates: Floats, votes: Floats) -> Floats:
        """Counts each candidate's vote, and returns a row for each."""
        self._frames += 1
        return _remember(self._shares, self._frames, rates, votes)


@kernel("(f8[:, ::1], i8, f8[::1], f8[::1])")
def _remember(shares: Floats, frames: int, rates: Floats, votes: Floats) -> Floats:
    centres, found = np.zeros(len(rates)), np.zeros((len(rates), 3))
    for span in range(len(_MEMORIES)):
        gain = 1 / min(_MEMORIES[span], float(frames))
        for place in range(_PLACES):
            shares[span, place] *= 1 - gain
        for row in range(len(rates)):
            centre = centres[row] = max(
                _REACH, min(_PLACES - 1 - _REACH, np.log(rates[row]) / _STEP)
            )
            for place in range(int(centre) + 1 - _REACH, int(centre) + 1 + _REACH):
                shares[span, place] += gain * votes[row] * (1 - ((place - centre) / _REACH) ** 2)
    for row in range(len(rates)):
        total, moment = 1e-3, 0.0
        for place in range(_PLACES):
            if abs(place - centres[row]) < 1.5 * _REACH:
                total += shares[0, place]
                moment += shares[0, place] * (place - centres[row])
        found[row, RATE] = rates[row] * np.exp(_STEP * moment / total)
        found[row, OFFSET] = np.sqrt(abs(moment / total))
        found[row, SHARE] = shares[1, round(centres[row])]
    return found
