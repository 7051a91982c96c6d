"""The stays and nights of a recording."""

from collections.abc import Iterable

from vitald.reading import Reading
from vitald.summary.accumulator import Accumulator, Found, FoundMinute
from vitald.summary.stays import Stay, StayRules
from vitald.summary.stretches import Cutter


class Finder:
    """Gives each `Stay` and `Night` once, for every zone or place."""

    def __init__(self, rules: StayRules) -> None:
        self._cutter = Cutter(rules.stay_gap_s)
        self._accumulator = Accumulator(rules)

    def step(self, reading: Reading, time_s: float | None = None) -> list[Stay]:
        """`time_s` is the Unix time at `reading.t`, if the recording has a clock."""
        self._accumulator.dated = time_s is not None
        stretches = self._cutter.step(reading, reading.t if time_s is None else round(time_s))
        return _settled(one for stretch in stretches for one in self._accumulator.add(stretch))

    def finish(self) -> list[Stay]:
        found = [one for stretch in self._cutter.cut() for one in self._accumulator.add(stretch)]
        return _settled(found + self._accumulator.finish())


def _settled(found: Iterable[Found | FoundMinute]) -> list[Stay]:
    return [one.stay for one in found if isinstance(one, Found) and one.settled]
