"""Which readings are published."""

from vitald.reading import Reading


class Schedule:
    """One reading each interval of signal, and at once any that overturns the last one sent."""

    def __init__(self, interval_s: float) -> None:
        self._interval_s = interval_s
        self._sent: Reading | None = None

    def hurry(self) -> None:
        """Make the next reading due."""
        self._sent = None

    def admits(self, reading: Reading) -> bool:
        sent = self._sent
        due = (
            sent is None
            or reading.t - sent.t >= self._interval_s
            or _statuses(reading) != _statuses(sent)
            # A rate that is no longer known must not stand as current. A new one can wait.
            or bool(_known_rates(sent) - _known_rates(reading))
        )
        if due:
            self._sent = reading
        return due


def _statuses(reading: Reading) -> object:
    people = {one.id: (one.status, one.asleep) for one in reading.subjects}
    return reading.status, reading.presence, reading.main_id, people


def _known_rates(reading: Reading) -> set[tuple[int, str]]:
    measurements = {0: reading} | {subject.id: subject for subject in reading.subjects}
    return {
        (key, rate)
        for key, measurement in measurements.items()
        for rate in ("heart_rate", "respiration_rate", "hrv_rmssd_ms", "hrv_sdnn_ms")
        if getattr(measurement, rate) is not None
    }
