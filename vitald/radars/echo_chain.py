"""The usual chain: a front end that finds echoes, and an estimator for each."""

from vitald.options import Options
from vitald.radars.base import Chain, Evidence, FrontEnd, Second
from vitald.radars.view import RadarView
from vitald.vitals.estimator import Estimator

# A front end may need this long to find a faint person.
_SEARCH_S = 8


class EchoChain(Chain):
    def __init__(self, front_end: FrontEnd, options: Options) -> None:
        self._front_end = front_end
        self._method = options.method
        self._estimators: dict[int, Estimator] = {}
        self._seconds = 0

    def step(self, second: Second) -> list[Evidence]:
        found = self._front_end.step(second)
        self._seconds += 1
        earlier, self._estimators = self._estimators, {}
        for one in found:
            assert one.echo
            estimator = earlier.get(one.track) or Estimator(self._method)
            self._estimators[one.track] = estimator
            one.vitals, one.waveforms = estimator.step(one.echo), estimator.waveforms
        return found if found or self._seconds > _SEARCH_S else [Evidence(-1)]

    def view(self) -> RadarView | None:
        return self._front_end.view()
