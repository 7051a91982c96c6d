"""Li's method: modes grouped into a breathing and a heartbeat pattern."""

import numpy as np

from vitald.dsp.arrays import Flags, Floats
from vitald.dsp.vmd import vmd

# The paper's alpha of 10,000 at 20 frames a second, stated so that it holds at any rate.
_MODE_WIDTH_HZ = 0.2
# Six modes, as in the paper, but started where drift, breath, its harmonics and the beat lie.
_STARTS_HZ = np.array([0.0, 0.3, 0.7, 1.1, 1.6, 2.4])
# Of the change in a round, for a signal of unit variance.
_TOLERANCE = 1e-5
# Drift lies below this band, and the paper puts the beat above it.
BREATH_BAND_HZ = (4 / 60, 0.8)
_BREATH_HARMONICS = np.arange(2, 5)
# A mode this close to a multiple of the breathing rate is a harmonic: the resolution of 25 s.
_HARMONIC_TOLERANCE_HZ = 0.04
_TWIN_SPREAD = 0.4


def separate(motion: Floats, rate_hz: float) -> tuple[Floats, Floats]:
    """The breathing, and the heartbeat with the residual, in the unit of `motion`."""
    times = np.linspace(-1, 1, len(motion))
    motion = motion - motion.mean() - times * (times @ motion) / (times @ times)
    scale = motion.std() or 1.0
    alpha = (rate_hz / _MODE_WIDTH_HZ) ** 2
    modes, centres = vmd(motion / scale, _STARTS_HZ / rate_hz, alpha, _TOLERANCE)
    breath, beat = group(centres * rate_hz, modes.var(axis=1))
    return scale * modes[breath].sum(axis=0), motion - scale * modes[~beat].sum(axis=0)


def group(centres_hz: Floats, powers: Floats) -> tuple[Flags, Flags]:
    """The grouping criterion: which modes are breath, and which are beat. The rest are drift."""
    high = centres_hz > BREATH_BAND_HZ[1]
    low = ~high & (centres_hz > BREATH_BAND_HZ[0])
    if not powers[low].any():
        return low, high
    # A strong breath draws two modes, which settle on either side of its rate.
    twins = low & (abs(centres_hz / centres_hz[np.argmax(powers * low)] - 1) < _TWIN_SPREAD)
    multiples_hz = _BREATH_HARMONICS * np.average(centres_hz[twins], weights=powers[twins])
    harmonic = high & (abs(centres_hz[:, None] - multiples_hz).min(axis=1) < _HARMONIC_TOLERANCE_HZ)
    return low | harmonic, high & ~harmonic
