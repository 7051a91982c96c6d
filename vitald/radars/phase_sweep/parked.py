"""Full vitals while the phase shifter stands still, and signs that it should sweep again."""

import numpy as np

from vitald.options import Options
from vitald.radars.phase_sweep.breathers import count_rhythms
from vitald.radars.phase_sweep.dwell import Dwell
from vitald.reading import Measurement, Status
from vitald.vitals.echo import Echo
from vitald.vitals.watcher import Watcher

# Holds one whole breath at the slowest rate.
_SWING_S = 12.0
# Half the swing is 60 degrees from the optimum.
_FADED = 0.5
_USUAL_SWING = 0.3
_FADE_LASTS_S = 5
# A held breath fades too, and a sweep would hide the pause. But it leaves the level within the
# swing of the breaths before it, whereas a move to the null does not.
_LEVEL_MOVED = 1.0
_HELD_BREATH_S = 20
# Someone who sits down at this setting's null would never be seen from here.
_LONGEST_ABSENCE_S = 45
# Someone who vanishes may only have shifted into the null. Fading starts a sweep within this time.
_HIDDEN_S = 20
_COMPANY_WINDOW_S = 30.0
_COMPANY_EVERY_S = 10
# More checks in a row than a change of rate takes to pass through the window.
_COMPANY_CHECKS = 4

_FADED_OUT = Measurement(status=Status.POOR_SIGNAL, reason="the signal has faded")


class ParkedWatcher:
    def __init__(self, options: Options, *, expects_solitude: bool) -> None:
        self.watcher = Watcher(options)
        self.present: bool | None = None
        self._unseen_s = 0
        self._expects_solitude = expects_solitude
        self._seconds = 0
        self._forget()

    def _forget(self) -> None:
        self._swing: float | None = None
        self._level = 0.0
        self._faded_s = self._absent_s = self._company_checks = 0

    def step(self, echo: Echo, dwell: Dwell) -> tuple[Measurement, bool]:
        """The measurement, and whether it is time to sweep."""
        self._seconds += 1
        measurement = self.watcher.step(echo)
        status = measurement.status
        self._absent_s = self._absent_s + 1 if status is Status.ABSENT else 0
        moved = self._follow_swing(dwell, status)
        self._unseen_s = 0 if self.watcher.present else self._unseen_s + 1
        if self.present and self._unseen_s <= _HIDDEN_S and not self.watcher.present:
            measurement = _FADED_OUT
        else:
            self.present = self.watcher.present
        if self._expects_solitude and self._seconds % _COMPANY_EVERY_S == 0:
            self._look_for_company(dwell, status)

        is_pause = status is Status.BREATHING_PAUSE and not moved
        doubtful = self._faded_s or status is Status.BREATHING_PAUSE
        if doubtful and not is_pause and status not in (Status.ABSENT, Status.MOVING):
            # Near its null a breath shows at twice its rate, or looks like a pause.
            measurement = _FADED_OUT
        if is_pause:
            self._faded_s = 0
        sweep = (
            self._faded_s > (_FADE_LASTS_S if moved else _HELD_BREATH_S)
            or self._absent_s > _LONGEST_ABSENCE_S
            or self._company_checks >= _COMPANY_CHECKS
        )
        if sweep:
            self._forget()
        return measurement, sweep

    def _follow_swing(self, dwell: Dwell, status: Status) -> bool:
        """Count the seconds of fading, and say whether the level has moved."""
        if dwell.length_s < _SWING_S or status is Status.MOVING:
            return False
        recent = dwell.since(dwell.times_s[-1] - _SWING_S).samples
        low, high = np.quantile(recent, (0.05, 0.95))
        swing, level = float(high - low), float(high + low) / 2
        if self._swing is None:
            self._swing, self._level = swing, level
        self._faded_s = self._faded_s + 1 if swing < _FADED * self._swing else 0
        if abs(swing / self._swing - 1) < _USUAL_SWING:
            self._level += (level - self._level) / _SWING_S
        return bool(abs(recent[-1] - self._level) > _LEVEL_MOVED * self._swing)

    def _look_for_company(self, dwell: Dwell, status: Status) -> None:
        if dwell.length_s >= _COMPANY_WINDOW_S and status is not Status.MOVING:
            window = dwell.since(dwell.times_s[-1] - _COMPANY_WINDOW_S)
            several = count_rhythms(window) > 1
            self._company_checks = self._company_checks + 1 if several else 0
