"""Everything that is measured of one echo, second by second."""

from typing import NamedTuple

import numpy as np

from vitald.dsp.arrays import Floats
from vitald.vitals.echo import Echo
from vitald.vitals.measure.beat_times import IntervalFeatures
from vitald.vitals.measure.breath_features import BreathFeatures, describe_breaths
from vitald.vitals.measure.breaths import find_breaths
from vitald.vitals.measure.memory import RateMemory
from vitald.vitals.measure.motion import Motion, demodulate
from vitald.vitals.measure.movement import Movement, MovementFeatures
from vitald.vitals.measure.pulse_traces import pulse_traces
from vitald.vitals.measure.rhythm import Rhythm
from vitald.vitals.measure.rhythm_features import HeartFeatures, describe_rhythms
from vitald.vitals.measure.rhythm_search import RhythmSearch, votes
from vitald.vitals.measure.slow_motion import SlowMotion
from vitald.vitals.measure.window import WindowFeatures, describe_window

FEATURES = {
    "movement": MovementFeatures._fields,
    "window": WindowFeatures._fields,
    "heart": HeartFeatures._fields,
    "breath": BreathFeatures._fields,
    "interval": IntervalFeatures._fields,
}
FEATURE_NAMES = [f"{group}.{name}" for group, names in FEATURES.items() for name in names]
# Rates are means over 20 s and more, which hardly move in one.
FRAME_EVERY_S = 2
# The least signal that is measured at all.
FIRST_S = 7
# The model needs these seconds to take in what a frame has found.
_TAKEN_IN_S = 2
# Breathing that repeats this well has lines sharp enough to be taken out from under the pulse.
_CLEAR_BREATHING = 0.55


class Candidates(NamedTuple):
    rates: Floats
    """Per minute. A row for each candidate, and a column for each way of estimating its rate."""
    features: Floats


class Frame(NamedTuple):
    """An analysis frame: one search of the window for rhythms."""

    window: Floats
    hearts: Candidates
    breaths: Candidates
    rhythms: list[Rhythm]
    """Those behind `hearts`."""
    regularity: float
    """The highest correlation of each breath with the one before."""


class Measures(NamedTuple):
    motion: Motion
    movement: Floats
    frame: Frame | None


class Measurer:
    def __init__(self) -> None:
        self._movement = Movement()
        self._heart_memory, self._breath_memory = RateMemory(), RateMemory()
        self._search = RhythmSearch(self._heart_memory)
        self._unsearched_s = 0
        self._measures: Measures | None = None

    def step(
        self, echo: Echo, every_s: int = FRAME_EVERY_S, *, sure: bool = False, vacant: bool = False
    ) -> Measures | None:
        """Call once a second. None until there is enough signal, and then a frame at once.

        Frames come `every_s`, and search less if the heart is `sure`. In a `vacant` place, a second
        in which nothing stirs may get the measures before it.
        """
        if echo.duration_s < FIRST_S - 0.5:
            return None
        self._movement.step(echo)
        self._unsearched_s += 1
        waiting = _TAKEN_IN_S < self._unsearched_s < every_s
        if vacant and waiting and not self._movement.stirs():
            return self._measures
        motion, frame = demodulate(echo, self._movement.calm_s), None
        if not self._measures or self._unsearched_s >= every_s:
            frame = self._frame(motion, sure=sure or every_s > FRAME_EVERY_S)
            self._unsearched_s = 0
        self._measures = Measures(motion, self._movement.describe(motion), frame)
        return self._measures

    def _frame(self, motion: Motion, *, sure: bool) -> Frame:
        slow = SlowMotion(motion)
        found = find_breaths(slow, self._breath_memory.usual_rate)
        remembered = self._breath_memory.step(60 * slow.rate_hz / found.periods, found.votes)
        views = found.similarities, found.woven, found.spectra, slow.waves
        breath_rates, breath_features, starts_s = describe_breaths(
            found.periods, *views, slow.rate_hz, remembered
        )
        breath_rate = breath_rates.item(0) if len(breath_rates) else 0.0
        clear = breath_rate and found.regularities[0] > _CLEAR_BREATHING

        traces = pulse_traces(motion, breath_rate / 60 if clear else 0.0)
        rhythms = self._search.step(traces, self._unsearched_s, sure=sure)
        shares = votes(rhythms)
        remembered = self._heart_memory.step(np.array([one.rate for one in rhythms]), shares)
        known = self._search.second, shares, remembered, breath_rate, starts_s
        return Frame(
            window=describe_window(motion, slow),
            hearts=Candidates(*describe_rhythms(rhythms, *known)),
            breaths=Candidates(breath_rates, breath_features),
            rhythms=rhythms,
            regularity=max([0.0, *found.regularities.tolist()]),
        )
