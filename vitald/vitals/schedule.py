"""When the window is next searched. For most of a day there is nothing new to find."""

from vitald.vitals.measure.measurer import FRAME_EVERY_S, Frame
from vitald.vitals.model import Inference

# The longest waits. Beats are lost unless they are timed as often as the second.
IDLE_S, _SURE_S = 10, 6
# The probabilities at which nobody is there, and at which a rate is beyond doubt.
_UNLIKELY, _BEYOND_DOUBT = 0.004, 0.95
# A heart rate and a respiration rate that drift by more than these shares a second would go stale.
_MOST_DRIFTS = 0.0025, 0.012
# The last quarter of the span of a rate has this share of its log odds, less what chance takes.
_NEWEST_SHARE, _CHANCE = 0.16, 5.0


class Schedule:
    """The model follows movement each second all the same, and any doubt ends the wait."""

    def __init__(self) -> None:
        self.every_s = FRAME_EVERY_S
        self.heart_is_sure = False
        """Then other rhythms are seldom looked for, however often frames come."""
        self._rates = [0.0, 0.0]

    def step(self, inference: Inference, frame: Frame | None) -> None:
        sure = self._holds_steady(inference, frame) if frame else self.every_s == _SURE_S
        calm = min(1 - inference.moving, 1 - inference.paused, inference.person) > _BEYOND_DOUBT
        self.every_s = _SURE_S if sure and calm else FRAME_EVERY_S
        if inference.person < _UNLIKELY:
            self.every_s = IDLE_S

    def _holds_steady(self, inference: Inference, frame: Frame) -> bool:
        before = self._rates
        self._rates = [
            guesses[0].rate if guesses and guesses[0].right > _BEYOND_DOUBT else 0.0
            for guesses in (inference.hearts, inference.breaths)
        ]
        steady = all(
            abs(rate - old) < most * self.every_s * rate
            for rate, old, most in zip(self._rates, before, _MOST_DRIFTS, strict=True)
        )
        self.heart_is_sure = bool(self._rates[0]) and _keeps_up(inference, frame)
        return steady and self.heart_is_sure


def _keeps_up(inference: Inference, frame: Frame) -> bool:
    """The newest beats show a change long before their mean does."""
    _, newest, _, whole = frame.rhythms[inference.hearts[0].candidate].recent_log_odds.tolist()
    return bool(newest > _NEWEST_SHARE * whole - _CHANCE)
