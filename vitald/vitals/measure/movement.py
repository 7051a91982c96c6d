"""How much moves in the newest second, against the seconds before it. No scale is needed."""

import math

import numpy as np

from vitald.dsp.activity import activity
from vitald.dsp.arc import fit_circle
from vitald.dsp.arrays import Complexes, Floats
from vitald.dsp.jit import kernel, part
from vitald.dsp.rows import put
from vitald.dsp.smooth import rough_quantile, slow_swings
from vitald.vitals.echo import Echo
from vitald.vitals.measure.motion import Motion, metres_per_unit

_FEATURES = 36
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
        self._remembered = np.zeros((len(_MEMORIES_S), 4))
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
            self._remembered,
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


@part("UniTuple(f8, 7)(f8[::1])")
def _levels(powers: Floats) -> tuple[float, float, float, float, float, float, float]:
    """Logarithms: of the newest second; of a quiet, a usual and a busy one before it; and their
    lowest, mean and highest of late.
    """
    last, before = len(powers) - 1, np.zeros(len(_QUANTILES))
    for which in range(len(before)):
        before[which] = np.log(rough_quantile(powers[:last], _QUANTILES[which]) + _TINY)
    newest, low, mean, high = 0.0, 1e300, 0.0, -1e300
    for second in range(last + 1 - _LATELY_S, last + 1):
        newest = np.log(powers[max(second, 0)] + _TINY)
        low, mean, high = min(low, newest), mean + newest / _LATELY_S, max(high, newest)
    return newest, before[0], before[1], before[2], low, mean, high


@part("i8(f8[:, ::1], f8[::1], f8[:, ::1], i8, f8, f8[::1])")
def _against_the_past(
    powers: Floats, swings: Floats, remembered: Floats, step: int, rate_hz: float, out: Floats
) -> int:
    """Writes ratios of power on a logarithmic scale, and returns the place after them. Updates what
    is `remembered` of the speed, the jerk and two swings.
    """
    speed, jerk, at = _levels(powers[0]), _levels(powers[1]), 0
    for newest, quiet, usual, busy, low, _, high in (speed, jerk):
        for ratio in (newest - quiet, newest - usual, newest - busy):
            out[at], at = ratio, at + 1
        for ratio in (high - usual, low - usual, busy - quiet):
            out[at], at = ratio, at + 1
    newest_speed, _, usual_speed, _, _, mean_speed, _ = speed
    newest_jerk, quiet_jerk, usual_jerk, _, _, mean_jerk, _ = jerk
    swung = np.zeros(len(swings))
    for span in range(len(swings)):
        swung[span] = 2 * np.log(swings[span] + _TINY)
    # White noise gives the speed a third of the power of the jerk.
    for ratio in (newest_speed - newest_jerk, usual_speed - usual_jerk):
        out[at], at = ratio + np.log(3.0), at + 1
    now = mean_speed, mean_jerk, swung[1], swung[2]
    for row in range(len(remembered)):
        for column in range(len(now)):
            ratio = now[column] - remembered[row, column] if step > 1 else 0.0
            out[at], at = ratio, at + 1
            # Limited, so that one heave does not make ordinary breaths look like a pause.
            change = max(-4.0, min(ratio, 2.0)) / min(_MEMORIES_S[row], float(step))
            remembered[row, column] += change if step > 1 else now[column]
    at = put(out, at, swung, remembered[0, -1])
    at = put(out, at, swung[:2], quiet_jerk - np.log(6 * rate_hz))
    for place in range(at):
        out[place] = np.arcsinh(out[place] / 2)
    return at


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


@part("f8[::1](c16[::1], c16, c16[::1])", fastmath=True)
def _resting_place(arc: Complexes, centre: complex, newest: Complexes) -> Floats:
    """How far the echo now lies from the arc's centre, its line and its mean.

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
    size, out = np.sqrt(variance) + _TINY, np.zeros(3)
    out[0] = np.log(abs(now - centre) / radius + 0.1)
    out[1] = np.log(np.sqrt(nearest) / size + 0.03)
    out[2] = np.log(abs(mean - now) / size + 0.1)
    return out


@kernel("f8[::1](c16[::1], f8[:, ::1], f8, f8, f8[:, ::1], f8[:, ::1], i8, f8)")
def _features(
    echo: Complexes,
    paths: Floats,
    rate_hz: float,
    wavelength_m: float,
    powers: Floats,
    remembered: Floats,
    step: int,
    calm_s: float,
) -> Floats:
    features, count = np.zeros(_FEATURES), len(echo)
    swings = slow_swings(paths, _SWING_SPANS_S, rate_hz, _SWING_SMOOTHING_S * rate_hz)
    at = _against_the_past(powers, swings, remembered, step, rate_hz, features)
    jump, reach = _newest(echo, paths[0], round(1.2 * rate_hz))
    lately = echo[max(0, count - round(_HINDSIGHT_S * rate_hz)) :]
    reach_m = reach * metres_per_unit(lately, wavelength_m) + 1e-6
    for value in (jump, np.log(reach_m), np.log(min(calm_s, 40.0)), np.log(min(float(step), 30.0))):
        features[at], at = value, at + 1
    first, end = count - round(_ARC_AGES_S[0] * rate_hz), count - round(_ARC_AGES_S[1] * rate_hz)
    if end - max(0, first) >= 3 * rate_hz:
        arc = echo[max(0, first) : end]
        centre, features[at] = fit_circle(arc)
        at = put(features, at + 1, _resting_place(arc, centre, echo[count - round(rate_hz) :]), 0.0)
        assert at == _FEATURES
    return features
