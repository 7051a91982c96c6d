"""An analog Doppler module behind a microcontroller."""

from drivers.devices.serial_adc.driver import SerialAdcDriver, SerialAdcSettings

__all__ = ["SerialAdcDriver", "SerialAdcSettings"]
