"""Which of a table's columns are time, I and Q, by their names and their first values."""

import re
import unicodedata
from collections.abc import Callable

import numpy as np

from drivers.files.base import RecordingError, Source, listed
from drivers.files.signals import signal_named, suggest_signal
from drivers.files.tables.cells import is_number, numbers, shown_mark
from drivers.files.tables.dates import CLOCK, DATE

_TIME_NAMES = (
    "t ts time times timestamp timestamps datetime clock elapsed zeit uhrzeit zeitstempel temps "
    "heure tiempo hora tempo ora tijd tid aika czas cas ido zaman время час 时间 時間 時刻 시간"
)
UNITS = {
    "s": "s sec secs second seconds sek sekunden secondes segundos с сек 秒",  # noqa: RUF001
    "ms": "毫秒 ms msec millis millisecond milliseconds millisekunden мс",
    "us": "us μs \ufffds usec micros microsecond microseconds мкс",  # µ, if it was not UTF-8.
    "ns": "ns nanos nanosecond nanoseconds",
    "min": "min minute minutes minuten",
    "days": "days datenum",
}
_I_WORDS = frozenset({"i", "inphase", "real", "re", "ifi", "realteil"})
_Q_WORDS = frozenset({"q", "quadrature", "quadratur", "imag", "imaginary", "im", "ifq"})
# From the exact name to the loosest: without its unit, and with any sign for an accent.
_SPELLINGS: tuple[Callable[[str], object], ...] = (
    str,
    str.casefold,
    lambda name: re.sub(r"\s*[(\[].*[)\]]$", "", name).casefold().encode("ascii", "replace"),
)


class Column:
    def __init__(self, index: int, name: str, cells: list[str]) -> None:
        self.index, self.name, self.cells = index, name, np.array(cells, object)
        self.label = listed([name]) if name else str(index + 1)
        spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)
        plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", spaced).casefold())
        joined = re.sub(r"in[ _-]phase", "inphase", unicodedata.normalize("NFC", plain))
        self.words = set(re.findall(r"(?:[^\W\d_]|\ufffd)+", joined))
        self.is_time = bool(self.words.intersection(_TIME_NAMES.split()))
        units = [unit for unit, words in UNITS.items() if self.words.intersection(words.split())]
        self.unit = units[0] if len(units) == 1 else None

        spread = cells[:: len(cells) // 50 + 1]
        self.is_clock = sum(bool(CLOCK.fullmatch(cell)) for cell in spread) > len(spread) / 2
        self.is_date = sum(bool(DATE.fullmatch(cell)) for cell in spread) > len(spread) / 2
        self.is_numeric = sum(map(is_number, spread)) > len(spread) / 4
        self.has_digits = bool(re.search(r"\d", "".join(cells)))
        self.mark = shown_mark(self.cells) if self.is_numeric else None
        values = numbers(self.cells, self.mark or ".") if self.is_numeric else np.empty(0)
        steps = np.diff(values[np.isfinite(values)])
        self.rises = bool(steps.any() and (steps < 0).sum() <= (steps > 0).sum() / 20)
        self.counts = self.rises and (steps == 1).mean() > 0.9
        usual = np.median(steps) if self.rises and len(steps) >= 50 and not any(steps % 1) else 0
        self.ticks = usual > 0 and (abs(steps - usual) < usual / 4).mean() > 0.8
        """Whether it rises by whole numbers, as steadily as only a board's clock does."""


def named(columns: list[Column], wanted: str, flag: str) -> Column:
    wanted = wanted.strip()
    for spell in _SPELLINGS:
        found = [one for one in columns if one.name and spell(one.name) == spell(wanted)]
        if len(found) > 1:
            raise RecordingError(f"several columns are named {wanted}: give {flag} their numbers")
        if found:
            return found[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(columns):
        return columns[int(wanted) - 1]
    raise RecordingError(f"{flag}: no column {wanted!r} among {labels(columns)}")


def labels(columns: list[Column]) -> str:
    return listed([column.name or column.label for column in columns], 20)


def _numeric(columns: list[Column]) -> list[Column]:
    for column in (column for column in columns if not column.is_numeric):
        example = next(filter(None, column.cells), "")
        found = f"values like {listed([example])}" if example else "nothing"
        raise RecordingError(
            f"column {column.label} holds {found}: save plain numbers, "
            "or choose others with --columns and --time-column"
        )
    return columns


def choose_time(source: Source, columns: list[Column]) -> Column | None:
    if (wanted := source.hints.time_column) is not None:
        return None if wanted.casefold() == "none" else named(columns, wanted, "--time-column")
    taken = [named(columns, name, "--columns") for name in source.hints.columns or ()]
    free = [c for c in columns if c not in taken and (c.is_clock or c.is_numeric)]
    # A number of seconds is finer than a clock beside it.
    rising = [c for c in free if c.rises and (c.is_time or c.unit)]
    if not rising and any(c.is_clock for c in free):  # A board's own stamps have no name.
        rising = [c for c in free if not c.name and c.ticks and not c.counts]
    if chosen := rising or [c for c in free if c.is_clock or c.is_time]:
        return chosen[0]
    _numeric([c for c in columns if c not in free and c.is_time and c.has_digits])
    rising = [
        c for c in free if c.rises and ("x" in c.words or not c.words & (_I_WORDS | _Q_WORDS))
    ]
    return min(rising, key=lambda c: c.counts, default=None) if len(free + taken) > 1 else None


def choose_signals(source: Source, columns: list[Column], time: Column | None) -> list[Column]:
    if source.hints.columns is not None:
        chosen = _numeric([named(columns, name, "--columns") for name in source.hints.columns])
    else:
        others = [c for c in columns if not (time and np.array_equal(c.cells, time.cells))]
        chosen = _likely_signals(source, others, timed=time is not None)
        if left_out := [c for c in others if c not in chosen and c.has_digits and not c.is_date]:
            source.notes.append(f"columns left out: {labels(left_out)}")
    for column in chosen:
        suggest_signal(source, column.name, _signal_of(column, columns))
    return chosen


def _signal_of(column: Column, columns: list[Column]) -> str | None:
    # Seeed's and Hi-Link's modules call their phases total, breath and heart.
    of_a_module = "total" in column.words and any("heart" in other.words for other in columns)
    return signal_named(column.name) or ("phase" if of_a_module else None)


def _likely_signals(source: Source, columns: list[Column], timed: bool) -> list[Column]:
    free = [c for c in columns if c.is_numeric and not (c.rises and (c.is_time or c.unit))]
    free = [c for c in free if not (c.counts or (timed and c.ticks and not c.words & {"i", "q"}))]
    if source.hints.signal not in (None, "mixer"):
        free = [c for c in free if _signal_of(c, columns)] or free
        if len(free) > 1:
            raise RecordingError(f"--signal is for one of {labels(free)}: choose with --columns")
    i, q = ([c for c in free if c.words & words] for words in (_I_WORDS, _Q_WORDS))
    if len(i) == len(q) == 1 and i != q:
        return i + q
    _numeric([c for c in columns if c.words & {"i", "q"}])
    if not free:
        raise RecordingError(f"no column of samples among {labels(columns)}: give --columns")
    if len(free) > 2 or (len(free) == 2 and len(i + q) == 1):
        raise RecordingError(
            f"which of the columns {labels(free)} are I and Q? Give --columns I,Q by name or "
            "number, or one column for a single channel, with --signal if it is a phase or a "
            "displacement"
        )
    if len(free) == 2:
        source.notes.append(
            f"taking columns {free[0].label} and {free[1].label} as I and Q; else give --columns"
        )
    return free
