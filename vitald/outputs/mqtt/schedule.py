"""Which readings are published."""

from operator import gt

from vitald.reading import Reading


class Schedule:
    """One reading each interval of signal, and at once any that overturns the last one sent."""

    def __init__(self, interval_s: float) -> None:
        self._interval_s = interval_s
        self._sent_t = 0
        self._state: object = None
        self._known: list[bool] = []

    def hurry(self) -> None:
        """Make the next reading due."""
        self._state = None

    def admits(self, reading: Reading) -> bool:
        state: list[object] = [reading.status, reading.presence, reading.main_id]
        known: list[bool] = []
        for one in reading.subjects:
            state += one.id, one.status, one.asleep
        for each in (reading, *reading.subjects):
            rates = each.heart_rate, each.respiration_rate, each.hrv_rmssd_ms, each.hrv_sdnn_ms
            known += [rate is not None for rate in rates]
        due = (
            state != self._state
            or reading.t - self._sent_t >= self._interval_s
            # A rate that is no longer known must not stand as current. A new one can wait.
            or any(map(gt, self._known, known))
        )
        if due:
            self._sent_t, self._state, self._known = reading.t, state, known
        return due
