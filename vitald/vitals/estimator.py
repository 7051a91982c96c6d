"""From one echo to evidence, second by second. It makes no claim of presence or status."""

from typing import NamedTuple

from vitald.options import Method
from vitald.reading import Beat
from vitald.vitals.beats import OLDEST_S, BeatLog
from vitald.vitals.chest import waveforms_of
from vitald.vitals.echo import HISTORY_S, Echo
from vitald.vitals.measure.beat_times import time_beats
from vitald.vitals.measure.depth import breath_depth_mm
from vitald.vitals.measure.measurer import FRAME_EVERY_S, Measurer, Measures
from vitald.vitals.measure.rhythm import RATE_WINDOW_S
from vitald.vitals.model import Inference, Model, weigh_intervals
from vitald.vitals.rates import Estimate, breath_estimate, confirmed, heart_estimate
from vitald.vitals.schedule import IDLE_S, Schedule
from vitald.vitals.waveforms import Waveforms

# The least signal that a rate is given from.
_SHORTEST_WINDOW_S = 14
# The least sample rate that shows the edges of a beat.
_EDGES_RATE_HZ = 32
# Depth is measured seldom, but at every frame until this much signal has made it precise.
_DEPTH_EVERY_S, _FILLED_S = 20, 30
# Beats are timed at every other frame, which gives most intervals two chances to be certain.
_BEATS_EVERY_S = 2 * FRAME_EVERY_S


class Vitals(NamedTuple):
    """What one second says of one echo. No limit has been applied to the rates."""

    person: float
    """The probability of a person, as the next two are of a movement and a pause in breathing."""
    moving: float
    paused: float
    heart: Estimate
    """By the chosen method."""
    breath: Estimate
    model_heart: Estimate
    """By the model, whatever the method. Two views of one body agree only in these."""
    model_breath: Estimate
    beats: tuple[Beat, ...] = ()
    """Of `heart`, in seconds from now. Each is listed once."""
    hrv_rmssd_ms: float | None = None
    hrv_sdnn_ms: float | None = None
    breath_depth_mm: float | None = None
    mixed: float = 0.0
    """The probability that the echo holds two bodies."""


class Estimator:
    def __init__(self, method: Method = "auto") -> None:
        self._method = method
        if method != "auto":
            # Imported only here, as its kernels take time and memory to load.
            from vitald.vitals.papers.estimators import paper_rates

            self._paper_rates = paper_rates
        self._measurer = Measurer()
        self._model = Model()
        self._log = BeatLog()
        self._variability: tuple[float | None, float | None] | None = None
        self._now_s = self._timed_s = 0
        self._schedule = Schedule()
        self._measures: Measures | None = None
        self._vitals: Vitals | None = None
        self._depth_mm: float | None = None
        self._depth_due_s = 0

    def step(self, echo: Echo, *, only_movement: bool = False) -> Vitals | None:
        """Call once a second. None until there is enough signal."""
        self._now_s += 1
        sure, vacant = self._schedule.heart_is_sure, self._schedule.every_s == IDLE_S
        every_s = IDLE_S if only_movement else self._schedule.every_s
        if (measures := self._measurer.step(echo, every_s, sure=sure, vacant=vacant)) is None:
            return None
        if measures is self._measures:
            return self._vitals
        self._measures, inference = measures, self._model.step(measures)
        if self._now_s > HISTORY_S:
            self._schedule.step(inference, measures.frame)
        if measures.frame and self._now_s - self._timed_s >= _BEATS_EVERY_S:
            self._variability = None
        if measures.frame or echo.duration_s < RATE_WINDOW_S + 1:
            self._rates = self._estimates(echo, measures, inference)
        heart, breath = self._rates[:2]
        resting = inference.person > 0.5 > inference.moving
        # The papers' methods give a rate with no confidence, and place no beats.
        timed = resting and heart.confidence
        beats = self._beats(measures, inference) if timed else ((), None, None)
        depth_mm = self._depth(measures, breath.rate if resting else None)
        self._vitals = Vitals(*inference[:3], *self._rates, *beats, depth_mm, inference.mixed)
        return self._vitals

    def waveforms(self, track: int) -> Waveforms:
        return waveforms_of(track, self._measures.motion if self._measures else None)

    def _estimates(
        self, echo: Echo, measures: Measures, inference: Inference
    ) -> tuple[Estimate, Estimate, Estimate, Estimate]:
        """Of the heart and the breath: by the chosen method, and then by the model."""
        short = echo.duration_s < RATE_WINDOW_S
        heart = heart_estimate(inference, scant=short)
        breath = breath_estimate(inference, scant=short)
        if echo.duration_s < _SHORTEST_WINDOW_S - 0.5:
            heart = breath = Estimate(doubt="too little signal so far")
        blurred = heart.rate and echo.rate_hz < _EDGES_RATE_HZ
        chosen = heart_estimate(inference, scant=True) if blurred else heart, breath
        if self._method != "auto" and (heart.rate or breath.rate):
            breaths, beats = self._paper_rates(measures.motion, self._method)
            if self._method != "vmd":  # `fft` and `modwt` are yardsticks, so they go unchecked.
                return Estimate(beats), Estimate(breaths), heart, breath
            chosen = confirmed(beats, chosen[0], "heart"), confirmed(breaths, breath, "breathing")
        return *chosen, heart, breath

    def _beats(
        self, measures: Measures, inference: Inference
    ) -> tuple[tuple[Beat, ...], float | None, float | None]:
        beats: tuple[Beat, ...] = ()
        if (frame := measures.frame) and not self._variability:
            self._timed_s = self._now_s
            times = time_beats(frame.rhythms[inference.hearts[0].candidate])
            beats = self._log.add(self._now_s, weigh_intervals(times, OLDEST_S) if times else [])
            self._variability = self._log.variability_ms()
        return beats, *(self._variability or (None, None))

    def _depth(self, measures: Measures, rate: float | None) -> float | None:
        self._depth_due_s -= 1
        if rate is None:
            self._depth_mm, self._depth_due_s = None, 0
        elif self._depth_due_s <= 0 and measures.frame:
            motion = measures.motion
            self._depth_mm = breath_depth_mm(motion, rate, measures.frame.regularity)
            filled = motion.samples(motion.still_s) > _FILLED_S * motion.rate_hz
            self._depth_due_s = _DEPTH_EVERY_S if filled else 0
        return self._depth_mm
