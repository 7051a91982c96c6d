"""A CW radar with a phase shifter: cuts the stream into dwells, going by the labels alone."""

import math
from collections import deque
from itertools import pairwise

import numpy as np

from drivers.base import Samples
from drivers.radar import Radar
from vitald.intake.checks import LONGEST_BRIDGE_S
from vitald.radars.base import Second
from vitald.radars.cw.front_end import CwFrontEnd
from vitald.radars.phase_sweep.dwell import Dwell
from vitald.vitals.echo import Echo

# Holds the fastest breath and its second harmonic.
_SLOW_RATE_HZ = 5.0
# Too short to tell a breath from the step in the offset that each setting brings.
_SHORTEST_DWELL_S = 3.0
_DWELLS_KEPT = 32


class PhaseSweepFrontEnd:
    def __init__(self, radar: Radar) -> None:
        self._radar = radar
        self._position = 0
        self._finished: deque[Dwell] = deque(maxlen=_DWELLS_KEPT)
        self._last_sample: Samples = np.empty(0)
        self._end = 0
        self.phase_deg = math.nan
        """The setting of the latest settled sample."""
        self.began_s = 0.0
        """When the shifter settled there."""
        self.steady = CwFrontEnd(radar)
        self.echo: Echo | None = None
        """The samples since then, from `steady`."""

    @property
    def now_s(self) -> float:
        return self._position / self._radar.rate_hz

    @property
    def held_s(self) -> float:
        return self._end / self._radar.rate_hz - self.began_s

    @property
    def settling_s(self) -> float:
        """How long ago the latest settled sample was."""
        return (self._position - self._end) / self._radar.rate_hz

    def step(self, second: Second) -> None:
        count = len(second.samples)
        phases_deg, settling = second.phase_deg, second.settling
        assert phases_deg is not None and settling is not None
        labels = np.nan_to_num(phases_deg, nan=np.inf)
        changes = np.flatnonzero((labels[1:] != labels[:-1]) | (settling[1:] != settling[:-1]))
        for start, end in pairwise([0, *(changes + 1).tolist(), count]):
            if not settling[start]:
                self._add(second.samples[start:end], self._position + start, phases_deg[start])
        self._position += count

    def dwells(self, since_s: float) -> list[Dwell]:
        """Oldest first, up to and with the one under way."""
        dwells = (dwell.since(since_s) for dwell in (*self._finished, *self._current()))
        return [dwell for dwell in dwells if dwell.length_s >= _SHORTEST_DWELL_S]

    def _add(self, samples: Samples, start: int, phase_deg: float) -> None:
        skipped = start - self._end
        end = start + len(samples)
        same = np.array_equal(phase_deg, self.phase_deg, equal_nan=True)
        if not (self.echo and same and skipped <= LONGEST_BRIDGE_S * self._radar.rate_hz):
            self._finished.extend(self._current())
            self.steady = CwFrontEnd(self._radar)
            self.phase_deg, self.began_s = float(phase_deg), start / self._radar.rate_hz
        elif skipped:
            # Lost samples are labelled as settling. A few of them need not end a dwell.
            bridge = np.linspace(self._last_sample, samples[0], skipped + 2)[1:-1]
            samples = np.vstack((bridge, samples))
        self._last_sample, self._end = samples[-1].copy(), end
        self.echo = self.steady.feed(samples)

    def _current(self) -> list[Dwell]:
        if not self.echo or self.echo.samples.shape[1] < _SHORTEST_DWELL_S * self.echo.rate_hz:
            return []
        signal, rate_hz = self.echo.samples[0].real, self.echo.rate_hz
        factor = max(1, int(rate_hz / _SLOW_RATE_HZ))
        taps = np.hanning(2 * factor + 1)
        slow = np.convolve(signal, taps / taps.sum(), "valid")[::-factor][::-1]
        times_s = self.began_s + self.held_s - np.arange(len(slow), 0, -1) * factor / rate_hz
        return [Dwell(self.phase_deg, self.began_s, times_s, slow)]
