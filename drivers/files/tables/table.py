"""Lines of text as a table, whatever their form: its columns, and its rows as numbers."""

import re
from collections.abc import Iterator
from itertools import chain

import numpy as np

from drivers.files.base import Floats, RecordingError, Source, listed
from drivers.files.tables import logs
from drivers.files.tables.cells import Cells, harmless_mark, is_number, numbers
from drivers.files.tables.columns import Column
from drivers.files.tables.dates import Calendar
from drivers.files.tables.delimited import DELIMITERS, Delimited, commonest, find_delimiter, split
from drivers.files.tables.lines import Lines

_HEAD_LINES, _SAMPLE_LINES, _ROWS_TO_COMPARE = 2000, 60, 200
# Either one number with a decimal comma, or two whole ones.
_PAIR = re.compile(r"-?\d+,\d+(?:[eE][+-]?\d+)?")
# Digits with commas among them, and those of them whose commas could part thousands.
_RUN = re.compile(r"(?<![\d.])[\d.]++(?:,\d[\d.]*+)++")
_THOUSANDS = re.compile(r"(?<![\d.])(?<!\d[:,])[1-9]\d{0,2}(?:,\d{3})++(?:\.\d+)?+(?![\d.]|,\d)")
_HEADER = re.compile(r"[^\W\d][^,]*, ?\S+")
# A number that passes through so many whole values has had fractions of every kind.
_WHOLES_TO_SHOW_ZEROS = 5


class Table:
    def __init__(self, source: Source, batches: Iterator[Lines]) -> None:
        first = next(batches, Lines([]))
        if _has_thousands_commas(source, first.texts[:_HEAD_LINES]):
            first, batches = _ungrouped(first), map(_ungrouped, batches)
        self._source, self._form = source, _form_of(source, first.texts[:_HEAD_LINES])
        self._batches = self._form.joined(chain([first], batches))
        self.columns = self._form.columns
        self.calendar = Calendar(source)

    def rows(self, columns: list[Column]) -> Iterator[Floats]:
        """In batches: these columns, with NaN where unreadable, and then the line's number."""
        form, notes, mark = self._form, self._source.notes, self._mark(columns)
        dates = [one.index for one in self.columns if one.is_date and columns[0].is_clock][:1]
        done, remarks, first_remark, recent = 0, 0, "", np.empty((0, len(columns)))
        for texts, unended in self._batches:
            places = np.flatnonzero(np.fromiter(map(len, texts), int))
            places, start, done = places[places >= form.first_row - done], done, done + len(texts)
            lines = texts if len(places) == len(texts) else [texts[at] for at in places.tolist()]
            if not lines:
                continue
            cells = form.cells(lines, [column.index for column in columns] + dates)
            if dates:
                cells[:, 0] = cells[:, -1] + " " + cells[:, 0]
            values = [self._values(*pair, mark) for pair in zip(columns, cells.T, strict=False)]
            rows, is_row = np.column_stack([*values, start + 1 + places]), np.ones(len(lines), bool)
            for at in np.flatnonzero(np.isnan(sum(values))).tolist():
                if not logs.after_stamp(lines[at]).strip(' \t,;|"[]'):
                    is_row[at] = False
                elif form.is_remark(lines[at]):
                    is_row[at], remarks = False, remarks + 1
                    first_remark = first_remark or f"{rows[at, -1]:.0f} ({listed([lines[at]])})"
            if unended and is_row.any() and not _is_whole(rows[0, :-1], recent):
                notes.append(f"leaving out line {done}, the last, which looks cut short")
            elif is_row.any():
                recent = np.vstack([recent, rows[is_row, :-1]])[-_ROWS_TO_COMPARE:]
                yield rows[is_row]
        if remarks:
            notes.append(f"lines left out as remarks: {remarks:,}, from line {first_remark} on")

    def _values(self, column: Column, cells: Cells, mark: str) -> Floats:
        if column.is_clock:
            return self.calendar.seconds(cells.tolist())
        return numbers(cells, mark if self._source.hints.decimal else column.mark or mark)

    def _mark(self, columns: list[Column]) -> str:
        """A column that does not show its decimal mark has that of its neighbours."""
        if (given := self._source.hints.decimal) is not None:
            return "," if given == "comma" else "."
        marks = [column.mark for column in columns if column.mark]
        marks = marks or [harmless_mark(c.cells, c.label, c.unit) or "" for c in columns]
        return next(filter(None, marks), ".")


def _is_whole(last: Floats, recent: Floats) -> bool:
    """Many files just lack the final line end. A number cut short shows as a leap."""
    steps = abs(np.diff(np.vstack([recent[np.isfinite(recent).all(axis=1)], last]), axis=0))
    return len(steps) > 1 and bool((steps[-1] <= 2 * steps[:-1].max(axis=0)).all())


def _ungrouped(lines: Lines) -> Lines:
    texts = [_THOUSANDS.sub(lambda found: found[0].replace(",", ""), text) for text in lines.texts]
    return lines._replace(texts=texts)


def _has_thousands_commas(source: Source, head: list[str]) -> bool:
    """Whether `2,047.5` is one number, in lines where a comma might also part two."""
    lines = [logs.after_stamp(line)[:200] for line in head[-500:]]
    runs = [run for line in lines for run in _RUN.findall(line)]
    grouped = [run for line in lines for run in _THOUSANDS.findall(line)]
    if source.hints.decimal == "comma" or len(grouped) <= max(0.9 * len(runs), len(lines) / 50):
        return False
    # A header or --columns says that commas part columns, unless the values have labels.
    named = source.hints.columns or any(map(_HEADER.fullmatch, head[:50]))
    if named and not any(re.search("[=:]", line) for line in lines[-5:]):
        return False
    # A value of its own has no leading zero, and no signal stays within one digit.
    padded = sum(",0" in run for run in grouped) > len(grouped) / 500
    if not padded and not all(run.rfind(",") == 1 for run in grouped):
        return False
    if all(run.count(",") > 1 for run in grouped) and not re.search(r'[=:;"\t]', lines[-1]):
        raise RecordingError(
            f"commas in {grouped[-1]} may part both values and thousands: "
            "save it without thousands marks, or give --columns if each is a value"
        )
    # Without a point anywhere, the commas may be decimal ones.
    if found := source.hints.decimal == "point" or any("." in run for run in grouped):
        source.notes.append(f"reading {grouped[-1]} as one value, with its thousands marked")
    return found


def _form_of(source: Source, head: list[str]) -> Delimited | logs.Log:
    if not (sample := [line for line in head if re.search(r"\d", line)][-_SAMPLE_LINES:]):
        raise RecordingError("no rows of numbers in it")
    if head[0].strip() in ("{", "[") and re.fullmatch(r"\s[^{\[]*", sample[-1]):
        raise RecordingError("JSON spread over many lines: save one sample a line, or as CSV")
    marked = sum(map(logs.is_marked, sample)) > len(sample) / 2
    decimal = _has_decimal_commas(source, head, marked)
    if not marked:
        unquoted = decimal and '"' not in sample[-1]
        delimiter = find_delimiter(sample, [d for d in DELIMITERS if d != "," or not unquoted])
        delimiter = "," if decimal is False and _PAIR.fullmatch(sample[-1].strip()) else delimiter
        rows = [split(line[:1000], delimiter) or [""] for line in sample]
        paired = decimal is False and any(map(_PAIR.fullmatch, rows[-1]))
        if not paired and sum(map(logs.is_crowded, rows)) <= len(rows) / 2:
            return Delimited(source, head, sample, delimiter)
    return logs.Log(source, head, ".," if decimal else ".")


def _has_decimal_commas(source: Source, head: list[str], marked: bool) -> bool | None:
    """Whether cells like `2,047` are one number each, not two. None if the form tells."""
    lines = [logs.after_stamp(line) for line in head[-500:]]
    found = [re.findall(r'[^\s;|:="]*\d,\d[^\s;|:="]*', line[:200]) for line in lines]
    usual, last = commonest(map(len, found)), head[-1].strip(' ",;')
    pairs = [cell for cells in found for cell in cells if _PAIR.fullmatch(cell)]
    if len(pairs) < 0.9 * sum(map(len, found)) or len(pairs) <= len([*filter(None, lines)]) / 2:
        return None
    grouped = is_number(cell := re.split('[;"\t]', last)[-1]) and not _PAIR.fullmatch(cell)
    if not marked and (usual > 1 or grouped or not last.endswith(pairs[-1])):
        return None
    if source.hints.decimal is not None:
        return source.hints.decimal == "comma"
    bare = last == pairs[-1] and '"' not in head[-1]
    in_doubt = usual > 1 or not (marked or bare)
    # One fraction in ten begins with a zero, as no whole number does unless all are padded.
    zeros = sum(bool(re.match(r"-0,|-?\d+,0\d", pair)) for pair in pairs)
    one = zeros > len(pairs) / 500 and not any(re.match(r"0\d+,", pair) for pair in pairs)
    if bare and not zeros and any(map(_HEADER.fullmatch, head[:50])):
        return False  # A header of two names.
    if not zeros and all(re.fullmatch(r"-?\d+,\d", pair) for pair in pairs):
        one = in_doubt or any(re.match(r"-?\d\d", pair) for pair in pairs)  # Tenths.
    elif not zeros and len({pair.partition(",")[0] for pair in pairs}) < _WHOLES_TO_SHOW_ZEROS:
        one = in_doubt or all(re.match(r"-?\d,\d\d|0,", pair) for pair in pairs)  # Such as volts.
    count, other = ("one value", "point") if one else ("two values", "comma")
    source.notes.append(f"reading {pairs[-1]} as {count}; else give --decimal {other}")
    return one
