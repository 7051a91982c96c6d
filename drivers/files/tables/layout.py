"""How a table was saved: its delimiter, titles, header and decimal marks."""

import re
from collections import Counter
from dataclasses import dataclass

from drivers.files.base import RecordingError, Source
from drivers.files.tables import cells
from drivers.files.tables.columns import Column, choose_signals, choose_time, is_unit

# The dialect is judged on the last of the first lines, which are past any titles.
_SAMPLE_LINES = 60
_ROWS_TO_BEGIN = 8


@dataclass(frozen=True)
class Layout:
    delimiter: str | None
    first_row: int
    """The index of the first line of values."""
    cells: int
    """How many a row has."""
    signals: tuple[int, ...]
    time: int | None
    time_unit: str | None
    """As the header gives it, or `clock`."""
    marks: dict[int, str]
    """The decimal mark of each column that is used."""


def find_layout(source: Source, lines: list[str]) -> Layout:
    """From the first lines of a table."""
    sample = [line for line in lines if re.search(r"\d", line)][-_SAMPLE_LINES:]
    if not sample:
        raise RecordingError("no rows of numbers in it")
    delimiter = cells.find_delimiter(sample)
    if delimiter == "," and _is_one_column(source, lines, sample):
        delimiter = ";"
    rows = [cells.split(line, delimiter) for line in lines]
    first_row, width = _find_rows(rows, [cells.split(line, delimiter) for line in sample])
    if _numbers_the_columns(rows[first_row : first_row + _ROWS_TO_BEGIN]):
        first_row += 1
        source.notes.append(f"taking line {first_row} as a header that numbers the columns")
    body = [row for row in rows[first_row:] if len(row) >= width and any(row)]
    count = Counter(map(len, body)).most_common(1)[0][0]
    first_row = _with_damaged_rows(rows, first_row, width)
    above = rows[:first_row]
    if delimiter is None:
        above = [_header_among_blanks(line, count) for line in lines[:first_row]]
    names = _find_names(above, body[0], delimiter)
    columns = [
        Column(index, name, [row[index] if index < len(row) else "" for row in body])
        for index, name in enumerate(names)
    ]
    time = choose_time(source, columns)
    signals = choose_signals(source, columns, time)
    numeric = [*signals, *([time] if time and not time.is_clock else [])]
    return Layout(
        delimiter,
        first_row,
        count,
        tuple(column.index for column in signals),
        time.index if time else None,
        None if time is None else "clock" if time.is_clock else time.unit,
        _decimal_marks(source, numeric, delimiter),
    )


def _decimal_marks(source: Source, columns: list[Column], delimiter: str | None) -> dict[int, str]:
    """A column that does not show its mark has that of its neighbours."""
    if source.hints.decimal is not None:
        return {one.index: "," if source.hints.decimal == "comma" else "." for one in columns}
    marks = {one.index: cells.shown_mark(one.cells) for one in columns}
    if not any(marks.values()):
        marks = {one.index: cells.harmless_mark(one.cells, one.label) for one in columns}
    usual = next(filter(None, marks.values()), "," if delimiter == ";" else ".")
    return {index: mark or usual for index, mark in marks.items()}


def _is_one_column(source: Source, lines: list[str], sample: list[str]) -> bool:
    """Whether lines like `2,047` are one number each, not two."""
    if not all(re.fullmatch(r"-?\d+(,\d+([eE][+-]?\d+)?)?", line.strip()) for line in sample[1:-1]):
        return False
    if source.hints.decimal is not None:
        return source.hints.decimal == "comma"
    # One fraction in ten begins with a zero, as no whole number does unless all are padded.
    fraction = any(re.fullmatch(r"-0,\d+|-?\d+,0\d+", line.strip()) for line in lines)
    one = fraction and not any(re.match(r"0\d+,", line.strip()) for line in lines)
    if not any(re.search(r"[^\W\d].*,", line) for line in lines):
        count, other = ("one value", "point") if one else ("two values", "comma")
        source.notes.append(f"reading {sample[-1].strip()} as {count}; else give --decimal {other}")
    return one


def _value_places(row: list[str]) -> frozenset[int]:
    return frozenset(index for index, cell in enumerate(row) if cells.is_value(cell))


def _find_rows(rows: list[list[str]], sample: list[list[str]]) -> tuple[int, int]:
    """The first row that, like most of the next, has values where the later rows have them."""
    usual = Counter(map(_value_places, sample)).most_common(1)[0][0]
    for index, row in enumerate(rows):
        if usual and _value_places(row) >= usual:
            following = [one for one in rows[index : index + 4 * _ROWS_TO_BEGIN] if any(one)]
            alike = [bool(_value_places(one) & usual) for one in following[:_ROWS_TO_BEGIN]]
            if all(alike[:2]) and sum(alike) >= 0.75 * len(alike):
                return index, max(usual) + 1
    raise RecordingError("no rows of numbers in it")


def _with_damaged_rows(rows: list[list[str]], first: int, width: int) -> int:
    """Lines with values between the header and the first good row are rows too, not titles."""
    for index in range(first - 1, max(first - _ROWS_TO_BEGIN, 0) - 1, -1):
        if len(rows[index]) >= width and any(rows[index]) and not _value_places(rows[index]):
            between = range(index + 1, first)
            return next((row for row in between if _value_places(rows[row])), first)
    return first


def _numbers_the_columns(rows: list[list[str]]) -> bool:
    """Whether the first row is pandas' header for unnamed columns: 0, 1 and so on."""
    first, *later = rows
    counting = len(first) > 1 and first == [str(index) for index in range(len(first))]
    small = all(re.fullmatch(r"[+-]?\d{0,2}", cell) for row in later for cell in row[1:])
    return counting and not small


def _header_among_blanks(line: str, count: int) -> list[str]:
    """Where wide gaps part the columns, a single blank lies within a name."""
    names = re.split(r"\s{2,}|\t", line.strip())
    return names if len(names) == count > 1 else cells.split(line, None)


def _find_names(above: list[list[str]], first: list[str], delimiter: str | None) -> list[str]:
    """The header is the nearest line above the values with a cell for each, and a row of units."""
    width = max(_value_places(first)) + 1
    filled = [row for row in above if any(re.search(r"\w", cell) for cell in row)][-2:]
    filled = [[row[0].lstrip("#%/ "), *row[1:]] for row in filled]
    if delimiter is None:
        filled = [row if row[0] else row[1:] for row in filled]
    if filled and len(filled[-1]) == width - 1 and len(first) > 1 and _is_dated(first):
        filled[-1] = ["", *filled[-1]]  # The blank between date and time split that column.

    def fits(row: list[str]) -> bool:
        named = sum(bool(cell) and not cells.is_value(cell) for cell in row)
        return len(row) >= width and not any(row[len(first) :]) and named >= max(width - 1, 1)

    if not filled or not fits(filled[-1]):
        if delimiter == "," and filled and 1 < len(filled[-1]) <= width / 1.5 and _is_whole(first):
            raise RecordingError(
                f"its header has {len(filled[-1])} columns and its rows {width}: if commas are "
                "both delimiter and decimal mark, save it again with semicolons"
            )
        return [""] * width
    if len(filled) == 2 and fits(filled[0]) and all(map(is_unit, filled[1])):
        return [f"{name} [{unit}]" for name, unit in zip(*filled, strict=False)]
    return filled[-1]


def _is_dated(row: list[str]) -> bool:
    return cells.is_value(row[0]) and not cells.is_number(row[0]) and cells.is_clock(row[1])


def _is_whole(row: list[str]) -> bool:
    return not any("." in cell for cell in row)
