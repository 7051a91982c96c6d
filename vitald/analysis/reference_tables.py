"""References as people have them: a strap's times and rates, intervals, or times of beats."""

from typing import Any

import numpy as np

from drivers.files import RecordingError
from drivers.files.base import Source
from drivers.files.stamps import UNITS_S, UNIX_TIMES_S
from drivers.files.tables.columns import Column, labels
from drivers.files.tables.table import Table, lines_of
from vitald.dsp.arrays import Floats

_WORDS = {
    "heart": {"hr", "heart", "heartrate", "pulse", "bpm"},
    "respiration": {"br", "resp", "respiration", "respiratory", "breath", "breathing"},
}
# RR stands both for the interval between beats and for the respiration rate.
_AMBIGUOUS_WORDS = {"rr", "rri", "ibi", "nn", "interval", "intervals"}
_SPANS = {
    "intervals_s": (0.25, 2.5),
    "respiration": (4, 30),
    "heart": (30, 220),
    "intervals_ms": (250, 2500),
}
# Wider, where the name tells the kind. Beyond them, the column holds a waveform or the like.
_NAMED_SPANS = {"respiration": (2, 100), "heart": (20, 250)}
# Times without a unit that lie this far apart may well be milliseconds.
_LONGEST_STEP_S = 200
# A strap's stamps are this rough. An interval that ends further off follows a gap.
_STAMP_ERROR_S = 2


def read_references(source: Source, start_s: float | None) -> dict[str, Any]:
    """As `ref_` arrays. `start_s` is the Unix time at which the recording began, if known."""
    table = Table(source, lines_of(source))
    time = _time_of(table.columns)
    known = _AMBIGUOUS_WORDS.union(*_WORDS.values())
    numeric = (c for c in table.columns if c.is_numeric and c is not time)
    others = [c for c in numeric if c.words & known or not c.counts]
    chosen = [c for c in others if c.words & known or (len(others) == 1 and not c.name)]
    # Rows that are only numbered may be seconds, but are not the times of their intervals.
    numbered = time and time.counts and not (time.is_time or time.unit)
    # Without such a column, rates would pass for beats, and intervals would lose their gaps.
    for c in (c for c in table.columns if not (c.is_numeric or c.is_clock)):
        is_lost_time = c.is_time and c.has_digits and (numbered or not time)
        if is_lost_time or (c.words & known and not chosen):
            raise RecordingError(f"column {c.label} has too few plain numbers: remove any units")
    if not chosen and (others or not time):
        raise RecordingError(f"name a column HR, respiration or RR among {labels(table.columns)}")
    if not chosen and time and time.counts:
        raise RecordingError("it only counts seconds or rows, with no rate or interval beside them")
    rows = np.vstack([*table.rows([time, *chosen] if time else chosen, sparse=True)])
    times_s = _times_s(table, time, rows[:, 0], start_s) if time else None
    arrays: dict[str, Any] = {} if chosen else {"ref_beats_s": times_s, "ref_each_beat": True}
    seen: dict[str, Column] = {}
    for column, values in zip(chosen, rows[:, bool(time) :].T, strict=False):
        given = values > 0  # Devices write 0 for no value.
        kind = _kind(column, values[given])
        if (twin := seen.setdefault(kind, column)) is not column:
            raise RecordingError(f"{labels([twin, column])} are named alike: rename one of them")
        if kind.startswith("intervals"):
            intervals_s = values[given] / (1000 if kind == "intervals_ms" else 1)
            stamps_s = None if times_s is None or numbered else times_s[given]
            arrays = _beats(intervals_s, stamps_s) | arrays
        elif times_s is None:
            raise RecordingError(f"the rates in column {column.label} need a column of time")
        else:
            arrays[f"ref_{kind}"] = np.column_stack([times_s, values])[given]
    return arrays


def _time_of(columns: list[Column]) -> Column | None:
    """One that says so comes first, and one that counts the rows last."""
    rising = [c for c in columns if c.is_clock or c.rises]
    return min(rising, key=lambda c: (not (c.is_clock or c.is_time), c.counts), default=None)


def _kind(column: Column, values: Floats) -> str:
    named = {} if column.words & _AMBIGUOUS_WORDS else _NAMED_SPANS
    spans = {kind: span for kind, span in named.items() if column.words & _WORDS[kind]}
    if spans and not len(values):
        return next(iter(spans))
    usual = np.median(values) if len(values) else 0
    for kind, (low, high) in (spans or _SPANS).items():
        if low <= usual < high:
            return kind
    raise RecordingError(f"column {column.label} holds values near {usual:g}: no rate or interval")


def _times_s(table: Table, time: Column, stamps: Floats, start_s: float | None) -> Floats:
    """Clock times are lined up with the recording's. If either has no date, both begin together."""
    first = float(stamps[np.isfinite(stamps)][0])
    if time.is_clock:
        unix_s = table.calendar.unix_s(first)
    else:
        unit_s = UNITS_S[time.unit or ("ms" if first > UNIX_TIMES_S[1] else "s")]
        stamps, unix_s = stamps * unit_s, first * unit_s
        if not time.unit and len(stamps) > 1 and np.nanmedian(np.diff(stamps)) > _LONGEST_STEP_S:
            raise RecordingError(
                f"the times in column {time.label} may be milliseconds: "
                "name it `time [ms]` or `time [s]`"
            )
        if (first := unix_s) < UNIX_TIMES_S[0]:
            return stamps
    return stamps - first + (0 if unix_s is None or start_s is None else unix_s - start_s)


def _beats(intervals_s: Floats, stamps_s: Floats | None) -> dict[str, Any]:
    ends_s = np.cumsum(intervals_s)
    beats_s = [0.0] if stamps_s is None else []
    for at, interval_s in enumerate(intervals_s.tolist()):
        if stamps_s is not None and not (
            beats_s and abs(stamps_s[at] - beats_s[-1] - interval_s) < _STAMP_ERROR_S
        ):
            beats_s.append(stamps_s[at] - interval_s)
        ends_s[at] = beats_s[-1] + interval_s
        beats_s.append(ends_s[at])
    arrays = {"ref_beats_s": beats_s, "ref_each_beat": True}
    # Counting beats across a gap would give too low a rate.
    has_gaps = len(beats_s) > len(ends_s) + 1
    return arrays | ({"ref_heart": np.column_stack([ends_s, 60 / intervals_s])} if has_gaps else {})
