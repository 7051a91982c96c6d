"""Cuts a stream of blocks into whole seconds, so that block sizes cannot affect any result."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from drivers.base import Samples, Sighting
from drivers.radar import Radar
from vitald.dsp.arrays import Flags, Floats


@dataclass(frozen=True)
class RawSecond:
    """Views into the cutter's buffers, valid until it is next advanced."""

    t: int
    samples: Samples
    lost: Flags
    phase_deg: Floats
    settling: Flags
    sighting: Sighting | None = None
    """The latest that has a target, if any has."""


class SecondCutter:
    """Second `t` holds the samples taken from time `t − 1` up to, but not at, time `t`."""

    def __init__(self, radar: Radar) -> None:
        self._radar = radar
        self._capacity = math.ceil(radar.rate_hz) + 1
        self._samples: Samples = np.zeros((self._capacity, *radar.frame_shape), np.float32)
        self._lost = np.zeros(self._capacity, bool)
        self._phase_deg = np.full(self._capacity, np.nan)
        self._settling = np.zeros(self._capacity, bool)
        self._sighting: Sighting | None = None
        self._t = 1
        self._filled = 0

    def cut(
        self,
        samples: Samples,
        lost_before: int,
        phase_deg: float | None,
        settling: bool,
        sighting: Sighting | None = None,
    ) -> Iterator[RawSecond]:
        if samples.dtype != self._samples.dtype:
            wide_enough = np.promote_types(self._samples.dtype, samples.dtype)
            if wide_enough.char in "gG":  # Long doubles, which no kernel takes.
                wide_enough = np.dtype(complex if wide_enough.kind == "c" else float)
            self._samples = self._samples.astype(wide_enough, copy=False)
        position = -lost_before
        while position < len(samples):
            length = self._first_sample(self._t) - self._first_sample(self._t - 1)
            is_lost = position < 0
            count = min(length - self._filled, -position if is_lost else len(samples) - position)
            span = slice(self._filled, self._filled + count)
            if not is_lost:
                self._samples[span] = samples[position : position + count]
                if sighting and (sighting.target or self._sighting is None):
                    self._sighting = sighting
            self._lost[span] = is_lost
            if self._radar.phase_shifter:
                self._phase_deg[span] = np.nan if phase_deg is None else phase_deg
                self._settling[span] = settling or is_lost
            position += count
            self._filled += count
            if self._filled == length:
                t, self._t, self._filled = self._t, self._t + 1, 0
                seen, self._sighting = self._sighting, None
                yield RawSecond(
                    t,
                    self._samples[:length],
                    self._lost[:length],
                    self._phase_deg[:length],
                    self._settling[:length],
                    seen,
                )

    def _first_sample(self, time_s: int) -> int:
        return math.ceil(time_s * self._radar.rate_hz - 1e-6)
