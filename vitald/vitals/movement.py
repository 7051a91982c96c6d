"""Telling a movement of the body from its breathing."""

import math
from collections import deque
from itertools import chain, compress, repeat

import numpy as np

from vitald.dsp.activity import activity
from vitald.vitals.echo import HISTORY_S, Echo
from vitald.vitals.timeline import NEW_POSTURE_S

# A movement has this many times the power of the busiest part of ordinary breathing.
_MOVEMENT_RATIO = 12.0
_VIOLENT_RATIO = 60.0
_BUSY_QUANTILE = 0.8
_SPEED_BLOCK_S = 0.2
_FEWEST_SECONDS = 4
_HINDSIGHT_S = 8
# The yardstick stands through a held breath and this long after, or the next breath would count.
_THAW_S = 10


class MovementDetector:
    """Compares each second with those before it, so it needs no scale and suits every radar."""

    def __init__(self) -> None:
        self._ordinary: deque[bool] = deque(maxlen=int(HISTORY_S))
        self._busy = [math.inf, math.inf]
        self._frozen_s = 0
        self._powers: list[list[float]] = [[], []]
        self.violent = False
        """Whether the newest second is more than a twitch."""

    def step(self, echo: Echo, *, quiet: bool) -> bool:
        """Whether the newest second holds a movement. `quiet` says that breathing has stopped."""
        samples = np.asarray(echo.samples, np.complex128)
        per_block = max(1, round(_SPEED_BLOCK_S * echo.rate_hz))
        self._powers = activity(samples, round(echo.rate_hz), per_block).tolist()
        if len(self._powers[0]) <= _FEWEST_SECONDS:
            return False
        self._frozen_s = _THAW_S if quiet else self._frozen_s - 1
        if self._frozen_s <= 0:
            self._busy = [self._busy_level(powers[:-1]) for powers in self._powers]
        self.violent = self._exceeds(_VIOLENT_RATIO)
        return self._exceeds(_MOVEMENT_RATIO)

    def _busy_level(self, powers: list[float]) -> float:
        ordinary = chain(reversed(self._ordinary), repeat(True))
        usual = list(compress(reversed(powers), ordinary))
        ranked = sorted(usual if len(usual) >= _FEWEST_SECONDS else powers)
        return ranked[int(_BUSY_QUANTILE * len(ranked))]

    def _exceeds(self, ratio: float) -> bool:
        return any(
            row[-1] > ratio * busy for row, busy in zip(self._powers, self._busy, strict=True)
        )

    def calm_s(self) -> float:
        """Seconds since the last large movement in the window, judged by the seconds after it.

        This finds one that had no calm before it, as when a recording opens on someone walking in.
        """
        limits = [_MOVEMENT_RATIO * max(row[-_HINDSIGHT_S:], default=0) for row in self._powers]
        run_s = 0
        for age_s, (speed, jerk) in enumerate(reversed(list(zip(*self._powers, strict=True))), 1):
            run_s = run_s + 1 if speed > limits[0] or jerk > limits[1] else 0
            if run_s == NEW_POSTURE_S:
                return age_s - run_s
        return math.inf

    def note(self, *, ordinary: bool) -> None:
        """Say whether the second just judged is a fair sample of this person at rest."""
        self._ordinary.append(ordinary)
