"""A sheet of an Excel workbook, turned into the lines of a plain table."""

import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from drivers.files.base import RecordingError, Source, Stream, library, listed
from drivers.files.tables.lines import Lines, checked
from drivers.files.tables.reader import read_table
from drivers.files.unpacking import most_unpacked_bytes

_MOST_ROWS = 1 << 20  # Excel's own limit.
_ROWS_PER_BATCH = 2000
# All but the sheets is held in memory, at many times its size.
_MAX_OTHER_BYTES = 64 << 20


def read_workbook(source: Source) -> Stream:
    openpyxl, file = library("openpyxl", "a workbook"), source.open()
    with zipfile.ZipFile(file) as archive:
        sizes = {member.filename: member.file_size for member in archive.infolist()}
    other_bytes = sum(size for name, size in sizes.items() if "worksheets/" not in name)
    if other_bytes > _MAX_OTHER_BYTES or sum(sizes.values()) > most_unpacked_bytes(source.size):
        raise RecordingError(f"it unpacks to {sum(sizes.values()) >> 20:,} MiB: export it as CSV")
    # It warns of styles and extensions that it does not know, which have no bearing on numbers.
    warnings.filterwarnings("ignore", module="openpyxl")
    workbook = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    source.resources.callback(workbook.close)
    return read_table(source, _lines(source, _choose_sheet(source, workbook.worksheets)))


def _choose_sheet(source: Source, sheets: list[Any]) -> Any:
    titles, wanted = listed([sheet.title for sheet in sheets]), source.hints.dataset
    named = [sheet for sheet in sheets if not wanted or sheet.title.casefold() == wanted.casefold()]
    if not named:
        raise RecordingError(f"--dataset takes one of its sheets, which are {titles}")
    if len(named) > 1:
        named.sort(key=lambda one: -sum(map(any, islice(_rows(one), 500))))
        first = listed([named[0].title])
        source.notes.append(f"reading the sheet {first} of {titles}; else give --dataset")
    return named[0]


def _rows(sheet: Any) -> Iterator[tuple[object, ...]]:
    sheet.reset_dimensions()  # Some writers state too few rows, and the rest would be left out.
    return islice(sheet.iter_rows(values_only=True), _MOST_ROWS)


def _lines(source: Source, sheet: Any) -> Iterator[Lines]:
    expected, rows = sheet.max_row or _MOST_ROWS, _rows(sheet)
    while texts := ["\t".join(map(_text, row)) for row in islice(rows, _ROWS_PER_BATCH)]:
        source.progress = min(1.0, source.progress + len(texts) / expected)
        yield Lines(checked(texts))


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.16e}"  # Exact, and its point cannot be taken to part thousands.
    return "" if value is None else " ".join(str(value).replace('"', "").split())
