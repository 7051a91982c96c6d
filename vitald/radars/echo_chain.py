"""The usual chain: a front end that finds echoes, and a watcher for each."""

from vitald.options import Options
from vitald.radars.base import Finding, FrontEnd, Second
from vitald.radars.headcount import Headcount
from vitald.radars.view import View
from vitald.reading import Measurement, Status
from vitald.vitals.watcher import Watcher

# A front end may need this long to find a faint person.
_SEARCH_S = 8


class EchoChain:
    phase_request_deg: float | None = None

    def __init__(self, front_end: FrontEnd, options: Options) -> None:
        self._front_end = front_end
        self._options = options
        self._watchers: dict[int, Watcher] = {}
        self._headcount = Headcount()
        self._seconds = 0

    def step(self, second: Second) -> list[Finding]:
        echoes = self._front_end.step(second)
        self._seconds += 1
        # After the search, a new place is one where nobody had been found.
        so_far = None if self._seconds <= _SEARCH_S else False
        self._watchers = {
            echo.track: self._watchers.get(echo.track) or Watcher(self._options, present=so_far)
            for echo in echoes
        }
        if not echoes and self._seconds <= _SEARCH_S:
            return [Finding(-1, None, Measurement(status=Status.STARTING))]
        watchers = [self._watchers[echo.track] for echo in echoes]
        measurements = [watcher.step(echo) for watcher, echo in zip(watchers, echoes, strict=True)]
        findings = [
            Finding(echo.track, watcher.present, measurement, echo.position_m)
            for echo, watcher, measurement in zip(echoes, watchers, measurements, strict=True)
        ]
        proven = {track: one.judged for track, one in self._watchers.items() if one.proven}
        return self._headcount.step(findings, proven)

    def view(self) -> View:
        waveforms = (watcher.waveforms() for watcher in self._watchers.values() if watcher.present)
        return View(tuple(waveforms), self._front_end.view())
