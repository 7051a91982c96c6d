"""Follows one echo, and says what is known."""

from dataclasses import replace

from vitald.options import Options
from vitald.reading import Measurement, Status
from vitald.vitals import status
from vitald.vitals.echo import Echo
from vitald.vitals.estimator import Estimator
from vitald.vitals.rates import Estimate
from vitald.vitals.waveforms import Waveforms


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
        self._estimator = Estimator(options.method)
        self._person = 0.0
        self._moving = self._paused = False
        self._track = 0

    def step(self, echo: Echo) -> Measurement:
        """Call once a second. The times of beats are in seconds from now."""
        self._track = echo.track
        vitals = self._estimator.step(echo)
        if vitals is None:
            return Measurement(status=Status.STARTING if self.present is None else Status.ABSENT)
        self._person = status.lingering(self._person if self.proven else 0.0, vitals.person)
        self.present = status.next_presence(self.present, self._person)
        self._moving = status.next_moving(self._moving, vitals)
        self._paused = status.next_pause(self._paused, vitals)
        rates = [vitals.model_heart, vitals.model_breath, vitals.heart, vitals.breath]
        if vitals.person < (status.SURE if self.proven or rates[0].rate else status.CERTAIN):
            rates = 4 * [Estimate(doubt="not sure that this is a person")]
        self.proven = bool(self.present and (self.proven or rates[0].rate or rates[1].rate))
        self.judged, said = self._report(*rates[:2]), self._report(*rates[2:])
        if said.respiration_rate:
            said = replace(said, breath_depth_mm=vitals.breath_depth_mm)
        if said.heart_rate:
            variability = {"hrv_rmssd_ms": vitals.hrv_rmssd_ms, "hrv_sdnn_ms": vitals.hrv_sdnn_ms}
            said = Measurement(**vars(said) | variability | {"beats": vitals.beats})
        return replace(said, distance_m=echo.distance_m) if self.present else said

    def waveforms(self) -> Waveforms:
        return self._estimator.waveforms(self._track)

    def _report(self, heart: Estimate, breath: Estimate) -> Measurement:
        body = {"proven": self.proven, "moving": self._moving, "paused": self._paused}
        return status.report(self.present, heart, breath, self._options, **body)
