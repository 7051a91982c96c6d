"""Cuts a stream of blocks into whole seconds, so that block sizes cannot affect any result."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from drivers.base import Block, Samples, Sighting
from drivers.radar import Radar
from vitald.dsp.arrays import Flags, Floats


@dataclass(slots=True)
class Second:
    """One whole second of signal, which is finite and free of gaps once it has been checked."""

    samples: Samples
    phase_deg: Floats | None = None
    """With a phase shifter, its setting at each sample: NaN before the first request."""
    settling: Flags | None = None
    sighting: Sighting | None = None
    """The latest that has a target, if any has."""


class SecondCutter:
    """Second `t` holds the samples taken from time `t − 1` up to, but not at, time `t`."""

    def __init__(self, radar: Radar) -> None:
        self._radar = radar
        capacity = math.ceil(radar.rate_hz) + 1
        self._samples: Samples = np.zeros((capacity, *radar.frame_shape), np.float32)
        self._lost, self._settling = np.zeros((2, capacity), bool)
        self._phase_deg = np.full(capacity, np.nan)
        self._sighting: Sighting | None = None
        self.t = self._filled = 0
        self._length = self._first_sample(1)

    def cut(self, samples: Samples, lost: int, block: Block) -> Iterator[tuple[Second, Flags]]:
        """Each second with its lost samples, valid until the next. `block` gives the labels."""
        if samples.dtype != self._samples.dtype:
            wide_enough = np.promote_types(self._samples.dtype, samples.dtype)
            if wide_enough.char in "gG":  # Long doubles, which no kernel takes.
                wide_enough = np.dtype(complex if wide_enough.kind == "c" else float)
            self._samples = self._samples.astype(wide_enough, copy=False)
        position = -lost
        while position < len(samples):
            is_lost, length = position < 0, self._length
            count = min(length - self._filled, -position if is_lost else len(samples) - position)
            span = slice(self._filled, self._filled + count)
            if not is_lost:
                self._samples[span] = samples[position : position + count]
                if block.sighting and (block.sighting.target or self._sighting is None):
                    self._sighting = block.sighting
            self._lost[span] = is_lost
            if self._radar.phase_shifter:
                self._phase_deg[span] = np.nan if block.phase_deg is None else block.phase_deg
                self._settling[span] = block.settling or is_lost
            position += count
            self._filled += count
            if self._filled == length:
                labels = self._phase_deg[:length], self._settling[:length], self._sighting
                second = Second(self._samples[:length], *labels)
                self.t, self._filled, self._sighting = self.t + 1, 0, None
                self._length = self._first_sample(self.t + 1) - self._first_sample(self.t)
                yield second, self._lost[:length]

    def _first_sample(self, time_s: int) -> int:
        return math.ceil(time_s * self._radar.rate_hz - 1e-6)
