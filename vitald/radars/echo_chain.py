"""The usual chain: a front end that finds echoes, and an estimator for each."""

from vitald.options import Options
from vitald.radars.base import Evidence, FrontEnd, Second
from vitald.radars.view import RadarView
from vitald.vitals.estimator import Estimator
from vitald.vitals.waveforms import Waveforms

# A front end may need this long to find a faint person.
_SEARCH_S = 8


class EchoChain:
    phase_request_deg: float | None = None

    def __init__(self, front_end: FrontEnd, options: Options) -> None:
        self._front_end = front_end
        self._method = options.method
        self._estimators: dict[int, Estimator] = {}
        self._seconds = 0

    def step(self, second: Second) -> list[Evidence]:
        echoes = self._front_end.step(second)
        self._seconds += 1
        self._estimators = {
            echo.track: self._estimators.get(echo.track) or Estimator(self._method)
            for echo in echoes
        }
        if not echoes and self._seconds <= _SEARCH_S:
            return [Evidence(-1)]
        return [
            Evidence(
                echo.track,
                self._estimators[echo.track].step(echo),
                distance_m=echo.distance_m,
                position_m=echo.position_m,
                strength=echo.strength,
                activity=echo.activity,
                crowded_by=echo.crowded_by,
            )
            for echo in echoes
        ]

    def waveforms(self, track: int) -> Waveforms | None:
        return self._estimators[track].waveforms(track) if track in self._estimators else None

    def view(self) -> RadarView | None:
        return self._front_end.view()
