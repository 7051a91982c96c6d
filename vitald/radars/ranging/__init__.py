"""The front end of radars that measure range: FMCW (`adc`) and pulsed (`profiles`)."""

from vitald.radars.ranging.front_end import RangingFrontEnd

__all__ = ["RangingFrontEnd"]
