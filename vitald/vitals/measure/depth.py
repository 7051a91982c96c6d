"""How far the chest travels, where the echo can tell.

Phase becomes distance only about the true centre of the arc, and with I and Q in balance. A long
arc shows both. A short one does not: a piece of an ellipse looks just like a piece of a circle of
another size.
"""

import math
import statistics

import numpy as np

from vitald.dsp.arc import fit_circle, unwrapped_phase
from vitald.dsp.arrays import Complexes, Floats
from vitald.dsp.ellipse import balanced
from vitald.dsp.smooth import smooth
from vitald.dsp.statistics import extent
from vitald.vitals.measure.motion import Motion

_LONG_ARC = math.radians(150)
# Beyond this, several parts of the body share the echo and no one distance describes them.
_MOST_SCATTER = 0.2
# Few chests are this regular. A motor is.
_MACHINE_REGULARITY = 0.975
_DEEPEST_M = 0.016
_MOST_UNCERTAINTY = 0.04
# A span of this many mean periods holds both ends of a breath that is a little longer.
_WHOLE_BREATH = 1.05
# A sine's third harmonic is in phase with its first, within these many times the noise plus this
# share of itself.
_SKEW_NOISES, _SKEW_SHARE = 4, 0.01
# Two figures for the swing agree within these many standard errors.
_AGREEMENT = 2.5


def breath_depth_mm(motion: Motion, rate: float, regularity: float) -> float | None:
    """`regularity` is the correlation of each breath with the one before."""
    if motion.single_channel:
        return None
    # The oldest second may hold the start of a decimator, or the end of a movement.
    echo = motion.centred[0, -motion.samples(motion.still_s) + motion.samples(1) :]
    period = 60 * motion.rate_hz / rate
    phase = unwrapped_phase(echo)
    swing: float | None = None
    if extent(phase) > _LONG_ARC:
        circle = balanced(echo)
        if circle is not None and fit_circle(circle)[1] < _MOST_SCATTER:
            phase = unwrapped_phase(circle)
            swing = _swing(phase, period) if extent(phase) > _LONG_ARC else None
    elif regularity > _MACHINE_REGULARITY:
        swing = _swing_of_a_sine(echo, period)
    depth_m = math.inf if swing is None else swing * motion.wavelength_m / (4 * np.pi)
    # At long waves, parts of the chest that lag each other draw a small loop that mimics an arc.
    return 1e3 * depth_m if depth_m < _DEEPEST_M else None


def _swing(phase: Floats, period: float) -> float | None:
    """The median rise and fall of a breath, without the sway beneath it."""
    half, sums, places = math.ceil(period / 2), phase.cumsum(), np.arange(len(phase))
    ahead, behind = (np.interp(places + side * period - 0.5, places, sums) for side in (0.5, -0.5))
    steady = smooth(phase, period / 100) - (ahead - behind) / period
    length = math.ceil(_WHOLE_BREATH * period)
    starts = range(half, len(phase) - half - length + 1, half)
    swings = [extent(steady[start : start + length]) for start in starts]
    return statistics.median(swings) if swings else None


def _swing_of_a_sine(echo: Complexes, period: float) -> float | None:
    """The phase swing of a sinusoidal mover, such as a calibration target.

    Its third harmonic stands to its first as J3 to J1 of half the swing, whatever the offset and
    the imbalance.
    """
    times = np.linspace(-0.5, 0.5, len(echo))
    cycles = (len(echo) - 1) / period
    for _ in range(3):
        waves = np.exp(2j * np.pi * cycles * np.outer(times, (1, 2, 3, 4)))
        slips = times[:, None] * waves[:, :1]
        terms = np.hstack((waves.real, waves.imag, slips.real, slips.imag, np.vander(times, 6)))
        fitted, *_ = np.linalg.lstsq(terms, np.c_[echo.real, echo.imag], rcond=None)
        # Each harmonic as a phasor in time, for I and for Q.
        phasors, slip = fitted[:4] - 1j * fitted[4:8], fitted[8] - 1j * fitted[9]
        size = np.vdot(phasors[0], phasors[0]).real
        cycles += np.vdot(phasors[0], slip).imag / size / (2 * np.pi)
    lead = phasors[0][np.argmax(abs(phasors[0]))]
    ratio = -np.vdot(phasors[0] * (lead / abs(lead)) ** 2, phasors[2]) / size
    residue = np.c_[echo.real, echo.imag] - terms @ fitted
    noise = residue.std() * math.sqrt(2 / len(echo) / size)
    if (
        ratio.real < noise / (2 * _MOST_UNCERTAINTY)
        or abs(ratio.imag) > _SKEW_NOISES * noise + _SKEW_SHARE * ratio.real
    ):
        return None
    half_swing = math.sqrt(24 * ratio.real)
    for _ in range(5):
        half_swing = math.sqrt(
            24 * ratio.real * _bessel_series(1, half_swing) / _bessel_series(3, half_swing)
        )
    # A balanced receiver's circle gives a far more precise figure, so take it if the two agree.
    on_circle = unwrapped_phase(echo - fit_circle(smooth(echo, period / 100))[0])
    amplitudes = np.linalg.lstsq(terms, on_circle, rcond=None)[0]
    by_circle = math.hypot(amplitudes[0], amplitudes[4])
    agree = abs(by_circle / half_swing - 1) < _AGREEMENT * noise / (2 * ratio.real)
    return 2 * (by_circle if agree else half_swing)


def _bessel_series(order: int, x: float) -> float:
    """J of this order over its first term."""
    return sum(
        (-x * x / 4) ** k * math.factorial(order) / (math.factorial(k) * math.factorial(k + order))
        for k in range(6)
    )
