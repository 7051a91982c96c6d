"""A sheet of an Excel workbook, turned into the lines of a plain table."""

import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from drivers import import_optional
from drivers.files.base import RecordingError, Source, Stream, listed
from drivers.files.formats import most_unpacked_bytes
from drivers.files.tables.table import read_table

_MOST_ROWS = 1 << 20  # Excel's own limit.
# All but the sheets is held in memory, at many times its size.
_MAX_OTHER_BYTES = 64 << 20


def read_workbook(source: Source) -> Stream:
    sizes = {one.filename: one.file_size for one in zipfile.ZipFile(source.open()).infolist()}
    other_bytes = sum(size for name, size in sizes.items() if "worksheets/" not in name)
    if other_bytes > _MAX_OTHER_BYTES or sum(sizes.values()) > most_unpacked_bytes(source):
        raise RecordingError(f"it unpacks to {sum(sizes.values()) >> 20:,} MiB: export it as CSV")
    # It warns of styles and extensions that it does not know, which have no bearing on numbers.
    warnings.filterwarnings("ignore", module="openpyxl")
    load = import_optional(RecordingError, "openpyxl", "files", "a workbook").load_workbook
    sheets = load(source.open(), read_only=True, data_only=True, keep_links=False).worksheets
    titles, wanted = listed([sheet.title for sheet in sheets]), source.hints.dataset
    named = [sheet for sheet in sheets if not wanted or sheet.title.casefold() == wanted.casefold()]
    if not named:
        raise RecordingError(f"--dataset takes one of its sheets, which are {titles}")
    expected = max(sheet.max_row or _MOST_ROWS for sheet in named)
    sheet = max(named, key=lambda one: sum(map(any, islice(_rows(one), 500))))
    if len(named) > 1:
        source.notes.append(f"reading the sheet {listed([sheet.title])} of {titles}; see --dataset")

    def batches(rows: Iterator[tuple[object, ...]]) -> Iterator[list[str]]:
        while lines := ["\t".join(map(_text, row)) for row in islice(rows, 2000)]:
            source.progress = min(1.0, source.progress + len(lines) / expected)
            yield [*lines, ""]

    return read_table(source, batches(_rows(sheet)))


def _rows(sheet: Any) -> Iterator[tuple[object, ...]]:
    sheet.reset_dimensions()  # Some writers state too few rows, and the rest would be left out.
    return islice(sheet.iter_rows(values_only=True), _MOST_ROWS)


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.16e}"  # Exact, and its point cannot be taken to part thousands.
    return "" if value is None else " ".join(str(value).replace('"', "").split())
