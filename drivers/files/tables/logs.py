"""Logs of a serial monitor and JSON lines, turned into the lines of a plain table.

What follows the monitor's time stamp is split by the parser of the serial port, so a line means
the same in a file as it did there.
"""

import json
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import TypeAlias

from drivers.files.base import RecordingError, Source, listed
from drivers.files.tables import cells
from drivers.files.tables.dates import CLOCK_IN_LINE
from drivers.files.tables.lines import Lines
from firmware_interfaces.adc_lines import is_prose, split_fields

Record: TypeAlias = dict[str | int, str]
"""The cells of a line, by their label or, before the first label, by their place."""

_COLOURS = re.compile(r"\x1b\[[\d;]*m")
# A clock time, or a number in or before brackets; then perhaps an arrow, a colon or a dash.
_STAMP = re.compile(
    r"\s*(?P<bracket>\[ *)?"
    rf"(?P<time>{CLOCK_IN_LINE}|(?(bracket)\d+\.\d+|[\d.]+(?=\s+[(\[{{])))(?(bracket)\])"
    r"(?:\s*(?P<arrow>-*>(?!\w+:)|: |- )|(?(bracket)|(?=[\s,;|]|$)))\s*"
)
_VALUE = r"[-+]?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?"
# The last cell of a line, with commas in it that part nothing before it.
_ENDS_IN_A_LIST = re.compile(rf'(?:[^,]*(?:[\s;|]|,(?="))|(?="))"?({_VALUE}(?:, ?{_VALUE})+)"?,?')
_BLANK_THEN_MARKS = re.compile(rf"{_VALUE}\s+{_VALUE}(?:[;|] ?{_VALUE})+[;|]?")
_TAG = re.compile(r"[^\d:=({\[]*\s(?=[-+\d({\[])")
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")
# A label that is rarer than this, beside the commonest, marks a remark among the samples.
_COLUMN_SHARE = 0.4
_MOST_COLUMNS = 1000


def find_log(source: Source, head: list[str]) -> "Log | None":
    """None if these first lines are those of a plain table."""
    sample = cells.sample_of(head)
    if sample and head[0].strip() in ("{", "[") and re.fullmatch(r"\s[^{\[]*", sample[-1]):
        raise RecordingError("JSON spread over many lines: save one sample a line, or as CSV")
    marked = sum(map(_is_marked, sample)) > len(sample) / 2
    if not marked and sum(map(_ends_in_a_list, sample)) <= len(sample) / 2:
        return None
    bodies = [_stamp_and_rest(line)[1] for line in head]
    decimal_commas = _has_decimal_commas(source, bodies, in_doubt=not marked)
    return Log(source, head, decimal_commas) if marked or not decimal_commas else None


def _ends_in_a_list(line: str) -> bool:
    stamp, rest = _stamp_and_rest(line)
    rest = f"0 {rest}" if stamp else rest
    if _BLANK_THEN_MARKS.fullmatch(rest):
        return not cells.is_number(re.split("[;|]", rest)[0])
    if not (found := _ENDS_IN_A_LIST.fullmatch(rest)):
        return False
    # Grouped thousands make one number. A bare pair is judged later, along with the others.
    last_cells = (found[1], cells.split(rest, ";")[-1])
    return all(cells.PAIR.fullmatch(cell) or not cells.is_number(cell) for cell in last_cells)


def _bare(line: str) -> str:
    """Without a terminal's colours, or the quotes that a spreadsheet gave a monitor's line."""
    line = _COLOURS.sub("", line)
    return line.replace('"', "") if line.startswith('"') and " -> " in line else line


def _stamp_and_rest(line: str) -> tuple[str, str]:
    line = _bare(line)
    found = _STAMP.match(line)
    if found is None or (found["bracket"] and found.end() == len(line) and ":" not in line):
        return "", line.strip()
    return found["time"], line[found.end() :].strip()


def _is_marked(line: str) -> bool:
    """By a monitor's stamp, by brackets or by labels."""
    stamp, rest = _STAMP.match(_bare(line)), _stamp_and_rest(line)[1]
    if (stamp and (stamp["arrow"] or stamp["bracket"])) or re.search(r'\{ *["\']', rest):
        return True
    if stamp and stamp["time"][0].isalpha() and stamp[0][-1] == " ":  # As syslog and ts write it.
        return True
    fields = split_fields(rest[:1000].encode())
    labelled = sum(bool(label) and cells.is_number(cell.decode()) for label, cell in fields)
    return bool(re.fullmatch(r"[(\[].*[)\]],?", rest)) or 0 < labelled >= len(fields) / 3


def _has_decimal_commas(source: Source, bodies: list[str], in_doubt: bool) -> bool:
    chunks = [
        [chunk for chunk in re.split(r'[\s;|:="]+', body) if _DECIMAL_COMMA.search(chunk)]
        for body in bodies
    ]
    usual = Counter(map(len, chunks)).most_common(1)[0][0] if chunks else 0
    pairs = [chunk for line in chunks for chunk in line if cells.PAIR.fullmatch(chunk)]
    if not usual or len(pairs) < 0.9 * sum(map(len, chunks)):
        return False
    return cells.pairs_are_fractions(source, pairs, in_doubt or usual > 1)


class Log:
    """`names` are the columns, which `translate` parts by tabs."""

    def __init__(self, source: Source, head: list[str], decimal_commas: bool) -> None:
        self._decimal_commas = decimal_commas
        # Words that lead every sample, such as a topic or a log level, make none of them prose.
        tags = (_TAG.match(_stamp_and_rest(line)[1]) for line in cells.sample_of(head))
        self._tag = Counter(tag[0] if tag else "" for tag in tags).most_common(1)[0][0]
        parsed = [self._parse(line) for line in head]
        records = [record for _, record in parsed if record]
        if wanted := {name.strip().casefold() for name in source.hints.columns or ()}:
            records = [r for r in records if wanted & {str(k).casefold() for k in r}] or records
        counts = Counter(key for record in records for key in record)
        least = max(2, _COLUMN_SHARE * max(counts.values(), default=0))
        keys = [key for key, count in counts.items() if count >= least]
        if not 0 < len(keys) <= _MOST_COLUMNS:
            raise RecordingError(
                f"expected one sample a line, found lines like {listed(cells.sample_of(head)[-1:])}"
            )
        whole = next((record for record in records if record.keys() >= set(keys)), None)
        self._keys = [key for key in whole or keys if key in keys]
        self._stamped = sum(bool(stamp) for stamp, _ in parsed) > len(records) / 2
        self._joins = whole is None
        """Each value has a line of its own, as Teleplot wants it."""
        self._held: Record = {}
        self._held_stamp = ""
        self.names = ["time"] * self._stamped + self._header(head)
        if self._joins:
            source.notes.append(f"taking the lines of {listed(self.names)} together as one sample")
        if rare := [str(key) for key in whole or () if key not in keys]:
            source.notes.append(f"leaving out {listed(rare)}, which few lines have")

    def translate(self, batches: Iterator[Lines]) -> Iterator[Lines]:
        for batch in batches:
            yield replace(batch, texts=[self._translate(line) for line in batch.texts])
        if self._held:
            yield Lines([self._row(self._held_stamp, self._held)], 1.0, unended=True)

    def _header(self, head: list[str]) -> list[str]:
        """The labels, or else the names that the sketch printed before its first sample."""
        names = [key if isinstance(key, str) else "" for key in self._keys]
        if any(names):
            return names
        for line in head:
            words = re.split(r"\s*[,;|\t]\s*", _stamp_and_rest(line)[1])
            words = words if len(words) > 1 else words[0].split()
            if len(words) == len(names) and all(word[:1].isalpha() for word in words):
                return words
        return names

    def _parse(self, line: str) -> tuple[str, Record | None]:
        """The record is empty for words, and None for a damaged line."""
        stamp, rest = _stamp_and_rest(line)
        if self._decimal_commas:
            rest = _DECIMAL_COMMA.sub(".", rest)
        rest = rest.removeprefix(self._tag).removesuffix(",")
        with suppress(ValueError, RecursionError):
            if "{" in rest:
                before, document = rest.split("{", 1)
                record = dict(_flattened(json.loads("{" + document.removesuffix("]")), ""))
                leading = [cell.decode() for _, cell in split_fields(before.encode())]
                return stamp, {**dict(enumerate(filter(cells.is_number, leading))), **record}
        fields = [(k.decode(), v.decode().strip('"')) for k, v in split_fields(rest.encode())]
        if not any(label and cell[:1] in "+-.0123456789" for label, cell in fields):
            words = not any(char.isdigit() for char in rest) and not cells.NO_VALUE.search(rest)
            if is_prose(rest.encode()) or (words and rest.isprintable() and "\ufffd" not in rest):
                return stamp, {}
        record, name, place = {}, "", 0
        for label, cell in fields:
            name, place = (label, 0) if label else (name, place)
            record[label or (f"{name} {place + 1}" if name else place)] = cell
            place += 1
        return stamp, record if len(record) == len(fields) else None

    def _translate(self, line: str) -> str:
        stamp, record = self._parse(line)
        if record is None:
            return self._row(stamp, {})
        known = [place for place, key in enumerate(self._keys) if key in record]
        if not known and not any(isinstance(key, int) for key in record):
            return "# " + " ".join(line.split()) if _stamp_and_rest(line)[1].strip("[]") else ""
        if any(isinstance(key, int) and key not in self._keys for key in record):
            return self._row(stamp, {})  # Two lines have run together, or one has lost its start.
        if not self._joins:
            return self._row(stamp, record)
        if self._held and not any(key in self._held for key in self._keys[known[0] :]):
            self._held |= record
            return ""
        done = self._row(self._held_stamp, self._held) if self._held else ""
        self._held_stamp, self._held = stamp, record
        return done

    def _row(self, stamp: str, record: Record) -> str:
        values = [record.get(key) or "nan" for key in self._keys]
        return "\t".join([stamp or "nan"] * self._stamped + values)


def _flattened(value: object, name: str) -> Iterator[tuple[str | int, str]]:
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from _flattened(inner, f"{name}.{key}" if name else str(key))
    else:
        yield name, "nan" if value is None else " ".join(str(value).split())
