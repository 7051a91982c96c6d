"""Follows one candidate: is it a person, and what are their rates?"""

from dataclasses import replace

import numpy as np

from vitald.dsp.smooth import smooth
from vitald.options import Options
from vitald.reading import Measurement, Status
from vitald.vitals.depth import breath_depth_mm
from vitald.vitals.echo import Echo
from vitald.vitals.folding import unfolded
from vitald.vitals.heart import Pulse
from vitald.vitals.impostors import moves_like_a_body
from vitald.vitals.motion import Motion, demodulate
from vitald.vitals.movement import MovementDetector
from vitald.vitals.pause import PAUSE_S, PauseDetector
from vitald.vitals.presence import Presence
from vitald.vitals.proof import Evidence, LifeProof
from vitald.vitals.pulse_listener import PulseListener
from vitald.vitals.pulse_traces import common_part
from vitald.vitals.report import Estimate, heart_estimate, report, respiration_estimate
from vitald.vitals.respiration import Breathing, find_breathing
from vitald.vitals.timeline import SHORTEST_WINDOW_S, Timeline
from vitald.vitals.waveforms import Waveforms

_WAVEFORM_S = 30.0
# The pulse that is shown lies between running means of these widths: breath below, noise above.
_SHOWN_BREATH_S, _SHOWN_NOISE_S = 0.15, 0.03
_DEPTH_EVERY_S = 10


class Watcher:
    def __init__(self, options: Options) -> None:
        self._options = options
        if options.method != "auto":
            # Imported only here, as its kernels take time and memory to load.
            from vitald.vitals.papers.estimators import paper_rates

            self._paper_rates = paper_rates
        self._timeline = Timeline()
        self._movement = MovementDetector()
        self._pause = PauseDetector()
        self._proof = LifeProof()
        self._presence = Presence()
        self._listener = PulseListener()
        self._motion: Motion | None = None
        self._kept_breathing: Breathing | None = None
        self._track = 0
        self._depth_mm: float | None = None
        self._depth_due_s = 0

    @property
    def present(self) -> bool | None:
        """None while it is too early to tell."""
        return self._presence.present

    @property
    def proven(self) -> bool:
        """Whether presence rests on a pulse or on breathing, and not on movement alone."""
        return self._presence.proven

    def step(self, echo: Echo) -> Measurement:
        """Call once a second."""
        self._track = echo.track
        window_s = echo.samples.shape[1] / echo.rate_hz
        if window_s < 2:
            return Measurement(status=Status.STARTING)
        timeline = self._timeline
        moving = self._movement.step(echo, quiet=bool(self._pause.quiet_s))
        timeline.tick(
            moving=moving,
            violent=self._movement.violent,
            known=self.proven or bool(self._listener.pulse),
        )
        if not self.proven:
            timeline.settled(self._movement.calm_s())
        self._motion = motion = demodulate(echo, max(timeline.posture_s, PAUSE_S))
        settled = min(window_s, timeline.breathing_s) >= SHORTEST_WINDOW_S
        if not settled:
            self._kept_breathing = None
        breathing = self._find_breathing(motion) if settled else None
        self._pause.step(motion, breathing, timeline, known=self.proven)
        if self._pause.quiet_s:
            breathing = None
            timeline.quiet(self._pause.quiet_s, after_breathing=self._pause.breathed)
        quiet = bool(self._pause.quiet_s)
        pulse = self._listener.step(motion, breathing, timeline, known=self.proven, quiet=quiet)
        doubtful = (breathing or pulse) and not quiet
        if doubtful and not moves_like_a_body(motion, timeline.posture_s, breathing, pulse):
            breathing = pulse = None
        paused = self._pause.is_pause(motion, beating=pulse is not None)
        evidence = self._proof.step(motion, breathing, pulse, settled=settled)
        if paused:
            evidence = max(evidence, Evidence.SIGN)
        self._presence.step(evidence, timeline, stirring=not quiet)
        at_rest = not (timeline.moving_s or quiet)
        self._movement.note(ordinary=at_rest or not self.proven)
        measurement = self._measure(motion, breathing, pulse, settled=settled, paused=paused)
        return replace(measurement, distance_m=echo.distance_m) if self.present else measurement

    def waveforms(self) -> Waveforms:
        motion = self._motion
        if motion is None:
            return Waveforms(self._track, 1.0, np.zeros(0), np.zeros(0))
        path = common_part(motion.paths[:, -motion.samples(_WAVEFORM_S) :])
        quick = path - smooth(path, _SHOWN_BREATH_S * motion.rate_hz)
        pulse = smooth(quick, _SHOWN_NOISE_S * motion.rate_hz)
        return Waveforms(self._track, motion.rate_hz, path - path.mean(), pulse)

    def _find_breathing(self, motion: Motion) -> Breathing | None:
        """Clear breathing hardly changes in a second, so each finding of it serves twice."""
        if (kept := self._kept_breathing) is not None:
            self._kept_breathing = None
            return kept
        pulse_rate = self._listener.pulse.rate if self._listener.pulse else None
        found = find_breathing(motion, self._timeline.breathing_s, pulse_rate)
        self._kept_breathing = found if self.proven and found and found.clear else None
        return found

    def _measure(
        self,
        motion: Motion,
        breathing: Breathing | None,
        pulse: Pulse | None,
        *,
        settled: bool,
        paused: bool,
    ) -> Measurement:
        if self.present is False:
            stirs = pulse or (breathing and breathing.clear)
            reason = "something moves, but not clearly a person" if stirs else None
            return Measurement(status=Status.ABSENT, reason=reason)
        if self.present and (self._timeline.moving_s > 1 or self._movement.violent):
            return Measurement(status=Status.MOVING, reason="the body is moving")
        if not self.proven:
            return Measurement(status=Status.STARTING, reason="waiting for breaths and beats")
        if not self._presence.vouched:
            breathing = None
        if breathing and motion.single_channel:
            breathing = unfolded(breathing, pulse)
        heart, respiration = heart_estimate(pulse), respiration_estimate(breathing)
        if not self._presence.confirmed:
            return Measurement(status=Status.POOR_SIGNAL, reason="waiting after a movement")
        if not settled:
            respiration = Estimate(doubt="waiting for a few steady breaths")
        if self._options.method != "auto" and settled and not self._pause.quiet_s:
            rates = self._paper_rates(motion, self._timeline.breathing_s, self._options)
            respiration, heart = (
                Estimate(rate, doubt=None if rate else f"no {name} mode")
                for rate, name in zip(rates, ("breathing", "heart"), strict=True)
            )
        elif self._options.method != "auto":
            heart = Estimate()
        return report(
            heart, respiration, self._depth(motion, breathing), self._options, paused=paused
        )

    def _depth(self, motion: Motion, breathing: Breathing | None) -> float | None:
        self._depth_due_s -= 1
        if not (breathing and breathing.clear):
            self._depth_mm, self._depth_due_s = None, 0
        elif self._depth_due_s <= 0:
            self._depth_mm = breath_depth_mm(motion, breathing, self._timeline.breathing_s)
            self._depth_due_s = _DEPTH_EVERY_S
        return self._depth_mm
