"""Which of a table's columns are time, I and Q, by their names and their first values."""

import re
import unicodedata

import numpy as np

from drivers.files.base import RecordingError, Source, listed
from drivers.files.tables.cells import CLOCK, DATE, Cells, is_number, numbers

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
_IQ_WORDS = _I_WORDS | _Q_WORDS


class Column:
    def __init__(self, index: int, name: str, cells: Cells) -> None:
        self.index, self.name, self.cells = index, name, cells[cells != ""]
        self.label = listed([name]) if name else str(index + 1)
        spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)
        plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", spaced).casefold())
        joined = re.sub(r"in[ _-]phase", "inphase", unicodedata.normalize("NFC", plain))
        self.words = set(re.findall(r"(?:[^\W\d_]|\ufffd)+", joined))
        self.is_time = bool(self.words.intersection(_TIME_NAMES.split()))
        units = [unit for unit, words in UNITS.items() if self.words.intersection(words.split())]
        self.unit = units[0] if len(units) == 1 else None

        spread = [cell.strip() for cell in cells[:: len(cells) // 50 + 1]]
        self.is_clock = sum(bool(CLOCK.fullmatch(cell)) for cell in spread) > len(spread) / 2
        self.is_date = sum(bool(DATE.fullmatch(cell)) for cell in spread) > len(spread) / 2
        self.is_numeric = sum(map(is_number, spread)) > len(spread) / 4
        self.has_digits = bool(re.search(r"\d", "".join(cells)))
        read = [numbers(cells if self.is_numeric else cells[:0], mark) for mark in ".,"]
        point, comma = (values[np.isfinite(values)] for values in read)
        self.mark = None if len(point) == len(comma) else ".,"[len(comma) > len(point)]
        """The decimal mark that reads more of it than the other does."""
        steps = np.diff(comma if self.mark == "," else point)
        self.rises = bool(steps.any() and (steps < 0).sum() <= (steps > 0).sum() / 20)
        self.counts = self.rises and (steps == 1).mean() > 0.9
        usual = np.median(steps) if self.rises and len(steps) >= 50 and not any(steps % 1) else 0
        self.ticks = usual > 0 and (abs(steps - usual) < usual / 4).mean() > 0.8
        """Whether it rises by whole numbers, as steadily as only a board's clock does."""


def decimal_mark(source: Source, column: Column, used: list[Column]) -> str:
    """A column that does not show its own has that of its neighbours."""
    if given := source.hints.decimal:
        return "," if given == "comma" else "."
    if shown := [one.mark for one in (column, *used) if one.mark]:
        return shown[0]
    # It reads both ways. If all of it has a mark, only its scale is at stake.
    marked = next(filter(re.compile(r"\d[.,]\d").search, column.cells), "")
    mixed = any(re.fullmatch(r"\s*-?\d+\s*", cell) for cell in column.cells)
    if marked and (mixed or column.unit in ("ms", "us", "ns")):
        raise RecordingError(
            f"column {column.label} has values like {marked}, whose mark may part "
            "thousands or decimals: give --decimal point or --decimal comma"
        )
    return "," if "," in marked else "."


def named(columns: list[Column], wanted: str, flag: str) -> Column:
    def loosely(name: str) -> bytes:
        """In any case, without its unit, and with any sign for an accent."""
        return re.sub(r"\s*[(\[].*[)\]]$", "", name.strip()).casefold().encode("ascii", "replace")

    found = [one for one in columns if one.name.casefold() == wanted.strip().casefold()]
    found = found or [one for one in columns if one.name and loosely(one.name) == loosely(wanted)]
    found = found or [one for one in columns if str(one.index + 1) == wanted.strip()]
    if len(found) != 1:
        raise RecordingError(f"{flag} {wanted}: give a number or one name of {labels(columns)}")
    return found[0]


def labels(columns: list[Column]) -> str:
    return listed([column.name or column.label for column in columns], 20)


def _numeric(columns: list[Column]) -> list[Column]:
    for column in (column for column in columns if not column.is_numeric):
        found = f"values like {listed([column.cells[0]])}" if len(column.cells) else "nothing"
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
    rising = [c for c in free if c.rises and ("x" in c.words or not c.words & _IQ_WORDS)]
    return min(rising, key=lambda c: c.counts, default=None) if len(free + taken) > 1 else None


def choose_signals(source: Source, columns: list[Column], time: Column | None) -> list[Column]:
    if source.hints.columns is not None:
        return _numeric([named(columns, name, "--columns") for name in source.hints.columns])
    columns = [c for c in columns if not (time and np.array_equal(c.cells, time.cells))]
    free = [c for c in columns if c.is_numeric and not (c.rises and (c.is_time or c.unit))]
    free = [c for c in free if not (c.counts or (time and c.ticks and not c.words & {"i", "q"}))]
    i, q = ([c for c in free if c.words & words] for words in (_I_WORDS, _Q_WORDS))
    _numeric([c for c in columns if c.words & {"i", "q"} and not (i and q)])
    if len(i) == len(q) == 1 and i != q:
        free = i + q
    elif not free:
        raise RecordingError(f"no column of samples among {labels(columns)}: give --columns")
    elif len(free) > 2 or (len(free) == 2 and len(i + q) == 1):
        raise RecordingError(
            f"which of the columns {labels(free)} are I and Q? Give --columns I,Q by name or "
            "number, or one column, with --signal if it is a phase or a displacement"
        )
    elif len(free) == 2:
        taken = f"taking columns {free[0].label} and {free[1].label} as I and Q"
        source.notes.append(f"{taken}; else give --columns")
    if left_out := [c for c in columns if c not in free and c.has_digits and not c.is_date]:
        source.notes.append(f"columns left out: {labels(left_out)}")
    return free
