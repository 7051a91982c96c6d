"""Logs of a serial monitor and JSON lines: values among stamps, labels, brackets and words.

No table library reads these, since each sketch and terminal has a form of its own.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from statistics import mode
from typing import TypeAlias

import numpy as np

from drivers.files.base import RecordingError, Source, listed
from drivers.files.tables.cells import CLOCK_IN_LINE, NO_VALUE, Cells, is_value

Record: TypeAlias = dict[tuple[str, int], re.Match[str]]
"""The values of a line, by the label before them, if any, and their place after it."""

# A terminal's clock time, uptime or Unix time; then perhaps an arrow, a colon or a dash.
_STAMP = re.compile(
    rf'[\s"]*(?:\[ *(?:{CLOCK_IN_LINE}|\d+\.\d+)\](?=.)|{CLOCK_IN_LINE}|\d{{10}}\.\d+(?= ))'
    r"(?:\s*(?:-*>(?!\w+:)|: |- ))?"
)
_LABEL = r"""(?<![^\W\d])(?P<label>[^\W\d][\w ()\[\].-]{0,40}?)["']?"""
_LABEL += r""" *(?:=|(?<!\d):|:(?!\d\d:))[ "'(\[]*"""
# Without commas within, and with them.
_NUMBERS = [rf"[-+]?\d++{rest}(?:[eE][-+]?\d+)?+" for rest in (r"\.?+\d*+", r"(?:[.,]\d++)*+")]
_FIELDS = [
    re.compile(
        rf"(?:{_LABEL})??(?:(?<![\w./+-])(?P<value>(?>{CLOCK_IN_LINE}|{NO_VALUE.pattern}|{number}))"
        r"""(?=[\s,;|"')\]}>]|: |->|$|[A-Za-z]+\d*[:=])|(?P<opens>\{))|\}"""
    )
    for number in _NUMBERS
]
# A label that is rarer than this, beside the commonest, marks a remark among the samples.
_COLUMN_SHARE = 0.4


def after_stamp(line: str) -> str:
    return line[found.end() if (found := _STAMP.match(line)) else 0 :].strip()


def is_logged(line: str, cells: list[str]) -> bool:
    """Whether values have labels, or a delimiter has left one among brackets or after a topic."""
    if 0 < sum(bool(name) for name, place in _fields(line) if not place) >= len(cells) / 4:
        return True
    mixed = [cell for cell in cells if not is_value(cell) and _fields(f"{cell} ")]
    tagged = cells[0] in mixed and re.search(r"[\d)\]]$", cells[0])
    crowded = (re.fullmatch(r"[\W\deE]*|\S*\d,-?\d\S*", after_stamp(cell)) for cell in mixed)
    return bool(tagged) or any(crowded)


def _fields(line: str, commas: bool = False) -> Record:
    record: Record = {}
    path: list[str] = []
    name, places = "", Counter[str]()
    for found in _FIELDS[commas].finditer(line):
        if found["value"] is None:
            path = [*path, found["label"] or ""] if found["opens"] else path[:-1]
            continue
        name = ".".join(filter(None, [*path, found["label"]])) if found["label"] else name
        record[name, places[name]] = found
        places[name] += 1
    return record


def joined(batches: Iterable[list[str]], labels: list[str]) -> Iterator[list[str]]:
    """Where each label has a line of its own, move those of a sample into its last."""
    held = ""
    for lines in map(list, batches):
        for at, line in enumerate(lines if labels else ()):
            name = next((name for name, _ in _fields(line) if name), None)
            if name == labels[0]:
                lines[at], held = held, line
            elif name in labels:
                both = f"{held} {after_stamp(line)}"
                lines[at], held = (both, "") if name == labels[-1] else ("", both)
        yield lines


class Log:
    """`commas` says whether one between digits is a part of the number."""

    def __init__(self, source: Source, head: list[str], commas: bool) -> None:
        self._commas, self.first_row, self.apart = commas, 0, []
        records = [record for line in head if (record := _fields(line, commas))]
        if wanted := {name.strip().casefold() for name in source.hints.columns or ()}:
            records = [r for r in records if wanted & {n.casefold() for n, _ in r}] or records
        counts = Counter(key for record in records for key in record)
        least = max(2, _COLUMN_SHARE * max(counts.values(), default=0))
        keys = {key: count for key, count in counts.items() if count >= least}
        if not keys:
            raise RecordingError(f"expected one sample a line, not lines like {listed(head[-1:])}")
        if not any(record.keys() >= keys.keys() for record in records):
            # Each value has a line of its own, as Teleplot wants it.
            self.apart = [name for name, place in keys if name and not place]
            source.notes.append(f"taking the lines of {listed(self.apart)} together as one sample")
            records = [_fields(line, commas) for line in next(joined([head], self.apart))]
        whole = [record for record in records if record.keys() >= keys.keys()]
        forms = [self._form([*record.values()]) for record in whole[-50:]]
        self._model = whole[-50:][forms.index(mode(forms))]
        self._keys = [key for key in self._model if key in keys]
        self.names = [f"{name} {at + 1}" if name and at else name for name, at in self._keys]
        if _STAMP.match(self._model[self._keys[0]].string):
            self.names[0] = "time"

    def cells(self, lines: list[str], used: list[int]) -> Cells:
        """A row for each line. Lines that have the usual form are cut all at once."""
        keys = [self._keys[at] for at in used]
        form = self._form([*self._model.values()], [self._model[key] for key in keys])
        parts = re.split(f"{form}\n|.*\n", "\n".join([*lines, ""]))  # Quicker than tuples.
        table = np.fromiter(parts, object, len(parts) - 1).reshape(len(lines), -1)
        table = table[:, [1 + sorted({*used}).index(at) for at in used]]
        table[unusual := ~table[:, 0].astype(bool)] = ""
        # Only labels can show the values in a line of another form. None may have gained a value.
        for at in np.flatnonzero(unusual).tolist() if keys[-1][0] else ():
            record = _fields(lines[at], self._commas)
            if not any((name, place + 1) in record.keys() - self._keys for name, place in keys):
                table[at] = [record[key]["value"] if key in record else "" for key in keys]
        return table

    def resembles(self, line: str) -> bool:
        labels = (found["label"] for found in self._model.values() if found["label"])
        return any(re.search(rf"\b{re.escape(label)}\W*[:=]", line) for label in labels)

    def _form(self, values: list[re.Match[str]], captured: Sequence[re.Match[str]] = ()) -> str:
        """A pattern for the lines that differ from this one only in their values and blanks."""
        line, form, end = values[0].string, "", 0
        for found in values:
            value = f"{_NUMBERS[1] if self._commas else '[0-9.eE+-]++'}|{NO_VALUE.pattern}"
            if ":" in found["value"]:  # The first is much quicker, and nearly always fits.
                value = re.sub(r"\d", "[0-9]", re.escape(found["value"])) + f"|{CLOCK_IN_LINE}"
            form += _literal(line[end : found.start("value")])
            form += f"({value})" if found in captured else f"(?:{value})"
            end = found.end("value")
        return form + _literal(line[end:])


def _literal(text: str) -> str:
    """Values may be padded to a width. Where only blanks part two, there must be one."""
    parts = re.split(r"\s+", text)
    return "[ \t]++" if text.isspace() else "[ \t]*+".join(map(re.escape, [*parts, ""]))
