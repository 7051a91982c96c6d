"""The settings that the drivers of CW radars have in common."""

from typing import Annotated, TypeAlias

from pydantic import Field

from drivers.base import DriverSettings
from drivers.radar import Radar

CarrierHz: TypeAlias = Annotated[float, Field(ge=1e8, le=1e12)]

K_BAND_HZ = 24.125e9
"""The carrier of the K-LC1, K-LC6 and CDM324."""


class CwSettings(DriverSettings):
    carrier_hz: CarrierHz = K_BAND_HZ

    def expected_radar(self) -> Radar:
        return Radar.cw(rate_hz=100, carrier_hz=self.carrier_hz)
