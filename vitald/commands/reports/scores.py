"""The figures of `evaluate`, as tables or as JSON lines."""

import json
from collections import Counter
from dataclasses import dataclass
from typing import Any, TextIO

from vitald.commands.reports.scoring import EMPTY_FIGURES, PERSON_FIGURES, Errors, Score
from vitald.commands.reports.text import cell, printable


@dataclass(frozen=True)
class Row:
    name: str
    method: str
    score: Score
    is_set: bool = True


def print_json(rows: list[Row], out: TextIO) -> None:
    for row in rows:
        figures: dict[str, Any] = {"set" if row.is_set else "recording": row.name}
        figures["method"] = row.method
        for name, rate in row.score.rates().items():
            bands = [{"confidence": band, **_errors(one)} for band, one in rate.bands.items()]
            figures[name] = {
                "points": rate.points,
                "coverage": _rounded(rate.coverage),
                **_errors(rate),
                "bands": bands,
            }
        if person := row.score.person:
            figures["person"] = {"seconds": person["seconds"], **_shares(person, PERSON_FIGURES)}
        if empty := row.score.empty:
            counts = {name: empty[name] for name in ("seconds", "with_a_rate")}
            figures["empty"] = counts | _shares(empty, EMPTY_FIGURES)
        print(json.dumps(figures), file=out)


def print_tables(rows: list[Row], overall: dict[str, Score], out: TextIO) -> None:
    accuracy = [
        [row.name, row.method, name, rate.points, _percent(rate.coverage), *_cells(rate)]
        for row in rows
        for name, rate in row.score.rates().items()
    ]
    person = [
        [
            row.name,
            row.method,
            one["seconds"],
            *map(_percent, _shares(one, PERSON_FIGURES).values()),
        ]
        for row in rows
        if (one := row.score.person)
    ]
    empty = [
        [
            row.name,
            row.method,
            one["seconds"],
            one["with_a_rate"],
            *map(_percent, _shares(one, EMPTY_FIGURES).values()),
        ]
        for row in rows
        if (one := row.score.empty)
    ]
    bands = [
        [method, name, f"{low:.1f} to {high:.1f}", errors.values, *_cells(errors)]
        for method, score in overall.items()
        for name, rate in score.rates().items()
        for (low, high), errors in rate.bands.items()
        if errors.values
    ]
    tables = [
        _table("Accuracy", "set,method,rate", "points,coverage,MAE,wrong", accuracy),
        _table(
            "Presence", "set,method", "seconds,present,called absent,extra people,pause", person
        ),
        _table(
            "Empty recordings", "set,method", "seconds,with a rate,called present,absent", empty
        ),
        _table("Error by confidence", "method,rate,confidence", "values,MAE,wrong", bands),
    ]
    text = "\n\n".join(filter(None, tables))
    print(text or "No second of these recordings has a reference to be scored against.", file=out)


def _table(title: str, labels: str, figures: str, rows: list[list[Any]]) -> str:
    """Labels are set to the left, and figures to the right."""
    if not rows:
        return ""
    texts = [
        [printable(str(one)) for one in row] for row in [f"{labels},{figures}".split(","), *rows]
    ]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    sides = "<" * len(labels.split(",")) + ">" * len(figures.split(","))
    form = "  ".join(f"{{:{side}{width}}}" for side, width in zip(sides, widths, strict=True))
    return "\n".join([title, *(form.format(*row) for row in texts)])


def _shares(seconds: Counter[str], names: tuple[str, ...]) -> dict[str, float | None]:
    return {name: _rounded(seconds[name] / seconds["seconds"]) for name in names}


def _errors(errors: Errors) -> dict[str, float | None]:
    return {"values": errors.values, "mae": _rounded(errors.mae), "wrong": _rounded(errors.wrong)}


def _cells(errors: Errors) -> tuple[str, str]:
    return cell(errors.mae, 2), _percent(errors.wrong)


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 4)


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{100 * share:.1f} %"
