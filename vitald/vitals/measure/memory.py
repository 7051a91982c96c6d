"""Which rates have led of late. A faint rhythm comes back to its rate, and noise does not."""

import math

import numpy as np

from vitald.dsp.arrays import Floats
from vitald.dsp.jit import kernel, part

FEATURES = 9
# In looks: about one window, and a few minutes.
_MEMORIES = 12.0, 45.0
# Rates are kept on a logarithmic scale, and a vote reaches this many places to either side.
_SLOWEST, _STEP, _PLACES, _REACH = 1.0, 0.02, 330, 4
_OCTAVE = round(math.log(2) / _STEP)


class RateMemory:
    def __init__(self) -> None:
        self.usual_rate = 0.0
        """That which has led most, or zero."""
        self._shares = np.zeros((len(_MEMORIES), _PLACES))
        self._looks = 0

    def share(self, rate: float) -> float:
        """Of the last few minutes' votes."""
        return self._shares.item(1, round(min(_PLACES - 1, math.log(rate / _SLOWEST) / _STEP)))

    def step(self, rates: Floats, votes: Floats, features: Floats) -> None:
        """Counts each candidate's vote for its first rate. Its last rate becomes what is remembered
        near that, and its last `FEATURES` features say how much is.
        """
        self._looks += 1
        self.usual_rate = _remember(self._shares, self._looks, rates, votes, features)


@part("f8(f8)")
def _place(rate: float) -> float:
    return float(min(max(np.log(rate / _SLOWEST) / _STEP, _OCTAVE), _PLACES - 1 - _OCTAVE))


@kernel("f8(f8[:, ::1], i8, f8[:, ::1], f8[::1], f8[:, ::1])")
def _remember(shares: Floats, looks: int, rates: Floats, votes: Floats, features: Floats) -> float:
    top = 0
    for span in range(len(_MEMORIES)):
        gain, own = 1 / min(_MEMORIES[span], float(looks)), shares[span]
        for place in range(_PLACES):
            own[place] *= 1 - gain
        for row in range(len(rates)):
            centre = _place(rates[row, 0])
            for place in range(int(centre) + 1 - _REACH, int(centre) + 1 + _REACH):
                own[place] += gain * votes[row] * (1 - ((place - centre) / _REACH) ** 2)
        for row in range(len(rates)):
            centre = _place(rates[row, 0])
            total, moment, other, top = 1e-3, 0.0, 0.0, 0
            for place in range(_PLACES):
                top = place if own[place] > own[top] else top
                if abs(place - centre) < 1.5 * _REACH:
                    total, moment = total + own[place], moment + own[place] * (place - centre)
                else:
                    other = max(other, own[place])
            out, here = features[row, features.shape[1] - FEATURES :], round(centre)
            out[3 * span], out[3 * span + 1] = own[here], other
            out[3 * span + 2] = np.sqrt(abs(moment / total))
            out[6], out[7], out[8] = own[here - _OCTAVE], own[here + _OCTAVE], np.sqrt(gain)
            if span == 0:
                rates[row, -1] = rates[row, 0] * np.exp(_STEP * moment / total)
    return _SLOWEST * np.exp(_STEP * top) if top else 0.0
