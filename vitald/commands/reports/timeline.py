"""What the figure of a recording shows, thinned as it grows so that memory stays bounded."""

from itertools import accumulate
from typing import TYPE_CHECKING

import numpy as np

from vitald.dsp.arrays import Floats
from vitald.reading import Reading, Status
from vitald.summary.finder import Finder
from vitald.summary.stays import Stay, StayRules

if TYPE_CHECKING:
    from vitald.monitor import Monitor

_MOTION_RATE_HZ = 10
# About two slots to a pixel.
_SLOTS = 4096
# Slow enough to keep the shape of a breath, and quick enough to take out a drift.
_RECENTRING_S = 4


class Slots:
    """The lowest, highest and mean of some values in each slot of time.

    When time outgrows the slots, neighbours are merged and each slot spans twice as long.
    """

    def __init__(self, width: int, slot_s: float) -> None:
        self.slot_s = slot_s
        self.low = np.full((_SLOTS, width), np.nan)
        self.high = self.low.copy()
        self._sum = np.zeros((_SLOTS, width))
        self._count = self._sum.copy()

    def add(self, times_s: Floats, values: Floats) -> None:
        """`values` has a row for each time, with NaN for what is not known."""
        while times_s[-1] >= _SLOTS * self.slot_s:
            self._merge()
        slots = (times_s / self.slot_s).astype(int)
        np.fmin.at(self.low, slots, values)
        np.fmax.at(self.high, slots, values)
        np.add.at(self._sum, slots, np.nan_to_num(values))
        np.add.at(self._count, slots, np.isfinite(values))

    @property
    def times_s(self) -> Floats:
        return (np.arange(_SLOTS) + 0.5) * self.slot_s

    @property
    def mean(self) -> Floats:
        return self._sum / np.where(self._count > 0, self._count, np.nan)

    def _merge(self) -> None:
        self.slot_s *= 2
        for table, combine, blank in (
            (self.low, np.fmin, np.nan),
            (self.high, np.fmax, np.nan),
            (self._sum, np.add, 0),
            (self._count, np.add, 0),
        ):
            table[: _SLOTS // 2] = combine(table[0::2], table[1::2])
            table[_SLOTS // 2 :] = blank


class Timeline:
    def __init__(self, rules: StayRules | None = None) -> None:
        self.seconds = 0
        self.motion = Slots(1, 1 / _MOTION_RATE_HZ)
        """The main subject's breathing."""
        self.statuses = Slots(len(Status), 1)
        self.variability = Slots(1, 1)
        """The main subject's RMSSD."""
        self.people: list[Slots] = []
        """Heart rate, its confidence, respiration rate and its confidence; the main one first."""
        self._steps: Floats | None = None
        self._level = 0.0
        self._finder = Finder(rules or StayRules())
        self._longest: Stay | None = None

    @property
    def longest_stay(self) -> Stay | None:
        self._longest = _longer(self._longest, *self._finder.finish())
        return self._longest

    def add(self, reading: Reading) -> None:
        self.seconds = reading.t
        self._longest = _longer(self._longest, *self._finder.step(reading))
        middle_s = np.array([reading.t - 0.5])
        if reading.hrv_rmssd_ms is not None:
            self.variability.add(middle_s, np.array([[reading.hrv_rmssd_ms]]))
        self.statuses.add(middle_s, np.array([[reading.status == s for s in Status]], float))
        for rank, one in enumerate(reading.subjects):
            if rank == len(self.people):
                self.people.append(Slots(4, 1))
            heart = (one.heart_rate, one.heart_confidence)
            breath = (one.respiration_rate, one.respiration_confidence)
            self.people[rank].add(middle_s, np.array([[*heart, *breath]], float))

    def watch(self, monitor: "Monitor", reading: Reading) -> None:
        """Join the newest part of the monitor's waveform on to what is already there."""
        main = reading.subjects[0].id if reading.subjects else None
        waves = next((one for one in monitor.view().waveforms if one.subject_id == main), None)
        count = int(len(waves.breathing) / waves.rate_hz * _MOTION_RATE_HZ) if waves else 0
        if waves is None or count < 2 * _MOTION_RATE_HZ:
            self._steps = None
            return
        ages_s = np.arange(count)[::-1] / _MOTION_RATE_HZ
        places = len(waves.breathing) - 1 - ages_s * waves.rate_hz
        # Each window has a level and a sign of its own, so its steps are what can be joined.
        steps = np.diff(np.interp(places, np.arange(len(waves.breathing)), waves.breathing))
        if self._steps is None:
            fresh, self._level = min(len(steps), reading.t * _MOTION_RATE_HZ), 0.0
        else:
            fresh, older = _MOTION_RATE_HZ, steps[:-_MOTION_RATE_HZ]
            shared = min(len(self._steps), len(older))
            if np.sign(self._steps[-shared:]) @ np.sign(older[-shared:]) < 0:
                steps = -steps
        leak = 1 - 1 / (_RECENTRING_S * _MOTION_RATE_HZ)
        levels = list(
            accumulate(steps[-fresh:], lambda y, step: leak * y + step, initial=self._level)
        )
        self._steps, self._level = steps, 0.0 if reading.status == Status.MOVING else levels[-1]
        middles_s = reading.t - ages_s[-fresh:] - 0.5 / _MOTION_RATE_HZ
        self.motion.add(middles_s, np.array(levels[1:])[:, None])


def _longer(*stays: Stay | None) -> Stay | None:
    return max(filter(None, stays), key=lambda stay: stay.present_s, default=None)
