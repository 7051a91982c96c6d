"""Losses that a device owns up to: by the numbers of its samples, or by a fault."""

import logging

from drivers.base import DriverError
from drivers.links.rate_check import TOLERANCE

log = logging.getLogger(__name__)

LONGEST_GAP_S = 60
"""A device whose count leaps further has restarted, or first sent what it held from long ago."""
# A fault that comes back this often, with under a second of samples between, is not passing.
_MOST_FAULTS_IN_A_ROW = 5


class Numbers:
    """A 32-bit count of the samples that a device has taken, from any start."""

    def __init__(self, source: str, longest_gap: float = 2**31) -> None:
        self._source = source
        self._longest_gap = longest_gap
        self._due: int | None = None

    def lost_before(self, number: int, count: int) -> int:
        """How many samples are missing before the `count` that begin with this number."""
        lost = 0 if self._due is None else (number - self._due) % 2**32
        if lost > self._longest_gap:
            raise DriverError(
                f"{self._source} sent number {number} when {self._due} was due: it restarted, "
                "so check its power, or it does not count in order"
            )
        self._due = number + count
        return lost


class Gaps:
    """The host clock tells how many samples a fault, such as an overflow, has cost."""

    def __init__(self, source: str, rate_hz: float, cure: str) -> None:
        self._source = source
        self._rate_hz = rate_hz
        self._cure = cure
        self._last_sample_s: float | None = None
        self._interrupted = False
        self._samples_since_fault = 0
        self._faults_in_a_row = 0

    def interrupt(self) -> None:
        """Note that the next sample will not follow on from the last."""
        self._interrupted = True

    def fault(self, what: str) -> None:
        """As `interrupt`, but raises `DriverError` once restarting has proved to be no cure."""
        if self._samples_since_fault >= self._rate_hz:
            self._faults_in_a_row = 0
        self._samples_since_fault = 0
        self._faults_in_a_row += 1
        if self._faults_in_a_row >= _MOST_FAULTS_IN_A_ROW:
            raise DriverError(
                f"expected samples from {self._source}, but got {self._faults_in_a_row} faults "
                f"in a row, the last being {what}: {self._cure}"
            )
        log.warning("%s lost samples to %s", self._source, what)
        self.interrupt()

    def lost_before(self, count: int, now_s: float) -> int:
        """How many samples are missing before the `count` that have just arrived."""
        lost, taken_s = 0, now_s
        if self._last_sample_s is not None and self._interrupted:
            lost = max(1, round((now_s - self._last_sample_s) * self._rate_hz) - count)
        elif self._last_sample_s is not None:
            # Samples from a backlog were taken well before they arrive.
            taken_s = min(now_s, self._last_sample_s + (1 + TOLERANCE) * count / self._rate_hz)
        self._interrupted = False
        self._samples_since_fault += count
        self._last_sample_s = taken_s
        return lost
