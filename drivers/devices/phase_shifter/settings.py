"""The `phase_shifter:` mapping of a sensor."""

from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, field_validator, model_validator

from drivers.base import Settings
from firmware_interfaces import e36312a

# The Pulsar ST-21-444A at 2.4 GHz, as Ishmael et al. measured it.
_PULSAR_TABLE = ((0.0, -178.0), (2.2, -50.0), (4.0, 44.0), (5.0, 82.0))


class PhaseShifterSettings(Settings):
    type: Literal["e36312a"] = "e36312a"
    host: Annotated[str, Field(min_length=1)] | None = None
    """The supply's address on the LAN. Give either this or `usb`."""
    port: Annotated[int, Field(ge=1, le=65535)] = e36312a.LAN_PORT
    usb: bool = False
    serial_number: str | None = None
    """Which supply, if there are several on USB."""
    output: Annotated[int, Field(ge=1, le=3)] = 2
    table: tuple[tuple[NonNegativeFloat, float], ...] = _PULSAR_TABLE
    """Pairs of volts and degrees, joined by straight lines."""
    max_volts: Annotated[float, Field(gt=0, le=25)] = 10
    """The most that the shifter can take. The supply's protection trips a little above it."""
    current_limit_a: Annotated[float, Field(ge=0.002, le=1)] = 0.02
    settling_s: Annotated[float, Field(ge=0, le=10)] = 0.3
    """The least wait after a step. It must also cover any fixed delay in the radar's samples."""
    timeout_s: Annotated[float, Field(gt=0, le=30)] = 2
    """The longest wait for a reply, and for the voltage to arrive after `settling_s`."""
    check_coupling: bool = True
    """Refuse outputs 2 and 3 while they are in series, in parallel or tracking."""

    @field_validator("table")
    @classmethod
    def _is_usable(cls, table: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
        table = tuple(sorted(table))
        steps = [(after[0] - before[0], after[1] - before[1]) for before, after in pairwise(table)]
        if not steps or any(volts == 0 or degrees * steps[0][1] <= 0 for volts, degrees in steps):
            raise ValueError(
                "expected two or more [volts, degrees] in which the degrees only rise or only "
                "fall with the voltage; unwrap any jump of 360"
            )
        if (span_deg := abs(table[-1][1] - table[0][1])) < 180:
            raise ValueError(f"it spans {span_deg:g} degrees; a sweep needs 180 to pass every null")
        return table

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.usb == (self.host is not None):
            raise ValueError("give either host, for a supply on the LAN, or usb: true")
        if self.serial_number is not None and not self.usb:
            raise ValueError("serial_number picks a supply on USB; on the LAN, host does")
        needed_volts = self.table[-1][0]
        if needed_volts > self.max_volts:
            raise ValueError(
                f"table reaches {needed_volts:g} V, above max_volts {self.max_volts:g}"
            )
        if needed_volts > self.limit_volts:
            raise ValueError(
                f"table reaches {needed_volts:g} V, but output {self.output} gives "
                f"{self.limit_volts:g} V at most; use output 2 or 3"
            )
        return self

    @property
    def limit_volts(self) -> float:
        return min(self.max_volts, e36312a.RATED_VOLTS[self.output])

    def reachable_deg(self, phase_deg: float) -> float:
        """The same phase within the table, or else its opposite, which only flips the signal."""
        lowest_deg, highest_deg = sorted((self.table[0][1], self.table[-1][1]))
        if lowest_deg <= phase_deg <= highest_deg:
            return phase_deg
        same_deg = lowest_deg + (phase_deg - lowest_deg) % 360
        return same_deg if same_deg <= highest_deg else same_deg - 180

    def volts_for(self, phase_deg: float) -> float:
        volts, degrees = zip(*sorted(self.table, key=lambda point: point[1]), strict=True)
        return float(np.interp(phase_deg, degrees, volts))
