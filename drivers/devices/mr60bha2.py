"""The Seeed MR60BHA2 and Hi-Link LD6002. Nothing is ever written to them."""

import math
import threading
from typing import Annotated, Literal

from pydantic import Field

from drivers.base import DeviceUnavailableError
from drivers.links.fields import CarrierHz
from drivers.links.unclocked.driver import (
    Baud,
    UnclockedDriver,
    UnclockedSettings,
    excerpt,
    is_text,
)
from drivers.radar import Radar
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


class Mr60bha2Settings(UnclockedSettings):
    type: Literal["mr60bha2"] = "mr60bha2"
    carrier_hz: CarrierHz = 60e9
    baud: Baud | None = None
    """Those of both modules are tried, unless given."""
    radians_per_unit: Annotated[float, Field(gt=0, le=1000)] = 1.0
    """The unit of the module's phase is undocumented, and taken to be the radian."""


class Mr60bha2Driver(UnclockedDriver[Mr60bha2Settings]):
    """Delivers the module's total phase as I and Q on the unit circle."""

    settings_type = Mr60bha2Settings

    def __init__(self, settings: Mr60bha2Settings, stop: threading.Event | None = None) -> None:
        super().__init__(settings, stop)
        self._bauds = [settings.baud] if settings.baud else list(BAUD_RATES)
        self._forget_reports()

    @property
    def damaged(self) -> int:
        return self._decoder.damaged

    def _open(self) -> Radar:
        self._find_baud()
        self._await_samples()
        self._begin(rate_hz := self.settings.rate_hz or self._measure())
        return Radar.cw(rate_hz=rate_hz, carrier_hz=self.settings.carrier_hz)

    def _forget_reports(self) -> None:
        self._decoder = ReportDecoder()
        self._last_id: int | None = None
        self._reports = self._phase_reports = 0
        self._missed_phases = 0.0

    def _find_baud(self) -> None:
        heard = []
        for baud in self._bauds:
            self._connect(baud)
            self._forget_reports()
            for data in self._listen(self.settings.start_timeout_s / len(self._bauds)):
                self._decode(data)
                if self._reports >= _PROOF_REPORTS:
                    self._bauds.sort(key=lambda other: other != baud)
                    return
            heard.append(self._unusable)
        telling = max(heard, key=lambda data: (is_mr60bha1(data), is_text(data), len(data)))
        raise DeviceUnavailableError(f"{self.settings.port}: {self._diagnose(telling)}")

    def _decode(self, data: bytes) -> None:
        for report in self._decoder.feed(data):
            self._count(report)
            if report.type != PHASE_TYPE:
                continue
            if (phase := report.total_phase) is None:
                self._queue.lose(1)
            else:
                angle = phase * self.settings.radians_per_unit
                self._queue.add((math.cos(angle), math.sin(angle)))

    def _count(self, report: Report) -> None:
        """All types share one counter, so missed reports are taken to be of the usual mix."""
        missed = 0 if self._last_id is None else (report.id - self._last_id - 1) % ID_MODULUS
        if missed > _MOST_MISSED_REPORTS and report.payload is None:
            return  # noise that happens to look like a header
        self._last_id = report.id
        self._reports += 1
        self._phase_reports += report.type == PHASE_TYPE
        if 0 < missed <= _MOST_MISSED_REPORTS:
            self._missed_phases += missed * self._phase_reports / self._reports
            lost = round(self._missed_phases)
            self._missed_phases -= lost
            self._queue.lose(lost)

    def _diagnose(self, data: bytes) -> str:
        bauds = " or ".join(map(str, sorted(self._bauds)))
        expected = f"expected MR60BHA2 or LD6002 phase reports at {bauds} baud"
        if not data:
            return (
                f"{expected}, found silence: check the power, that the module's TX goes to the "
                "adapter's RX, and that the adapter can do this baud rate"
            )
        if any(report.payload for report in ReportDecoder().feed(data)):
            return (
                f"{expected}, found only other reports: nobody is in its range, "
                "or it runs the firmware for presence or falls"
            )
        if is_mr60bha1(data):
            return f"{expected}, found the protocol of the MR60BHA1 and C1001, which is unsupported"
        if is_text(data):
            return (
                f"{expected}, found {excerpt(data)}: on Seeed's kit, "
                "load a pass-through sketch into the ESP32"
            )
        return (
            f"{expected}, found {excerpt(data)}: check the baud rate and the adapter; "
            "`vitald doctor --capture` saves the bytes"
        )
