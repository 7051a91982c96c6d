"""Li's method: modes grouped into a breathing and a heartbeat pattern, and the rate of each."""

from dataclasses import dataclass

import numpy as np

from vitald.dsp.arrays import Flags, Floats
from vitald.dsp.vmd import vmd
from vitald.options import Options
from vitald.vitals.papers.pattern_rates import SLOWEST_BREATH_HZ, beat_hz, breath_hz

# The paper's alpha of 10,000 at 20 frames a second, stated so that it holds at any rate.
_MODE_WIDTH_HZ = 0.2
# Six modes, as in the paper, but started where drift, breath, its harmonics and the beat lie.
_STARTS_HZ = np.array([0.0, 0.3, 0.7, 1.1, 1.6, 2.4])
# Of the change in a round, for a signal of unit variance.
_TOLERANCE = 1e-5
# The paper's border between breath and beat.
_BORDER_HZ = 0.8
_BREATH_HARMONICS = np.arange(2, 5)
# A mode this close to a multiple of the breathing rate is a harmonic: the resolution of 25 s.
_HARMONIC_TOLERANCE_HZ = 0.04
_TWIN_SPREAD = 0.4
_SHORTEST_S = 10.0
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Patterns:
    breathing: Floats
    heartbeat: Floats


def vmd_rates(
    motion: Floats, rate_hz: float, options: Options
) -> tuple[float | None, float | None]:
    """Breaths and beats a minute in 20 to 30 s of motion. None for what is not clear."""
    if len(motion) < _SHORTEST_S * rate_hz or not 0 < np.ptp(motion) < np.inf:
        return None, None
    times = np.linspace(-1, 1, len(motion))
    level = motion - motion.mean() - times * (times @ motion) / (times @ times)
    if level.std() < _ROUNDING * abs(motion).max():
        return None, None
    patterns = separate(level, rate_hz)
    breath = breath_hz(patterns.breathing, level, rate_hz)
    beat = beat_hz(patterns.heartbeat, patterns.breathing, breath, rate_hz)
    return _per_minute(breath, options.respiration_limits), _per_minute(beat, options.heart_limits)


def separate(motion: Floats, rate_hz: float) -> Patterns:
    """The two patterns, in the unit of `motion`. The heartbeat includes the residual."""
    scale = motion.std() or 1.0
    found = vmd(motion / scale, _STARTS_HZ / rate_hz, (rate_hz / _MODE_WIDTH_HZ) ** 2, _TOLERANCE)
    modes = scale * found.modes
    breath, beat = group(found.centres * rate_hz, modes.var(axis=1))
    return Patterns(modes[breath].sum(axis=0), motion - modes[~beat].sum(axis=0))


def group(centres_hz: Floats, powers: Floats) -> tuple[Flags, Flags]:
    """The grouping criterion: which modes are breath, and which are beat. The rest are drift."""
    high = centres_hz > _BORDER_HZ
    low = ~high & (centres_hz > SLOWEST_BREATH_HZ)
    if not powers[low].any():
        return low, high
    # A strong breath draws two modes, which settle on either side of its rate.
    twins = low & (abs(centres_hz / centres_hz[np.argmax(powers * low)] - 1) < _TWIN_SPREAD)
    multiples_hz = _BREATH_HARMONICS * np.average(centres_hz[twins], weights=powers[twins])
    harmonic = high & (abs(centres_hz[:, None] - multiples_hz).min(axis=1) < _HARMONIC_TOLERANCE_HZ)
    return low | harmonic, high & ~harmonic


def _per_minute(rate_hz: float | None, limits: tuple[float, float]) -> float | None:
    return 60 * rate_hz if rate_hz and limits[0] <= 60 * rate_hz <= limits[1] else None
