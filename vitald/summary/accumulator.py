"""Stretches of readings joined into minutes, stays and nights. No I/O and no clock.

A stretch first waits until its people have shown signs of life, and until it is clear whether
whoever came back is who left. Each then joins the series of their body and place: its open stay,
and the finished stays before it, which together may be a night.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from statistics import median
from typing import NamedTuple

from vitald.summary.bodies import LOOK_S, is_a_pets, is_another_body, shows_life
from vitald.summary.stays import VITALS, Minute, Night, Spot, Stay, StayRules
from vitald.summary.stretches import Stretch
from vitald.summary.tally import SHORTEST_TRIP_S, Moment, Tally, joined

USUAL_NIGHTS, _FEWEST_USUAL_NIGHTS = 28, 7
# Where no departure was seen, as in a fault or a power cut, a stay is held open this many gaps.
_UNSEEN_GAPS = 4
_UP_AFTER_S = 300
# Someone may be restless for this long before their first clear rates, and it is still counted.
_LONGEST_WAIT_S = 1800


class Found(NamedTuple):
    stay: Stay
    own: bool
    """It is the sensor's or zone's own, and not that of a partner or a pet."""
    finished: bool = True
    settled: bool = True
    """A night is finished once the sleeper is up, and settled when it can no longer go on."""


class FoundMinute(NamedTuple):
    spot: Spot
    start_s: int
    minute: Minute


@dataclass
class Series:
    spot: Spot
    earlier: Tally | None = None
    stay: Tally | None = None
    empty_s: int = 0
    """Since the last presence. It becomes time away only if they come back."""
    left_s: int | None = None
    own: bool = False
    up: bool = False

    @property
    def tallies(self) -> list[Tally]:
        return [tally for tally in (self.earlier, self.stay) if tally]


@dataclass
class Progress:
    """All that is under way, as plain data."""

    waiting: list[Stretch] = field(default_factory=list)
    minute: list[Stretch] = field(default_factory=list)
    series: list[Series] = field(default_factory=list)

    @property
    def end_s(self) -> int | None:
        """The last presence."""
        tallies = [tally for series in self.series for tally in series.tallies]
        tallies += [tally for stretch in self.waiting + self.minute for tally in stretch.people]
        return max((tally.end.s for tally in tallies), default=None)

    def moved(self, by: Moment) -> "Progress":
        """A copy."""
        waiting, minute = ([one.moved(by) for one in some] for some in (self.waiting, self.minute))
        copy = Progress(waiting, minute, [Series(**vars(series)) for series in self.series])
        for series in copy.series:
            series.earlier, series.stay = (t and t.moved(by) for t in (series.earlier, series.stay))
            series.left_s = None if series.left_s is None else series.left_s + by.s
        return copy


class Accumulator:
    def __init__(
        self, rules: StayRules, progress: Progress | None = None, nights: Iterable[Night] = ()
    ) -> None:
        self.progress = progress or Progress()
        self.nights = list(nights)
        """The settled ones, oldest first, from which `usual` is drawn."""
        self.dated = True
        self._rules = rules
        self._look_s = min(LOOK_S, rules.stay_least_s)

    def add(self, stretch: Stretch) -> list[Found | FoundMinute]:
        """Returns what is now finished. A night comes again if it goes on, and when it settles."""
        self.progress.waiting.append(stretch)
        for tally in stretch.people:
            self._look_for_life(tally.spot)
        return list(self._take(may_wait=True))

    def finish(self) -> list[Found | FoundMinute]:
        """End all that is under way, as at the end of a recording."""
        return [*self._take(may_wait=False), *self._end_minute(), *self._close(float("inf"))]

    def under_way(self) -> list[Found]:
        found = []
        for series in self.progress.series:
            if stay := self._reportable(series):
                found.append(Found(stay.stay(dated=self.dated), series.own, False, False))
            if night := self._night(series):
                found.append(Found(night, self._is_own(night, series), series.up, False))
        return found

    def _look_for_life(self, spot: Spot) -> None:
        """It holds back to their arrival, and from then until they leave."""
        waiting = self.progress.waiting
        now = waiting[-1]
        visit = list(_visit(spot, reversed(waiting)))
        lives = any(spot in stretch.alive for stretch in visit)
        if not lives and len(visit) == len(waiting) and (series := self._occupant(spot)):
            lives = not self._is_over(series, visit[-1].start.s)
        if not lives:
            recent = [one for one in waiting if now.end.s - one.start.s <= LOOK_S + 30]
            lives = shows_life(joined(*_tallies(spot, recent)), self._look_s)
            visit += recent
        for stretch in visit if lives else ():
            if stretch.of(spot) and spot not in stretch.alive:
                stretch.alive.append(spot)

    def _must_wait(self) -> bool:
        first, last = self.progress.waiting[0], self.progress.waiting[-1]
        waited_s = last.end.s - first.start.s
        for spot in (tally.spot for tally in first.people):
            still_there = last.of(spot) or spot[0] not in last.seen
            if spot not in first.alive:
                may_return_s = min(LOOK_S, self._look_s + self._rules.stay_gap_s)
                if waited_s < (_LONGEST_WAIT_S if still_there else may_return_s):
                    return True
            elif still_there and waited_s < LOOK_S and self._at(spot) and not self._match(spot):
                return True
        return False

    def _at(self, spot: Spot) -> list[Series]:
        return [series for series in self.progress.series if series.spot == spot]

    def _occupant(self, spot: Spot) -> Series | None:
        there = [one for one in self._at(spot) if one.stay and one.empty_s < SHORTEST_TRIP_S]
        return min(there, key=lambda series: series.empty_s, default=None)

    def _match(self, spot: Spot) -> Series | None:
        """Whose the next stretch is, if not a newcomer's."""
        if occupant := self._occupant(spot):
            return occupant
        later = joined(*_tallies(spot, _visit(spot, self.progress.waiting)))
        same = (one for one in self._at(spot) if not is_another_body(joined(*one.tallies), later))
        return next(same, None)

    def _take(self, *, may_wait: bool) -> Iterator[Found | FoundMinute]:
        progress = self.progress
        while progress.waiting and not (may_wait and self._must_wait()):
            stretch = progress.waiting[0]
            if progress.minute and not progress.minute[-1].adjoins(stretch.start):
                yield from self._end_minute()
            yield from self._close(stretch.start.s)
            present = [
                self._extend(one, stretch) for one in stretch.people if one.spot in stretch.alive
            ]
            for series in progress.series:
                if series.spot[0] in stretch.seen and all(series is not one for one in present):
                    series.empty_s += stretch.seconds
                    series.left_s = stretch.start.s if series.left_s is None else series.left_s
            progress.minute.append(progress.waiting.pop(0))
            if stretch.ends_minute:
                yield from self._end_minute()
            yield from self._close(stretch.end.s)

    def _extend(self, tally: Tally, stretch: Stretch) -> Series:
        zone, place = tally.spot
        if (series := self._match(tally.spot)) is None:
            self.progress.series.append(series := Series(tally.spot))
        later = joined(tally)
        later.away_before_s = series.empty_s
        if series.stay:
            series.stay.join(later)
        else:
            series.stay = later
        series.empty_s, series.left_s, series.up = 0, None, False
        # The sensor's summaries pass to another only when its own stay and night are over.
        followed = zone is not None or stretch.main_id == place
        if followed and not series.own and self._reportable(series):
            owners = [one for one in self.progress.series if one.own and one.spot[0] == zone]
            if not any(self._reportable(owner) or self._night(owner) for owner in owners):
                for one in (*owners, series):
                    one.own = one is series
        return series

    def _end_minute(self) -> Iterator[FoundMinute]:
        stretches, self.progress.minute = self.progress.minute, []
        spots = [spot for stretch in stretches for spot in stretch.alive]
        spots += [series.spot for series in self.progress.series if series.stay]
        for spot in dict.fromkeys(spots) if stretches else ():
            seen_s = sum(stretch.seconds for stretch in stretches if spot[0] in stretch.seen)
            tallies = _tallies(spot, (one for one in stretches if spot in one.alive))
            minute = joined(*tallies).minute(seen_s) if tallies else Minute(0, seen_s, 0, 0)
            yield FoundMinute(spot, stretches[0].start.s, minute)

    def _is_over(self, series: Series, now_s: float) -> bool:
        gap_s = self._rules.stay_gap_s
        has_left = series.left_s is not None and now_s - series.left_s >= gap_s
        return has_left or now_s - series.tallies[-1].end.s >= _UNSEEN_GAPS * gap_s

    def _close(self, now_s: float) -> Iterator[Found]:
        for series in self.progress.series.copy():
            if (stay := series.stay) and self._is_over(series, now_s):
                if self._reportable(series):
                    yield Found(stay.stay(dated=self.dated), series.own)
                    series.earlier = joined(*series.tallies)
                else:
                    series.empty_s += stay.away_before_s + stay.away_s + stay.present_s
                series.stay = None
            last, gap_s = series.earlier, self._rules.night_gap_s
            settled = not series.stay and (last is None or now_s - last.end.s >= gap_s)
            up = not series.stay or (
                series.left_s is not None and now_s - series.left_s >= _UP_AFTER_S
            )
            if (settled or (up and not series.up)) and (night := self._night(series)):
                yield Found(night, self._is_own(night, series), settled=settled)
                if settled:
                    others = [one for one in self.nights if (one.zone, one.place) != series.spot]
                    self.nights = [*others, *self._before(series.spot), night]
            series.up = up
            if settled:
                self.progress.series.remove(series)

    def _reportable(self, series: Series) -> Tally | None:
        stay = series.stay
        return stay if stay and stay.present_s >= self._rules.stay_least_s else None

    def _before(self, spot: Spot) -> list[Night]:
        return [night for night in self.nights if (night.zone, night.place) == spot][-USUAL_NIGHTS:]

    def _night(self, series: Series) -> Night | None:
        tallies = [tally for tally in (series.earlier, self._reportable(series)) if tally]
        if not tallies or sum(tally.present_s for tally in tallies) < self._rules.night_least_s:
            return None
        whole = joined(*tallies)
        # Nobody sits as still as a sleeper for half of a night on end.
        whole.confirm_sleep(self._rules.night_least_s / 2)
        if not whole.sleeps():
            return None
        date = datetime.fromtimestamp(whole.end.s).date().isoformat() if self.dated else None
        before = self._before(series.spot)
        night = Night(**vars(whole.stay(dated=self.dated)), date=date, usual=_usual(before))
        return None if is_a_pets(night, before) else night

    def _is_own(self, night: Night, series: Series) -> bool:
        """A pet has nights at a place of its own, but they do not replace the sensor's."""
        others = [one for one in self.nights if one.zone == night.zone and one.place != night.place]
        return series.own and not is_a_pets(night, others)


def _tallies(spot: Spot, stretches: Iterable[Stretch]) -> list[Tally]:
    return [tally for stretch in stretches if (tally := stretch.of(spot))]


def _visit(spot: Spot, stretches: Iterable[Stretch]) -> Iterator[Stretch]:
    """Those up to the first trip away."""
    empty_s = 0
    for stretch in stretches:
        empty_s = 0 if stretch.of(spot) else empty_s + stretch.seconds * (spot[0] in stretch.seen)
        if empty_s >= SHORTEST_TRIP_S:
            return
        yield stretch


def usual_values(nights: Sequence[Stay]) -> dict[str, list[float]]:
    """Each figure's values in the latest of these nights, where enough of them have one."""
    nights = nights[-USUAL_NIGHTS:]
    columns: dict[str, list[float | None]] = {"asleep_s": [night.asleep_s for night in nights]}
    columns |= {name: [getattr(night, name).median for night in nights] for name in VITALS}
    known = {name: [v for v in values if v is not None] for name, values in columns.items()}
    return {name: values for name, values in known.items() if len(values) >= _FEWEST_USUAL_NIGHTS}


def _usual(nights: list[Night]) -> dict[str, float | None] | None:
    if len(nights) < _FEWEST_USUAL_NIGHTS:
        return None
    medians = {name: round(median(values), 1) for name, values in usual_values(nights).items()}
    return {name: medians.get(name) for name in ("asleep_s", *VITALS)}
