"""Readings against references. Never quote one of coverage, MAE and wrong without the others."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise
from typing import Any, Self

import numpy as np

from vitald.analysis.references import References
from vitald.dsp.arrays import Floats
from vitald.reading import Measurement, Reading, Status

# A value is wrong when it is off by more than this much, and by more than this share of the
# truth. For the heart that is the tolerance of ECG monitors.
TOLERANCES = {"heart": (5.0, 0.1), "respiration": (2.0, 0.1), "rmssd": (10.0, 0.25)}
_CONFIDENCE_EDGES = (0.0, 0.5, 0.7, 0.8, 0.9, 1.0)
_LIMITS_OF_AGREEMENT = 1.96
# The clocks of a radar and its reference may differ by this much.
_CLOCK_OFFSETS_S = np.arange(-3, 3, 0.05)
# The last beats of a recording have had no time to become certain.
_UNCONFIRMED_S = 5
_NOBODY = Measurement(status=Status.ABSENT)


@dataclass
class Score:
    """The comparison of one recording, or of several together."""

    pairs: dict[str, Floats] = field(default_factory=dict)
    """For `heart`, `respiration`, `rmssd` and `intervals`: rows of time, person (from 1),
    reference, value and confidence, with NaN where none was given. For an interval the last is
    instead the mean interval of that time."""
    person: Counter[str] = field(default_factory=Counter)
    """The `seconds` with a person there, and how many of them had each verdict."""
    empty: Counter[str] = field(default_factory=Counter)
    """The same for empty recordings."""
    each: dict[str, "Score"] = field(default_factory=dict)
    """The scores that were pooled, by name."""

    @classmethod
    def pooled(cls, each: Mapping[str, "Score"]) -> Self:
        total, rows = cls(each=dict(each)), defaultdict(list)
        for one in each.values():
            total.person.update(one.person)
            total.empty.update(one.empty)
            for name, pairs in one.pairs.items():
                rows[name].append(pairs)
        total.pairs = {name: np.vstack(parts) for name, parts in rows.items()}
        return total

    def figures(self) -> dict[str, dict[str, Any]]:
        """As plain JSON types, for whatever had a reference."""
        found = {
            name: _interval_figures(rows) if name == "intervals" else _rate_figures(name, rows)
            for name in ("heart", "respiration", "intervals", "rmssd")
            if (rows := self.pairs.get(name)) is not None
        }
        for name, counts in (("person", self.person), ("empty", self.empty)):
            if seconds := counts["seconds"]:
                found[name] = {
                    key: count if key in ("seconds", "with_a_rate") else round(count / seconds, 4)
                    for key, count in counts.items()
                }
        return found


def score(readings: Iterable[Reading], references: References) -> Score:
    """Score the readings of one recording, which come one for each second."""
    people, readings = (references, *references.others), list(readings)
    series = _matched(readings, people) if references.others else [readings]
    found, rows = Score(), defaultdict(list)
    for number, (own, truth) in enumerate(zip(series, people, strict=True), 1):
        _count_verdicts(found, own, truth)
        for name, t, *compared in (*_rates(own, truth), *_intervals(own, truth)):
            if compared[1] is not None or not truth.is_away_at(t):  # No value is due while away.
                rows[name].append((t, number, *compared))
    found.pairs = {name: np.array(own, float) for name, own in rows.items()}
    return found


def _matched(readings: list[Reading], people: tuple[References, ...]) -> list[list[Reading]]:
    """Each person's own readings: those of their zone, if the reference names one that is set.

    Otherwise a subject is matched once, with the person whose rates lie nearest over all its
    seconds. So an id that changes hands is wrong for a part of its time.
    """

    def misfit(number: int, person: References) -> float:
        track = [reading.of_place(number) for reading in readings]
        rows = [row for name, *row in _rates(track, person) if name != "rmssd"]
        _, truths, values, _ = np.array(rows, float).reshape(-1, 4).T
        errors = abs(values / truths - 1)[np.isfinite(values)]
        return float(errors.mean()) if len(errors) else np.inf

    numbers = {subject.id for reading in readings for subject in reading.subjects}
    owners = {number: min(people, key=partial(misfit, number)) for number in numbers}

    def own(reading: Reading, person: References) -> Reading:
        if person.zone in reading.zones:
            return reading.of_zone(person.zone)
        subjects = tuple(one for one in reading.subjects if owners[one.id] is person)
        return replace(reading.of_place(subjects[0].id if subjects else -1), subjects=subjects)

    return [[own(reading, person) for reading in readings] for person in people]


def _count_verdicts(found: Score, readings: list[Reading], truth: References) -> None:
    for one in readings:
        there, gone = int(one.presence is True), int(one.presence is False)
        if one.t < truth.from_s or truth.is_away_at(one.t):
            continue
        if truth.empty:
            rated = int(any(own.heart_rate or own.respiration_rate for own in (one, *one.subjects)))
            found.empty.update(seconds=1, with_a_rate=rated, called_present=there, absent=gone)
        else:
            several, pause = int(len(one.subjects) > 1), int(one.status is Status.BREATHING_PAUSE)
            found.person.update(
                seconds=1, present=there, called_absent=gone, extra_people=several, pause=pause
            )


def _rates(readings: list[Reading], truth: References) -> Iterator[tuple[Any, ...]]:
    """The name, time, reference, value and confidence of each point."""
    given: dict[int, Measurement] = {reading.t: reading for reading in readings}
    for t, own in given.items():
        if t >= truth.from_s and (rate := truth.heart_rate_at(t)):
            yield "heart", t, rate, own.heart_rate, own.heart_confidence
        if t >= truth.from_s and truth.each_beat and (rmssd_ms := truth.rmssd_ms_at(t)):
            yield "rmssd", t, rmssd_ms, own.hrv_rmssd_ms, None
    end_s = max(given, default=0)
    for t, rate in truth.respiration.tolist():
        if truth.from_s <= t <= end_s:
            own = given.get(int(t), _NOBODY)
            yield "respiration", t, rate, own.respiration_rate, own.respiration_confidence


def _intervals(readings: list[Reading], truth: References) -> Iterator[tuple[Any, ...]]:
    """Each true interval with the one given for it, at the offset of clocks that fits best."""
    if not truth.each_beat or len(truth.beats_s) < 2 or not readings:
        return
    ends_s, true_ms = truth.beats_s[1:], 1000 * np.diff(truth.beats_s)
    beats = [(beat.t, beat.interval_ms) for reading in readings for beat in reading.beats]
    times_s, given_ms = np.reshape(beats, (-1, 2)).T
    borders_s = (ends_s[:-1] + ends_s[1:]) / 2
    places = min(
        (borders_s.searchsorted(times_s + offset_s) for offset_s in _CLOCK_OFFSETS_S),
        key=lambda places: abs(given_ms - true_ms[places]).sum(),
    )
    order = np.argsort(abs(given_ms - true_ms[places]))  # Of two for one beat, the worse counts.
    given = dict(zip(places[order].tolist(), given_ms[order], strict=True))
    last_s = readings[-1].t - _UNCONFIRMED_S
    for place, t in enumerate(ends_s.tolist()):
        if truth.from_s <= t <= last_s and (rate := truth.heart_rate_at(t)):
            yield "intervals", t, true_ms[place], given.get(place), 60_000 / rate


def _rate_figures(name: str, rows: Floats) -> dict[str, Any]:
    truths, values, confidences = rows[np.isfinite(rows[:, 3]), 2:].T
    errors, (floor, share) = values - truths, TOLERANCES[name]
    wrong = abs(errors) > np.maximum(floor, share * truths)

    def among(chosen: Any) -> dict[str, Any]:
        own = abs(errors[chosen])
        return {"values": len(own), "mae": _mean(own), "wrong": _mean(wrong[chosen])}

    bands = np.where(np.isnan(confidences), -1, np.digitize(confidences, _CONFIDENCE_EDGES[1:-1]))
    reach = _LIMITS_OF_AGREEMENT * errors.std(ddof=1) if len(errors) > 1 else None
    limits = None if reach is None else [_mean(errors - reach), _mean(errors + reach)]
    return {
        "points": len(rows),
        "coverage": round(len(errors) / len(rows), 4),
        **among(slice(None)),
        "bias": _mean(errors),
        "limits_of_agreement": limits,
        "bands": [
            {"confidence": list(band), **among(bands == number)}
            for number, band in enumerate(pairwise(_CONFIDENCE_EDGES))
        ],
    }


def _interval_figures(rows: Floats) -> dict[str, Any]:
    true_ms, given_ms, steady_ms = rows[np.isfinite(rows[:, 3]), 2:].T
    errors_ms = abs(given_ms - true_ms)
    return {
        "points": len(rows),
        "coverage": round(len(errors_ms) / len(rows), 4),
        "median_ms": round(float(np.median(errors_ms)), 4) if len(errors_ms) else None,
        "mean_ms": _mean(errors_ms),
        "mean_ms_if_steady": _mean(abs(steady_ms - true_ms)),
    }


def _mean(values: Any) -> float | None:
    return round(float(values.mean()), 4) if len(values) else None
