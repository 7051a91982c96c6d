"""Everything that is measured of one echo, second by second."""

from typing import NamedTuple

from vitald.dsp.arrays import Floats
from vitald.vitals.echo import Echo
from vitald.vitals.measure.breaths import find_breaths
from vitald.vitals.measure.memory import RateMemory
from vitald.vitals.measure.motion import Motion, demodulate
from vitald.vitals.measure.movement import Movement
from vitald.vitals.measure.pulse_traces import PulseTraces, pulse_traces
from vitald.vitals.measure.rhythm import Rhythm
from vitald.vitals.measure.rhythm_features import describe_rhythms
from vitald.vitals.measure.rivals import Rivals, votes
from vitald.vitals.measure.slow_motion import SlowMotion
from vitald.vitals.measure.texture import texture

# Rates are means over 20 s and more, which hardly move in one.
LOOK_EVERY_S = 2
# The least signal that is measured at all, and the least that is searched after an upheaval.
_FIRST_S, _SHORTEST_WINDOW_S = 7, 12
# Breathing that repeats this well has lines sharp enough to be taken out from under the pulse.
_CLEAR_BREATHING = 0.55


class Candidates(NamedTuple):
    rates: Floats
    """Per minute. A row for each candidate, and a column for each way of estimating its rate."""
    features: Floats


class Look(NamedTuple):
    """A search of the window for rhythms."""

    texture: Floats
    hearts: Candidates
    breaths: Candidates
    traces: PulseTraces
    rhythms: list[Rhythm]
    """Those behind `hearts`."""
    regularity: float
    """The highest correlation of each breath with the one before."""


class Measures(NamedTuple):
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
        self._heart_memory, self._breath_memory = RateMemory(), RateMemory()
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
        breaths = find_breaths(slow, self._breath_memory.usual_rate)
        regularities = breaths.regularities
        clear = regularities and regularities[0] > _CLEAR_BREATHING
        traces = pulse_traces(motion, still_s, breaths.rates.item(0) / 60 if clear else 0.0)
        self._rivals = self._rivals or Rivals(
            self._heart_memory, single_channel=motion.single_channel
        )
        rhythms = self._rivals.step(traces, LOOK_EVERY_S)
        shares = votes(rhythms)
        rates, features = describe_rhythms(rhythms, shares, traces, breaths)
        self._heart_memory.step(rates, shares, features)
        self._breath_memory.step(breaths.rates, breaths.votes, breaths.features)
        return Look(
            texture=texture(motion, slow, still_s),
            hearts=Candidates(rates, features),
            breaths=Candidates(breaths.rates, breaths.features),
            traces=traces,
            rhythms=rhythms,
            regularity=max([0.0, *regularities]),
        )
