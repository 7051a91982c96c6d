"""The figures of `evaluate`, as tables or as JSON lines, and the paired values as CSV."""

import io
import math
from pathlib import Path
from typing import Any

from vitald.analysis.private_files import private_file
from vitald.analysis.scoring import TOLERANCES, Score
from vitald.commands.reports.text import write_csv_row
from vitald.errors import printable

_SHARES = ("coverage", "wrong", "present", "called_absent", "extra_people", "pause")
_SHARES_OF_EMPTY = ("called_present", "absent")
# Each table's title, the figures that it shows, and those that it leaves to the JSON.
_TABLES = (
    ("Accuracy", tuple(TOLERANCES), ("values", "bands")),
    ("Beat intervals", ("intervals",), ()),
    ("Presence", ("person",), ()),
    ("Empty recordings", ("empty",), ()),
)


def print_tables(rows: list[dict[str, Any]], overall: dict[str, Score]) -> None:
    """`rows` are what the JSON lines hold, and `overall` has each method's score of them all."""
    tables = {
        title: [
            {"set": row.get("set", row.get("recording")), "method": row["method"]}
            | ({"rate": name} if len(names) > 1 else {})
            | {key: value for key, value in row[name].items() if key not in left_out}
            for row in rows
            for name in names
            if name in row
        ]
        for title, names, left_out in _TABLES
    }
    tables["Error by confidence"] = [
        {"method": method, "rate": name, **band}
        for method, score in overall.items()
        for name, figures in score.figures().items()
        for band in figures.get("bands", ())
        if band["values"]
    ]
    print("\n\n".join(_table(title, rows) for title, rows in tables.items() if rows))


def write_pairs(overall: dict[str, Score], path: Path) -> None:
    with private_file(path) as file, io.TextIOWrapper(file, "utf-8", newline="") as out:
        print("source,method,quantity,t,person,reference,value,confidence", file=out)
        for method, total in overall.items():
            for source, score in total.each.items():
                for name, rows in score.pairs.items():
                    for row in rows.round(3).tolist():
                        cells = ["" if math.isnan(value) else f"{value:.10g}" for value in row]
                        last = "" if name == "intervals" else cells[-1]
                        write_csv_row(source, [method, name, *cells[:-1], last], out)


def _table(title: str, rows: list[dict[str, Any]]) -> str:
    """Labels are set to the left, and figures to the right."""
    columns = []
    for key, first in rows[0].items():
        heading = "MAE" if key == "mae" else key.replace("_", " ")
        texts = [heading, *(_cell(key, row[key]) for row in rows)]
        side, width = "<" if isinstance(first, str) else ">", max(map(len, texts))
        columns.append([f"{text:{side}{width}}" for text in texts])
    return "\n".join([title, *map("  ".join, zip(*columns, strict=True))])


def _cell(key: str, value: Any) -> str:
    if value is None:
        return "-"
    if isinstance(value, list):
        return " to ".join(_cell(key, one) for one in value)
    if key in (*_SHARES, *_SHARES_OF_EMPTY):
        return f"{100 * value:.1f} %"
    return f"{value:.2f}" if isinstance(value, float) else printable(str(value))
