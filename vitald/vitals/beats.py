"""The beat intervals that have become certain, and their variability over the last minute."""

import math

import numpy as np

from vitald.dsp.arrays import Flags, Floats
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


class BeatLog:
    def __init__(self) -> None:
        self._log = np.zeros((0, 3))
        """A row for each interval: its end in seconds, and its length and error in milliseconds."""

    def add(self, now_s: int, intervals: list[Interval]) -> tuple[Beat, ...]:
        """The intervals that are new and certain, with times in seconds from now."""
        new, rows, last_s = [], [], self._log.item(-1, 0) if len(self._log) else -math.inf
        for age_s, length_s, right, error_s in intervals:
            # Each frame places a beat a little differently, but never by half an interval.
            fresh = now_s - age_s - length_s / 2 > last_s
            if fresh and _YOUNGEST_S < age_s < OLDEST_S and right > _LEAST_RIGHT:
                last_s, length_ms = now_s - age_s, round(1e3 * length_s)
                rows.append((last_s, length_ms, 1e3 * error_s))
                new.append(Beat(-age_s, length_ms))
        kept = self._log[self._log[:, 0].searchsorted(now_s - _WINDOW_S, "right") :]
        self._log = np.concatenate((kept, rows)) if rows else kept
        return tuple(new)

    def variability_ms(self) -> tuple[float | None, float | None]:
        """RMSSD and SDNN."""
        if len(self._log) <= _FEWEST_PAIRS:
            return None, None
        ends_s, all_ms, errors_ms = self._log.T
        # From each interval to the next, and NaN where one is missing between them.
        adjoin = ends_s[1:] - ends_s[:-1] < 1e-3 * (all_ms[1:] + 0.4 * all_ms[:-1])
        steps_ms = np.where(adjoin, all_ms[1:] - all_ms[:-1], np.nan)
        normal = _are_normal(all_ms, steps_ms)
        lengths_ms, steps_ms = all_ms[normal], steps_ms[adjoin & normal[1:] & normal[:-1]]
        count, total_ms = len(lengths_ms), float(lengths_ms.sum())
        if len(steps_ms) < _FEWEST_PAIRS or total_ms < 1e3 * _LEAST_S:
            return None, None
        mean_ms, rmssd_ms = total_ms / count, _root_mean_square(steps_ms)
        sdnn_ms = _root_mean_square(lengths_ms - mean_ms) * math.sqrt(count / (count - 1))
        widest = float(np.interp(mean_ms, _SWING_LENGTHS_MS, _WIDEST_SWINGS))
        widest = min(widest, _WIDEST_ALTERNATION) if rmssd_ms > 1.6 * sdnn_ms else widest
        complete = all_ms.sum() > _LEAST_SHARE * (1e3 * (ends_s[-1] - ends_s[0]) + all_ms[0])
        if rmssd_ms > widest * mean_ms or not complete:
            return None, None
        error_ms = _root_mean_square(errors_ms[normal])
        rough = error_ms > max(_ROUGH_MS, _ROUGH_SHARE * rmssd_ms)
        # A Gaussian's variance is π/2 times its squared mean error. Neighbours share a beat, so
        # their difference has three times the variance of one.
        noise = math.pi / 2 * error_ms**2
        return None if rough else _the_persons(rmssd_ms, 3 * noise), _the_persons(sdnn_ms, noise)


def _root_mean_square(values: Floats) -> float:
    return math.sqrt(values.dot(values) / len(values))


def _are_normal(lengths_ms: Floats, steps_ms: Floats) -> Flags:
    """An early beat ends an interval that is shorter than both neighbours, and spoils the next."""
    ranked_ms = sorted(lengths_ms.tolist())
    low_ms, median_ms, high_ms = (ranked_ms[part * len(ranked_ms) // 4] for part in (1, 2, 3))
    off_ms = max(_DEVIATIONS * (high_ms - low_ms) / 2, _LEAST_OFF * median_ms)
    sizes_ms = sorted(abs(steps_ms[~np.isnan(steps_ms)]).tolist()) or [0]
    least_ms = _LEAST_EARLY * median_ms
    limit_ms = max(_MEDIAN_STEPS * sizes_ms[len(sizes_ms) // 2], least_ms)
    into, out = np.append(np.nan, steps_ms), np.append(steps_ms, np.nan)
    undone = (out > limit_ms) & ~(into >= -max(least_ms, limit_ms / 2))
    early = np.where(np.isnan(out), into < -limit_ms, undone)
    early[1:] |= early[:-1]
    normal: Flags = ~early & (abs(lengths_ms - median_ms) < off_ms)
    return normal


def _the_persons(measured_ms: float, error_variance: float) -> float | None:
    own_ms = math.sqrt(max(0, measured_ms**2 - _NOISE_SHARE * error_variance))
    most_ms = min(_MOST_NOISE_SHARE * measured_ms, _MOST_NOISE_MS)
    return own_ms if measured_ms - own_ms < most_ms else None
