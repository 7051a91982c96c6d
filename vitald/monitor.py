"""Samples in, one reading a second out. No I/O and no clock."""

import math
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from drivers.base import Block, Samples
from drivers.radar import Radar
from vitald.intake.checks import Intake, Verdict
from vitald.intake.seconds import RawSecond, SecondCutter
from vitald.options import Options
from vitald.radars.base import Finding, Second
from vitald.radars.company import Company
from vitald.radars.suitability import check_options
from vitald.radars.table import make_chain
from vitald.radars.view import View
from vitald.reading import Beat, Measurement, Reading, Status, Subject

_DECIMALS = {
    **dict.fromkeys(("heart_rate", "respiration_rate", "hrv_rmssd_ms", "hrv_sdnn_ms"), 1),
    **dict.fromkeys(("heart_confidence", "respiration_confidence"), 2),
    **dict.fromkeys(("breath_depth_mm", "distance_m"), 2),
}
# Each lost second gets a reading, so a counter that ran backwards must not ask for years.
_LONGEST_LOSS_DAYS = 31
_CLIPPED = "the input is clipped: lower the gain or move the radar back"


class Monitor:
    """Turns one radar's samples into readings.

    A reading uses no sample after its second, and does not depend on how the samples were cut
    into blocks. Use a monitor from one thread at a time.
    """

    def __init__(self, radar: Radar, options: Options | None = None) -> None:
        self.radar = radar
        self.options = options or Options()
        check_options(self.options, radar)
        self._cutter = SecondCutter(radar)
        self._intake = Intake(radar)
        self._chain = make_chain(radar, self.options)
        self._chain_is_fresh = True
        self._company = Company(self.options, self.options.most_people(radar))
        self._requested_deg: float | None = None

    def feed(self, samples: ArrayLike, lost_before: int = 0) -> list[Reading]:
        """Take the next samples and return the readings of the seconds that they complete.

        `samples` has the shape `(n, *radar.frame_shape)`. CW samples may also be one-dimensional:
        real for one channel, or complex for I and Q. `lost_before` counts the samples that went
        missing just before these.
        """
        return self.feed_block(Block(np.asarray(samples), 0, lost_before))

    def feed_block(self, block: Block) -> list[Reading]:
        """As `feed`, for a driver's block."""
        lost = self._counted(block.lost_before)
        samples = self._shaped(block.samples)
        seconds = self._cutter.cut(samples, lost, block.phase_deg, block.settling, block.sighting)
        return [self._read(second) for second in seconds]

    def take_phase_request(self) -> float | None:
        """The setting in degrees that is wanted of the phase shifter, or None if unchanged."""
        wanted_deg = self._chain.phase_request_deg
        if wanted_deg == self._requested_deg:
            return None
        self._requested_deg = wanted_deg
        return wanted_deg

    def view(self) -> View:
        """Waveforms and the radar's own picture, as of the latest reading."""
        view = self._chain.view()
        waveforms = tuple(
            replace(waveform, subject_id=self._company.ids[waveform.subject_id])
            for waveform in view.waveforms
            if waveform.subject_id in self._company.ids
        )
        return replace(view, waveforms=waveforms)

    def _counted(self, lost: object) -> int:
        if not isinstance(lost, Real) or not float(lost).is_integer() or float(lost) < 0:
            raise ValueError(f"lost_before is {lost!r}; expected a whole number, not negative")
        if float(lost) > _LONGEST_LOSS_DAYS * 86400 * self.radar.rate_hz:
            raise ValueError(f"lost_before is {lost}, which is over {_LONGEST_LOSS_DAYS} days")
        return int(float(lost))

    def _shaped(self, samples: Samples) -> Samples:
        if samples.shape == (0,):
            return np.empty((0, *self.radar.frame_shape), np.float32)
        if samples.dtype.kind not in "iufc":
            raise ValueError(f"samples must be numbers, not {samples.dtype}")
        if self.radar.kind == "iq":
            if samples.dtype.kind == "c":
                samples = np.column_stack((samples.real, samples.imag))
            elif samples.ndim == 1:
                samples = samples[:, None]
        if samples.shape[1:] != self.radar.frame_shape or samples.ndim < 2:
            expected = ", ".join(str(size) for size in ("n", *self.radar.frame_shape))
            raise ValueError(f"samples have the shape {samples.shape}; expected ({expected})")
        return samples

    def _read(self, raw: RawSecond) -> Reading:
        verdict = self._intake.check(raw)
        findings: list[Finding] = []
        if verdict.usable:
            labels = (raw.phase_deg, raw.settling) if self.radar.phase_shifter else (None, None)
            findings = self._chain.step(Second(raw.samples, labels[0], labels[1], raw.sighting))
        elif not self._chain_is_fresh:
            self._chain = make_chain(self.radar, self.options)
            self._company.forget()
        self._chain_is_fresh = not verdict.usable

        if verdict.patchy or verdict.problem:
            findings = [self._unless_bridged(finding) for finding in findings]
        present = self._company.step(findings)
        undecided = [finding for finding in findings if finding.present is None]
        # The main subject comes first, and stands at the top level even if not surely there.
        measurements = [finding.measurement for finding in present or (undecided + findings)[:1]]
        values = [
            _rounded(_overruled(measurement, verdict), raw.t)
            for measurement in measurements or [Measurement(status=Status.ABSENT)]
        ]
        subjects = tuple(
            Subject(
                id=self._company.ids[finding.track],
                position_m=_rounded_position(finding),
                null_phase_deg=finding.null_phase_deg,
                **own_values,
            )
            for finding, own_values in zip(present, values, strict=False)
        )
        return Reading(
            t=raw.t,
            presence=True
            if present
            else None
            if undecided or verdict.problem or verdict.clipped
            else False,
            lost_samples=int(np.count_nonzero(raw.lost)),
            main_id=subjects[0].id if subjects else None,
            subjects=subjects,
            **values[0],
        )

    def _unless_bridged(self, finding: Finding) -> Finding:
        """Bridges turn noise into slow motion, so among many only breaths show an arrival."""
        known = finding.track in self._company.ids or finding.measurement.respiration_rate
        if known or not finding.present:
            return finding
        return replace(finding, present=None, measurement=Measurement(status=Status.STARTING))


def _overruled(measurement: Measurement, verdict: Verdict) -> Measurement:
    if verdict.problem:
        return replace(verdict.problem, distance_m=measurement.distance_m)
    if verdict.clipped and not (measurement.heart_rate and measurement.respiration_rate):
        # The judge has weighed what clipping did to the rates. It may also have hidden a person.
        hidden = measurement.status in (Status.ABSENT, Status.STARTING)
        status = Status.POOR_SIGNAL if hidden else measurement.status
        measurement = replace(measurement, status=status, reason=_CLIPPED)
    if not verdict.patchy or measurement.status not in (Status.MEASURING, Status.BREATHING_PAUSE):
        return measurement
    left = replace(measurement.without_rates(), reason="too many samples are lost to time a pulse")
    if measurement.respiration_rate is None:
        return left
    breathing = ("status", "respiration_rate", "respiration_confidence", "breath_depth_mm")
    return replace(left, **{name: getattr(measurement, name) for name in breathing})


def _rounded(measurement: Measurement, now_s: int) -> dict[str, Any]:
    values = vars(measurement).copy()
    for name, decimals in _DECIMALS.items():
        if (value := values[name]) is not None:
            values[name] = round(float(value), decimals) if math.isfinite(value) else None
    if beats := measurement.beats:
        values["beats"] = tuple(Beat(round(now_s + beat.t, 3), beat.interval_ms) for beat in beats)
    return values


def _rounded_position(finding: Finding) -> tuple[float, float, float] | None:
    if finding.position_m is None:
        return None
    x, y, z = (round(float(part), 2) for part in finding.position_m)
    return x, y, z
