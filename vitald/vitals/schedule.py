"""When the window is next searched. For most of a day there is nothing new to find."""

from vitald.vitals.measure.measurer import FRAME_EVERY_S
from vitald.vitals.model import Inference

# The longest waits. Beats are lost unless they are timed this often.
IDLE_S, _SURE_S = 10, 6
# The probabilities at which nobody is there, and at which a rate is beyond doubt.
_UNLIKELY, _BEYOND_DOUBT = 0.004, 0.95
# A heart rate and a respiration rate that drift by more than these shares a second would go stale.
_MOST_DRIFTS = 0.004, 0.012


class Schedule:
    """The model follows movement each second all the same, and any doubt ends the wait."""

    def __init__(self) -> None:
        self.every_s = FRAME_EVERY_S
        self._rates = [0.0, 0.0]

    def step(self, inference: Inference, *, searched: bool) -> None:
        longest_s = min(self.every_s, _SURE_S)
        if searched:
            before, self._rates = (
                self._rates,
                [
                    guesses[0].rate if guesses and guesses[0].right > _BEYOND_DOUBT else 0.0
                    for guesses in (inference.hearts, inference.breaths)
                ],
            )
            steady = all(
                abs(rate - old) < most * self.every_s * rate
                for rate, old, most in zip(self._rates, before, _MOST_DRIFTS, strict=True)
            )
            longest_s = _SURE_S if steady else FRAME_EVERY_S
        if inference.person < _UNLIKELY:
            self.every_s = IDLE_S
        elif max(inference.moving, inference.paused, 1 - inference.person) > 1 - _BEYOND_DOUBT:
            self.every_s = FRAME_EVERY_S
        else:
            self.every_s = longest_s
