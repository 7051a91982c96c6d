"""The settings that the drivers of CW radars have in common."""

from drivers.base import DriverSettings
from drivers.radar import Radar, RadioHz

K_BAND_HZ = 24.125e9
"""The carrier of the K-LC1, K-LC6 and CDM324."""


class CwSettings(DriverSettings):
    carrier_hz: RadioHz = K_BAND_HZ

    def expected_radar(
        self, rate_hz: float = 100, channels: int = 2, rails: tuple[float, float] | None = None
    ) -> Radar:
        return Radar.cw(rate_hz=rate_hz, carrier_hz=self.carrier_hz, channels=channels, rails=rails)
