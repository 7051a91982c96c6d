"""A CW driver whose blocks say what the phase shifter was set to."""

import math
import time
from collections import deque
from dataclasses import replace
from typing import Any

from drivers.base import Block, Driver, DriverError
from drivers.devices.phase_shifter.settings import PhaseShifterSettings
from drivers.devices.phase_shifter.supply import Supply
from drivers.links.rate_check import Arrival
from drivers.radar import Radar

# About 2 degrees, and well above the error of the supply's own voltmeter.
_TOLERANCE_VOLTS = 0.03
# How often a supply that is asked for nothing new is checked.
_CHECK_EVERY_S = 1.0
# Longer than any device's buffer, yet too short for two clocks to drift far apart.
_CLOCK_MEMORY_S = 10.0


class PhaseShiftedDriver(Driver[Any]):
    """Wraps any CW driver. `settings` are that driver's; the shifter's are `shifter`.

    From a request on, every sample is `settling` until one comes that was taken after the new
    voltage was measured. That includes those that were waiting in the radar's buffers.
    """

    def __init__(self, inner: Driver[Any], settings: PhaseShifterSettings) -> None:
        super().__init__(inner.settings, inner.stop)
        self.inner = inner
        self.shifter = settings
        self._supply = Supply(settings, self.stop)

    @property
    def real_time(self) -> bool:
        return self.inner.real_time

    def silence_hint(self) -> str:
        return self.inner.silence_hint()

    def _open(self) -> Radar:
        self._supply.open()
        self.inner.kept_rate_hz = self.kept_rate_hz
        radar = self.inner.open()
        self.kept_rate_hz = self.inner.kept_rate_hz
        if radar.kind != "iq":
            raise DriverError(
                f"a phase shifter needs a CW radar, but {self.settings.type} gives {radar.kind}; "
                "remove phase_shifter from this sensor"
            )
        # Only now, so that retries for a missing radar do not switch the output on and off.
        self._supply.switch_on()
        self.request_phase(self.shifter.table[0][1])
        self._rate_hz = radar.rate_hz
        self._arrivals: deque[Arrival] = deque()
        self._rest: Block | None = None
        return replace(radar, phase_shifter=True)

    def request_phase(self, phase_deg: float) -> None:
        if not math.isfinite(phase_deg):
            raise DriverError(f"expected a phase in degrees, found {phase_deg}")
        self._phase_deg = self.shifter.reachable_deg(phase_deg)
        self._volts = self.shifter.volts_for(self._phase_deg)
        self._settled_s: float | None = None
        self._supply.set_volts(self._volts)
        self._check_due_s = time.monotonic() + self.shifter.settling_s
        self._give_up_s = self._check_due_s + self.shifter.timeout_s

    def read(self) -> Block | None:
        block, self._rest = self._rest, None
        if block is None:
            self._check_supply()
            if (block := self.inner.read()) is None:
                return None
            self._arrivals.append(Arrival(block.end, time.monotonic()))
            while block.end - self._arrivals[0].samples > _CLOCK_MEMORY_S * self._rate_hz:
                self._arrivals.popleft()
        first_settled = block.end if self._settled_s is None else self._first_after(self._settled_s)
        if block.start < first_settled < block.end:
            cut = first_settled - block.start
            self._rest = Block(block.samples[cut:], first_settled)
            block = replace(block, samples=block.samples[:cut])
        settling = block.start < first_settled
        if not settling:
            self._settled_s = -math.inf
        return replace(block, phase_deg=self._phase_deg, settling=settling)

    def _first_after(self, time_s: float) -> int:
        """The first sample taken after this time, judged by the block that was delayed least."""
        if time_s == -math.inf:
            return 0
        return max(math.ceil(end + (time_s - at_s) * self._rate_hz) for end, at_s in self._arrivals)

    def _check_supply(self) -> None:
        if time.monotonic() < self._check_due_s or self.stop.is_set():
            return
        volts = self._supply.measure_volts()
        now_s = time.monotonic()
        if abs(volts - self._volts) <= _TOLERANCE_VOLTS:
            self._check_due_s = now_s + _CHECK_EVERY_S
            if self._settled_s is None:
                self._settled_s = now_s
        elif self._settled_s is not None or now_s > self._give_up_s:
            raise DriverError(
                f"{self._supply.name}: expected {self._volts:.2f} V, measured {volts:.2f} V; "
                "check the wiring for a short, current_limit_a, and that nobody turned the knob"
            )

    def close(self) -> None:
        self._supply.close()
        self.inner.close()
