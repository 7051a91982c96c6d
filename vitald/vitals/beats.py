"""The beat intervals that have become certain, and their variability over the last minute."""

import math
import statistics
from collections import deque
from itertools import pairwise
from typing import NamedTuple

from vitald.reading import Beat
from vitald.vitals.judge.judge import Interval

# The beats that follow an interval help to place it, and it is of no use much later.
_YOUNGEST_S, OLDEST_S = 2.0, 9.5
_LEAST_RIGHT = 0.68
_WINDOW_S = 60
# Intervals further than this share from the median belong to early beats, and are left out.
_NORMAL = 0.2
# The least that variability is drawn from: seconds of intervals, and pairs of neighbours.
_LEAST_S, _FEWEST_PAIRS = 30, 20
# Errors of timing add to the variability, and are taken out again. A blend leans towards even
# beats, so only about this share of its error is noise.
_NOISE_SHARE = 0.4
# If that takes away more than this share, or this much, too little of the figure is the person's.
_MOST_NOISE_SHARE, _MOST_NOISE_MS = 0.3, 5.0


class Timed(NamedTuple):
    end_s: float
    length_ms: int
    error_ms: float


class BeatLog:
    def __init__(self) -> None:
        self._log: deque[Timed] = deque()

    def add(self, now_s: int, intervals: list[Interval]) -> tuple[Beat, ...]:
        """The intervals that are new and certain, with times in seconds from now."""
        new = []
        for interval in intervals:
            end_s = now_s - interval.age_s
            # Each look places a beat a little differently, but never by half an interval.
            fresh = not self._log or end_s - interval.length_s / 2 > self._log[-1].end_s
            if fresh and _YOUNGEST_S < interval.age_s < OLDEST_S and interval.right > _LEAST_RIGHT:
                self._log.append(
                    Timed(end_s, round(1e3 * interval.length_s), 1e3 * interval.error_s)
                )
                new.append(Beat(-interval.age_s, self._log[-1].length_ms))
        while self._log and self._log[0].end_s <= now_s - _WINDOW_S:
            self._log.popleft()
        return tuple(new)

    def variability_ms(self) -> tuple[float | None, float | None]:
        """RMSSD and SDNN."""
        if not self._log:
            return None, None
        median_ms = statistics.median(one.length_ms for one in self._log)
        normal = [one for one in self._log if abs(one.length_ms / median_ms - 1) < _NORMAL]
        steps_ms = [
            later.length_ms - earlier.length_ms
            for earlier, later in pairwise(normal)
            if later.end_s - earlier.end_s < 1.4e-3 * later.length_ms
        ]
        total_ms = sum(one.length_ms for one in normal)
        if len(steps_ms) < _FEWEST_PAIRS or total_ms < 1e3 * _LEAST_S:
            return None, None
        deviations_ms = (one.length_ms - total_ms / len(normal) for one in normal)
        sdnn_ms = math.hypot(*deviations_ms) / math.sqrt(len(normal) - 1)
        rmssd_ms = math.hypot(*steps_ms) / math.sqrt(len(steps_ms))
        # A Gaussian's variance is π/2 times its squared mean error. Neighbours share a beat, so
        # their difference has three times the variance of one.
        noise = math.pi / 2 * sum(one.error_ms**2 for one in normal) / len(normal)
        return _the_persons(rmssd_ms, 3 * noise), _the_persons(sdnn_ms, noise)


def _the_persons(measured_ms: float, error_variance: float) -> float | None:
    own_ms = math.sqrt(max(0, measured_ms**2 - _NOISE_SHARE * error_variance))
    return (
        own_ms
        if measured_ms - own_ms < min(_MOST_NOISE_SHARE * measured_ms, _MOST_NOISE_MS)
        else None
    )
