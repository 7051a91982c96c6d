"""From binary frames to samples."""

from collections.abc import Sequence

import numpy as np

from drivers.base import DeviceLostError
from drivers.links.sample_queue import SampleQueue
from firmware_interfaces.adc_frames import COUNTER_MODULUS, VALUE_TYPE, AdcFrame

PROOF_FRAMES = 2
# A counter that leaps further than this has in truth gone back.
_LONGEST_GAP = 1 << 24


class BinaryStream:
    """Puts the samples of frames in a queue. Their counter tells exactly how many were lost."""

    def __init__(self, first: AdcFrame, queue: SampleQueue) -> None:
        self.channels = first.channels
        self.damaged = 0
        """Places where frames are missing."""
        self._expected = first.counter
        self._queue = queue

    def feed(self, frames: Sequence[AdcFrame]) -> None:
        for counter, channels, payload in frames:
            lost = (counter - self._expected) % COUNTER_MODULUS
            if lost > _LONGEST_GAP or channels != self.channels:
                raise DeviceLostError(
                    f"expected sample {self._expected} of {self.channels} channels, found sample "
                    f"{counter} of {channels}, so the board has restarted: check its power"
                )
            samples = np.frombuffer(payload, VALUE_TYPE).reshape(-1, channels)
            self._queue.lose(lost)
            self._queue.extend(samples)
            self.damaged += bool(lost)
            self._expected = (counter + len(samples)) % COUNTER_MODULUS
