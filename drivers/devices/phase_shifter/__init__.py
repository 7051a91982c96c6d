"""A voltage-controlled phase shifter on a Keysight E36312A supply, added to any CW driver."""

from drivers.devices.phase_shifter.driver import PhaseShiftedDriver
from drivers.devices.phase_shifter.settings import PhaseShifterSettings

__all__ = ["PhaseShiftedDriver", "PhaseShifterSettings"]
