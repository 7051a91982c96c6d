"""Which of a table's columns are time, I and Q, by their names and their first values."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drivers.files.base import RecordingError, Source, listed
from drivers.files.signals import signal_named, suggest_signal
from drivers.files.tables import cells, dates

_TIME_NAMES = (
    "t ts time times timestamp timestamps datetime clock elapsed zeit uhrzeit zeitstempel temps "
    "heure tiempo hora tempo ora tijd tid aika czas cas ido zaman время час 时间 時間 時刻 시간"
)
_TIME_WORDS = frozenset(_TIME_NAMES.split())
_UNITS = {
    "s": "s sec secs second seconds sek sekunden secondes segundos с сек 秒",  # noqa: RUF001
    "ms": "毫秒 ms msec millis millisecond milliseconds millisekunden мс",
    "us": "us μs usec micros microsecond microseconds мкс",
    "ns": "ns nanos nanosecond nanoseconds",
    "min": "min minute minutes minuten",
    "days": "days datenum",
}
_I_WORDS = frozenset({"i", "inphase", "real", "re", "ifi", "realteil"})
_Q_WORDS = frozenset({"q", "quadrature", "quadratur", "imag", "imaginary", "im", "ifq"})


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    cells: list[str]

    @property
    def label(self) -> str:
        return listed([self.name]) if self.name else str(self.index + 1)

    @property
    def words(self) -> set[str]:
        spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", self.name)
        plain = "".join(
            char
            for char in unicodedata.normalize("NFKD", spaced).casefold()
            if not unicodedata.combining(char)
        )
        joined = re.sub(r"in[ _-]phase", "inphase", unicodedata.normalize("NFC", plain))
        return set(re.findall(r"[^\W\d_]+", joined))

    @property
    def unit(self) -> str | None:
        found = [unit for unit, words in _UNITS.items() if self.words & set(words.split())]
        return found[0] if len(found) == 1 else None

    @property
    def is_clock(self) -> bool:
        return sum(map(dates.is_clock, self.cells[:50])) > len(self.cells[:50]) / 2

    @property
    def is_date(self) -> bool:
        return sum(map(dates.is_date, self.cells[:50])) > len(self.cells[:50]) / 2

    @property
    def is_numeric(self) -> bool:
        spread = self.cells[:: len(self.cells) // 50 + 1]
        return sum(map(cells.is_number, spread)) > len(spread) / 4

    @property
    def has_digits(self) -> bool:
        return any(char.isdigit() for cell in self.cells for char in cell)

    def steps(self) -> NDArray[np.float64]:
        readings = [np.array([cells.number(cell, mark) for cell in self.cells]) for mark in ".,"]
        values = max(readings, key=lambda values: int(np.isfinite(values).sum()))
        return np.diff(np.asarray(values[np.isfinite(values)], np.float64))

    def rises(self) -> bool:
        steps = self.steps()
        return bool(steps.any() and (steps < 0).sum() <= (steps > 0).sum() / 20)

    def counts(self) -> bool:
        steps = self.steps()
        return bool(len(steps) and (steps == 1).mean() > 0.9)

    def ticks(self) -> bool:
        """Whether it rises by whole numbers, as steadily as only a board's clock does."""
        if len(steps := self.steps()) < 50 or not self.rises() or (usual := np.median(steps)) <= 0:
            return False
        return bool(not (steps % 1).any() and (abs(steps - usual) < usual / 4).mean() > 0.8)


def is_unit(cell: str) -> bool:
    bare = unicodedata.normalize("NFKC", cell).strip("()[] ").casefold()
    others = ("", "-", "v", "mv", "volt", "volts", "a.u.", "au", "adc", "lsb", "counts")
    return bare in others or any(bare in words.split() for words in _UNITS.values())


def _named(columns: list[Column], wanted: str, flag: str) -> Column:
    wanted = wanted.strip()
    for spell in (str, str.casefold, lambda name: re.sub(r"\s*[(\[].*[)\]]$", "", name).casefold()):
        found = [one for one in columns if one.name and spell(one.name) == spell(wanted)]
        if len(found) > 1:
            raise RecordingError(f"several columns are named {wanted}: give {flag} their numbers")
        if found:
            return found[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(columns):
        return columns[int(wanted) - 1]
    raise RecordingError(f"{flag}: no column {wanted!r} among {_labels(columns)}")


def _labels(columns: list[Column]) -> str:
    return listed([column.name or column.label for column in columns], 20)


def _refuse_words(columns: list[Column]) -> None:
    for column in columns:
        if not column.is_numeric:
            example = next(filter(None, column.cells), "")
            found = f"values like {listed([example])}" if example else "nothing"
            raise RecordingError(
                f"column {column.label} holds {found}: save plain numbers, "
                "or choose others with --columns and --time-column"
            )


def choose_time(source: Source, columns: list[Column]) -> Column | None:
    if (wanted := source.hints.time_column) is not None:
        return None if wanted.casefold() == "none" else _named(columns, wanted, "--time-column")
    taken = [_named(columns, name, "--columns") for name in source.hints.columns or ()]
    free = [c for c in columns if c not in taken and (c.is_clock or c.is_numeric)]
    timely = [c for c in free if c.is_clock or c.words & _TIME_WORDS or c.unit]
    # A number of seconds is finer than a clock beside it.
    rising = [c for c in timely if not c.is_clock and c.rises()]
    if not rising and any(c.is_clock for c in timely):  # A board's own stamps have no name.
        rising = [c for c in free if not c.name and c.ticks() and not c.counts()]
    if chosen := rising or [c for c in timely if c.is_clock or c.words & _TIME_WORDS]:
        return chosen[0]
    _refuse_words([c for c in columns if c not in free and c.words & _TIME_WORDS and c.has_digits])
    if len(free) + len(taken) < 2:
        return None
    unnamed = [c for c in free if "x" in c.words or not c.words & (_I_WORDS | _Q_WORDS)]
    rising = [c for c in unnamed if c.rises()]
    return next((c for c in rising if not c.counts()), rising[0] if rising else None)


def choose_signals(source: Source, columns: list[Column], time: Column | None) -> list[Column]:
    if source.hints.columns is not None:
        chosen = [_named(columns, name, "--columns") for name in source.hints.columns]
        _refuse_words(chosen)
    else:
        chosen = _likely_signals(source, columns, time)
        unused = [c for c in columns if c is not time and c not in chosen and not c.is_date]
        if left_out := [c for c in unused if c.has_digits and not (time and c.cells == time.cells)]:
            source.notes.append(f"columns left out: {_labels(left_out)}")
    for column in chosen:
        suggest_signal(source, column.name, _signal_of(column, columns))
    return chosen


def _signal_of(column: Column, columns: list[Column]) -> str | None:
    # Seeed's and Hi-Link's modules call their phases total, breath and heart.
    of_a_module = "total" in column.words and any("heart" in other.words for other in columns)
    return signal_named(column.name) or ("phase" if of_a_module else None)


def _likely_signals(source: Source, columns: list[Column], time: Column | None) -> list[Column]:
    free = [
        c
        for c in columns
        if c is not time
        and c.is_numeric
        and not (time and (c.cells == time.cells or (c.ticks() and not c.words & {"i", "q"})))
        and not ((c.words & _TIME_WORDS or c.unit or c.counts()) and c.rises())
    ]
    if source.hints.signal not in (None, "mixer"):
        free = [c for c in free if _signal_of(c, columns)] or free
        if len(free) > 1:
            raise RecordingError(f"--signal is for one of {_labels(free)}: choose with --columns")
    i, q = ([c for c in free if c.words & words] for words in (_I_WORDS, _Q_WORDS))
    if len(i) == len(q) == 1 and i != q:
        return i + q
    _refuse_words([c for c in columns if c.words & {"i", "q"}])
    if not free:
        raise RecordingError(f"no column of samples among {_labels(columns)}: give --columns")
    if len(free) > 2 or (len(free) == 2 and len(i + q) == 1):
        raise RecordingError(
            f"which of the columns {_labels(free)} are I and Q? Give --columns I,Q by name or "
            "number, or one column for a single channel, with --signal if it is a phase or a "
            "displacement"
        )
    if len(free) == 2:
        source.notes.append(
            f"taking columns {free[0].label} and {free[1].label} as I and Q; else give --columns"
        )
    return free
