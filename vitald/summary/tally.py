"""One body's seconds added up. Tallies join, so one kind serves a minute, a stay and a night."""

import math
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from itertools import groupby
from typing import Literal, NamedTuple, TypeAlias

from vitald.reading import Measurement, Status
from vitald.sleep.tracker import LONGEST_TRIP_S
from vitald.summary.stays import VITALS, Figures, Minute, Spot, Stay
from vitald.summary.vital import Vital

# Nobody gets up and comes back sooner, so a shorter absence is no trip.
SHORTEST_TRIP_S = 10
# The status shows a pause once it has lasted this long. So that much belongs to its length, and
# a second showing any sooner is still the same pause.
PAUSE_SHOWN_AFTER_S = 10
# Sleep or wake that lasts this long is a change. Sleepers stir for less without knowing it.
LASTING_S = 180
_LEAST_VALUES_IN_MINUTE = 10
# Variability is withheld with the pulse, and is unlike the rest then. Beyond this share it tells.
_MOST_WITHHELD = 0.1
_COUNTS = ("present_s", "away_s", "times_away", "moving_s", "shared_s", "pause_s")

State: TypeAlias = Literal["asleep", "awake", "unknown", "withheld", "away", "pause"]
_STATES: dict[bool | None, State] = {True: "asleep", False: "awake", None: "unknown"}


class Moment(NamedTuple):
    t: int
    s: int
    """Unix time, or `t` again without a clock. Gaps are measured in this."""

    def moved(self, by: "Moment") -> "Moment":
        return Moment(self.t + by.t, self.s + by.s)


class Span(NamedTuple):
    state: State
    start: Moment
    end: Moment
    seconds: int


def utc_text(time_s: int) -> str:
    return datetime.fromtimestamp(time_s, UTC).isoformat()


@dataclass
class Tally:
    """Plain data, so that it can be saved and taken up again."""

    spot: Spot
    start: Moment
    end: Moment
    away_before_s: int = 0
    """It becomes time away when this is joined to an earlier tally."""
    present_s: int = 0
    away_s: int = 0
    times_away: int = 0
    moving_s: int = 0
    shared_s: int = 0
    pause_s: int = 0
    pauses: list[Span] = field(default_factory=list)
    sleep: list[Span] = field(default_factory=list)
    vitals: dict[str, Vital] = field(default_factory=lambda: {name: Vital() for name in VITALS})

    def add(self, now: Moment, seen: Measurement, *, in_company: bool) -> None:
        """Count one second, all but its vitals."""
        self.end = now
        self.present_s += 1
        self.moving_s += seen.status == Status.MOVING
        self.shared_s += in_company or seen.mixed
        state = "withheld" if seen.withheld_asleep else _STATES[seen.asleep]
        self._add_sleep(Span(state, Moment(now.t - 1, now.s - 1), now, 1))
        if seen.status == Status.BREATHING_PAUSE:
            self.pause_s += 1
            began = Moment(now.t - PAUSE_SHOWN_AFTER_S, now.s - PAUSE_SHOWN_AFTER_S)
            self._add_pause(Span("pause", began, now, PAUSE_SHOWN_AFTER_S))

    def join(self, later: "Tally") -> None:
        self.away_s += later.away_before_s
        if later.away_before_s >= SHORTEST_TRIP_S:
            self.times_away += 1
            self._add_sleep(Span("away", self.end, later.start, 0))
        self.end = later.end
        for name in _COUNTS:
            setattr(self, name, getattr(self, name) + getattr(later, name))
        for span in later.pauses:
            self._add_pause(span)
        for span in later.sleep:
            self._add_sleep(span)
        for name, vital in self.vitals.items():
            vital.counts.update(later.vitals[name].counts)
            vital.withheld.update(later.vitals[name].withheld)
            vital.lower(later.vitals[name].lowest)

    def moved(self, by: Moment) -> "Tally":
        """A copy."""
        copy = replace(joined(self), start=self.start.moved(by), end=self.end.moved(by))
        for spans in (copy.pauses, copy.sleep):
            spans[:] = [Span(what, a.moved(by), b.moved(by), n) for what, a, b, n in spans]
        return copy

    def confirm_sleep(self, least_s: float) -> None:
        for index, span in enumerate(self.sleep):
            if span.state == "withheld" and span.seconds >= least_s:
                self.sleep[index] = span._replace(state="asleep")

    def sleeps(self) -> list[list[Span]]:
        """The lasting spans of sleep, grouped between awakenings."""
        lasting = [
            span
            for span in self._judged()
            if span.state == "away" or (span.state != "unknown" and span.seconds >= LASTING_S)
        ]
        groups = groupby(lasting, lambda span: span.state == "asleep")
        return [list(spans) for asleep, spans in groups if asleep]

    def stay(self, *, dated: bool) -> Stay:
        def text(moment: Moment) -> str | None:
            return utc_text(moment.s) if dated else None

        asleep_s, sleeps = self._asleep_s(), self.sleeps()
        slept = bool(sleeps) and asleep_s is not None
        before = self.sleep[: self._judged().index(sleeps[0][0])] if slept else []
        heart, breath, rmssd = (self.vitals[name].figures(self.present_s) for name in VITALS)
        hearts = self.vitals["heart_rate"]
        if hearts.withheld.total() > _MOST_WITHHELD * hearts.counts.total():
            rmssd = Figures(None, None, rmssd.coverage)
        return Stay(
            start=text(self.start),
            end=text(self.end),
            start_t=self.start.t,
            end_t=self.end.t,
            **{name: getattr(self, name) for name in _COUNTS if name != "pause_s"},
            pauses=len(self.pauses),
            longest_pause_s=max((span.seconds for span in self.pauses), default=None),
            heart_rate=heart,
            respiration_rate=breath,
            hrv_rmssd_ms=rmssd,
            zone=self.spot[0],
            place=self.spot[1],
            asleep_s=asleep_s,
            sleep_latency_s=sum(span.seconds for span in before) if slept else None,
            awakenings=None if asleep_s is None else max(len(sleeps) - 1, 0),
            fell_asleep=text(sleeps[0][0].start) if slept else None,
            woke=text(sleeps[-1][-1].end) if slept else None,
            pause_times_t=tuple(span.start.t for span in self.pauses),
            pause_times=tuple(utc_text(span.start.s) for span in self.pauses) if dated else None,
        )

    def minute(self, seen_s: int) -> Minute:
        heart, breath, rmssd = (
            vital.median() if vital.counts.total() >= _LEAST_VALUES_IN_MINUTE else None
            for vital in self.vitals.values()
        )
        counts = self.present_s, seen_s - self.present_s, self.moving_s, self.pause_s
        return Minute(*counts, heart, breath, rmssd, self._asleep_s())

    def _judged(self) -> list[Span]:
        """With hindsight. Withheld sleep counts in the visit of the first sleep, and after it."""
        visit_s, from_s = -math.inf, math.inf
        for state, start, end, _ in self.sleep:
            if state == "away" and end.s - start.s >= LONGEST_TRIP_S:
                visit_s = end.s
            elif state == "asleep":
                from_s = min(from_s, visit_s)
        return [
            one._replace(state="asleep" if one.start.s >= from_s else "unknown")
            if one.state == "withheld"
            else one
            for one in self.sleep
        ]

    def _asleep_s(self) -> int | None:
        """None if most of the time was not judged."""
        asleep_s, unknown_s = (
            sum(span.seconds for span in self._judged() if span.state == state)
            for state in ("asleep", "unknown")
        )
        return None if 2 * unknown_s > self.present_s else asleep_s

    def _add_sleep(self, span: Span) -> None:
        if self.sleep and self.sleep[-1].state == span.state:
            last = self.sleep.pop()
            span = Span(span.state, last.start, span.end, last.seconds + span.seconds)
        self.sleep.append(span)

    def _add_pause(self, span: Span) -> None:
        if self.pauses and self.pauses[-1].start.t <= span.start.t <= self.pauses[-1].end.t:
            start = self.pauses.pop().start
            span = Span(span.state, start, span.end, span.end.t - start.t)
        self.pauses.append(span)


def joined(first: Tally, *later: Tally) -> Tally:
    """A new tally, which shares nothing with these."""
    whole = Tally(first.spot, first.start, first.end, first.away_before_s)
    for tally in (replace(first, away_before_s=0), *later):
        whole.join(tally)
    return whole
