"""Full vitals while the phase shifter stands still, and signs that it should sweep again."""

import numpy as np

from vitald.options import Method
from vitald.radars.phase_sweep.breathers import count_rhythms
from vitald.radars.phase_sweep.dwell import Dwell
from vitald.vitals.echo import Echo
from vitald.vitals.estimator import Estimator, Vitals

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
_LONGEST_QUIET_S = 45
_OTHERS_WINDOW_S = 30.0
_OTHERS_EVERY_S = 10
# More checks in a row than a change of rate takes to pass through the window.
_OTHERS_CHECKS = 4


class Parked:
    def __init__(self, method: Method, *, expects_solitude: bool) -> None:
        self.estimator = Estimator(method)
        self.faded = False
        """Near its null a breath shows at twice its rate, or looks like a pause or like nobody."""
        self._expects_solitude = expects_solitude
        self._seconds = 0
        self._forget()

    def _forget(self) -> None:
        self._swing: float | None = None
        self._level = 0.0
        self._faded_s = self._quiet_s = self._others_checks = 0

    def step(self, echo: Echo, dwell: Dwell) -> tuple[Vitals | None, bool]:
        """The vitals, and whether it is time to sweep."""
        self._seconds += 1
        if (vitals := self.estimator.step(echo)) is None:
            return None, False
        moving, paused = vitals.moving > 0.5, vitals.paused > 0.5
        self._quiet_s = self._quiet_s + 1 if vitals.person < 0.5 else 0
        moved = not moving and self._follow_swing(dwell)
        due = self._expects_solitude and self._seconds % _OTHERS_EVERY_S == 0
        if due and not moving and dwell.length_s >= _OTHERS_WINDOW_S:
            several = count_rhythms(dwell.since(dwell.times_s[-1] - _OTHERS_WINDOW_S)) > 1
            self._others_checks = self._others_checks + 1 if several else 0
        if paused and not moved:
            self._faded_s = 0
        self.faded = not moving and bool(self._faded_s or (moved and (paused or self._quiet_s)))
        sweep = (
            self._faded_s > (_FADE_LASTS_S if moved else _HELD_BREATH_S)
            or self._quiet_s > _LONGEST_QUIET_S
            or self._others_checks >= _OTHERS_CHECKS
        )
        if sweep:
            self._forget()
        return vitals, sweep

    def _follow_swing(self, dwell: Dwell) -> bool:
        """Count the seconds of fading, and say whether the level has moved."""
        if dwell.length_s < _SWING_S:
            return False
        recent = dwell.since(dwell.times_s[-1] - _SWING_S).samples
        low, high = np.quantile(recent, (0.05, 0.95))
        swing, level = float(high - low), float(high + low) / 2
        if self._swing is None:
            self._swing, self._level = swing, level
        self._faded_s = self._faded_s + 1 if swing < _FADED * self._swing else 0
        if abs(swing - self._swing) < _USUAL_SWING * self._swing:
            self._level += (level - self._level) / _SWING_S
        return bool(abs(recent[-1] - self._level) > _LEVEL_MOVED * self._swing)
