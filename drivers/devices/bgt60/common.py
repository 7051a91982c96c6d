"""What the drivers of the BGT60TR13C share: the chirp's settings, and the pace of reading."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from drivers.base import DriverSettings
from drivers.radar import MIN_RATE_HZ, Radar
from firmware_interfaces.bgt60.chirp import CLOCK_HZ, Ramp, Sequence
from firmware_interfaces.bgt60.registers import Analog
from firmware_interfaces.bgt60.samples import RX_M, FrameShape

# By default chirps follow each other closely, so that the chest stands still in a frame.
_CHIRP_PERIOD_S = 250e-6
_CHIRP_REST_S = 50e-6
# Frames come in batches of up to this long, which is most of the delay of a reading.
BATCH_S = 0.04
_LONGEST_REST_S = 0.15


def chirp_radar(
    ramp: Ramp,
    rate_hz: float,
    shape: FrameShape,
    rails: tuple[float, float] | None,
    receivers: tuple[int, ...],
) -> Radar:
    """`receivers` are the numbers of those that are on, or none if that is unknown."""
    return Radar(
        kind="adc",
        rate_hz=rate_hz,
        carrier_hz=(ramp.sampled_start_hz + ramp.sampled_end_hz) / 2,
        frame_shape=shape,
        rails=rails,
        start_hz=ramp.sampled_start_hz,
        end_hz=ramp.sampled_end_hz,
        adc_rate_hz=ramp.adc_rate_hz,
        rx_m=tuple(RX_M[number - 1] for number in receivers) or None,
    )


def rest_s(position: int, rate_hz: float, room_s: float) -> float:
    """How long frames may be left in a buffer that holds `room_s` of them.

    A wake-up costs far more than a frame, and only the frame that ends a second is urgent, because
    a reading falls due with it. `position` counts the frames delivered.
    """
    due_in_s = 1 - position / rate_hz % 1
    return max(0, min(due_in_s - BATCH_S, room_s / 4, _LONGEST_REST_S))


class ChirpSettings(Analog, DriverSettings):
    """For boards whose chip we configure. The defaults reach 1.79 m in bins of 2.8 cm."""

    rate_hz: Annotated[float, Field(ge=MIN_RATE_HZ + 1, le=2000)] = 80
    """Frames a second. The chip takes the nearest rate that it can, which may be lower."""
    start_hz: float = 58e9
    end_hz: float = 63.5e9
    adc_rate_hz: float = 1e6
    samples: int = 128
    """In a chirp."""
    chirps: int = 1
    """In a frame."""
    chirp_period_s: Annotated[float, Field(gt=0, le=1)] | None = None

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        self.expected_radar()
        if math.prod(self.frame_shape) % 2:
            raise ValueError(
                "receivers × chirps × samples is odd, but the chip stores samples in pairs; "
                "make samples even"
            )
        return self

    @property
    def frame_shape(self) -> FrameShape:
        return len(self.receivers), self.chirps, self.samples

    @property
    def wanted_chirp_period_s(self) -> float:
        shortest_s = self._make_ramp().active_cycles / CLOCK_HZ + _CHIRP_REST_S
        return self.chirp_period_s or max(_CHIRP_PERIOD_S, shortest_s)

    def make_sequence(self) -> Sequence:
        return Sequence.nearest(
            self._make_ramp(), self.chirps, self.wanted_chirp_period_s, 1 / self.rate_hz
        )

    def expected_radar(self, rails: tuple[float, float] | None = None) -> Radar:
        sequence = self.make_sequence()
        return chirp_radar(
            sequence.ramp, sequence.frame_rate_hz, self.frame_shape, rails, self.receivers
        )

    def _make_ramp(self) -> Ramp:
        return Ramp.nearest(self.start_hz, self.end_hz, self.adc_rate_hz, self.samples)
