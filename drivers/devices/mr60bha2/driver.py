"""The driver, which finds the baud rate and keeps time by the phase reports."""

import math
import time
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from drivers.base import Block, DriverError
from drivers.devices.mr60bha2.phase import ChestPhase
from drivers.devices.mr60bha2.target import Target
from drivers.links.sample_queue import SampleQueue
from drivers.links.unclocked.driver import UnclockedDriver, is_text
from drivers.links.unclocked.settings import Baud, UnclockedSettings
from drivers.radar import Radar, RadioHz
from firmware_interfaces.mr60bha2 import (
    BAUD_RATES,
    ID_MODULUS,
    PHASE_TYPE,
    Report,
    ReportDecoder,
    is_mr60bha1,
)

# Noise passes both checksums now and then, but not this often.
_PROOF_REPORTS = 3
# A longer jump of the frame id is a restart of the module. The host clock then sizes the gap.
_MOST_MISSED_REPORTS = 1000
# A module that has sent no phase for this long, and has denied a target this often, is resting.
# Time alone would not do, since a stalled link also holds phases up.
_RESTING_AFTER_S, _RESTING_DENIALS = 1.0, 3
# Any rate serves to count the seconds of an empty room.
_RESTING_RATE_HZ = 10.0


class Mr60bha2Settings(UnclockedSettings):
    type: Literal["mr60bha2"] = "mr60bha2"
    carrier_hz: RadioHz = 60e9
    baud: Baud | None = None
    """Those of both modules are tried, unless given."""
    phase: Literal["auto", "step", "displacement"] = "auto"
    radians_per_unit: Annotated[float, Field(gt=0, le=1000)] = 1.0
    """The unit is undocumented, so no depth is published unless this is given."""

    @property
    def bauds(self) -> tuple[int, ...]:
        return (self.baud,) if self.baud else BAUD_RATES

    def expected_radar(self) -> Radar:
        radar = Radar.cw(rate_hz=_RESTING_RATE_HZ, carrier_hz=self.carrier_hz)
        scale_known = "radians_per_unit" in self.model_fields_set
        return replace(radar, phase_only=True, scale_known=scale_known)


class Mr60bha2Driver(UnclockedDriver[Mr60bha2Settings]):
    """Delivers the chest's phase as I and Q on the unit circle.

    The queue holds rows of total phase, flag and distance, since making sense of them takes the
    rate. Where firmware sends no phases from an empty room, the host clock supplies the zeros.
    """

    settings_type = Mr60bha2Settings

    def _open(self) -> Radar:
        self._find_baud()
        self._await_samples()
        settings = self.settings
        rate_hz = self._known_rate_hz
        if rate_hz is None and not self._resting:
            for data in self._watch():
                self._receive(data)
            rate_hz = None if self._resting else self._measured_rate_hz()
        self._begin(rate_hz or _RESTING_RATE_HZ)
        self.kept_rate_hz, self._rate_is_guessed = rate_hz, rate_hz is None
        form = None if settings.phase == "auto" else settings.phase
        self._chest = ChestPhase(self._rate_hz, form)
        self._target = Target(self._rate_hz)
        self._sighted = SampleQueue()
        return settings.expected_radar()

    def read(self) -> Block | None:
        if not self._sighted and (rows := super().read()):
            self._sighted.taken, lost = rows.start, rows.lost_before
            for phase, flag, distance_m in rows.samples.tolist():
                sighting = self._target.add(phase, flag, distance_m)
                # A frozen step, summed, would be a chest that moves for ever.
                if sighting.target and not self._target.frozen:
                    self._chest.add(phase, lost)
                angle, lost = self._chest.angle * self.settings.radians_per_unit, 0
                self._sighted.extend([(math.cos(angle), math.sin(angle))], (None, False, sighting))
        return self._sighted.pop(len(self._sighted)) if self._sighted else None

    def _forget_reports(self) -> None:
        self._decoder = ReportDecoder()
        self._last_id: int | None = None
        self._reports = self._phase_reports = 0
        self._missed_phases = 0.0
        self._flag = self._distance_m = math.nan
        self._sampled_s = time.monotonic()
        self._rate_hz = self._known_rate_hz or _RESTING_RATE_HZ
        self._denials = 0
        """Reports of no target since the last phase."""
        self._resting: bool = False
        self._rate_is_guessed = False

    def _find_baud(self) -> None:
        heard = []
        bauds = self.settings.bauds[: 1 if self.settings.over_network else None]
        for baud in bauds:
            self._connect(baud)
            self._forget_reports()
            for data in self._listen(self.settings.start_timeout_s / len(bauds)):
                self._decode(data)
                if self._reports >= _PROOF_REPORTS:
                    return
            heard.append(self._unusable)
        self._unusable = max(heard, key=lambda data: (is_mr60bha1(data), is_text(data), len(data)))
        raise ValueError(self.silence_hint())

    def _decode(self, data: bytes) -> None:
        denials = self._denials
        for report in self._decoder.feed(data):
            self._count(report)
            if report.type == PHASE_TYPE:
                self._take_phase(report.total_phase)
            elif (flag := report.presence) is not None:
                self._flag = flag
                self._denials += not flag
            elif (distance_m := report.distance_m) is not None:
                self._distance_m = distance_m
                self._denials += not distance_m
        if self._denials >= _RESTING_DENIALS and self._denials != denials:
            self._rest()

    def _take_phase(self, phase: float | None) -> None:
        if self._rate_is_guessed:
            raise DriverError(
                f"the module at {self.settings.port} has begun to send phases, whose rate must "
                "now be measured: set rate_hz to spare this pause"
            )
        self._resting, self._denials, self._sampled_s = False, 0, time.monotonic()
        if phase is None:
            self._queue.lose(1)
        else:
            self._queue.extend([(phase, self._flag, self._distance_m)])

    def _rest(self) -> None:
        """The module has just said that it has no target. Stand in for any phases that are due."""
        idle_s = time.monotonic() - self._sampled_s
        self._resting |= idle_s > _RESTING_AFTER_S
        if self._resting and (count := int(idle_s * self._rate_hz)):
            self._queue.extend(np.zeros((count, 3)))
            self._sampled_s += count / self._rate_hz

    def _count(self, report: Report) -> None:
        """All types share one counter, so missed reports are taken to be of the usual mix."""
        missed = 0 if self._last_id is None else (report.id - self._last_id - 1) % ID_MODULUS
        if missed > _MOST_MISSED_REPORTS and report.payload is None:
            return  # noise that happens to look like a header
        self._last_id = report.id
        if self._resting:
            return
        self._reports += 1
        self._phase_reports += report.type == PHASE_TYPE
        if 0 < missed <= _MOST_MISSED_REPORTS:
            self._missed_phases += missed * self._phase_reports / self._reports
            lost = round(self._missed_phases)
            self._missed_phases -= lost
            self._queue.lose(lost)

    def _diagnose(self, data: bytes) -> tuple[str, str]:
        if not data:
            cure = "check the power, that its TX goes to RX, and that the adapter can do the baud"
        elif any(report.payload for report in ReportDecoder().feed(data)):
            cure = "only other reports come: restart it; firmware for presence or falls won't do"
        elif is_mr60bha1(data):
            cure = "this is the protocol of the MR60BHA1 and C1001, which is unsupported"
        elif is_text(data):
            cure = "on Seeed's kit, flash the pass-through sketch or ESPHome file in firmware/"
        else:
            cure = "check the baud rate and the adapter; `vitald doctor --capture` saves the bytes"
        bauds = " or ".join(map(str, self.settings.bauds))
        speed = "" if self.settings.over_network else f" at {bauds} baud"
        return f"MR60BHA2 or LD6002 phase reports{speed}", cure
