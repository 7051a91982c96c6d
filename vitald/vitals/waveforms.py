"""A person's breathing and pulse: the latest of them, and the whole."""

from array import array
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from vitald.dsp.arrays import Floats, Singles
from vitald.reading import Status, Subject

# The newest samples of a window are smoothed from one side only, so the next one replaces them.
_REWRITTEN_S = 2
# Over this much, a window is lined up with what is kept.
_OVERLAP_S = 6
# Sway and slips of the phase add up over a night, so the mean over this long is taken out.
_BASELINE_S = 60


@dataclass(frozen=True)
class Waveforms:
    """One person's latest half minute at most, newest sample last."""

    subject_id: int
    rate_hz: float
    breathing: Floats
    pulse: Floats
    from_phase: bool = False
    """If so, they are in millimetres while the person has a breath depth."""


@dataclass(frozen=True)
class WholeWaveforms:
    """One person's, from the start of the signal. NaN where unknown. The sign is arbitrary."""

    subject_id: int
    rate_hz: float
    breath: Singles
    pulse: Singles
    unit: Literal["mm", "a.u."]


@dataclass
class _Run:
    """An unbroken stretch at rest."""

    start: int
    breath: "array[float]" = field(default_factory=lambda: array("f"))
    pulse: "array[float]" = field(default_factory=lambda: array("f"))
    has_scale: bool = False

    @property
    def end(self) -> int:
        return self.start + len(self.breath)


class WaveformLog:
    """Joins one person's windows, each of which has an offset and a sign of its own."""

    def __init__(self, subject_id: int, rate_hz: float) -> None:
        self._subject_id = subject_id
        self._rate_hz = rate_hz
        self._runs: list[_Run] = []
        self._usable_from_s = self._latest_s = 0

    def add(self, t: int, subject: Subject, window: Waveforms | None) -> None:
        """Call for each second in which the person is present."""
        if subject.status is Status.MOVING or subject.mixed:
            self._usable_from_s = t
        if not window or self._usable_from_s == t or subject.status is Status.STARTING:
            return
        times_s = t - np.arange(len(window.breathing), 0, -1) / window.rate_hz
        if not len(times_s):
            return
        first, end = self._sample(max(times_s[0], self._usable_from_s)), self._sample(t)
        if self._latest_s != t - 1 or not self._runs:
            self._runs.append(_Run(max(first, self._runs[-1].end if self._runs else 0)))
        run, self._latest_s = self._runs[-1], t
        first = max(first, run.start)
        grid_s = np.arange(first, end) / self._rate_hz
        new = np.array(
            [np.interp(grid_s, times_s, one) for one in (window.breathing, window.pulse)]
        )
        join = max(first, run.end - self._sample(_REWRITTEN_S))
        if overlap := min(join - first, self._sample(_OVERLAP_S)):
            old = np.array(run.breath[join - overlap - run.start : join - run.start])
            same = new[0, join - overlap - first : join - first]
            new *= np.copysign(1, (old - old.mean()) @ same)
            new[0] += old[-1] - same[-1]
        for kept, values in zip((run.breath, run.pulse), new, strict=True):
            kept[join - run.start :] = array("f", values[join - first :].tolist())
        run.has_scale |= window.from_phase and subject.breath_depth_mm is not None

    def whole(self, duration_s: int) -> WholeWaveforms:
        """In millimetres if the scale is known for most of it, and then without the rest."""
        scaled = [run for run in self._runs if run.has_scale]
        lengths = [sum(len(run.breath) for run in runs) for runs in (scaled, self._runs)]
        in_mm = 2 * lengths[0] > lengths[1]
        breath, pulse = np.full((2, self._sample(duration_s)), np.nan, np.float32)
        for run in scaled if in_mm else self._runs:
            breath[run.start : run.end] = self._levelled(np.array(run.breath, float))
            pulse[run.start : run.end] = run.pulse
        unit: Literal["mm", "a.u."] = "mm" if in_mm else "a.u."
        return WholeWaveforms(self._subject_id, self._rate_hz, breath, pulse, unit)

    def _levelled(self, values: Floats) -> Floats:
        sums, places = np.r_[0, values.cumsum()], np.arange(len(values))
        reach = self._sample(_BASELINE_S / 2)
        first, end = (places - reach).clip(0), (places + reach).clip(max=len(values))
        levelled: Floats = values - (sums[end] - sums[first]) / (end - first)
        return levelled

    def _sample(self, time_s: float) -> int:
        return round(time_s * self._rate_hz)
