"""Everything that is measured of one echo, second by second."""

import math
from dataclasses import dataclass

import numpy as np

from vitald.dsp.arrays import Floats
from vitald.dsp.beat_statistics import beat_locking
from vitald.vitals.echo import Echo
from vitald.vitals.measure.breaths import Breath, SlowMotion, find_breaths
from vitald.vitals.measure.motion import Motion, demodulate
from vitald.vitals.measure.movement import Movement
from vitald.vitals.measure.pulse_traces import PulseTraces, pulse_traces
from vitald.vitals.measure.rhythm import Rhythm
from vitald.vitals.measure.rhythm_features import rhythm_features
from vitald.vitals.measure.rivals import Rivals
from vitald.vitals.measure.texture import texture

# Rates are means over 20 s and more, which hardly move in one.
LOOK_EVERY_S = 2
# The least signal that is measured at all, and the least that is searched after an upheaval.
_FIRST_S, _SHORTEST_WINDOW_S = 7, 12
# Breathing that repeats this well has lines sharp enough to be taken out from under the pulse.
_CLEAR_BREATHING = 0.55
# Weaker channels still help with breathing, but hold too little of the beat to pay their way.
_MOST_PULSE_CHANNELS = 2
# The orders of a breath that the leading rhythm is compared with.
_HALVES = np.array([1, 2, 4])


@dataclass(frozen=True)
class Candidates:
    rates: Floats
    """Per minute. A row for each candidate, and a column for each way of estimating its rate."""
    features: Floats


@dataclass(frozen=True)
class Look:
    """A search of the window for rhythms."""

    texture: Floats
    hearts: Candidates
    breaths: Candidates
    traces: PulseTraces
    rhythms: list[Rhythm]
    """Those behind `hearts`, valid until the next look."""
    breathing: list[Breath]


@dataclass(frozen=True)
class Measures:
    motion: Motion
    still_s: float
    """How far back the signal compares with the newest."""
    movement: Floats
    look: Look | None
    """In the first second, and then every `LOOK_EVERY_S`."""


class Measurer:
    def __init__(self) -> None:
        self._movement = Movement()
        self._rivals: Rivals | None = None
        self._seconds = 0

    def step(self, echo: Echo) -> Measures | None:
        """Call once a second. None until there is enough signal."""
        if echo.duration_s < _FIRST_S - 0.5:
            return None
        self._movement.step(echo)
        still_s = max(self._movement.calm_s, _SHORTEST_WINDOW_S)
        motion = demodulate(echo, self._movement.calm_s)
        look = None if self._seconds % LOOK_EVERY_S else self._look(motion, still_s)
        self._seconds += 1
        return Measures(motion, still_s, self._movement.features(motion), look)

    def _look(self, motion: Motion, still_s: float) -> Look:
        slow = SlowMotion(motion, still_s)
        breathing = find_breaths(slow)
        breath = breathing[0] if breathing else None
        clear = breath and breath.regularity > _CLEAR_BREATHING
        traces = pulse_traces(
            motion.centred[:_MOST_PULSE_CHANNELS, -motion.samples(still_s) :],
            motion.rate_hz,
            single_channel=motion.single_channel,
            breathing_hz=breath.rate / 60 if breath and clear else None,
        )
        self._rivals = self._rivals or Rivals(single_channel=motion.single_channel)
        rhythms = self._rivals.step(traces, LOOK_EVERY_S)
        tables = [rhythm.beats(traces) for rhythm in rhythms]
        best_odds = max([0, *(rhythm.log_odds for rhythm in rhythms)])
        hearts = [
            rhythm_features(rhythm, beats, best_odds, traces, breath)
            for rhythm, beats in zip(rhythms, tables, strict=True)
        ]
        leader = (rhythms[0], tables[0]) if rhythms else None
        breaths = [one.features + _beside_pulse(one, leader, traces) for one in breathing]
        return Look(
            texture=texture(motion, slow, still_s),
            hearts=Candidates(np.array([[rhythm.rate] for rhythm in rhythms]), np.array(hearts)),
            breaths=Candidates(np.array([one.rates for one in breathing]), np.array(breaths)),
            traces=traces,
            rhythms=rhythms,
            breathing=breathing,
        )


def _beside_pulse(
    breath: Breath, leader: tuple[Rhythm, Floats] | None, traces: PulseTraces
) -> list[float]:
    """How the leading rhythm follows a breath. On one channel it turns over once in each."""
    if leader is None:
        return [0.0] * 14
    (rhythm, beats), now = leader, float(len(traces.trust))
    locking = beat_locking(beats, now, traces.rate_hz, breath.starts_s, breath.rate / 60, _HALVES)
    return [*locking.tolist(), math.asinh(rhythm.log_odds), math.log(rhythm.rate / breath.rate)]
