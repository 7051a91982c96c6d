"""A sheet of an Excel workbook, turned into the lines of a plain table."""

import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from drivers.files.base import RecordingError, Source, Stream, listed
from drivers.files.tables.lines import Lines, check_lengths
from drivers.files.tables.reader import read_lines
from drivers.files.unpacking import most_unpacked_bytes

_MOST_ROWS = 1 << 20  # Excel's own limit.
_ROWS_PER_BATCH = 500
# All but the sheets is held in memory, at many times its size.
_MAX_OTHER_BYTES = 64 << 20


def read_workbook(source: Source) -> Stream:
    try:
        from openpyxl import load_workbook
    except ImportError as error:
        raise RecordingError(
            'a workbook needs openpyxl: run pip install ".[files]" in the vitald checkout'
        ) from error
    file = source.open()
    with zipfile.ZipFile(file) as archive:
        sizes = {member.filename: member.file_size for member in archive.infolist()}
    other_bytes = sum(size for name, size in sizes.items() if "worksheets/" not in name)
    if other_bytes > _MAX_OTHER_BYTES or sum(sizes.values()) > most_unpacked_bytes(source.size):
        raise RecordingError(f"it unpacks to {sum(sizes.values()) >> 20:,} MiB: export it as CSV")
    # It warns of styles and extensions that it does not know, which have no bearing on numbers.
    warnings.filterwarnings("ignore", module="openpyxl")
    workbook = load_workbook(file, read_only=True, data_only=True, keep_links=False)
    source.resources.callback(workbook.close)
    return read_lines(source, _lines(_choose_sheet(source, workbook.worksheets)))


def _choose_sheet(source: Source, sheets: list[Any]) -> Any:
    titles = listed([sheet.title for sheet in sheets])
    if (wanted := source.hints.dataset) is not None:
        named = [sheet for sheet in sheets if sheet.title.casefold() == wanted.casefold()]
        if not named:
            raise RecordingError(f"--dataset takes one of its sheets, which are {titles}")
        return named[0]
    if len(sheets) == 1:
        return sheets[0]
    sheet = max(sheets, key=lambda one: sum(map(any, islice(_rows(one), _ROWS_PER_BATCH))))
    source.notes.append(
        f"reading the sheet {listed([sheet.title])} of {titles}; else give --dataset"
    )
    return sheet


def _rows(sheet: Any) -> Iterator[tuple[object, ...]]:
    sheet.reset_dimensions()  # Some writers state too few rows, and the rest would be left out.
    return islice(sheet.iter_rows(values_only=True), _MOST_ROWS)


def _lines(sheet: Any) -> Iterator[Lines]:
    expected, done, rows = sheet.max_row or _MOST_ROWS, 0, _rows(sheet)
    while texts := ["\t".join(map(_text, row)) for row in islice(rows, _ROWS_PER_BATCH)]:
        check_lengths(texts)
        done += len(texts)
        yield Lines(texts, min(1.0, done / expected))


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.16e}"  # Exact, and its point cannot be taken to part thousands.
    return "" if value is None else " ".join(str(value).split())
