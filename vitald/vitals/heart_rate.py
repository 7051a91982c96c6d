"""From the judge's guesses at each look to the heart rate that is published."""

from vitald.vitals import status
from vitald.vitals.judge.judge import Judgement
from vitald.vitals.measure.measurer import LOOK_EVERY_S, Look
from vitald.vitals.measure.rhythm import paced_rate
from vitald.vitals.status import Estimate

# A rhythm is known if it is within this share of a rate that was given this lately.
_SAME_RATE, _KNOWN_FOR_S = 0.07, 15
# A pulse has gone, and is not just faint, if its probability falls to this share of its mean over
# about so many looks.
_VANISHED, _USUAL_LOOKS = 0.7, 5
# Where counting at a changing pace gives a rate this far off, the beats are too faint to follow.
_LOST = 0.1
# The weight of that count, which follows a surge but also strays after noise. It has none where
# intervals spread this much, as they then keep to no pace.
_PACED_SHARE, _PACELESS_SPREAD = 0.7, 0.08


class HeartRate:
    def __init__(self) -> None:
        self.estimate = Estimate()
        self._known_rate = self._usual_right = 0.0
        self._known_s = 0

    def step(self, look: Look, judgement: Judgement, *, early: bool) -> None:
        """`early` says that there is less signal yet than a heart rate is the mean over."""
        self._known_s -= LOOK_EVERY_S
        self.estimate = status.heart_estimate(judgement, early=early)
        if not judgement.hearts or judgement.person < status.SURE:
            return
        best = judgement.hearts[0]
        known = self._known_s > 0 and abs(best.rate / self._known_rate - 1) < _SAME_RATE
        may_go_on = known and not early and best.right > _VANISHED * self._usual_right
        self._usual_right += (best.right - self._usual_right) / (_USUAL_LOOKS if known else 1)
        if not (self.estimate.rate or may_go_on):
            return
        rhythm = look.rhythms[best.candidate]
        apart = paced_rate(rhythm, look.traces) / best.rate - 1
        if not self.estimate.rate and abs(apart) < _LOST:
            self.estimate = status.known_heart_estimate(judgement) or self.estimate
        if self.estimate.rate:
            self._known_rate, self._known_s = best.rate, _KNOWN_FOR_S
            if abs(apart) < _LOST and rhythm.spread < _PACELESS_SPREAD:
                self.estimate = self.estimate._replace(rate=best.rate * (1 + _PACED_SHARE * apart))
