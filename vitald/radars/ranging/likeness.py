"""How alike two echoes move.

An echo that took a longer path shows the same motion at another scale: twice as deep after a
double bounce, shallower from the side. So the measures here are correlations, not differences.
"""

import numpy as np

from vitald.dsp.arc import fit_circle, unwrapped_phase
from vitald.dsp.arrays import Complexes, Floats
from vitald.dsp.smooth import smooth

# Widths of the running means that part the breath (under 1 Hz) from the pulse (2 to 6 Hz).
_BREATH_SMOOTHING_S = 0.15
_PULSE_SMOOTHING_S = 0.035
_PULSE_BASELINE_S = 0.1
# The belly leads or trails the chest, and the pulse takes time to reach it.
_BREATH_LAG_S = 0.3
_PULSE_LAG_S = 0.15
# Noise in that band rings for less than this. A faster heart shows at every second beat.
_SHORTEST_BEAT_S = 0.5
_LONGEST_BEAT_S = 1.5
# An autocorrelation: noise alone reaches about 0.3 at its best lag.
_BEATING = 0.45
# The echo is averaged over the time in which this speed turns its phase by a radian.
_BRISK_CHEST_M_PER_S = 0.01
_LONGEST_RADIAN_S = 0.2
# Correlation of one change of the echo with the next: 0 for noise, near 1 for calm breathing.
_ORDERLY = 0.3
_TINY = 1e-300


class Signature:
    """The motion of one channel, in the forms that are compared."""

    def __init__(self, echo: Complexes, rate_hz: float, wavelength_m: float) -> None:
        self._rate_hz = rate_hz
        radian_s = min(wavelength_m / (4 * np.pi * _BRISK_CHEST_M_PER_S), _LONGEST_RADIAN_S)
        unit = max(1, round(radian_s * rate_hz))
        slow = _BREATH_SMOOTHING_S * rate_hz
        calm = smooth(echo, 0.4 * (unit - 1))
        centre, _ = fit_circle(calm)

        _, turn, power = _changes(echo, unit, slow)
        self.is_orderly = bool((turn.real / power).mean() > _ORDERLY)
        """Whether it can be followed: neither lost in noise nor moving too fast."""
        change, turn, power = _changes(calm, unit, slow)
        self._change = change / (np.linalg.norm(change) + _TINY)
        self._speed = _standardised(np.sqrt(power))
        self._velocity = _standardised(smooth(np.diff(unwrapped_phase(calm - centre)), slow))
        # How the change turns needs no centre, so it holds up in noise that spoils the circle.
        self._doppler = _standardised(smooth(turn.imag.copy(), slow) / power)

        self._pulse = _standardised(_pulse_band(unwrapped_phase(echo - centre), rate_hz))
        shortest, longest = round(_SHORTEST_BEAT_S * rate_hz), round(_LONGEST_BEAT_S * rate_hz)
        repeats = _correlations(self._pulse, self._pulse, longest)[longest + shortest :]
        self.is_beating = bool(repeats.max() > _BEATING)

    def likeness(self, other: "Signature") -> tuple[float, float, float]:
        """The correlations of the breath, the activity and the pulse. Only activity has a sign."""
        breath = max(
            float(abs(np.vdot(self._change, other._change))),
            self._best_match(self._velocity, other._velocity, _BREATH_LAG_S),
            self._best_match(self._doppler, other._doppler, _BREATH_LAG_S),
        )
        # How much they move when, which holds through movements too fast to follow.
        activity = float(self._speed @ other._speed)
        return breath, activity, self._best_match(self._pulse, other._pulse, _PULSE_LAG_S)

    def _best_match(self, one: Floats, other: Floats, within_s: float) -> float:
        return float(abs(_correlations(one, other, round(within_s * self._rate_hz))).max())


def _changes(echo: Complexes, unit: int, width: float) -> tuple[Complexes, Complexes, Floats]:
    """Each change over two units of samples, its product with the next, and their running power."""
    changes = echo[2 * unit :] - echo[: -2 * unit]
    powers = changes.real**2 + changes.imag**2
    power = smooth((powers[unit:] + powers[:-unit]) / 2, width) + _TINY
    return changes[:-unit], changes[unit:] * changes[:-unit].conj(), power


def _pulse_band(phase: Floats, rate_hz: float) -> Floats:
    pulse = smooth(np.diff(phase), _PULSE_SMOOTHING_S * rate_hz)
    for _ in range(2):
        pulse -= smooth(pulse, _PULSE_BASELINE_S * rate_hz)
    # Limited, so that a slip of the phase weighs no more than a beat.
    limit = 3 * np.abs(pulse).mean()
    limited: Floats = pulse.clip(-limit, limit)
    return limited


def _standardised(values: Floats) -> Floats:
    centred = values - values.mean()
    scaled: Floats = centred / (np.linalg.norm(centred) + _TINY)
    return scaled


def _correlations(one: Floats, other: Floats, most_lag: int) -> Floats:
    """At each lag from minus that to plus that."""
    return np.correlate(np.concatenate((np.zeros(most_lag), one, np.zeros(most_lag))), other)
