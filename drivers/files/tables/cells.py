"""What a number looks like in a table's cell."""

import math
import re
import unicodedata
from contextlib import suppress
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from drivers.files.base import Floats, RecordingError
from drivers.files.tables.dates import CLOCK, DATE

Cells: TypeAlias = NDArray[np.object_]

_NUMBER = re.compile(r"[+\-]?(?:\d+(?:[.,' ]\d+)*\.?|[.,]\d+)(?:[eE][+\-]?\d+)?")
_GROUPED = {
    mark: re.compile(rf"[+\-]?[1-9]\d{{0,2}}(?:[{marks}' ]\d{{3}})+(?:[{mark}]\d*)?")
    for mark, marks in ((".", ","), (",", "."))
}
NO_VALUE = re.compile(r"(?<!\w)(?i:[+-]?(?:nan|inf(?:inity)?)|ovf|n/?a|null|none)(?!\w)|#[A-Z]\S+")


def _plain(cell: str) -> str:
    """Without full-width characters, and with the minus in front whatever a spreadsheet did."""
    cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("\u2019", "'").strip(" '")
    if cell.endswith("-") or (cell.endswith(")") and cell.startswith("(")):
        return "-" + cell[:-1].removeprefix("(")
    return cell


def is_number(cell: str) -> bool:
    plain = _NUMBER.fullmatch(_plain(cell))
    return bool(plain) and not (math.isnan(_number(cell, ".")) and math.isnan(_number(cell, ",")))


def is_value(cell: str) -> bool:
    return is_number(cell) or bool(CLOCK.fullmatch(cell) or DATE.fullmatch(cell))


def _number(cell: str, mark: str) -> float:
    cell = _plain(cell)
    if _GROUPED[mark].fullmatch(cell):
        cell = re.sub(rf"[^\d+\-{mark}]", "", cell)
    with suppress(ValueError):
        return math.nan if mark == "," and "." in cell else float(cell.replace(mark, "."))
    return math.nan


def numbers(cells: Cells, mark: str) -> Floats:
    """NaN unless a cell is a number with this decimal mark, its thousands grouped or not."""
    with suppress(ValueError):
        if mark == ".":
            return cells.astype(float)
        return np.array("\n".join(cells).replace(".", "?").replace(",", ".").split("\n"), float)
    return np.array([_number(cell, mark) for cell in cells])


def shown_mark(cells: Cells) -> str | None:
    """The decimal mark that reads more of a column than the other does."""
    read = {mark: np.isfinite(numbers(cells, mark)).sum() for mark in ".,"}
    return None if read["."] == read[","] else "." if read["."] > read[","] else ","


def harmless_mark(cells: Cells, column: str, unit: str | None) -> str | None:
    """For a column that reads both ways. If all of it has a mark, only its scale is at stake."""
    marked = next((cell for cell in cells if re.search("[.,]", cell) and is_number(cell)), None)
    if marked and (unit in ("ms", "us", "ns") or any(map(re.compile(r"-?\d+").fullmatch, cells))):
        raise RecordingError(
            f"column {column} has values like {marked}, whose mark may part "
            "thousands or decimals: give --decimal point or --decimal comma"
        )
    return marked and ("," if "," in marked else ".")
