"""The Seeed MR60BHA2 and Hi-Link LD6002. Nothing is ever written to them."""

from drivers.devices.mr60bha2.driver import Mr60bha2Driver, Mr60bha2Settings

__all__ = ["Mr60bha2Driver", "Mr60bha2Settings"]
