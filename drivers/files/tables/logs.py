"""Logs of a serial monitor and JSON lines: values among stamps, labels, brackets and words.

No table library reads these, since each sketch and terminal has a form of its own.
"""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain
from typing import TypeAlias

import numpy as np

from drivers.files.base import RecordingError, Source, listed
from drivers.files.tables.cells import NO_VALUE, Cells, is_value
from drivers.files.tables.columns import Column
from drivers.files.tables.dates import CLOCK_IN_LINE
from drivers.files.tables.delimited import commonest
from drivers.files.tables.lines import Lines
from firmware_interfaces.adc_lines import is_prose

Record: TypeAlias = dict[str | int, re.Match[str]]
"""The values of a line, by their label or, before the first label, by their place."""

# A clock time, or a number in or before brackets; then perhaps an arrow, a colon or a dash.
STAMP = re.compile(
    rf'[\s"]*(?P<bracket>\[ *)?(?:{CLOCK_IN_LINE}|(?(bracket)\d+\.\d+(?!\]$)|[\d.]+(?=\s+[(\[{{])))'
    r"(?(bracket)\])(?:\s*(?P<arrow>-*>(?!\w+:)|: |- )|(?(bracket)|(?=[\s,;|]|$)))\s*"
)
_LABEL = r"""(?<![^\W\d])(?P<label>[^\W\d][\w ()\[\].-]{0,40}?)["']?"""
_LABEL += r""" *(?:=|(?<!\d):|:(?!\d\d:))[ "'(\[]*"""
_FIELD = {
    mark: re.compile(
        rf"(?:{_LABEL})??(?:(?<![\w./+-])(?P<value>(?>{CLOCK_IN_LINE}|{NO_VALUE.pattern}"
        rf"|[-+]?\d+(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?))"
        r"""(?=[\s,;|"')\]}>]|: |->|$|[A-Za-z]+\d*[:=])|(?P<opens>\{))|\}"""
    )
    for mark in (".", ".,")
}
# A label that is rarer than this, beside the commonest, marks a remark among the samples.
_COLUMN_SHARE = 0.4


def fields(line: str, marks: str = ".") -> Record:
    record: Record = {}
    path: list[str] = []
    name, place = "", 0
    for found in _FIELD[marks].finditer(line):
        if found["value"] is None:
            path = [*path, found["label"] or ""] if found["opens"] else path[:-1]
            continue
        if label := found["label"]:
            name, place = ".".join(filter(None, [*path, label])), 0
        key = (f"{name} {place + 1}" if place else name) if name else place
        record[len(record) if key in record else key], place = found, place + 1
    return record


def is_marked(line: str) -> bool:
    """By a monitor's stamp, by brackets or by labels."""
    stamp, rest = STAMP.match(line), after_stamp(line)
    syslog = stamp and stamp[0][0].isalpha() and stamp[0][-1] == " "
    if syslog or (stamp and (stamp["arrow"] or stamp["bracket"])) or re.search("\\{ *[\"']", rest):
        return True
    labelled = sum(bool(one["label"]) for one in fields(rest[:1000]).values())
    cells = len(re.findall(r"[,;|\t]", rest)) + 1
    return bool(re.fullmatch(r"[(\[].*[)\]],?", rest)) or 0 < labelled >= cells / 3


def is_crowded(row: list[str]) -> bool:
    """Whether a delimiter has left several values in a cell, or a topic before the first."""
    tagged = re.fullmatch(r"\D.* [-+]?[\d.]+", row[0]) and not is_value(row[0])
    others = (
        cell for cell in row if re.fullmatch(r"[^a-df-z\[(]*\d.?", cell) and not is_value(cell)
    )
    return bool(tagged) or any(fields(cell) and not _words(cell) for cell in others)


def after_stamp(line: str) -> str:
    return line[found.end() if (found := STAMP.match(line)) else 0 :].strip()


def _words(line: str) -> str:
    return re.sub(r"[\s!-/:-@\[-`{-~]", "", _FIELD["."].sub("", line))


class Log:
    first_row = 0

    def __init__(self, source: Source, head: list[str], marks: str) -> None:
        self._marks = marks
        records = [(line, record) for line in head if (record := fields(line, marks))]
        if wanted := {name.strip().casefold() for name in source.hints.columns or ()}:
            records = [r for r in records if wanted & {str(k).casefold() for k in r[1]}] or records
        counts = Counter(key for _, record in records for key in record)
        least = max(2, _COLUMN_SHARE * max(counts.values(), default=0))
        self._keys = [key for key, count in counts.items() if count >= least]
        if not self._keys:
            raise RecordingError(
                f"expected one sample a line, found lines like {listed(head[-1:])}"
            )
        whole = [(line, record) for line, record in records if record.keys() >= {*self._keys}]
        self._lead = None
        if not whole:  # Each value has a line of its own, as Teleplot wants it.
            labels = [key for key in self._keys if isinstance(key, str)]
            self._lead = labels[0] if labels else None
            source.notes.append(f"taking the lines of {listed(labels)} together as one sample")
            joined = [line for lines in self.joined(iter([Lines(head)])) for line in lines.texts]
            whole = [(line, record) for line in joined if (record := fields(line, marks))]
        line, record = self._model = whole[len(whole) // 2]
        self._keys = [key for key in record if key in self._keys]
        self._words = commonest(_words(line) for line, _ in whole[-50:])
        names = _names(head, self._keys[1:] if STAMP.match(line) else self._keys)
        self.columns = [
            Column(at, name, [record[key]["value"] for _, record in whole if key in record])
            for at, (key, name) in enumerate(
                zip(self._keys, ["time", *names][-len(self._keys) :], strict=True)
            )
        ]

    def joined(self, batches: Iterator[Lines]) -> Iterator[Lines]:
        """With the lines of each sample as one, and empty ones in place of the others."""
        held: list[str] = []
        for batch in batches:
            if self._lead is None:
                yield batch
                continue
            texts, last = [*held, *batch.texts], None
            for at in range(len(texts)):
                keys = [key for key in fields(texts[at]) if isinstance(key, str)]
                if self._lead in keys:
                    last = at
                elif last is not None and keys and keys[0] in self._keys:
                    texts[last], texts[at] = f"{texts[last]} {after_stamp(texts[at])}", ""
            held = texts[last:] if last is not None else []
            yield Lines(texts[:last])
        yield Lines(held, unended=True)

    def cells(self, lines: list[str], used: list[int]) -> Cells:
        """A row for each line. Lines that have the model's very form are cut all at once."""
        (line, record), form, end = self._model, "", 0
        keys = [self._keys[at] for at in used]
        for key, found in record.items():
            value = r"[\d:.,/ TZ+-]" if ":" in found["value"] else rf"[\d{self._marks}eE+-]"
            value += f"{{{len(found['value'])}}}" if ":" in found["value"] else "++"
            form += re.escape(line[end : found.start("value")]) + (
                f"({value})" if key in keys else value
            )
            end = found.end("value")
        rows = re.findall(f"(?a){form}{re.escape(line[end:])}\n|(.*)\n", "\n".join([*lines, ""]))
        table = np.fromiter(chain.from_iterable(rows), object).reshape(len(lines), -1)
        table = table[:, [sorted({*used}).index(at) for at in used]]
        for at in np.flatnonzero(table[:, 0] == "").tolist():
            table[at] = self._cells_of(lines[at], keys)
        return table

    def _cells_of(self, line: str, keys: list[str | int]) -> list[str]:
        record = fields(line, self._marks)
        # Values without labels are known by their places alone, so none may be added or lost.
        places, usual = (
            [key for key in own if isinstance(key, int)] for own in (record, self._keys)
        )
        whole = places == usual and (isinstance(keys[-1], str) or _words(line) == self._words)
        # Nor may a label gain a second value, as in `I: 1,002` where the first lines had `I: 998`.
        whole &= not ({f"{key} 2" for key in keys} & record.keys()).difference(self._keys)
        return [record[key]["value"] if whole and key in record else "" for key in keys]

    def is_remark(self, line: str) -> bool:
        """Anything else that cannot be read is a damaged row, as on a serial port."""
        rest = after_stamp(line)
        labels = [found["label"] for found in self._model[1].values() if found["label"]]
        if any(re.search(rf"\b{re.escape(label)}\W*[:=]", rest) for label in labels):
            return False
        words = not re.search(r"\d|\ufffd", rest) and not NO_VALUE.search(rest)
        return words or is_prose(rest.encode()) or bool(re.match(r"\W*[^\W\d]+\W*[:=]", rest))


def _names(head: list[str], keys: list[str | int]) -> list[str]:
    """The labels, or else the names that the sketch printed before its first sample."""
    names = [key if isinstance(key, str) else "" for key in keys]
    for line in () if any(names) else map(after_stamp, head[:100]):
        words = re.split(r"\s*[,;|\t]\s*" if re.search(r"[,;|\t]", line) else r"\s+", line)
        if len(words) == len(names) and all(
            word[:1].isalpha() and not fields(word) for word in words
        ):
            return words
    return names
