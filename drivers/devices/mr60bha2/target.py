"""Whether the module has a target, and how far away.

The phase is the best witness, since the flag and the distance can freeze: zeros mean nobody,
whatever those two say. Against a phase that lives, it takes both of them.
"""

import math
from collections import deque
from statistics import median_low

from drivers.base import Sighting

# With a person there, the logs repeat a value for 0.3 s at most.
_FROZEN_AFTER_S = 0.5
# The distance flickers between neighbouring bins. Each change of it is a line in a recording.
_DISTANCE_WINDOW_S = 5
_NOBODY = Sighting(False)


class Target:
    def __init__(self, rate_hz: float) -> None:
        self._frozen_after = math.ceil(_FROZEN_AFTER_S * rate_hz)
        self._one_second = round(rate_hz)
        self._last_phase = 0.0
        self._repeats = self._frozen_after
        self._distances_m: deque[float] = deque(maxlen=_DISTANCE_WINDOW_S * self._one_second)
        self._until_update = 0
        self._somebody = Sighting(True)

    @property
    def frozen(self) -> bool:
        return self._repeats >= self._frozen_after

    def add(self, phase: float, flag: float, distance_m: float) -> Sighting:
        """With the latest flag and distance: 0 for no target, and NaN before the first report."""
        self._repeats = self._repeats + 1 if phase == self._last_phase else 0
        self._last_phase = phase
        if (self.frozen and 0 in (phase, flag, distance_m)) or flag == distance_m == 0:
            self._distances_m.clear()
            self._until_update = 0
            return _NOBODY
        self._distances_m.append(distance_m)
        if not self._until_update:
            self._until_update = self._one_second
            known_m = [distance_m for distance_m in self._distances_m if distance_m > 0]
            self._somebody = Sighting(True, round(median_low(known_m), 2) if known_m else None)
        self._until_update -= 1
        return self._somebody
