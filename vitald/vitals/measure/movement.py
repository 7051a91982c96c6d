"""How much moves in the newest second, against the seconds before it. No scale is needed."""

import math

import numpy as np

from vitald.dsp.activity import activity
from vitald.dsp.arc import fit_circle
from vitald.dsp.arrays import Complexes, Floats
from vitald.dsp.smooth import slow_swing
from vitald.vitals.echo import Echo
from vitald.vitals.measure.motion import Motion

_SPEED_BLOCK_S = 0.2
# A body has a new posture after this many seconds with this many times the power of all the
# newest seconds.
_UPHEAVAL_S, _UPHEAVAL_RATIO, _HINDSIGHT_S = 3, 12.0, 8
# The chest's swing is taken over parts of a breath up to the slowest, with the pulse smoothed out.
_SWING_SPANS_S, _SWING_SMOOTHING_S = (2.5, 5, 9, 14), 0.2
# What is usual is remembered for these times, of which the second outlasts a held breath.
_MEMORIES_S = np.array([[15.0], [100.0]])
_TINY = 1e-300


class Movement:
    def __init__(self) -> None:
        self.calm_s = math.inf
        """Since the last upheaval in the window, after which earlier signal no longer compares."""
        self._powers = np.zeros((2, 0))
        self._usual: Floats | None = None
        self._seconds = 0

    def step(self, echo: Echo) -> None:
        self._per_block = max(1, round(_SPEED_BLOCK_S * echo.rate_hz))
        samples = np.asarray(echo.samples, np.complex128)
        self._powers = activity(samples, round(echo.rate_hz), self._per_block) + _TINY
        limits = _UPHEAVAL_RATIO * self._powers[:, -_HINDSIGHT_S:].max(axis=1, keepdims=True)
        loud = (self._powers > limits).any(axis=0)[::-1]
        age_s = loud.tobytes().find(b"\1" * _UPHEAVAL_S)
        self.calm_s = math.inf if age_s < 0 else age_s

    def features(self, motion: Motion) -> Floats:
        """Call once after each step."""
        levels = np.log(self._powers)
        earlier = np.sort(levels[:, :-1])
        quiet, usual, busy = earlier[:, [int(q * earlier.shape[1]) for q in (0.2, 0.5, 0.85)]].T
        newest, lately = levels[:, -1], levels[:, -5:]
        width = _SWING_SMOOTHING_S * motion.rate_hz
        spans = [motion.samples(span_s) for span_s in _SWING_SPANS_S]
        swings = np.log([slow_swing(motion.paths, span, width) + _TINY for span in spans]) * 2
        now = np.concatenate((lately.mean(axis=1), swings[1:3]))
        self._seconds += 1
        if self._usual is None:
            self._usual = np.stack((now, now))
        against_usual = now - self._usual
        # Limited, so that one heave does not make ordinary breaths look like a pause.
        self._usual += against_usual.clip(-4, 2) / np.minimum(_MEMORIES_S, self._seconds)
        # White noise gives the speed this many times the power of the jerk.
        white = math.log(1 / 3)
        noise = quiet[1] - math.log(6 * motion.rate_hz)
        steps = abs(np.diff(motion.latest(1.2))) ** 2
        travel_m = np.ptp(motion.paths[0, -len(steps) :]) * motion.metres_per_unit(_HINDSIGHT_S)
        ratios = (
            newest - quiet,
            newest - usual,
            newest - busy,
            lately.max(axis=1) - usual,
            lately.min(axis=1) - usual,
            busy - quiet,
            [newest[0] - newest[1] - white, usual[0] - usual[1] - white],
            swings - self._usual[0, 3],
            swings[:2] - noise,
            against_usual.ravel(),
        )
        return np.concatenate(
            (
                np.arcsinh(np.concatenate(ratios) / 2),
                [steps.max() / (steps.sum() + _TINY), math.log(travel_m + 1e-6)],
                [math.log(min(self.calm_s, 40)), math.log(min(self._seconds, 30))],
                _resting_place(motion),
            )
        )


def _resting_place(motion: Motion) -> list[float]:
    """Where the echo lies now against the arc that it drew some breaths ago.

    In a held breath it rests on that arc. When a body goes, what is left lies at the centre.
    """
    before: Complexes = motion.centred[0, -motion.samples(26) : -motion.samples(8)]
    if len(before) < 3 * motion.rate_hz:
        return [0.0] * 4
    centre, scatter = fit_circle(before)
    now, before = motion.latest(1).mean(), before[::3]
    size = before.std() + _TINY
    return [
        scatter,
        math.log(abs(now - centre) / (abs(before - centre).mean() + _TINY) + 0.1),
        math.log(abs(before - now).min() / size + 0.03),
        math.log(abs(before.mean() - now) / size + 0.1),
    ]
