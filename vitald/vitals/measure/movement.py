"""How much moves in the newest second, against the seconds before it. No scale is needed."""

import math
from typing import NamedTuple

import numpy as np

from vitald.dsp.arc import centroid, fit_circle, mean_radius, moments
from vitald.dsp.arrays import Complexes, Floats
from vitald.dsp.jit import kernel, part
from vitald.dsp.smooth import rough_quantile, slow_swing
from vitald.dsp.statistics import extent
from vitald.vitals.echo import Echo
from vitald.vitals.measure.motion import Motion, metres_per_unit

# Speed is taken between means over this time, so that it shows through noise.
_SPEED_BLOCK_S = 0.2
# A motion artefact is this many seconds with this many times the power of all the newest seconds.
_ARTEFACT_S, _ARTEFACT_RATIO, _HINDSIGHT_S = 3, 12.0, 8
# A stir has this many times the least speed or jerk of those seconds, which noise seldom has.
_STIRS = 6.0, 2.5
# The chest's swing is taken with the pulse smoothed out.
_SWING_SMOOTHING_S = 0.2
# How long the usual 9 s swing, 5 s swing and jerk are remembered. A held breath is shorter.
_MEMORIES_S = 15.0, 100.0, 100.0
_LATELY_S = 5
# The arc of some breaths ago lies between these ages.
_ARC_AGES_S = 26, 8
_TINY = 1e-300


class MovementFeatures(NamedTuple):
    """Logarithms of ratios, mostly of power. The jerk still shows an echo that spins fast."""

    speed_over_noise: float  # in the newest second, over what its jerk would give as white noise
    speed_over_busy: float  # the newest second over a busy one of the window
    jerk_over_busy: float  # likewise
    speed_range: float  # a busy second over a quiet one
    jerk_range: float  # likewise
    speed_highest: float  # the highest of the last 5 s over the window's median
    jerk_highest: float  # likewise
    speed_lowest: float  # the lowest of those
    jerk_lowest: float  # likewise
    jerk_over_usual: float  # the median of the last 5 s over that of the last minutes
    swing_over_noise: float  # the chest's swing in the last 5 s over the noise
    brief_swing_over_usual: float  # that of the last 2.5 s over what is remembered
    swing_over_usual: float  # that of the last 5 s
    long_swing_over_recent: float  # that of the last 9 s over that of the moments before
    largest_step: float  # its share of the power of the newest second's steps
    reach: float  # of the path in that second, in metres
    calm: float  # the time since the last motion artefact
    age: float  # the time since measuring began
    old_arc_scatter: float  # of the echo about the arc of some breaths ago
    from_old_centre: float  # the echo's distance from that arc's centre, where it ends if they go
    from_old_arc: float  # its distance from the arc, on which it rests in a held breath
    from_old_mean: float  # its distance from the arc's mean


class Movement:
    def __init__(self) -> None:
        self.calm_s = math.inf
        """Since the last motion artefact in the window. What came before it no longer compares."""
        self._powers = np.zeros((2, 0))
        self._usual = np.zeros(len(_MEMORIES_S))
        self._seconds = 0

    def step(self, echo: Echo) -> None:
        per_block = max(1, round(_SPEED_BLOCK_S * echo.rate_hz))
        self._powers, self.calm_s = _powers_and_calm(echo.samples, round(echo.rate_hz), per_block)

    def stirs(self) -> bool:
        """Whether the newest second stands out of those before it."""
        speeds, jerks = self._powers[:, :_HINDSIGHT_S].tolist()
        return bool(speeds[0] > _STIRS[0] * min(speeds) or jerks[0] > _STIRS[1] * min(jerks))

    def describe(self, motion: Motion) -> Floats:
        """Call once after each step."""
        self._seconds += 1
        numbers = motion.rate_hz, motion.wavelength_m, float(self._seconds), self.calm_s
        return _describe(motion.centred[0], motion.paths, self._powers, self._usual, numbers)


@kernel("(c16[:, ::1], i8, i8)")
def _powers_and_calm(echo: Complexes, per_second: int, per_block: int) -> tuple[Floats, float]:
    """The power of the speed and of the jerk in each whole second, the newest first."""
    seconds = (echo.shape[1] - 2 * per_block) // per_second
    powers, speed, jerk, run, calm_s = np.zeros((2, seconds)), _TINY, _TINY, 0, 1e9
    for age_s in range(seconds):
        end, steps, bends = echo.shape[1] - age_s * per_second, 0.0, 0.0
        for row in range(len(echo)):
            for index in range(end - per_second, end):
                middle = echo[row, np.uint64(index - 1)]
                bend = echo[row, np.uint64(index)] + echo[row, np.uint64(index - 2)]
                bends += (bend.real - 2 * middle.real) ** 2 + (bend.imag - 2 * middle.imag) ** 2
            for last in range(end, end - per_second, -per_block):
                step, index = 0.0j, last - per_block
                while index < last:
                    step += echo[row, index] - echo[row, index - per_block]
                    index += 1
                steps += step.real**2 + step.imag**2
        powers[0, age_s], powers[1, age_s] = steps, bends
        if age_s < _HINDSIGHT_S:
            speed, jerk = max(speed, powers[0, age_s]), max(jerk, powers[1, age_s])
        loud = max(powers[0, age_s] / speed, powers[1, age_s] / jerk) > _ARTEFACT_RATIO
        run = run + 1 if loud else 0
        if run == _ARTEFACT_S:
            calm_s = min(calm_s, age_s + 1.0 - run)
    return powers, calm_s


@part
def _level(powers: Floats, quantile: float) -> float:
    return float(np.log(rough_quantile(powers, quantile) + _TINY))


@part
def _resting_place(arc: Complexes, newest: Complexes) -> tuple[float, float, float, float]:
    (centre, scatter), (middle, variance, _) = fit_circle(arc), moments(arc)
    now, nearest, size = centroid(newest), 1e300, np.sqrt(variance) + _TINY
    for point in arc:
        nearest = min(nearest, (point - now).real ** 2 + (point - now).imag ** 2)
    return (
        scatter,
        np.log(abs(now - centre) / (mean_radius(arc, centre) + _TINY) + 0.1),
        np.log(np.sqrt(nearest) / size + 0.03),
        np.log(abs(middle - now) / size + 0.1),
    )


@kernel("(c16[::1], f8[:, ::1], f8[:, ::1], f8[::1], UniTuple(f8, 4))")
def _describe(
    echo: Complexes, paths: Floats, powers: Floats, usual: Floats, numbers: tuple[float, ...]
) -> Floats:
    """Also moves what is `usual` towards the present."""
    rate_hz, wavelength_m, age_s, calm_s = numbers

    def over(level: float, other: float) -> float:
        return float(np.arcsinh((level - other) / 2))

    def swing(span_s: float) -> float:
        power = slow_swing(paths, round(span_s * rate_hz), _SWING_SMOOTHING_S * rate_hz)
        return float(np.log(power + _TINY))

    speeds, jerks, count, newest = powers[0], powers[1], len(echo), round(1.2 * rate_hz)
    speed, jerk = _level(speeds[:1], 0.0), _level(jerks[:1], 0.0)
    busy_speed, busy_jerk = _level(speeds[1:], 0.85), _level(jerks[1:], 0.85)
    usual_speed, usual_jerk = _level(speeds[1:], 0.5), _level(jerks[1:], 0.5)
    quiet_jerk, now = _level(jerks[1:], 0.2), (swing(9), swing(5), _level(jerks[:_LATELY_S], 0.5))
    for which in range(len(usual)):
        # Limited, so that one heave does not make ordinary breaths look like a pause.
        change = max(-4.0, min(now[which] - usual[which], 2.0)) / min(_MEMORIES_S[which], age_s)
        usual[which] = usual[which] + change if age_s > 1 else now[which]
    largest, total = 0.0, _TINY
    for index in range(count + 1 - newest, count):
        step = echo[index] - echo[index - 1]
        power = step.real**2 + step.imag**2
        largest, total = max(largest, power), total + power
    metres = metres_per_unit(echo[-round(_HINDSIGHT_S * rate_hz) :], wavelength_m)
    arc = echo[-round(_ARC_AGES_S[0] * rate_hz) : -round(_ARC_AGES_S[1] * rate_hz)]
    rest = 0.0, 0.0, 0.0, 0.0
    if len(arc) >= 3 * rate_hz:
        rest = _resting_place(arc, echo[-round(rate_hz) :])
    described = MovementFeatures(
        speed_over_noise=over(speed, jerk - np.log(3.0)),
        speed_over_busy=over(speed, busy_speed),
        jerk_over_busy=over(jerk, busy_jerk),
        speed_range=over(busy_speed, _level(speeds[1:], 0.2)),
        jerk_range=over(busy_jerk, quiet_jerk),
        speed_highest=over(_level(speeds[:_LATELY_S], 1.0), usual_speed),
        jerk_highest=over(_level(jerks[:_LATELY_S], 1.0), usual_jerk),
        speed_lowest=over(_level(speeds[:_LATELY_S], 0.0), usual_speed),
        jerk_lowest=over(_level(jerks[:_LATELY_S], 0.0), usual_jerk),
        jerk_over_usual=over(now[2], usual[2]),
        swing_over_noise=over(now[1], quiet_jerk - np.log(6 * rate_hz)),
        brief_swing_over_usual=over(swing(2.5), usual[1]),
        swing_over_usual=over(now[1], usual[1]),
        long_swing_over_recent=over(now[0], usual[0]),
        largest_step=largest / total,
        reach=np.log(extent(paths[0, -newest:]) * metres + 1e-6),
        calm=np.log(min(calm_s, 40.0)),
        age=np.log(min(age_s, 30.0)),
        old_arc_scatter=rest[0],
        from_old_centre=rest[1],
        from_old_arc=rest[2],
        from_old_mean=rest[3],
    )
    return np.array(described)
