"""The beat intervals that have become certain, and their variability over the last minute."""

import math
from collections import deque
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vitald.reading import Beat
from vitald.vitals.model import Interval

# The beats that follow an interval help to place it, and it is of no use much later.
_YOUNGEST_S, OLDEST_S = 2.0, 9.5
_LEAST_RIGHT = 0.64
_WINDOW_S = 60
# As in Lipponen and Tarvainen (2019), an artefact is told by how far it stands out of this heart's
# own swing: in median steps for an early beat, and in quartile deviations for a missed one.
_MEDIAN_STEPS, _DEVIATIONS = 3.2, 5.2
# It must also be this share too early, or this share off the median.
_LEAST_EARLY, _LEAST_OFF = 0.12, 0.2
# Where most beats are early, none stands out. But a sinus rhythm swings less the faster it is: its
# RMSSD stays under the first shares of an interval, at the second lengths. Under the last, if each
# step mostly undoes the one before.
_WIDEST_SWINGS, _SWING_LENGTHS_MS, _WIDEST_ALTERNATION = (0.07, 0.3), (610, 980), 0.18
# The intervals that go missing are the unusual ones, so without this share a figure reads low.
_LEAST_SHARE = 0.88
# The least that variability is drawn from: seconds of intervals, and pairs of neighbours.
_LEAST_S, _FEWEST_PAIRS = 30, 20
# Errors of timing add to the variability, and are taken out again. A blend leans towards even
# beats, so only about this share of its error is noise.
_NOISE_SHARE = 0.4
# If that takes away more than this share, or this much, too little of the figure is the person's.
_MOST_NOISE_SHARE, _MOST_NOISE_MS = 0.3, 5.0
# On real radar, RMSSD no longer follows the heart once the error of an interval is over both this
# much and this share of it.
_ROUGH_MS, _ROUGH_SHARE = 5.7, 0.15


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
            # Each frame places a beat a little differently, but never by half an interval.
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
        normal = _without_artefacts(list(self._log)) if len(self._log) > _FEWEST_PAIRS else []
        steps_ms = [step for step in _steps_ms(normal) if step is not None]
        total_ms = sum(one.length_ms for one in normal)
        if len(steps_ms) < _FEWEST_PAIRS or total_ms < 1e3 * _LEAST_S:
            return None, None
        span_ms = 1e3 * (self._log[-1].end_s - self._log[0].end_s) + self._log[0].length_ms
        mean_ms = total_ms / len(normal)
        sdnn_ms = math.hypot(*(one.length_ms - mean_ms for one in normal)) / math.sqrt(
            len(normal) - 1
        )
        rmssd_ms = math.hypot(*steps_ms) / math.sqrt(len(steps_ms))
        widest = float(np.interp(mean_ms, _SWING_LENGTHS_MS, _WIDEST_SWINGS))
        widest = min(widest, _WIDEST_ALTERNATION) if rmssd_ms > 1.6 * sdnn_ms else widest
        complete = sum(one.length_ms for one in self._log) > _LEAST_SHARE * span_ms
        if rmssd_ms > widest * mean_ms or not complete:
            return None, None
        error_ms = math.hypot(*(one.error_ms for one in normal)) / math.sqrt(len(normal))
        rough = error_ms > max(_ROUGH_MS, _ROUGH_SHARE * rmssd_ms)
        # A Gaussian's variance is π/2 times its squared mean error. Neighbours share a beat, so
        # their difference has three times the variance of one.
        noise = math.pi / 2 * error_ms**2
        return None if rough else _the_persons(rmssd_ms, 3 * noise), _the_persons(sdnn_ms, noise)


def _steps_ms(log: list[Timed]) -> list[int | None]:
    """From each interval to the next, or None where one is missing between them."""
    return [
        later.length_ms - earlier.length_ms
        if later.end_s - earlier.end_s < 1e-3 * (later.length_ms + 0.4 * earlier.length_ms)
        else None
        for earlier, later in pairwise(log)
    ]


def _without_artefacts(log: list[Timed]) -> list[Timed]:
    """An early beat ends an interval that is shorter than both neighbours, and spoils the next."""
    steps_ms = [None, *_steps_ms(log), None]
    lengths_ms = sorted(one.length_ms for one in log)
    low_ms, median_ms, high_ms = (lengths_ms[quarter * len(log) // 4] for quarter in (1, 2, 3))
    off_ms = max(_DEVIATIONS * (high_ms - low_ms) / 2, _LEAST_OFF * median_ms)
    sizes_ms = sorted(abs(step) for step in steps_ms if step is not None) or [0]
    least_ms = _LEAST_EARLY * median_ms
    limit_ms = max(_MEDIAN_STEPS * sizes_ms[len(sizes_ms) // 2], least_ms)
    early = [
        (into is not None and into < -limit_ms)
        if out is None
        else out > limit_ms and (into is None or into < -max(least_ms, limit_ms / 2))
        for into, out in pairwise(steps_ms)
    ]
    spoilt = map(any, pairwise([False, *early]))
    return [
        one
        for one, is_spoilt in zip(log, spoilt, strict=True)
        if not is_spoilt and abs(one.length_ms - median_ms) < off_ms
    ]


def _the_persons(measured_ms: float, error_variance: float) -> float | None:
    own_ms = math.sqrt(max(0, measured_ms**2 - _NOISE_SHARE * error_variance))
    return (
        own_ms
        if measured_ms - own_ms < min(_MOST_NOISE_SHARE * measured_ms, _MOST_NOISE_MS)
        else None
    )
