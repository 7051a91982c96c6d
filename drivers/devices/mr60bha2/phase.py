"""From the module's total phase to the chest's. Firmware differs in what it means by it.

Some sends the displacement itself. Some sends the step since the last report, which has to be
summed. Mistaking one for the other tilts the spectrum, so it costs rates but moves none.
"""

import math
from collections import deque
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Form: TypeAlias = Literal["step", "displacement"]

# The logs have steps from the modules that report slowly, and a displacement from the fast one.
_FAST_HZ = 30
_FIRST_VOTE_S, _WINDOW_S = 3, 10
# So many votes, one a second, outlast a movement or a held breath that looks like the other form.
_MOST_LEAD = 60
# A step stays within half a turn. A few values beyond may be damage that the checksum missed.
_LARGEST_STEP, _MOST_BEYOND = 3.2, 0.05
# Over this long a chest hardly moves, but its speed changes with every beat.
_ROUGHNESS_LAG_S = 0.125
# Of roughness over size, a displacement has 0.15 to 0.35 and a step 0.4 to 1.4. The line between
# rises with size, since a tiny smooth wave is too small for a breath and a large one too fast.
_LINE_AT_ZERO, _LINE_PER_RADIAN = 0.15, 0.3
# Beyond this, the steps on either side say nothing of those that were lost.
_LONGEST_FILL_S = 0.25


class ChestPhase:
    """Gives the same angles however the reports are cut into reads."""

    def __init__(self, rate_hz: float, form: Form | None) -> None:
        self.form: Form = form or ("step" if rate_hz < _FAST_HZ else "displacement")
        self._rate_hz = rate_hz
        self._recent: deque[float] = deque(maxlen=round(_WINDOW_S * rate_hz))
        self._until_vote = math.inf if form else round(_FIRST_VOTE_S * rate_hz)
        self._lead_of_steps = 0
        self.angle = 0.0
        """In the module's own unit."""

    def add(self, value: float, lost_before: int) -> None:
        if self.form == "displacement":
            self.angle = value
        else:
            self.angle += value
            if self._recent and lost_before <= _LONGEST_FILL_S * self._rate_hz:
                self.angle += lost_before * (self._recent[-1] + value) / 2
        self._recent.append(value)
        self._until_vote -= 1
        if not self._until_vote:
            self._until_vote = round(self._rate_hz)
            self._vote(np.array(self._recent))

    def _vote(self, values: NDArray[np.float64]) -> None:
        sizes = abs(values)
        if np.mean(sizes > _LARGEST_STEP) > _MOST_BEYOND:
            self._lead_of_steps = -_MOST_LEAD
        else:
            lag = max(1, round(_ROUGHNESS_LAG_S * self._rate_hz))
            # Whole turns are left out, so that an angle that wraps is as smooth as any other.
            changes = (values[lag:] - values[:-lag] + math.pi) % math.tau - math.pi
            size = sizes.mean()
            rough = abs(changes).mean() > size * (_LINE_AT_ZERO + _LINE_PER_RADIAN * size)
            lead = self._lead_of_steps + (1 if rough else -1)
            self._lead_of_steps = max(-_MOST_LEAD, min(lead, _MOST_LEAD))
        if self._lead_of_steps:
            self.form = "step" if self._lead_of_steps > 0 else "displacement"
