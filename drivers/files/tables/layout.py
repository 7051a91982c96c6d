"""How a table was saved: its delimiter, titles, header and decimal marks."""

import re
from collections import Counter
from dataclasses import dataclass

from drivers.files.base import RecordingError, Source
from drivers.files.tables import cells, dates
from drivers.files.tables.columns import Column, choose_signals, choose_time, is_unit

_ROWS_TO_BEGIN = 8
# More than any instrument has channels: the samples lie along the rows.
_MOST_COLUMNS = 1000


@dataclass(frozen=True)
class Layout:
    delimiter: str | None
    first_row: int
    """The index of the first line of values."""
    cells: int
    """How many a row has."""
    signals: tuple[int, ...]
    time: int | None
    date: int | None
    """The column of dates, if they stand apart from the times."""
    time_unit: str | None
    """As the header gives it, or `clock`."""
    marks: dict[int, str]
    """The decimal mark of each column that is used."""


def find_layout(source: Source, lines: list[str]) -> Layout:
    """From the first lines of a table."""
    if not (sample := cells.sample_of(lines)):
        raise RecordingError("no rows of numbers in it")
    delimiter = cells.find_delimiter(sample)
    if delimiter == "," and _is_one_column(source, lines, sample):
        delimiter = ";"
    if (
        found := len(cells.split(sample[-1], delimiter))
    ) > _MOST_COLUMNS and not source.hints.columns:
        raise RecordingError(
            f"it has {found:,} columns: a table needs one row for each sample, so transpose it, "
            "or choose with --columns"
        )
    rows = [cells.split(line, delimiter) for line in lines]
    first_row, width = _find_rows(rows, [cells.split(line, delimiter) for line in sample])
    if _numbers_the_columns(rows[first_row : first_row + _ROWS_TO_BEGIN]):
        first_row += 1
        source.notes.append(f"taking line {first_row} as a header that numbers the columns")
    body = [row for row in rows[first_row:] if any(row)]
    body = [row for row in body if len(row) >= width] or body
    count = Counter(map(len, body)).most_common(1)[0][0]
    first_row = _with_damaged_rows(rows, first_row, width)
    above = rows[:first_row]
    if delimiter is None:
        above = [_header_among_blanks(line, count) for line in lines[:first_row]]
    names = _find_names(above, body, width, delimiter)
    titles = [number for number, row in enumerate(above, 1) if _value_places(row)]
    if titles:
        source.notes.append(
            f"taking all above line {first_row + 1} as titles, though line {titles[0]} has numbers"
        )
    return _layout(source, names, body, delimiter, first_row, max(count, len(names)))


def layout_of_log(source: Source, names: list[str], lines: list[str]) -> Layout:
    """From the first lines of a log, once they are translated."""
    body = [line.split("\t") for line in lines if line and not line.startswith("#")]
    return _layout(source, names, body, "\t", 0, len(names), mark=".")


def _layout(
    source: Source,
    names: list[str],
    body: list[list[str]],
    delimiter: str | None,
    first_row: int,
    count: int,
    mark: str | None = None,
) -> Layout:
    columns = [
        Column(index, name, [row[index] if index < len(row) else "" for row in body])
        for index, name in enumerate(names)
    ]
    time = choose_time(source, columns)
    signals = choose_signals(source, columns, time)
    is_clock = time is not None and time.is_clock
    numeric = [*signals, *([time] if time and not is_clock else [])]
    return Layout(
        delimiter,
        first_row,
        count,
        tuple(column.index for column in signals),
        time.index if time else None,
        next((column.index for column in columns if is_clock and column.is_date), None),
        None if time is None else "clock" if is_clock else time.unit,
        {c.index: mark for c in numeric} if mark else _decimal_marks(source, numeric, delimiter),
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
    bare = [line.strip() for line in sample[1:-1]]
    pairs = [line.strip() for line in lines if cells.PAIR.fullmatch(line.strip())]
    alike = sum(bool(cells.PAIR.fullmatch(line) or re.fullmatch(r"-?\d+", line)) for line in bare)
    if not pairs or alike < 0.9 * len(bare) or any(re.fullmatch(r"-?\d+,-\d+", s) for s in bare):
        return False
    two_names = any(re.search(r"[^\W\d].*,", line) for line in lines[: lines.index(sample[0]) + 1])
    if two_names and not any(re.match(r"-0,|-?\d+,0\d", pair) for pair in pairs):
        return source.hints.decimal == "comma"
    return cells.pairs_are_fractions(source, pairs)


def _value_places(row: list[str]) -> frozenset[int]:
    return frozenset(index for index, cell in enumerate(row) if cells.is_value(cell))


def _find_rows(rows: list[list[str]], sample: list[list[str]]) -> tuple[int, int]:
    """The first row that, like most of the next, has values where the later rows have them."""
    usual = Counter(map(_value_places, sample)).most_common(1)[0][0]
    for index, row in enumerate(rows):
        if usual and _is_row(row, usual):
            following = [one for one in rows[index : index + 4 * _ROWS_TO_BEGIN] if any(one)]
            alike = [bool(_value_places(one) & usual) for one in following[:_ROWS_TO_BEGIN]]
            if all(alike[:2]) and sum(alike) >= 0.75 * len(alike):
                return index, max(usual) + 1
    raise RecordingError("no rows of numbers in it")


def _is_row(row: list[str], usual: frozenset[int]) -> bool:
    """Some columns may be empty at first, or say in words that there is no value yet."""
    places = _value_places(row) & usual
    lacking = {place: row[place] for place in usual - places if place < len(row)}
    words = {
        place for place, cell in lacking.items() if cell and not cells.NO_VALUE.fullmatch(cell)
    }
    if min(usual) in words or not places:
        return False
    return places == usual or len(places) >= 2 or (any(lacking.values()) and not words)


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


def _find_names(
    above: list[list[str]], body: list[list[str]], width: int, delimiter: str | None
) -> list[str]:
    """The header is the nearest line above the values with a cell for each, and a row of units."""
    first = body[0]
    # Between blanks, a title has as many cells as words. Elsewhere, rows may end early.
    most = max(map(len, body)) if delimiter is None else _MOST_COLUMNS**2
    filled = [row for row in above if any(re.search(r"\w", cell) for cell in row)][-2:]
    filled = [[row[0].lstrip("#%/ "), *row[1:]] for row in filled]
    if delimiter is None:
        filled = [row if row[0] else row[1:] for row in filled]
    if filled and len(filled[-1]) == width - 1 and len(first) > 1 and _is_dated(first):
        filled[-1] = ["", *filled[-1]]  # The blank between date and time split that column.

    def fits(row: list[str]) -> bool:
        named = sum(bool(cell) and not cells.is_value(cell) for cell in row)
        return len(row) >= width and not any(row[most:]) and named >= max(width - 1, 1)

    if not filled or not fits(filled[-1]):
        if delimiter == "," and filled and 1 < len(filled[-1]) <= width / 1.5 and _is_whole(first):
            raise RecordingError(
                f"its header has {len(filled[-1])} columns and its rows {width}: if commas are "
                "both delimiter and decimal mark, save it again with semicolons"
            )
        return [""] * max(width, len(first))
    if len(filled) == 2 and fits(filled[0]) and all(map(is_unit, filled[1])):
        return [f"{name} [{unit}]" for name, unit in zip(*filled, strict=False)]
    return filled[-1]


def _is_dated(row: list[str]) -> bool:
    return dates.is_date(row[0]) and dates.is_clock(row[1])


def _is_whole(row: list[str]) -> bool:
    return not any("." in cell for cell in row)
