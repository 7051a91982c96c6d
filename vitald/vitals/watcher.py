"""Follows one echo: measures it, has it judged, and says what is known."""

from typing import Any

import numpy as np

from vitald.dsp.principal import common_part
from vitald.dsp.smooth import smooth
from vitald.options import Options
from vitald.reading import Beat, Measurement, Status
from vitald.vitals import status
from vitald.vitals.beats import OLDEST_S, BeatLog
from vitald.vitals.echo import Echo
from vitald.vitals.judge.judge import Judge, Judgement, judge_intervals
from vitald.vitals.measure.beat_times import time_beats
from vitald.vitals.measure.depth import breath_depth_mm
from vitald.vitals.measure.measurer import LOOK_EVERY_S, Measurer, Measures
from vitald.vitals.measure.motion import Motion
from vitald.vitals.measure.rhythm import RATE_WINDOW_S
from vitald.vitals.status import Estimate
from vitald.vitals.waveforms import Waveforms

# The least signal that a rate is published from.
_SHORTEST_WINDOW_S = 14
# Depth is measured seldom, but at every look until this much signal has made it precise.
_DEPTH_EVERY_S, _FILLED_S = 20, 30
# Beats are timed at every other look, which gives most intervals two chances to be certain.
_BEATS_EVERY_S = 2 * LOOK_EVERY_S
_WAVEFORM_S = 30.0
# The pulse that is shown lies between running means of these widths: breath below, noise above.
_SHOWN_BREATH_S, _SHOWN_NOISE_S = 0.15, 0.03


class Watcher:
    def __init__(self, options: Options, *, present: bool | None = None) -> None:
        """`present` is what is known of this place so far."""
        self.present = present
        """None while it is not known."""
        self.proven = False
        """Whether presence rests on a pulse or on breathing, and not on movement alone."""
        self.judged = Measurement(status=Status.STARTING)
        """With the judge's own rates, whichever method's are published."""
        self._options = options
        if options.method != "auto":
            # Imported only here, as its kernels take time and memory to load.
            from vitald.vitals.papers.estimators import paper_rates

            self._paper_rates = paper_rates
        self._measurer = Measurer()
        self._judge = Judge()
        self._log = BeatLog()
        self._variability: dict[str, float | None] = {}
        self._person = 0.0
        self._moving = self._paused = False
        self._now_s = self._timed_s = 0
        self._track = 0
        self._motion: Motion | None = None
        self._depth_mm: float | None = None
        self._depth_due_s = 0

    def step(self, echo: Echo) -> Measurement:
        """Call once a second. The times of beats are in seconds from now."""
        self._track, self._now_s = echo.track, self._now_s + 1
        measures = self._measurer.step(echo)
        if measures is None:
            return Measurement(status=Status.STARTING if self.present is None else Status.ABSENT)
        self._motion = measures.motion
        if measures.look and self._now_s - self._timed_s >= _BEATS_EVERY_S:
            self._variability = {}
        judgement = self._judge.step(measures)
        self._person = status.lingering(self._person if self.proven else 0.0, judgement.person)
        self.present = status.next_presence(self.present, self._person)
        self._moving = status.next_moving(self._moving, judgement)
        self._paused = status.next_pause(self._paused, judgement)
        heart = status.heart_estimate(judgement, early=echo.duration_s < RATE_WINDOW_S)
        breath = status.breath_estimate(judgement)
        least = status.SURE if self.proven or heart.rate else status.CERTAIN
        if judgement.person < least or echo.duration_s < _SHORTEST_WINDOW_S - 0.5:
            heart, breath = Estimate(), Estimate(doubt="not sure that this is a person")
        self.proven = bool(self.present and (self.proven or heart.rate or breath.rate))
        said = self.judged = self._report(breath, heart)
        if self._options.method != "auto" and (heart.rate or breath.rate):
            said = self._report(*self._by_paper(measures, breath, heart))
        if not self.present:
            return said
        depth_mm = self._depth(measures, said.respiration_rate)
        # The papers' methods give a rate with no confidence, and place no beats.
        beats = self._beats(measures, judgement) if said.heart_confidence else {}
        added = {"distance_m": echo.distance_m, "breath_depth_mm": depth_mm, **beats}
        return Measurement(**vars(said) | added)

    def waveforms(self) -> Waveforms:
        motion = self._motion
        if motion is None:
            return Waveforms(self._track, 1.0, np.zeros(0), np.zeros(0))
        paths = motion.paths[:, -motion.samples(_WAVEFORM_S) :].copy()
        path = common_part(paths, paths, True)
        quick = path - smooth(path, _SHOWN_BREATH_S * motion.rate_hz)
        pulse = smooth(quick, _SHOWN_NOISE_S * motion.rate_hz)
        return Waveforms(self._track, motion.rate_hz, path - path.mean(), pulse)

    def _report(self, breath: Estimate, heart: Estimate) -> Measurement:
        body = {"proven": self.proven, "moving": self._moving, "paused": self._paused}
        return status.report(self.present, heart, breath, self._options, **body)

    def _by_paper(self, measures: Measures, *judged: Estimate) -> list[Estimate]:
        """Of the breath and the heart. `fft` and `modwt` are yardsticks, so they go unchecked."""
        rates = self._paper_rates(measures.motion, measures.still_s, self._options.method)
        if self._options.method == "vmd":
            return list(map(status.confirmed, rates, judged, ("breathing", "heart")))
        return list(map(Estimate, rates))

    def _beats(self, measures: Measures, judgement: Judgement) -> dict[str, Any]:
        beats: tuple[Beat, ...] = ()
        if (look := measures.look) and not self._variability:
            self._timed_s = self._now_s
            times = time_beats(look.rhythms[judgement.hearts[0].candidate], look.traces)
            beats = self._log.add(self._now_s, judge_intervals(times, OLDEST_S) if times else [])
            rmssd_ms, sdnn_ms = self._log.variability_ms()
            self._variability = {"hrv_rmssd_ms": rmssd_ms, "hrv_sdnn_ms": sdnn_ms}
        return {"beats": beats, **self._variability}

    def _depth(self, measures: Measures, rate: float | None) -> float | None:
        self._depth_due_s -= 1
        if rate is None:
            self._depth_mm, self._depth_due_s = None, 0
        elif self._depth_due_s <= 0 and measures.look:
            regularity = measures.look.regularity
            self._depth_mm = breath_depth_mm(measures.motion, rate, regularity, measures.still_s)
            filled = measures.motion.samples(measures.still_s) > _FILLED_S * measures.motion.rate_hz
            self._depth_due_s = _DEPTH_EVERY_S if filled else 0
        return self._depth_mm
