"""The formats of `analyze` that are no list of readings: stays, nights and beat intervals."""

import json
from dataclasses import asdict
from typing import TextIO

from vitald.commands.reports.text import Printer
from vitald.reading import Reading
from vitald.summary.finder import Finder
from vitald.summary.stays import Night, Stay, StayRules

# An interval that begins further than this from the end of the last one does not follow it.
# It is well under any beat, and well over any error of timing.
_ADJOINING_S = 0.15


class StayPrinter(Printer):
    def __init__(self, out: TextIO, rules: StayRules, *, nights: bool = False) -> None:
        super().__init__(out)
        self._rules = rules
        self._nights = nights
        self._finder = Finder(rules)
        self._found = False

    def add(self, source: str, reading: Reading, time_s: float | None = None) -> None:
        self._print(source, self._finder.step(reading, time_s))

    def flush(self, source: str) -> str | None:
        self._print(source, self._finder.finish())
        found, self._found, self._finder = self._found, False, Finder(self._rules)
        if self._nights:
            least = f"night with sleep and {self._rules.night_least_s:g} s of presence (--night"
        else:
            least = (
                f"stay with signs of life and {self._rules.stay_least_s:g} s of presence (--stay"
            )
        return None if found else f"no {least}-least-s)"

    def _print(self, source: str, stays: list[Stay]) -> None:
        for stay in stays:
            if isinstance(stay, Night) == self._nights:
                self._found = True
                print(json.dumps({"source": source, **asdict(stay)}), file=self._out)


class IntervalPrinter(Printer):
    """The main subject's intervals in milliseconds, one a line. `timed` puts the time in front."""

    def __init__(self, out: TextIO, *, timed: bool) -> None:
        super().__init__(out)
        self._timed = timed
        self._last_s: float | None = None
        self._gaps = 0

    def add(self, source: str, reading: Reading) -> None:
        for beat in reading.beats:
            if self._last_s is not None:
                self._gaps += abs(beat.t - beat.interval_ms / 1000 - self._last_s) > _ADJOINING_S
            self._last_s = beat.t
            print(*[f"{beat.t:.3f}"] * self._timed, beat.interval_ms, sep="\t", file=self._out)

    def flush(self, source: str) -> str | None:
        if self._last_s is None:
            return "no beat interval was certain"
        if self._timed or not self._gaps:
            return None
        return (
            f"gaps where doubtful beats were left out: {self._gaps}; an HRV tool will take the "
            "intervals on either side for neighbours, unless you give it --format timed-intervals"
        )
