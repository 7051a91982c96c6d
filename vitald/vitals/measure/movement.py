"""How much moves in the newest second, against the seconds before it. No scale is needed."""

import math

import numpy as np

from vitald.dsp.activity import activity
from vitald.dsp.arc import fit_circle
from vitald.dsp.arrays import Complexes, Floats
from vitald.dsp.jit import kernel, part
from vitald.dsp.smooth import rough_quantile, slow_swings
from vitald.vitals.echo import Echo
from vitald.vitals.measure.motion import Motion, metres_per_unit

_SPEED_BLOCK_S = 0.2
# A body has a new posture after this many seconds with this many times the power of all the
# newest seconds.
_UPHEAVAL_S, _UPHEAVAL_RATIO, _HINDSIGHT_S = 3, 12.0, 8
# The chest's swing is taken over parts of a breath up to the slowest, with the pulse smoothed out.
_SWING_SPANS_S, _SWING_SMOOTHING_S = np.array([2.5, 5, 9, 14]), 0.2
# What is usual is remembered for these times, of which the second outlasts a held breath.
_MEMORIES_S = 15.0, 100.0
# Quiet, usual and busy seconds.
_QUANTILES = 0.2, 0.5, 0.85
_LATELY_S = 5
# The arc of some breaths ago lies between these ages.
_ARC_AGES_S = 26, 8
_TINY = 1e-300


class Movement:
    def __init__(self) -> None:
        self.calm_s = math.inf
        """Since the last upheaval in the window, after which earlier signal no longer compares."""
        self._powers = np.zeros((2, 0))
        self._usual = np.zeros((len(_MEMORIES_S), 4))
        self._seconds = 0

    def step(self, echo: Echo) -> None:
        per_block = max(1, round(_SPEED_BLOCK_S * echo.rate_hz))
        samples = np.asarray(echo.samples, complex)
        self._powers, self.calm_s = _powers_and_calm(samples, round(echo.rate_hz), per_block)

    def features(self, motion: Motion) -> Floats:
        """Call once after each step."""
        self._seconds += 1
        return _features(
            motion.centred[0],
            motion.paths,
            motion.rate_hz,
            motion.wavelength_m,
            self._powers,
            self._usual,
            self._seconds,
            self.calm_s,
        )


@kernel("Tuple((f8[:, ::1], f8))(c16[:, :], i8, i8)")
def _powers_and_calm(samples: Complexes, per_second: int, per_block: int) -> tuple[Floats, float]:
    powers = activity(samples, per_second, per_block)
    seconds, speed, jerk, run = powers.shape[1], _TINY, _TINY, 0
    for age_s in range(seconds):
        now = powers[0, seconds - 1 - age_s], powers[1, seconds - 1 - age_s]
        if age_s < _HINDSIGHT_S:
            speed, jerk = max(speed, now[0]), max(jerk, now[1])
        loud = now[0] > _UPHEAVAL_RATIO * speed or now[1] > _UPHEAVAL_RATIO * jerk
        run = run + 1 if loud else 0
        if run == _UPHEAVAL_S:
            return powers, age_s + 1.0 - run
    return powers, math.inf


@part("void(f8[:, ::1], f8[::1], f8[:, ::1], i8, f8, f8[::1])")
def _against_the_past(
    powers: Floats, swings: Floats, usual: Floats, step: int, rate_hz: float, out: Floats
) -> None:
    """Fills `out` with 28 ratios of power, on a logarithmic scale, and updates what is `usual`."""
    last = powers.shape[1] - 1
    # For speed and jerk: the newest, quiet, usual and busy levels.
    levels, now = np.zeros((2, 4)), np.zeros(4)
    for row in range(2):
        for column in range(3):
            levels[row, column + 1] = rough_quantile(powers[row, :last], _QUANTILES[column])
        levels[row, 0] = powers[row, last]
        for column in range(4):
            levels[row, column] = np.log(levels[row, column] + _TINY)
            if column:
                out[2 * column - 2 + row] = levels[row, 0] - levels[row, column]
        low = high = levels[row, 0]
        for second in range(last + 1 - _LATELY_S, last + 1):
            level = np.log(powers[row, max(second, 0)] + _TINY)
            low, high, now[row] = min(low, level), max(high, level), now[row] + level / _LATELY_S
        out[6 + row], out[8 + row] = high - levels[row, 2], low - levels[row, 2]
        out[10 + row] = levels[row, 3] - levels[row, 1]
        now[2 + row] = 2 * np.log(swings[1 + row] + _TINY)
    for row in range(2):
        # White noise gives the speed a third of the power of the jerk.
        out[12 + row] = levels[0, 2 * row] - levels[1, 2 * row] + np.log(3.0)
        for column in range(4):
            ratio = now[column] - usual[row, column] if step > 1 else 0.0
            out[20 + 4 * row + column] = ratio
            # Limited, so that one heave does not make ordinary breaths look like a pause.
            change = max(-4.0, min(ratio, 2.0)) / min(_MEMORIES_S[row], float(step))
            usual[row, column] += change if step > 1 else now[column]
    noise = levels[1, 1] - np.log(6 * rate_hz)
    for span in range(4):
        swing = 2 * np.log(swings[span] + _TINY)
        out[14 + span] = swing - usual[0, 3]
        if span < 2:
            out[18 + span] = swing - noise
    for place in range(28):
        out[place] = np.arcsinh(out[place] / 2)


@part("UniTuple(f8, 2)(c16[::1], f8[::1], i8)")
def _newest(echo: Complexes, path: Floats, count: int) -> tuple[float, float]:
    """Of the newest samples: the largest step's share of the power of all, and the path's reach."""
    largest, total, low, high = 0.0, _TINY, 1e300, -1e300
    for index in range(len(echo) + 1 - count, len(echo)):
        step = echo[index] - echo[index - 1]
        power = step.real * step.real + step.imag * step.imag
        largest, total = max(largest, power), total + power
        low, high = min(low, path[index]), max(high, path[index])
    return largest / total, high - low


@part("void(c16[::1], c16, c16[::1], f8[::1])", fastmath=True)
def _resting_place(arc: Complexes, centre: complex, newest: Complexes, out: Floats) -> None:
    """Fills `out` with how far the echo now lies from the arc's centre, its line and its mean.

    In a held breath it rests on the arc. When a body goes, what is left lies at the centre.
    """
    now, mean, count = 0j, 0j, (len(arc) + 2) // 3
    for index in range(len(newest)):
        now += complex(newest[index].real / len(newest), newest[index].imag / len(newest))
    for index in range(0, len(arc), 3):
        mean += complex(arc[index].real / count, arc[index].imag / count)
    radius, variance, nearest = _TINY, 0.0, 1e300
    for index in range(0, len(arc), 3):
        ray, off, apart = arc[index] - centre, arc[index] - now, arc[index] - mean
        radius += np.sqrt(ray.real * ray.real + ray.imag * ray.imag) / count
        variance += (apart.real * apart.real + apart.imag * apart.imag) / count
        nearest = min(nearest, off.real * off.real + off.imag * off.imag)
    size = np.sqrt(variance) + _TINY
    out[0] = np.log(abs(now - centre) / radius + 0.1)
    out[1] = np.log(np.sqrt(nearest) / size + 0.03)
    out[2] = np.log(abs(mean - now) / size + 0.1)


@kernel("f8[::1](c16[::1], f8[:, ::1], f8, f8, f8[:, ::1], f8[:, ::1], i8, f8)")
def _features(
    echo: Complexes,
    paths: Floats,
    rate_hz: float,
    wavelength_m: float,
    powers: Floats,
    usual: Floats,
    step: int,
    calm_s: float,
) -> Floats:
    features, count = np.zeros(36), len(echo)
    swings = slow_swings(paths, _SWING_SPANS_S, rate_hz, _SWING_SMOOTHING_S * rate_hz)
    _against_the_past(powers, swings, usual, step, rate_hz, features)
    features[28], reach = _newest(echo, paths[0], round(1.2 * rate_hz))
    lately = echo[max(0, count - round(_HINDSIGHT_S * rate_hz)) :]
    features[29] = np.log(reach * metres_per_unit(lately, wavelength_m) + 1e-6)
    features[30], features[31] = np.log(min(calm_s, 40.0)), np.log(min(float(step), 30.0))
    first, end = count - round(_ARC_AGES_S[0] * rate_hz), count - round(_ARC_AGES_S[1] * rate_hz)
    if end - max(0, first) >= 3 * rate_hz:
        arc = echo[max(0, first) : end]
        centre, features[32] = fit_circle(arc)
        _resting_place(arc, centre, echo[count - round(rate_hz) :], features[33:])
    return features
